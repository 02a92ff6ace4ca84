"""Which days belong to each season, as the user gives them or as the seasons' names show."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import Names, fold, listing
from benders_nz.kinds.study.inputs.record import DAYS_IN_MONTH, MONTHS
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys
from benders_nz.kinds.study.inputs.study import Hours
from benders_nz.text import quoted

IN_ORDER = "in_order"
"""The value of `seasons` that lays them end to end from 1 January, with the lengths of hours.csv."""
MONTH_STARTS = np.cumsum([0, *DAYS_IN_MONTH])

_YEAR = 365
_QUARTERS = {"q1": "1-3", "q2": "4-6", "q3": "7-9", "q4": "10-12"}
# Tables round their hours, as to 730 for every month. That moves no boundary by more than this many days.
_ROUNDING = 3
_UNLIKE_LENGTH = 0.1
_NAMED = {"quarters": _QUARTERS, "months": {month: month for month in MONTHS}, "year": {"all": "1-12"}}
_SEASON = re.compile(r"\s*([^=]*[^=\s])\s*=\s*(\w+)\s*(?:[-–]\s*(\w+)\s*)?")

Seasons = dict[str, tuple[int, ...]]
"""season → its months, where January is 0; in the order of the year."""
Days = dict[str, NDArray[np.int64]]
"""season → its days in a year of 365, where 1 January is 0; in the order of the year."""


def parse_seasons(text: str, place: str = "--seasons") -> Seasons:
    """Parse "quarters", "months", "year", or a list such as summer=dec-mar,winter=4-11."""
    seasons: Seasons = {}
    for part in [f"{name}={months}" for name, months in _NAMED.get(fold(text), {}).items()] or text.split(","):
        match = _SEASON.fullmatch(part)
        if match is None or not match[1].isprintable():
            raise _misspelt(place, f"{quoted(part)} is not NAME=FIRST-LAST")
        if fold(match[1]) in map(fold, seasons):
            raise _misspelt(place, f"{quoted(match[1])} appears twice")
        first, last = _month(match[2], place), _month(match[3] or match[2], place)
        seasons[match[1]] = tuple((first + step) % 12 for step in range((last - first) % 12 + 1))
    months = [month for season in seasons.values() for month in season]
    if months != [(months[0] + step) % 12 for step in range(12)]:
        raise _misspelt(place, "each season must start where the last one ended, and together they must cover one year")
    return seasons


def _month(text: str, place: str) -> int:
    if text.isdecimal() and len(text) <= 2 and 1 <= int(text) <= 12:
        return int(text) - 1
    if text[:3].lower() in MONTHS:
        return MONTHS.index(text[:3].lower())
    raise _misspelt(place, f"{quoted(text)} is not a month")


def _misspelt(place: str, cause: str) -> InputError:
    remedy = "Give quarters, months or year, or a list such as summer=dec-mar,winter=apr-nov."
    return refusal(place, f"{cause}. {remedy}")


def days_of_seasons(given: str | None, known: Sequence[str], hours: Hours, place: str) -> Days:
    """Find the days of the `given` seasons, under the tables' `known` names if they are the same seasons."""
    lengths = _lengths(hours)
    if given is not None and fold(given) == IN_ORDER:
        days = _in_order(known, lengths)
    elif given is None and known:
        days = _days_by_name(known, lengths)
    else:
        days = _as_known(_days(parse_seasons(given or "quarters", place)), known, lengths, place)
    if days is None:
        raise without_months(known, place)
    for season, length in zip(hours, lengths, strict=True) if days.keys() == hours.keys() else ():
        if abs(length - (count := len(days[season]))) > max(1, _UNLIKE_LENGTH * count):
            cause = f"{quoted(season)} lasts {length:.0f} days in hours.csv, but {count} here"
            raise refusal(place, f"{cause}. Give each season the months that the tables are for.")
    return days


