"""Split the core file's program into two stages, and find where each random number goes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.kinds.smps.core import Core, Place, PlaceKind
from benders_nz.kinds.smps.factors import Discrete, RandomFactor
from benders_nz.kinds.smps.stages import Stages
from benders_nz.problem.arrays import Columns, Floats, Ints, Part, Problem, Rows, Scenarios, no_rows, one_scenario
from benders_nz.problem.open_bounds import close_open_bounds


class StageSplit:
    """Makes a problem from realisations. Each is one draw of all the factors: a number for each place that they set."""

    def __init__(self, core: Core, stages: Stages, factors: list[RandomFactor]) -> None:
        self._core, self._stages = core, stages
        self._sign = -1.0 if core.maximise else 1.0
        self._senses = np.array(core.senses)
        self._random: dict[Place, int] = {}
        """For each random place in the second stage, its position in a realisation."""
        self._extremes = np.zeros((2, 0))
        """Two realisations: the least of each number, and the most."""
        for factor in factors:
            self._add(factor)

        self._rhs, self._ranges = (
            np.array([core.numbers.get(Place(kind, row), default) for row in range(len(core.rows))])
            for kind, default in ((PlaceKind.RHS, 0.0), (PlaceKind.RANGE, np.nan))
        )
        self._late_rows = stages.late_rows & (self._senses != "N")
        self._row_number = np.cumsum(self._late_rows) - 1
        late = stages.late_columns
        self._column_number = np.where(late, np.cumsum(late), np.cumsum(~late)) - 1
        self._spots, self._certain = self._locate(), self._certain_part()

    def problem(self, names: Sequence[str], probability: Floats, realise: Callable[[Ints], list[Floats]]) -> Problem:
        """`realise` gives each factor's numbers, with a row for each of the scenarios that it is asked for."""

        def values(scenarios: Ints) -> Floats:
            return self._entries(np.hstack([np.zeros((len(scenarios), 0)), *realise(np.asarray(scenarios))]))

        part, row, column = self._spots
        problem = replace(self._certain, scenarios=Scenarios(names, probability, part, row, column, values))
        least, most = np.isinf(self._entries(self._extremes))
        return close_open_bounds(problem, least | most)

    def _entries(self, realisations: Floats) -> Floats:
        sides = self._sides(realisations)
        return np.hstack([realisations[:, self._direct] * self._direct_sign, sides[:, self._random_sides]])

    def _add(self, factor: RandomFactor) -> None:
        """Write each random number's mean into the core. For a constant or a first-stage cost, that is exact."""
        core, stages, offset = self._core, self._stages, self._extremes.shape[1]
        mean = factor.mean()
        table = factor.table if isinstance(factor, Discrete) else np.array([mean, np.nextafter(mean, np.inf)])
        least, most = table.min(axis=0), table.max(axis=0)
        self._extremes = np.hstack([self._extremes, [least, most]])
        for number, (place, line) in enumerate(factor.places.items()):
            is_certain = least[number] == most[number]
            core.numbers[place] = least[number] if is_certain else mean[number]
            by_column = place.row < 0 or place.row == core.objective
            if is_certain or (core.senses[place.row] == "N" and not by_column):
                continue
            if place.column >= 0 and stages.late_columns[place.column] if by_column else stages.late_rows[place.row]:
                self._random[place] = offset + number
            elif place.row != core.objective:
                raise line.error(
                    f"{core.describe(place)} is random, but belongs to the first stage, which must be certain. "
                    f"Check the periods in {stages.path.name}, or state it in a second-stage row."
                )

    def _locate(self) -> Ints:
        """Find each entry's part, row and column. Those that copy a drawn number come first, and then row bounds."""
        direct = {place: at for place, at in self._random.items() if place.column >= 0}
        spots = [self._spot(place) for place in direct]
        self._direct = np.array(list(direct.values()), dtype=np.int64)
        self._direct_sign = np.array([self._sign if spot[0] is Part.COST else 1.0 for spot in spots])

        rows = self._moving_rows = np.unique([place.row for place in self._random if place.column < 0]).astype(np.int64)
        self._rhs_at, self._range_at = (
            np.array([self._random.get(Place(kind, row), -1) for row in rows], dtype=np.int64)
            for kind in (PlaceKind.RHS, PlaceKind.RANGE)
        )
        self._random_sides = np.isfinite(self._sides(self._extremes)).any(axis=0)
        self._random_sides |= np.tile(self._range_at >= 0, 2)
        sides = [(part, self._row_number[row], 0) for part in (Part.ROW_LOWER, Part.ROW_UPPER) for row in rows]
        spots += [side for side, is_random in zip(sides, self._random_sides, strict=True) if is_random]
        return np.array(spots, dtype=np.int64).reshape(-1, 3).T

    def _spot(self, place: Place) -> tuple[Part, int, int]:
        column = self._column_number[place.column]
        if place.kind is not PlaceKind.COEFFICIENT:
            return Part.LOWER if place.kind is PlaceKind.LOWER else Part.UPPER, 0, column
        if place.row == self._core.objective:
            return Part.COST, 0, column
        part = Part.RECOURSE if self._stages.late_columns[place.column] else Part.TECHNOLOGY
        return part, self._row_number[place.row], column

    def _sides(self, realisations: Floats) -> Floats:
        """The lower and then the upper bounds of the rows whose right-hand side or range is random."""
        rows = self._moving_rows
        rhs = np.where(self._rhs_at >= 0, realisations[:, self._rhs_at], self._rhs[rows])
        ranges = np.where(self._range_at >= 0, realisations[:, self._range_at], self._ranges[rows])
        return np.hstack(_row_bounds(self._senses[rows], rhs, ranges))

    def _certain_part(self) -> Problem:
        core, late = self._core, self._stages.late_columns
        terms = {place: number for place, number in core.numbers.items() if place.kind is PlaceKind.COEFFICIENT}
        where = np.array([place[1:] for place in terms], dtype=np.int64).reshape(-1, 2).T
        matrix = csr_array((list(terms.values()), tuple(where)), shape=(len(core.rows), len(core.columns)), dtype=float)
        matrix.eliminate_zeros()
        cost, lower, upper = (
            np.array([core[Place(kind, row, column)] for column in range(len(late))])
            for kind, row in ((PlaceKind.COEFFICIENT, core.objective), (PlaceKind.LOWER, -1), (PlaceKind.UPPER, -1))
        )
        integer = np.isin(np.arange(len(late)), list(core.integers))
        columns = Columns(list(core.columns), self._sign * cost, lower, upper, integer)
        sides = _row_bounds(self._senses, self._rhs, self._ranges)
        rows = Rows(list(core.rows), *sides, matrix[:, ~late], matrix[:, late])
        plan, recourse = columns.take(~late), columns.take(late)
        plan_rows, recourse_rows = rows.take(~self._late_rows & (self._senses != "N")), rows.take(self._late_rows)
        if plan_rows.on_recourse.nnz:
            row, column = (index[0] for index in plan_rows.on_recourse.nonzero())
            raise InputError(
                f"{self._stages.path} puts row {plan_rows.names[row]} in the first stage, but its column "
                f"{recourse.names[column]} in the second. Move the row to the second stage, or the column to the first."
            )
        return Problem(
            plan,
            plan_rows,
            recourse,
            recourse_rows,
            no_rows(len(plan), len(recourse)),
            one_scenario("the core"),
            constant=float(0.0 - self._sign * self._rhs[core.objective]),
            maximise=core.maximise,
        )


def _row_bounds(senses: np.ndarray, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """A range (NaN if none) puts a second bound that far from the right-hand side. On an E row, its sign says where."""
    reach = np.where(np.isnan(ranges), np.where(senses == "E", 0.0, np.inf), np.abs(ranges))
    reach = np.where(np.isinf(rhs), 0.0, reach)
    downward = (senses == "L") | ((senses == "E") & (ranges < 0))
    lower, upper = np.where(downward, rhs - reach, rhs), np.where(downward, rhs, rhs + reach)
    return np.where(np.isinf(rhs), -np.inf, lower), np.where(np.isinf(rhs), np.inf, upper)
