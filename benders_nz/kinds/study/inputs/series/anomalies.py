"""Checks for implausible values in a series. Each returns the worst period and what is wrong there, or None."""

import re

import numpy as np

from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR
from benders_nz.problem.arrays import Floats, Ints

Anomaly = tuple[int, str] | None

_PERIODS_SAMPLED = 2000
# A real system's load stays within three times its median, and a lake's floods within thirty.
_SPIKE, _FLOOD = 5, 50
_FAR_BELOW, _SELDOM = 0.01, 0.02
_LEAST_PEAK, _MOST_PEAK = 0.05, 1.1
_NOON = 12 * HOUR + 30
# The mean cosine of the time from noon, weighted by output. The sun's is about 0.8, and the wind's about 0.
_BY_DAY = 0.5


def odd_load(mw: Floats) -> Anomaly:
    usual, top, bottom = _usual(mw), int(np.nanargmax(mw)), int(np.nanargmin(mw))
    if mw[top] > _SPIKE * usual:
        return top, f"is {mw[top]:g} MW, but usually {usual:g}"
    low = np.count_nonzero(mw < _FAR_BELOW * usual) if mw[bottom] < _FAR_BELOW * usual else 0
    if low > _SELDOM * len(mw) or (low and mw[bottom] == 0):
        return bottom, f"is {mw[bottom]:g} MW, but usually {usual:g}. Leave a missing value blank"
    if top - bottom > DAY // HOUR and bottom == 0 and (np.diff(mw) > 0).all():
        return top, "has risen in every period, as a meter's count does"
    return None


def odd_inflow(mw: Floats) -> Anomaly:
    """Find an inflow far above or below the usual. Evaporation may make one a little negative."""
    usual, top, bottom = _usual(mw), int(np.nanargmax(mw)), int(np.nanargmin(mw))
    at = top if mw[top] > _FLOOD * usual else bottom if mw[bottom] < -_SPIKE * usual else None
    return None if at is None else (at, f"is {mw[at] / usual:,.0f} times its usual inflow")


def odd_output(shares: Floats) -> Anomaly:
    top = int(np.nanargmax(shares))
    if 0 < shares[top] < _LEAST_PEAK or shares[top] > _MOST_PEAK:
        return top, f"is at its highest, {shares[top]:g} of its capacity. Check the unit and the capacity"
    return None


def is_solar(name: str) -> bool | None:
    """True if the name suggests solar power, False if it suggests wind, and None if it shows neither."""
    solar, wind = (bool(re.search(kind, name, re.IGNORECASE)) for kind in ("solar|pv|photovolt|sun", "wind"))
    return None if solar == wind else solar


def odd_hours(shares: Floats, middles: Ints, technology: str) -> Anomaly:
    """Find solar output far from noon, or wind only around it. `middles` are the periods' local midpoints."""
    if (solar := is_solar(technology)) is None or not (shares := np.nan_to_num(shares)).any():
        return None
    by_day = shares * np.cos(2 * np.pi * (np.arange(DAY) - _NOON) / DAY)[middles % DAY]
    if solar and by_day.sum() < _BY_DAY * shares.sum():
        return int(by_day.argmin()), "has output far from noon, unlike the sun. Check the file's clock and its step"
    if not solar and by_day.sum() > _BY_DAY * shares.sum():
        return int(by_day.argmax()), "has output only around noon, like the sun. Check that it is the right file"
    return None


def _usual(values: Floats) -> float:
    """The median of a sample of the values above zero."""
    sample = values[:: len(values) // _PERIODS_SAMPLED | 1]
    return float(np.median(sample[sample > 0])) if (sample > 0).any() else np.nan
