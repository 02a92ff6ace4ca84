"""What wind and sun would leave for other plant to serve, with fleets that are guessed from the series alone."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benders_nz.kinds.study.prepare.periods import Periods
from benders_nz.problem.arrays import Floats

# The shares of demand that two guessed fleets make: a mixed one, and one of a single technology with storage.
_USUAL_SUPPLY = 0.6
_AMPLE_SUPPLY = 1.3
# A full line can leave one region short, so a few are tracked. Each takes blocks away from the total.
_REGIONS_WATCHED = 3


@dataclass(frozen=True)
class NetLoads:
    """The load less the output of each guessed fleet. Each array has MW in each period."""

    load: Floats
    """The load itself, with no fleet."""
    total: Floats
    """The net load with the mixed fleet."""
    regional: list[Floats]
    """The parts of `total` in the regions where it varies most, if there are several."""
    alone: Mapping[str, Floats]
    """technology → the net load with a large fleet of that technology alone"""
    mix: Mapping[str, float]
    """technology → its share of the mixed fleet's energy."""
    swing: Mapping[str, float]
    """technology → the standard deviation of its output, over the mean."""
    mean_load: float

    @property
    def fleet(self) -> str:
        """The mixed fleet in words."""
        parts = (f"{technology} makes {_USUAL_SUPPLY * share:.0%}" for technology, share in self.mix.items())
        return f"{' and '.join(parts)} of demand"


def guess_net_loads(periods: Periods) -> NetLoads:
    """Guess the fleets. A technology's share grows with the square of its capacity factor, so poor ones get little."""
    weights = periods.hours / periods.hours.sum()
    load, means = periods.load.sum(axis=1).to_numpy(), periods.load.T @ weights
    mean_load = float(weights @ load)
    factors, fleets = {}, {}
    for technology, shares in periods.shares.items():
        # Half of a fleet follows the load, and half is spread evenly, so that a region without load has some too.
        sites = means[shares.columns] + means.mean()
        if output := float(weights @ (shares @ sites)):
            factors[technology], fleets[technology] = output / sites.sum(), sites * mean_load / output
    mix = {name: factor**2 / sum(other**2 for other in factors.values()) for name, factor in factors.items()}

    def in_region(region: str) -> Floats:
        here = (name for name, fleet in fleets.items() if region in fleet)
        output = sum(mix[name] * fleets[name][region] * periods.shares[name][region] for name in here)
        return np.asarray(periods.load[region] - _USUAL_SUPPLY * output)

    outputs = {name: (periods.shares[name] @ fleet).to_numpy() for name, fleet in fleets.items()}
    return NetLoads(
        load,
        load - _USUAL_SUPPLY * sum(mix[name] * output for name, output in outputs.items()),
        heapq.nlargest(_REGIONS_WATCHED, map(in_region, periods.load.columns), key=np.var) if len(means) > 1 else [],
        {name: load - _AMPLE_SUPPLY * output for name, output in outputs.items()},
        mix,
        {name: float(output.std() / output.mean()) for name, output in outputs.items()},
        mean_load,
    )
