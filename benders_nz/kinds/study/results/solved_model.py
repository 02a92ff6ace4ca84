"""A solution, read through the model's own expressions, so that no part of the model is written twice."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.model.costs import expected_energy
from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.methods.solution import Operation
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.problem.compile import Compiled, LinearMap
from benders_nz.tolerances import NEAR_ZERO

# So few years fit in the processor's cache, which makes a pass over thousands of them several times faster.
_YEARS_AT_ONCE = 64
_LEAST_VOLL_IN_DOLLARS = 1000

Rule = Callable[..., Any]
"""A function that takes an event and the rest of an index, and gives an expression of the model."""


def clean(numbers: ArrayLike) -> Floats:
    """Remove round-off, so that 1e-12 becomes 0 and 142.99999999999997 becomes 143."""
    numbers = np.asarray(numbers, dtype=float)
    return np.where(np.abs(numbers) < NEAR_ZERO, 0.0, numbers.round(9))


def clean_size(sizes: ArrayLike) -> Floats:
    """Clean sizes, which only the solver's round-off can have made negative."""
    return np.maximum(clean(sizes), 0.0)


def clean_money(amounts: ArrayLike, settings: Settings, decimals: int = 9) -> Floats:
    """Round money. It keeps more decimals if a small `voll` shows that its unit is large, such as millions."""
    more = max(0, math.ceil(math.log10(_LEAST_VOLL_IN_DOLLARS / settings.voll)))
    amounts = np.asarray(amounts, dtype=float).round(decimals + more)
    return np.where(np.abs(amounts) < NEAR_ZERO / 10**more, 0.0, amounts)


def labels(rows: Iterable[Sequence[str]], *columns: str) -> pd.DataFrame:
    """Start a table with columns of names, which are text even if there are no rows."""
    return pd.DataFrame(list(rows), columns=list(columns), dtype=str)


def step_times(starts: Ints) -> list[str]:
    """Turn minutes since 1 January into times such as 07-31 18:00."""
    stamps = np.datetime_as_string(np.datetime64("2001-01-01T00:00") + starts.astype("timedelta64[m]"))
    return [f"{stamp[5:10]} {stamp[11:]}" for stamp in stamps.tolist()]


class SolvedModel:
    """The numbers of a plan and its operation. `plan`, `year` and `on_average` are the model's blocks.

    In a series study a block stands for many steps, and an expression of one gives its mean. `Moments` reads by step.
    """

    def __init__(self, compiled: Compiled, plan: Floats, operation: Operation) -> None:
        model = self.model = compiled.model
        self.plan, self.year, self.on_average = model.plan, model.year, model.on_average
        self.data: Data = model.inputs
        self.events = list(self.data.events)
        self.years = self.data.study.years.names
        self.probability = self.data.study.years.probability
        self.risk_weight = self.data.settings.risk.weight if self.data.settings.risk else 0.0
        self.compiled = compiled
        self.has_prices = operation.duals is not None
        self._plan, self._operation = plan, operation

    @cached_property
    def _mean_operation(self) -> Floats:
        return self.probability @ self._operation.values

    @cached_property
    def kept(self) -> dict[PlantKey, float]:
        """The size of each plant that is in service."""
        return dict(zip(self.data.plants, self.mean(self.plan.kept_capacity[x] for x in self.data.plants), strict=True))

    @cached_property
    def energy(self) -> dict[PlantKey, float]:
        """Each plant's expected output in a year, in MWh."""
        totals = (expected_energy(self.year, self.data, key) for key in self.data.plants)
        return dict(zip(self.data.plants, self.mean(totals), strict=True))

    def mean(self, expressions: Iterable[Any]) -> Floats:
        """Each expression's expectation over the years, which are averaged first unless a coefficient is uncertain."""
        linear = self.compiled.linear_map(expressions)
        if linear.uncertain is None:
            return linear.at(self._plan, self._mean_operation)
        return np.sum([self.probability[years] @ values for years, values in self._in_parts(linear)], axis=0)

    def by_year(self, expressions: Iterable[Any]) -> Floats:
        """The expressions' values, as years × expressions."""
        return np.vstack([values for _, values in self._in_parts(self.compiled.linear_map(expressions))])

    def by_scenario(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> Floats:
        """The values of rule(event, *row), as years × events × rows."""
        values = self.by_year(rule(event, *row) for event in self.events for row in rows)
        return values.reshape(len(self.years), len(self.events), len(rows))

    def by_step(self, expressions: Iterable[Any], seasons: Iterable[str | None]) -> Iterator[tuple[slice, Floats]]:
        """Yield a few years at a time, with their values at the steps of each expression in turn."""
        return self._in_parts(self.compiled.step_map(expressions, seasons))

    def duals(self, constraints: Iterable[Any]) -> Floats:
        """The objective's rise for a unit more on each row, over the year's probability, as years × steps."""
        return self._duals()[:, self._price_columns(constraints)]

    def valued_by_plant(self, terms: Iterable[tuple[PlantKey, Any, Any]]) -> Floats:
        """Each term is a plant, an expression and a row. Add up each plant's expected expressions times their duals."""
        terms, number = list(terms), {key: n for n, key in enumerate(self.data.plants)}
        keys, expressions, rows = ([term[part] for term in terms] for part in range(3))
        columns = self._price_columns(rows)
        total = np.zeros(len(columns))
        for years, values in self.by_step(expressions, map(self.compiled.stretch_of, rows)):
            total += self.probability[years] @ (values * self._duals()[years][:, columns])
        plants = np.repeat([number[key] for key in keys], [len(self.compiled.rows(row)) for row in rows])
        return np.bincount(plants.astype(int), total, len(number)).astype(float)

    def chances(self, seasons: Iterable[str]) -> Floats:
        """The events' probabilities p_t(ω2), as events × seasons."""
        seasons = list(seasons)
        return np.array([[self.data.chance(event, season) for season in seasons] for event in self.events])

    def for_each_scenario(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's rows for each year and event in turn, in the order of `by_scenario`."""
        return labels(product(self.years, self.events), "year", "event").merge(table, how="cross")

    def _duals(self) -> Floats:
        assert self._operation.duals is not None
        return self._operation.duals

    def _price_columns(self, constraints: Iterable[Any]) -> Any:
        return np.concatenate([np.zeros(0, dtype=np.int64), *map(self.compiled.price_columns, constraints)])

    def _in_parts(self, linear: LinearMap) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(self.years), _YEARS_AT_ONCE):
            years = slice(start, start + _YEARS_AT_ONCE)
            yield years, linear.at(self._plan, self._operation.values[years], years)
