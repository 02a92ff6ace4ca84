"""Time series by region, put on one clock. Clock changes, duplicates and gaps are dealt with here, and named."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.errors import InputError
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.sizes import require_size
from benders_nz.inputs.table import Hints, InputTable, Layout, read_table
from benders_nz.prepare.dates import DAY, HOUR, TIME_COLUMNS, Stamps, as_text, read_stamps
from benders_nz.text import printable, quoted

_LAYOUT = Layout((*TIME_COLUMNS, "region"), optional=(*TIME_COLUMNS, "region"), open=True, gaps=True)
_LONGEST_STEP = 6 * HOUR
_MOST_NAMED = 5


@dataclass(frozen=True)
class SeriesOptions:
    """What the user says about their files."""

    hints: Hints = field(default_factory=Hints)
    day_first: bool | None = None
    timezone: str | None = None


@dataclass(frozen=True)
class Series:
    """Periods of equal length, in order. Times are in minutes since 1970."""

    name: str
    values: pd.DataFrame
    """A column a region. The index is (start, whether the clock shows that time for the second time)."""
    wall: NDArray[np.int64]
    """What the local clock showed at each start."""
    step: int
    in_utc: bool
    """Whether the starts are in UTC, and not on the local clock."""
    clock_changes: dict[int, int]
    """Local time → the minutes that a change of the clocks added to that day."""


def read_series(path: Path, options: SeriesOptions, errors: ErrorLog, least: float = 0) -> list[Series]:
    """A file with a column for each region gives one Series. One with a `region` column gives one for each."""
    before = len(errors)
    table = read_table(path, _LAYOUT, errors, options.hints)
    table.require_rows()
    stamps = read_stamps(table, options.day_first)
    values = pd.DataFrame({name: table.numbers(c, blank=np.nan, least=least) for c, name in table.others.items()})
    regions = pd.Series(table.names("region"))
    if table.readable and (not table.others or ("region" in table and len(table.others) > 1)):
        table.refuse(None, None, "give a column of numbers for each region, or a region column and one of numbers.")
    for column in table.others if len(table) and len(errors) == before else ():
        if values[table.others[column]].isna().all():
            table.refuse(None, column, "the column has no values. Fill it, or remove it.")
    if len(errors) > before:
        return []
    if "region" not in table:
        parts = [values]
    else:
        parts = [part.set_axis([region], axis=1) for region, part in values.groupby(regions, sort=False)]
    return [series for part in parts if (series := _on_its_clock(table, stamps, part, options.timezone))]


def _on_its_clock(table: InputTable, stamps: Stamps, values: pd.DataFrame, timezone: str | None) -> Series | None:
    rows, before = values.index.to_numpy(), len(table.errors)
    wall = stamps.wall[rows].astype(np.int64)
    offset = None if stamps.offset is None else stamps.offset[rows].astype(np.int64)
    step = _step(table, stamps.column, rows, wall if offset is None else wall - offset)
    if step is None:
        return None
    if step < DAY and wall.min() % DAY == step and wall.max() % DAY == 0:
        table.errors.warn(
            table.name, f"the times run from {as_text(wall.min())} to a midnight, so each ends its period."
        )
        wall = wall - step
    again = _repeated_hours(wall, step) if offset is None else np.zeros(len(wall), bool)
    if timezone is not None:
        wall, offset = _localised(wall, offset, again, _zone(timezone))
        for row in rows[np.isnan(offset)].tolist():
            table.refuse(
                row,
                stamps.column,
                f"clocks in {timezone} skip this time. If it is standard time, name a "
                "fixed zone such as Etc/GMT-12 (which is UTC+12).",
            )
        if len(table.errors) > before:
            return None
    start, again = (wall, again) if offset is None else (wall - offset.astype(np.int64), np.zeros_like(again))
    frame = values.set_axis(pd.MultiIndex.from_arrays([start, again]))
    kept = _without_duplicates(table, stamps.column, rows, frame, wall)
    kept = kept[np.lexsort((again[kept], start[kept]))]
    wall, start = wall[kept], start[kept]
    changes = _inferred_changes(wall, again[kept], step) if offset is None else _stated_changes(wall, wall - start)
    if changes:
        days = _some([as_text(time)[:10] for time in sorted(changes)])
        table.errors.warn(table.name, f"the clocks changed on {days}. Each period counts once.")
    return Series(table.name, frame.iloc[kept], wall, step, offset is not None, changes)


def _step(table: InputTable, column: str, rows: NDArray[np.int64], times: NDArray[np.int64]) -> int | None:
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    step = int(steps[counts.argmax()]) if len(steps) else DAY
    if step > _LONGEST_STEP or DAY % step:
        table.refuse(None, column, f"the rows are {step / HOUR:g} hours apart. Give hourly or half-hourly values.")
        return None
    require_size(f"{table.name}, from {_span(np.sort(times))}", "cells in a table", int(np.ptp(times)) // step)
    stray = rows[times % step != np.bincount(times % step).argmax()]
    for row in stray.tolist():
        table.refuse(row, column, f"the other rows are {step} minutes apart. Correct the time, or remove the row.")
    return None if len(stray) else step


def _repeated_hours(wall: NDArray[np.int64], step: int) -> NDArray[np.bool_]:
    """The second pass of an hour that the clocks repeat: one whole hour, at night, at most once a year."""
    second = pd.Series(wall).groupby(wall).cumcount().to_numpy() == 1
    second &= (wall + HOUR) % DAY < 5 * HOUR
    hours, counts = np.unique(wall[second] // HOUR, return_counts=True)
    return second & np.isin(wall // HOUR, _alone_in_year(hours[counts * step == HOUR] * HOUR) // HOUR)


def _alone_in_year(times: NDArray[np.int64]) -> NDArray[np.int64]:
    years = times.astype("datetime64[m]").astype("datetime64[Y]")
    return times[~pd.Series(years).duplicated(keep=False).to_numpy()]


def _inferred_changes(wall: NDArray[np.int64], again: NDArray[np.bool_], step: int) -> dict[int, int]:
    if not again.any():
        return {}
    skipped = wall[:-1][np.diff(wall) == step + HOUR] + step
    skipped = _alone_in_year(skipped[skipped % DAY <= 3 * HOUR])
    return dict.fromkeys((wall[again] // HOUR * HOUR).tolist(), HOUR) | dict.fromkeys(skipped.tolist(), -HOUR)


def _stated_changes(wall: NDArray[np.int64], offset: NDArray[np.int64]) -> dict[int, int]:
    return {int(wall[at + 1]): int(offset[at] - offset[at + 1]) for at in np.flatnonzero(np.diff(offset))}


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        message = f"--timezone: {quoted(name)} is not a time zone. Give one such as Pacific/Auckland or UTC."
        raise InputError(printable(message)) from error


def _localised(
    wall: NDArray[np.int64], offset: NDArray[np.int64] | None, again: NDArray[np.bool_], zone: ZoneInfo
) -> tuple[NDArray[np.int64], NDArray]:
    """The zone's clock and its offset, which is NaN at a time that the clock skips."""
    if offset is None:
        times = pd.to_datetime(wall, unit="m").tz_localize(zone, ambiguous=~again, nonexistent="NaT")
    else:
        times = pd.to_datetime(wall - offset, unit="m", utc=True).tz_convert(zone)
    lead = ((times.tz_localize(None) - times.tz_convert(None)) / pd.Timedelta(minutes=1)).to_numpy()
    return (wall if offset is None else wall - offset + lead.astype(np.int64)), lead


