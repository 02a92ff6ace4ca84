"""Read a solution at every step of every event."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.results.solved_model import Rule, SolvedModel
from benders_nz.problem.arrays import Floats, Ints

Heads = Sequence[tuple[Any, ...]]
"""For each thing to be read, such as a plant or a region, the part of its index between the event and the season."""


class Moments:
    """Every step of every event of a year, in one row. In load blocks, a block is a step."""

    def __init__(self, solved: SolvedModel, only: Ints | None = None) -> None:
        """To save time, it may have `only` some of the events' blocks, by their numbers."""
        self.solved, self.data = solved, (data := solved.data)
        every = [(e, *period) for e in solved.events for period in data.periods]
        numbers = np.arange(len(every)) if only is None else only
        self.blocks = [every[number] for number in numbers]
        """Each is an event, a season and a block."""
        self.seasons = [season for _, season, _ in self.blocks]
        lengths = [data.lengths(t, b) for _, t, b in self.blocks]
        self.hours = np.concatenate([np.zeros(0), *lengths])
        row = np.repeat(np.arange(len(lengths)), list(map(len, lengths)))
        self.block = numbers[row]
        self.event, self.period = np.divmod(self.block, len(data.periods))
        self.chance = np.array([data.chance(e, t) for e, t, _ in self.blocks])[row]
        self.step_hours, self.step_period = self.hours[self.event == 0], self.period[self.event == 0]
        """The hours of each step of one event, and its place among the study's blocks."""

    def parts(self, rule: Rule, heads: Heads) -> Iterator[tuple[slice, Floats]]:
        """Yield the `values` of a few years at a time."""
        for years, values in self.solved.by_step(self._each(rule, heads), self.seasons * len(heads)):
            yield years, values.reshape(len(values), len(heads), len(self.hours)).swapaxes(1, 2)

    def values(self, rule: Rule, heads: Heads) -> Floats:
        """The values of rule(event, *head, season, block), as years × moments × heads."""
        return np.concatenate([values for _, values in self.parts(rule, heads)])

    def expected(self, rule: Rule, heads: Heads) -> Floats:
        """The expectation of the `values` over the years and the events, as blocks × heads."""
        chances = self.solved.chances(season for season, _ in self.data.periods)
        return (self.solved.mean(self._each(rule, heads)).reshape(-1, *chances.shape) * chances).sum(axis=1).T

    def duals(self, family: Any) -> Floats:
        """The duals of a rule for each region, as years × moments × regions. They have hours and chance in them."""
        rows = self._each(lambda *index: family[index], list(zip(self.data.system.regions)))
        return self.solved.duals(rows).reshape(len(self.solved.years), -1, len(self.hours)).swapaxes(1, 2)

    @cached_property
    def power_value(self) -> Floats:
        return self.duals(self.solved.year.balance)

    def given(self, numbers: Callable[[str, str, str], Floats]) -> Floats:
        """The study's own numbers(event, season, block), as years × moments."""
        return np.hstack([self.data.by_step(numbers(e, t, b), t, b) for e, t, b in self.blocks])

    def availability(self, key: PlantKey) -> Floats:
        return self.given(lambda e, t, b: self.data.availability(e, key, t, b))

    def demand(self, region: str) -> Floats:
        return self.given(lambda _, t, b: self.data.demand(region, t, b))

    def by_event(self, values: Any) -> Any:
        """Turn years × moments × … into years × events × steps × …"""
        return values.reshape(len(values), len(self.solved.events), len(self.step_hours), *values.shape[2:])

    def by_block(self, by_step: Floats) -> Floats:
        """Add up the steps of each block, along the first axis."""
        return np.add.reduceat(by_step, np.unique(self.step_period, return_index=True)[1])

    def _each(self, rule: Rule, heads: Heads) -> list[Any]:
        return [rule(e, *head, t, b) for head in heads for e, t, b in self.blocks]
