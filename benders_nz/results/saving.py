"""A result's summary and tables as files, and back again."""

import csv
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.files.write import unguard, write_csv
from benders_nz.results.folder import SUMMARY, write_json

if TYPE_CHECKING:
    from pandas import DataFrame

Tables = Mapping[str, "DataFrame"]
Types = dict[str, dict[str, str]]
"""The type of each column of each table."""

# CSV has no types, so the manifest has them: a season called 0 and a region called NA must come back as text.
_TYPE_OF_KIND = {"f": "float64", "i": "int64", "b": "bool"}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "float64": lambda text: float(text or "nan"),
    "int64": int,
    "bool": lambda text: {"true": True, "false": False}[text.lower()],
    "str": unguard,
}


class SavedTables(Mapping[str, "DataFrame"]):
    """Tables that have been read and checked. Each becomes a frame when first used, as pandas is slow to import."""

    def __init__(self, columns: dict[str, dict[str, list[Any]]], types: Types) -> None:
        self._tables: dict[str, Any] = columns
        self._types = types

    def __getitem__(self, name: str) -> "DataFrame":
        if isinstance(columns := self._tables[name], dict):
            import pandas as pd

            typed = {column: pd.Series(columns[column], dtype=kind) for column, kind in self._types[name].items()}
            self._tables[name] = pd.DataFrame(typed)
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<Tables: {', '.join(self)}>"


def write_summary_and_tables(draft: Path, summary: dict[str, Any], tables: Tables) -> Types:
    write_json(summary, draft / SUMMARY)
    for name, table in tables.items():
        write_csv(table, draft / f"{name}.csv")
    return {
        name: {column: _TYPE_OF_KIND.get(dtype.kind, "str") for column, dtype in table.dtypes.items()}
        for name, table in tables.items()
    }


def read_summary_and_tables(folder: Path, types: Types) -> tuple[dict[str, Any], Tables]:
    summary = read_part(folder / SUMMARY, lambda path: dict(json.loads(path.read_bytes())))
    columns = {name: read_part(folder / f"{name}.csv", _read_columns, types[name]) for name in types}
    return summary, SavedTables(columns, types)


def read_part(path: Path, reader: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return reader(path, *arguments)
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} is missing or damaged ({reason}). Restore it, or solve again.") from error


def _read_columns(path: Path, types: dict[str, str]) -> dict[str, list[Any]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = {unguard(column[0]): column[1:] for column in zip(*filter(None, csv.reader(file)), strict=True)}
    return {column: list(map(_PARSERS[kind], cells[column])) for column, kind in types.items()}
