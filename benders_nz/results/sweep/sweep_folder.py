"""A sweep's folder: a manifest, an ordinary result for each point, a table and a figure.

The manifest says what is to be solved, and nothing of how far that has got. So the tasks of a job array all write the
same manifest, and apart from that each writes only in the folder of its own point.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Protocol

from benders_nz.errors import InputError
from benders_nz.files.staging import staged
from benders_nz.results import folder as result_folder
from benders_nz.results.claim import claimed
from benders_nz.results.headlines import SETTLED
from benders_nz.results.keeping import is_better
from benders_nz.results.result import Result
from benders_nz.results.sweep.measures import Measures
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.points import FORMATS, Points
from benders_nz.text import tell

MANIFEST = result_folder.SWEEP_MANIFEST
TABLE = "sweep.csv"
FIGURE = "sweep.png"

_KIND = "benders-nz sweep"


class PointInput(Protocol):
    """What a folder asks of a point's `Source`."""

    name: str
    saves: Sequence[str]
    read_from: Sequence[Path]

    def quick_fingerprint(self) -> Mapping[str, str]: ...

    def changed_since(self, old: Mapping[str, str]) -> set[str]: ...


class _Manifest(NamedTuple):
    name: str
    points: Points
    fingerprints: list[Mapping[str, str]]


def is_sweep(folder: str | PathLike[str]) -> bool:
    return (Path(folder).expanduser() / MANIFEST).is_file()


