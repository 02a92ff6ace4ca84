"""A study's series as whole calendar years in standard time. Short gaps are filled here, and part years left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.sizes import require_size
from benders_nz.files.table import Hints
from benders_nz.kinds.study.inputs.record import OR_ZERO, Record
from benders_nz.kinds.study.inputs.series.dates import DAY
from benders_nz.kinds.study.inputs.series.file_request import SeriesOptions
from benders_nz.kinds.study.inputs.series.gaps import fill, lack
from benders_nz.kinds.study.inputs.series.gathering import gather
from benders_nz.kinds.study.inputs.series.series import Series, some, span
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

_DAYS, _LEAP_DAY = 365, 59
# If the load spans this share of a year, the user meant to give that whole year.
_MEANT = 0.95


@dataclass(frozen=True)
class _Calendar:
    """A series by year: each is (step of the year, region), with NaN where a value is missing."""

    series: Series
    years: dict[int, Floats]


def read_record(keys: SeriesKeys, folder: Path, origin: str, hints: Hints, errors: ErrorLog) -> Record:
    """Read a study's series, with paths from `folder`. The first error in the files is raised."""
    options = SeriesOptions(hints, keys.day_first, keys.timezone, folder, origin)
    load, shares = gather(keys.demand or (), keys.profiles, options, errors, longest=DAY)
    standard = int(load.offset.min())
    calendars = [_by_year(series, standard) for series in (load, *shares.values())]
    years, broken = _whole_years(calendars, f"{origin}, key series", errors)
    demand, *outputs = (_complete(calendar, years, errors) for calendar in calendars)
    profiles = {
        (technology, region): values
        for technology, by_region in zip(shares, outputs, strict=True)
        for region, values in by_region.items()
    }
    return Record(tuple(years), load.step, demand, profiles, broken)


def _by_year(series: Series, standard: int) -> _Calendar:
    times = series.start + standard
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


def _lack(calendar: _Calendar, year: int) -> str | None:
    """Why a year is not whole in this series, if it is not."""
    series = calendar.series
    if year not in calendar.years:
        return f"{series.name} has none of it"
    for region, missing in zip(series.columns, np.isnan(calendar.years[year]).T, strict=True):
        if lacking := lack(missing, series.step):
            return f"{series.name} lacks {lacking} for {quoted(region)}"
    return None


def _whole_years(calendars: list[_Calendar], place: str, errors: ErrorLog) -> tuple[list[int], dict[int, str]]:
    """Return the whole years, and the reason for each year that the load spans but that is not whole."""
    load = calendars[0]
    lacks = {year: next(filter(None, (_lack(calendar, year) for calendar in calendars)), None) for year in load.years}
    faulty = {year: cause for year, cause in lacks.items() if cause}
    broken = {year: cause for year, cause in faulty.items() if _extent(load.years[year]) > _MEANT}
    if len(faulty) == len(lacks):
        causes = list(broken.values())[:1] or [f"{each.series.name} has {span(each.series.wall)}" for each in calendars]
        remedy = f"Give 1 January to 31 December of the same year in each, with no gap of over two days. {OR_ZERO}"
        raise errors.refusal(place, f"no year is whole: {'; '.join(causes)}. {remedy}")
    if parts := [f"{year} ({cause})" for year, cause in faulty.items() if year not in broken]:
        errors.warn(place, f"parts of years are left out: {some(parts)}.")
    return [year for year in lacks if year not in faulty], broken


def _extent(year: Floats) -> float:
    """The share of the year from its first value to its last."""
    known = np.flatnonzero(~np.isnan(year).all(axis=1))
    return float(np.ptp(known) / len(year)) if len(known) else 0.0


def _complete(calendar: _Calendar, years: list[int], errors: ErrorLog) -> dict[str, Floats]:
    series = calendar.series
    values = np.stack([calendar.years[year].T for year in years], axis=1)
    if (missing := np.isnan(values)).any():
        for column, year in np.argwhere(missing.any(axis=2)):
            fill(values[column, year], series.step)
        counts = missing.any(axis=0).sum(axis=1)
        where = some([f"{count:,} in {year}" for year, count in zip(years, counts, strict=True) if count])
        errors.warn(series.name, f"missing periods are filled from those around them: {where}.")
    return dict(zip(series.columns, np.ascontiguousarray(values), strict=True))
