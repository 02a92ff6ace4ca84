"""Which file or sheet holds each of a system's tables. One that is plainly meant as a table is never passed over."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.files import TableFile, UnreadableError, is_workbook, read_text
from benders_nz.inputs.names import fold, nearest
from benders_nz.inputs.numerals import parse_number
from benders_nz.text import decoded, quoted

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_OTHER_FORMS = (".xls", ".xlsb", ".ods", ".numbers", ".gz", ".zip", ".parquet", "")
_HEADERS = {
    "lines": [{"from", "to", "capacity_mw"}, {"from", "to", "potential_mw"}],
    "profiles": [{"technology", "region", "season"}],
    "spells": [{"season", "spells"}],
    "events": [{"event", "technology", "factor"}],
    "years": [{"year", "factor", "region"}, {"year", "series_year"}],
}
"""For each table that a system may lack, the sets of columns by which it is known under any name. The first that fits
counts, since a season may be called year."""
_OF_A_RECORD = {"date", "generation_gwh", "inflow_gwh"}
"""A record of hydro generation has some of those columns too."""
_FIRST_BYTES, _FIRST_ROWS = 65536, 30


def find_table(system: Path, name: str, errors: ErrorLog) -> TableFile | None:
    """One of a system's tables, in its folder or its workbook."""
    sources = dict(_sources(system))
    found = [source for source, stem in sources.items() if stem == name and source.path.suffix.lower() in SUFFIXES]
    for other in found[1:]:
        if _cells(other) != _cells(found[0]):
            errors.object(str(other), f"it differs from {found[0]}, and either may be the table of {name}. Keep one.")
    if found or "plants" not in sources.values():
        return next(iter(found), None)
    for source, stem in sources.items():
        if (nearest(name, [stem.partition(".")[0]], 0.8) or _has_header(source, name)) and not _is_named(source):
            complaint = f"it seems to be the table of {name}, but would not be read."
            errors.object(str(source), f"{complaint} {_remedy(source, name)}")
    return None


def _sources(system: Path) -> Iterator[tuple[TableFile, str]]:
    """Each with its name, as it would match a table's."""
    if is_workbook(system):
        from benders_nz.inputs.workbook import sheet_names

        yield from ((TableFile(system, sheet), fold(sheet).removesuffix(".csv")) for sheet in sheet_names(system))
        return
    # Spreadsheets and file managers leave hidden files beside those that they open.
    paths = [path for path in sorted(system.iterdir()) if path.is_file() and not path.name.startswith((".", "~"))]
    for suffix in (*SUFFIXES, *_OTHER_FORMS):
        yield from ((TableFile(path), fold(path.stem)) for path in paths if path.suffix.lower() == suffix)


def _remedy(source: TableFile, name: str) -> str:
    if source.sheet is None and name in ("years", "events") and source.path.suffix.lower() in SUFFIXES:
        return f'Add {name} = {quoted(source.path.name)} to the study, or {name} = "none" to do without it.'
    if source.sheet is None:
        return f"Save it as {name}.csv, or move it out of the folder."
    return f"Name the sheet {quoted(name)}, or move it out of the workbook."


def _has_header(source: TableFile, name: str) -> bool:
    for titles in first_rows(source) if name in _HEADERS else ():
        if fits := [table for table, ways in _HEADERS.items() if any(columns <= titles for columns in ways)]:
            return fits[0] == name and titles.isdisjoint(_OF_A_RECORD)
    return False


def first_rows(source: TableFile) -> list[set[str]]:
    """The cells of those among which a header would be, folded. A file that cannot be read has none."""
    with suppress(InputError, UnreadableError):
        if source.path.suffix.lower() in SUFFIXES:
            return [set(map(fold, row)) for row in _rows(source, whole=False)]
    return []


def _is_named(source: TableFile) -> bool:
    """Whether a study or a tree in its folder names it, which shows that it has another use."""
    name, files = source.path.name if source.sheet is None else quoted(source.sheet), source.path.parent.iterdir()
    texts = (_start_of(path) for path in files if path.suffix.lower() in (".toml", ".csv") and path != source.path)
    return any(re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w.])", text) for text in texts)


def _start_of(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        return decoded(file.read(_FIRST_BYTES))[0]
    return ""


def _cells(source: TableFile) -> list[object]:
    """What it says, whatever its form."""
    with suppress(UnreadableError):
        filled = (cell for row in _rows(source, whole=True) for cell in map(str.strip, row) if cell)
        return [fold(cell) if (number := parse_number(cell, ".")) is None else number for cell in filled]
    return []


def _rows(source: TableFile, *, whole: bool) -> list[list[str]]:
    """Roughly split, since they are only looked at."""
    if is_workbook(source.path):
        from benders_nz.inputs.workbook import read_sheet

        return read_sheet(source, most=None if whole else _FIRST_ROWS)
    text = read_text(source.path, ErrorLog()) if whole else _start_of(source.path)
    return [re.split(r'[,;\t|"]', line) for line in text.splitlines()[: None if whole else _FIRST_ROWS]]
