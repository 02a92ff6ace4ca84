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
    """Start from a folder or any one of the files. Among several of a kind, the one with the closest name is taken."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the folder of an SMPS problem, or its core file.")
    if not path.is_dir() and _role(path) is None:
        raise InputError(f"{path} is not an SMPS file. Give a folder, or a core file ({', '.join(_SUFFIXES['core'])}).")
    folder = path if path.is_dir() else path.parent
    found = {} if path == folder else {_role(path): path}
    # Find the stoch file first. Related problems often share a core file, so its name is the most specific.
    for role in reversed(_SUFFIXES):
        found[role] = found.get(role) or _find(folder, role, list(found.values()))
    return Files(*(found[role] for role in _SUFFIXES))


def _find(folder: Path, role: str, known: list[Path]) -> Path:
    found = [file for file in _files_in(folder) if _role(file) == role]
    # An .mps file beside a .cor file is likely to be the extensive form.
    found = [file for file in found if _plain(file).suffix != ".mps"] or found
    if not found:
        raise InputError(f"{folder} has no {role} file ({', '.join(_SUFFIXES[role])}). An SMPS problem needs one.")
    cores = {_plain(file).stem for file in _files_in(folder) if _role(file) == "core"}
    for name in (_plain(file).stem for file in known):
        stems = {file: _plain(file).stem for file in found}
        longest = max((stem for stem in stems.values() if _begins(name, stem)), key=len, default=None)
        namesakes = [file for file, stem in stems.items() if stem == name]
        variants = [
            file for file, stem in stems.items() if _begins(stem, name) and not _has_own_core(stem, name, cores)
        ]
        families = [file for file, stem in stems.items() if stem == longest]
        found = namesakes or (variants or families if role == "stoch" else families or variants) or found
    if len(found) > 1:
        remedy = "Give the path of the one to use" if role == "stoch" else "Give the stoch file the name of its own"
        raise InputError(
            f"{folder} has several {role} files: {', '.join(file.name for file in found)}. "
            f"{remedy}, or put the problem's three files in a folder of their own."
        )
    return found[0]


def _has_own_core(variant: str, name: str, cores: set[str]) -> bool:
    return any(len(core) > len(name) and (core == variant or _begins(variant, core)) for core in cores)


def _begins(name: str, start: str) -> bool:
    """Like startswith, but a number is not split: t-2-a begins with t-2, and t-20 does not."""
    return name.startswith(start) and not name[len(start) - 1 : len(start) + 1].isdigit()


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from error


def _plain(file: Path) -> Path:
    return Path(file.name.lower().removesuffix(".gz"))


def _role(file: Path) -> str | None:
    return next((role for role, suffixes in _SUFFIXES.items() if _plain(file).suffix in suffixes), None)
