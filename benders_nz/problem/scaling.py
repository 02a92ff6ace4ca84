"""Rescale a problem's rows and columns, so that a solver's absolute tolerances mean the same everywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array

from benders_nz.problem.arrays import Columns, Floats, Ints, Part, Problem, Rows, Scenarios
from benders_nz.tolerances import LARGE_BOUND

_TYPICAL_BOUND = 128.0
_TYPICAL_COST, _LARGEST_COST = 8.0, 1e11
_SWEEPS = 8
# A row counts as a total if it has this many entries, and their sum is this many times the smallest.
_LONG_ROW, _WIDE = 30, 1e7
_WEIGHT_OF_A_TOTAL = 1e-3
_LARGEST_TOTAL = 1e4
_SAMPLED_SCENARIOS = 32


@dataclass(frozen=True, eq=False)
class Scaling:
    """A column's unit is its factor, and a row is multiplied by its factor. As powers of two, they lose no digit."""

    plan: Floats
    recourse: Floats
    plan_rows: Floats
    recourse_rows: Floats
    coupling_rows: Floats

    def fits(self, problem: Problem) -> bool:
        """Whether this scaling can be reused for the problem, apart from the plan's own rows."""
        names = ("plan", "recourse", "recourse_rows", "coupling_rows")
        same_sizes = all(len(getattr(self, name)) == len(getattr(problem, name)) for name in names)
        return same_sizes and bool(np.all(self.plan[problem.plan.integer] == 1))

    def flattened(self, scenarios: int) -> tuple[Floats, Floats]:
        """The factors of the extensive form's columns and rows: the plan's, the coupling rows', then the scenarios'."""
        rows = np.r_[self.plan_rows, self.coupling_rows, np.tile(self.recourse_rows, scenarios)]
        return np.r_[self.plan, np.tile(self.recourse, scenarios)], rows

    def with_flattened(self, columns: Floats, rows: Floats) -> "Scaling":
        """The inverse of `flattened`. It reads only the first scenario's factors."""
        plan, recourse, _ = np.split(columns, np.cumsum([len(self.plan), len(self.recourse)]))
        sizes = len(self.plan_rows), len(self.coupling_rows), len(self.recourse_rows)
        plan_rows, coupling_rows, recourse_rows, _ = np.split(rows, np.cumsum(sizes))
        return Scaling(*map(np.copy, (plan, recourse, plan_rows, recourse_rows, coupling_rows)))

    def apply(self, problem: Problem) -> Problem:
        rounding, unit = problem.rounding, self.plan[problem.rounding.column]
        return replace(
            problem,
            plan=_columns(problem.plan, self.plan),
            recourse=_columns(problem.recourse, self.recourse),
            plan_rows=self._rows(problem.plan_rows, self.plan_rows),
            recourse_rows=self._rows(problem.recourse_rows, self.recourse_rows),
            coupling_rows=self._rows(problem.coupling_rows, self.coupling_rows),
            scenarios=self._scenarios(problem.scenarios),
            rounding=replace(rounding, value=rounding.value / unit, reach=rounding.reach / unit),
        )

    def _rows(self, rows: Rows, factor: Floats) -> Rows:
        def scaled(matrix: csr_array, units: Floats) -> csr_array:
            return csr_array(diags_array(factor) @ matrix @ diags_array(units))

        on_plan, on_recourse = scaled(rows.on_plan, self.plan), scaled(rows.on_recourse, self.recourse)
        return Rows(rows.names, rows.lower * factor, rows.upper * factor, on_plan, on_recourse, rows.repeats)

    def _scenarios(self, scenarios: Scenarios) -> Scenarios:
        factor = np.ones(len(scenarios.part))
        for parts, place, by in (
            ((Part.COST, Part.RECOURSE, Part.COUPLING), scenarios.column, self.recourse),
            ((Part.LOWER, Part.UPPER), scenarios.column, 1 / self.recourse),
            ((Part.TECHNOLOGY,), scenarios.column, self.plan),
            ((Part.ROW_LOWER, Part.ROW_UPPER, Part.TECHNOLOGY, Part.RECOURSE), scenarios.row, self.recourse_rows),
            ((Part.COUPLING,), scenarios.row, self.coupling_rows),
        ):
            chosen = np.isin(scenarios.part, parts)
            factor[chosen] *= by[place[chosen]]
        return replace(scenarios, values=lambda numbers: scenarios.values(numbers) * factor)


