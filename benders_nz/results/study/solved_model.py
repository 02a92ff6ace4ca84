"""A solution, read through the model's own expressions, so that no part of the model is written twice."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benders_nz.methods.solution import Operation
from benders_nz.model.data import Data
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled, LinearMap
from benders_nz.tolerances import DUST

# So few years fit in the processor's cache, which makes a pass over thousands of them several times faster.
_YEARS_AT_ONCE = 64

Rule = Callable[..., Any]
"""From an event and the rest of an index to an expression of the model."""


def clean(numbers: ArrayLike) -> Floats:
    """Without the round-off: 0 for 1e-12, and 143 for 142.99999999999997."""
    numbers = np.asarray(numbers, dtype=float)
    return np.where(np.abs(numbers) < DUST, 0.0, numbers.round(9))


def labels(rows: Iterable[Sequence[str]], *columns: str) -> pd.DataFrame:
    """A table's columns of names, which are text even where there are no rows."""
    return pd.DataFrame(list(rows), columns=list(columns), dtype=str)


class SolvedModel:
    """The numbers of a plan and its operation. `plan`, `year` and `on_average` are the model's blocks."""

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
        """Years × expressions."""
        return np.vstack([values for _, values in self.in_parts(expressions)])

    def expected(self, rule: Rule, rows: Sequence[tuple[Any, ...]], seasons: Iterable[str]) -> Floats:
        """For each row, the expectation of rule(event, *row) over years and events, with the chances of its season."""
        by_event = self.mean(self.in_each_event(rule, rows)).reshape(len(self.events), len(rows))
        return (self.chances(seasons) * by_event).sum(axis=0)

    def by_scenario(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> Floats:
        """Years × events × rows."""
        return self.by_year(self.in_each_event(rule, rows)).reshape(len(self.years), len(self.events), len(rows))

    def in_parts(self, expressions: Iterable[Any]) -> Iterator[tuple[slice, Floats]]:
        """`by_year`, a few years at a time."""
        return self._in_parts(self.compiled.linear_map(expressions))

    def duals(self, constraints: Iterable[Any]) -> Floats:
        """Years × constraints: the objective's rise for a unit more on a priced row, over the year's probability."""
        return self._duals()[:, self._price_columns(constraints)]

    def mean_at_duals(self, expressions: Iterable[Any], constraints: Iterable[Any]) -> Floats:
        """For each expression and its constraint, the expectation over the years of the one times the other's dual."""
        columns = self._price_columns(constraints)
        total = np.zeros(len(columns))
        for years, values in self.in_parts(expressions):
            total += self.probability[years] @ (values * self._duals()[years][:, columns])
        return total

    def in_each_event(self, rule: Rule, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [rule(event, *row) for event in self.events for row in rows]

    def chances(self, seasons: Iterable[str]) -> Floats:
        """Events × seasons: p_t(ω2)."""
        seasons = list(seasons)
        return np.array([[self.data.chance(event, season) for season in seasons] for event in self.events])

    def hours(self, table: pd.DataFrame) -> Floats:
        """H, for each row of a table with a season and a block."""
        return np.array([self.data.hours[t][b] for t, b in zip(table.season, table.block, strict=True)], dtype=float)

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
        return np.array([self.compiled.price_column(constraint) for constraint in constraints], dtype=np.int64)

    def _in_parts(self, linear: LinearMap) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(self.years), _YEARS_AT_ONCE):
            years = slice(start, start + _YEARS_AT_ONCE)
            yield years, linear.at(self._plan, self._operation.values[years], years)
