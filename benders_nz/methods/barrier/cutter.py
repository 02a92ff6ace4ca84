"""Cut a piece out of a problem. Each entry goes to one piece: its column's, or if that is shared, its row's first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.kernel import Places, as_places, kernel
from benders_nz.lp.sharing import Shared, Sharing
from benders_nz.methods.barrier.stretches import Partition, Spans
from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import (
    ON_A_COLUMN,
    ON_A_ROW,
    Bools,
    Columns,
    Floats,
    Ints,
    LazyNames,
    Part,
    Problem,
    Repeats,
    Rows,
    Scenarios,
    Strata,
    no_rows,
)

# In place of the stretch of a column that is in all of them.
_SHARED = np.iinfo(np.uint32).max
_IN_A_MATRIX = Part.TECHNOLOGY, Part.RECOURSE, Part.COUPLING


class SharedPlaces(NamedTuple):
    """As in a `Shared`."""

    places: Ints
    ids: Ints
    total: int


class Piece(NamedTuple):
    """It has the whole plan, and no names. The first piece has the plan's rows."""

    problem: Problem
    shared: Sequence[SharedPlaces] = ()
    """Among the columns of its extensive form, and then among the rows."""

    def sharing(self, comm: Communicator) -> Sharing:
        return Sharing(*([Shared.of(comm, *each) for each in self.shared] or [Shared(comm)] * 2))


class Holding(NamedTuple):
    """What a piece holds of the problem's second stage, each in order."""

    stretch: int
    scenarios: Ints
    columns: Ints
    rows: Ints
    coupling_rows: Ints

    @property
    def is_first(self) -> bool:
        return self.stretch == self.scenarios[0] == 0


def priced_mask(problem: Problem) -> Bools:
    mask = np.zeros(len(problem.recourse_rows), bool)
    mask[problem.priced_rows] = True
    return mask


