"""Solve a large LP without its forcing rows: those that can be met only with all their columns at a bound.

Whatever a plan does not build leaves such rows, often by the thousand. HiGHS's own presolve would take them out too,
but it cannot start from a basis.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, vstack

from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Bools, Floats

# To reuse its factorisation, HiGHS keeps rows that have become forcing, up to this share of all rows.
_SPARE_ROWS = 0.25


@dataclass(frozen=True, eq=False)
class Basis:
    kept: Bools
    """Marks the columns, and then the rows, of the reduced program that `own` is a basis of."""
    own: Any
    basic: Bools
    """Marks the removed columns and rows that are basic if they come back, so that the duals stay the same."""


class _Reduction:
    """A matrix without its forcing rows, and without the columns that those fix."""

    def __init__(self, matrix: csr_array, forcing: Bools) -> None:
        self.forcing, (height, width) = forcing, matrix.shape
        self._forced = forced = coo_array(vstack([matrix, -matrix], format="csr")[forcing])
        forced.eliminate_zeros()
        self._row_of_side, self._sign = np.flatnonzero(forcing) % height, np.repeat([1, -1], height)[forcing]
        self.kept = np.ones(width + height, dtype=bool)
        self.kept[forced.col] = self.kept[width + self._row_of_side] = False
        self._columns, self._rows = np.flatnonzero(self.kept[:width]), np.flatnonzero(self.kept[width:])
        self._kept_rows = matrix[self._rows]
        self._matrix, self._transposed = self._kept_rows[:, self._columns], self._kept_rows.T

    def reduced(self, program: Program) -> tuple[Program, Floats]:
        """The reduced program, and the values of the forced columns, with 0 for the others."""
        columns, rows, forced = self._columns, self._rows, self._forced
        values = np.zeros(len(program.cost))
        values[forced.col] = np.where(forced.data > 0, program.lower[forced.col], program.upper[forced.col])
        used = self._kept_rows @ values
        return Program(
            *(program.cost[columns], program.lower[columns], program.upper[columns]),
            *(self._matrix, program.row_lower[rows] - used, program.row_upper[rows] - used),
        ), values

    def restored(self, program: Program, values: Floats, solver: Solver) -> tuple[Floats, Floats, Basis]:
        """The whole program's solution. A forcing row gets the least dual that makes its columns dual feasible.

        A fixed column counts as if it could rise. That leaves the optimum the same, and makes the cut stronger.
        """
        forced, duals = self._forced, np.zeros(len(program.row_lower))
        values[self._columns], duals[self._rows] = (np.fromiter(x, float, len(x)) for x in solver.solution())
        reduced_costs = (program.cost - self._transposed @ duals[self._rows])[forced.col]
        may_move = (forced.data > 0) | (program.lower < program.upper)[forced.col]
        least, ratios = np.zeros(len(self._sign)), may_move * reduced_costs / forced.data
        np.minimum.at(least, forced.row, ratios)
        np.add.at(duals, self._row_of_side, self._sign * least)
        basic = np.concatenate([np.zeros(len(values), dtype=bool), duals == 0])
        basic[forced.col[(ratios < 0) & (ratios == least[forced.row])]] = True
        return values, duals, Basis(self.kept, solver.basis, basic)


class ReducingSolver:
    """Solves a series of programs of one shape. It analyses a matrix again only if that is a new object."""

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._matrix = self._least = csr_array((0, 0))
        """The last matrix, and the map from bounds to the least of each side: a·x ≤ upper, then −a·x ≤ −lower."""
        self._held: tuple[_Reduction, Solver] | None = None
        self._basis: Basis | None = None
        """The basis that HiGHS holds now. Setting it again would discard its factorisation."""

    def solve(
        self, program: Program, start: Basis | Floats | None, clock: Clock
    ) -> tuple[Floats, Floats, Basis] | None:
        """The optimal values, duals and basis, if any are found. `start` may be a guess of the rows' duals."""
        goes_on, self._basis = start is not None and start is self._basis, None
        reduction = self._reduction(program, goes_on)
        small, values = reduction.reduced(program)
        if self._held:
            solver = self._held[1]
            solver.load(small.cost, *small.bounds)
        else:
            solver, goes_on = Solver(small, **self._options), False
        self._held = reduction, solver
        if isinstance(start, np.ndarray):
            reduced_costs = np.concatenate([program.cost - start @ program.matrix, start])
            solver.start_from(reduced_costs[reduction.kept], *small.bounds)
        elif start is not None and not np.array_equal(start.kept, reduction.kept):
            solver.adapt(start.own, start.kept, reduction.kept, start.basic)
        elif start is not None and not goes_on:
            solver.basis = start.own
        solver.obey(clock)
        if solver.run() != "optimal":
            return None
        values, duals, self._basis = reduction.restored(program, values, solver)
        return values, duals, self._basis

    def _reduction(self, program: Program, goes_on: bool) -> _Reduction:
        """Reuse the last reduction if it has the right rows or, when its basis is reused, if it has a few more."""
        if self._matrix is not program.matrix:
            plus, minus = program.matrix.maximum(0), program.matrix.minimum(0)
            self._least = block_array([[plus, minus], [-minus, -plus]], format="csr")
            self._matrix, self._held = program.matrix, None
        least = self._least @ np.concatenate([program.lower, program.upper])
        forcing = least == np.concatenate([program.row_upper, -program.row_lower])
        if self._held:
            held, spare = self._held[0].forcing, _SPARE_ROWS * len(program.row_lower) if goes_on else 0
            if (held > forcing).any() or (forcing > held).sum() > spare:
                self._held = None
        return self._held[0] if self._held else _Reduction(program.matrix, forcing)
