"""A two-stage stochastic program:

    minimise    c·v + constant + Σ_s p_s q_s·y_s
    subject to  A v                       within its bounds   (first stage)
                T_s v + W_s y_s           within its bounds   (each scenario s)
                F v + Σ_s p_s G_s y_s     within its bounds   (coupling rows)

The second stage is stored once. A scenario is a row of numbers that replace some of its entries. A source may bundle
scenarios that share decisions, as a study does those of one weather year. The solver treats a bundle as one scenario.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benders_nz.starting import import_without
from benders_nz.tolerances import INFINITY

# SciPy asks NumPy for every name that it has, and so would load these too.
import_without("scipy.sparse", "numpy.f2py", "numpy.testing", "numpy.polynomial")
from scipy.sparse import csr_array, hstack, vstack  # noqa: E402

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class LazyNames(Sequence[str]):
    """A list of names that builds each one on demand, since building them all is slow and few are read."""

    def __init__(self, count: int, spell: Callable[[int], str]) -> None:
        self._numbers, self._spell = range(count), spell

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return [self._spell(number) for number in chosen] if isinstance(chosen, range) else self._spell(chosen)


def joined_names(*parts: Sequence[str]) -> Sequence[str]:
    starts = [0, *accumulate(map(len, parts))]
    return LazyNames(starts[-1], lambda j: parts[part := bisect_right(starts, j) - 1][j - starts[part]])


def _names_at(names: Sequence[str], chosen: Ints | Bools) -> Sequence[str]:
    places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return LazyNames(len(places), lambda place: names[places[place]])


@dataclass(frozen=True, eq=False)
class Columns:
    names: Sequence[str]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def __len__(self) -> int:
        return len(self.cost)

    def __add__(self, other: "Columns") -> "Columns":
        return Columns.joined([self, other])

    @staticmethod
    def joined(parts: Sequence["Columns"]) -> "Columns":
        arrays = zip(*((part.cost, part.lower, part.upper, part.integer) for part in parts), strict=True)
        return Columns(joined_names(*(part.names for part in parts)), *map(np.concatenate, arrays))

    def with_whole_bounds(self) -> "Columns":
        """The integers' bounds rounded inwards, past any round-off."""
        lower = np.where(self.integer, np.ceil(np.round(self.lower, 9)), self.lower)
        upper = np.where(self.integer, np.floor(np.round(self.upper, 9)), self.upper)
        return replace(self, lower=lower, upper=upper)

    def take(self, chosen: Ints | Bools) -> "Columns":
        names = _names_at(self.names, chosen)
        return Columns(names, self.cost[chosen], self.lower[chosen], self.upper[chosen], self.integer[chosen])


@dataclass(frozen=True, eq=False)
class Repeats:
    """The rows of a `family` state one rule, each at another `step`. Any other row has −1 for both.

    This is only a hint about which rows to add up for a relaxation. No bound depends on it.
    """

    family: Ints
    step: Ints

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Repeats | None":
        """For these rows, one part after another. No two parts share a family or a step."""

        def apart(name: str) -> Ints:
            numbers = [getattr(rows.repeats, name) if rows.repeats else np.full(len(rows), -1) for rows in parts]
            starts = np.cumsum([0, *(own.max(initial=-1) + 1 for own in numbers[:-1])])
            return np.concatenate([np.where(own < 0, -1, own + at) for own, at in zip(numbers, starts, strict=True)])

        return Repeats(apart("family"), apart("step")) if any(rows.repeats for rows in parts) else None

    def take(self, chosen: Ints | Bools) -> "Repeats":
        return Repeats(self.family[chosen], self.step[chosen])


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ on_plan · v + on_recourse · y ≤ upper. A missing side is ±inf."""

    names: Sequence[str]
    lower: Floats
    upper: Floats
    on_plan: csr_array
    on_recourse: csr_array
    repeats: Repeats | None = None

    def __len__(self) -> int:
        return len(self.lower)

    def __add__(self, other: "Rows") -> "Rows":
        return Rows.stacked([self, other])

    @staticmethod
    def stacked(parts: Sequence["Rows"], stack: Callable[..., csr_array] = vstack) -> "Rows":
        """With `block_diag` to `stack` them, each part keeps its own second-stage columns."""
        names, lower, upper, on_plan, on_recourse, _ = zip(*(vars(rows).values() for rows in parts), strict=True)
        matrices = vstack(on_plan, format="csr"), stack(on_recourse, format="csr")
        return Rows(joined_names(*names), np.hstack(lower), np.hstack(upper), *matrices, Repeats.joined(parts))

    def widened(self, count: int, entries: csr_array | None = None) -> "Rows":
        """These rows with `count` more second-stage columns, in which they have these entries, or none."""
        entries = csr_array((len(self), count)) if entries is None else entries
        return replace(self, on_recourse=hstack([self.on_recourse, entries], format="csr"))

    def take(self, chosen: Ints | Bools) -> "Rows":
        sides, matrices = (self.lower[chosen], self.upper[chosen]), (self.on_plan[chosen], self.on_recourse[chosen])
        return Rows(_names_at(self.names, chosen), *sides, *matrices, self.repeats and self.repeats.take(chosen))


class Part(IntEnum):
    """Where in the second stage an uncertain entry lies."""

    COST = 0
    LOWER = 1
    UPPER = 2
    ROW_LOWER = 3
    ROW_UPPER = 4
    TECHNOLOGY = 5
    """An entry of T, whose column is one of the plan's."""
    RECOURSE = 6
    """An entry of W."""
    COUPLING = 7
    """An entry of G, whose row is a coupling row."""


