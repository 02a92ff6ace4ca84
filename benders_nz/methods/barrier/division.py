"""A problem in pieces, each a problem of its own, and the joining of their answers. Only the first rank has this."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.sharing import Shared, Sharing
from benders_nz.methods.barrier.stretches import Cuts, Spans, choose_cuts
from benders_nz.methods.solution import Operation, Solution
from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import (
    ON_A_COLUMN,
    ON_A_ROW,
    Bools,
    Columns,
    Ints,
    LazyNames,
    Part,
    Problem,
    Repeats,
    Rows,
    Scenarios,
    Strata,
)


class Piece(NamedTuple):
    """It has the whole plan, and no names. The first piece has the plan's rows."""

    problem: Problem
    shared: Sequence[tuple[Ints, Ints, int]] = ()
    """For the columns and then the rows of its extensive form: the places, the ids and the count of a `Shared`."""

    def sharing(self, comm: Communicator) -> Sharing:
        return Sharing(*([Shared.of(comm, *each) for each in self.shared] or [Shared(comm)] * 2))


class _Place(NamedTuple):
    """What a piece holds of the problem."""

    stretch: int
    scenarios: Ints
    columns: Ints
    rows: Ints
    coupling_rows: Ints

    @property
    def is_first(self) -> bool:
        return self.stretch == self.scenarios[0] == 0


class Division:
    """Into so many pieces at most. They are in order of their scenarios and then their stretches, so that neighbours in
    time are neighbours here. A lone piece is the problem itself."""

    def __init__(self, problem: Problem, most_pieces: int) -> None:
        self._problem, self._places = problem, list[_Place]()
        if most_pieces > 1 and (cuts := choose_cuts(problem, most_pieces)).groups * cuts.stretches > 1:
            self._cuts: Cuts = cuts
            members = list(zip(*(spans.members(cuts.stretches) for spans in cuts[2:]), strict=True))
            groups = np.array_split(np.arange(len(problem.scenarios)), cuts.groups)
            self._places = [_Place(stretch, group, *own) for group in groups for stretch, own in enumerate(members)]

    def __len__(self) -> int:
        return len(self._places) or 1

    def pieces(self) -> list[Piece]:
        return (
            list(map(_Cutter(self._problem, self._cuts).piece, self._places))
            if self._places
            else [Piece(self._problem)]
        )

    def numbers(self, piece: int) -> Ints:
        """Of a piece's columns and then its rows, among the columns and then the rows of the whole extensive form."""
        problem, size = self._problem, self._problem.extensive_size()
        if not self._places:
            return np.arange(size["variables"] + size["constraints"])
        place, plan, plan_rows = self._places[piece], len(problem.plan), len(problem.plan_rows)
        columns = plan + place.scenarios[:, None] * len(problem.recourse) + place.columns
        rows = len(problem.coupling_rows) + place.scenarios[:, None] * len(problem.recourse_rows) + place.rows
        rows = np.r_[: plan_rows * place.is_first, plan_rows + place.coupling_rows, plan_rows + rows.ravel()]
        return np.r_[:plan, columns.ravel(), size["variables"] + rows]

    def joined(self, solutions: Sequence[Solution]) -> Solution:
        problem, first = self._problem, solutions[0]
        if not self._places or first.operation is None:
            return first
        values, duals = (np.zeros((len(problem.scenarios), len(x))) for x in (problem.recourse, problem.recourse_rows))
        coupling_duals = np.zeros(len(problem.coupling_rows))
        for place, solution in zip(self._places, solutions, strict=True):
            assert solution.operation is not None
            scenarios = slice(place.scenarios[0], place.scenarios[-1] + 1)
            values[scenarios, place.columns] = solution.operation.values
            if solution.operation.duals is not None:
                duals[scenarios, place.rows] = solution.operation.duals
                coupling_duals[place.coupling_rows] = solution.coupling_duals
        if first.operation.duals is None:
            return replace(first, operation=Operation(values, None))
        return replace(first, operation=Operation(values, duals[:, problem.priced_rows]), coupling_duals=coupling_duals)