class Cutter:
    def __init__(self, problem: Problem, cuts: Partition) -> None:
        self._problem, self._cuts, self._is_priced = problem, cuts, priced_mask(problem)
        self._stretch_of, plan = cuts.columns.first.copy(), np.arange(len(problem.plan))
        self._stretch_of[cuts.columns.shared] = _SHARED
        self._column_at = np.zeros(len(problem.recourse), np.uint32)
        """Where each is in the piece that is being cut."""
        self._plan, self._plan_columns = (
            _columns(problem.plan, plan),
            (np.full(len(plan), _SHARED, np.uint32), as_places(plan)),
        )
        self._matrices = {
            rows: [
                _Matrix(as_places(x.indptr), as_places(x.indices), x.data.astype(float, copy=False))
                for x in (rows.on_plan, rows.on_recourse)
            ]
            for rows in (problem.recourse_rows, problem.coupling_rows)
        }

    def piece(self, holding: Holding) -> Piece:
        problem, cuts, width = self._problem, self._cuts, len(holding.columns)
        self._column_at[holding.columns] = np.arange(width)
        plan_rows = no_rows(len(self._plan), width)
        if holding.is_first:
            nothing = csr_array((len(problem.plan_rows), width))
            plan_rows = replace(problem.plan_rows, names=_no_names(len(problem.plan_rows)), on_recourse=nothing)
        coupling_rows = self._rows(problem.coupling_rows, holding.coupling_rows, cuts.coupling_rows, holding)
        if holding.scenarios[0]:  # The first group of scenarios has their entries in the plan.
            coupling_rows = replace(coupling_rows, on_plan=csr_array(coupling_rows.on_plan.shape))
        own = Problem(
            plan=self._plan,
            plan_rows=plan_rows,
            recourse=_columns(problem.recourse, holding.columns),
            recourse_rows=self._rows(problem.recourse_rows, holding.rows, cuts.rows, holding),
            coupling_rows=coupling_rows,
            scenarios=self._scenarios(holding),
            constant=problem.constant,
            priced_rows=np.flatnonzero(self._is_priced[holding.rows]),
        )
        return Piece(own, self._shared(holding, len(plan_rows)))

    def _rows(self, rows: Rows, chosen: Ints, spans: Spans, holding: Holding) -> Rows:
        def own_entries(matrix: _Matrix, stretch_of: Places, column_at: Places, width: int) -> csr_array:
            most = _count_entries(matrix.start, chosen)
            own = _Matrix(np.zeros(len(chosen) + 1, np.uint32), np.empty(most, np.uint32), np.empty(most))
            count = _copy_entries(matrix, chosen, spans.first, holding.stretch, stretch_of, column_at, own)
            return csr_array(
                (own.entry[:count], own.column[:count].view(np.int32), own.start.view(np.int32)), (len(chosen), width)
            )

        on_plan, on_recourse = self._matrices[rows]
        return Rows(
            _no_names(len(chosen)),
            rows.lower[chosen],
            rows.upper[chosen],
            own_entries(on_plan, *self._plan_columns, len(self._plan)),
            own_entries(on_recourse, self._stretch_of, self._column_at, len(holding.columns)),
            rows.repeats and Repeats(rows.repeats.family[chosen], rows.repeats.step[chosen]),
        )

    def _scenarios(self, holding: Holding) -> Scenarios:
        scenarios, cuts, stretch, some = self._problem.scenarios, self._cuts, holding.stretch, holding.scenarios
        part, row, column = scenarios.part, scenarios.row.copy(), scenarios.column.copy()
        # Every holder of a row or a column has its bounds and its cost, but only one has an entry of the matrix.
        is_held, takes_shared = np.ones(len(part), bool), ~np.isin(part, _IN_A_MATRIX)
        for parts, spans, own in (
            (ON_A_ROW, cuts.rows, holding.rows),
            (Part.COUPLING, cuts.coupling_rows, holding.coupling_rows),
        ):
            chosen = np.isin(part, parts)
            is_held[chosen] = spans.hold(stretch, row[chosen])
            takes_shared[chosen] |= spans.first[row[chosen]] == stretch
            row[chosen] = np.searchsorted(own, row[chosen])
        chosen, stretch_of = np.isin(part, ON_A_COLUMN), np.full(len(part), _SHARED)
        stretch_of[chosen], column[chosen] = self._stretch_of[column[chosen]], self._column_at[column[chosen]]
        is_held &= np.where(stretch_of == _SHARED, takes_shared, stretch_of == stretch)

        if strata := scenarios.strata:
            strata = Strata(strata.of_column[holding.columns], strata.of_row[holding.rows], strata.probability[:, some])
        places, table = (part[is_held], row[is_held], column[is_held]), scenarios.values(some)[:, is_held]
        return Scenarios(_no_names(len(some)), scenarios.probability[some], *places, table.__getitem__, strata)

    def _shared(self, holding: Holding, plan_rows: int) -> list[SharedPlaces]:
        def with_each_scenario(once: SharedPlaces, start: int, own: Ints, spans: Spans) -> SharedPlaces:
            ids, scenarios = np.flatnonzero(spans.hold(holding.stretch, spans.shared)), holding.scenarios[:, None]
            places = start + (scenarios - scenarios[0]) * len(own) + np.searchsorted(own, spans.shared[ids])
            return SharedPlaces(
                np.append(once.places, places),
                np.append(once.ids, once.total + scenarios * len(spans.shared) + ids),
                once.total + len(self._problem.scenarios) * len(spans.shared),
            )

        cuts, plan, coupling = self._cuts, np.arange(len(self._plan)), holding.coupling_rows
        shared = np.flatnonzero(np.isin(coupling, cuts.coupling_rows.shared) | (cuts.groups > 1))
        of_coupling_rows = SharedPlaces(plan_rows + shared, coupling[shared], len(self._problem.coupling_rows))
        return [
            with_each_scenario(SharedPlaces(plan, plan, len(plan)), len(plan), holding.columns, cuts.columns),
            with_each_scenario(of_coupling_rows, plan_rows + len(coupling), holding.rows, cuts.rows),
        ]


def _columns(columns: Columns, chosen: Ints) -> Columns:
    return replace(columns.take(chosen), names=_no_names(len(chosen)))


def _no_names(count: int) -> Sequence[str]:
    return LazyNames(count, str)


class _Matrix(NamedTuple):
    """By rows."""

    start: Places
    column: Places
    entry: Floats


@kernel
def _count_entries(start: Places, rows: Ints) -> int:
    count = 0
    for k in range(len(rows)):
        count = count + start[rows[k] + 1] - start[rows[k]]
    return count


@kernel
def _copy_entries(
    matrix: _Matrix, rows: Ints, first: Places, stretch: int, stretch_of: Places, column_at: Places, own: _Matrix
) -> int:
    """Copy those of these rows that go to this stretch, and give their count."""
    count = 0
    for i in range(len(rows)):
        also = _SHARED if first[rows[i]] == stretch else stretch
        for k in range(matrix.start[rows[i]], matrix.start[rows[i] + 1]):
            if stretch_of[matrix.column[k]] == stretch or stretch_of[matrix.column[k]] == also:
                own.column[count], own.entry[count] = column_at[matrix.column[k]], matrix.entry[k]
                count += 1
        own.start[i + 1] = count
    return count