ON_A_ROW = (Part.ROW_LOWER, Part.ROW_UPPER, Part.TECHNOLOGY, Part.RECOURSE)
ON_A_COLUMN = (Part.COST, Part.LOWER, Part.UPPER, Part.RECOURSE, Part.COUPLING)
"""The parts whose row index, or whose column index, refers to the second stage."""
# For each group of a problem's columns or rows: which index of an entry can point into it, and in which parts.
_INDEXED = {
    "plan": ("column", (Part.TECHNOLOGY,)),
    "recourse": ("column", ON_A_COLUMN),
    "recourse_rows": ("row", ON_A_ROW),
    "coupling_rows": ("row", (Part.COUPLING,)),
}


@dataclass(frozen=True, eq=False)
class Strata:
    """Independent parts of the second stage, such as a tree's nodes, that each have their own probabilities."""

    of_column: Ints
    of_row: Ints
    probability: Floats
    """A row for each stratum. A probability of 0 marks padding: a scenario that only repeats another."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Entry j lies at (part[j], row[j], column[j]), each place at most once; an index that a part lacks is 0.

    A matrix entry need not be stored in the matrix. A bound is finite in every scenario or in none.
    """

    names: Sequence[str]
    probability: Floats
    """These are positive, and are used as they are even if their sum is not 1."""
    part: Ints
    row: Ints
    column: Ints
    values: Callable[[Ints], Floats]
    """Gives a row of entries for each scenario number, so that a rank can compute only its own."""
    strata: Strata | None = None
    """If there are strata, their probabilities replace `probability`."""

    def __len__(self) -> int:
        return len(self.probability)

    def of_columns(self, columns: Ints) -> Floats:
        """The probability by which each of these columns counts, with a row for each scenario."""
        return self._probability_of(columns, "of_column")

    def of_rows(self, rows: Ints) -> Floats:
        return self._probability_of(rows, "of_row")

    def per_probability(self, duals: Floats, rows: Ints) -> Floats:
        """Divide the duals that these rows have in the extensive form by their scenarios' probabilities."""
        return duals / np.where((probability := self.of_rows(rows)) > 0, probability, np.inf)

    def _probability_of(self, places: Ints, stratum: str) -> Floats:
        if self.strata is None:
            return np.broadcast_to(self.probability[:, None], (len(self), len(places)))
        return self.strata.probability[getattr(self.strata, stratum)[places]].T

    def take(self, some: Ints, divisor: float = 1.0) -> "Scenarios":
        """Only these scenarios, with their probabilities divided by `divisor`."""
        strata = self.strata and replace(self.strata, probability=self.strata.probability[:, some] / divisor)
        own = replace(self, names=_names_at(self.names, some), probability=self.probability[some] / divisor)
        return replace(own, values=lambda numbers: self.values(some[numbers]), strata=strata)

    def only(self, entries: Ints | Bools) -> "Scenarios":
        """The same scenarios, with only these of their entries."""
        own = replace(self, part=self.part[entries], row=self.row[entries], column=self.column[entries])
        return replace(own, values=lambda numbers: self.values(numbers)[:, entries])

    def renumbered(self, **new_numbers: Callable[[Ints], Ints]) -> "Scenarios":
        """For a problem whose columns or rows have moved. Each keyword is a field of `Problem`, such as `recourse`."""
        moved = replace(self, row=self.row.copy(), column=self.column.copy())
        for name, new_number in new_numbers.items():
            index, chosen = getattr(moved, _INDEXED[name][0]), np.isin(self.part, _INDEXED[name][1])
            index[chosen] = new_number(index[chosen])
        return moved

    def places(self, part: Part, matrix: csr_array) -> tuple[Ints, Ints]:
        """The rows and the columns of the matrix's entries, followed by those that the scenarios set in that part."""
        stored, chosen = matrix.tocoo(), self.part == part
        return np.r_[stored.row, self.row[chosen]], np.r_[stored.col, self.column[chosen]]

    def without(self, part: Part, matrix: csr_array) -> csr_array:
        """The matrix of this part, without the entries that the scenarios set."""
        chosen = self.part == part
        if not chosen.any():
            return matrix
        mask = csr_array((np.ones(chosen.sum()), (self.row[chosen], self.column[chosen])), shape=matrix.shape)
        return csr_array(matrix - matrix.multiply(mask))


