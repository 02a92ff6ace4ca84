"""Write out all the scenarios side by side, as the single scenario of an equivalent problem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from benders_nz.problem.arrays import (
    Columns,
    Floats,
    Ints,
    LazyNames,
    Part,
    Problem,
    Repeats,
    Rows,
    one_scenario,
    with_infinities,
)

_MOST_ENTRIES_AT_A_TIME = 2_000_000


def flatten(problem: Problem) -> Problem:
    """Scenario s has the columns from s·n, and the rows from s·m. Probabilities go into costs and coupling rows."""
    scenarios, columns, rows = problem.scenarios, problem.recourse, problem.recourse_rows
    count, width, height = len(scenarios), len(columns), len(rows)
    values = scenarios.values(np.arange(count))

    def vector(base: Floats, part: Part, place: Ints) -> Floats:
        table = np.tile(base, (count, 1))
        table[:, place[scenarios.part == part]] = values[:, scenarios.part == part]
        return table

    def bounds(base: Floats, part: Part, place: Ints) -> Floats:
        return with_infinities(vector(base, part, place).ravel())

    def matrix(base: csr_array, part: Part, down: int, across: int, weighted: bool = False) -> csr_array:
        """Each scenario's copy lies `down` rows and `across` columns from the last one's."""
        certain, chosen = coo_array(scenarios.without(part, base)), scenarios.part == part
        numbers = np.hstack([np.tile(certain.data, (count, 1)), values[:, chosen]])
        step, own = np.arange(count)[:, None], np.concatenate([certain.col, scenarios.column[chosen]])
        if weighted:
            numbers *= scenarios.of_columns(own)
        row = np.concatenate([certain.row, scenarios.row[chosen]]) + step * down
        column = own + step * across
        shape = (base.shape[0] + (count - 1) * down, base.shape[1] + (count - 1) * across)
        whole = csr_array((numbers.ravel(), (row.ravel(), column.ravel())), shape=shape)
        whole.eliminate_zeros()
        return whole

    def names(base: Sequence[str]) -> LazyNames:
        return LazyNames(count * len(base), lambda i: f"{base[i % len(base)]} in {scenarios.names[i // len(base)]}")

    return replace(
        problem,
        plan_rows=replace(problem.plan_rows, on_recourse=csr_array((len(problem.plan_rows), count * width))),
        recourse=Columns(
            names(columns.names),
            (vector(columns.cost, Part.COST, scenarios.column) * scenarios.of_columns(np.arange(width))).ravel(),
            bounds(columns.lower, Part.LOWER, scenarios.column),
            bounds(columns.upper, Part.UPPER, scenarios.column),
            np.tile(columns.integer, count),
        ),
        recourse_rows=Rows(
            names(rows.names),
            bounds(rows.lower, Part.ROW_LOWER, scenarios.row),
            bounds(rows.upper, Part.ROW_UPPER, scenarios.row),
            matrix(rows.on_plan, Part.TECHNOLOGY, height, 0),
            matrix(rows.on_recourse, Part.RECOURSE, height, width),
            rows.repeats and Repeats.joined([rows.repeats] * count),
        ),
        coupling_rows=replace(
            problem.coupling_rows,
            on_recourse=matrix(problem.coupling_rows.on_recourse, Part.COUPLING, 0, width, weighted=True),
        ),
        scenarios=one_scenario("all"),
        priced_rows=(problem.priced_rows + height * np.arange(count)[:, None]).ravel(),
    )


def in_batches(problem: Problem) -> Iterator[tuple[Ints, Problem]]:
    """Some of the scenarios at a time: their numbers, and their extensive form. It may be the problem itself."""
    rows, scenarios, strata = problem.recourse_rows, problem.scenarios, problem.scenarios.strata
    entries = len(scenarios) * (len(rows) + rows.on_plan.nnz + rows.on_recourse.nnz)
    batches = min(len(scenarios), 1 + entries // _MOST_ENTRIES_AT_A_TIME)
    bare = replace(problem, recourse_rows=replace(rows, repeats=None))
    is_certain = scenarios.probability.tolist() == [1] and not len(scenarios.part) and strata is None
    if is_certain and rows.on_plan.data.all() and rows.on_recourse.data.all():
        return iter([(np.zeros(1, dtype=np.int64), bare)])

    def flattened(some: Ints) -> Problem:
        own = replace(
            scenarios,
            probability=scenarios.probability[some],
            values=lambda numbers: scenarios.values(some[numbers]),
            strata=strata and replace(strata, probability=strata.probability[:, some]),
        )
        return flatten(replace(bare, scenarios=own))

    return ((some, flattened(some)) for some in np.array_split(np.arange(len(scenarios)), batches))