def days_of_a_study(keys: SeriesKeys, hours: Hours, in_use: Sequence[str], place: str, errors: ErrorLog) -> Days:
    """Find the days of a study's seasons, which must be those `in_use` in its years and events."""
    is_made_up = keys.made_up is not None
    try:
        days = days_of_seasons(keys.seasons or (IN_ORDER if is_made_up else None), tuple(hours) or in_use, hours, place)
        needed = tuple(hours) if is_made_up else in_use
        if keys.seasons and needed and set(map(fold, days)) != set(map(fold, needed)):
            cause = f"it gives {listing(list(days))}, but the tables have the seasons {listing(needed)}"
            raise refusal(place, f"{cause}. Give the months of those, by their names.")
    except InputError as error:
        if not errors.lenient:
            raise
        # Version 0.1 saved such results. It matched seasons by their order, and otherwise began them in January.
        errors.objections.append(str(error))
        known = {} if keys.seasons else hours
        days = days_of_seasons(keys.seasons or IN_ORDER, tuple(known), known, place)
        return dict(zip(hours, days.values(), strict=True))
    return days


def without_months(seasons: Sequence[str], place: str) -> InputError:
    example = ",".join(f"{season}=FIRST-LAST" for season in seasons[:4] or ["summer", "winter"])
    given = f"--seasons {example}" if place.startswith("--") else f'seasons = "{example}"'
    remedy = f'Give them, as in {given}, or "{IN_ORDER}" if hours.csv has them in order from 1 January.'
    return refusal(place, f"nothing shows the months of the seasons {listing(seasons)}. {remedy}")


def _lengths(hours: Hours) -> NDArray[np.float64]:
    """The days in each season, scaled so that they make a year."""
    totals = np.array([sum(blocks.values()) for blocks in hours.values()])
    return totals * _YEAR / (totals.sum() or 1)


def _days(seasons: Seasons) -> Days:
    return {name: np.concatenate([np.arange(*MONTH_STARTS[m : m + 2]) for m in own]) for name, own in seasons.items()}


def _as_known(own: Days, known: Sequence[str], lengths: NDArray[np.float64], place: str) -> Days:
    """Rename the seasons to the tables' own. They are matched by name, since a table may start with any season."""
    names = Names("a season of the tables", known)
    strangers = [name for name in own if not names.find(name)]
    if len(own) != len(known):
        return own
    if not strangers:
        return {names.find(name) or name: days for name, days in own.items()}
    shown = _days_by_name(known, lengths)
    if len(own) == 1 or (shown and all(map(np.array_equal, shown.values(), own.values()))):
        return dict(zip(known, own.values(), strict=True))
    if len(strangers) < len(own):
        raise refusal(place, names.complaint(strangers[0]))
    return own


def _days_by_name(known: Sequence[str], lengths: NDArray[np.float64]) -> Days | None:
    """Read the days from the names: months, quarters, or numbered seasons of one length from 1 January."""
    with suppress(InputError):
        return _days(parse_seasons(",".join(f"{name}={_QUARTERS.get(fold(name), name)}" for name in known)))
    parts = [re.fullmatch(r"(\D*)(\d{1,3})", fold(name)) for name in known]
    origins = {part and (part[1], int(part[2]) - at) for at, part in enumerate(parts)}
    is_numbered = len(origins) == 1 and (origin := origins.pop()) and origin[1] in (0, 1)
    return _in_order(known, lengths, only_even=True) if is_numbered or len(known) == 1 else None


def _in_order(known: Sequence[str], lengths: NDArray[np.float64], *, only_even: bool = False) -> Days | None:
    """Lay the seasons end to end. Nearly equal ones get whole months or, like weeks, equal numbers of days."""
    if not (count := len(known)):
        return None
    even = None
    if 12 % count == 0:
        even = MONTH_STARTS[:: 12 // count]
    elif _YEAR % count <= 1:
        even = np.append(_YEAR // count * np.arange(count), _YEAR)
    edges = np.cumsum([0, *lengths]).round().astype(np.int64) if len(lengths) else even
    if even is not None and np.abs(edges - even).max() <= _ROUNDING:
        edges = even
    elif edges is None or only_even or not np.diff(edges).all():
        return None
    return dict(zip(known, map(np.arange, edges, edges[1:]), strict=True))
