"""The master's state as the arrays of a checkpoint.

Every name is spelt out here, so that renaming a field in the solver cannot change the format unseen.

Format 1 had `records`, each with a request's duals and values, both as sparse matrices. Formats 1 and 2 had no
`sectors`, which is the count of nodes, and a point had one cost.
"""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.master.combination import TrialPoint
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.subproblems.recourse import Packed
from benders_nz.methods.checkpoint.archive import Arrays, Saved
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.problem.arrays import Floats
from benders_nz.problem.scaling import Scaling

_STATE = {
    "piece_of_column": "subproblem_of_column",
    "accuracy": "accuracy",
    "queries": "requests",
    **{f"level/{name}": name for name in ("plan", "prices", "box")},
    "clusters/group_counts": "group_counts",
    "clusters/in_use": "clusters_in_use",
    "clusters/table": "cluster_table",
}
"""The field of the State that each array holds."""
_GROUPS = {
    "scaling": ("plan", "recourse", "plan_rows", "recourse_rows", "coupling_rows"),
    "cuts": ("query", "group", "cost", "prices", "constant", "slope", "idle"),
    "points": ("query", "plan", "prices", "recourse_cost", "recourse_usage", "exact", "stale"),
    "means": ("query", "cluster_counts"),
}
_SPARSE = ("data", "indices", "indptr", "shape")


def load_state(file: CheckpointFile, method: str) -> State | Floats | None:
    """The state to resume from. A model that has since been corrected has no valid cuts, and gives only its plan."""
    if (saved := file.load(method, even_outdated=True)) is None:
        return None
    state = state_of(saved)
    return state.plan * state.scaling.plan if saved.is_outdated else state


def save_state(file: CheckpointFile, method: str, state: State, floor: float) -> None:
    if not state.history:
        return
    arrays = {name: getattr(state, field) for name, field in _STATE.items()} | {"sectors": state.nodes}
    for group, part in (("scaling", state.scaling), ("cuts", state.cuts)):
        arrays |= {f"{group}/{name}": getattr(part, _field(name)) for name in _GROUPS[group]}
    arrays |= {f"points/{name}": [getattr(point, _field(name)) for point in state.points] for name in _GROUPS["points"]}
    arrays |= {
        "clusters/sizes": [len(parents) for parents in state.parents],
        "clusters/parents": [parent for parents in state.parents for parent in parents],
        "means/query": list(state.cluster_counts),
        "means/cluster_counts": list(state.cluster_counts.values()),
        "duals/query": [request for request, duals in state.duals.items() for _ in duals.blocks],
        "duals/size": [len(block) for duals in state.duals.values() for block in duals.blocks],
        "duals/blocks": np.frombuffer(b"".join(b"".join(duals.blocks) for duals in state.duals.values()), np.uint8),
        "values/query": list(state.values),
    }
    for request, matrix in state.values.items():
        arrays |= {f"values/{request}/{part}": getattr(matrix, part) for part in _SPARSE}
    saved = Saved(arrays, state.lower_bound, state.history[-1].upper_bound, state.history)
    file.save(method, saved, floor, deflated=arrays.keys() - {"duals/blocks"})  # The duals are compressed already.


def state_of(saved: Saved) -> State:
    arrays = saved.arrays

    def columns(group: str) -> dict[str, Any]:
        return {_field(name): arrays[f"{group}/{name}"] for name in _GROUPS[group]}

    def rows(group: str) -> Iterator[dict[str, Any]]:
        for row in zip(*columns(group).values(), strict=True):
            yield dict(zip(map(_field, _GROUPS[group]), map(_plain, row), strict=True))

    points = (TrialPoint(**row) for row in rows("points"))
    parents = iter(arrays["clusters/parents"].tolist())
    duals, values = _records_of_format_1(arrays) if "records/query" in arrays else _records(arrays)
    return State(
        scaling=Scaling(**columns("scaling")),
        cuts=Cuts(**columns("cuts")),
        points=tuple(replace(point, recourse_cost=np.atleast_1d(point.recourse_cost)) for point in points),
        nodes=int(arrays["sectors"]) if "sectors" in arrays else 1,
        lower_bound=saved.lower_bound,
        history=tuple(saved.history),
        parents=[[next(parents) for _ in range(size)] for size in arrays["clusters/sizes"]],
        cluster_counts={row["request"]: row["cluster_counts"] for row in rows("means")},
        duals=duals,
        values=values,
        **{field: _plain(arrays[name]) for name, field in _STATE.items()},
    )


def _field(name: str) -> str:
    """The field that a group's array fills. The format calls a request a query."""
    return "request" if name == "query" else name


def _records(arrays: Arrays) -> tuple[dict[int, Packed], dict[int, csr_array]]:
    blocks, duals = io.BytesIO(arrays["duals/blocks"].tobytes()), dict.fromkeys(arrays["cuts/query"].tolist(), Packed())
    for request, size in zip(arrays["duals/query"].tolist(), arrays["duals/size"].tolist(), strict=True):
        duals[request] += Packed((blocks.read(size),))
    return duals, {request: _matrix(arrays, f"values/{request}") for request in arrays["values/query"].tolist()}


def _records_of_format_1(arrays: Arrays) -> tuple[dict[int, Packed], dict[int, csr_array]]:
    duals = {}
    for request in np.unique(arrays["cuts/query"]).tolist():
        matrix = _matrix(arrays, f"records/{request}/duals")
        rows = np.flatnonzero(np.diff(matrix.indptr))
        duals[request] = Packed.of(rows, np.arange(matrix.shape[1]), matrix[rows].toarray())
    exact = arrays["points/query"][arrays["points/exact"].astype(bool)].tolist()
    return duals, {request: _matrix(arrays, f"records/{request}/values") for request in exact}


def _matrix(arrays: Arrays, name: str) -> csr_array:
    data, indices, indptr, shape = (arrays[f"{name}/{part}"] for part in _SPARSE)
    return csr_array((data, indices, indptr), shape=tuple(shape.tolist()))


def _plain(array: Any) -> Any:
    return array if array.ndim else array.item()
