"""Rescale a problem's rows and columns, so that a solver's absolute tolerances mean the same everywhere."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array

from benders_nz.problem.arrays import Columns, Floats, Ints, Part, Problem, Rows, Scenarios

_TYPICAL_BOUND = 128.0
_TYPICAL_COST = 8.0
_SWEEPS = 8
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
        """Whether it serves for all of this problem but the plan's own rows."""
        names = ("plan", "recourse", "recourse_rows", "coupling_rows")
        same_sizes = all(len(getattr(self, name)) == len(getattr(problem, name)) for name in names)
        return same_sizes and bool(np.all(self.plan[problem.plan.integer] == 1))

    def apply(self, problem: Problem) -> Problem:
        corners, unit = problem.corners, self.plan[problem.corners.column]
        return replace(
            problem,
            plan=_columns(problem.plan, self.plan),
            recourse=_columns(problem.recourse, self.recourse),
            plan_rows=self._rows(problem.plan_rows, self.plan_rows),
            recourse_rows=self._rows(problem.recourse_rows, self.recourse_rows),
            coupling_rows=self._rows(problem.coupling_rows, self.coupling_rows),
            scenarios=self._scenarios(problem.scenarios),
            corners=replace(corners, value=corners.value / unit, reach=corners.reach / unit),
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


def choose_scaling(problem: Problem) -> Scaling:
    """Geometric scaling of the whole matrix, and then one common factor that gives the bounds a handy size."""
    families = (problem.plan_rows, problem.recourse_rows, problem.coupling_rows)
    row_starts = np.cumsum([len(rows) for rows in families])
    plan_size, scenarios = len(problem.plan), problem.scenarios
    matrix = coo_array(block_array([[rows.on_plan, rows.on_recourse] for rows in families]))

    size, repeats = _typical_entries(scenarios), problem.recourse_rows.repeats
    row = scenarios.row + np.where(scenarios.part == Part.COUPLING, row_starts[1], row_starts[0])
    column = scenarios.column + np.where(scenarios.part == Part.TECHNOLOGY, 0, plan_size)
    in_matrix = scenarios.part >= Part.TECHNOLOGY
    row_logs, column_logs = _balance(
        np.concatenate([matrix.row, row[in_matrix]]),
        np.concatenate([matrix.col, column[in_matrix]]),
        np.concatenate([np.abs(matrix.data), size[in_matrix]]),
        matrix.shape,
        None if repeats is None else np.pad(repeats.family, (row_starts[0], len(families[2])), constant_values=-1),
    )

    on_rows = np.isin(scenarios.part, (Part.ROW_LOWER, Part.ROW_UPPER))
    sides = [size[on_rows] * 2 ** row_logs[row[on_rows]]]
    bounds = []
    for side in ("lower", "upper"):
        sides.append(np.concatenate([getattr(rows, side) for rows in families]) * 2**row_logs)
        bounds.append(np.concatenate([getattr(problem.plan, side), getattr(problem.recourse, side)]) / 2**column_logs)
    # A column's bound is often a huge number that stands for none, so it is the rows that say what size things are.
    shift = np.log2(typical(np.concatenate(sides), typical(np.concatenate(bounds), _TYPICAL_BOUND)) / _TYPICAL_BOUND)

    units = 2 ** np.round(column_logs + shift)
    units[np.concatenate([problem.plan.integer, problem.recourse.integer])] = 1.0
    return Scaling(units[:plan_size], units[plan_size:], *np.split(2 ** np.round(row_logs - shift), row_starts[:2]))


def cost_unit(costs: Floats) -> float:
    """The power of two by which to divide these costs before a solver sees them."""
    return float(2 ** np.round(np.log2(typical_cost(costs) / _TYPICAL_COST)))


def typical_cost(costs: Floats) -> float:
    """Where most costs are penalties, the median would make the real ones look like round-off."""
    sizes = np.abs(costs[costs != 0])
    return min(typical(sizes, 1), float(np.sqrt(sizes.min() * sizes.max()))) if len(sizes) else _TYPICAL_COST


def typical(numbers: Floats, otherwise: float) -> float:
    """The median size of those that are neither zero nor infinite."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return float(np.sort(sizes)[len(sizes) // 2]) if len(sizes) else otherwise


def _typical_entries(scenarios: Scenarios) -> Floats:
    sample = np.unique(np.linspace(0, len(scenarios) - 1, _SAMPLED_SCENARIOS).astype(np.int64))
    return np.abs(scenarios.values(sample)).mean(axis=0)


def _balance(
    row: Ints, column: Ints, size: Floats, shape: tuple[int, int], family: Ints | None
) -> tuple[Floats, Floats]:
    """Logarithms of factors that bring the geometric mean of each row and column near to 1.

    The rows of a family share one factor, so that their duals can be compared.
    """
    shared = np.arange(shape[0])
    if family is not None:
        shared = np.unique(np.where(family < 0, -1 - shared, family), return_inverse=True)[1]
    row, column, logs = shared[row[size > 0]], column[size > 0].astype(np.int64), np.log2(size[size > 0])

    in_row, in_column = (np.maximum(1, np.bincount(x, minlength=n)) for x, n in zip((row, column), shape, strict=True))
    row_logs, column_logs = np.zeros(shape[0]), np.zeros(shape[1])
    for _ in range(_SWEEPS):
        row_logs = -np.bincount(row, logs + column_logs[column], shape[0]) / in_row
        column_logs = -np.bincount(column, logs + row_logs[row], shape[1]) / in_column
    return row_logs[shared], column_logs
