"""The one writer of CSV files. A spreadsheet takes none of their text for a formula, and numbers lose no digits."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Text that already starts with an apostrophe gets another, so that removing one is always right.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_rows(path: str | Path, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file. None and NaN become blank cells."""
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
