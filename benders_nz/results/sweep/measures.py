"""What a sweep tabulates and draws of its results. Each kind of input that has keys has a subclass."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from benders_nz.results.result import Result
from benders_nz.results.sweep.key_words import KeyWords

if TYPE_CHECKING:
    from pandas import DataFrame

Headings = dict[str, tuple[str, Callable[[float], str]]]
"""A column of the sweep's table → its heading for a reader, and how to write its numbers."""


class Curve(NamedTuple):
    """A column of the sweep's table, as it is drawn."""

    column: str
    title: str
    unit: str = ""
    size: float = 1.0
    """The size of that unit in the column's own."""


class Stack(NamedTuple):
    """Capacities that are drawn as stacked bars. Their columns are named as in kept_WIND_mw: prefix, name, unit."""

    prefix: str
    title: str
    unit: str


class Measures:
    period = ""
    """What the figures are for, such as "by the year"."""
    objective = Curve("objective", "Objective")
    stacks: Sequence[Stack] = ()

    def __init__(self, results: Sequence[Result]) -> None:
        self.results = results

    def words(self, key: str) -> KeyWords:
        return KeyWords(key)

    def figures(self, result: Result) -> dict[str, float | None]:
        """A point's row in the table."""
        return {key: result.summary[key] for key in ("objective", "lower_bound", "gap")}

    def headings(self, table: "DataFrame") -> tuple[Headings, Headings]:
        """The main columns to show, and further ones, which get a table of their own in a narrow terminal."""
        return {}, {}

    def curves(self, table: "DataFrame") -> tuple[list[Curve], list[Curve]]:
        """The main curves, and further ones, which are left out if they are all zero."""
        return [self.objective], []

    def legend(self) -> Mapping[str, tuple[str, str]]:
        """Each name in the stacks → its label and its colour."""
        return {}

    def caveats(self, named: Mapping[str, Result]) -> list[str]:
        """What a reader must know before comparing the costs of these results."""
        return []

    def lacks_a_price(self, result: Result) -> bool:
        """Whether a limit's shadow price is blank, since it would not be unique."""
        return False
