"""Putting a file's local times on a clock without daylight saving, in equal steps and without duplicates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR, as_text
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.series import Series, some, span
from benders_nz.kinds.study.inputs.series.shapes import Readings
from benders_nz.kinds.study.inputs.series.stamps import WEEK, YEAR, is_sunday, utc_offset
from benders_nz.problem.arrays import Bools, Floats, Ints

# This many rows in turn at a new spacing mean that the step has changed, and not that rows are missing.
_ROWS_IN_A_STRETCH = 48
_LONGEST_SUMMER_TIME = 250 * DAY

OnClock = tuple[Readings, Series]
"""A file's readings, and the same rows as a series on the fixed clock."""


def on_one_clock(files: Sequence[Readings], request: FileRequest, longest: int) -> list[OnClock]:
    """Make a series of each file, or several if it changes its step. No step may pass `longest` minutes."""
    stretches = [part for file in files for part in _split_by_step(file, request)]
    steps = [_usual_step(part) for part in stretches]
    shortest = min(filter(None, steps), default=DAY)
    parts = [(part, step or shortest) for part, step in zip(stretches, steps, strict=True)]
    for part, step in parts:
        _require_regular(part, step, request, longest)
    parts = _with_ends(parts, request)
    plain = [(part, step) for part, step in parts if part.stamps.offset is None and not request.timezone]
    inferred = iter(_by_inferred_changes(plain))
    placed = []
    for part, step in parts:
        if in_utc := part.stamps.offset is not None or bool(request.timezone):
            part, start = _in_utc(part, step, request)
            zone = request.options.timezone or request.keys.timezone
            offset = utc_offset(zone, start) if zone else _walls(part, step) - start
        else:
            part, start, offset = next(inferred)
        start = start - _into_period(part, start[0] + offset.min(), step, request)
        placed.append(without_duplicates(part, start, offset, step, request, in_utc=in_utc))
    return placed


def _walls(file: Readings, step: int) -> Ints:
    """What the clock showed at the start of each period."""
    return file.stamps.wall - step * bool(file.stamps.ends)


def _instants(file: Readings) -> Ints:
    return file.stamps.wall if file.stamps.offset is None else file.stamps.wall - file.stamps.offset


def _distinct(times: Ints, apart: int = 1) -> Ints:
    """Sort the times, and keep those at least `apart` after the one before. np.unique is ten times slower here."""
    times = np.sort(times, kind="stable")
    return times[np.diff(times, prepend=times[:1] - apart) >= apart]


def _split_by_step(file: Readings, request: FileRequest) -> list[Readings]:
    """Split a file where its step changes, as when a market moves from hours to quarter-hours."""
    times = _distinct(_instants(file))
    gaps = np.diff(times)
    runs = np.flatnonzero(np.diff(gaps, prepend=-1))
    runs = runs[np.diff(runs, append=len(gaps)) >= _ROWS_IN_A_STRETCH]
    edges = times[runs[1:][np.diff(gaps[runs]) != 0]]
    ends = request.keys.times_mark == "end" if request.keys.times_mark else file.stamps.ends
    stretch = np.searchsorted(edges, _instants(file), side="left" if ends else "right")
    return [file.take(np.flatnonzero(stretch == at)) for at in range(len(edges) + 1)] if len(edges) else [file]


