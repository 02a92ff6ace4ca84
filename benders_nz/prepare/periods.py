"""Series of load and output for the same periods, each weighted by the hours of a year that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.names import Names, fold
from benders_nz.inputs.record import DAYS_IN_MONTH
from benders_nz.inputs.series.dates import DAY, HOUR, as_text
from benders_nz.inputs.series.file_request import SeriesOptions
from benders_nz.inputs.series.gathering import gather
from benders_nz.inputs.series.region_totals import RegionTotal
from benders_nz.inputs.series.series import Series, some, span
from benders_nz.inputs.series.series_keys import SeriesFile
from benders_nz.inputs.system import LAYOUTS
from benders_nz.inputs.table import read_table

_LONGEST_STEP = 6 * HOUR


@dataclass(frozen=True)
class Periods:
    """Aligned series: a row for each period, in order of time."""

    load: pd.DataFrame
    """MW; a column a region."""
    shares: Mapping[str, pd.DataFrame]
    """technology → share of capacity; a column a region."""
    month: NDArray[np.int64]
    hours: NDArray[np.float64]
    """How many hours of an average year each period stands for."""
    step_minutes: int = HOUR

    @property
    def totals(self) -> dict[str, RegionTotal]:
        """The months that have data stand in for those that have none."""
        absent = sum(days for month, days in enumerate(DAYS_IN_MONTH) if month not in self.month) * DAY / HOUR
        hours = self.hours * (1 + absent / self.hours.sum())
        return {
            region: RegionTotal(hours @ mw / 1000, mw.max(), mw.sum() * self.step_minutes / HOUR / 1000)
            for region, mw in self.load.items()
        }


def read_periods(
    load: SeriesFile, profiles: Mapping[str, SeriesFile], plants: Path | None, options: SeriesOptions, errors: ErrorLog
) -> Periods:
    """With `plants`, the profiles' files are in MW, and are divided by each plant's existing capacity."""
    existing = _existing_capacity(plants, options, errors) if plants else None
    errors.raise_any()
    files = {technology: [keys] for technology, keys in profiles.items()}
    demand, outputs = gather([load], files, options, errors, _LONGEST_STEP, existing)
    regions = Names(f"a region of {demand.name}", demand.columns)
    names = {technology: _in_regions(series, technology, regions, errors) for technology, series in outputs.items()}
    errors.raise_any()
    changes = demand.clock_changes
    demand, *aligned = _aligned([demand, *outputs.values()], errors)
    shares = {
        technology: pd.DataFrame(series.values, columns=names[technology])
        for technology, series in zip(outputs, aligned, strict=True)
    }
    first, last = demand.wall[0], demand.wall[-1] + demand.step
    if not all(as_text(time).endswith("-01 00:00") for time in (first, last)):
        dates = f"the series run from {as_text(first)} to {as_text(last)}"
        errors.warn(demand.name, f"{dates}. A part of a month stands in for all of it.")
    frame = pd.DataFrame(demand.values, columns=demand.columns)
    return Periods(frame, shares, *_months_and_hours(demand, changes), demand.step)


def _existing_capacity(path: Path, options: SeriesOptions, errors: ErrorLog) -> dict[tuple[str, str], float]:
    table = read_table(path, LAYOUTS["plants"], errors, options.hints)
    keys = zip(map(fold, table.names("technology")), map(fold, table.names("region")), strict=True)
    existing = table.numbers("existing", blank=0)
    return {key: existing[row] for key, row in table.distinct(keys, "region").items()}


def _in_regions(series: Series, technology: str, regions: Names, errors: ErrorLog) -> list[str | None]:
    """Its columns, spelt as the load's are."""
    names = [regions.find(column) for column in series.columns]
    if None in names:
        column = series.columns[names.index(None)]
        remedy = f"Give it one with --set {technology}.regions. A region without demand needs a column of zeros."
        errors.add(f"{series.name}, column {column}", f"{regions.complaint(column)} {remedy}")
    return names


def _aligned(series: Sequence[Series], errors: ErrorLog) -> list[Series]:
    """The same periods in all: those in which each has every value, at the longest of their steps."""
    step, standard = int(np.lcm.reduce([each.step for each in series])), int(series[0].lead.min())
    series = [_complete(each, step, standard, errors) for each in series]
    common = reduce(np.intersect1d, (each.start for each in series))
    if not len(common):
        spans = "; ".join(f"{each.name} has {span(each.wall)}" for each in series)
        errors.add("No period has a value in every column", f"{spans}. Give series for the same dates.")
        raise errors.error()
    shared = [(each, np.isin(each.start, common)) for each in series]
    for each, kept in shared:
        if not kept.all():
            errors.warn(each.name, f"periods that another series lacks are left out: {_runs(each.wall[~kept], step)}.")
    return [each if kept.all() else each.take(kept) for each, kept in shared]


def _complete(series: Series, step: int, standard: int, errors: ErrorLog) -> Series:
    filled = ~np.isnan(series.values).any(axis=1)
    absent = np.setdiff1d(np.arange(series.start[0], series.start[-1] + 1, series.step), series.start[filled])
    if len(absent):
        wall = absent + series.lead[np.searchsorted(series.start, absent)]
        remedy = "The other periods of the same month stand in for them."
        errors.warn(series.name, f"values are missing for {_runs(wall, series.step)}. {remedy}")
    if step > series.step:
        errors.warn(series.name, f"averaged over {step} minutes, to match another series.")
    return (series if filled.all() else series.take(filled)).averaged(step, standard)


def _runs(times: NDArray[np.int64], step: int) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) > step + HOUR * (step < HOUR)) + 1)
    return f"{len(times):,} period{'s' * (len(times) > 1)}, {some([span(run) for run in runs])}"


def _months_and_hours(series: Series, changes: Mapping[int, int]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The periods of each calendar month share its mean length, so a part year or a gap tilts nothing."""
    months = series.wall.astype("datetime64[m]").astype("datetime64[M]")
    seen = np.unique(months)
    minutes = ((seen + 1).astype("datetime64[m]") - seen.astype("datetime64[m]")).astype(float)
    for time, added in changes.items():
        minutes[seen == np.datetime64(time, "m").astype("datetime64[M]")] += added
    month = months.astype(np.int64) % 12
    mean_length = pd.Series(minutes / HOUR).groupby(seen.astype(np.int64) % 12).mean()
    return month, mean_length[month].to_numpy() / np.bincount(month)[month]
