"""Properties of the second stage that can be read from its arrays, without solving it."""

import numpy as np

from benders_nz.problem.arrays import Bools, Floats, Part, Problem
from benders_nz.problem.row_moves import tightened_by


def linking_columns(problem: Problem) -> Bools:
    """The plan's columns that appear in a recourse row or a coupling row."""
    linking, scenarios = np.zeros(len(problem.plan), dtype=bool), problem.scenarios
    linking[problem.recourse_rows.on_plan.indices] = linking[problem.coupling_rows.on_plan.indices] = True
    linking[scenarios.column[scenarios.part == Part.TECHNOLOGY]] = True
    return linking


def usage_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Bounds on each coupling row's usage: 0 where its sign is known, as for emissions, and otherwise infinite."""
    usage, scenarios = problem.coupling_rows.on_recourse, problem.scenarios
    rises, falls = problem.recourse.upper > 0, problem.recourse.lower < 0
    rises[scenarios.column[scenarios.part == Part.UPPER]] = falls[scenarios.column[scenarios.part == Part.LOWER]] = True
    plus, minus = usage > 0, usage < 0
    below, above = plus @ falls | minus @ rises, plus @ rises | minus @ falls
    uncertain = scenarios.row[scenarios.part == Part.COUPLING]
    below[uncertain] = above[uncertain] = True
    return np.where(below, -np.inf, 0.0), np.where(above, np.inf, 0.0)


def loosening_columns(problem: Problem) -> Bools:
    """The plan's columns that only loosen the second stage's rows as they rise, as a capacity does."""
    rows, scenarios = problem.recourse_rows, problem.scenarios
    capped, floored = np.isfinite(rows.upper), np.isfinite(rows.lower)
    capped[scenarios.row[scenarios.part == Part.ROW_UPPER]] = True
    floored[scenarios.row[scenarios.part == Part.ROW_LOWER]] = True
    certain = scenarios.without(Part.TECHNOLOGY, rows.on_plan)
    table = scenarios.values(np.arange(len(scenarios)))[:, scenarios.part == Part.TECHNOLOGY]
    row, column = scenarios.places(Part.TECHNOLOGY, certain)
    least, most = np.r_[certain.data, table.min(axis=0)], np.r_[certain.data, table.max(axis=0)]
    return ~np.isin(np.arange(len(problem.plan)), column[(most > 0) & capped[row] | (least < 0) & floored[row]])


def has_a_floor(problem: Problem) -> bool:
    """Whether column bounds and singleton rows alone bound the second stage's cost below, in every scenario."""
    columns, rows, scenarios = problem.recourse, problem.recourse_rows, problem.scenarios
    single = np.diff(rows.on_recourse.indptr) == 1
    single[scenarios.row[scenarios.part == Part.RECOURSE]] = False
    alone = rows.take(single)
    entries, sides = alone.on_recourse, (alone.lower, alone.upper)
    lower, upper = tightened_by((columns.lower, columns.upper), entries.indices, entries.data, sides)
    least, most, chosen = columns.cost.copy(), columns.cost.copy(), scenarios.part == Part.COST
    costs = scenarios.values(np.arange(len(scenarios)))[:, chosen]
    least[scenarios.column[chosen]], most[scenarios.column[chosen]] = costs.min(axis=0), costs.max(axis=0)
    return not ((most > 0) & np.isinf(lower) | (least < 0) & np.isinf(upper)).any()
