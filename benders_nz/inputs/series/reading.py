"""A study's series as whole calendar years in standard time. Short gaps are filled here, and part years left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.record import Record
from benders_nz.inputs.series.dates import DAY, HOUR
from benders_nz.inputs.series.file_request import SeriesOptions
from benders_nz.inputs.series.gathering import gather
from benders_nz.inputs.series.series import Series, some, span
from benders_nz.inputs.series.series_keys import SeriesKeys
from benders_nz.inputs.sizes import require_size
from benders_nz.inputs.table import Hints
from benders_nz.problem.arrays import Bools, Floats, Ints

_DAYS, _LEAP_DAY = 365, 59
# A longer gap would lose the day's shape under a straight line, and is filled from the days on either side.
_LONGEST_BRIDGED = 2 * HOUR
_LONGEST_FILLED = 2 * DAY
_MOST_FILLED = 0.05


@dataclass(frozen=True)
class _Calendar:
    """A series by year: each is (step of the year, region), with NaN where a value is missing."""

    series: Series
    years: dict[int, Floats]


def read_record(keys: SeriesKeys, folder: Path, origin: str, hints: Hints, errors: ErrorLog) -> Record:
    """Paths start from `folder`. The first error in the files is added to `errors`, which are then raised."""
    options = SeriesOptions(hints, keys.day_first, keys.timezone, folder, origin)
    load, shares = gather(keys.demand or (), keys.profiles, options, errors, longest=DAY)
    standard = int(load.lead.min())
    calendars = [_by_year(series, standard, errors) for series in (load, *shares.values())]
    years = _whole_years(calendars, f"{origin}, key series", errors)
    step = int(np.lcm.reduce([calendar.series.step for calendar in calendars]))
    demand, *outputs = (_complete(calendar, years, step, errors) for calendar in calendars)
    profiles = {
        (technology, region): values
        for technology, by_region in zip(shares, outputs, strict=True)
        for region, values in by_region.items()
    }
    return Record(tuple(years), step, demand, profiles)


def _by_year(series: Series, standard: int, errors: ErrorLog) -> _Calendar:
    times = series.start + standard
    if early := int(times[0] % series.step):
        errors.warn(series.name, f"its periods are moved {early} minutes earlier, so that one starts at midnight.")
    years = times.astype("datetime64[m]").astype("datetime64[Y]")
    found, first = np.unique(years, return_index=True)
    a_day = DAY // series.step
    require_size(series.name, "cells in a series", len(found) * _DAYS * a_day * len(series.columns))
    by_year = {}
    for year, rows in zip(found, np.split(np.arange(len(times)), first[1:]), strict=True):
        start, end = np.array([year, year + 1]).astype("datetime64[m]").astype(np.int64)
        values = np.full(((end - start) // series.step, len(series.columns)), np.nan)
        values[(times[rows] - start) // series.step] = series.values[rows]
        if end - start > _DAYS * DAY:
            values = np.delete(values, np.s_[_LEAP_DAY * a_day : (_LEAP_DAY + 1) * a_day], axis=0)
        # A file in another zone spills some hours into the next year, which nobody meant to give.
        if len(rows) > a_day or len(found) == 1:
            by_year[1970 + int(year.astype(int))] = values
    return _Calendar(series, by_year)


def _gap_lengths(missing: Bools) -> Ints:
    """For each step, the length of the gap that it is in."""
    run = np.cumsum(~missing)
    return np.bincount(run, weights=missing).astype(np.int64)[run] * missing


def _lack(calendar: _Calendar, year: int) -> str | None:
    """Why a year is not whole in this series, if it is not."""
    if year not in calendar.years:
        return f"{calendar.series.name} has none of it"
    missing, step = np.isnan(calendar.years[year]), calendar.series.step
    for column in missing.T[missing.any(axis=0)]:
        if column.mean() > _MOST_FILLED or _gap_lengths(column).max() * step > _LONGEST_FILLED:
            return f"{calendar.series.name} lacks {column.sum() * step / DAY:.3g} days"
    return None


def _whole_years(calendars: list[_Calendar], place: str, errors: ErrorLog) -> list[int]:
    seen = sorted({year for calendar in calendars for year in calendar.years})
    lacks = {year: next(filter(None, (_lack(calendar, year) for calendar in calendars)), None) for year in seen}
    if all(lacks.values()):
        spans = "; ".join(f"{each.series.name} has {span(each.series.wall)}" for each in calendars)
        remedy = "Give 1 January to 31 December of the same year in each, with no gap of over two days."
        errors.add(place, f"no year is whole: {spans}. {remedy}")
        raise errors.error()
    if partial := [f"{year} ({lack})" for year, lack in lacks.items() if lack]:
        errors.warn(place, f"years that are not whole are left out: {some(partial)}.")
    return [year for year, lack in lacks.items() if not lack]


def _complete(calendar: _Calendar, years: list[int], step: int, errors: ErrorLog) -> dict[str, Floats]:
    series = calendar.series
    values = np.stack([calendar.years[year].T for year in years], axis=1)
    if (missing := np.isnan(values)).any():
        for column, year in np.argwhere(missing.any(axis=2)):
            _fill(values[column, year], series.step)
        counts = missing.any(axis=0).sum(axis=1)
        where = some([f"{count:,} in {year}" for year, count in zip(years, counts, strict=True) if count])
        errors.warn(series.name, f"missing periods are filled from those around them: {where}.")
    if step > series.step:
        errors.warn(series.name, f"averaged over {step} minutes, to match another series.")
        values = values.reshape(*values.shape[:2], -1, step // series.step).mean(axis=3)
    return dict(zip(series.columns, np.ascontiguousarray(values), strict=True))


def _fill(year: Floats, step: int) -> None:
    long = _gap_lengths(np.isnan(year)) * step > _LONGEST_BRIDGED
    a_day = DAY // step
    for time in np.unique(np.flatnonzero(long) % a_day):
        _interpolate(year[time::a_day], long[time::a_day])
    _interpolate(year, np.isnan(year))


def _interpolate(values: Floats, wanted: Bools) -> None:
    if len(known := np.flatnonzero(~np.isnan(values))):
        values[wanted] = np.interp(np.flatnonzero(wanted), known, values[known])
