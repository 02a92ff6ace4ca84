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
    """Empty for a table of facts, each with its label."""
    rows: Sequence[Sequence[str]]
    names: int = 1
    """So many columns are text, and the rest are numbers."""
    total: Sequence[str] = ()
    caption: str = ""
    folded: bool = False
    """Detail, which is shown on a click and is printed only if it is open."""

    @property
    def shape(self) -> str:
        """Its class in the style sheet."""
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