@dataclass(frozen=True, eq=False)
class Rounding:
    """The rounding targets of the plan's columns: values that mean "none", "all" or "no change".

    A column that misses a target by less than its `reach` is better rounded to it. A column may have several targets,
    whose reaches do not overlap.
    """

    column: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    value: Floats = field(default_factory=lambda: np.zeros(0))
    reach: Floats = field(default_factory=lambda: np.zeros(0))

    def near(self, plan: Floats, lower: Floats, upper: Floats) -> Floats:
        """For each column, the rounding target within its reach and its bounds, or else NaN."""
        allowed = (lower[self.column] <= self.value) & (self.value <= upper[self.column])
        chosen = allowed & (np.abs(plan[self.column] - self.value) < self.reach)
        target = np.full(len(plan), np.nan)
        target[self.column[chosen]] = self.value[chosen]
        return target


@dataclass(frozen=True, eq=False)
class Problem:
    plan: Columns
    plan_rows: Rows
    """The first stage's rows, whose `on_recourse` has no entries."""
    recourse: Columns
    recourse_rows: Rows
    coupling_rows: Rows
    scenarios: Scenarios
    constant: float = 0.0
    maximise: bool = False
    """Whether the source maximised. The costs here are then already negated, and only reports turn them back."""
    priced_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The recourse rows whose duals the solution reports."""
    rounding: Rounding = field(default_factory=Rounding)
    soft_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """A hint that names the recourse rows, such as demands, whose lower bounds a small plan cannot meet."""
    has_mean_plan: bool = False
    """Whether the scenarios gave the plan different costs or bounds, of which only the mean or the tightest is here."""
    is_softened: bool = False
    """Whether the soft rows have shortfall columns, which the last coupling row holds to zero."""
    horizon: float = np.inf
    """Any values up to this size are sure to meet the far bounds that were left out."""

    @property
    def sign(self) -> float:
        """Turns an objective, which is always minimised, back into the user's own sense."""
        return -1.0 if self.maximise else 1.0

    @property
    def is_priced(self) -> Bools:
        """Marks the `priced_rows` among the recourse rows."""
        mask = np.zeros(len(self.recourse_rows), bool)
        mask[self.priced_rows] = True
        return mask

    def extensive_size(self) -> dict[str, int]:
        count = len(self.scenarios)
        return {
            "variables": len(self.plan) + count * len(self.recourse),
            "integer_variables": int(self.plan.integer.sum() + count * self.recourse.integer.sum()),
            "constraints": len(self.plan_rows) + len(self.coupling_rows) + count * len(self.recourse_rows),
        }

    def with_slacks(self, names: Sequence[str], entries: csr_array | None = None) -> "Problem":
        """With new second-stage columns that are non-negative and cost nothing. `entries` are in the recourse rows."""
        count, nothing = len(names), np.zeros(len(names))
        return replace(
            self,
            plan_rows=self.plan_rows.widened(count),
            recourse=self.recourse + Columns(names, nothing, nothing, nothing + np.inf, nothing.astype(bool)),
            recourse_rows=self.recourse_rows.widened(count, entries),
            coupling_rows=self.coupling_rows.widened(count),
        )


def with_infinities(bounds: Floats) -> Floats:
    """A bound as large as HiGHS's infinity is no bound."""
    return np.where(np.abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)


def no_rows(plan_columns: int, recourse_columns: int) -> Rows:
    return Rows((), np.zeros(0), np.zeros(0), csr_array((0, plan_columns)), csr_array((0, recourse_columns)))


def one_scenario(name: str) -> Scenarios:
    """A single scenario of probability 1, with no uncertain entries."""
    nowhere = np.zeros(0, dtype=np.int64)
    return Scenarios((name,), np.ones(1), nowhere, nowhere, nowhere, lambda numbers: np.zeros((len(numbers), 0)))
