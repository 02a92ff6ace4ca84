"""Dates and times in their usual spellings, as minutes since 1970."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from benders_nz.files.numerals import parse_number
from benders_nz.kinds.study.inputs.record import MONTHS
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

HOUR, DAY = 60, 24 * 60

_EPOCH = date(1970, 1, 1).toordinal()
PLAUSIBLE_YEARS = range(1800, 2200)
_SPREADSHEET_EPOCH = 25_569
_STAMP = re.compile(
    r"(?P<date>.*?)(?:(?:[\s,]+|T|_)(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T :]?(\d\d)(\d\d)?(?:\d\d)?(?=$|Z|[-+])")
_NOISE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_YEAR_FIRST = ("%y %m %d", "%y %b %d")
_CLEAR = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d", "%Y %m", "%m %Y", "%b %Y")
_HOUR_ALONE = re.compile(r"(?<=\dT\d\d)(?=$|Z|[-+])|(?:(?<= \d)|(?<= \d\d))(?= ?[aApP]\.?[mM]\.?$)")
_RANGE_END = re.compile(r"(?:\s+(?:-|to)\s+|\s*–\s*(?=\d\d?[:.]\d\d$)|\s+–\s+|/(?=\d{4}-))(?=.*\d[:.]\d\d).*")
_CLOCK_NAME = re.compile(r"(?<=[\d.mM])\s*(?:\(?(?:[A-Z]{0,3}[SD]T|[CEW]ET)\)?|\*)$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?P<gap>[ T])\d\d:\d\d(?P<seconds>:00)?(?P<rest>(?:\.0+)?(?:Z|[-+]\d\d:?\d\d)?)")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_LIKE_A_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}([-/. ])\d\d?\1\d{{1,4}}(?!\d|[.,]\d{{3}})"
    rf"|\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/. ,]*\d"
    rf"|{_MONTH}[-/. ]+\d|\d{{4}}[-/]\d\d?$|\d\d?[-/]\d{{4}}$|\d{{8}}[T :]\d\d)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d\d?[:.h]\d\d[^-–]*?|\d\d?(?=\s*[-–]))(?:\s*(?:[-–]|to)\s*\d\d?(?:[:.h]\d\d.*)?)?")
# No clock is further behind UTC.
_LEAST_OFFSET = -12 * HOUR
_HALF_A_CENTURY = 50 * 365


class AmbiguousDateError(Exception):
    """A date can be read in two ways. The arguments are the cell's position, the cause, and any key that decides."""


class Times(NamedTuple):
    """The times in a column's cells. An entry is NaN where its cell does not give it."""

    wall: Floats
    """What the clock showed."""
    offset: Floats
    """The clock's offset from UTC."""
    are_ranges: bool
    """Whether the cells name whole periods, of which these are the starts."""


def as_text(minutes: float) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def is_date(cell: str) -> bool:
    """Whether the cell starts like a date. A bare number does not."""
    return bool(_LIKE_A_DATE.match(cell[:80]))


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day, or a range of them."""
    return len(cell) < 40 and not is_date(cell) and bool(_CLOCK.fullmatch(cell))


def parse_stamps(cells: Sequence[str], day_first: bool | None, year_first: bool | None = None) -> Times:
    if (quick := _iso_minutes(cells) or _counted_minutes(cells)) is not None:
        return _times(*quick)
    texts, minutes, offsets = zip(*map(_split, cells), strict=True)
    days = _read_days(texts, day_first, year_first)
    wall = np.array([days.get(text, np.nan) for text in texts]) * DAY + minutes
    return _times(wall, np.array(offsets, dtype=float), bool(_RANGE_END.search(cells[0][:120])))


def parse_clocks(cells: Sequence[str]) -> Times:
    """Parse times of day, or ranges of them, as minutes from midnight."""
    starts = [match[1] if (match := _CLOCK.fullmatch(cell[:40])) else "" for cell in cells]
    parts = [_split(f"x {start}:00" if start.isdecimal() else f"x {start}") for start in starts]
    minutes = np.array([minute if rest == "x" else np.nan for rest, minute, _ in parts], dtype=float)
    offset = np.array([_split(f"x {cell[:40]}")[2] for cell in cells], dtype=float)
    return _times(minutes, offset, starts[0] != cells[0] and bool(np.isnan(offset[0])))


def _times(wall: Floats, offset: Floats, are_ranges: bool = False) -> Times:
    """Tell a range from an offset in 00:00-03:00. A range's end moves with its start, but an offset stays fixed."""
    if (offset < 0).any() and not are_ranges:
        lengths = np.unique((wall + offset) % DAY, return_counts=True)[1]
        moves = np.ptp(wall % DAY) > 0 and lengths.max() > 0.75 * len(wall)
        are_ranges = bool(moves or (offset < _LEAST_OFFSET).any())
        offset = np.full(len(wall), np.nan) if are_ranges else offset
    return Times(wall, offset, are_ranges)


