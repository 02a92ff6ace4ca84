"""Made-up hours like New Zealand's, from a seed. They agree with a system's blocks; none of them was measured."""

import calendar
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from benders_nz.files.names import fold
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.record import HOURS_A_YEAR, Record
from benders_nz.kinds.study.inputs.season_days import IN_ORDER, Days, days_of_seasons
from benders_nz.kinds.study.inputs.study import System
from benders_nz.problem.arrays import Floats

_DAY, _HOUR = np.divmod(np.arange(HOURS_A_YEAR), 24)
_MIDSUMMER = np.cos(2 * np.pi * (_DAY + 10) / 365)
_LATITUDE = np.radians(-41)

# For each kind of weather: the hours that a swing lasts → its share of the variance.
_COLD = {3: 0.15, 60: 0.85}
_BREEZE = {16: 0.93, 300: 0.07}
_CLOUD = {4: 0.3, 30: 0.7}

# At 1, a farm that averages half its capacity has every output equally often. Above 1, it is more often idle or full.
_GUSTINESS = 1.2
_DULLEST = 0.2
_LEAST_DIGITS = 3


def invented_record(system: System, years: Sequence[int], seed: int, days: Days | None = None) -> Record:
    """Make hourly load, and the profiles called wind and solar. Without `days`, the seasons run from January.

    Each season has the load-duration curve of its blocks in every year. Wind and sun have the means of their blocks
    over many years, but not in each. A year depends only on the seed and its own number.
    """
    require_size("The made-up hours", "cells in a series", 3 * len(system.regions) * len(years) * HOURS_A_YEAR)
    days = days or days_of_seasons(IN_ORDER, system.seasons, system.hours, "hours.csv")
    season = np.zeros(HOURS_A_YEAR, dtype=np.int64)
    for place, name in enumerate(system.seasons):
        season[np.isin(_DAY, days[name])] = place
    curves = [_duration_curves(system, name, int((season == place).sum())) for place, name in enumerate(system.seasons)]
    # Whole MW would lose the load of a small region.
    peaks = np.vstack(curves).max(axis=0)
    scale = 10 ** np.maximum(_LEAST_DIGITS - 1 - np.floor(np.log10(np.where(peaks > 0, peaks, 1))), 0)
    wind, solar = (_seasonal_means(system, technology)[season] for technology in ("wind", "solar"))
    sun = _sun_height()
    usual_solar = solar * (sun * (np.bincount(season) / np.bincount(season, sun))[season])[:, None]
    made = {name: np.empty((len(system.regions), len(years), HOURS_A_YEAR)) for name in ("load", "wind", "solar")}
    for row, year in enumerate(years):
        random = np.random.default_rng([seed, year])
        made["load"][:, row] = ((_load(random, year, season, curves) * scale).round() / scale).T
        made["wind"][:, row] = _wind(random, wind).round(3).T
        made["solar"][:, row] = _solar(random, usual_solar).round(3).T
    profiles = {
        (technology, region): made[name][system.regions.index(region)]
        for name in ("wind", "solar")
        for technology, region in _profiled(system, name)
    }
    return Record(tuple(years), 60, dict(zip(system.regions, made["load"], strict=True)), profiles)


def weather(random: np.random.Generator, shape: tuple[int, ...], swings: Mapping[int, float], alike: float) -> Floats:
    """Draw standard normal noise, with a row for each hour and a column for each region.

    `swings` gives the share of the variance that lasts for each number of hours, and `alike` the correlation between
    neighbouring regions.
    """
    hours, regions = shape
    apart = np.minimum(np.arange(hours), hours - np.arange(hours))
    memory = sum(share * np.exp(-apart / lasting) for lasting, share in swings.items())
    gain = np.sqrt(np.abs(np.fft.rfft(memory)))
    noise = np.fft.irfft(gain * np.fft.rfft(random.standard_normal((regions, hours))), hours)
    for region in range(1, regions):
        noise[region] = alike * noise[region - 1] + np.sqrt(1 - alike**2) * noise[region]
    return noise.T


def _load(random: np.random.Generator, year: int, season: NDArray[np.int64], curves: Sequence[Floats]) -> Floats:
    """Give each season's hours the loads of its duration curve, the highest load to the busiest hour."""
    winter = (1 - _MIDSUMMER) / 2
    since_three = (_HOUR - 3) % 24
    awake = ndtr((since_three - 2.7) / 1.1) * ndtr((19.3 - since_three) / 2)
    morning, evening = (np.exp(-(((_HOUR - peak) / width) ** 2)) for peak, width in ((8, 2), (18, 2.2)))
    working = np.is_busday(np.datetime64(f"{year:04}-01-01") + _DAY + (_DAY >= 59) * calendar.isleap(year))
    busy = awake * (0.26 + 0.1 * working) + winter * (0.16 + 0.14 * morning * working + 0.16 * evening)
    busy += 0.025 * weather(random, (HOURS_A_YEAR, 1), _COLD, 1)[:, 0]
    load = np.empty((HOURS_A_YEAR, curves[0].shape[1]))
    load[np.lexsort((-busy, season))] = np.concatenate(curves)
    return load


def _duration_curves(system: System, season: str, hours: int) -> Floats:
    """The MW by hour and region, from the peak down. Each block slopes towards its neighbours but keeps its mean."""
    blocks = system.hours[season]
    levels = np.array([[system.demand[region, season, block] for region in system.regions] for block in blocks])
    if len(blocks) == 1:
        return np.repeat(levels, hours, axis=0)
    widths = np.array(list(blocks.values())) * hours / sum(blocks.values())
    middles = np.cumsum(widths) - widths / 2
    falls = np.maximum(-np.diff(levels, axis=0), 0) / np.diff(middles)[:, None]
    # Take the gentler of the two slopes, so that no block crosses the next.
    tilts = np.minimum(np.vstack([falls[:1], falls]), np.vstack([falls, falls[-1:]]))
    times = np.arange(hours) + 0.5
    block = np.searchsorted(np.cumsum(widths), times)
    return np.asarray(levels[block] - tilts[block] * (times - middles[block])[:, None])


def _profiled(system: System, name: str) -> list[tuple[str, str]]:
    return [key for key in system.profiled if fold(key[0]) == name]


def _seasonal_means(system: System, name: str) -> Floats:
    """The technology's mean share by season and region, or 0 where it has no profile."""
    means = np.zeros((len(system.seasons), len(system.regions)))
    for key in _profiled(system, name):
        means[:, system.regions.index(key[1])] = [system.mean_share(key, season) for season in system.seasons]
    return np.minimum(means, 1)


def _wind(random: np.random.Generator, means: Floats) -> Floats:
    """The power curve is Φ, because the mean of Φ(m + s Z) is known: it is Φ(m / √(1 + s²))."""
    breeze = weather(random, means.shape, _BREEZE, 0.35)
    return np.asarray(ndtr(ndtri(means) * np.hypot(1, _GUSTINESS) + _GUSTINESS * breeze))


def _sun_height() -> Floats:
    """The sine of the sun's elevation in the middle of each hour, and 0 at night. It is highest at 12:30."""
    declination = np.radians(-23.44) * _MIDSUMMER
    turn = np.cos(2 * np.pi * (_HOUR - 12) / 24)
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * turn
    return np.asarray(np.maximum(height, 0))


def _solar(random: np.random.Generator, usual: Floats) -> Floats:
    clearness = _DULLEST + (1 - _DULLEST) * ndtr(weather(random, usual.shape, _CLOUD, 0.5))
    return np.asarray(np.minimum(usual * clearness / ((1 + _DULLEST) / 2), 1))
