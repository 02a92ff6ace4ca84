"""An SMPS problem, read once, whose scenarios can then be listed or sampled."""

import math
from decimal import Decimal
from os import PathLike
from pathlib import Path

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.smps.cards import read_decks
from benders_nz.kinds.smps.core import Core
from benders_nz.kinds.smps.factors import Discrete
from benders_nz.kinds.smps.split import StageSplit
from benders_nz.kinds.smps.stages import read_stages
from benders_nz.kinds.smps.stoch import read_factors
from benders_nz.kinds.smps.trio import find_files
from benders_nz.kinds.two_stage.problem_source import read_bytes
from benders_nz.problem.arrays import Floats, Ints, LazyNames, Problem
from benders_nz.problem.sampling import Seed, uniform_draws

MOST_COMBINATIONS = 500_000
"""Independent factors that combine to more scenarios than this must be sampled."""


class Smps:
    """A `Population`. Its `warnings` are for the caller to show."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.files = find_files(Path(path))
        self.contents = {file: read_bytes(file) for file in self.files}
        core_deck, time_deck, stoch_deck = read_decks(self.contents)
        core = Core(core_deck)
        stages = read_stages(time_deck, core)
        self._factors = read_factors(stoch_deck, core, stages.names)
        self._discrete = [factor for factor in self._factors if isinstance(factor, Discrete)]
        self._sizes = [len(factor.probability) for factor in self._discrete]
        self._split = StageSplit(core, stages, self._factors)
        self.warnings = core.warnings

    @property
    def count(self) -> int | float:
        return math.prod(self._sizes) if len(self._discrete) == len(self._factors) else math.inf

    def listed(self) -> Problem:
        """There is a scenario for each combination of outcomes. The last factor's outcome changes fastest."""
        if self.count > max([MOST_COMBINATIONS, *self._sizes]):
            raise InputError(
                f"{self.files.stoch} has {_in_words(self.count)} scenarios, which are too many to list. "
                "Solve a sample with --sample N --seed S, and bound the true optimum with `assess`."
            )
        factors, sizes = self._discrete, self._sizes
        strides = [math.prod(sizes[place + 1 :]) for place in range(len(sizes))]

        def realise(scenarios: Ints) -> list[Floats]:
            return [f.table[scenarios // step % size] for f, step, size in zip(factors, strides, sizes, strict=True)]

        probability: Floats = np.ones(1)
        for factor in factors:
            probability = np.outer(probability, factor.probability).ravel()
        names = factors[0].names if len(factors) == 1 else LazyNames(len(probability), lambda number: str(number + 1))
        return self._split.problem(names, probability, realise)

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        uniform = uniform_draws(size, len(self._factors), seed)

        def realise(draws: Ints) -> list[Floats]:
            return [factor.draw(numbers) for factor, numbers in zip(self._factors, uniform(draws).T, strict=True)]

        names = LazyNames(size, lambda draw: f"draw {draw + 1}")
        return self._split.problem(names, np.full(size, 1 / size), realise)


def _in_words(count: int | float) -> str:
    if count == math.inf:
        return "a continuous distribution, and so infinitely many"
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
