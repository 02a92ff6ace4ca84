"""The format of a checkpoint: a NumPy .npz archive of plain arrays, of which `header` is JSON text.

The header, the bounds and the history are the same for every method. All other arrays are the method's own. Zip keeps
a CRC-32 of each. A change to what any method writes needs a new FORMAT, and the old one must still be read.

Formats 1 to 3 were written only by Benders, and so name no method. They had no `upper_bound` and no `history/floor`.
"""

import json
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np

from benders_nz.errors import InputError
from benders_nz.methods.checkpoint.identity import Identity
from benders_nz.methods.solution import Iteration

FORMAT = 4
_KIND = "benders-nz checkpoint"
_WRITER_OF_EARLY_FORMATS = "benders"
_HISTORY = {
    name: f"history/{name}" for name in ("number", "seconds", "lower_bound", "upper_bound", "lp_solves", "floor")
}
_SHARED = {"header", "lower_bound", "upper_bound", *_HISTORY.values()}

Arrays = Mapping[str, Any]


@dataclass(frozen=True)
class Header:
    method: str
    identity: Identity
    finished: bool
    """Whether the solve had closed its gap."""


@dataclass(frozen=True, eq=False)
class Saved:
    """What a method keeps of a solve. The bounds include the problem's constant, as a `Solution`'s do."""

    arrays: Arrays
    """The method's own arrays, by name. A number or a list of numbers comes back as an array too."""
    lower_bound: float
    upper_bound: float
    history: Sequence[Iteration]
    is_outdated: bool = False
    """Whether it is from before the model was corrected. It then proves nothing, and its arrays may not fit."""


def write(file: IO[bytes], header: Header, saved: Saved, deflated: Collection[str] = ()) -> None:
    """Of the method's arrays, only the `deflated` are compressed. Long vectors of floats would gain little, slowly."""
    assert _SHARED.isdisjoint(saved.arrays), "A method's array has a name that the format keeps for itself."
    facts = {
        "kind": _KIND,
        "format": FORMAT,
        "method": header.method,
        "finished": header.finished,
        "inputs": dict(header.identity.inputs),
        "sketches": dict(header.identity.sketches),
    }
    arrays = {
        "header": np.frombuffer(json.dumps(facts).encode(), np.uint8),
        "lower_bound": saved.lower_bound,
        "upper_bound": saved.upper_bound,
        **{name: [getattr(step, field) for step in saved.history] for field, name in _HISTORY.items()},
        **saved.arrays,
    }
    # NumPy's own savez_compressed takes five times as long, for little more.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            archive.compression = zipfile.ZIP_DEFLATED if name in _SHARED or name in deflated else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_header(path: Path) -> Header:
    with _opened(path) as arrays:
        return _header(path, arrays)


def read(path: Path) -> tuple[Header, Saved]:
    with _opened(path) as arrays:
        # NumPy reads only as much as an array's shape says, and a checksum is tested only at its array's end.
        if (name := arrays.zip.testzip()) is not None:
            raise zipfile.BadZipFile(f"{name} fails its checksum")
        header = _header(path, arrays)
        columns = {field: arrays[name].tolist() for field, name in _HISTORY.items() if name in arrays}
        history = tuple(
            Iteration(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
        )
        upper = arrays["upper_bound"] if "upper_bound" in arrays else history[-1].upper_bound
        own = _OwnArrays(path, {name: arrays[name] for name in arrays if name not in _SHARED})
        return header, Saved(own, float(arrays["lower_bound"]), float(upper), history)


class _OwnArrays(dict[str, Any]):
    """Damage to a zip's directory can hide an array, and only the method that asks for it can notice."""

    def __init__(self, path: Path, arrays: Arrays) -> None:
        super().__init__(arrays)
        self._path = path

    def __missing__(self, name: str) -> NoReturn:
        raise _damaged(self._path, f"it has no array {name}")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Mend that, or solve without --resume.") from error
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            yield arrays
    except (InputError, MemoryError):
        raise
    # Zip and NumPy answer damage with errors of a dozen kinds.
    except Exception as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a checkpoint ({cause}). Restore it from a copy, or solve without --resume."
    )


def _header(path: Path, arrays: Arrays) -> Header:
    facts = json.loads(arrays["header"].tobytes())
    if facts["kind"] != _KIND:
        raise ValueError("another program wrote it")
    if facts["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} is a checkpoint of format {facts['format']}, but this version knows none after {FORMAT}. "
            "Upgrade benders-nz, or solve without --resume."
        )
    identity = Identity(dict(facts["inputs"]), dict(facts["sketches"]))
    return Header(str(facts.get("method", _WRITER_OF_EARLY_FORMATS)), identity, facts["finished"])
