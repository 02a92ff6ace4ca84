"""Finding the file or sheet that holds each table. A file that is clearly meant as a table is never ignored."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

from benders_nz.errors import InputError
from benders_nz.files.cells import loose_rows, possible_headers
from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import fold, nearest
from benders_nz.files.numerals import parse_number
from benders_nz.files.text_files import TableFile, UnreadableError, bundled, expanded, is_workbook, shown
from benders_nz.files.workbook import sheet_names
from benders_nz.kinds.study.inputs.keys import read_keys
from benders_nz.text import quoted, texts_in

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
"""Columns that show a file to be a record of generation or a plan, though it has a table's columns too."""


def locate(key: str, name: str, folder: Path) -> Path | None:
    """Find the system or the table that a key names: at a path from `folder` or, failing that, among the bundled."""
    for path in (folder / expanded(spelling) for spelling in (name, name.replace("\\", "/"))):
        if path.is_dir() if key == "system" and not is_workbook(path) else path.is_file():
            return path
    return bundled(key).get(name)


def table_at(path: Path, name: str, errors: ErrorLog) -> TableFile:
    """The file itself or, if it is a workbook with a sheet of that name, the sheet."""
    return (is_workbook(path) and find_table(path, name, errors)) or TableFile(path)


def find_table(system: Path, name: str, errors: ErrorLog) -> TableFile | None:
    """Find one of a system's tables in its folder or workbook, and refuse a file that competes with it."""
    sources = dict(tables_in(system))
    found = [source for source, stem in sources.items() if stem == name and source.path.suffix.lower() in SUFFIXES]
    for other in (other for other in found[1:] if _shares_a_title(other, set().union(*_headers(found[0])[:1]))):
        if _cells(other) != _cells(found[0]):
            errors.object(str(other), f"it differs from {found[0]}, and either may be the table of {name}. Keep one.")
    if "plants" in sources.values() and (not found or name == "plants"):
        # If the table was found, a file such as plants_old.csv is taken to be an old copy.
        others = (source for source, stem in sources.items() if not (found and name.rstrip("s") in stem))
        for source in (x for x in others if _is_meant(x, sources[x], name) and not _is_named(x)):
            complaint = f"it seems to be {'a second' if found else 'the'} table of {name}, but would not be read."
            remedy = f"Move its rows to {found[0]}, or move it away." if found else _remedy(source, name)
            errors.object(str(source), f"{complaint} {remedy}")
    return next(iter(found), None)


def _is_meant(source: TableFile, stem: str, name: str) -> bool:
    """Whether a file seems meant as this table: by its columns, or by a name such as line or Lines (1)."""
    if _has_header(source, name):
        return True
    if re.fullmatch(rf"{name.rstrip('s')}s?(?:[\W_]+\d*\W*|\..*)?", stem) and (name != "years" or stem != "year"):
        return True
    titles = {title for columns in _HEADERS.get(name, ()) for title in columns}
    is_near = bool(nearest(name, [stem], 0.8)) and stem.rstrip("s") != "plan"
    return is_near and _shares_a_title(source, titles) and not _shares_a_title(source, _OF_OTHERS)


def _shares_a_title(source: TableFile, titles: set[str]) -> bool:
    return any(row & titles - {""} for row in _headers(source))


def tables_in(system: Path) -> Iterator[tuple[TableFile, str]]:
    """List the system's files or sheets, each with its name folded to compare with a table's."""
    if is_workbook(system):
        try:
            yield from ((TableFile(system, name), fold(name).removesuffix(".csv")) for name in sheet_names(system))
        except UnreadableError as error:
            raise refusal(shown(system), str(error)) from error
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
    for titles in _headers(source) if name in _HEADERS else ():
        if fits := [table for table, ways in _HEADERS.items() if any(columns <= titles for columns in ways)]:
            return fits[0] == name and titles.isdisjoint(_OF_OTHERS)
    return False


def _headers(source: TableFile) -> list[set[str]]:
    return possible_headers(source) if source.path.suffix.lower() in SUFFIXES else []


def _is_named(source: TableFile) -> bool:
    """Whether a study or a tree in its folder names it, which shows that it has another use."""
    name, folder = source.sheet or source.path.name, source.path.parent
    texts = texts_of_studies(folder, [path.name for path in folder.iterdir() if path.suffix.lower() == ".csv"])
    return any(fnmatch(name, PurePosixPath(text.replace("\\", "/")).name) for text in texts if text != "*")


def texts_of_studies(folder: Path, trees: list[str | None]) -> Iterator[str]:
    """Every text that could be a path in the folder's study files, in the trees that they name, and in `trees`."""
    for path in (path for path in folder.iterdir() if path.suffix.lower() == ".toml"):
        with suppress(InputError):
            keys = read_keys(path, ErrorLog())
            trees = [*trees, str(keys.get("tree"))]
            yield from filter(None, texts_in(keys | {"decimal": None}))
    for source in (TableFile(folder / name) for name in dict.fromkeys(trees) if name):
        if any("node" in titles for titles in _headers(source)):
            yield from filter(None, (cell.strip(" '") for row in loose_rows(source, whole=True) for cell in row))


def _cells(source: TableFile) -> list[object]:
    """The table's contents, in a form that does not depend on how it was saved."""
    filled = (cell for row in loose_rows(source, whole=True) for cell in map(str.strip, row) if cell)
    return [fold(cell) if (number := parse_number(cell, ".")) is None else number for cell in filled]
