"""The one reader of tables. It gives names, numbers and flags by column, and records each error with its place.

errors = ErrorLog()
table = read_table(path, Layout(text=("technology", "region"), numbers=("new",)), errors)
technologies, new = table.names("technology"), table.numbers("new", blank=0)
errors.raise_any()
"""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from benders_nz.files.cells import Cells, read_cells
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, fold, nearest, suggestion
from benders_nz.files.numerals import Mark, count_marks, is_number, parse_number
from benders_nz.files.sizes import LARGEST
from benders_nz.files.text_files import TableFile, UnreadableError
from benders_nz.files.write import guard, unguard
from benders_nz.text import quoted

Key = TypeVar("Key", bound=Hashable)

REMARKS = ("note", "notes", "comment", "comments", "remarks", "source", "description")
GAPS = ("na", "n/a", "#n/a", "nan", "null", "none", "n/e", "-", "–")
_UNLIMITED = ("inf", "+inf", "infinity", "infinite", "unlimited", "∞")
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1"), True) | dict.fromkeys(("no", "n", "false", "f", "0"), False)
_QUALIFIERS = {"unit", "units", "currency", "kind", "renewable", "status", "active", "direction", "case", "season"}
_WITH_A_UNIT = re.compile(r"([-+$€£]*[\d.,_]+)?(?:[kmgt]wh?|%)|[-+$€£]*[\d.,_]+(?:[kmb]|bn|years?|.*/.*[a-z])")
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Layout:
    """The columns of a table."""

    text: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    """The columns in `text` or `numbers` that may be left out."""
    open: bool = False
    """Whether it has further columns of numbers, such as one for each season."""
    gaps: bool = False
    """Whether NA, NaN and the like mean a blank among its numbers, as they do in records."""
    words: bool = False
    """Whether its further columns may hold words too."""


@dataclass(frozen=True)
class Hints:
    """What a file cannot always show for itself: its code page and its decimal mark."""

    encoding: str | None = None
    decimal: Mark | None = None


def read_table(source: TableFile | Path, layout: Layout, errors: ErrorLog, hints: Hints | None = None) -> "InputTable":
    """Read a table. If the file cannot be read, record the error and return a table without rows."""
    source, hints = TableFile(source) if isinstance(source, Path) else source, hints or Hints()
    try:
        grid = read_cells(source, layout.text + layout.numbers, errors, hints.encoding)
    except UnreadableError as error:
        errors.add(str(source), str(error))
        grid = None
    return InputTable(str(source), grid, layout, errors, hints)


