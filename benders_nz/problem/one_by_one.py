"""Each scenario as a problem of its own, with its entries written into the arrays."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from benders_nz.problem.arrays import Floats, Ints, Part, Problem, one_scenario


class _Pattern:
    """A matrix with a place for each uncertain entry, even if that is 0."""

    def __init__(self, problem: Problem, part: Part, matrix: csr_array) -> None:
        scenarios = problem.scenarios
        certain, self._chosen = coo_array(scenarios.without(part, matrix)), np.flatnonzero(scenarios.part == part)
        places = np.r_[certain.row, scenarios.row[self._chosen]], np.r_[certain.col, scenarios.column[self._chosen]]
        self._order = csr_array((np.arange(len(places[0])), places), shape=matrix.shape)
        self._certain, self._matrix = certain.data, matrix

    def filled(self, entries: Floats) -> csr_array:
        if not len(self._chosen):
            return self._matrix
        order, numbers = self._order, np.concatenate([self._certain, entries[self._chosen]])
        return csr_array((numbers[order.data], order.indices, order.indptr), shape=order.shape)


class OneByOne:
    """All the problems that it gives have the same pattern, and share the matrices that are certain."""

    def __init__(self, problem: Problem) -> None:
        self._problem, rows = problem, problem.recourse_rows
        self._technology = _Pattern(problem, Part.TECHNOLOGY, rows.on_plan)
        self._recourse = _Pattern(problem, Part.RECOURSE, rows.on_recourse)
        self._usage = _Pattern(problem, Part.COUPLING, problem.coupling_rows.on_recourse)

    def with_entries(self, entries: Floats) -> Problem:
        problem = self._problem
        scenarios, columns, rows = problem.scenarios, problem.recourse, problem.recourse_rows

        def filled(base: Floats, part: Part, place: Ints) -> Floats:
            own, chosen = base.copy(), scenarios.part == part
            own[place[chosen]] = entries[chosen]
            return own

        return replace(
            problem,
            recourse=replace(
                columns,
                cost=filled(columns.cost, Part.COST, scenarios.column),
                lower=filled(columns.lower, Part.LOWER, scenarios.column),
                upper=filled(columns.upper, Part.UPPER, scenarios.column),
            ),
            recourse_rows=replace(
                rows,
                lower=filled(rows.lower, Part.ROW_LOWER, scenarios.row),
                upper=filled(rows.upper, Part.ROW_UPPER, scenarios.row),
                on_plan=self._technology.filled(entries),
                on_recourse=self._recourse.filled(entries),
            ),
            coupling_rows=replace(problem.coupling_rows, on_recourse=self._usage.filled(entries)),
            scenarios=one_scenario("one"),
        )
