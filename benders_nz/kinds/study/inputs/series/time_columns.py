"""Which columns give the time: one alone, a date beside a time or a period, or a year, a month and a day."""

import re
from dataclasses import dataclass

from benders_nz.files.numerals import is_number
from benders_nz.kinds.study.inputs.series.dates import PLAUSIBLE_YEARS, is_clock, is_date
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts
from benders_nz.kinds.study.inputs.series.titles import says_end, says_utc, squashed, time_part, words
from benders_nz.text import quoted

# Numbers beyond these are no part of a time, whatever their title: HR may be Croatia's load.
_LARGEST = {"month": 12, "week": 53, "day": 366, "hour": 25, "minute": 60, "period": 1500, "calendar": 12}
_WEEKS_IN_A_YEAR, _LEAST_DAY_NUMBER = 53, 10_000
_DOUBTFUL = "doubtful"
_TIME_OF_DAY = re.compile(r"[\sT_,](?!0?0[:.]00(?:[:.]00)?(?![:.]?\d))\d\d?(?:[:.h]\d\d|$)")


@dataclass(frozen=True)
class TimeColumns:
    parts: dict[str, int]
    """stamp, clock, year, month, week, day, hour, minute, period or count → the column that is read for it"""
    about_time: set[int]
    """The columns in `parts`, and any others that describe the time and so hold no values."""
    doubtful: set[int]
    """The columns that have the title of a part of the time, but numbers that do not suit it."""


def find_time_columns(sheet: Sheet) -> TimeColumns:
    keys = sheet.request.keys
    found = {at: part for at in range(len(sheet.titles)) if (part := _part(sheet, at, named=False))}
    parts = {} if keys.time else _chosen(sheet, found)
    for title in keys.time or ():
        at = sheet.find(title, "time")
        part = _part(sheet, at, named=True) or ("period" if "stamp" in parts else "stamp")
        if part in ("count", "stamp") and "stamp" in parts:
            part = "period" if part == "count" else "clock"
        if parts.setdefault(part, at) != at:
            option = sheet.request.option("time")
            raise sheet.refusal(None, at, f"{quoted(title)} is a second {part}. Give {option} one.")
    others = {} if keys.time and keys.columns else {at: part for at, part in found.items() if at not in parts.values()}
    # A day or an hour that is the same in every row counts nothing.
    stuck = {at for at in others if others[at] in ("day", "week", "hour", "period") and len(sheet.texts(at).cells) == 1}
    doubtful = stuck | {at for at in others if others[at] == _DOUBTFUL}
    return TimeColumns(parts, {*parts.values(), *others} - doubtful, doubtful)


def stated_offset(sheet: Sheet, position: int) -> int | None:
    """The offset from UTC that a column's title gives. UTC+10 is taken as local time unless a zone is named."""
    offset = re.search(r"(?:UTC|GMT)\s*([-+−])\s*(\d\d?):?(\d\d)?", sheet.titles[position])
    if offset and sheet.request.timezone and "/" not in sheet.titles[position]:
        return (60 * int(offset[2]) + int(offset[3] or 0)) * (1 if offset[1] == "+" else -1)
    return 0 if _is_utc(sheet, position) else None


def _is_utc(sheet: Sheet, position: int) -> bool:
    """Whether the column is in UTC, by its title or by a note above the header, as Renewables.ninja writes."""
    title = sheet.titles[position]
    note = rf"(?<!\w){re.escape(title)}s? (?:(?:is|are) )?in (?:UTC|GMT)(?!\s*[-+])"
    return says_utc(title) or bool(title and re.search(note, sheet.header.notes, re.IGNORECASE))


def _part(sheet: Sheet, position: int, *, named: bool) -> str | None:
    """Tell which part of the time a column is. Its cells decide, since a "period" may be a date or a number."""
    column, title = sheet.columns[position], sheet.titles[position]
    titled = time_part(title)
    if not isinstance(column, Texts):
        is_index = squashed(title) in ("", "id", "row") or title.startswith("Unnamed: ")
        return "count" if is_index and (column[1:] - column[:-1] == 1).all() else None
    if not (sample := column.sample):
        return "calendar" if titled else None
    sample, most = [cell.removesuffix(".0") for cell in sample], len(sample) / 2
    if sum(map(is_date, sample)) > most:
        return "stamp"
    if sum(is_clock(cell) and (titled == "stamp" or named or not is_number(cell)) for cell in sample) > most:
        return "clock"
    if not titled and not named:
        return None
    if sum(map(is_number, sample)) <= most:
        return titled if titled in ("month", "stamp") or named else "calendar"
    if not all(cell.isdecimal() and len(cell) < 20 for cell in filter(is_number, sample)):
        return "stamp" if titled == "stamp" else None
    numbers = [int(cell) for cell in sample if cell.isdecimal()]
    least, largest, is_word = min(numbers), max(numbers), len(title) > 2 or named
    if titled == "year":
        return titled if least in PLAUSIBLE_YEARS else None if named else _DOUBTFUL
    if titled in _LARGEST and largest <= _LARGEST[titled]:
        # A count of hours or days starts at 0 or 1, and leaves out few numbers. SP may be São Paulo's load.
        counts = (least <= 1 or "1" in column.cells) and largest < 8 * len(column.cells)
        return titled if counts or named or (is_word and largest <= _WEEKS_IN_A_YEAR) else _DOUBTFUL
    if "0" in column.cells or "1" in column.cells:
        return "count" if is_word else None
    if titled in ("stamp", "day", None) and (least >= _LEAST_DAY_NUMBER or named):
        return "stamp"
    return _DOUBTFUL if is_word and not named else None


def _chosen(sheet: Sheet, found: dict[int, str]) -> dict[str, int]:
    def best(part: str) -> dict[str, int]:
        columns = [at for at in found if found[at] == part]
        return {part: max(columns, key=lambda at: _preference(sheet, at))} if columns else {}

    within_day = best("clock") or best("period") or (best("hour") and best("hour") | best("minute"))
    if stamp := best("stamp"):
        return stamp if _has_times(sheet, stamp["stamp"]) else stamp | within_day
    if best("day") or best("month") or best("week"):
        date = best("day") and best("month") | best("day")
        return best("year") | (date or best("week") or best("month")) | within_day
    return best("count") or best("hour") or best("period")


def _has_times(sheet: Sheet, position: int) -> bool:
    """Whether the column has times of day, and not only dates. A workbook gives a date as its midnight."""
    cells = sheet.texts(position).cells[:100]
    return any(_TIME_OF_DAY.search(cell[6:]) or (is_number(cell) and len(cell) not in (5, 8)) for cell in cells)


def _preference(sheet: Sheet, position: int) -> tuple[bool, ...]:
    """Rank columns of time. UTC is best if the time zone is known; otherwise only local times match the load's."""
    title, utc = sheet.titles[position], _is_utc(sheet, position)
    is_local = not utc and "local" in words(title)
    clock = (utc, is_local) if sheet.request.timezone else (is_local, not utc)
    return time_part(title) is not None, _has_times(sheet, position), not says_end(title), *clock
