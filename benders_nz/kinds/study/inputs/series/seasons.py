"""Which months make each season."""

import re

from benders_nz.errors import InputError
from benders_nz.files.names import fold
from benders_nz.text import printable, quoted

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = {
    "quarters": "q1=1-3,q2=4-6,q3=7-9,q4=10-12",
    "months": ",".join(f"{month}={month}" for month in MONTHS),
    "year": "all=1-12",
}
_SEASON = re.compile(r"\s*([^=]*[^=\s])\s*=\s*(\w+)\s*(?:[-–]\s*(\w+)\s*)?")

Seasons = dict[str, tuple[int, ...]]
"""season → its months, where January is 0; in the order of the year."""


def parse_seasons(text: str, place: str = "--seasons") -> Seasons:
    """One of quarters, months and year, or a list such as summer=dec-mar,winter=4-11."""
    seasons: Seasons = {}
    for part in _NAMED.get(fold(text), text).split(","):
        match = _SEASON.fullmatch(part)
        if match is None or not match[1].isprintable():
            raise _refusal(place, f"{quoted(part)} is not NAME=FIRST-LAST")
        if fold(match[1]) in map(fold, seasons):
            raise _refusal(place, f"{quoted(match[1])} appears twice")
        first, last = _month(match[2], place), _month(match[3] or match[2], place)
        seasons[match[1]] = tuple((first + step) % 12 for step in range((last - first) % 12 + 1))
    months = [month for season in seasons.values() for month in season]
    if months != [(months[0] + step) % 12 for step in range(12)]:
        raise _refusal(place, "each season must start where the last one ended, and together they must cover one year")
    return seasons


def _month(text: str, place: str) -> int:
    if text.isdecimal() and len(text) <= 2 and 1 <= int(text) <= 12:
        return int(text) - 1
    if text[:3].lower() in MONTHS:
        return MONTHS.index(text[:3].lower())
    raise _refusal(place, f"{quoted(text)} is not a month")


def _refusal(place: str, cause: str) -> InputError:
    remedy = "Give quarters, months or year, or a list such as summer=dec-mar,winter=apr-nov."
    return InputError(printable(f"{place}: {cause}. {remedy}"))
