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

# To go on from its factors, HiGHS keeps rows that it could do without, up to this share of all.
_SPARE_ROWS = 0.25


@dataclass(frozen=True, eq=False)
class Basis:
    kept: Bools
    """The columns, and then the rows, that `own` is of."""
    own: Any
    basic: Bools
    """Those that complete it if the others come back, so that it keeps its duals."""


class _Sides:
    """Each row twice, as a·x ≤ upper and then as −a·x ≤ −lower."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix
        plus, minus = matrix.maximum(0), matrix.minimum(0)
        self._least = block_array([[plus, minus], [-minus, -plus]], format="csr")

    def forcing(self, program: Program) -> Bools:
        least = self._least @ np.concatenate([program.lower, program.upper])
        return least == np.concatenate([program.row_upper, -program.row_lower])


class _Reduction:
    """What is left of a matrix without these sides' rows, and without their columns."""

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
        """And the values of the columns that are forced, with 0 for the others."""
        columns, rows, forced = self._columns, self._rows, self._forced
        values = np.zeros(len(program.cost))
        values[forced.col] = np.where(forced.data > 0, program.lower[forced.col], program.upper[forced.col])
        used = self._kept_rows @ values
        return Program(
            *(program.cost[columns], program.lower[columns], program.upper[columns]),
            *(self._matrix, program.row_lower[rows] - used, program.row_upper[rows] - used),
        ), values

    def restored(self, program: Program, values: Floats, solver: Solver) -> tuple[Floats, Floats, Basis]:
        """A forcing row's dual is the least that stops each of its columns from wanting to move.

        That includes a fixed column's wish to rise. It does not change the optimum, but a cut is stronger for it.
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
    """For one program after another, all of one shape. A matrix that is the same object as the last is not read."""

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._sides: _Sides | None = None
        self._held: tuple[_Reduction, Solver] | None = None
        self._basis: Basis | None = None
        """The one that HiGHS has just now. To set it again would throw its factors away."""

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
        """The one that is held serves if it has the right rows or, to go on from its basis, if it has a few more."""
        if self._sides is None or self._sides.matrix is not program.matrix:
            self._sides, self._held = _Sides(program.matrix), None
        forcing = self._sides.forcing(program)
        if self._held:
            held, spare = self._held[0].forcing, _SPARE_ROWS * len(program.row_lower) if goes_on else 0
            if (held > forcing).any() or (forcing > held).sum() > spare:
                self._held = None
        return self._held[0] if self._held else _Reduction(program.matrix, forcing)
