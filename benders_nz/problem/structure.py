"""What can be said of the second stage without solving it."""

import numpy as np

from benders_nz.problem.arrays import Bools, Floats, Part, Problem


def seen_columns(problem: Problem) -> Bools:
    """The plan's columns that are in any row but its own."""
    seen, scenarios = np.zeros(len(problem.plan), dtype=bool), problem.scenarios
    seen[problem.recourse_rows.on_plan.indices] = seen[problem.coupling_rows.on_plan.indices] = True
    seen[scenarios.column[scenarios.part == Part.TECHNOLOGY]] = True
    return seen


def usage_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """For each coupling row, 0 on a side that no scenario's usage can pass, as emissions cannot be negative."""
    usage, scenarios = problem.coupling_rows.on_recourse, problem.scenarios
    rises, falls = problem.recourse.upper > 0, problem.recourse.lower < 0
    rises[scenarios.column[scenarios.part == Part.UPPER]] = falls[scenarios.column[scenarios.part == Part.LOWER]] = True
    plus, minus = usage > 0, usage < 0
    below, above = plus @ falls | minus @ rises, plus @ rises | minus @ falls
    uncertain = scenarios.row[scenarios.part == Part.COUPLING]
    below[uncertain] = above[uncertain] = True
    return np.where(below, -np.inf, 0.0), np.where(above, np.inf, 0.0)


def loosening_columns(problem: Problem) -> Bools:
    """The plan's columns of which more only loosens the second stage's rows, as more capacity does."""
    rows, scenarios = problem.recourse_rows, problem.scenarios
    capped, floored = np.isfinite(rows.upper), np.isfinite(rows.lower)
    capped[scenarios.row[scenarios.part == Part.ROW_UPPER]] = True
    floored[scenarios.row[scenarios.part == Part.ROW_LOWER]] = True
    certain, chosen = scenarios.without(Part.TECHNOLOGY, rows.on_plan).tocoo(), scenarios.part == Part.TECHNOLOGY
    table = scenarios.values(np.arange(len(scenarios)))[:, chosen]
    row, column = np.r_[certain.row, scenarios.row[chosen]], np.r_[certain.col, scenarios.column[chosen]]
    least, most = np.r_[certain.data, table.min(axis=0)], np.r_[certain.data, table.max(axis=0)]
    return ~np.isin(np.arange(len(problem.plan)), column[(most > 0) & capped[row] | (least < 0) & floored[row]])
