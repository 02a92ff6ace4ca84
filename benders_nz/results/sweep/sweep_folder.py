"""A sweep's folder: a manifest, an ordinary result for each point, a table and a figure.

The manifest says what is to be solved, and nothing of how far that has got. So the tasks of a job array all write the
same manifest, and apart from that each writes only in the folder of its own point.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.analysis.variation import Variation
from benders_nz.errors import InputError
from benders_nz.files.staging import staged
from benders_nz.kinds.study.inputs.save import describe, differences
from benders_nz.methods.checkpoint.file import NAME as CHECKPOINT
from benders_nz.results import folder as result_folder
from benders_nz.results.claim import claimed
from benders_nz.results.headlines import SETTLED
from benders_nz.results.keeping import is_better
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import FORMAT, Sweep
from benders_nz.text import spell, tell

MANIFEST = result_folder.SWEEP_MANIFEST
TABLE = "sweep.csv"
FIGURE = "sweep.png"

_KIND = "benders-nz sweep"


def is_sweep(folder: str | PathLike[str]) -> bool:
    return (Path(folder).expanduser() / MANIFEST).is_file()


class SweepFolder:
    """For the first rank only."""

    def __init__(self, path: str | PathLike[str], load_result: Callable[[Path], Result]) -> None:
        self.path, self._load_result = Path(path).expanduser(), load_result
        self._wanted: dict[str, Any] = {}
        self._replaced: list[Path] = []

    def of_point(self, point: int) -> Path:
        return self.path / f"point_{point:03}"

    @contextmanager
    def taken(self, variation: Variation, only: int | None, *, resume: bool) -> Iterator[None]:
        """For a run of every point, or of `only` one beside other such runs.

        Another sweep that is saved here is refused or, by a whole run that does not resume, replaced. If it has a
        settled point, that waits until this run has one too.
        """
        if os.path.lexists(self.path / result_folder.MANIFEST):
            raise InputError(
                f"{self.path} holds a single result, so it cannot hold a sweep too. Choose another folder."
            )
        with result_folder.writing_in(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        with claimed(self.path, shared=only is not None):
            self._begin(variation, only, resume)
            yield
        if self.keeps_another:
            tell(f"{self.path} keeps its earlier sweep, since this one settled no point.")

    def _begin(self, variation: Variation, only: int | None, resume: bool) -> None:
        wanted, points = _manifest(variation), range(len(variation.values))
        # Looked for before the manifest is, since another task of an array may be writing them in the other order.
        names = [TABLE, FIGURE, *(self.of_point(point).name for point in points)]
        strays = [name for name in names if os.path.lexists(self.path / name)]
        found = self._read_manifest()
        if found is None and strays:
            raise InputError(
                f"{self.path} already has {', '.join(strays)}, which no saved sweep owns. "
                "Move that away, or choose another folder."
            )
        earlier = list(map(self.of_point, range(len(found["values"]) if found else 0)))
        inputs = {path for study in variation.studies for path in study.read_from}
        if read := [folder for folder in earlier if result_folder.owned_inputs(inputs, folder)]:
            raise InputError(
                f"This sweep reads the inputs in {read[0]}, which it would replace. Choose another folder."
            )
        difference = found and _difference(found, wanted)
        if difference and (resume or only is not None):
            raise self._refusal(difference)
        self._wanted, self._replaced = wanted, earlier if difference else []
        summaries = (result_folder.read_json(folder / result_folder.SUMMARY) or {} for folder in self._replaced)
        if not any(summary.get("status") in SETTLED for summary in summaries):
            self._take_over(found != wanted)
            for point in points if only is None else [only]:
                with result_folder.taken_for_a_result(self.of_point(point)):
                    pass

    @property
    def keeps_another(self) -> bool:
        """Whether the folder still holds the sweep that this run is to replace."""
        return bool(self._replaced)

    def check(self, variation: Variation) -> None:
        """That the sweep which is saved here is this one."""
        if difference := _difference(self._required_manifest(), _manifest(variation)):
            raise self._refusal(difference)

    def load(self) -> Sweep:
        manifest = self._required_manifest()
        results = map(self.result, range(len(manifest["values"])))
        return Sweep(manifest["study"], manifest["key"], tuple(manifest["values"]), tuple(results))

    def result(self, point: int) -> Result | None:
        folder = self.of_point(point)
        return self._load_result(folder) if (folder / result_folder.MANIFEST).exists() else None

    def checkpoint(self, point: int) -> Path:
        return self.of_point(point) / CHECKPOINT

    def save(self, results: Mapping[int, Result], point: int) -> None:
        """That point, and any that waited for it. A point that is settled has no more use for its checkpoint."""
        unsaved = list(results) if self.keeps_another else [point]
        if self.keeps_another and results[point].summary["status"] in SETTLED:
            self._take_over(True)
        for point in () if self.keeps_another else unsaved:
            if is_better(results[point], self.of_point(point)):
                self._discard_overview()
                results[point].save(self.of_point(point))
            if results[point].summary["status"] in SETTLED:
                self.checkpoint(point).unlink(missing_ok=True)

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        """A file that appears whole or not at all, however many tasks write it at once."""
        with staged(self.path, force=True) as draft:
            writer(draft / name)

    def _discard_overview(self) -> None:
        """The table and the figure, which a new point makes stale."""
        for name in (TABLE, FIGURE):
            (self.path / name).unlink(missing_ok=True)

    def _take_over(self, has_changed: bool) -> None:
        """Of the sweep that is replaced, only the checkpoints and the files that the results own are removed."""
        with result_folder.writing_in(self.path):
            for folder in self._replaced:
                self._discard_overview()
                if (folder / result_folder.MANIFEST).exists():
                    with result_folder.open_result(folder) as manifest:
                        for name in (result_folder.SUMMARY, *manifest["files"], result_folder.MANIFEST):
                            (folder / name).unlink(missing_ok=True)
                        result_folder.remove_emptied_folders(folder, manifest["files"])
                (folder / CHECKPOINT).unlink(missing_ok=True)
                with suppress(OSError):
                    folder.rmdir()
        self._replaced = []
        if has_changed:
            self.write(MANIFEST, lambda path: result_folder.write_json(self._wanted, path))

    def _refusal(self, difference: str) -> InputError:
        return InputError(f"{self.path} holds a sweep {difference}. Give the same inputs, or choose another folder.")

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


def _difference(found: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """Values may be added at the end, since that moves no point."""
    if (found["key"], found["values"]) != (wanted["key"], wanted["values"][: len(found["values"])]):
        return f"of {found['key']}={','.join(map(spell, found['values']))}"
    pairs = zip(found["inputs"], wanted["inputs"], strict=False)
    changed = {name for old, new in pairs for name in differences(old, new)}
    return f"that differs in {', '.join(sorted(changed))}" if changed else None


def _manifest(variation: Variation) -> dict[str, Any]:
    return {
        "kind": _KIND,
        "format": FORMAT,
        "study": variation.name,
        "key": variation.key,
        "values": list(variation.values),
        "inputs": [describe(study) for study in variation.studies],
    }
