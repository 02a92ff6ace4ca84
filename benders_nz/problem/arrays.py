"""A two-stage stochastic program:

    minimise    c·v + constant + Σ_s p_s q_s·y_s
    subject to  A v                       within its bounds   (first stage)
                T_s v + W_s y_s           within its bounds   (each scenario s)
                F v + Σ_s p_s G_s y_s     within its bounds   (coupling rows)

The second stage is stored once. A scenario is a row of numbers that replace some of its entries.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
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
    """Names are slow to spell out, and few are ever asked for."""

    def __init__(self, count: int, spell: Callable[[int], str]) -> None:
        self._numbers, self._spell = range(count), spell

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return [self._spell(number) for number in chosen] if isinstance(chosen, range) else self._spell(chosen)


def joined_names(first: Sequence[str], rest: Sequence[str]) -> Sequence[str]:
    return LazyNames(len(first) + len(rest), lambda j: first[j] if j < len(first) else rest[j - len(first)])


def _names_at(names: Sequence[str], chosen: Ints) -> Sequence[str]:
    return LazyNames(len(chosen), lambda place: names[chosen[place]])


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
        parts = (np.r_[getattr(self, part), getattr(other, part)] for part in ("cost", "lower", "upper", "integer"))
        return Columns(joined_names(self.names, other.names), *parts)

    def with_whole_bounds(self) -> "Columns":
        """The integers' bounds rounded inwards, past any round-off."""
        lower = np.where(self.integer, np.ceil(np.round(self.lower, 9)), self.lower)
        upper = np.where(self.integer, np.floor(np.round(self.upper, 9)), self.upper)
        return replace(self, lower=lower, upper=upper)

    def take(self, chosen: Ints) -> "Columns":
        names = _names_at(self.names, chosen)
        return Columns(names, self.cost[chosen], self.lower[chosen], self.upper[chosen], self.integer[chosen])


@dataclass(frozen=True, eq=False)
class Repeats:
    """The rows of a `family` state one rule, each at another `step`. Any other row has −1 for both.

    It is only a hint, of which rows are worth adding up to make a relaxation. No bound depends on it.
    """

    family: Ints
    step: Ints

    @staticmethod
    def none(rows: int) -> "Repeats":
        return Repeats(np.full(rows, -1), np.full(rows, -1))

    @staticmethod
    def joined(parts: Sequence["Repeats"]) -> "Repeats":
        """Each part keeps its families and its steps to itself."""

        def apart(numbers: list[Ints]) -> Ints:
            starts = np.cumsum([0, *(own.max(initial=-1) + 1 for own in numbers)])
            return np.concatenate(
                [np.where(own < 0, -1, own + start) for own, start in zip(numbers, starts, strict=False)]
            )

        return Repeats(apart([part.family for part in parts]), apart([part.step for part in parts]))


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
        sides = np.r_[self.lower, other.lower], np.r_[self.upper, other.upper]
        matrices = (vstack([getattr(self, m), getattr(other, m)], format="csr") for m in ("on_plan", "on_recourse"))
        rows = Rows(joined_names(self.names, other.names), *sides, *matrices)
        if self.repeats is None and other.repeats is None:
            return rows
        return replace(rows, repeats=Repeats.joined([x.repeats or Repeats.none(len(x)) for x in (self, other)]))

    def widened(self, count: int, entries: csr_array | None = None) -> "Rows":
        """With so many more columns in the second stage, in which it has these entries, or none."""
        entries = csr_array((len(self), count)) if entries is None else entries
        return replace(self, on_recourse=hstack([self.on_recourse, entries], format="csr"))

    def take(self, chosen: Ints) -> "Rows":
        names = _names_at(self.names, chosen)
        repeats = self.repeats and Repeats(self.repeats.family[chosen], self.repeats.step[chosen])
        return Rows(
            names, self.lower[chosen], self.upper[chosen], self.on_plan[chosen], self.on_recourse[chosen], repeats
        )


