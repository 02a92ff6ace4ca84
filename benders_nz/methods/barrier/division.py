"""A problem in pieces, each a problem of its own, and the joining of their answers. Only the first rank has this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benders_nz.methods.barrier.cutter import Cutter, Holding, Piece
from benders_nz.methods.barrier.stretches import choose_cuts
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Ints, Problem


@dataclass(frozen=True, eq=False)
class Division:
    """The pieces are in order of their scenarios and then their stretches, so neighbours in time stay neighbours."""

    problem: Problem
    holdings: Sequence[Holding] = ()
    """This is empty if the only piece is the problem itself."""

    @staticmethod
    def of(problem: Problem, most_pieces: int) -> tuple["Division", Iterator[Piece]]:
        """Divide the problem. Each piece is cut out only when the iterator reaches it."""
        if most_pieces == 1 or (cuts := choose_cuts(problem, most_pieces)).groups * cuts.stretches == 1:
            return Division(problem), iter([Piece(problem)])
        members = [spans.members(cuts.stretches) for spans in (cuts.columns, cuts.rows, cuts.coupling_rows)]
        holdings = [
            Holding(stretch, group, *own)
            for group in np.array_split(np.arange(len(problem.scenarios)), cuts.groups)
            for stretch, own in enumerate(zip(*members, strict=True))
        ]
        return Division(problem, holdings), map(Cutter(problem, cuts).piece, holdings)

    def __len__(self) -> int:
        return len(self.holdings) or 1

    def numbers(self, piece: int) -> Ints:
        """Where a piece's columns, and then its rows, stand among the columns and then rows of the extensive form."""
        problem, size = self.problem, self.problem.extensive_size()
        if not self.holdings:
            return np.arange(size["variables"] + size["constraints"])
        holding, plan, plan_rows = self.holdings[piece], len(problem.plan), len(problem.plan_rows)
        columns = plan + holding.scenarios[:, None] * len(problem.recourse) + holding.columns
        rows = len(problem.coupling_rows) + holding.scenarios[:, None] * len(problem.recourse_rows) + holding.rows
        rows = np.r_[: plan_rows * holding.is_first, plan_rows + holding.coupling_rows, plan_rows + rows.ravel()]
        return np.r_[:plan, columns.ravel(), size["variables"] + rows]

    def joined(self, solutions: Sequence[Solution]) -> Solution:
        problem, first = self.problem, solutions[0]
        if not self.holdings or first.operation is None:
            return first
        values, duals = (np.zeros((len(problem.scenarios), len(x))) for x in (problem.recourse, problem.recourse_rows))
        coupling_duals, is_priced = np.zeros(len(problem.coupling_rows)), problem.is_priced
        for holding, solution in zip(self.holdings, solutions, strict=True):
            assert solution.operation is not None
            scenarios = slice(holding.scenarios[0], holding.scenarios[-1] + 1)
            values[scenarios, holding.columns] = solution.operation.values
            if solution.operation.duals is not None:
                duals[scenarios, holding.rows[is_priced[holding.rows]]] = solution.operation.duals
                coupling_duals[holding.coupling_rows] = solution.coupling_duals
        if first.operation.duals is None:
            return replace(first, operation=Operation(values, None))
        return replace(first, operation=Operation(values, duals[:, problem.priced_rows]), coupling_duals=coupling_duals)
