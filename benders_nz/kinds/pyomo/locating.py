"""Find a model module by its path or, as mpi-sppy's driver does, by its dotted name."""

import os
import sys
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from benders_nz.files.text_files import expanded


class ModuleFile(NamedTuple):
    path: Path
    package: str
    """The dotted name of its package, or "" if it is in none."""

    @property
    def root(self) -> Path:
        """The folder from which its package is imported."""
        return self.path.absolute().parents[len(self.package.split(".")) if self.package else 0]


def locate_module(given: str | os.PathLike[str]) -> ModuleFile | None:
    """Takes model.py, folder/model or package.model. Without .py, an existing file or folder is not a module."""
    path = expanded(Path(given))
    if path.suffix.lower() == ".py":
        return _in_its_package(path)
    if os.path.lexists(path):
        return None
    if os.path.lexists(f"{path}.py"):
        return _in_its_package(Path(f"{path}.py"))
    *packages, name = parts = str(given).split(".")
    if not packages or not all(part.isidentifier() for part in parts):
        return None
    files = (Path(folder, *packages, f"{name}.py") for folder in ("", *sys.path))
    return next((ModuleFile(file, ".".join(packages)) for file in files if os.path.lexists(file)), None)


def _in_its_package(path: Path) -> ModuleFile:
    def is_package(folder: Path) -> bool:
        return folder.name.isidentifier() and os.path.lexists(folder / "__init__.py")

    packages = list(takewhile(is_package, path.absolute().parents))
    return ModuleFile(path, ".".join(folder.name for folder in reversed(packages)))
