"""A table's cells under their header, whatever its separator and whatever stands above them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import fold, listing, nearest
from benders_nz.files.numerals import Exact
from benders_nz.files.sizes import require_size
from benders_nz.files.text_files import TableFile, UnreadableError, is_workbook, read_text, tidy
from benders_nz.files.workbook import read_sheet
from benders_nz.files.write import unguard
from benders_nz.text import decoded

SEPARATORS = ",;\t|"
HEAD_ROWS, HEAD_BYTES = 100, 1_000_000
_BYTES_GLANCED_AT = 65536
_END = "\0"
_OTHER_UNIT = re.compile(r"(?:\bin |[(\[/]|\bper )([kKG]W)\b")


@dataclass(frozen=True)
class Cells:
    header: list[str]
    header_row: int
    rows: list[int]
    """Each row's number, as a spreadsheet shows it."""
    columns: list[list[str]]
    separator: str | None
    """None for a workbook."""


def read_cells(source: TableFile, expected: Sequence[str], errors: ErrorLog, encoding: str | None = None) -> Cells:
    """Read a table's cells. The header is the first row that has the most of the `expected` names."""
    if is_workbook(source.path):
        separator, rows = None, read_sheet(source)
    else:
        text = read_text(source.path, errors, encoding)
        head = io.StringIO(text[:HEAD_BYTES]).readlines()
        separator = max(SEPARATORS, key=lambda mark: _find_header(head_rows(head, mark)[0], expected)[0])
        require_size(str(source), "cells in a table", text.count(separator) + text.count("\n"))
        rows = split_rows(text, separator)
    (matches, near, _), top = _find_header(rows[:HEAD_ROWS], expected)
    if not matches and not near:
        raise UnreadableError(f"no header was found. Start with a row of column names, such as {listing(expected)}.")
    title = " ".join(cell for row in rows[:top] for cell in row)
    if (unit := _OTHER_UNIT.search(title)) and "MW" not in title:
        complaint = f"it says {unit[1]}, but tables are in MW. Convert the numbers, and say so."
        errors.add(f"{source}, above its header", complaint)
    body = {
        number: row
        for number, row in enumerate(rows[top + 1 :], start=top + 2)
        if "".join(row).strip() and row != rows[top]
    }
    if separator == ",":
        refuse_split_numbers(body, len(rows[top]), str(source), errors)
    width = max(map(len, [rows[top], *body.values()]))
    require_size(str(source), "columns in a table", width)
    require_size(str(source), "cells in a table", width * len(body))
    padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in [rows[top], *body.values()])
    columns = [trimmed(column, typed=separator is None) for column in zip(*padded, strict=True)]
    return Cells([unguard(column[0]) for column in columns], top + 1, list(body), [c[1:] for c in columns], separator)


def refuse_split_numbers(body: dict[int, list[str]], width: int, place: str, errors: ErrorLog) -> None:
    """Refuse an unquoted 1,200. It shifts the rest of its row, which would go unseen if the last cell were blank."""
    if any(len(row) == width for row in body.values()):
        for number, row in body.items():
            if len(row) > width and not row[width] and any(a.isdigit() and b.isdigit() for a, b in pairwise(row)):
                remedy = "Write its numbers without commas, and remove any comma left over at its end."
                errors.add(f"{place}, row {number}", f"it has {len(row)} cells but the header has {width}. {remedy}")


def trimmed(cells: Sequence[str], *, typed: bool) -> list[str]:
    if typed:
        return [cell if isinstance(cell, Exact) else cell.strip() for cell in cells]
    return list(map(str.strip, cells))


def head_rows(lines: Iterable[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Split the first rows. Also give the line on which each ends, since a quoted cell may span lines."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(trimmed(row, typed=False), reader.line_num) for row in islice(reader, HEAD_ROWS)]
    except csv.Error:
        rows = []
    return [row for row, _ in rows], [end for _, end in rows]


def loose_rows(source: TableFile, *, whole: bool) -> list[list[str]]:
    """Split a file, or only its start, at every separator. That is enough to tell what sort of table it is."""
    most = None if whole else HEAD_ROWS
    with suppress(InputError, UnreadableError, OSError):
        if is_workbook(source.path):
            return read_sheet(source, most=most)
        with source.path.open("rb") as file:
            text = read_text(source.path, ErrorLog()) if whole else tidy(decoded(file.read(_BYTES_GLANCED_AT))[0])
        # Without its zero bytes, a table in unmarked UTF-16 is recognised too, and so is refused and not passed over.
        return [re.split(r'[,;\t|"]', line) for line in text.replace("\0", "").splitlines()[:most]]
    return []


def possible_headers(source: TableFile) -> list[set[str]]:
    """The folded cells of each of the first rows. A file that cannot be read has none."""
    return [set(map(fold, row)) for row in loose_rows(source, whole=False)]


def split_rows(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        # A quote that is never closed swallows the end marker, along with the rows before it.
        rows.extend(csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows.append([])
    if rows.pop() != [_END]:
        raise UnreadableError(f'row {len(rows) + 1} has a cell that never ends. Close or remove its quote (").')
    return rows


def _find_header(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> tuple[tuple[int, bool, bool], int]:
    """Return the likeliest header's score (names matched, any nearly matched, several cells) and its index."""
    wanted = {fold(name) for name in expected}
    best, index = (0, False, False), 0
    for number, row in enumerate(rows):
        cells = [fold(cell) for cell in row[:1000] if cell.strip()]
        matches = len(wanted.intersection(cells))
        near = matches > 0 or (best[:2] == (0, False) and any(nearest(cell, wanted, 0.75) for cell in cells[:5]))
        if (score := (matches, near, len(cells) > 1)) > best:
            best, index = score, number
    return best, index
