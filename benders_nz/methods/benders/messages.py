"""What passes between the first rank and the workers. Replies add up, so that they are summed on their way in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from benders_nz.problem.arrays import Bools, Floats, Ints

Key = TypeVar("Key")
Value = TypeVar("Value")

Ask = Callable[..., Any]
"""Calls a method of `Worker` on every rank, and adds up the replies."""

Needed = tuple[set[int], set[int]]
"""The requests whose duals are still needed, and those whose values are."""


@dataclass(frozen=True, eq=False)
class CutRequest:
    """Minimise cost + prices · usage at a plan, where the usage is what a scenario adds to the coupling rows."""

    plan: Floats
    prices: Floats
    with_cost: bool = True
    """If False, only the usage is priced, which shows whether the coupling rows can be met at all."""
    anchored: bool = True
    """If False, `plan` is a direction, and the answer is the rate at which the cost changes far along it."""
    nodes: Bools | None = None
    """The nodes to solve, or None for all."""


class Sums(dict[Key, Value]):
    """A reply whose values add up by key."""

    def __add__(self, other: "Sums[Key, Value]") -> "Sums[Key, Value]":
        both = {key: self[key] + other[key] for key in self.keys() & other.keys()}  # type: ignore[operator]
        return Sums(self | other | both)


@dataclass(frozen=True, eq=False)
class FeasibilityCut:
    """A feasibility cut, constant + slope · v ≤ 0, which the requested plan breaks by `depth`."""

    depth: float
    constant: float
    slope: Floats
    subproblem: int
    member: int
    """The scenario, or the cluster, that it comes from."""
    rows: Ints
    """The second-stage rows that make up the proof."""
    duals: Floats
    """The proof's multipliers on the subproblem's priced rows, divided by the member's weight."""

    def __add__(self, other: "FeasibilityCut") -> "FeasibilityCut":
        """Keep the deeper of two cuts for one group."""
        return self if self.depth >= other.depth else other


@dataclass(eq=False)
class CutReply:
    """Sums over scenarios, weighted by probability. A group with a feasibility cut has no optimality cut.

    A group's slopes are in its node's columns, and there is a cost for each node.
    """

    constants: Floats
    slopes: Floats
    usage: Floats
    cost: Floats
    feasibility_cuts: Sums[int, FeasibilityCut] = field(default_factory=Sums)
    solves: int = 0
    earnings: float = 0.0
    """The size of the cost's negative terms."""

    def __add__(self, other: "CutReply") -> "CutReply":
        return CutReply(**{name: value + vars(other)[name] for name, value in vars(self).items()})


@dataclass(frozen=True)
class Split:
    """Move to cluster `new` the members of `cluster` whose feature `entry` is above a threshold, or one scenario."""

    cluster: int
    new: int
    entry: int = 0
    threshold: float = np.inf
    scenario: int = -1


@dataclass(frozen=True, eq=False)
class Planes:
    """Planes that lie under a subproblem's optimum as a function of its entries ξ. Each row is height + slopes · ξ."""

    heights: Floats
    slopes: Floats

    def __add__(self, other: "Planes") -> "Planes":
        return Planes(np.concatenate([self.heights, other.heights]), np.vstack([self.slopes, other.slopes]))