def _usual_step(file: Readings) -> int | None:
    steps, counts = np.unique(np.diff(_distinct(_instants(file))), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else None


def _require_regular(file: Readings, step: int, request: FileRequest, longest: int) -> None:
    times = _instants(file)
    if step > longest or DAY % step:
        remedy = f"Give hourly or half-hourly values, or name all the time's columns with {request.option('time')}."
        raise request.refusal(file.name, f"the rows are {step / HOUR:g} hours apart. {remedy}")
    if request.keys.step_minutes not in (None, step) and file.stamps.ends is not False:
        remedy = f"Remove {request.option('step_minutes')}."
        raise request.refusal(file.name, f"its times are {step} minutes apart. {remedy}")
    require_size(f"{file.name}, from {span(np.sort(times))}", "cells in a table", int(np.ptp(times)) // step)
    stray = times % step != np.bincount(times % step).argmax()
    if stray.any() and not _keeps_local_time(file, step):
        message = f"the other rows are {step} minutes apart. Correct the time, or remove the row."
        raise request.refusal(file.place(int(stray.argmax())), message)


def _keeps_local_time(file: Readings, step: int) -> bool:
    """Whether periods of over an hour keep to the local clock. They are then taken to be in standard time."""
    return step > HOUR and np.ptp(file.stamps.wall % step) == 0


def _with_ends(parts: Sequence[tuple[Readings, int]], request: FileRequest) -> list[tuple[Readings, int]]:
    """Decide whether each part's times end their periods, from the user's key, the title or the span of times."""
    mark, unknown = request.keys.times_mark, [part for part in parts if part[0].stamps.ends is None]
    if mark == "end" and (whole := [part for part, _ in parts if part.stamps.ends is False]):
        raise request.refusal(whole[0].name, f"its rows name whole periods. Remove {request.option('times_mark')}.")
    by_span = False
    if unknown and not mark:
        start, step = min((part.stamps.wall.min(), step) for part, step in unknown)
        if by_span := start % DAY == step and any(part.stamps.wall.max() % DAY == 0 for part, _ in unknown):
            shown = f"the times run from {as_text(start)} to a midnight"
            request.errors.warn(request.name, f"{shown}, so each ends its period.")

    def ends(part: Readings, step: int) -> bool:
        """A date under a title such as "Day ending" is the day itself."""
        return mark == "end" if mark else step < DAY and (by_span if part.stamps.ends is None else part.stamps.ends)

    return [(replace(part, stamps=replace(part.stamps, ends=ends(part, step))), step) for part, step in parts]


def _into_period(file: Readings, local: int, step: int, request: FileRequest) -> int:
    """How many minutes into its period each time lies. A weather model may give 12:30 for the hour from noon."""
    past = int(file.stamps.wall[0] % step)
    within = step <= HOUR or step == DAY or 2 * past == step
    if not (past and local % step and within) or request.keys.times_mark or file.stamps.ends:
        return 0
    request.errors.warn(file.name, f"each time is {past} minutes into a period of {step}, and stands for that period.")
    return past


def _seen_before(wall: Ints) -> Bools:
    """Mark each row that is the second to have its time."""
    if (np.diff(wall) > 0).all():
        return np.zeros(len(wall), dtype=bool)
    return np.asarray(pd.Series(wall).groupby(wall).cumcount().to_numpy() == 1)


def _in_utc(file: Readings, step: int, request: FileRequest) -> tuple[Readings, Ints]:
    """Drop the rows whose times the clock skips, and return the rest with their starts in UTC."""
    wall, offset, zone = file.stamps.wall, file.stamps.offset, request.timezone or "UTC"
    ends = bool(file.stamps.ends)
    if offset is not None:
        if request.options.timezone not in (None, zone) and (utc_offset(zone, wall - offset) != offset).any():
            remedy = f"Remove {request.option('timezone')}."
            raise request.refusal(file.name, f"its times have their own offsets from UTC. {remedy}")
        return file, wall - (offset.min() if _keeps_local_time(file, step) else offset) - step * ends
    if step > HOUR:
        return file, wall - utc_offset(zone, wall[0] + np.array([0, YEAR // 2])).min() - step * ends
    # An end is written either on the clock of its period, or on the clock as it was at that instant.
    readings = [_localised(wall - step * ends, zone), *([_localised(wall, zone) - step] if ends else [])]
    start = max(readings, key=lambda times: pd.Series(times).nunique())
    skipped = np.flatnonzero(np.isnan(start))
    if len(filled := skipped[np.nan_to_num(file.values[skipped]).any(axis=1)]):
        fixed = request.setting("timezone", "Etc/GMT-12")
        remedy = f"If it is standard time, name a fixed zone, as with {fixed} for UTC+12."
        raise request.refusal(file.place(filled[0]), f"clocks in {zone} skip this time. {remedy}")
    kept = np.flatnonzero(~np.isnan(start))
    return file.take(kept) if len(skipped) else file, start[kept].astype(np.int64)


def _localised(wall: Ints, zone: str) -> Floats:
    """Convert local times to UTC. A time that the clock skips becomes NaN."""
    times = pd.DatetimeIndex(wall.astype("datetime64[m]"))
    times = times.tz_localize(zone, ambiguous=~_seen_before(wall), nonexistent="NaT").tz_convert(None)
    return np.where(times.isna(), np.nan, times.to_numpy().astype("datetime64[m]").astype(np.int64))


def _by_inferred_changes(parts: Sequence[tuple[Readings, int]]) -> list[tuple[Readings, Ints, Ints]]:
    """Infer daylight saving from repeated and skipped hours. Return the rows, standard times and offsets."""
    walls = [_walls(*part) for part in parts]
    repeats = [_repeated_hour(wall, step) for wall, (_, step) in zip(walls, parts, strict=True)]
    back = {int(t) + HOUR for wall, again in zip(walls, repeats, strict=True) for t in _distinct(wall[again], HOUR)}
    forward = {time for part, _ in parts for time in part.stamps.skipped}
    if back:
        holes = [_night_holes(wall, *part) for wall, part in zip(walls, parts, strict=True)]
        skipped = np.unique(np.concatenate(holes))
        forward.update(_alone_in_year(skipped).tolist(), _alone_in_year(skipped[is_sunday(skipped)]).tolist())
    changes = sorted(back | forward)
    offsets = np.array([HOUR * (bool(changes) and changes[0] in back), *(HOUR * (time in forward) for time in changes)])
    if changes and not _suit_a_clock(changes, offsets, np.concatenate(walls)):
        # An hour that comes twice is then a copy, or an error that asks for the time zone.
        return [(part, wall, 0 * wall) for wall, (part, _) in zip(walls, parts, strict=True)]
    placed = []
    for wall, again, (part, _) in zip(walls, repeats, parts, strict=True):
        offset = offsets[np.searchsorted(changes, wall + HOUR * again, side="right")]
        before = offsets[np.searchsorted(changes, wall, side="right")]
        since = wall - np.array([-np.inf, *sorted(forward)])[np.searchsorted(sorted(forward), wall, side="right")]
        # Drop a repeated hour that no change explains, and the blank rows that some files have for a skipped hour.
        kept = np.flatnonzero(~(again & (offset == before)) & (since >= HOUR))
        placed.append((part if len(kept) == len(wall) else part.take(kept), (wall - offset)[kept], offset[kept]))
    return placed


def _suit_a_clock(changes: Sequence[int], offsets: Ints, wall: Ints) -> bool:
    """Whether the clock goes forward and back in turn, and does both in a year."""
    lengths = np.diff([wall.min(), *changes, wall.max()])
    in_turn = np.diff(offsets).all() and (lengths[offsets > 0] < _LONGEST_SUMMER_TIME).all()
    return bool(in_turn and (len(changes) > 1 or lengths.sum() < YEAR - WEEK))


def _repeated_hour(wall: Ints, step: int) -> Bools:
    """Mark the second pass of the hour when clocks go back: one whole hour, at night, at most once a year."""
    second = _seen_before(wall) & ((wall + HOUR) % DAY < 5 * HOUR)
    times = np.sort(wall[second])
    hours = _distinct(times, HOUR)
    counts = np.diff(np.searchsorted(times, hours), append=len(times))
    hours = _alone_in_year(hours[counts * step == HOUR])
    return second & np.isin(wall, np.add.outer(hours, np.arange(0, HOUR, step)))


def _night_holes(wall: Ints, file: Readings, step: int) -> Ints:
    """The single hours without values that a change of the clocks could explain."""
    wall = _distinct(wall[~np.isnan(file.values).all(axis=1)])
    holes = wall[:-1][np.diff(wall) == step + HOUR] + step
    return holes[holes % DAY <= 3 * HOUR]


def _alone_in_year(times: Ints) -> Ints:
    years = times.astype("datetime64[m]").astype("datetime64[Y]")
    _, year, counts = np.unique(years, return_inverse=True, return_counts=True)
    return times[counts[year] == 1]


def without_duplicates(
    file: Readings, start: Ints, offset: Ints, step: int, request: FileRequest, *, in_utc: bool
) -> OnClock:
    """Sort the rows by time and merge those of the same time, which must not have different values."""
    series = Series(file.name, file.sites, file.values, start, offset, step, in_utc)
    if (np.diff(start) > 0).all():
        return file, series
    _, first, period = np.unique(start, return_index=True, return_inverse=True)
    values, again = file.values[first], np.flatnonzero(first[period] != np.arange(len(start)))
    later, earlier = file.values[again], values[period[again]]
    values[period[again]] = np.where(np.isnan(earlier), later, earlier)
    if (clash := (np.abs(values[period[again]] - later) > 0).any(axis=1)).any():
        at = int(again[clash][0])
        remedy = f"Keep one of them, or say how they differ with {request.option('site')} or {request.option('where')}."
        if not in_utc and step <= HOUR and (start[at] + offset[at]) % DAY in range(HOUR, 4 * HOUR):
            remedy += f" If the clocks went back then, add {request.options.timezone_option}."
        cause = f"{as_text(start[at] + offset[at])} is in an earlier row, with other values"
        raise request.refusal(file.place(at), f"{cause}. {remedy}")
    if len(again):
        times = some([as_text(time) for time in (start + offset)[again]])
        request.errors.warn(file.name, f"rows that repeat earlier ones are counted once: {times}.")
    return file.take(first), replace(series, values=values, start=start[first], offset=offset[first])
