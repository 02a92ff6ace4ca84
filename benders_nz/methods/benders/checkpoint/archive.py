"""The format of a checkpoint: a NumPy .npz archive of plain arrays, of which `header` is JSON text.

Zip keeps a CRC-32 of each array. Every name is spelt out here, so that renaming a field in the solver cannot change
the format unseen. A change to what is written needs a new FORMAT, and the old one must still be read.

Format 1 was not deflated. It had `records`, each with a query's duals and values, both as sparse matrices.
Formats 1 and 2 had no `sectors`, and a point had one cost.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.methods.benders.checkpoint.identity import Identity
from benders_nz.methods.benders.master.combination import TrialPoint
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.subproblems.recourse import Packed
from benders_nz.methods.solution import Iteration
from benders_nz.problem.scaling import Scaling

FORMAT = 3
_KIND = "benders-nz checkpoint"
_STATE = {
    "piece_of_column": "subproblem_of_column",
    **{name: name for name in ("lower_bound", "accuracy", "queries")},
    **{f"level/{name}": name for name in ("plan", "prices", "box")},
    "clusters/group_counts": "group_counts",
    "clusters/in_use": "clusters_in_use",
    "clusters/table": "cluster_table",
}
"""An array's name → its field of the State."""
_GROUPS = {
    "scaling": ("plan", "recourse", "plan_rows", "recourse_rows", "coupling_rows"),
    "cuts": ("query", "group", "cost", "prices", "constant", "slope", "idle"),
    "points": ("query", "plan", "prices", "recourse_cost", "recourse_usage", "exact", "stale"),
    "history": ("number", "seconds", "lower_bound", "upper_bound", "lp_solves"),
    "means": ("query", "cluster_counts"),
}
_SPARSE = ("data", "indices", "indptr", "shape")

Arrays = Mapping[str, Any]


@dataclass(frozen=True)
class Header:
    identity: Identity
    finished: bool
    """Whether the solve had closed its gap."""


def write(file: IO[bytes], header: Header, state: State) -> None:
    facts = {
        "kind": _KIND,
        "format": FORMAT,
        "finished": header.finished,
        "inputs": dict(header.identity.inputs),
        "sketches": dict(header.identity.sketches),
    }
    arrays = {"header": np.frombuffer(json.dumps(facts).encode(), np.uint8)} | _arrays(state)
    # NumPy's own savez_compressed takes five times as long, for little more.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            archive.compression = zipfile.ZIP_STORED if name == "duals/blocks" else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_header(path: Path) -> Header:
    with _opened(path) as arrays:
        return _header(path, arrays)


def read(path: Path) -> tuple[Header, State]:
    with _opened(path) as arrays:
        # NumPy reads only as much as an array's shape says, and a checksum is tested only at its array's end.
        if (name := arrays.zip.testzip()) is not None:
            raise zipfile.BadZipFile(f"{name} fails its checksum")
        return _header(path, arrays), _state(arrays)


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
        raise InputError(
            f"{path} is damaged, or is not a checkpoint ({error}). Restore it from a copy, or solve without --resume."
        ) from error


def _header(path: Path, arrays: Arrays) -> Header:
    facts = json.loads(arrays["header"].tobytes())
    if facts["kind"] != _KIND:
        raise ValueError("another program wrote it")
    if facts["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} is a checkpoint of format {facts['format']}, but this version knows none after {FORMAT}. "
            "Upgrade benders-nz, or solve without --resume."
        )
    return Header(Identity(dict(facts["inputs"]), dict(facts["sketches"])), facts["finished"])


def _arrays(state: State) -> dict[str, Any]:
    arrays = {name: getattr(state, field) for name, field in _STATE.items()} | {"sectors": state.sectors}
    for group, part in (("scaling", state.scaling), ("cuts", state.cuts)):
        arrays |= {f"{group}/{name}": getattr(part, name) for name in _GROUPS[group]}
    for group, rows in (("points", state.points), ("history", state.history)):
        arrays |= {f"{group}/{name}": [getattr(row, name) for row in rows] for name in _GROUPS[group]}
    arrays |= {
        "clusters/sizes": [len(parents) for parents in state.parents],
        "clusters/parents": [parent for parents in state.parents for parent in parents],
        "means/query": list(state.cluster_counts),
        "means/cluster_counts": list(state.cluster_counts.values()),
        "duals/query": [query for query, duals in state.duals.items() for _ in duals.blocks],
        "duals/size": [len(block) for duals in state.duals.values() for block in duals.blocks],
        "duals/blocks": np.frombuffer(b"".join(b"".join(duals.blocks) for duals in state.duals.values()), np.uint8),
        "values/query": list(state.values),
    }
    for query, matrix in state.values.items():
        arrays |= {f"values/{query}/{part}": getattr(matrix, part) for part in _SPARSE}
    return arrays


def _state(arrays: Arrays) -> State:
    def columns(group: str) -> dict[str, Any]:
        return {name: arrays[f"{group}/{name}"] for name in _GROUPS[group]}

    def rows(group: str) -> Iterator[dict[str, Any]]:
        for row in zip(*columns(group).values(), strict=True):
            yield dict(zip(_GROUPS[group], map(_plain, row), strict=True))

    points = (TrialPoint(**row) for row in rows("points"))
    parents = iter(arrays["clusters/parents"].tolist())
    duals, values = _records_of_format_1(arrays) if "records/query" in arrays else (_duals(arrays), _values(arrays))
    return State(
        scaling=Scaling(**columns("scaling")),
        cuts=Cuts(**columns("cuts")),
        points=tuple(replace(point, recourse_cost=np.atleast_1d(point.recourse_cost)) for point in points),
        sectors=int(arrays["sectors"]) if "sectors" in arrays else 1,
        history=tuple(Iteration(**row) for row in rows("history")),
        parents=[[next(parents) for _ in range(size)] for size in arrays["clusters/sizes"]],
        cluster_counts={row["query"]: row["cluster_counts"] for row in rows("means")},
        duals=duals,
        values=values,
        **{field: _plain(arrays[name]) for name, field in _STATE.items()},
    )


def _duals(arrays: Arrays) -> dict[int, Packed]:
    blocks, duals = io.BytesIO(arrays["duals/blocks"].tobytes()), dict.fromkeys(arrays["cuts/query"].tolist(), Packed())
    for query, size in zip(arrays["duals/query"].tolist(), arrays["duals/size"].tolist(), strict=True):
        duals[query] += Packed((blocks.read(size),))
    return duals


def _values(arrays: Arrays) -> dict[int, csr_array]:
    return {query: _matrix(arrays, f"values/{query}") for query in arrays["values/query"].tolist()}


def _records_of_format_1(arrays: Arrays) -> tuple[dict[int, Packed], dict[int, csr_array]]:
    duals = {}
    for query in np.unique(arrays["cuts/query"]).tolist():
        matrix = _matrix(arrays, f"records/{query}/duals")
        rows = np.flatnonzero(np.diff(matrix.indptr))
        duals[query] = Packed.of(rows, np.arange(matrix.shape[1]), matrix[rows].toarray())
    exact = arrays["points/query"][arrays["points/exact"].astype(bool)].tolist()
    return duals, {query: _matrix(arrays, f"records/{query}/values") for query in exact}


def _matrix(arrays: Arrays, name: str) -> csr_array:
    data, indices, indptr, shape = (arrays[f"{name}/{part}"] for part in _SPARSE)
    return csr_array((data, indices, indptr), shape=tuple(shape.tolist()))


def _plain(array: Any) -> Any:
    return array if array.ndim else array.item()
