"""A solution, read through the model's own expressions, so that no part of the model is written twice."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benders_nz.kinds.study.inputs.settings import Settings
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
    """Clean sizes or amounts that only the solver's round-off can have made negative."""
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

    In a series study a block stands for many steps. An expression of one then gives its mean over them, except in the
    methods that go by step, which give a column for each. Without a series, a block is its own only step.
    """

    def __init__(self, compiled: Compiled, plan: Floats, operation: Operation) -> None:
        model = compiled.model
        self.plan, self.year, self.on_average = model.plan, model.year, model.on_average
        self.data: Data = model.inputs
        self.events = list(self.data.events)
        self.years = self.data.study.years.names
        self.probability = self.data.study.years.probability
        self.compiled = compiled
        self.has_prices = operation.duals is not None
        self._plan, self._operation = plan, operation

    @cached_property
    def _mean_operation(self) -> Floats:
        return self.probability @ self._operation.values

    def mean(self, expressions: Iterable[Any]) -> Floats:
        """Each expression's expectation over the years, which are averaged first unless a coefficient is uncertain."""
        linear = self.compiled.linear_map(expressions)
        if linear.uncertain is None:
            return linear.at(self._plan, self._mean_operation)
        return np.sum([self.probability[years] @ values for years, values in self._in_parts(linear)], axis=0)

    def by_year(self, expressions: Iterable[Any]) -> Floats:
        """The expressions' values, as years × expressions."""
        return np.vstack([values for _, values in self._in_parts(self.compiled.linear_map(expressions))])

    def expected(self, rule: Rule, rows: Sequence[tuple[Any, ...]], seasons: Iterable[str]) -> Floats:
        """For each row, the expectation of rule(event, *row) over years and events, with the chances of its season."""
        by_event = self.mean(self.in_each_event(rule, rows)).reshape(len(self.events), len(rows))
        return (self.chances(seasons) * by_event).sum(axis=0)

    def by_scenario(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> Floats:
        """The values of rule(event, *row), as years × events × rows."""
        return self.by_year(self.in_each_event(rule, rows)).reshape(len(self.years), len(self.events), len(rows))

    def step_parts(self, expressions: Iterable[Any], seasons: Iterable[str | None]) -> Iterator[tuple[slice, Floats]]:
        """Yield the values of `by_step` for a few years at a time."""
        return self._in_parts(self.compiled.step_map(expressions, seasons))

    def by_step(self, expressions: Iterable[Any], seasons: Iterable[str]) -> Floats:
        """The values at each step, with a row for each year and the steps of each expression in turn."""
        return np.vstack([values for _, values in self.step_parts(expressions, seasons)])

    def by_scenario_step(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> Floats:
        """The values of rule(event, *row), as years × events × steps. Each row ends in a season and a block."""
        values = self.by_step(self.in_each_event(rule, rows), [row[-2] for row in rows] * len(self.events))
        return values.reshape(len(self.years), len(self.events), -1)

    def duals(self, constraints: Iterable[Any]) -> Floats:
        """The objective's rise for a unit more on each row, over the year's probability, as years × steps."""
        return self._duals()[:, self._price_columns(constraints)]

    def mean_at_duals(self, expressions: Iterable[Any], constraints: Iterable[Any]) -> Floats:
        """For each expression and its constraint, the expectation of the one times the other's dual, over all steps."""
        constraints = list(constraints)
        columns, counts = self._price_columns(constraints), [len(self.compiled.rows(row)) for row in constraints]
        total = np.zeros(len(columns))
        for years, values in self.step_parts(expressions, map(self.compiled.stretch_of, constraints)):
            total += self.probability[years] @ (values * self._duals()[years][:, columns])
        return np.bincount(np.repeat(np.arange(len(counts)), counts), total, len(counts)).astype(float)

    def steps_of(self, rows: Iterable[Sequence[Any]]) -> tuple[Ints, Floats]:
        """For each step of rows that end in a season and a block: its row's number, and its hours."""
        lengths = [self.data.lengths(*row[-2:]) for row in rows]
        return np.repeat(np.arange(len(lengths)), list(map(len, lengths))), np.concatenate([np.zeros(0), *lengths])

    def in_steps(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a table by season and block a row for each step. In a series study, `block` is then its start."""
        if (series := self.data.study.series) is None or table.empty:
            return table
        row, hours = self.steps_of(zip(table.season, table.block, strict=True))
        times = {season: step_times(starts) for season, starts in series.starts.items()}
        blocks = pd.Series(np.concatenate([times[season] for season in table.season]), dtype=str)
        return table.iloc[row].reset_index(drop=True).assign(block=blocks, hours=hours)

    def in_each_event(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [rule(event, *row) for event in self.events for row in rows]

    def chances(self, seasons: Iterable[str]) -> Floats:
        """The events' probabilities p_t(ω2), as events × seasons."""
        seasons = list(seasons)
        return np.array([[self.data.chance(event, season) for season in seasons] for event in self.events])

    def hours(self, table: pd.DataFrame) -> Floats:
        """The hours of each row of a table that has a season and a block."""
        return np.array(
            [self.data.system.hours[t][b] for t, b in zip(table.season, table.block, strict=True)], dtype=float
        )

    def for_each_scenario(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's rows for each year and event in turn, in the order of `by_scenario`."""
        return (
            labels(zip(self.years), "year")
            .merge(labels(zip(self.events), "event"), how="cross")
            .merge(table, how="cross")
        )

    def _duals(self) -> Floats:
        assert self._operation.duals is not None
        return self._operation.duals

    def _price_columns(self, constraints: Iterable[Any]) -> Any:
        return np.concatenate([np.zeros(0, dtype=np.int64), *map(self.compiled.price_columns, constraints)])

    def _in_parts(self, linear: LinearMap) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(self.years), _YEARS_AT_ONCE):
            years = slice(start, start + _YEARS_AT_ONCE)
            yield years, linear.at(self._plan, self._operation.values[years], years)


class Moments:
    """Every step of every event of a year, in one row. In load blocks, a block is a step."""

    def __init__(self, solved: SolvedModel, only: Ints | None = None) -> None:
        """To save time, it may have `only` some of the events' blocks, by their numbers."""
        self.solved, data = solved, solved.data
        every = [(e, *period) for e in solved.events for period in data.periods]
        numbers = np.arange(len(every)) if only is None else only
        self.blocks = [every[number] for number in numbers]
        """Each is an event, a season and a block."""
        self.seasons = [season for _, season, _ in self.blocks]
        row, self.hours = solved.steps_of(self.blocks)
        self.block = numbers[row]
        self.event, self.period = np.divmod(self.block, len(data.periods))
        self.chance = np.array([data.chance(e, t) for e, t, _ in self.blocks])[row]

    def parts(self, rule: Rule, heads: Sequence[tuple[Any, ...]]) -> Iterator[tuple[slice, Floats]]:
        """Yield the `values` of a few years at a time."""
        expressions = [rule(e, *head, t, b) for head in heads for e, t, b in self.blocks]
        for years, values in self.solved.step_parts(expressions, self.seasons * len(heads)):
            yield years, values.reshape(len(values), len(heads), len(self.hours)).swapaxes(1, 2)

    def values(self, rule: Rule, heads: Sequence[tuple[Any, ...]]) -> Floats:
        """The values of rule(event, *head, season, block), as years × moments × heads."""
        return np.concatenate([values for _, values in self.parts(rule, heads)])

    def given(self, numbers: Callable[[str, str, str], Floats]) -> Floats:
        """The study's own numbers(event, season, block), as years × moments."""
        return np.hstack([self.solved.data.by_step(numbers(e, t, b), t, b) for e, t, b in self.blocks])

    def availability(self, key: PlantKey) -> Floats:
        return self.given(lambda e, t, b: self.solved.data.availability(e, key, t, b))

    @cached_property
    def power_value(self) -> Floats:
        """The duals of the balances, as years × moments × regions. They have the moment's hours and chance in them."""
        solved, regions = self.solved, self.solved.data.system.regions
        duals = solved.duals(solved.year.balance[e, i, t, b] for i in regions for e, t, b in self.blocks)
        return duals.reshape(len(solved.years), len(regions), -1).swapaxes(1, 2)