def _without_duplicates(
    table: InputTable, column: str, rows: NDArray[np.int64], frame: pd.DataFrame, wall: NDArray[np.int64]
) -> NDArray[np.int64]:
    """The positions to keep. A time may come twice only with the same values."""
    repeated = frame.index.duplicated()
    copies = frame.set_axis(range(frame.shape[1]), axis=1).reset_index().duplicated().to_numpy()
    for at in np.flatnonzero(repeated & ~copies).tolist():
        table.refuse(
            rows[at], column, f"{as_text(wall[at])} is in an earlier row, with other values. Keep one of them."
        )
    if copies.any():
        times = _some([as_text(time) for time in wall[copies]])
        table.errors.warn(table.name, f"rows that repeat earlier ones are counted once: {times}.")
    return np.flatnonzero(~repeated)


def align(series: Sequence[Series], errors: ErrorLog) -> list[Series]:
    """The same periods in all: those in which each has every value, at the longest of their steps."""
    if len({each.in_utc for each in series}) > 1:
        plain = next(each for each in series if not each.in_utc)
        raise InputError(f"{plain.name}: its times have no offset from UTC, but another file's do. Add --timezone.")
    if not series[0].in_utc and len({bool(each.clock_changes) for each in series}) > 1:
        steady = next(each for each in series if not each.clock_changes)
        errors.warn(steady.name, "its clock never changes, but another file's does. They may be an hour out in summer.")
    step = int(np.lcm.reduce([each.step for each in series]))
    series = [_complete(each, step, errors) for each in series]
    common = series[0].values.index
    for each in series[1:]:
        common = common.intersection(each.values.index)
    if common.empty:
        spans = "; ".join(f"{each.name} has {_span(each.wall)}" for each in series)
        raise InputError(f"No period has a value in every column: {spans}. Give series for the same dates.")
    shared = [(each, each.values.index.isin(common)) for each in series]
    for each, kept in shared:
        if not kept.all():
            errors.warn(each.name, f"periods that another series lacks are left out: {_runs(each.wall[~kept], step)}.")
    return [replace(each, values=each.values[kept], wall=each.wall[kept]) for each, kept in shared]


def _complete(series: Series, step: int, errors: ErrorLog) -> Series:
    start, again = (series.values.index.get_level_values(level).to_numpy() for level in (0, 1))
    grid = np.arange(start[0], start[-1] + 1, series.step)
    filled = series.values.notna().all(axis=1).to_numpy()
    absent = np.setdiff1d(grid, start[filled])
    absent = absent + (series.wall - start)[np.searchsorted(start, absent)]
    skipped = [time // HOUR for time, added in series.clock_changes.items() if added < 0 and not series.in_utc]
    if len(absent := absent[~np.isin(absent // HOUR, skipped)]):
        remedy = "The other periods of the same month stand in for them."
        errors.warn(series.name, f"values are missing for {_runs(absent, series.step)}. {remedy}")
    if step > series.step:
        errors.warn(series.name, f"averaged over {step} minutes, to match another series.")
    periods = [start[filled] // step * step, again[filled]]
    wall = pd.Series(series.wall[filled]).groupby(periods).min().to_numpy()
    return replace(series, values=series.values[filled].groupby(periods).mean(), wall=wall, step=step)


def _runs(times: NDArray[np.int64], step: int) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) > step + HOUR * (step < HOUR)) + 1)
    return f"{len(times):,} period{'s' * (len(times) > 1)}, {_some([_span(run) for run in runs])}"


def _span(times: NDArray[np.int64]) -> str:
    return " to ".join(dict.fromkeys(as_text(time) for time in times[[0, -1]])) if len(times) else "none"


def _some(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else ""
    return ", ".join(texts[:_MOST_NAMED]) + more
