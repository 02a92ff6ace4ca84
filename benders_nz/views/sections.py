"""Tables, charts and sections as data. The terminal and the page both show them, and every string is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
