"""Which file or sheet holds each of a system's tables. One that is plainly meant as a table is never passed over."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import fold, nearest
from benders_nz.files.numerals import parse_number
from benders_nz.files.text_files import TableFile, UnreadableError, is_workbook, read_text
from benders_nz.text import decoded, quoted, texts_in

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_OTHER_FORMS = (".xls", ".xlsb", ".ods", ".numbers", ".gz", ".zip", ".parquet", "")
_HEADERS = {
    "lines": [{"from", "to", size} for size in ("capacity_mw", "potential_mw", "capacity", "mw", "loss")],
    "plants": [{"technology", "region", "existing"}, {"technology", "region", "potential"}],
    "profiles": [{"technology", "region", "season"}],
    "spells": [{"season", "spells"}],
    "events": [{"event", "technology", "factor"}],
    "years": [{"year", "factor", "region"}, {"year", "series_year"}, {"year", "weight"}],
}
"""The sets of columns by which a table is known under any name. The first that fits counts, since a season may be
called year."""
_OF_OTHERS = {"date", "generation_gwh", "inflow_gwh"} | {
    size + unit for size in ("new", "kept", "retired") for unit in ("", "_mw", "_mwh")
}
"""A record of hydro generation, or a plan to evaluate, has some of those columns too."""
_FIRST_BYTES, _FIRST_ROWS = 65536, 30


def find_table(system: Path, name: str, errors: ErrorLog) -> TableFile | None:
    """One of a system's tables, in its folder or its workbook."""
    sources = dict(_sources(system))
    found = [source for source, stem in sources.items() if stem == name and source.path.suffix.lower() in SUFFIXES]
    for other in (other for other in found[1:] if _shares_a_title(other, set().union(*first_rows(found[0])[:1]))):
        if _cells(other) != _cells(found[0]):
            errors.object(str(other), f"it differs from {found[0]}, and either may be the table of {name}. Keep one.")
    if "plants" in sources.values() and (not found or name == "plants"):
        # Beside the table itself, one with its name in its own is an old copy.
        others = (source for source, stem in sources.items() if not (found and name.rstrip("s") in stem))
        for source in (x for x in others if _is_meant(x, sources[x], name) and not _is_named(x)):
            complaint = f"it seems to be {'a second' if found else 'the'} table of {name}, but would not be read."
            remedy = f"Move its rows to {found[0]}, or move it away." if found else _remedy(source, name)
            errors.object(str(source), f"{complaint} {remedy}")
    return next(iter(found), None)


def _is_meant(source: TableFile, stem: str, name: str) -> bool:
    """By its columns; by a name such as line or Lines (1); or by a near name and a column that the table has."""
    if _has_header(source, name):
        return True
    if re.fullmatch(rf"{name.rstrip('s')}s?(?:[\W_]+\d*\W*|\..*)?", stem) and (name != "years" or stem != "year"):
        return True
    titles = {title for columns in _HEADERS.get(name, ()) for title in columns}
    is_near = bool(nearest(name, [stem], 0.8)) and stem.rstrip("s") != "plan"
    return is_near and _shares_a_title(source, titles) and not _shares_a_title(source, _OF_OTHERS)


def _shares_a_title(source: TableFile, titles: set[str]) -> bool:
    return any(row & titles - {""} for row in first_rows(source))


def _sources(system: Path) -> Iterator[tuple[TableFile, str]]:
    """Each with its name, as it would match a table's."""
    if is_workbook(system):
        from benders_nz.files.workbook import sheet_names

        yield from ((TableFile(system, sheet), fold(sheet).removesuffix(".csv")) for sheet in sheet_names(system))
        return
    # Spreadsheets and file managers leave hidden files beside those that they open.
    paths = [path for path in sorted(system.iterdir()) if path.is_file() and not path.name.startswith((".", "~"))]
    with suppress(OSError, ValueError, LookupError, TypeError):
        # A result that is saved beside the tables has some files of the same names.
        of_a_result = json.loads((system / "manifest.json").read_bytes())["files"]
        paths = [path for path in paths if path.name not in of_a_result]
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
            return fits[0] == name and titles.isdisjoint(_OF_OTHERS)
    return False


def first_rows(source: TableFile) -> list[set[str]]:
    """The cells of those among which a header would be, folded. A file that cannot be read has none."""
    with suppress(InputError, UnreadableError):
        if source.path.suffix.lower() in SUFFIXES:
            return [set(map(fold, row)) for row in _rows(source, whole=False)]
    return []


def _is_named(source: TableFile) -> bool:
    """Whether a study or a tree in its folder names it, which shows that it has another use."""
    name, files = source.path.name if source.sheet is None else source.sheet, source.path.parent.iterdir()
    texts = (text for path in files if path != source.path for text in _values_in(path))
    return any(fnmatch(name, PurePosixPath(text.strip("'").replace("\\", "/")).name) for text in texts if text != "*")


def _values_in(path: Path) -> Iterator[str]:
    """The texts among a study's keys, or a tree's cells."""
    if path.suffix.lower() == ".toml":
        with suppress(InputError, UnreadableError, ValueError):
            yield from texts_in(tomllib.loads(read_text(path, ErrorLog(), limit="bytes in a study file")))
    elif path.suffix.lower() == ".csv" and any("node" in titles for titles in first_rows(TableFile(path))):
        yield from (cell.strip() for row in _rows(TableFile(path), whole=True) for cell in row)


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
        from benders_nz.files.workbook import read_sheet

        return read_sheet(source, most=None if whole else _FIRST_ROWS)
    text = read_text(source.path, ErrorLog()) if whole else _start_of(source.path)
    return [re.split(r'[,;\t|"]', line) for line in text.splitlines()[: None if whole else _FIRST_ROWS]]
