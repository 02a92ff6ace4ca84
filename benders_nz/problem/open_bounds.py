"""Restate a problem so that no bound is finite in some scenarios and infinite in others."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Bools, Floats, Ints, Part, Problem, Rows


def close_open_bounds(problem: Problem, sometimes_infinite: Bools) -> Problem:
    """`sometimes_infinite` marks the uncertain entries that are such bounds.

    A column's bound first becomes a row's. Each such side of a row then gets a slack of no cost, whose coefficient is
    0 in the scenarios where the bound holds. New rows and columns come last.
    """
    if not sometimes_infinite.any():
        return problem
    return _add_slacks(_bounds_to_rows(problem, sometimes_infinite), np.flatnonzero(sometimes_infinite))


def _bounds_to_rows(problem: Problem, marked: Bools) -> Problem:
    columns, rows, scenarios = problem.recourse, problem.recourse_rows, problem.scenarios
    moved = np.flatnonzero(marked & np.isin(scenarios.part, (Part.LOWER, Part.UPPER)))
    bounded, is_lower, count = scenarios.column[moved], scenarios.part[moved] == Part.LOWER, len(moved)

    lower, upper = columns.lower.copy(), columns.upper.copy()
    lower[bounded[is_lower]], upper[bounded[~is_lower]] = -np.inf, np.inf
    part, row, column = scenarios.part.copy(), scenarios.row.copy(), scenarios.column.copy()
    part[moved] = np.where(is_lower, Part.ROW_LOWER, Part.ROW_UPPER)
    row[moved], column[moved] = len(rows) + np.arange(count), 0
    picks = csr_array((np.ones(count), (np.arange(count), bounded)), shape=(count, len(columns)))
    names = [f"the bound of {columns.names[j]}" for j in bounded]
    sides = np.where(is_lower, 0.0, -np.inf), np.where(is_lower, np.inf, 0.0)
    return replace(
        problem,
        recourse=replace(columns, lower=lower, upper=upper),
        recourse_rows=rows + Rows(names, *sides, csr_array((count, len(problem.plan))), picks),
        scenarios=replace(scenarios, part=part, row=row, column=column),
    )


def _add_slacks(problem: Problem, entries: Ints) -> Problem:
    columns, rows, scenarios = problem.recourse, problem.recourse_rows, problem.scenarios
    slack_rows, is_lower, count = scenarios.row[entries], scenarios.part[entries] == Part.ROW_LOWER, len(entries)

    # An absent side is given a finite value that does not cross the row's other side, which may be uncertain too.
    other_part = np.where(is_lower, Part.ROW_UPPER, Part.ROW_LOWER)
    entry_at = {place: entry for entry, place in enumerate(zip(scenarios.part, scenarios.row, strict=True))}
    other_entry = np.array([entry_at.get(place, -1) for place in zip(other_part, slack_rows, strict=True)])
    other_certain = np.where(is_lower, rows.upper[slack_rows], rows.lower[slack_rows])

    def values(chosen: Ints) -> Floats:
        table = scenarios.values(chosen).copy()
        absent = np.isinf(table[:, entries])
        other = np.where(other_entry >= 0, table[:, other_entry], other_certain)
        table[:, entries] = np.where(absent, np.where(np.isinf(other), 0.0, other), table[:, entries])
        return np.hstack([table, absent * np.where(is_lower, 1.0, -1.0)])

    lower, upper, first = rows.lower.copy(), rows.upper.copy(), values(np.array([0]))[0, entries]
    lower[slack_rows[is_lower]], upper[slack_rows[~is_lower]] = first[is_lower], first[~is_lower]
    sides = np.where(is_lower, "below", "above")
    wider = problem.with_slacks([f"slack {side} {rows.names[i]}" for side, i in zip(sides, slack_rows, strict=True)])
    return replace(
        wider,
        recourse_rows=replace(wider.recourse_rows, lower=lower, upper=upper),
        scenarios=replace(
            scenarios,
            part=np.r_[scenarios.part, np.full(count, Part.RECOURSE)],
            row=np.r_[scenarios.row, slack_rows],
            column=np.r_[scenarios.column, len(columns) + np.arange(count)],
            values=values,
        ),
    )