def _columns(columns: Columns, unit: Floats) -> Columns:
    return replace(columns, cost=columns.cost * unit, lower=columns.lower / unit, upper=columns.upper / unit)


def choose_scaling(problem: Problem, pooled: Callable[[Floats], Floats] = np.abs) -> Scaling:
    """Scale the whole matrix geometrically, and then by one common factor that brings typical bounds near 100.

    All the barrier's pieces of a problem need the same common factor. So `pooled` turns one piece's numbers into a
    sample of the sizes in all pieces.
    """
    families = (problem.plan_rows, problem.recourse_rows, problem.coupling_rows)
    row_starts = np.cumsum([len(rows) for rows in families])
    plan_size, scenarios = len(problem.plan), problem.scenarios
    matrix = coo_array(block_array([[rows.on_plan, rows.on_recourse] for rows in families]))

    usual, repeats = _typical_entries(scenarios), problem.recourse_rows.repeats
    row = scenarios.row + np.where(scenarios.part == Part.COUPLING, row_starts[1], row_starts[0])
    column = scenarios.column + np.where(scenarios.part == Part.TECHNOLOGY, 0, plan_size)
    in_matrix = scenarios.part >= Part.TECHNOLOGY
    sizes = np.abs(np.r_[matrix.data, usual[in_matrix]])
    entry_rows, entry_columns = np.r_[matrix.row, row[in_matrix]], np.r_[matrix.col, column[in_matrix]]
    row_logs, column_logs = _balance(
        *(entry_rows[sizes > 0], entry_columns[sizes > 0], sizes[sizes > 0]),
        matrix.shape,
        None if repeats is None else np.pad(repeats.family, (row_starts[0], len(families[2])), constant_values=-1),
    )
    # A row of zeros says nothing of sizes. It stays as it is written, so that no factor can hide its bounds.
    is_empty = np.bincount(entry_rows, sizes, matrix.shape[0]) == 0

    def rooms(parts: Sequence[Columns | Rows], lower: Part, upper: Part, place: Ints, factor: Floats) -> Floats:
        """The distance from 0 to each bound: as written in the first row, and after balancing in the second."""
        below, above = scenarios.part == lower, scenarios.part == upper
        room = np.concatenate([-usual[below], usual[above], *(-x.lower for x in parts), *(x.upper for x in parts)])
        return np.array([room, room * np.r_[factor[place[below]], factor[place[above]], factor, factor]])

    of_rows = rooms(families, Part.ROW_LOWER, Part.ROW_UPPER, row, np.where(is_empty, np.nan, 2**row_logs))
    of_columns = rooms((problem.plan, problem.recourse), Part.LOWER, Part.UPPER, column, 2**-column_logs)
    shift = np.log2(_typical_bound(of_rows, of_columns, pooled) / _TYPICAL_BOUND)

    units = 2 ** np.round(column_logs + shift)
    units[np.concatenate([problem.plan.integer, problem.recourse.integer])] = 1.0
    factors = np.where(is_empty, 1.0, 2 ** np.round(row_logs - shift))
    return Scaling(units[:plan_size], units[plan_size:], *np.split(factors, row_starts[:2]))


def entry_counts(problem: Problem) -> Scaling:
    """Count the entries of each column and row, in the layout of a `Scaling`. An uncertain entry may count twice."""
    scenarios, families = problem.scenarios, (problem.plan_rows, problem.recourse_rows, problem.coupling_rows)

    def uncertain(place: Ints, size: int, *parts: Part) -> Floats:
        return np.bincount(place[np.isin(scenarios.part, parts)], minlength=size).astype(float)

    plan = uncertain(scenarios.column, len(problem.plan), Part.TECHNOLOGY)
    recourse = uncertain(scenarios.column, len(problem.recourse), Part.RECOURSE, Part.COUPLING)
    counts = []
    for rows, parts in zip(families, ((), (Part.TECHNOLOGY, Part.RECOURSE), (Part.COUPLING,)), strict=True):
        plan += np.bincount(rows.on_plan.indices, minlength=len(plan))
        recourse += np.bincount(rows.on_recourse.indices, minlength=len(recourse))
        certain = np.diff(rows.on_plan.indptr + rows.on_recourse.indptr)
        counts.append(certain + uncertain(scenarios.row, len(rows), *parts))
    return Scaling(plan, recourse, *counts)


