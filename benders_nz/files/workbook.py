"""The cells of an .xlsx workbook, as text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.names import listing
from benders_nz.files.numerals import Exact
from benders_nz.files.sizes import require_size
from benders_nz.files.text_files import TableFile, UnreadableError, shown, tidy
from benders_nz.text import quoted


@contextmanager
def _opened(path: Path, *, formulas: bool = False) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            require_size(shown(path), "bytes in a table", sum(part.file_size for part in archive.infolist()))
        with path.open("rb") as file, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which hold values.
            warnings.simplefilter("ignore")
            yield openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
    except (InputError, UnreadableError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
        raise UnreadableError(
            f"it cannot be read as a workbook ({error}). Save it again as .xlsx, without a password."
        ) from error


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return list(book.sheetnames)


def read_sheet(
    source: TableFile, remedy: str = "Save the one to read as a file of its own.", most: int | None = None
) -> list[list[str]]:
    """Read a sheet's rows, or the first `most` of them. The sheet needs no name if it is the only one."""
    rows: list[list[str]] = []
    cells = 0
    with _opened(source.path) as values, _opened(source.path, formulas=True) as formulas:
        name = source.sheet or _only_sheet(values, remedy)
        for book in (values, formulas):
            # Some programs write a wrong extent, and openpyxl would stop there.
            book[name].reset_dimensions()
        for row, typed in islice(zip(values[name].iter_rows(), formulas[name].iter_rows(), strict=True), most):
            cells += len(row) + 1
            require_size(str(source), "cells in a table", cells)
            rows.append([_text(cell, formula) for cell, formula in zip(row, typed, strict=True)])
    return rows


def _only_sheet(book: Any, remedy: str) -> str:
    filled = [sheet.title for sheet in book.worksheets if any(map(any, sheet.iter_rows(values_only=True)))]
    if len(filled) > 1:
        raise UnreadableError(f"it has the sheets {listing(filled)}. {remedy}")
    return str((filled or book.sheetnames)[0])


def _text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that gave "" is saved with the type of text. One with no type was never worked out.
        if formula.data_type == "f" and cell.data_type == "n":
            raise UnreadableError(
                f"cell {formula.coordinate} has the formula {quoted(formula.value)} but no value. "
                "Open the workbook in a spreadsheet and save it, or type the value."
            )
        return ""
    if isinstance(cell.value, float):
        return Exact(repr(cell.value).removesuffix(".0"))
    return tidy(str(cell.value))
