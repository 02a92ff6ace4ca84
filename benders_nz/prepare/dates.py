"""The dates and times of a table's rows, in their usual spellings."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

import numpy as np
from numpy.typing import NDArray

from benders_nz.inputs.numerals import parse_number
from benders_nz.inputs.table import InputTable
from benders_nz.text import quoted

HOUR, DAY = 60, 24 * 60
_DATE_COLUMNS = ("date", "trading_date", "tradingdate")
_TIME_COLUMNS = ("time", "timestamp", "time_stamp", "datetime", "date_time", "date/time", "local_time", "snapshot")
_PERIOD_COLUMNS = ("period", "trading_period", "tradingperiod", "hour")
TIME_COLUMNS = (*_TIME_COLUMNS, *_DATE_COLUMNS, *_PERIOD_COLUMNS)

_EPOCH = date(1970, 1, 1).toordinal()
_PLAUSIBLE_YEARS = range(1800, 2200)
_SPREADSHEET_EPOCH = 25_569
_STAMP = re.compile(
    r"(?P<date>.*?)(?:(?:[\s,]+|T|_)(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T :]?(\d\d)(\d\d)(\d\d)?(?=$|Z|[-+])")
_NOISE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_CLEAR = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d", "%Y %m", "%m %Y", "%b %Y")


@dataclass(frozen=True)
class Stamps:
    """In minutes since 1970. NaN where a row has an error."""

    wall: NDArray[np.float64]
    """What the clock showed."""
    offset: NDArray[np.float64] | None
    """The clock's lead over UTC, if the table gives it."""
    column: str


def read_stamps(table: InputTable, day_first: bool | None) -> Stamps:
    """From one column, or from a date beside a time or the number of a period of the day."""
    dates, times, periods = (
        next(filter(table.__contains__, names), None) for names in (_DATE_COLUMNS, _TIME_COLUMNS, _PERIOD_COLUMNS)
    )
    if dates and periods and not times and ":" in "".join(table.cells(periods)):
        times, periods = periods, None
    if dates and times and not any(map(_has_date, table.cells(times)[:1])):
        cells = [f"{_date_of(day)} {time}" for day, time in zip(table.cells(dates), table.cells(times), strict=True)]
        return _parse(table, dates, cells, day_first)
    if (column := times or dates) is None:
        if table.readable:
            table.refuse(None, None, 'no column gives the time. Name it "time" or "date".')
        return Stamps(np.full(len(table), np.nan), None, "time")
    stamps = _parse(table, column, table.cells(column), day_first)
    if periods and not (stamps.wall % DAY > 0).any():
        return Stamps(stamps.wall + _period_starts(stamps.wall, table.numbers(periods, most=2 * DAY)), None, column)
    return stamps


def as_text(minutes: float) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def _has_date(cell: str) -> bool:
    match = _STAMP.fullmatch(f"x {cell[:80]}")
    return match is None or match["date"] != "x"


def _date_of(cell: str) -> str:
    """A workbook gives a date as its midnight."""
    return cell.removesuffix(" 00:00:00")


def _parse(table: InputTable, column: str, cells: list[str], day_first: bool | None) -> Stamps:
    if (counted := _counted_minutes(cells)) is not None:
        return Stamps(*counted, column)
    parts = [_split(cell) for cell in cells]
    days = _read_days(table, column, [part[0] for part in parts], day_first)
    wall = np.array([days.get(text, np.nan) * DAY + minute for text, minute, _ in parts])
    for row in np.flatnonzero(np.isnan(wall)).tolist() if days or not table.errors else ():
        remedy = "Write every row in the same way, such as 2024-03-31 17:30."
        table.refuse(row, column, f"{quoted(cells[row])} is not a date and time like the others. {remedy}")
    offset = np.array([part[2] for part in parts])
    if np.isnan(offset).all():
        return Stamps(wall, None, column)
    for row in np.flatnonzero(np.isnan(offset) & ~np.isnan(wall)).tolist():
        table.refuse(row, column, f"{quoted(cells[row])} has no offset from UTC, but other rows do. Add it.")
    return Stamps(wall, offset, column)


