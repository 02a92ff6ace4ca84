"""Series of load and output for the same periods, each weighted by the hours of a year that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, fold
from benders_nz.files.table import read_table
from benders_nz.kinds.study.inputs.record import DAYS_IN_MONTH
from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR, as_text
from benders_nz.kinds.study.inputs.series.file_request import FileRequest, SeriesOptions
from benders_nz.kinds.study.inputs.series.gaps import fill, lack, pattern
from benders_nz.kinds.study.inputs.series.gathering import gather
from benders_nz.kinds.study.inputs.series.series import Series, some, span
from benders_nz.kinds.study.inputs.system import LAYOUTS
from benders_nz.problem.arrays import Floats

_LONGEST_STEP = 6 * HOUR


@dataclass(frozen=True)
class Periods:
    """Aligned series: a row for each period, in order of time."""

    load: pd.DataFrame
    """The MW, with a column for each region."""
    shares: Mapping[str, pd.DataFrame]
    """technology → share of capacity; a column a region."""
    month: NDArray[np.int64]
    hours: NDArray[np.float64]
    """How many hours of an average year each period stands for."""
    step_minutes: int = HOUR

    @property
    def gwh_a_year(self) -> pd.Series:
        """Each region's energy, where the months that have data stand in for those that have none."""
        absent = sum(days for month, days in enumerate(DAYS_IN_MONTH) if month not in self.month) * DAY / HOUR
        return self.load.T @ self.hours * (1 + absent / self.hours.sum()) / 1000


def read_periods(load: FileRequest, profiles: Mapping[str, FileRequest], plants: Path | None) -> Periods:
    """Read the load and the profiles. With `plants`, profiles are in MW and are divided by existing capacity."""
    options, errors = load.options, load.errors
    existing = _existing_capacity(plants, options, errors) if plants else None
    errors.raise_any()
    files = {technology: [request.keys] for technology, request in profiles.items()}
    demand, outputs = gather([load.keys], files, options, errors, _LONGEST_STEP, existing)
    regions = Names(f"a region of {demand.name}", demand.columns)
    names = {technology: _in_regions(series, technology, regions, errors) for technology, series in outputs.items()}
    errors.raise_any()
    changes = demand.clock_changes
    demand = _without_stray_months(_without_gaps(demand, load))
    shares = {
        name: pd.DataFrame(_for_the_load(series, demand, profiles[name]), columns=names[name])
        for name, series in outputs.items()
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
    """Match a profile's columns to the load's regions."""
    names = [regions.find(column) for column in series.columns]
    if None in names:
        column = series.columns[names.index(None)]
        remedy = f"Give it one with --set {technology}.regions. A region without demand needs a column of zeros."
        errors.add(f"{series.name}, column {column}", f"{regions.complaint(column)} {remedy}")
    return names


def _without_gaps(load: Series, request: FileRequest) -> Series:
    """The periods in which every region has a value."""
    filled = ~np.isnan(load.values).any(axis=1)
    times = np.arange(load.start[0], load.start[-1] + 1, load.step)
    if not (missing := ~np.isin(times, load.start[filled])).any():
        return load
    runs = _runs(times[missing] + load.offset[np.searchsorted(load.start, times[missing])], load.step)
    if lacking := "every period" if missing.all() else pattern(missing, load.step):
        raise request.refusal(load.name, f"it lacks {lacking}: {runs}. No other load can stand in, so fill them in.")
    remedy = "The other periods of the same month stand in for them."
    request.errors.warn(load.name, f"values are missing for {runs}. {remedy}")
    return load.take(filled)


def _without_stray_months(load: Series) -> Series:
    """Drop a month with less than a day of data, such as a closing midnight, which cannot stand for the month."""
    month = load.wall.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) % 12
    is_sample = np.bincount(month)[month] * load.step >= DAY
    return load if is_sample.all() or not is_sample.any() else load.take(is_sample)


def _for_the_load(profile: Series, load: Series, request: FileRequest) -> Floats:
    """Find a profile's values in the load's periods. Short gaps are filled, as dropping them would lose load."""
    rows = (load.start - load.start[0]) // load.step
    inside = (load.start[0] <= profile.start) & (profile.start <= load.start[-1])
    values = np.full((len(profile.columns), rows[-1] + 1), np.nan)
    values[:, (profile.start[inside] - load.start[0]) // load.step] = profile.values[inside].T
    if (absent := np.isnan(values[:, rows]).any(axis=0)).all():
        spans = "; ".join(f"{each.name} has {span(each.wall)}" for each in (load, profile))
        raise request.refusal("No period has a value in every column", f"{spans}. Give series for the same dates.")
    if absent.any():
        missing, runs = np.isin(np.arange(values.shape[1]), rows[absent]), _runs(load.wall[absent], load.step)
        if lacking := lack(missing, load.step):
            zero, fewer = request.setting("missing", "zero"), "keep only the load of its dates with --where"
            remedy = f"Fill them in, or {fewer}. If the plant was idle then, add {zero}."
            raise request.refusal(profile.name, f"it lacks {lacking} beside the load: {runs}. {remedy}")
        request.errors.warn(profile.name, f"missing values are filled from those around them: {runs}.")
        for column in values:
            fill(column, load.step)
    return values[:, rows].T


def _runs(times: NDArray[np.int64], step: int) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) > step + HOUR * (step < HOUR)) + 1)
    return f"{len(times):,} period{'s' * (len(times) > 1)}, {some([span(run) for run in runs])}"


def _months_and_hours(series: Series, changes: Mapping[int, int]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Find each period's month and weight. A month's periods share its mean length, so that gaps cause no bias."""
    months = series.wall.astype("datetime64[m]").astype("datetime64[M]")
    seen = np.unique(months)
    minutes = ((seen + 1).astype("datetime64[m]") - seen.astype("datetime64[m]")).astype(float)
    for time, added in changes.items():
        minutes[seen == np.datetime64(time, "m").astype("datetime64[M]")] += added
    month = months.astype(np.int64) % 12
    mean_length = pd.Series(minutes / HOUR).groupby(seen.astype(np.int64) % 12).mean()
    return month, mean_length[month].to_numpy() / np.bincount(month)[month]
