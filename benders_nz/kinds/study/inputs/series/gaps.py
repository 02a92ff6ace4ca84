"""Which gaps in a series may be filled, and how."""

import numpy as np

from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR
from benders_nz.problem.arrays import Bools, Floats, Ints

# A longer gap would lose the day's shape under a straight line, and is filled from the days on either side.
_LONGEST_BRIDGED = 2 * HOUR
_LONGEST_FILLED = 2 * DAY
_MOST_FILLED = 0.05
# A time of the day or week that is missing this much more often than the others is not missing by chance.
_TOO_OFTEN, _BY_CHANCE = 0.15, 2


def lack(missing: Bools, step: int) -> str | None:
    """Describe the missing periods if they are too many to fill, or else return None."""
    if not missing.any():
        return None
    too_many = missing.sum() > max(_MOST_FILLED * len(missing), DAY // step)
    if too_many or _gap_lengths(missing).max() * step > _LONGEST_FILLED:
        return f"{missing.sum() * step / DAY:.3g} days"
    return pattern(missing, step)


def pattern(missing: Bools, step: int) -> str | None:
    """Describe gaps that recur, such as every night or weekend, since no other periods can stand in for those."""
    for name, days in (("day", 1), ("week", 7)):
        length = days * DAY // step
        cycles = missing[: len(missing) // length * length].reshape(-1, length)
        cycles = cycles[~cycles.all(axis=1)]
        counts = cycles.sum(axis=0)
        always = days == 1 and counts.max() == len(cycles) > 0
        if always or counts.max() > min(counts.mean(), np.median(counts)) + max(_BY_CHANCE, _TOO_OFTEN * len(cycles)):
            return f"the same time of the {name} again and again"
    return None


def fill(values: Floats, step: int) -> None:
    long = _gap_lengths(np.isnan(values)) * step > _LONGEST_BRIDGED
    a_day = DAY // step
    for time in np.unique(np.flatnonzero(long) % a_day):
        _interpolate(values[time::a_day], long[time::a_day])
    _interpolate(values, np.isnan(values))


def _gap_lengths(missing: Bools) -> Ints:
    """For each step, the length of the gap that it is in."""
    run = np.cumsum(~missing)
    return np.bincount(run, weights=missing).astype(np.int64)[run] * missing


def _interpolate(values: Floats, wanted: Bools) -> None:
    if len(known := np.flatnonzero(~np.isnan(values))):
        values[wanted] = np.interp(np.flatnonzero(wanted), known, values[known])
