"""A sweep's folder: a manifest, an ordinary result for each point, a table and a figure.

The manifest says what is to be solved, and nothing of how far that has got. So the tasks of a job array all write the
same manifest, and apart from that each writes only in the folder of its own point.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.inputs.save import describe
from benders_nz.inputs.variation import Variation
from benders_nz.methods.benders.checkpoint.file import NAME as CHECKPOINT
from benders_nz.prepare.staging import staged
from benders_nz.results import folder as result_folder
from benders_nz.results.headlines import SETTLED
from benders_nz.results.result import Result, load_saved
from benders_nz.results.sweep.outcome import FORMAT, Sweep
from benders_nz.text import spell

MANIFEST = result_folder.SWEEP_MANIFEST
TABLE = "sweep.csv"
FIGURE = "sweep.png"

_KIND = "benders-nz sweep"


def is_sweep(folder: str | PathLike[str]) -> bool:
    return (Path(folder).expanduser() / MANIFEST).is_file()


class SweepFolder:
    """For the first rank only."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser()

    def of_point(self, point: int) -> Path:
        return self.path / f"point_{point:03}"

    def begin(self, variation: Variation, points: list[int], *, keep: bool) -> None:
        """Make sure that these points can be saved. An earlier sweep here is removed, unless we are to `keep` it."""
        if os.path.lexists(self.path / result_folder.MANIFEST):
            raise InputError(
                f"{self.path} holds a single result, so it cannot hold a sweep too. Choose another folder."
            )
        wanted = _manifest(variation)
        # Looked for before the manifest is, since another task of an array may be writing them in the other order.
        names = [TABLE, FIGURE, *(self.of_point(point).name for point in range(len(variation.values)))]
        strays = [name for name in names if os.path.lexists(self.path / name)]
        found = self._read_manifest()
        if found is None and strays:
            raise InputError(
                f"{self.path} already has {', '.join(strays)}, which no saved sweep owns. "
                "Move that away, or choose another folder."
            )
        if found is not None and keep:
            self._refuse_another(found, wanted)
        elif found is not None:
            self._remove_points(len(found["values"]))
        if found != wanted:
            self.write(MANIFEST, lambda path: result_folder.write_json(wanted, path))
        for point in points:
            result_folder.prepare_folder(self.of_point(point))

    def check(self, variation: Variation) -> None:
        """That the sweep which is saved here is this one."""
        self._refuse_another(self._required_manifest(), _manifest(variation))

    def load(self) -> Sweep:
        manifest = self._required_manifest()
        results = map(self.result, range(len(manifest["values"])))
        return Sweep(manifest["study"], manifest["key"], tuple(manifest["values"]), tuple(results))

    def result(self, point: int) -> Result | None:
        folder = self.of_point(point)
        return load_saved(folder) if (folder / result_folder.MANIFEST).exists() else None

    def checkpoint(self, point: int) -> Path:
        return self.of_point(point) / CHECKPOINT

    def save(self, point: int, result: Result) -> None:
        """A point that is settled has no more use for its checkpoint."""
        self._discard_overview()
        result.save(self.of_point(point))
        if result.summary["status"] in SETTLED:
            self.checkpoint(point).unlink(missing_ok=True)

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        """A file that appears whole or not at all, however many tasks write it at once."""
        with staged(self.path, force=True) as draft:
            writer(draft / name)

    def _discard_overview(self) -> None:
        """The table and the figure, which a new point makes stale."""
        for name in (TABLE, FIGURE):
            (self.path / name).unlink(missing_ok=True)

    def _remove_points(self, count: int) -> None:
        """Only the checkpoints, and the files that the results own."""
        try:
            self._discard_overview()
            for folder in map(self.of_point, range(count)):
                if (folder / result_folder.MANIFEST).exists():
                    with result_folder.open_result(folder) as manifest:
                        for name in (result_folder.SUMMARY, *manifest["files"], result_folder.MANIFEST):
                            (folder / name).unlink(missing_ok=True)
                        result_folder.remove_emptied_folders(folder, manifest["files"])
                (folder / CHECKPOINT).unlink(missing_ok=True)
                with suppress(OSError):
                    folder.rmdir()
        except OSError as error:
            raise InputError(f"Cannot replace the sweep in {self.path}: {error.strerror}. Choose another.") from error

    def _refuse_another(self, found: dict[str, Any], wanted: dict[str, Any]) -> None:
        """Values may be added at the end, since that moves no point."""
        count = len(found["values"])
        if (found["key"], found["values"]) != (wanted["key"], wanted["values"][:count]):
            difference = f"of {found['key']}={','.join(map(spell, found['values']))}"
        elif changed := {
            name
            for old, new in zip(found["inputs"], wanted["inputs"], strict=False)
            for name in old.keys() & new.keys()
            if old[name] != new[name]
        }:
            difference = f"that differs in {', '.join(sorted(changed))}"
        else:
            return
        raise InputError(f"{self.path} holds a sweep {difference}. Give the same inputs, or choose another folder.")

    def _required_manifest(self) -> dict[str, Any]:
        if (manifest := self._read_manifest()) is None:
            raise InputError(f"{self.path} holds no sweep: it has no {MANIFEST}. Give a folder of `sweep --out`.")
        return manifest

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self.path / MANIFEST
        if (manifest := result_folder.read_json(path)) is None:
            return None
        match manifest:
            case {"kind": kind, "format": version} if kind == _KIND and version != FORMAT:
                raise InputError(
                    f"{self.path} holds a sweep of format {version}, but this version knows only format {FORMAT}. "
                    "Upgrade benders-nz."
                )
            case {"format": _, "study": str(), "key": str(), "values": [_, *_] as values, "inputs": [*inputs]} if (
                manifest.get("kind") == _KIND and [type(entry) for entry in inputs] == [dict] * len(values)
            ):
                return dict(manifest)
        raise InputError(f"{path} is damaged, or is not the manifest of a sweep. Use another folder.")


def _manifest(variation: Variation) -> dict[str, Any]:
    return {
        "kind": _KIND,
        "format": FORMAT,
        "study": variation.name,
        "key": variation.key,
        "values": list(variation.values),
        "inputs": [describe(study) for study in variation.studies],
    }
