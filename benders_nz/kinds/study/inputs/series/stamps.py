"""The time of each row, put together from its columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.record import MONTHS
from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR, AmbiguousDateError, parse_clocks, parse_stamps
from benders_nz.kinds.study.inputs.series.sheet import Sheet, combinations
from benders_nz.kinds.study.inputs.series.time_columns import stated_offset
from benders_nz.kinds.study.inputs.series.titles import says_end, words
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.text import quoted

WEEK, YEAR = 7 * DAY, 365 * DAY
PERIODS_IN_A_DAY = (288, 96, 48, 24)
_SUNDAY = 3


@dataclass(frozen=True)
class Stamps:
    """Times in minutes since 1970."""

    wall: Ints
    """What the clock showed."""
    offset: Ints | None = None
    """The clock's offset from UTC, if the table gives it."""
    ends: bool | None = None
    """True if each time ends its period, False if the rows name whole periods, and None if that is not known."""
    skipped: tuple[int, ...] = ()
    """The hours that a day of too few periods leaves out."""

    def __getitem__(self, which: Ints) -> Self:
        return replace(self, wall=self.wall[which], offset=None if self.offset is None else self.offset[which])


def read_stamps(sheet: Sheet, parts: dict[str, int]) -> tuple[Stamps, Ints]:
    """Return the distinct times, and the index of each row's time among them."""
    if not parts.keys() & {"stamp", "day", "week", "month"}:
        return _counted(sheet, next(iter(parts.values()), None))
    request = sheet.request
    if request.keys.start and parts.keys() & {"stamp", "year"}:
        raise sheet.refusal(None, None, f"the rows have their own dates. Remove {request.option('start')}.")
    codes, rows = combinations([sheet.texts(at) for at in parts.values()])
    times = _spelt(sheet, parts["stamp"], rows) if "stamp" in parts else Stamps(_from_calendar(sheet, parts, rows))
    if "clock" in parts:
        clocks = _spelt(sheet, parts["clock"], rows, is_clock=True)
        times = replace(clocks, wall=times.wall // DAY * DAY + clocks.wall)
    elif "minute" in parts and "hour" in parts:
        minutes = HOUR * _whole(sheet, parts["hour"], rows) + _whole(sheet, parts["minute"], rows)
        times = replace(times, wall=times.wall + minutes)
    elif (numbered := parts.get("period", parts.get("hour"))) is not None:
        return numbered_periods(sheet, times.wall // DAY * DAY, _whole(sheet, numbered, rows)), codes
    if (column := parts.get("clock", parts.get("stamp"))) is None:
        return times, codes
    if times.offset is None and not request.keys.timezone and (offset := stated_offset(sheet, column)) is not None:
        times = replace(times, offset=np.full_like(times.wall, offset))
    return replace(times, ends=True) if times.ends is None and says_end(sheet.titles[column]) else times, codes


def numbered_periods(sheet: Sheet, days: Ints, periods: Ints, step: int | None = None) -> Stamps:
    """Turn days and period numbers into times. A day of 23 or 25 hours changes as its zone does, or at 02:00."""
    index = periods - min(periods.min(), 1)
    dates, day = np.unique(days, return_inverse=True)
    lengths = np.zeros(len(dates), dtype=np.int64)
    np.maximum.at(lengths, day, index + 1)
    usual = int(np.bincount(lengths).argmax())
    if step is None and periods.min() > 1 and usual not in PERIODS_IN_A_DAY:
        cause = f"the periods run from {periods.min()} to {usual}, which does not show when each is"
        raise sheet.refusal(None, None, f"{cause}. Give every period of the day, or write times such as 17:30.")
    step = sheet.request.keys.step_minutes or step
    if DAY % usual and not step:
        remedy = f"Give their length with {sheet.request.option('step_minutes')}."
        raise sheet.refusal(None, None, f"most days have {usual} periods, which do not divide a day. {remedy}")
    step = step or DAY // usual
    starts, spare = index * step, lengths * step - DAY
    if zone := sheet.request.timezone:
        midnights, next_midnights = (_in_utc(times, zone) for times in (dates, dates + DAY))
        changed = ((spare != 0) & (spare == next_midnights - midnights - DAY))[day]
        instants = midnights[day[changed]] + starts[changed]
        starts[changed] = instants + utc_offset(zone, instants) - days[changed]
        return Stamps(days + starts, ends=False)
    short = (spare == -HOUR) & is_sunday(dates)
    starts += HOUR * (short[day] & (starts >= 2 * HOUR)) - HOUR * ((spare == HOUR)[day] & (starts >= 3 * HOUR))
    return Stamps(days + starts, ends=False, skipped=tuple((dates[short] + 2 * HOUR).tolist()))


def is_sunday(times: Ints) -> Bools:
    return np.asarray(times // DAY % 7 == _SUNDAY)


def utc_offset(zone: str, instants: Ints) -> Ints:
    """The zone's offset from UTC, in minutes, at these times in UTC."""
    local = pd.DatetimeIndex(instants.astype("datetime64[m]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return np.asarray(local.to_numpy().astype("datetime64[m]").astype(np.int64) - instants)


def _in_utc(wall: Ints, zone: str) -> Ints:
    return wall - utc_offset(zone, wall - utc_offset(zone, wall))


def _spelt(sheet: Sheet, position: int, rows: Ints, *, is_clock: bool = False) -> Stamps:
    column, request = sheet.texts(position), sheet.request
    order = request.day_first, request.keys.year_first
    try:
        wall, offset, are_ranges = parse_clocks(column.cells) if is_clock else parse_stamps(column.cells, *order)
    except AmbiguousDateError as error:
        cell, cause, key = error.args
        option = f"{request.option(key)}=true if the year is first" if key == "year_first" else request.option(key)
        remedy = f"Add {option}, or write dates as 2024-03-31." if key else "Write dates as 2024-03-31."
        raise sheet.refusal(column.row_of(cell), position, f"{cause} {remedy}") from None
    if np.isnan(wall).all():
        remedy = f"Name the column of the time with {request.option('time')}, or write it like 2024-03-31 17:30."
        _refuse_blanks(sheet, position, wall, f"is not a time. {remedy}")
    remedy = "Write every row in the same way, such as 2024-03-31 17:30."
    _refuse_blanks(sheet, position, wall, f"is not a date and time like the others. {remedy}")
    stamps = Stamps(wall.astype(np.int64), ends=False if are_ranges else None)
    if not np.isnan(offset).all():
        _refuse_blanks(sheet, position, offset, "has no offset from UTC, but other rows do. Add it.")
        stamps = replace(stamps, offset=offset.astype(np.int64))
    return stamps[column.codes[rows]]


def _refuse_blanks(sheet: Sheet, position: int, by_cell: Floats, complaint: str) -> None:
    if np.isnan(by_cell).any():
        column = sheet.texts(position)
        rows = np.flatnonzero(np.isnan(by_cell)[column.codes])
        others = f" The same goes for {len(rows) - 1:,} more." if len(rows) > 1 else ""
        raise sheet.refusal(rows[0], position, f"{quoted(column.cells[column.codes[rows[0]]])} {complaint}{others}")


def _whole(sheet: Sheet, position: int, rows: Ints, most: int = 2 * DAY) -> Ints:
    """Read a column of whole numbers, or of the names of months."""
    column = sheet.texts(position)
    months = {month: number for number, month in enumerate(MONTHS, start=1)}
    cells = [cell.removesuffix(".0")[:12] for cell in column.cells]
    numbers = np.array([int(cell) if cell.isdecimal() else months.get(cell[:3].lower(), np.nan) for cell in cells])
    _refuse_blanks(sheet, position, np.where(numbers <= most, 0, np.nan), f"is not a whole number up to {most}.")
    return numbers.astype(np.int64)[column.codes[rows]]


def _from_calendar(sheet: Sheet, parts: dict[str, int], rows: Ints) -> Ints:
    """Find each row's midnight from its year, month, week or day. A day without a month is a day of the year."""
    if "year" in parts:
        years = (_whole(sheet, parts["year"], rows, 2200) - 1970).astype("datetime64[Y]")
    else:
        years = np.full(len(rows), _start(sheet, "no column gives the year")).astype("datetime64[m]")
        years = years.astype("datetime64[Y]")
    if "week" in parts:
        return _from_weeks(years.astype("datetime64[m]").astype(np.int64), _whole(sheet, parts["week"], rows, 53))
    within = years.astype("datetime64[M]") + _whole(sheet, parts["month"], rows, 12) - 1 if "month" in parts else years
    days = within.astype("datetime64[D]") + (_whole(sheet, parts["day"], rows, 366) - 1 if "day" in parts else 0)
    if (wrong := (days.astype(within.dtype) != within) | (days.astype(years.dtype) != years)).any():
        column = parts.get("day", parts.get("month"))
        raise sheet.refusal(rows[wrong].min(), column, "the calendar has no such date. Correct it.")
    return np.asarray(days.astype("datetime64[m]").astype(np.int64))


def _from_weeks(new_years: Ints, weeks: Ints) -> Ints:
    """Find when each week starts. Weeks are ISO's if only some years have a 53rd, and else run from 1 January."""
    if 0 < len(np.unique(new_years[weeks == 53])) < len(np.unique(new_years)):
        fourth = new_years + 3 * DAY
        new_years = fourth - (fourth // DAY - _SUNDAY - 1) % 7 * DAY
    return new_years + (weeks - 1) * WEEK


def _start(sheet: Sheet, cause: str) -> int:
    request = sheet.request
    if (text := request.keys.start) is None:
        remedy = f"Say when the rows start, as with {request.setting('start', '2023-01-01')}"
        raise sheet.refusal(None, None, f"{cause}. {remedy}, or name the time's column with {request.option('time')}.")
    try:
        start = parse_stamps([text + "-01-01" * (len(text) == 4)], request.day_first, request.keys.year_first).wall[0]
    except AmbiguousDateError:
        start = np.nan
    if np.isnan(start):
        raise request.refusal(request.option("start"), f"{quoted(text)} is not a date. Write it like 2023-01-01.")
    return int(start)


def _counted(sheet: Sheet, position: int | None) -> tuple[Stamps, Ints]:
    """Give times to rows that are numbered, or merely in order. Years of 365 days skip 29 February."""
    rows, request = np.arange(len(sheet)), sheet.request
    start = _start(sheet, "no column gives a date")
    counts = rows if position is None else _whole(sheet, position, rows, 10**8)
    counts, codes = np.unique(counts - counts.min(), return_inverse=True)
    in_hours = counts[-1] + 1 in (8760, 8784) or (position is not None and "hour" in words(sheet.titles[position]))
    if not (step := request.keys.step_minutes or HOUR * in_hours):
        remedy = f"Give their length with {request.option('step_minutes')}."
        raise sheet.refusal(None, position, f"{counts[-1] + 1:,} rows are not the hours of one year. {remedy}")
    wall = start + counts * step
    if (counts[-1] + 1) * step % YEAR == 0:
        for year in range(pd.Timestamp(start, unit="m").year, 2200):
            leap_day = np.datetime64(f"{year}-02-28T00:00").astype(np.int64) + DAY
            if pd.Timestamp(year, 1, 1).is_leap_year and start < leap_day <= wall[-1]:
                wall = wall + DAY * (wall >= leap_day)
    return Stamps(wall, ends=False), codes
