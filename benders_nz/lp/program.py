"""A linear program as arrays, and the checks on an answer that need no solver."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from benders_nz import tolerances
from benders_nz.lp.sharing import NO_SHARING, Sharing
from benders_nz.problem.arrays import Bools, Columns, Floats, Problem, Rows

# The typical value of a column in a scaled problem.
_TYPICAL_AMOUNT = 100
# Round-off in a sum of this size is far below any tolerance, and HiGHS keeps an entry of this size.
_MODEST_SUM, _KEPT_ENTRY = 1e6, 1e-8


def earnings_of(cost: Floats, values: Floats) -> Floats:
    """The size of the negative terms of cost · values, for each row if there are several."""
    return -np.minimum(cost * values, 0).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost · x, with x and matrix · x within their bounds."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Bools | None = None
    offset: float = 0.0
    sharing: Sharing = NO_SHARING
    """For one piece of a program, `objective` is the piece's own part, but `dual_bound` is the whole program's."""

    @staticmethod
    def of(columns: Columns, rows: Rows) -> "Program":
        """Build it from the columns of both stages of a problem with one scenario, without their integrality."""
        matrix = hstack([rows.on_plan, rows.on_recourse], format="csr")
        return Program(columns.cost, columns.lower, columns.upper, matrix, rows.lower, rows.upper)

    @staticmethod
    def of_plan(problem: Problem) -> "Program":
        """The first stage alone, without its integrality."""
        columns, rows = problem.plan, problem.plan_rows
        return Program(columns.cost, columns.lower, columns.upper, rows.on_plan, rows.lower, rows.upper)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds, each for the columns and then the rows."""
        return np.concatenate([self.lower, self.row_lower]), np.concatenate([self.upper, self.row_upper])

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def holding(self, held: Bools, values: Floats) -> "Program":
        """With the `held` columns fixed at these values."""
        return replace(self, lower=np.where(held, values, self.lower), upper=np.where(held, values, self.upper))

    def only_rows(self, kept: Bools) -> "Program":
        matrix = self.matrix if kept.all() else self.matrix[kept]
        return replace(self, matrix=matrix, row_lower=self.row_lower[kept], row_upper=self.row_upper[kept])

    def least_move(self, point: Floats, moving: Bools | slice = slice(None)) -> "Program":
        """The least total change that makes the point feasible. Its columns are the rises and then the falls."""
        lower, upper, matrix = (self.lower - point)[moving], (self.upper - point)[moving], self.matrix[:, moving]
        activity, both = self.matrix @ point, hstack([matrix, -matrix], format="csr")
        bounds = np.maximum(np.r_[lower, -upper], 0), np.maximum(np.r_[upper, -lower], 0)
        integer = None if self.integer is None else np.tile(self.integer[moving], 2)
        row_lower, row_upper = self.row_lower - activity, self.row_upper - activity
        return Program(np.ones(2 * len(lower)), *bounds, both, row_lower, row_upper, integer)

    def violation(self, values: Floats) -> float:
        """By how much these values break a row or a bound, beyond round-off."""
        activity = self.matrix @ values
        breach = np.maximum(self.row_lower - activity, activity - self.row_upper)
        breach -= tolerances.ROUND_OFF * np.abs(activity)
        return float(max(breach.max(initial=0), np.maximum(self.lower - values, values - self.upper).max(initial=0)))

    def with_modest_rows(self) -> "Program":
        """The same program, with each row that has very large numbers divided by a power of two."""
        entries, sides = self.matrix.tocoo(), np.abs([self.row_lower, self.row_upper])
        sizes, least = np.where(sides < tolerances.INFINITY, sides, 0).max(axis=0), np.full(len(self.row_lower), np.inf)
        np.maximum.at(sizes, entries.row, _TYPICAL_AMOUNT * np.abs(entries.data))
        np.minimum.at(least, entries.row, np.where(entries.data, np.abs(entries.data), np.inf))
        factor = 0.5 ** np.floor(np.log2(np.minimum(sizes / _MODEST_SUM, least / _KEPT_ENTRY).clip(min=1)))
        matrix = csr_array(diags_array(factor) @ self.matrix)
        return replace(self, matrix=matrix, row_lower=factor * self.row_lower, row_upper=factor * self.row_upper)

    def elastic(self) -> "Program":
        """The program that minimises the rows' total violation. If that is positive, its duals prove infeasibility."""
        height, width = self.matrix.shape
        return Program(
            np.concatenate([np.zeros(width), np.ones(2 * height)]),
            np.concatenate([self.lower, np.zeros(2 * height)]),
            np.concatenate([self.upper, np.full(2 * height, np.inf)]),
            hstack([self.matrix, eye_array(height), -eye_array(height)], format="csr"),
            self.row_lower,
            self.row_upper,
        )

    def dual_bound(self, duals: Floats, tolerance: float = tolerances.DUAL_FEASIBILITY) -> float:
        """The lower bound that these row duals prove, whatever solver found them.

        A reduced cost that points to an infinite bound counts as round-off if it is within the `tolerance`, or if
        moving its column by a typical amount would change the result only by round-off. Otherwise they prove −inf.
        """
        duals = np.where(np.isfinite(np.where(duals > 0, self.row_lower, self.row_upper)), duals, 0.0)
        reduced = self.sharing.columns.collect(self.cost - self.matrix.T @ duals)
        self.sharing.rows.once(duals)
        bound = np.where(reduced > 0, self.lower, self.upper)
        absent = ~np.isfinite(bound)
        row_bound = np.where(duals > 0, self.row_lower, self.row_upper)
        terms = (duals[duals != 0], row_bound[duals != 0]), (reduced[~absent], bound[~absent])
        proven, size, pressed = self.sharing.comm.summarise(
            [sum(x @ side for x, side in terms) + self.offset, sum(np.abs(x) @ np.abs(side) for x, side in terms)],
            [np.abs(reduced[absent]).max(initial=0)],
        )
        return -math.inf if pressed > max(tolerance, tolerances.ROUND_OFF * size / _TYPICAL_AMOUNT) else proven