class _Cutter:
    """Each entry goes to one piece: that of its column, or if that is shared, the first of its row."""

    def __init__(self, problem: Problem, cuts: Cuts) -> None:
        self._problem, self._cuts = problem, cuts
        self._column_ids, self._row_ids = (
            np.flatnonzero(spans.first < spans.last) for spans in (cuts.columns, cuts.rows)
        )
        self._stretch_of = np.where(cuts.columns.first < cuts.columns.last, -1, cuts.columns.first)
        self._column_at = np.zeros(len(problem.recourse), np.int32)
        """Where each is in the piece that is being cut."""

    def piece(self, place: _Place) -> Piece:
        problem, cuts, columns = self._problem, self._cuts, place.columns
        self._column_at[columns] = np.arange(len(columns))
        plan_rows = np.arange(len(problem.plan_rows) * place.is_first)
        own = Problem(
            plan=_columns(problem.plan, np.arange(len(problem.plan))),
            plan_rows=self._rows(problem.plan_rows, plan_rows, np.ones(len(plan_rows), bool), place),
            recourse=_columns(problem.recourse, columns),
            recourse_rows=self._rows(
                problem.recourse_rows, place.rows, cuts.rows.first[place.rows] == place.stretch, place
            ),
            coupling_rows=self._coupling_rows(place),
            scenarios=self._scenarios(place),
            constant=problem.constant,
            priced_rows=np.arange(len(place.rows)),
        )
        return Piece(own, self._shared(place, len(plan_rows)))

    def _takes(self, stretch: int, column: Ints, leads_the_row: Bools) -> Bools:
        own = self._stretch_of[column]
        return (own == stretch) | ((own < 0) & leads_the_row)

    def _rows(self, rows: Rows, chosen: Ints, leads: Bools, place: _Place) -> Rows:
        """It `leads` the rows of which it is the first stretch."""
        on_plan, own = rows.on_plan[chosen], rows.on_recourse[chosen]
        on_plan.data *= np.repeat(leads, np.diff(on_plan.indptr))
        own.data *= self._takes(place.stretch, own.indices, np.repeat(leads, np.diff(own.indptr)))
        on_plan.eliminate_zeros()
        own.eliminate_zeros()
        own = csr_array(
            (own.data, self._column_at[own.indices], own.indptr.astype(np.int32)), (len(chosen), len(place.columns))
        )
        repeats = rows.repeats and Repeats(rows.repeats.family[chosen], rows.repeats.step[chosen])
        return Rows(_no_names(chosen), rows.lower[chosen], rows.upper[chosen], on_plan, own, repeats)

    def _coupling_rows(self, place: _Place) -> Rows:
        """Every group of scenarios adds to them, but only the first has the plan's entries."""
        chosen = place.coupling_rows
        rows = self._rows(
            self._problem.coupling_rows, chosen, self._cuts.coupling_rows.first[chosen] == place.stretch, place
        )
        return rows if place.scenarios[0] == 0 else replace(rows, on_plan=csr_array(rows.on_plan.shape))

    def _scenarios(self, place: _Place) -> Scenarios:
        scenarios, cuts, stretch = self._problem.scenarios, self._cuts, place.stretch
        part, row, column = scenarios.part, scenarios.row.copy(), scenarios.column.copy()
        held, leads = np.ones(len(part), bool), np.zeros(len(part), bool)
        for parts, spans, own in (
            (ON_A_ROW, cuts.rows, place.rows),
            (Part.COUPLING, cuts.coupling_rows, place.coupling_rows),
        ):
            chosen = np.isin(part, parts)
            held[chosen], leads[chosen] = spans.hold(stretch, row[chosen]), spans.first[row[chosen]] == stretch
            row[chosen] = _places_in(own, row[chosen])
        held &= leads | (part != Part.TECHNOLOGY)
        chosen = np.isin(part, ON_A_COLUMN)
        held[chosen] &= self._takes(stretch, column[chosen], (leads | (part < Part.RECOURSE))[chosen])
        column[chosen] = self._column_at[column[chosen]]

        strata, some = scenarios.strata, place.scenarios
        strata = strata and Strata(
            strata.of_column[place.columns], strata.of_row[place.rows], strata.probability[:, some]
        )
        table = scenarios.values(some)[:, held]
        return Scenarios(
            _no_names(some), scenarios.probability[some], part[held], row[held], column[held], table.__getitem__, strata
        )

    def _shared(self, place: _Place, plan_rows: int) -> list[tuple[Ints, Ints, int]]:
        problem, (first, last) = self._problem, self._cuts.coupling_rows
        plan, coupling = np.arange(len(problem.plan)), place.coupling_rows
        wide = np.flatnonzero((first[coupling] < last[coupling]) | (self._cuts.groups > 1))

        def with_each_scenario(
            once: tuple[Ints, Ints, int], start: int, own: Ints, spans: Spans, ids: Ints
        ) -> tuple[Ints, Ints, int]:
            places, ids_once, count = once
            at, scenarios = np.flatnonzero(spans.first[own] < spans.last[own]), place.scenarios[:, None]
            return (
                np.r_[places, (start + (scenarios - scenarios[0]) * len(own) + at).ravel()],
                np.r_[ids_once, (count + scenarios * len(ids) + np.searchsorted(ids, own[at])).ravel()],
                count + len(problem.scenarios) * len(ids),
            )

        return [
            with_each_scenario((plan, plan, len(plan)), len(plan), place.columns, self._cuts.columns, self._column_ids),
            with_each_scenario(
                (plan_rows + wide, coupling[wide], len(first)),
                plan_rows + len(coupling),
                place.rows,
                self._cuts.rows,
                self._row_ids,
            ),
        ]


def _places_in(members: Ints, chosen: Ints) -> Ints:
    """It means nothing for any that is not among them."""
    order = np.argsort(members, kind="stable")
    return np.append(order, 0)[np.searchsorted(members, chosen, sorter=order)]


def _columns(columns: Columns, chosen: Ints) -> Columns:
    return replace(columns.take(chosen), names=_no_names(chosen))


def _no_names(chosen: Ints) -> Sequence[str]:
    return LazyNames(len(chosen), str)
