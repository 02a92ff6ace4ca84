"""Finding a series' header under any notes, and joining a header of several rows into one title a column."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from benders_nz.files.numerals import is_number
from benders_nz.files.write import unguard
from benders_nz.kinds.study.inputs.series.dates import is_date
from benders_nz.kinds.study.inputs.series.titles import UNIT_TITLES, matches, time_part, words
from benders_nz.kinds.study.inputs.series.units import find_unit, units_in

_CELLS_SEARCHED = 30
_MOST_ROWS = 8

Row = Sequence[str]


@dataclass(frozen=True)
class SeriesHeader:
    titles: list[str]
    units: list[list[str]]
    """The units that each column's header mentions."""
    row: int
    """The row that names the time, from 0."""
    first_row: int
    """The first row of the data."""
    notes: str = ""
    """The text above the header, and any at the foot of the file."""
    lines: Sequence[Row] = ()
    """The header's own rows, which recur in a file that was joined from several."""


def header_row(rows: Sequence[Row], named: Sequence[str]) -> tuple[tuple[int, int], int]:
    """Return a score and the header's row: the one that names most parts of a time, or else that above the data."""
    best, index = (0, 0), 0
    for number, row in enumerate(rows):
        cells = [cell for cell in row[:_CELLS_SEARCHED] if cell]
        if not cells or _is_comment(row) or any(map(is_date, cells)):
            continue
        names = sum(2 * matches(cell, named) + (time_part(cell) is not None) for cell in cells)
        score = (min(names, 2) + len(cells), names)
        # A note such as "Year,2023" stands above the header, and a row of units or the header again below it.
        wins_tie = score == best and row != rows[index] and not any(map(find_unit, cells))
        if names and (score > best or wins_tie) and not is_number(cells[0]):
            best, index = score, number
    if best > (0, 0):
        return best, index
    for number, row in enumerate(rows):
        if _is_data(row) and len(row) >= len(rows[-1]) and number and any(rows[number - 1]):
            return (0, sum(map(bool, rows[number - 1]))), number - 1
    return best, index


def read_header(rows: Sequence[Row], index: int) -> SeriesHeader:
    width = max(map(len, rows[index:]))
    rows = [[*row[:width], *[""] * (width - len(row))] for row in rows]
    last = index
    while last + 1 < min(len(rows), index + _MOST_ROWS) and any(rows[last + 1]) and not _has_values(rows[last + 1]):
        last += 1
    used = [at for at in range(width) if any(row[at] for row in rows[index:]) and not time_part(rows[index][at])]
    first = index
    if not _tells_apart(_titles(rows[index : last + 1], used), used, rows[last + 1 :]):
        while first > max(index - _MOST_ROWS, 0) and any(rows[first - 1][1:]) and not _is_comment(rows[first - 1]):
            first -= 1
    lines = [*map(_unmerged, rows[first:index]), *rows[index : last + 1]]
    joined = _titles(lines, used)
    titles = [unguard(joined[at] if at in used else rows[index][at]) for at in range(width)]
    units = [list(dict.fromkeys(unit for line in lines for unit in _units(line, at))) for at in range(width)]
    preamble = "\n".join(" ".join(row) for row in rows[:first])
    return SeriesHeader(titles, units, index, last + 1, preamble, rows[first : last + 1])


def _titles(lines: Sequence[Row], used: Sequence[int]) -> dict[int, str]:
    """Join each column's cells into a title, leaving out units and any row that is the same for all columns."""
    if len(lines) == 1:
        return {at: " ".join(lines[0][at].splitlines()) for at in used}
    lines = [["" if find_unit(cell) else cell for cell in line] for line in lines]
    telling = [line for line in lines if len({line[at] for at in used}) > 1]
    telling = telling or [line for line in lines if any(line[at] for at in used)][:1]
    return {at: " ".join(" ".join(dict.fromkeys(line[at] for line in telling)).split()) for at in used}


def _tells_apart(titles: dict[int, str], used: Sequence[int], body: Sequence[Row]) -> bool:
    """Whether each column of numbers has a title of its own."""
    names = [titles[at] for at in used if any(is_number(row[at]) for row in body[:5])]
    return len(set(names)) == len(names) and all(name and not find_unit(name) for name in names)


def _unmerged(row: Row) -> Row:
    """Copy each cell into the blanks on its right, since a merged cell has its text only in its first column."""
    return list(accumulate(row, lambda left, cell: cell or left, initial=""))[1:]


def _units(line: Row, at: int) -> list[str]:
    """Find the units in one cell of the header. In a row that is called "unit", even an unknown word is one."""
    cell = line[at]
    found = units_in(f"({cell})" if len(cell) > 1 and find_unit(cell) else cell)
    is_unit = line[0].lower() in UNIT_TITLES and words(cell) and not any(map(time_part, line))
    return found or ([find_unit(cell) or cell] if is_unit else [])


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not time_part(row[0])


def _has_values(row: Row) -> bool:
    return any(is_date(cell) or is_number(cell) for cell in row)


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row[:_CELLS_SEARCHED] if cell]
    return bool(cells) and (is_number(cells[0]) or any(map(is_date, cells)))
