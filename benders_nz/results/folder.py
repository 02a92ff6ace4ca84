"""A result's folder, which may also hold a checkpoint, logs and the user's own files.

Its manifest lists the files that belong to the result, and no other is ever replaced or removed. A new result is
written in full to a hidden subfolder, which one rename then commits. Until that rename the old result stands
untouched; after it, whoever next opens the folder finishes moving the new one into place.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.staging import put_in_place
from benders_nz.results.claim import claimed

FORMAT, FORMAT_OF_A_PATHWAY = 1, 2
"""The versions of the summary, and of a saved result. A pathway's tables go by node."""

MANIFEST = "manifest.json"
SWEEP_MANIFEST = "sweep.json"
SUMMARY = "summary.json"
INPUTS = "inputs"

_TABLES = (
    *("capacity", "costs", "emissions", "iterations", "plan", "potentials", "profits", "years"),
    *("transmission", "utilisation", "nodes", "decisions", "budgets"),
    *("scenario_objectives", "scenario_variables"),
    *(
        f"{scope}{name}"
        for name in ("flows", "generation", "limits", "prices", "storage")
        for scope in ("", "scenario_")
    ),
)
_OPTIONAL_INPUT = f"{INPUTS}/years"
_DRAFT = ".saving"
_COMMITTED = ".saved"
_KIND = "benders-nz result"


@contextmanager
def taken_for_a_result(folder: Path, files: Iterable[str] = ()) -> Iterator[None]:
    """Make the folder, make sure that a result with these `files` too can be saved there, and keep other runs out."""
    _refuse_a_sweep(folder)
    with ExitStack() as stack:
        with _for_saving(folder):
            stack.enter_context(claimed(folder))
            tempfile.TemporaryFile(dir=folder).close()
            further = dict.fromkeys(PurePosixPath(file).parts[0] for file in files)
            usual = (f"{name}.csv" for name in (*_TABLES, _OPTIONAL_INPUT))
            _refuse_clashes(folder, [SUMMARY, INPUTS, *further, *usual])
        yield


def owned_inputs(inputs: Iterable[Path], folder: Path) -> list[str]:
    """The files of the result in a folder that are among these inputs. Its saved study counts as a whole."""
    paths = {Path(os.path.realpath(path)) for path in inputs}
    parents, real = {parent for path in paths for parent in path.parents}, folder.resolve()

    def is_read(name: str) -> bool:
        top = real / PurePosixPath(name).parts[0]
        return real / name in paths or top in paths or (top == real / INPUTS and top in parents)

    return list(filter(is_read, _owned(folder)))


def replace_result(folder: Path, write: Callable[[Path], dict[str, Any]], inputs: Iterable[Path] = ()) -> None:
    """Replace the result in a folder by the files that `write` puts in an empty one. Its answer joins the manifest.

    Those of its files that were the new result's `inputs` stay. Only a network gives way, to itself solved anew.
    """
    _refuse_a_sweep(folder)
    with _for_saving(folder), claimed(folder):
        draft = folder / _DRAFT
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            facts = write(draft)
            for name in owned_inputs(inputs, folder):
                if (folder / name).exists() and (name.startswith(f"{INPUTS}/") or not (draft / name).exists()):
                    (draft / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(folder / name, draft / name)
            paths = {path.relative_to(draft).as_posix(): path for path in sorted(draft.rglob("*"))}
            _refuse_clashes(folder, paths)
            files = [name for name, path in paths.items() if path.is_file()]
            write_json({"kind": _KIND, "format": FORMAT, "files": files, **facts}, draft / MANIFEST)
            put_in_place(draft, folder / _COMMITTED)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        _finish_saving(folder)


@contextmanager
def open_result(folder: Path) -> Iterator[dict[str, Any]]:
    """Give the manifest of the result in a folder, and keep others from replacing that result meanwhile."""
    with _one_at_a_time(folder):
        try:
            _finish_saving(folder)
        except OSError as error:
            raise InputError(f"{folder} was left half saved ({error.strerror}). Load a copy that you own.") from error
        manifest = _read_manifest(folder)
        if manifest is None:
            raise InputError(f"{folder} holds no result: it has no {MANIFEST}. Give a folder that `solve --out` wrote.")
        yield manifest


def remove_emptied_folders(folder: Path, files: Iterable[str]) -> None:
    """Remove the folders that these files were in, if they are now empty."""
    for name in sorted({parent for file in files for parent in PurePosixPath(file).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / name).rmdir()


def write_json(content: Any, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n", encoding="utf-8")


@contextmanager
def _for_saving(folder: Path) -> Iterator[None]:
    with writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _one_at_a_time(folder):
            _finish_saving(folder)
            yield


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the folder and the cause."""
    try:
        yield
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"Cannot save a result in {folder}: {reason}. Choose another folder.") from error


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Under MPI, every rank of a script may save the same result. They take turns where the file system has locks."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _refuse_a_sweep(folder: Path) -> None:
    if os.path.lexists(folder / SWEEP_MANIFEST):
        raise InputError(f"{folder} holds a sweep, so it cannot hold a single result too. Choose another folder.")


def read_json(path: Path) -> dict[str, Any] | None:
    """Read a JSON object. Gives None if there is no such file, and an empty dict if it holds no object."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    if (manifest := read_json(path)) is None:
        return None
    if manifest.get("kind") == _KIND:
        if manifest.get("format") not in (FORMAT, FORMAT_OF_A_PATHWAY):
            raise InputError(
                f"{folder} holds a result of format {manifest.get('format')}, but this version knows none after "
                f"{FORMAT_OF_A_PATHWAY}. Upgrade benders-nz."
            )
        files, tables = manifest.get("files"), manifest.get("tables")
        if isinstance(files, list) and isinstance(tables, dict) and all(map(_stays_inside, [*files, *tables])):
            return manifest
    raise InputError(f"{path} is damaged, or is not the manifest of a result. Use another folder.")


def _stays_inside(name: object) -> bool:
    return isinstance(name, str) and not Path(name).anchor and ".." not in Path(name).parts


def _owned(folder: Path) -> list[str]:
    manifest = _read_manifest(folder)
    return [] if manifest is None else manifest["files"]


def _refuse_clashes(folder: Path, names: Iterable[str]) -> None:
    ours = {part for name in _owned(folder) for part in (name, *map(str, PurePosixPath(name).parents))}
    if clashes := [name for name in names if name not in ours and os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} already has {', '.join(clashes)}, which no saved result owns and saving would overwrite. "
            "Move that away, or choose another folder."
        )


def _finish_saving(folder: Path) -> None:
    """Any of these steps can be cut short and repeated. The summary goes first and comes back last, so a folder that
    has a summary is whole."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    if files := _owned(committed):
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in set(_owned(folder)).difference(files):
            (folder / name).unlink(missing_ok=True)
        remove_emptied_folders(folder, _owned(folder))
        for name in (*files, MANIFEST):
            if name != SUMMARY and (committed / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (committed / name).replace(folder / name)
    with suppress(FileNotFoundError):
        (committed / SUMMARY).replace(folder / SUMMARY)
    shutil.rmtree(committed)
