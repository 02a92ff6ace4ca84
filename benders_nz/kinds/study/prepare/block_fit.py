"""Figures that decide a plan, worked out from the periods and again from their blocks."""

from collections.abc import Callable, Mapping

import numpy as np

from benders_nz.kinds.study.prepare.load_blocks import Season
from benders_nz.kinds.study.prepare.match import tail_mean
from benders_nz.kinds.study.prepare.net_load import NetLoads
from benders_nz.kinds.study.prepare.periods import Periods
from benders_nz.problem.arrays import Floats

_HIGHEST = 0.01
_LOW_OUTPUT = 0.1


def compare_with_hours(periods: Periods, cut: Mapping[str, Season], net: NetLoads) -> dict[str, tuple[float, float]]:
    """Return each figure's name, with its value in the periods and in the blocks."""

    def compare(series: Floats, measure: Callable[[Floats, Floats], float]) -> tuple[float, float]:
        by_period = np.hstack([(series[season.rows], season.hours) for season in cut.values()])
        by_block = np.hstack([(season.average(series), season.block_hours) for season in cut.values()])
        return measure(*by_period), measure(*by_block)

    found = {f"load in its highest {_HIGHEST:.0%} of hours, MW": compare(net.load, _mean_of_highest)}
    if net.mix:
        found[f"net load in its highest {_HIGHEST:.0%} of hours, MW"] = compare(net.total, _mean_of_highest)
        found["net load above zero, GWh"] = compare(net.total, _positive_gwh)
        found["surplus, GWh"] = compare(-net.total, _positive_gwh)
    for technology, shares in periods.shares.items():
        what = f"hours with {technology} under {_LOW_OUTPUT:.0%} of capacity"
        found[what] = compare(shares.mean(axis=1).to_numpy(), _hours_of_low_output)
    return found


def _mean_of_highest(mw: Floats, hours: Floats) -> float:
    return -tail_mean(-mw, hours / hours.sum(), _HIGHEST)


def _positive_gwh(mw: Floats, hours: Floats) -> float:
    return float(np.maximum(mw, 0) @ hours / 1000)


def _hours_of_low_output(shares: Floats, hours: Floats) -> float:
    return float(hours[shares < _LOW_OUTPUT].sum())