def _typical_bound(of_rows: Floats, of_columns: Floats, pooled: Callable[[Floats], Floats]) -> float:
    """The typical size of a bound, judged by the rows if possible, and otherwise by the columns.

    A large bound may only mean "no bound", so it is ignored. If all bounds are large, the smallest is used.
    """
    every = pooled(np.r_[of_rows[1], of_columns[1]])
    size = typical(every[every > 0].min(initial=np.inf, keepdims=True), _TYPICAL_BOUND)
    for written, balanced in (of_columns, of_rows):
        size = typical(pooled(balanced[written < LARGE_BOUND]), size)
    return size


def cost_unit(costs: Floats) -> float:
    """The power of two by which to divide these costs before a solver sees them."""
    unit = max(typical_cost(costs) / _TYPICAL_COST, np.abs(costs).max(initial=0) / _LARGEST_COST)
    return float(2 ** np.round(np.log2(unit)))


def least_cost(scaled: Problem) -> float:
    """What a typical amount of the cheapest column costs, among those that are not free."""
    uncertain = _typical_entries(scaled.scenarios)[scaled.scenarios.part == Part.COST]
    sizes = np.abs(np.r_[scaled.plan.cost, scaled.recourse.cost, uncertain])
    return _TYPICAL_BOUND * (float(sizes[sizes > 0].min()) if sizes.any() else _TYPICAL_COST)


def typical_cost(costs: Floats, otherwise: float = _TYPICAL_COST) -> float:
    """A typical cost. It may be below the median, which would be too large where most costs are penalties."""
    sizes = np.abs(costs[costs != 0])
    return min(typical(sizes, 1), float(np.sqrt(sizes.min() * sizes.max()))) if len(sizes) else otherwise


def typical(numbers: Floats, otherwise: float) -> float:
    """The median size of those that are neither zero nor infinite."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return float(np.sort(sizes)[len(sizes) // 2]) if len(sizes) else otherwise


def _typical_entries(scenarios: Scenarios) -> Floats:
    """Each uncertain entry's mean size, with the sign of its mean. Large values count only if it has no others."""
    sample = scenarios.values(np.unique(np.linspace(0, len(scenarios) - 1, _SAMPLED_SCENARIOS).astype(np.int64)))
    small = np.where(np.abs(sample) < LARGE_BOUND, sample, 0)
    sample = np.where(small.any(axis=0), small, sample)
    return np.copysign(np.abs(sample).mean(axis=0), sample.sum(axis=0))


def _balance(
    row: Ints, column: Ints, size: Floats, shape: tuple[int, int], family: Ints | None
) -> tuple[Floats, Floats]:
    """Logarithms of factors that bring the geometric mean of each row and column near to 1.

    The rows of a family share one factor, so that their duals can be compared. A long row whose entries differ widely,
    such as a year's cost, is a total. It says little of any one column, so it sets the unit only of those that are in
    no other row. Such columns hold totals, which are kept from growing too large for a solver's tolerances.
    """
    least = np.full(shape[0], np.inf)
    np.minimum.at(least, row, size)
    totals = (np.bincount(row, minlength=shape[0]) >= _LONG_ROW) & (np.bincount(row, size, shape[0]) > _WIDE * least)
    weight, in_total = np.where(totals[row], _WEIGHT_OF_A_TOTAL, 1.0), np.flatnonzero(totals[row])

    shared = np.arange(shape[0])
    if family is not None:
        shared = np.unique(np.where(family < 0, -1 - shared, family), return_inverse=True)[1]
    own_row, row, logs = row, shared[row], np.log2(size)

    in_row = np.maximum(np.bincount(row, minlength=shape[0]), 1)
    in_column = np.maximum(np.bincount(column, weight, shape[1]), _WEIGHT_OF_A_TOTAL)
    row_logs, column_logs = np.zeros(shape[0]), np.zeros(shape[1])
    by_row = coo_array((np.ones(len(row)), (row, column)), shape)
    by_column = coo_array((weight, (column, row)), shape[::-1])
    of_row, of_column = np.bincount(row, logs, shape[0]), np.bincount(column, weight * logs, shape[1])
    for _ in range(_SWEEPS):
        row_logs = -(of_row + by_row @ column_logs) / in_row
        sums = np.bincount(own_row[in_total], size[in_total] * 2 ** column_logs[column[in_total]], shape[0])
        np.minimum.at(row_logs, shared[totals], np.log2(_LARGEST_TOTAL / sums[totals]))
        column_logs = -(of_column + by_column @ row_logs) / in_column
    return row_logs[shared], column_logs
