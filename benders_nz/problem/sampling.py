"""Seeded samples of a problem's scenarios. A sample is the same on every rank, and begins every larger one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Protocol

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Floats, Ints, LazyNames, Problem

Seed = int | Sequence[int]
"""Different seeds give independent samples. Several numbers, such as (seed, replication), make one seed."""

LARGEST_SAMPLE = 10_000_000
_DRAWS_A_STREAM = 256


class Population(Protocol):
    """A problem whose scenarios can be drawn from, and listed if they are few enough."""

    @property
    def count(self) -> int | float:
        """The number of scenarios: infinite if a distribution is continuous."""

    def listed(self) -> Problem:
        """The problem with every scenario."""

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        """The problem with independent draws, which share equally the total probability of all scenarios."""


@dataclass(frozen=True)
class Listed:
    """The population of a problem that lists its scenarios."""

    problem: Problem

    @property
    def count(self) -> int:
        return len(self.problem.scenarios)

    def listed(self) -> Problem:
        return self.problem

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        every = self.problem.scenarios
        drawn = pick(every.probability, uniform_draws(size, 1, seed)(np.arange(size))[:, 0])
        scenarios = replace(
            every,
            names=LazyNames(size, lambda draw: f"{every.names[int(drawn[draw])]} (draw {draw + 1})"),
            probability=np.full(size, every.probability.sum() / size),
            values=lambda draws: every.values(drawn[draws]),
        )
        return replace(self.problem, scenarios=scenarios)


def check_sample(size: int, seed: Seed) -> None:
    if not (isinstance(size, Integral) and 1 <= size <= LARGEST_SAMPLE):
        raise InputError(f"The sample size is {size}. Give a whole number from 1 to {LARGEST_SAMPLE:,}.")
    if not all(isinstance(number, Integral) and int(number) >= 0 for number in np.ravel(seed)):
        raise InputError(f"The seed is {seed}. Give a whole number, 0 or more.")


def uniform_draws(size: int, width: int, seed: Seed) -> Callable[[Ints], Floats]:
    """A function that gives `width` uniform numbers for each draw that it is asked for, without making all draws."""
    check_sample(size, seed)
    # NumPy pads a seed with zeros, so without its length (1, 0) would be the same seed as 1.
    length = np.size(seed)

    def rows(draws: Ints) -> Floats:
        table = np.empty((len(draws), width))
        streams, places = np.divmod(draws, _DRAWS_A_STREAM)
        order = np.argsort(streams, kind="stable")
        used, starts = np.unique(streams[order], return_index=True)
        for stream, among in zip(used, np.split(order, starts)[1:], strict=True):
            generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(length, int(stream))))
            table[among] = generator.random((_DRAWS_A_STREAM, width))[places[among]]
        return table

    return rows


def pick(probability: Floats, uniform: Floats) -> Ints:
    """Turn uniform numbers into outcomes that have these probabilities."""
    edges = np.cumsum(probability)
    return np.searchsorted(edges[:-1], uniform * edges[-1], side="right")
