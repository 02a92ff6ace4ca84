"""Find the three files of a problem."""

from pathlib import Path
from typing import NamedTuple

from benders_nz.errors import InputError

_SUFFIXES = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch", ".stoc")}


class Files(NamedTuple):
    core: Path
    time: Path
    stoch: Path


def is_smps(path: Path) -> bool:
    """Whether the path names one of a problem's files, or a folder that has some."""
    return any(map(_role, _files_in(path) if path.is_dir() else [path]))


def find_files(path: Path) -> Files:
    """From a folder or any one of the files. Among several of a kind, that file's namesake is taken."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the folder of an SMPS problem, or its core file.")
    if not path.is_dir() and _role(path) is None:
        raise InputError(f"{path} is not an SMPS file. Give a folder, or a core file ({', '.join(_SUFFIXES['core'])}).")
    folder = path if path.is_dir() else path.parent
    return Files(*(path if path != folder and _role(path) == role else _find(folder, role, path) for role in _SUFFIXES))


def _find(folder: Path, role: str, given: Path) -> Path:
    found = [file for file in _files_in(folder) if _role(file) == role]
    # An .mps file beside a .cor file is likely to be the extensive form.
    found = [file for file in found if _plain(file).suffix != ".mps"] or found
    if given != folder:
        found = [file for file in found if _plain(file).stem == _plain(given).stem] or found
    if not found:
        raise InputError(f"{folder} has no {role} file ({', '.join(_SUFFIXES[role])}). An SMPS problem needs one.")
    if len(found) > 1:
        raise InputError(
            f"{folder} has several {role} files: {', '.join(file.name for file in found)}. "
            "Give the path of the one to use, or put the problem's three files in a folder of their own."
        )
    return found[0]


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from error


def _plain(file: Path) -> Path:
    return Path(file.name.lower().removesuffix(".gz"))


def _role(file: Path) -> str | None:
    return next((role for role, suffixes in _SUFFIXES.items() if _plain(file).suffix in suffixes), None)
