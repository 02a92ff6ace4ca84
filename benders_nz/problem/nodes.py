"""Nodes: sets of subproblems with their own columns of the plan and their own coupling rows, as a tree's nodes have.

Only the plan's rows tie them. So each can have cuts in its own few columns, its own prices, and its own trial points.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Bools, Floats, Ints, Problem
from benders_nz.problem.scaling import least_cost, typical_cost
from benders_nz.problem.separation import Subproblem

_LEAST_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Places:
    """Each node's places in a vector, a row each, padded with −1."""

    table: Ints
    size: int

    @staticmethod
    def of(places: Sequence[Ints], size: int) -> "Places":
        width = max(map(len, places))
        return Places(np.array([np.pad(own, (0, width - len(own)), constant_values=-1) for own in places]), size)

    @property
    def width(self) -> int:
        return self.table.shape[1]

    def gathered(self, vector: Floats | Bools, padding: float = 0.0) -> Floats:
        """Split a vector into a row for each node. A stack of vectors gives a stack of such tables."""
        padded: Any = np.concatenate([vector, np.full((*vector.shape[:-1], 1), padding)], axis=-1)
        return padded[..., self.table]

    def scattered(self, rows: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        """The inverse of `gathered`: add a row for each of these nodes into one vector."""
        return np.bincount(self.table[nodes].ravel() + 1, rows.ravel(), self.size + 1)[1:].astype(float)

    def filled(self, numbers: Floats, otherwise: float = 0.0) -> Floats:
        """A vector with each node's number in its places."""
        vector = np.full(self.size + 1, otherwise)
        vector[self.table] = numbers[:, None]
        return vector[:-1]

    def widened(self, rows: Floats, nodes: Ints) -> csr_array:
        """A sparse matrix of full width, in which each row's numbers stand at the places of its node."""
        present = rows != 0
        starts = np.r_[0, np.cumsum(present.sum(axis=1))]
        return csr_array((rows[present], self.table[nodes][present], starts), shape=(len(rows), self.size))


@dataclass(frozen=True, eq=False)
class Nodes:
    plan: Places
    coupling: Places
    of_column: Ints
    """The node of each second-stage column."""
    typical_cost: Floats
    share: Floats
    """Each node's approximate share of the cost."""

    def __len__(self) -> int:
        return len(self.share)

    @staticmethod
    def of(problem: Problem, subproblems: Sequence[Subproblem]) -> "Nodes":
        of_column, members = np.zeros(len(problem.recourse), dtype=np.int64), dict[int, list[Subproblem]]()
        for subproblem in subproblems:
            of_column[subproblem.columns] = subproblem.node
            members.setdefault(subproblem.node, []).append(subproblem)
        families = [members[node] for node in sorted(members)]
        plan = [family[0].plan for family in families] or [np.arange(len(problem.plan))]
        coupling = [family[0].coupling for family in families] or [np.arange(len(problem.coupling_rows))]
        costs = [problem.recourse.cost[np.concatenate([part.columns for part in family])] for family in families]
        usual = typical_cost(np.r_[problem.plan.cost, problem.recourse.cost], least_cost(problem))
        typical = np.array([typical_cost(cost, usual) for cost in costs or [np.zeros(0)]])
        size = typical * np.maximum(np.bincount(of_column, minlength=len(typical)), 1)
        share = np.maximum(size / size.sum(), _LEAST_SHARE)
        places = Places.of(plan, len(problem.plan)), Places.of(coupling, len(problem.coupling_rows))
        return Nodes(*places, of_column, typical, share)
