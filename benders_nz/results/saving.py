"""The parts of a result as files, and back again."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.files.write import unguard, write_csv
from benders_nz.kinds.network.solved_networks import SolvedNetworks
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.save import describe, save_study
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.results.folder import FORMAT, INPUTS, SUMMARY, open_result, owned_inputs, replace_result, write_json

if TYPE_CHECKING:
    from pandas import DataFrame

Tables = Mapping[str, "DataFrame"]
Contents = Mapping[str, bytes]

# CSV has no types, so the manifest has them: a season called 0 and a region called NA must come back as text.
_TYPE_OF_KIND = {"f": "float64", "i": "int64", "b": "bool"}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "float64": lambda text: float(text or "nan"),
    "int64": int,
    "bool": lambda text: {"true": True, "false": False}[text.lower()],
    "str": unguard,
}


class SavedTables(Mapping[str, "DataFrame"]):
    """Each has been read and checked. It becomes a frame only when it is asked for, as pandas is slow to import."""

    def __init__(self, columns: dict[str, dict[str, list[Any]]], types: dict[str, dict[str, str]]) -> None:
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


def save_result(
    folder: str | PathLike[str],
    summary: dict[str, Any],
    tables: Tables,
    study: Study | None,
    files: Contents,
    networks: SolvedNetworks,
    inputs: Iterable[Path],
) -> None:
    def write(draft: Path) -> dict[str, Any]:
        write_json(summary, draft / SUMMARY)
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv")
        saved = None if study is None else save_study(study, draft / INPUTS).relative_to(draft).as_posix()
        for name, content in files.items():
            (draft / INPUTS).mkdir(exist_ok=True)
            (draft / INPUTS / name).write_bytes(content)
        types = {
            name: {column: _TYPE_OF_KIND.get(dtype.kind, "str") for column, dtype in table.dtypes.items()}
            for name, table in tables.items()
        }
        facts = {"format": summary.get("format", FORMAT), "study": saved, "tables": types}
        return facts | ({"networks": networks.write(draft)} if networks else {})

    require_inputs_kept(folder := Path(folder).expanduser(), study)
    replace_result(folder, write, [*inputs, *(study.read_from if study else ())])


def require_inputs_kept(folder: Path, study: Study | None) -> None:
    """A study that was read from the folder's own inputs may be saved there only if those still describe it."""
    if study is None or not owned_inputs(study.read_from, folder):
        return
    saved = (
        load_study(folder / INPUTS, saved=True) if study.path == (folder / INPUTS / "study.toml").resolve() else None
    )
    if saved is None or (describe(saved), saved.settings.extend) != (describe(study), study.settings.extend):
        raise InputError(
            f"This run reads {folder / INPUTS} and changes what it says, so saving in {folder} would overwrite its "
            "own input. Save in another folder."
        )


def read_result_folder(
    folder: str | PathLike[str],
) -> tuple[dict[str, Any], Tables, Study | None, Contents, SolvedNetworks]:
    folder = Path(folder).expanduser()
    with open_result(folder) as manifest:
        summary = _read(folder / SUMMARY, lambda path: dict(json.loads(path.read_bytes())))
        types = manifest["tables"]
        tables = SavedTables({name: _read(folder / f"{name}.csv", _read_columns, types[name]) for name in types}, types)
        if manifest.get("study"):
            return summary, tables, load_study(folder / manifest["study"], saved=True), {}, SolvedNetworks()
        inputs = [folder / name for name in manifest["files"] if name.startswith(f"{INPUTS}/")]
        saved = {name: file for name, file in manifest.get("networks", {}).items() if file in manifest["files"]}
        networks = SolvedNetworks({name: _read(folder / file, Path.read_bytes) for name, file in saved.items()})
        return summary, tables, None, {path.name: _read(path, Path.read_bytes) for path in inputs}, networks


def _read(path: Path, reader: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return reader(path, *arguments)
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} is missing or damaged ({reason}). Restore it, or solve again.") from error


def _read_columns(path: Path, types: dict[str, str]) -> dict[str, list[Any]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = {unguard(column[0]): column[1:] for column in zip(*filter(None, csv.reader(file)), strict=True)}
    return {column: list(map(_PARSERS[kind], cells[column])) for column, kind in types.items()}
