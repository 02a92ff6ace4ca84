"""Write the scenarios' entries into the arrays: all side by side, in batches, or one at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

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

    def matrix(base: csr_array, part: Part, down: int, across: int) -> csr_array:
        """Each scenario's copy lies `down` rows and `across` columns from the last one's."""
        certain, step = scenarios.without(part, base), np.arange(count)[:, None]
        numbers = np.hstack([np.tile(certain.data, (count, 1)), values[:, scenarios.part == part]])
        row, column = scenarios.places(part, certain)
        if part == Part.COUPLING:
            numbers *= scenarios.of_columns(column)
        row, column = row + step * down, column + step * across
        shape = (base.shape[0] + (count - 1) * down, base.shape[1] + (count - 1) * across)
        whole = csr_array((numbers.ravel(), (row.ravel(), column.ravel())), shape=shape)
        whole.eliminate_zeros()
        return whole

    def names(base: Sequence[str]) -> LazyNames:
        return LazyNames(count * len(base), lambda i: f"{base[i % len(base)]} in {scenarios.names[i // len(base)]}")

    vectors, repeats = _vectors(problem, values), Repeats.joined([rows] * count)
    cost = (next(vectors) * scenarios.of_columns(np.arange(width))).ravel()
    lower, upper, row_lower, row_upper = (with_infinities(bounds.ravel()) for bounds in vectors)
    on_plan = matrix(rows.on_plan, Part.TECHNOLOGY, height, 0)
    on_recourse = matrix(rows.on_recourse, Part.RECOURSE, height, width)
    usage = matrix(problem.coupling_rows.on_recourse, Part.COUPLING, 0, width)
    return replace(
        problem,
        plan_rows=replace(problem.plan_rows, on_recourse=csr_array((len(problem.plan_rows), count * width))),
        recourse=Columns(names(columns.names), cost, lower, upper, np.tile(columns.integer, count)),
        recourse_rows=Rows(names(rows.names), row_lower, row_upper, on_plan, on_recourse, repeats),
        coupling_rows=replace(problem.coupling_rows, on_recourse=usage),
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

    every = np.array_split(np.arange(len(scenarios)), batches)
    return ((some, flatten(replace(bare, scenarios=scenarios.take(some)))) for some in every)


class OneByOne:
    """Gives each scenario as a problem of its own. All have one sparsity pattern, and share any certain matrix."""

    def __init__(self, problem: Problem) -> None:
        self._problem, rows = problem, problem.recourse_rows
        self._technology = _filler(problem, Part.TECHNOLOGY, rows.on_plan)
        self._recourse = _filler(problem, Part.RECOURSE, rows.on_recourse)
        self._usage = _filler(problem, Part.COUPLING, problem.coupling_rows.on_recourse)

    def with_entries(self, entries: Floats) -> Problem:
        problem, matrices = self._problem, (self._technology(entries), self._recourse(entries))
        cost, lower, upper, row_lower, row_upper = (table[0] for table in _vectors(problem, entries[None]))
        rows = problem.recourse_rows
        return replace(
            problem,
            recourse=replace(problem.recourse, cost=cost, lower=lower, upper=upper),
            recourse_rows=Rows(rows.names, row_lower, row_upper, *matrices, rows.repeats),
            coupling_rows=replace(problem.coupling_rows, on_recourse=self._usage(entries)),
            scenarios=one_scenario("one"),
        )


def _vectors(problem: Problem, values: Floats) -> Iterator[Floats]:
    """The costs, the columns' two bounds and the rows' two bounds. Each has a row for each row of `values`."""
    scenarios, columns, rows = problem.scenarios, problem.recourse, problem.recourse_rows
    for part, base in zip(Part, (columns.cost, columns.lower, columns.upper, rows.lower, rows.upper), strict=False):
        table, chosen = np.tile(base, (len(values), 1)), scenarios.part == part
        table[:, (scenarios.column if part <= Part.UPPER else scenarios.row)[chosen]] = values[:, chosen]
        yield table


def _filler(problem: Problem, part: Part, matrix: csr_array) -> Callable[[Floats], csr_array]:
    """A function that writes a scenario's entries into the matrix. An entry keeps its place even where it is 0."""
    scenarios = problem.scenarios
    if not len(chosen := np.flatnonzero(scenarios.part == part)):
        return lambda _: matrix
    certain, shape = scenarios.without(part, matrix), matrix.shape
    order = csr_array((np.arange(certain.nnz + len(chosen)), scenarios.places(part, certain)), shape)
    return lambda own: csr_array((np.r_[certain.data, own[chosen]][order.data], order.indices, order.indptr), shape)
