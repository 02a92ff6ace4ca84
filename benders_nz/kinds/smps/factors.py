"""A factor is an independent source of randomness. Each one sets some of the core file's numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benders_nz.kinds.smps.core import Place
from benders_nz.kinds.smps.lines import MpsLine
from benders_nz.problem.arrays import Floats
from benders_nz.problem.sampling import pick

DISTRIBUTIONS = ("UNIFORM", "NORMAL", "LOGNORM", "GAMMA", "BETA")


@dataclass(frozen=True, eq=False)
class Discrete:
    """An INDEP entry, a block, or the list of scenarios. `table` has a row for each outcome."""

    places: dict[Place, MpsLine]
    """The places that it sets, each with the line that first does so."""
    probability: Floats
    table: Floats
    names: Sequence[str]

    def mean(self) -> Floats:
        return np.average(np.where(np.isinf(self.table), 0.0, self.table), axis=0, weights=self.probability)

    def draw(self, uniform: Floats) -> Floats:
        return self.table[pick(self.probability, uniform)]


@dataclass(frozen=True, eq=False)
class Continuous:
    """An INDEP entry whose value is `shift` + `scale` × a draw from one of SciPy's distributions."""

    places: dict[Place, MpsLine]
    distribution: Any
    shift: Floats
    scale: Floats

    def mean(self) -> Floats:
        return self.shift + self.scale * self.distribution.mean()

    def draw(self, uniform: Floats) -> Floats:
        return self.shift + self.scale * self.distribution.ppf(np.maximum(uniform, np.finfo(float).tiny))[:, None]


RandomFactor = Discrete | Continuous


def distribution(name: str, first: float, second: float, line: MpsLine) -> Any:
    """Make SciPy's form of one of the DISTRIBUTIONS, from the two numbers on its line."""
    from scipy import stats

    if name == "UNIFORM":
        if not first < second:
            raise line.error(f"a uniform distribution needs its lower end first, but has {first:g} and {second:g}.")
        return stats.uniform(first, second - first)
    if name in ("NORMAL", "LOGNORM"):
        if not second > 0:
            raise line.error(f"the variance is {second:g}. Give a positive number.")
        deviation = math.sqrt(second)
        return stats.norm(first, deviation) if name == "NORMAL" else stats.lognorm(deviation, scale=np.exp(first))
    if not min(first, second) > 0:
        raise line.error(f"a {name.lower()} distribution needs two positive numbers, but has {first:g} and {second:g}.")
    return stats.gamma(second, scale=first) if name == "GAMMA" else stats.beta(first, second)
