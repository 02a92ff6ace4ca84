"""The one writer of CSV files. No name in them is a formula to a spreadsheet, and each number keeps every bit."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# A name that already starts with the guard gets another, so that removing one is always right.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(text: str) -> str:
    """Text that a spreadsheet would work out gets a leading apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_rows(path: str | Path, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """None and NaN are written as blanks."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_csv(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write a frame's columns, without its index."""
    columns = (column.to_numpy(object, na_value=None).tolist() for _, column in frame.items())
    write_rows(path, list(frame.columns), zip(*columns, strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float.__repr__(value) if value == value else ""
    return guard(value) if isinstance(value, str) else value
