"""Cut a piece out of a problem. Each entry goes to one piece: its column's, or if that is shared, its row's first."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.kernel import Places, as_places, kernel
from benders_nz.lp.sharing import NO_SHARING, Shared, Sharing
from benders_nz.methods.barrier.stretches import Partition, Spans
from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import ON_A_COLUMN, ON_A_ROW, Floats, Ints, Part, Problem, Rows, Scenarios, no_rows

# This stands for the stretch of a column that is in every stretch.
_SHARED = np.iinfo(np.uint32).max


class Piece(NamedTuple):
    """One piece's problem, with the whole plan and no names. Only the first piece has the plan's rows."""

    problem: Problem
    shared: Sharing = NO_SHARING
    """The columns and rows of its extensive form that other pieces hold too, as yet without a communicator."""

    def sharing(self, comm: Communicator) -> Sharing:
        return Sharing(*(Shared.of(comm, each.places, each.ids, each.count) for each in self.shared))


class Holding(NamedTuple):
    """The sorted numbers of the scenarios, columns and rows that a piece holds of the second stage."""

    stretch: int
    scenarios: Ints
    columns: Ints
    rows: Ints
    coupling_rows: Ints

    @property
    def is_first(self) -> bool:
        return self.stretch == self.scenarios[0] == 0


class Cutter:
    def __init__(self, problem: Problem, cuts: Partition) -> None:
        self._problem, self._cuts, self._is_priced = problem, cuts, problem.is_priced
        self._stretch_of, plan = cuts.columns.first.copy(), np.arange(len(problem.plan))
        self._stretch_of[cuts.columns.shared] = _SHARED
        self._column_at = np.zeros(len(problem.recourse), np.uint32)
        """Each column's place in the piece that is being cut."""
        self._plan = replace(problem.plan, names=())
        self._plan_columns = np.full(len(plan), _SHARED, np.uint32), as_places(plan)
        both = problem.recourse_rows, problem.coupling_rows
        self._matrices = {rows: (_by_rows(rows.on_plan), _by_rows(rows.on_recourse)) for rows in both}

    def piece(self, holding: Holding) -> Piece:
        problem, cuts, width = self._problem, self._cuts, len(holding.columns)
        self._column_at[holding.columns] = np.arange(width)
        plan_rows = no_rows(len(self._plan), width)
        if holding.is_first:
            nothing = csr_array((len(problem.plan_rows), width))
            plan_rows = replace(problem.plan_rows, names=(), on_recourse=nothing)
        coupling_rows = self._rows(problem.coupling_rows, holding.coupling_rows, cuts.coupling_rows, holding)
        if holding.scenarios[0]:  # The first group of scenarios has their entries in the plan.
            coupling_rows = replace(coupling_rows, on_plan=csr_array(coupling_rows.on_plan.shape))
        own = Problem(
            plan=self._plan,
            plan_rows=plan_rows,
            recourse=replace(problem.recourse.take(holding.columns), names=()),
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
            (),
            rows.lower[chosen],
            rows.upper[chosen],
            own_entries(on_plan, *self._plan_columns, len(self._plan)),
            own_entries(on_recourse, self._stretch_of, self._column_at, len(holding.columns)),
            rows.repeats and rows.repeats.take(chosen),
        )

    def _scenarios(self, holding: Holding) -> Scenarios:
        scenarios, cuts, stretch = self._problem.scenarios.take(holding.scenarios), self._cuts, holding.stretch
        part, row = scenarios.part, scenarios.row
        # Every holder of a row or a column has its bounds and its cost, but only one has an entry of the matrix.
        is_held, takes_shared = np.ones(len(part), bool), part < Part.TECHNOLOGY
        for chosen, spans in ((np.isin(part, ON_A_ROW), cuts.rows), (part == Part.COUPLING, cuts.coupling_rows)):
            is_held[chosen] = spans.hold(stretch, row[chosen])
            takes_shared[chosen] |= spans.first[row[chosen]] == stretch
        chosen, stretch_of = np.isin(part, ON_A_COLUMN), np.full(len(part), _SHARED)
        stretch_of[chosen] = self._stretch_of[scenarios.column[chosen]]
        is_held &= np.where(stretch_of == _SHARED, takes_shared, stretch_of == stretch)
        own = scenarios.only(is_held).renumbered(
            recourse=lambda columns: self._column_at[columns].astype(np.int64),
            recourse_rows=holding.rows.searchsorted,
            coupling_rows=holding.coupling_rows.searchsorted,
        )
        if strata := own.strata:
            strata = replace(strata, of_column=strata.of_column[holding.columns], of_row=strata.of_row[holding.rows])
        table = own.values(np.arange(len(own)))
        return replace(own, names=(), values=table.__getitem__, strata=strata)

    def _shared(self, holding: Holding, plan_rows: int) -> Sharing:
        def with_each_scenario(once: Shared, start: int, own: Ints, spans: Spans) -> Shared:
            ids, scenarios = np.flatnonzero(spans.hold(holding.stretch, spans.shared)), holding.scenarios[:, None]
            places = (scenarios - scenarios[0]) * len(own) + np.searchsorted(own, spans.shared[ids])
            ids, count = scenarios * len(spans.shared) + ids, len(self._problem.scenarios) * len(spans.shared)
            return once.followed_by(Shared(places.ravel(), ids.ravel(), count), start)

        cuts, plan, coupling = self._cuts, np.arange(len(self._plan)), holding.coupling_rows
        shared = np.flatnonzero(np.isin(coupling, cuts.coupling_rows.shared) | (cuts.groups > 1))
        of_coupling_rows = Shared(plan_rows + shared, coupling[shared], len(self._problem.coupling_rows))
        return Sharing(
            with_each_scenario(Shared(plan, plan, len(plan)), len(plan), holding.columns, cuts.columns),
            with_each_scenario(of_coupling_rows, plan_rows + len(coupling), holding.rows, cuts.rows),
        )


class _Matrix(NamedTuple):
    """A sparse matrix, stored by rows."""

    start: Places
    column: Places
    entry: Floats


def _by_rows(matrix: csr_array) -> _Matrix:
    return _Matrix(as_places(matrix.indptr), as_places(matrix.indices), matrix.data.astype(float, copy=False))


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
    """Copy the entries of these rows that belong to this stretch, and return their count."""
    count = 0
    for i in range(len(rows)):
        also = _SHARED if first[rows[i]] == stretch else stretch
        for k in range(matrix.start[rows[i]], matrix.start[rows[i] + 1]):
            if stretch_of[matrix.column[k]] == stretch or stretch_of[matrix.column[k]] == also:
                own.column[count], own.entry[count] = column_at[matrix.column[k]], matrix.entry[k]
                count += 1
        own.start[i + 1] = count
    return count