def _iso_minutes(cells: Sequence[str]) -> tuple[Floats, Floats] | None:
    """Parse the whole column at once, if it is all written like 2024-03-31 17:30."""
    if (match := _ISO.fullmatch(cells[0])) is None:
        return None
    form = f"%Y-%m-%d{match['gap']}%H:%M{':%S' if match['seconds'] else ''}"
    offset = np.full(len(cells), np.nan)
    if match["rest"]:
        cut = match.start("rest")
        codes, rests = pd.factorize(np.array([cell[cut:] for cell in cells], dtype=object))
        if not all(_ISO.fullmatch(cells[0][:cut] + rest) for rest in rests):
            return None
        offset = np.array([_split(cells[0][:cut] + rest)[2] for rest in rests], dtype=float)[codes]
        cells = [cell[:cut] for cell in cells]
    times = pd.to_datetime(np.array(cells, dtype=object), format=form, errors="coerce", cache=False)
    if times.hasnans or times.min().year not in PLAUSIBLE_YEARS or times.max().year not in PLAUSIBLE_YEARS:
        return None
    seconds = times.to_numpy().astype("datetime64[s]").astype(np.int64)
    return ((seconds + 30) // 60).astype(float), offset


def _counted_minutes(cells: Sequence[str]) -> tuple[Floats, Floats] | None:
    """Parse times given as a spreadsheet's count of days, or as Unix seconds or milliseconds."""
    counts = []
    for cell in cells:
        if (count := parse_number(cell.replace(",", "."), ".")) is None:
            return None
        counts.append(count)
    if min(counts) > 10_000 and max(counts) < 100_000:
        return np.round((np.array(counts) - _SPREADSHEET_EPOCH) * DAY), np.full(len(counts), np.nan)
    # Between the two ranges lie dates such as 2024033117 and 202403311730.
    for least, most, a_minute in ((1e8, 1.9e9, 60), (3e11, 1.9e12, 60_000)):
        if min(counts) > least and max(counts) < most:
            return np.round(np.array(counts) / a_minute), np.zeros(len(counts))
    return None


def _split(cell: str) -> tuple[str, float, float]:
    """Split a cell into its date's text, its minute of the day, and its offset from UTC (NaN if it has none)."""
    cell = _CLOCK_NAME.sub("", _RANGE_END.sub("", cell[:120].strip()))
    plain = _COMPACT.sub(lambda m: f"{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5] or '00'}", cell)
    match = _STAMP.fullmatch(_HOUR_ALONE.sub(":00", plain)) if len(cell) < 80 else None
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
    # Round the seconds, since spreadsheets turn 17:00 into 16:59:59.
    return match["date"], hour * HOUR + minute + (int(match["second"] or 0) >= 30), offset


def _read_days(texts: Sequence[str], day_first: bool | None, year_first: bool | None) -> dict[str, int]:
    """Convert each text to days since 1970, by the one format that suits the most of them."""
    words = {text: _words(text) for text in dict.fromkeys(texts)}
    probes = list(words.values())[:: len(words) // 20 + 1]

    def readings(forms: Sequence[str]) -> list[dict[str, int]]:
        found = [
            {text: day for text in words if (day := _day(words[text], form)) is not None}
            for form in forms
            if any(_day(probe, form) is not None for probe in probes)
        ]
        return sorted(found, key=len, reverse=True) or [{}]

    def ambiguous(other: dict[str, int], key: str) -> AmbiguousDateError:
        text = next(text for text in other if other[text] != best.get(text))
        days = " or ".join(as_text(days[text] * DAY)[:10] for days in (best, other) if text in days)
        return AmbiguousDateError(texts.index(text), f"{quoted(text)} may be {days}.", key)

    orders = {True: _DAY_FIRST, False: _MONTH_FIRST, None: _DAY_FIRST + _MONTH_FIRST}[day_first]
    best, *others = readings((*_YEAR_FIRST, "%Y %m %d") if year_first else (*_CLEAR, *orders))
    if year_first is None and _is_likelier(rival := readings(_YEAR_FIRST)[0], best):
        raise ambiguous(rival, "year_first")
    for other in others:
        if len(other) == len(best) and other != best:
            raise ambiguous(other, "day_first")
    for (before, earlier), (text, day) in pairwise(best.items()):
        if abs(day - earlier) > _HALF_A_CENTURY and not re.search(r"\d{4}", text):
            cause = f"{quoted(text)} follows {quoted(before)}, and two digits do not show their centuries."
            raise AmbiguousDateError(texts.index(text), cause, None)
    return best


def _is_likelier(rival: dict[str, int], best: dict[str, int]) -> bool:
    """Whether the rival reading of dates like 21-01-02 is better. A wrong one spans more time, and jumps about."""
    if len(rival) != len(best) or not rival:
        return len(rival) > len(best)
    ours, theirs = (np.array(list(days.values())) for days in (rival, best))
    return bool(np.ptp(ours) < np.ptp(theirs) and np.abs(np.diff(ours)).sum() < np.abs(np.diff(theirs)).sum())


def _words(text: str) -> str:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", _NOISE.sub("", text[:80].lower()))
    return " ".join(word[:3] if word.isalpha() else word for word in re.findall(r"[^\W\d_]+|\d+", text))


@cache
def _day(words: str, form: str) -> int | None:
    with suppress(ValueError):
        if (day := datetime.strptime(words, form)).year in PLAUSIBLE_YEARS:
            return day.toordinal() - _EPOCH
    return None
