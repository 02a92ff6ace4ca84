"""Tables in a terminal. Every cell is literal text, never markup."""

import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from benders_nz.results.words import NOTHING
from benders_nz.text import printable
from benders_nz.views.sections import FEW_ROWS, Section, Table

_WIDTH_OF_A_LOG = 160
_WIDTH_OF_PROSE = 110


def fits(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bool:
    """Whether `print_table` could keep each cell on one line."""
    return sum(max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)) <= _console().width


def print_table(title: str, header: Iterable[str], rows: Iterable[Sequence[object]], *, names: int = 1) -> None:
    """The first `names` columns are text, and the rest are numbers, which are aligned to the right."""
    header, rows = list(header), list(rows)
    table = Grid(box=None, show_header=bool(header), header_style="dim", pad_edge=False)
    for place, heading in enumerate(header or [""] * len(rows[0])):
        # Folded rather than cut short: a number without its last digits is a wrong number.
        table.add_column(_text(heading), justify="left" if place < names else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console = _console()
    with console.capture() as captured:
        console.print(_text(title), style="bold")
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    print(*(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


def show_table(table: Table, most: int | None = None) -> None:
    """Print the first `most` rows, or nothing if there are none. Numbers get ASCII signs, so that they paste."""
    rows = [*table.rows[:most], *filter(None, [table.total])]
    signs = str.maketrans(NOTHING + "−", "--")
    rows = [[*row[: table.names], *(text.translate(signs) for text in row[table.names :])] for row in rows]
    if most and len(table.rows) > most:
        rows.append([f"and {len(table.rows) - most:,} more"])
    if table.rows:
        print_table(table.title, table.header, rows, names=table.names)


def show_section(section: Section) -> None:
    """Print a section's tables and its finding. Only a page has its charts and captions."""
    for block in section.blocks:
        if isinstance(block, Table):
            show_table(block, FEW_ROWS if block.folded else None)
    print_paragraphs("", [*filter(None, [section.finding])])


def print_paragraphs(title: str, paragraphs: Sequence[str]) -> None:
    """Print a title and paragraphs, either of which may be empty. In a log, each paragraph stays on one line."""
    if title:
        _console().print(_text(title), style="bold", soft_wrap=True)
    width = min(_console().width, _WIDTH_OF_PROSE) if sys.stdout.isatty() else sys.maxsize
    for paragraph in paragraphs:
        print(textwrap.fill(printable(paragraph), width, initial_indent="  ", subsequent_indent="  "))
    if title or paragraphs:
        print()


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_LOG)


def _text(cell: object) -> Text:
    return Text(printable(str(cell)))
