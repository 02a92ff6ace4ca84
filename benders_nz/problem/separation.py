"""Part the second stage into subproblems that no row ties together. Each is solved, and approximated, alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benders_nz.problem.arrays import Ints, Part, Problem

# Below this, calling the solver costs more than the solve, so such subproblems are packed together.
_FEWEST_COLUMNS = 40

_ON_A_ROW = (Part.ROW_LOWER, Part.ROW_UPPER, Part.TECHNOLOGY, Part.RECOURSE)
_ON_A_COLUMN = (Part.COST, Part.LOWER, Part.UPPER, Part.RECOURSE, Part.COUPLING)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The places, in the whole problem, of the subproblem's columns, rows, uncertain entries and priced rows."""

    columns: Ints
    rows: Ints
    entries: Ints
    priced: Ints

    def of(self, problem: Problem) -> Problem:
        """The problem with only this subproblem for its second stage."""
        rows, scenarios = problem.recourse_rows.take(self.rows), problem.scenarios
        part, row, column = (place[self.entries] for place in (scenarios.part, scenarios.row, scenarios.column))
        return replace(
            problem,
            recourse=problem.recourse.take(self.columns),
            recourse_rows=replace(rows, on_recourse=rows.on_recourse[:, self.columns]),
            coupling_rows=replace(
                problem.coupling_rows, on_recourse=problem.coupling_rows.on_recourse[:, self.columns]
            ),
            scenarios=replace(
                scenarios,
                part=part,
                row=np.where(np.isin(part, _ON_A_ROW), np.searchsorted(self.rows, row), row),
                column=np.where(np.isin(part, _ON_A_COLUMN), np.searchsorted(self.columns, column), column),
                values=lambda numbers: scenarios.values(numbers)[:, self.entries],
            ),
            priced_rows=np.searchsorted(self.rows, problem.priced_rows[self.priced]),
        )


def find_subproblems(problem: Problem) -> list[Subproblem]:
    scenarios, width = problem.scenarios, len(problem.recourse)
    matrix, uncertain = coo_array(problem.recourse_rows.on_recourse), scenarios.part == Part.RECOURSE
    rows = width + np.concatenate([matrix.row, scenarios.row[uncertain]])
    columns = np.concatenate([matrix.col, scenarios.column[uncertain]])
    nodes = width + len(problem.recourse_rows)
    count, component = connected_components(
        coo_array((np.ones(len(rows)), (rows, columns)), shape=(nodes, nodes)), directed=False
    )
    subproblem = _pack(np.bincount(component[:width], minlength=count))[component]
    of_column, of_row = subproblem[:width], subproblem[width:]
    of_entry = subproblem[np.where(np.isin(scenarios.part, _ON_A_ROW), width + scenarios.row, scenarios.column)]
    return [
        Subproblem(
            *(np.flatnonzero(owner == number) for owner in (of_column, of_row, of_entry, of_row[problem.priced_rows]))
        )
        for number in np.unique(subproblem)
    ]


def _pack(sizes: Ints) -> Ints:
    """The subproblem for each component. What is left over at the end joins the last subproblem."""
    subproblem = np.zeros(len(sizes), dtype=np.int64)
    number = filled = 0
    for component in np.argsort(-sizes, kind="stable"):
        subproblem[component] = number
        filled += sizes[component]
        if filled >= _FEWEST_COLUMNS:
            number, filled = number + 1, 0
    return np.minimum(subproblem, max(0, number - 1))
