"""The bounds of a subproblem, as functions of the plan and of the scenario.

Once the plan is fixed, a row with one second-stage variable is only a bound on it, and leaves the LP. A column may
then have several candidates for a bound. Each finite side of a row or a column is therefore kept as a *limit*,

    b = h − t·v,

on a *slot*: the lower bound, or the negated upper bound, of one of the LP's columns or rows. A slot takes its greatest
limit, and its dual belongs to that limit alone. For any duals μ ≥ 0 that are feasible, μ·b is a lower bound on the
subproblem at every plan: that is the cut.

Arrays here have a row for each scenario.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from benders_nz.problem.arrays import Floats, Ints, Part, Problem
from benders_nz.tolerances import INFINITY


def times(rows: Floats, matrix: csr_array) -> Floats:
    """The matrix applied to each row."""
    return np.ascontiguousarray((matrix @ rows.T).T)


class ParametricBounds:
    def __init__(self, problem: Problem, places: Ints) -> None:
        rows, scenarios, width = problem.recourse_rows, problem.scenarios, len(problem.recourse)
        matrix = scenarios.without(Part.RECOURSE, rows.on_recourse)
        single = np.diff(matrix.indptr) == 1
        single[scenarios.row[scenarios.part == Part.RECOURSE]] = False
        self.kept_rows = np.flatnonzero(~single)
        self.matrix = matrix[self.kept_rows]
        self.size = width + len(self.kept_rows)
        """The count of the LP's columns and rows. There are twice as many slots: the lower bounds, then the upper."""

        # A source is a column or a row of the problem. It bounds `target`, after division by `divisor`.
        target = np.concatenate([np.arange(width), width + np.cumsum(~single) - 1])
        divisor = np.ones(len(target))
        only_entry = matrix.indptr[:-1][single]
        target[width:][single], divisor[width:][single] = matrix.indices[only_entry], matrix.data[only_entry]

        sides, entries_of_sides = _sides(problem)
        side = np.flatnonzero(np.abs(sides) < INFINITY)
        source, is_upper = side % len(target), side >= len(target)
        factor = np.where(is_upper, -1.0, 1.0) / np.abs(divisor[source])
        self._slot = target[source] + self.size * (is_upper != (divisor[source] < 0))
        self._places, self._row_of_limit = places, source - width

        technology = scenarios.without(Part.TECHNOLOGY, rows.on_plan)
        technology = vstack([csr_array((width, len(problem.plan))), technology], format="csr")
        self._constant = sides[side] * factor
        self._slope = csr_array(diags_array(-factor) @ technology[source])
        self._slope_transposed = csr_array(self._slope.T)
        self._uncertain = np.flatnonzero(np.diff(entries_of_sides.indptr)[side])
        self._from_entries = csr_array(diags_array(factor[self._uncertain]) @ entries_of_sides[side[self._uncertain]])
        self._to_entries = csr_array(self._from_entries.T)
        self._on_plan = scenarios.part == Part.TECHNOLOGY
        self._plan_column = scenarios.column[self._on_plan]
        on_rows = np.flatnonzero(source >= width)
        self._to_rows = csr_array((factor[on_rows], (source[on_rows] - width, on_rows)), shape=(len(rows), len(side)))
        self._to_priced = self._to_rows[problem.priced_rows]

        self._some_limit, self._contested, self._rivals = _limits_by_slot(self._slot, 2 * self.size)
        self.varying = np.unique(self._slot[self._uncertain] % max(1, self.size))
        """The columns and rows whose bounds depend on the scenario."""

    def limits(self, plan: Floats, anchored: bool, entries: Floats) -> Floats:
        """Compute the limits b. If not `anchored`, the plan is a direction, and h is left out."""
        limits = np.empty((len(entries), len(self._slot)))
        limits[:] = self._slope @ plan + anchored * self._constant
        moved = entries * self._entry_factor(plan, anchored)
        if not anchored:
            moved = np.where(np.abs(entries) < INFINITY, moved, entries)
        limits[:, self._uncertain] += times(moved, self._from_entries)
        return limits

    def slots(self, limits: Floats) -> Floats:
        slots = np.hstack([limits, np.full((len(limits), 1), -np.inf)]).take(self._some_limit, axis=1)
        slots[:, self._contested] = limits[:, self._rivals].max(axis=2)
        slots[slots <= -INFINITY] = -np.inf
        return slots

    def multipliers(self, slot_duals: Floats, limits: Floats) -> Floats:
        """Compute μ from the slots' non-negative duals."""
        multipliers = slot_duals.take(self._slot, axis=1)
        winners = self._rivals[np.arange(len(self._rivals)), limits[:, self._rivals].argmax(axis=2)]
        multipliers[:, self._rivals.ravel()] = 0
        multipliers[np.arange(len(limits))[:, None], winners] = slot_duals[:, self._contested]
        return multipliers

    def cuts(self, multipliers: Floats, entries: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The constants and slopes of sums of the scenarios' cuts. Each row of `weights` makes one sum."""
        summed = weights @ multipliers
        by_entry = weights @ (self._entry_duals(multipliers) * entries)
        slope = self._slope_transposed @ summed.T
        np.subtract.at(slope, self._plan_column, by_entry[:, self._on_plan].T)
        return summed @ self._constant + by_entry[:, ~self._on_plan].sum(axis=1), slope.T

    def sensitivity(self, multipliers: Floats, plan: Floats) -> Floats:
        """The slope of each scenario's optimum in each of its uncertain entries."""
        return self._entry_duals(multipliers) * self._entry_factor(plan, True)

    def priced_duals(self, multipliers: Floats) -> Floats:
        return times(multipliers, self._to_priced)

    def row_duals(self, multipliers: Floats) -> Floats:
        return times(multipliers, self._to_rows)

    def rows_behind(self, multipliers: Floats) -> Ints:
        """The places, in the whole problem, of the rows that one scenario's multipliers rest on."""
        return self._places[self._row_of_limit[(multipliers > 0) & (self._row_of_limit >= 0)]]

    def _entry_duals(self, multipliers: Floats) -> Floats:
        return times(multipliers.take(self._uncertain, axis=1), self._to_entries)

    def _entry_factor(self, plan: Floats, anchored: bool) -> Floats:
        factor = np.full(len(self._on_plan), float(anchored))
        factor[self._on_plan] = -plan[self._plan_column]
        return factor


def _sides(problem: Problem) -> tuple[Floats, csr_array]:
    """The lower sides of the columns and rows, then the upper: their certain part, and the entries that move each."""
    columns, rows, scenarios = problem.recourse, problem.recourse_rows, problem.scenarios
    sides = np.concatenate([columns.lower, rows.lower, columns.upper, rows.upper])
    lower_side = np.where(scenarios.part <= Part.UPPER, scenarios.column, len(columns) + scenarios.row)
    upper_side = lower_side + len(sides) // 2
    sets_lower = np.isin(scenarios.part, (Part.LOWER, Part.ROW_LOWER))
    sets_upper = np.isin(scenarios.part, (Part.UPPER, Part.ROW_UPPER))
    sides[lower_side[sets_lower]] = sides[upper_side[sets_upper]] = 0.0
    lows, highs = (np.flatnonzero(sets | (scenarios.part == Part.TECHNOLOGY)) for sets in (sets_lower, sets_upper))
    places = np.concatenate([lower_side[lows], upper_side[highs]]), np.concatenate([lows, highs])
    return sides, csr_array((np.ones(len(places[0])), places), shape=(len(sides), len(scenarios.part)))


def _limits_by_slot(slot: Ints, slots: int) -> tuple[Ints, Ints, Ints]:
    """A limit for each slot, or −1; the slots that have several; and a row of those for each, padded with repeats."""
    some = np.full(slots, -1)
    some[slot] = np.arange(len(slot))
    order, count = np.argsort(slot, kind="stable"), np.bincount(slot, minlength=slots)
    contested = np.flatnonzero(count > 1)
    depth = np.minimum(np.arange(count.max(initial=1)), count[contested, None] - 1)
    return some, contested, order[np.searchsorted(slot[order], contested)[:, None] + depth]