class SweepFolder:
    """Only the first rank uses it."""

    def __init__(
        self,
        path: str | PathLike[str],
        load_result: Callable[[Path], Result],
        measures: Callable[[Sequence[Result]], Measures],
    ) -> None:
        self.path, self._load_result, self._measures = Path(path).expanduser(), load_result, measures
        self._replaced: list[Path] = []

    def of_point(self, point: int) -> Path:
        return self.path / f"point_{point:03}"

    @contextmanager
    def taken(
        self, points: Points, inputs: Mapping[int, PointInput], only: int | None, *, resume: bool
    ) -> Iterator[None]:
        """Hold the folder for a run of every point, or for a run of `only` one beside other such runs.

        A whole run that does not resume replaces another sweep that is saved here, and any other run refuses it. If
        that sweep has a settled point, it stays until this run has one too.
        """
        if os.path.lexists(self.path / result_folder.MANIFEST):
            raise InputError(
                f"{self.path} holds a single result, so it cannot hold a sweep too. Choose another folder."
            )
        with result_folder.writing_in(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        with claimed(self.path, shared=only is not None):
            self._begin(points, inputs, only, resume)
            with nullcontext() if only is None else claimed(self.of_point(only)):
                yield
        if self.keeps_another:
            tell(f"{self.path} keeps its earlier sweep, since this one settled no point.")

    def _begin(self, points: Points, inputs: Mapping[int, PointInput], only: int | None, resume: bool) -> None:
        # Look for these before the manifest, since another task of an array may be writing them in the other order.
        names = [TABLE, FIGURE, *(self.of_point(point).name for point in inputs)]
        strays = [name for name in names if os.path.lexists(self.path / name)]
        found = self._read_manifest()
        if found is None and strays:
            raise InputError(
                f"{self.path} already has {', '.join(strays)}, which no saved sweep owns. "
                "Move that away, or choose another folder."
            )
        earlier = list(map(self.of_point, range(len(found.fingerprints) if found else 0)))
        files = {path for source in inputs.values() for path in source.read_from}
        if read := [folder for folder in earlier if result_folder.owned_inputs(files, folder)]:
            raise InputError(
                f"This sweep reads the inputs in {read[0]}, which it would replace. Choose another folder."
            )
        difference = found and _difference(found, points, inputs)
        if difference and (resume or only is not None):
            raise self._refusal(difference)
        self._wanted = _Manifest(inputs[0].name, points, [source.quick_fingerprint() for source in inputs.values()])
        self._replaced = earlier if difference else []
        summaries = (result_folder.read_json(folder / result_folder.SUMMARY) or {} for folder in self._replaced)
        if not any(summary.get("status") in SETTLED for summary in summaries):
            self._take_over(found != self._wanted)
            for point in inputs if only is None else [only]:
                with result_folder.taken_for_a_result(self.of_point(point), inputs[point].saves):
                    pass

    @property
    def keeps_another(self) -> bool:
        """Whether the folder still holds the sweep that this run is to replace."""
        return bool(self._replaced)

    def check(self, points: Points, inputs: Mapping[int, PointInput]) -> None:
        """Refuse the folder if it holds another sweep than this."""
        if difference := _difference(self._required_manifest(), points, inputs):
            raise self._refusal(difference)

    def load(self) -> Sweep:
        name, points, _ = self._required_manifest()
        results = tuple(map(self.result, range(len(points.changes))))
        return Sweep(name, points, results, self._measures)

    def result(self, point: int) -> Result | None:
        folder = self.of_point(point)
        return self._load_result(folder) if (folder / result_folder.MANIFEST).exists() else None

    def checkpoint(self, point: int) -> Path:
        from benders_nz.methods.checkpoint.file import NAME

        return self.of_point(point) / NAME

    def save(self, results: Mapping[int, Result], point: int) -> None:
        """Save the point, and any that waited for an earlier sweep to go. A settled point loses its checkpoint."""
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
        """Write a file so that it appears whole or not at all, however many tasks write it at once."""
        with staged(self.path, force=True) as draft:
            writer(draft / name)

    def _discard_overview(self) -> None:
        """A new point makes the table and the figure stale."""
        for name in (TABLE, FIGURE):
            (self.path / name).unlink(missing_ok=True)

    def _take_over(self, has_changed: bool) -> None:
        """Remove the replaced sweep's checkpoints and results, but no file of the user's, and write the manifest."""
        with result_folder.writing_in(self.path):
            for point, folder in enumerate(self._replaced):
                self._discard_overview()
                if (folder / result_folder.MANIFEST).exists():
                    with result_folder.open_result(folder) as manifest:
                        for name in (result_folder.SUMMARY, *manifest["files"], result_folder.MANIFEST):
                            (folder / name).unlink(missing_ok=True)
                        result_folder.remove_emptied_folders(folder, manifest["files"])
                self.checkpoint(point).unlink(missing_ok=True)
                with suppress(OSError):
                    folder.rmdir()
        self._replaced = []
        if has_changed:
            name, points, fingerprints = self._wanted
            manifest = {"kind": _KIND, **points.as_json(), "study": name, "inputs": fingerprints}
            self.write(MANIFEST, lambda path: result_folder.write_json(manifest, path))

    def _refusal(self, difference: str) -> InputError:
        return InputError(f"{self.path} holds a sweep {difference}. Give the same inputs, or choose another folder.")

    def _required_manifest(self) -> _Manifest:
        if (manifest := self._read_manifest()) is None:
            raise InputError(f"{self.path} holds no sweep: it has no {MANIFEST}. Give a folder of `sweep --out`.")
        return manifest

    def _read_manifest(self) -> _Manifest | None:
        path = self.path / MANIFEST
        if (manifest := result_folder.read_json(path)) is None:
            return None
        match manifest:
            case {"kind": kind, "format": version} if kind == _KIND and version not in FORMATS:
                raise InputError(
                    f"{self.path} holds a sweep of format {version}, but this version knows only up to {FORMATS[-1]}. "
                    "Upgrade benders-nz."
                )
            case {"kind": kind, "study": str(name), "inputs": [*inputs]} if kind == _KIND:
                if (points := Points.from_json(manifest)) and list(map(type, inputs)) == [dict] * len(points.changes):
                    return _Manifest(name, points, inputs)
        raise InputError(f"{path} is damaged, or is not the manifest of a sweep. Use another folder.")


def _difference(found: _Manifest, points: Points, inputs: Mapping[int, PointInput]) -> str | None:
    """Points may be added at the end, since that renumbers none."""
    if found.points.changes != points.changes[: len(found.fingerprints)]:
        return f"of {found.points}"
    changed = {part for point, old in enumerate(found.fingerprints) for part in inputs[point].changed_since(old)}
    return f"that differs in {', '.join(sorted(changed))}" if changed else None