class Part(IntEnum):
    """Where in the second stage an uncertain entry lies."""

    COST = 0
    LOWER = 1
    UPPER = 2
    ROW_LOWER = 3
    ROW_UPPER = 4
    TECHNOLOGY = 5
    """T: its column is one of the plan's."""
    RECOURSE = 6
    """W"""
    COUPLING = 7
    """G: its row is a coupling row."""


ON_A_ROW = (Part.ROW_LOWER, Part.ROW_UPPER, Part.TECHNOLOGY, Part.RECOURSE)
ON_A_COLUMN = (Part.COST, Part.LOWER, Part.UPPER, Part.RECOURSE, Part.COUPLING)
"""The parts whose row, or whose column, is one of the second stage's."""


@dataclass(frozen=True, eq=False)
class Strata:
    """Parts of the second stage that no row ties together, and that weigh the scenarios each in its own way."""

    of_column: Ints
    of_row: Ints
    probability: Floats
    """A row for each stratum. It has no use for a scenario at 0, which only repeats another."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Entry j lies at (part[j], row[j], column[j]), each place at most once; an index that a part lacks is 0.

    A matrix entry need not be stored in the matrix. A bound is finite in every scenario or in none.
    """

    names: Sequence[str]
    probability: Floats
    """Positive, and used as they are, even if their sum is not 1."""
    part: Ints
    row: Ints
    column: Ints
    values: Callable[[Ints], Floats]
    """From scenario numbers to their entries, a row each, so that a rank computes only its own."""
    strata: Strata | None = None
    """With these, `probability` counts for nothing."""

    def __len__(self) -> int:
        return len(self.probability)

    def of_columns(self, columns: Ints) -> Floats:
        """Scenarios × columns: the probability by which each counts."""
        return (
            self._for_all(columns) if self.strata is None else self.strata.probability[self.strata.of_column[columns]].T
        )

    def of_rows(self, rows: Ints) -> Floats:
        return self._for_all(rows) if self.strata is None else self.strata.probability[self.strata.of_row[rows]].T

    def per_probability(self, duals: Floats, rows: Ints) -> Floats:
        """From the duals that these rows have in the extensive form."""
        return duals / np.where((probability := self.of_rows(rows)) > 0, probability, np.inf)

    def _for_all(self, places: Ints) -> Floats:
        return np.broadcast_to(self.probability[:, None], (len(self), len(places)))

    def without(self, part: Part, matrix: csr_array) -> csr_array:
        """That part's matrix, less the entries that a scenario sets."""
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
    """Their `on_recourse` holds no entries."""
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
    """A hint: the recourse rows whose lower sides a plan that is too small cannot reach, such as demands."""
    is_softened: bool = False
    """Whether the last coupling row is there to forbid shortfalls in those."""
    horizon: float = np.inf
    """If far bounds were left out: a size up to which any values are sure to meet them."""

    def extensive_size(self) -> dict[str, int]:
        count = len(self.scenarios)
        return {
            "variables": len(self.plan) + count * len(self.recourse),
            "integer_variables": int(self.plan.integer.sum() + count * self.recourse.integer.sum()),
            "constraints": len(self.plan_rows) + len(self.coupling_rows) + count * len(self.recourse_rows),
        }


def with_infinities(bounds: Floats) -> Floats:
    """A bound as large as HiGHS's infinity is no bound."""
    return np.where(np.abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)


def no_rows(plan_columns: int, recourse_columns: int) -> Rows:
    return Rows((), np.zeros(0), np.zeros(0), csr_array((0, plan_columns)), csr_array((0, recourse_columns)))


def one_scenario(name: str) -> Scenarios:
    """It is certain, and has no entries of its own."""
    nowhere = np.zeros(0, dtype=np.int64)
    return Scenarios((name,), np.ones(1), nowhere, nowhere, nowhere, lambda numbers: np.zeros((len(numbers), 0)))