def as_table(frame: Any, name: str, errors: ErrorLog, layout: Layout) -> "InputTable":
    """Read a pandas frame as if it were a file."""
    if any(frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").T.to_numpy()
    columns = [[guard(cell) if isinstance(cell, str) else str(cell) for cell in column] for column in cells]
    grid = Cells(list(map(str, frame.columns)), 1, list(range(2, len(frame) + 2)), columns, ",")
    return InputTable(name, grid, layout, errors, Hints())


class InputTable:
    """A table under its header. Rows are counted from 0, and a cell with an error reads as "" or NaN."""

    def __init__(self, name: str, grid: Cells | None, layout: Layout, errors: ErrorLog, hints: Hints) -> None:
        self.name, self.errors, self.readable = name, errors, grid is not None
        self.grid, self._layout, self._hints = grid or Cells([], 1, [], [], None), layout, hints
        self._columns: dict[str | int, int] = {}
        self.others: dict[int, str] = {}
        """The further columns of an open layout: their positions, by which they are read, and their headers."""
        if grid is not None:
            self._match_header()

    def __len__(self) -> int:
        return len(self.grid.rows)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def place(self, row: int | None = None, column: str | int | None = None) -> str:
        """Name a row or a cell for a message. Without a `row`, name the header."""
        place = f"{self.name}, row {self.grid.header_row if row is None else self.grid.rows[row]}"
        if isinstance(column, int):
            column = self.grid.header[column] or f"{column + 1}"
        return place if column is None else f"{place}, column {column}"

    def refuse(self, row: int | None, column: str | int | None, message: str) -> None:
        self.errors.add(self.place(row, column), message)

    def require_rows(self) -> None:
        if self.readable and not len(self):
            self.refuse(None, None, "there are no rows under the header. Add at least one.")

    def require_columns(self, *names: str) -> None:
        for name in (name for name in names if self.readable and name not in self):
            self.refuse(None, None, f"the column {quoted(name)} is missing. Add it.")

    def cells(self, column: str | int) -> list[str]:
        return self.grid.columns[self._columns[column]] if column in self._columns else [""] * len(self)

    def names(self, column: str, known: Names | None = None, *, blank: bool = False) -> list[str]:
        """Read a column of names, each in its `known` spelling or else as it was first written."""
        cells, first_use = self.cells(column), dict[str, str]()
        spelling, complaints = {}, {}
        for cell in dict.fromkeys(cells):
            name = unguard(str(cell))
            if not name:
                if not blank and column in self:
                    complaints[cell] = f"the cell is blank. Give the {column}."
            elif CONTROL.search(name):
                complaints[cell] = f"{quoted(name)} has a line break or a control character. Remove it."
            elif known is None or not known.known:
                spelling[cell] = first_use.setdefault(fold(name), name)
            elif (found := known.find(name)) is not None:
                spelling[cell] = found
            else:
                complaints[cell] = known.complaint(name)
        if complaints:
            for row, cell in enumerate(cells):
                if cell in complaints:
                    self.refuse(row, column, complaints[cell])
        return [spelling.get(cell, "") for cell in cells]

    def words(self, column: str) -> list[str]:
        """Read a column of free text, putting each cell on one line."""
        return [" ".join(CONTROL.sub(" ", unguard(str(cell))).split()) for cell in self.cells(column)]

    def flags(self, column: str, *, blank: bool = False) -> list[bool]:
        cells = self.cells(column)
        for row, cell in enumerate(cells):
            if cell and fold(cell) not in _FLAGS:
                self.refuse(row, column, f"{quoted(cell)} is neither yes nor no. Write yes or no.")
        return [_FLAGS.get(fold(cell), blank) for cell in cells]

    def numbers(
        self, column: str | int, *, blank: float | None = None, least: float = 0, most: float = LARGEST
    ) -> NDArray[np.float64]:
        """Read a column of numbers within bounds. An empty cell gives `blank`, or is an error if that is None."""
        cells = self.cells(column)
        values = self._plain_numbers(cells)
        for row in np.flatnonzero(~((values >= least) & (values <= most))).tolist():
            if cells[row] and not (self._layout.gaps and cells[row].lower() in GAPS):
                values[row] = self.number(row, column, least, most)
            elif blank is not None:
                values[row] = blank
            elif column in self._columns:
                self.refuse(row, column, "the cell is blank. Give a number.")
        return values + 0.0  # No negative zero.

    def number(self, row: int, column: str | int, least: float, most: float) -> float:
        try:
            return checked_number(self.cells(column)[row], self._mark, least, most)
        except ValueError as error:
            self.refuse(row, column, str(error))
            return math.nan

    def columns_for(self, known: Names, *, required: bool = True) -> dict[str, int]:
        """Find which of the further columns holds each of the `known` names."""
        found: dict[str, int] = {}
        for position, header in self.others.items():
            if (name := known.find(header)) is not None:
                found.setdefault(name, position)
            else:
                self.refuse(None, position, known.complaint(header))
        for name in known.known if required and self.readable else ():
            if name not in found:
                self.refuse(None, None, f"there is no column for {quoted(name)}, which is {known.sort}. Add it.")
        return found

    def distinct(self, keys: Iterable[Key | None], column: str) -> dict[Key, int]:
        """Find the row of each key, and refuse a key that comes twice. A key of None is skipped."""
        rows: dict[Key, int] = {}
        for row, key in enumerate(keys):
            if key is not None and (first := rows.setdefault(key, row)) != row:
                name = " ".join(filter(None, key)) if isinstance(key, tuple) else key
                self.refuse(row, column, f"{quoted(name)} is already in row {self.grid.rows[first]}. Keep one of them.")
        return rows

    def rows_by_name(self, column: str, known: Names | None = None) -> dict[str, int]:
        """Find the row of each name in a column, where no name may appear twice."""
        return self.distinct((name or None for name in self.names(column, known)), column)

    def agreed(self, column: str | int, owners: Iterable[str], values: Iterable[Any], what: str) -> dict[str, Any]:
        """Find the one value that all rows of an owner, such as a year, must share. `what` formats the two."""
        found: dict[str, Any] = {}
        for row, (owner, value) in enumerate(zip(owners, values, strict=True)):
            # A NaN has had its own error, and is neither less nor more than any value.
            if value != "" and ((first := found.setdefault(owner, value)) < value or first > value):
                cause = what.format(quoted(owner), first)
                self.refuse(row, column, f"{cause} above. Give it the same in all of its rows.")
        return found

    def _match_header(self) -> None:
        layout, header = self._layout, self.grid.header
        wanted = {fold(name): name for name in layout.text + layout.numbers}
        unknown: dict[str, int] = {}
        for position, title in enumerate(header):
            name = wanted.get(fold(title))
            if not title:
                self._require_empty(position)
            elif name is not None and name not in self._columns:
                self._columns[name] = position
            elif fold(title) in unknown or (name is not None and not layout.open):
                self.refuse(None, position, "the column appears twice. Keep one of them.")
            elif CONTROL.search(title):
                self.refuse(None, position, "the header has a line break or a control character. Remove it.")
            else:
                unknown[fold(title)] = position
        for position in unknown.values():
            if not self._is_remark(position, list(wanted.values())):
                self._place_unknown(position, list(wanted.values()))
        self.require_columns(*(name for name in wanted.values() if name not in layout.optional))

    def _place_unknown(self, position: int, wanted: Sequence[str]) -> None:
        title, layout = self.grid.header[position], self._layout
        unsought = layout.optional if layout.open and not layout.words else ()
        absent = [name for name in wanted if name not in self._columns and name not in unsought]
        if meant := nearest(title, absent, 0.75):
            # Reading it as what was meant spares the user an error for each of its rows.
            self._columns[meant] = position
        elif layout.open:
            self._columns[position], self.others[position] = position, title
            return
        remedy = suggestion(title, [meant] if meant else wanted)
        self.refuse(None, position, f"{quoted(title)} is not a column of this table. {remedy}")

    def _is_remark(self, position: int, wanted: Sequence[str]) -> bool:
        """Whether an unknown column holds only notes. One of numbers, units, or yes and no was meant to count."""
        title, filled = self.grid.header[position], set(self.grid.columns[position]) - {""}
        numeric = any(map(is_number, filled))
        if fold(title) in REMARKS:
            return self._layout.words or not (numeric and self._layout.open)
        absent = [name for name in wanted if name not in self._columns]
        if numeric or self._layout.words or not filled or _could_count(title, filled) or nearest(title, absent, 0.75):
            return False
        self.errors.warn(self.place(None, position), "this column has no numbers and no known name, so it is ignored.")
        return True

    def _require_empty(self, position: int) -> None:
        for row, cell in enumerate(self.grid.columns[position]):
            if cell:
                remedy = "Name the column, or remove the cell. A number or name with a comma in it needs quotes."
                self.refuse(row, position, f"{quoted(cell)} has no header. {remedy}")

    @cached_property
    def _mark(self) -> Mark | None:
        columns = [self.cells(column) for column in self._columns if column not in self._layout.text]
        return decimal_mark(columns, self.grid.separator, self._hints)

    def _plain_numbers(self, cells: list[str]) -> NDArray[np.float64]:
        """Parse the whole column at once if it is plainly written. Otherwise return NaN for every cell."""
        if self._mark == "." and "_" not in "".join(cells):
            try:
                return np.array([float(cell or "nan") for cell in cells])
            except ValueError:
                pass
        return np.full(len(cells), np.nan)


def _could_count(title: str, words: set[str]) -> bool:
    """Whether a column without a plain number may yet change what its rows mean."""
    folded = set(map(fold, words)).difference(GAPS)
    return (
        bool(_QUALIFIERS.intersection(fold(title).split("_")))
        or (bool(folded) and folded <= {*_FLAGS, *_UNLIMITED})
        or any(map(_WITH_A_UNIT.fullmatch, folded))
    )


def decimal_mark(columns: Sequence[Sequence[str]], separator: str | None, hints: Hints) -> Mark | None:
    """Work out the decimal mark from the numbers, the hints or the separator. Return None if none shows it."""
    commas = separator == ","
    if commas and not any("," in "".join(cells) for cells in columns):
        return "."
    counts = count_marks(set(chain.from_iterable(columns)))
    if any(counts.values()):
        return "." if counts["."] >= counts[","] else ","
    return hints.decimal or ("." if commas else None)


def checked_number(cell: str, mark: Mark | None, least: float, most: float) -> float:
    """Parse a number within bounds, or raise a ValueError that gives the cause and the remedy."""
    if most == math.inf and cell.lower() in _UNLIMITED:
        return math.inf
    value = parse_number(cell, mark or ".")
    if mark is None and value != (other := parse_number(cell, ",")):
        complaint = (
            f"may mean {value:g} or {other:g}, and no other number in the table shows which. "
            'Write it without a thousands separator, or set decimal to "." or ",".'
        )
    elif value is None and parse_number(cell, "," if mark == "." else ".") is not None:
        complaint = f"does not have the decimal mark of the table's other numbers. Use {quoted(mark)}."
    elif value is None or not math.isfinite(value):
        complaint = "is not a finite number. Write one such as 1250 or 0.35, without a unit"
        complaint += ", or inf for no limit." if most == math.inf else "."
    elif value < least:
        complaint = f"is {'negative' if least == 0 else 'too small'}. Give a number of at least {least:g}."
    elif value > most:
        complaint = f"is above {most:g}. " + ("Give a share: 0.35, or 35%." if most == 1 else "Check its unit.")
    else:
        return value
    raise ValueError(f"{quoted(cell)} {complaint}")
