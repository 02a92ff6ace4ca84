"""Cut the core into two stages, and find where its random numbers go."""

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.kinds.smps.core import Core, Place, PlaceKind
from benders_nz.kinds.smps.factors import Discrete, RandomFactor
from benders_nz.kinds.smps.stages import Stages
from benders_nz.problem.arrays import Bools, Columns, Floats, Ints, Part, Problem, Rows, Scenarios, no_rows


class StageSplit:
    """`problem` has the uncertain entries' places, but no scenarios yet.

    A realisation is a row with a number for each place of each factor, in order. `entries` turns it into a scenario.
    """

    def __init__(self, core: Core, stages: Stages, factors: list[RandomFactor]) -> None:
        self._core, self._stages = core, stages
        self._sign = -1.0 if core.maximise else 1.0
        self._senses = np.array(core.senses)
        self._numbers = dict(core.numbers)
        self._random: dict[Place, int] = {}
        """Where each place that is random in the second stage stands in a realisation."""
        self._extremes: list[Floats] = [np.zeros((2, 0))]
        for factor in factors:
            self._absorb(factor)

        self._rhs, self._ranges = self._by_row(PlaceKind.RHS, 0.0), self._by_row(PlaceKind.RANGE, np.nan)
        self._late_rows = stages.late_rows & (self._senses != "N")
        self._row_number = np.cumsum(self._late_rows) - 1
        late = stages.late_columns
        self._column_number = np.where(late, np.cumsum(late), np.cumsum(~late)) - 1
        self.problem = self._problem(self._locate())

    def entries(self, realisations: Floats) -> Floats:
        sides = self._sides(realisations)
        return np.hstack([realisations[:, self._direct] * self._direct_sign, sides[:, self._random_sides]])

    def sometimes_infinite(self) -> Bools:
        """The entries that are bounds in only some scenarios."""
        least, most = np.isinf(self.entries(np.hstack(self._extremes)))
        return least | most

    def _absorb(self, factor: RandomFactor) -> None:
        """The objective is linear, so a random constant or first-stage cost is as good as its mean."""
        core, stages, offset = self._core, self._stages, sum(pair.shape[1] for pair in self._extremes)
        mean = factor.mean()
        table = factor.table if isinstance(factor, Discrete) else np.array([mean, np.nextafter(mean, np.inf)])
        least, most = table.min(axis=0), table.max(axis=0)
        self._extremes.append(np.array([least, most]))
        for number, (place, line) in enumerate(factor.places.items()):
            is_certain = least[number] == most[number]
            self._numbers[place] = least[number] if is_certain else mean[number]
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

    def _by_row(self, kind: PlaceKind, default: float) -> Floats:
        return np.array([self._numbers.get(Place(kind, row), default) for row in range(len(self._senses))])

    def _by_column(self, kind: PlaceKind, default: float, row: int = -1) -> Floats:
        return np.array([self._numbers.get(Place(kind, row, j), default) for j in range(len(self._core.columns))])

    def _locate(self) -> Ints:
        """The entries' parts, rows and columns: first those that copy a number, and then the sides of rows."""
        direct = {place: at for place, at in self._random.items() if place.column >= 0}
        spots = [self._spot(place) for place in direct]
        self._direct = np.array(list(direct.values()), dtype=np.int64)
        self._direct_sign = np.array([self._sign if spot[0] is Part.COST else 1.0 for spot in spots])

        rows = self._moving_rows = np.unique([place.row for place in self._random if place.column < 0]).astype(np.int64)
        self._rhs_at, self._range_at = (
            np.array([self._random.get(Place(kind, row), -1) for row in rows], dtype=np.int64)
            for kind in (PlaceKind.RHS, PlaceKind.RANGE)
        )
        self._random_sides = np.isfinite(self._sides(np.hstack(self._extremes))).any(axis=0)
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
        """The lower and then the upper sides of the rows whose right-hand side or range is random."""
        rows = self._moving_rows
        rhs = np.where(self._rhs_at >= 0, realisations[:, self._rhs_at], self._rhs[rows])
        ranges = np.where(self._range_at >= 0, realisations[:, self._range_at], self._ranges[rows])
        return np.hstack(_row_bounds(self._senses[rows], rhs, ranges))

    def _problem(self, spots: Ints) -> Problem:
        core, late = self._core, self._stages.late_columns
        terms = {place: number for place, number in self._numbers.items() if place.kind is PlaceKind.COEFFICIENT}
        where = np.array([place[1:] for place in terms], dtype=np.int64).reshape(-1, 2).T
        matrix = csr_array((list(terms.values()), tuple(where)), shape=(len(core.rows), len(core.columns)), dtype=float)
        matrix.eliminate_zeros()
        early_rows = ~self._stages.late_rows & (self._senses != "N")
        plan_rows, recourse_rows = self._rows(matrix, early_rows), self._rows(matrix, self._late_rows)
        plan, recourse = self._columns(~late), self._columns(late)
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
            Scenarios((), np.zeros(0), spots[0], spots[1], spots[2], lambda _: np.zeros((0, spots.shape[1]))),
            constant=float(0.0 - self._sign * self._rhs[core.objective]),
            maximise=core.maximise,
        )

    def _columns(self, chosen: Bools) -> Columns:
        core = self._core
        return Columns(
            [name for name, column in core.columns.items() if chosen[column]],
            self._sign * self._by_column(PlaceKind.COEFFICIENT, 0.0, core.objective)[chosen],
            self._by_column(PlaceKind.LOWER, 0.0)[chosen],
            self._by_column(PlaceKind.UPPER, np.inf)[chosen],
            np.isin(np.flatnonzero(chosen), list(core.integers)),
        )

    def _rows(self, matrix: csr_array, chosen: Bools) -> Rows:
        late = self._stages.late_columns
        lower, upper = _row_bounds(self._senses[chosen], self._rhs[chosen], self._ranges[chosen])
        names = [name for name, row in self._core.rows.items() if chosen[row]]
        return Rows(names, lower, upper, matrix[chosen][:, ~late], matrix[chosen][:, late])


def _row_bounds(senses: np.ndarray, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """A range, which is NaN where there is none, reaches away from the right-hand side: on an E row, by its sign."""
    reach = np.where(np.isnan(ranges), np.where(senses == "E", 0.0, np.inf), np.abs(ranges))
    reach = np.where(np.isinf(rhs), 0.0, reach)
    downward = (senses == "L") | ((senses == "E") & (ranges < 0))
    lower, upper = np.where(downward, rhs - reach, rhs), np.where(downward, rhs, rhs + reach)
    return np.where(np.isinf(rhs), -np.inf, lower), np.where(np.isinf(rhs), np.inf, upper)
