"""Restate some of the second stage's rows: as bounds on its columns, or as rows that couple the scenarios."""

from dataclasses import replace

import numpy as np

from benders_nz.problem.arrays import ON_A_ROW, Bools, Floats, Ints, Part, Problem


def bounding_rows(problem: Problem) -> Bools:
    """The rows that are certain, and only bound a single column whose own bounds are certain too."""
    rows, scenarios = problem.recourse_rows, problem.scenarios
    moving = np.zeros(len(problem.recourse))
    moving[scenarios.column[np.isin(scenarios.part, (Part.LOWER, Part.UPPER))]] = 1
    single = (np.diff(rows.on_recourse.indptr) == 1) & (np.diff(rows.on_plan.indptr) == 0)
    single[scenarios.row[np.isin(scenarios.part, ON_A_ROW)]] = False
    return single & (rows.on_recourse @ moving == 0)


def tightened_by(
    bounds: tuple[Floats, Floats], column: Ints, factor: Floats, sides: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """The columns' lower and upper bounds, given rows that each hold `factor` times one `column` within its sides."""
    (lower, upper), ends = (bound.copy() for bound in bounds), np.array(sides) / factor + 0.0
    np.maximum.at(lower, column, np.where(factor > 0, *ends))
    np.minimum.at(upper, column, np.where(factor < 0, *ends))
    return lower, upper


def as_bounds(problem: Problem, chosen: Bools) -> Problem:
    """Turn the chosen rows into bounds. They must be `bounding_rows`, and must not be priced."""
    columns, rows = problem.recourse, problem.recourse_rows
    matrix, sides = rows.on_recourse, (rows.lower[chosen], rows.upper[chosen])
    entry = matrix.indptr[:-1][chosen]
    lower, upper = tightened_by((columns.lower, columns.upper), matrix.indices[entry], matrix.data[entry], sides)
    return _without(replace(problem, recourse=replace(columns, lower=lower, upper=upper)), chosen)


def as_coupling(problem: Problem, chosen: Bools) -> Problem:
    """Make the chosen rows hold in expectation. Only their second-stage entries may be uncertain."""
    scenarios, rows = problem.scenarios, problem.recourse_rows.take(chosen)
    moved = scenarios.part == Part.RECOURSE
    moved[moved] = chosen[scenarios.row[moved]]
    part, row = np.where(moved, Part.COUPLING, scenarios.part), scenarios.row.copy()
    row[moved] = len(problem.coupling_rows) + np.cumsum(chosen)[row[moved]] - 1
    coupling = problem.coupling_rows + replace(rows, repeats=None)
    return _without(replace(problem, coupling_rows=coupling, scenarios=replace(scenarios, part=part, row=row)), chosen)


def _without(problem: Problem, dropped: Bools) -> Problem:
    place = np.cumsum(~dropped) - 1
    return replace(
        problem,
        recourse_rows=problem.recourse_rows.take(~dropped),
        scenarios=problem.scenarios.renumbered(recourse_rows=place.take),
        priced_rows=place[problem.priced_rows[~dropped[problem.priced_rows]]],
        soft_rows=place[problem.soft_rows[~dropped[problem.soft_rows]]],
    )
