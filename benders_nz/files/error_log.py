"""Errors are collected before they are raised, so that one run reports them all."""

from collections import Counter

from benders_nz.errors import InputError
from benders_nz.text import printable

_MOST_LISTED = 500
# One wrong name in thousands of rows must not crowd out the other errors.
_MOST_ALIKE = 20


def refusal(place: object, message: str) -> InputError:
    """An error to raise at once, where no log is kept."""
    return InputError(printable(f"{place}: {message}"))


class ErrorLog:
    """The errors and warnings about some inputs. A `lenient` log is for reading the inputs of a saved result."""

    def __init__(self, *, lenient: bool = False) -> None:
        self.lenient = lenient
        self.objections: list[str] = []
        self.listed: dict[str, None] = {}
        self.unlisted = 0
        self._times_seen: Counter[str] = Counter()
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self.listed) + self.unlisted

    def add(self, place: str, message: str) -> None:
        if len(self.listed) < _MOST_LISTED and self._times_seen[message] < _MOST_ALIKE:
            self.listed[printable(f"{place}: {message}")] = None
            self._times_seen[message] += 1
        else:
            self.unlisted += 1

    def object(self, place: str, message: str) -> None:
        """Refuse an input that the model would ignore or misread. In a saved result, only note it, so that it opens."""
        if self.lenient:
            self.objections.append(printable(f"{place}: {message}"))
        else:
            self.add(place, message)

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(printable(f"{place}: {message}"))

    def raise_any(self) -> None:
        if self:
            raise self.error()

    def refusal(self, place: str, message: str) -> InputError:
        """Record an error after which reading must stop, and return it with any earlier ones, to be raised."""
        self.add(place, message)
        return self.error()

    def error(self) -> InputError:
        lines = list(self.listed)
        if self.unlisted:
            lines.append(f"… and {self.unlisted:,} more.")
        if len(self) > 1:
            lines = [f"The inputs have {len(self):,} errors.", *(f"- {line}" for line in lines)]
        # A warning about a code page may be the cause of an error about a name.
        return InputError("\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)]))
