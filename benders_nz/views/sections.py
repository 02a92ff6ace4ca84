"""Tables, charts and sections as data. The terminal and the page both show them, and every string is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from benders_nz.results.words import Unit, capitalised, cell, fitting_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame, Series

FEW_ROWS = 15
"""A longer list is folded on a page, and cut short in a terminal."""


@dataclass(frozen=True)
class Chart:
    draw: Callable[[], "Figure"]
    title: str
    caption: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    """It is empty for a table whose rows are each a label and a fact."""
    rows: Sequence[Sequence[str]]
    names: int = 1
    """The number of columns, from the left, that hold text. The rest hold numbers."""
    total: Sequence[str] = ()
    caption: str = ""
    folded: bool = False
    """Whether it is detail, which a page shows on a click, and a terminal may cut short."""

    @classmethod
    def of(
        cls,
        title: str,
        frame: "DataFrame",
        spell: Callable[[Any], str] = str,
        *,
        caption: str = "",
        folded: bool = False,
    ) -> Self:
        """Each level of the frame's index becomes a column of names, and `spell` writes each of its cells."""
        names = frame.index.to_frame().to_numpy(object)
        rows = [[*map(str, own), *map(spell, cells)] for own, cells in zip(names, frame.to_numpy(object), strict=True)]
        header = [*map(capitalised, frame.index.names), *map(str, frame.columns)]
        return cls(title, header, rows, frame.index.nlevels, caption=caption, folded=folded)

    @property
    def shape(self) -> str:
        """The table's class in the style sheet."""
        if not self.header:
            return "facts"
        if len(self.header) > 8:
            return "wide"
        return "narrow" if len(self.header) <= 3 and all(len(text) < 45 for row in self.rows for text in row) else ""


@dataclass(frozen=True)
class Section:
    title: str
    finding: str = ""
    blocks: Sequence[Chart | Table] = ()


def in_a_unit(title: str, numbers: "Series", unit: Unit | str) -> dict[str, "Series"]:
    """A column of a table, under a heading that has its unit. A base unit, such as "t", is scaled to fit."""
    unit = fitting_unit(unit, numbers) if isinstance(unit, str) else unit
    return {f"{title}, {unit.name}": numbers.map(partial(cell, unit=unit, zero=True))}