def _counted_minutes(cells: list[str]) -> tuple[NDArray[np.float64], NDArray[np.float64] | None] | None:
    """Times given as a spreadsheet's count of days, or as Unix seconds."""
    counts = []
    for cell in cells:
        if (count := parse_number(cell.replace(",", "."), ".")) is None:
            return None
        counts.append(count)
    if counts and min(counts) > 10_000 and max(counts) < 100_000:
        return np.round((np.array(counts) - _SPREADSHEET_EPOCH) * DAY), None
    if counts and min(counts) > 1e8 and max(counts) < 1.9e9:
        return np.round(np.array(counts) / 60), np.zeros(len(counts))
    return None


def _split(cell: str) -> tuple[str, float, float]:
    """The date's text, the minute of the day, and the offset from UTC (NaN if there is none)."""
    match = _STAMP.fullmatch(_COMPACT.sub(r"\1-\2-\3 \4:\5", cell)) if len(cell) < 80 else None
    if match is None or match["hour"] is None:
        return cell, 0, np.nan
    hour, minute = int(match["hour"]), int(match["minute"])
    if minute > 59 or hour * HOUR + minute > (13 * HOUR - 1 if match["half"] else DAY):
        return match["date"], np.nan, np.nan
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    offset = 0 if match["utc"] else np.nan
    if match["sign"]:
        offset = (int(match["hours"]) * HOUR + int(match["minutes"] or 0)) * (-1 if match["sign"] == "-" else 1)
    # Spreadsheets drift to 16:59:59.
    return match["date"], hour * HOUR + minute + (int(match["second"] or 0) >= 30), offset


def _read_days(table: InputTable, column: str, texts: list[str], day_first: bool | None) -> dict[str, int]:
    """Days since 1970 for each text, by the one format that suits most. Nothing if two suit equally."""
    words = {text: _words(text) for text in dict.fromkeys(texts)}
    orders = {True: _DAY_FIRST, False: _MONTH_FIRST, None: _DAY_FIRST + _MONTH_FIRST}[day_first]
    probes = list(words.values())[:: len(words) // 20 + 1]
    readings = [
        {text: day for text in words if (day := _day(words[text], form)) is not None}
        for form in (*_CLEAR, *orders)
        if any(_day(probe, form) is not None for probe in probes)
    ]
    best, *others = sorted(readings, key=len, reverse=True) or [{}]
    for other in others:
        if len(other) == len(best) and (text := next((text for text in best if other.get(text) != best[text]), None)):
            first, second = (as_text(options.get(text, 0) * DAY)[:10] for options in (best, other))
            remedy = "Add --day-first or --month-first, or write dates as 2024-03-31."
            table.refuse(texts.index(text), column, f"{quoted(text)} may be {first} or {second}. {remedy}")
            return {}
    return best


def _words(text: str) -> str:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", _NOISE.sub("", text[:80].lower()))
    return " ".join(word[:3] if word.isalpha() else word for word in re.findall(r"[^\W\d_]+|\d+", text))


@cache
def _day(words: str, form: str) -> int | None:
    with suppress(ValueError):
        if (day := datetime.strptime(words, form)).year in _PLAUSIBLE_YEARS:
            return day.toordinal() - _EPOCH
    return None


def _period_starts(days: NDArray[np.float64], periods: NDArray[np.float64]) -> NDArray[np.float64]:
    """Minutes after midnight for numbered periods. A day of 23 or 25 hours has its clock change at 02:00."""
    if np.isnan(days + periods).any() or not len(days):
        return periods
    index = periods - min(periods.min(), 1)
    _, day = np.unique(days, return_inverse=True)
    lengths = np.zeros(day.max() + 1)
    np.maximum.at(lengths, day, index + 1)
    step = DAY / Counter(lengths.tolist()).most_common(1)[0][0]
    starts, spare = index * step, lengths[day] * step - DAY
    is_sunday = days // DAY % 7 == 3
    starts -= HOUR * ((spare == HOUR) & (starts >= 3 * HOUR))
    return np.round(starts + HOUR * ((spare == -HOUR) & is_sunday & (starts >= 2 * HOUR)))
