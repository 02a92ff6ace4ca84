"""Names are matched whatever their letter case and spacing, and a miss suggests the nearest."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.text import quoted

_GAPS = re.compile(r"[\s_]+")
# Each suggestion searches all the names, so their number is bounded to keep reading linear.
_MOST_SUGGESTIONS = 50


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    return _GAPS.sub("_", unicodedata.normalize("NFKC", name).strip().casefold())


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {fold(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(fold(name[:100]), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def listing(names: Sequence[str], most: int = 12, spell: Callable[[str], str] = quoted) -> str:
    shown = ", ".join(map(spell, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(name: str, known: Sequence[str]) -> str:
    if match := nearest(name, known):
        return f"Did you mean {quoted(match)}?"
    return f"Use one of {listing(known)}."


class Names:
    """The known names of one sort, such as regions. If there are none (their table failed), any name passes."""

    def __init__(self, sort: str, known: Iterable[str] = ()) -> None:
        self.sort = sort
        self.known = tuple(known)
        self._spellings = {fold(name): name for name in self.known} | {name: name for name in self.known}
        self._complaints: dict[str, str] = {}

    def find(self, name: str) -> str | None:
        if not self.known:
            return name
        return self._spellings.get(name) or self._spellings.get(fold(name))

    def complaint(self, name: str) -> str:
        if name not in self._complaints:
            searching = len(self._complaints) < _MOST_SUGGESTIONS
            remedy = suggestion(name, self.known) if searching else f"Use one of {listing(self.known)}."
            self._complaints[name] = f"{quoted(name)} is not {self.sort}. {remedy}"
        return self._complaints[name]

    def checked(self, name: str, place: str, errors: ErrorLog) -> str | None:
        """Find a name's known spelling, or else record an error at `place`."""
        if (found := self.find(name)) is None:
            errors.add(place, self.complaint(name))
        return found

    def required(self, name: str, place: str) -> str:
        """Find a name's known spelling, or else raise an error."""
        if (found := self.find(name)) is None:
            raise refusal(place, self.complaint(name))
        return found
