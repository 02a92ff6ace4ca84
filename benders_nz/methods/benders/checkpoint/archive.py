"""The format of a checkpoint: a NumPy .npz archive of plain arrays, of which `header` is JSON text.

Zip keeps a CRC-32 of each array. Every name is spelt out here, so that renaming a field in the solver cannot change
the format. A change to what is written needs a new FORMAT, and the old one must still be read.
"""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.methods.benders.checkpoint.identity import Identity
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.master.trial_points import Point
from benders_nz.methods.benders.subproblems.recourse import Record
from benders_nz.methods.solution import Iteration
from benders_nz.problem.scaling import Scaling

FORMAT = 1
_KIND = "benders-nz checkpoint"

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
    np.savez(file, header=np.frombuffer(json.dumps(facts).encode(), np.uint8), **_arrays(state))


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
    if facts["format"] != FORMAT:
        raise InputError(
            f"{path} is a checkpoint of format {facts['format']}, but this version knows only format {FORMAT}. "
            "Upgrade benders-nz, or solve without --resume."
        )
    return Header(Identity(dict(facts["inputs"]), dict(facts["sketches"])), facts["finished"])


def _arrays(state: State) -> dict[str, Any]:
    scaling, cuts, points, history = state.scaling, state.cuts, state.points, state.history
    arrays = {
        "scaling/plan": scaling.plan,
        "scaling/recourse": scaling.recourse,
        "scaling/plan_rows": scaling.plan_rows,
        "scaling/recourse_rows": scaling.recourse_rows,
        "scaling/coupling_rows": scaling.coupling_rows,
        "piece_of_column": state.piece_of_column,
        "cuts/query": cuts.query,
        "cuts/group": cuts.group,
        "cuts/cost": cuts.cost,
        "cuts/prices": cuts.prices,
        "cuts/constant": cuts.constant,
        "cuts/slope": cuts.slope,
        "cuts/idle": cuts.idle,
        "points/query": [point.query for point in points],
        "points/plan": [point.plan for point in points],
        "points/prices": [point.prices for point in points],
        "points/recourse_cost": [point.recourse_cost for point in points],
        "points/recourse_usage": [point.recourse_usage for point in points],
        "points/exact": [point.exact for point in points],
        "points/stale": [point.stale for point in points],
        "lower_bound": state.lower_bound,
        "accuracy": state.accuracy,
        "history/number": [step.number for step in history],
        "history/seconds": [step.seconds for step in history],
        "history/lower_bound": [step.lower_bound for step in history],
        "history/upper_bound": [step.upper_bound for step in history],
        "history/lp_solves": [step.lp_solves for step in history],
        "level/plan": state.plan,
        "level/prices": state.prices,
        "level/box": state.box,
        "clusters/sizes": [len(parents) for parents in state.parents],
        "clusters/parents": [parent for parents in state.parents for parent in parents],
        "clusters/group_counts": state.group_counts,
        "clusters/in_use": state.clusters_in_use,
        "clusters/table": state.cluster_table,
        "queries": state.queries,
        "means/query": list(state.cluster_counts),
        "means/cluster_counts": list(state.cluster_counts.values()),
        "records/query": list(state.records),
    }
    for query, record in state.records.items():
        for name, matrix in (("duals", record.duals), ("values", record.values)):
            parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr, "shape": matrix.shape}
            arrays |= {f"records/{query}/{name}/{part}": array for part, array in parts.items()}
    return arrays


def _state(arrays: Arrays) -> State:
    def table(group: str, *names: str) -> Iterator[tuple[Any, ...]]:
        columns = (arrays[f"{group}/{name}"] for name in names)
        return zip(*(column.tolist() if column.ndim == 1 else column for column in columns), strict=True)

    def matrix(name: str) -> csr_array:
        data, indices, indptr, shape = (arrays[f"{name}/{part}"] for part in ("data", "indices", "indptr", "shape"))
        return csr_array((data, indices, indptr), shape=tuple(shape.tolist()))

    points = table("points", "query", "plan", "prices", "recourse_cost", "recourse_usage", "exact", "stale")
    steps = table("history", "number", "seconds", "lower_bound", "upper_bound", "lp_solves")
    parents = iter(arrays["clusters/parents"].tolist())
    return State(
        scaling=Scaling(
            plan=arrays["scaling/plan"],
            recourse=arrays["scaling/recourse"],
            plan_rows=arrays["scaling/plan_rows"],
            recourse_rows=arrays["scaling/recourse_rows"],
            coupling_rows=arrays["scaling/coupling_rows"],
        ),
        piece_of_column=arrays["piece_of_column"],
        cuts=Cuts(
            query=arrays["cuts/query"],
            group=arrays["cuts/group"],
            cost=arrays["cuts/cost"],
            prices=arrays["cuts/prices"],
            constant=arrays["cuts/constant"],
            slope=arrays["cuts/slope"],
            idle=arrays["cuts/idle"],
        ),
        points=tuple(
            Point(query, plan=plan, prices=prices, recourse_cost=cost, recourse_usage=usage, exact=exact, stale=stale)
            for query, plan, prices, cost, usage, exact, stale in points
        ),
        lower_bound=float(arrays["lower_bound"]),
        accuracy=float(arrays["accuracy"]),
        history=tuple(
            Iteration(number, seconds=seconds, lower_bound=lower, upper_bound=upper, lp_solves=solves)
            for number, seconds, lower, upper, solves in steps
        ),
        plan=arrays["level/plan"],
        prices=arrays["level/prices"],
        box=arrays["level/box"],
        parents=[[next(parents) for _ in range(size)] for size in arrays["clusters/sizes"]],
        group_counts=arrays["clusters/group_counts"],
        clusters_in_use=bool(arrays["clusters/in_use"]),
        cluster_table=arrays["clusters/table"],
        queries=int(arrays["queries"]),
        cluster_counts=dict(table("means", "query", "cluster_counts")),
        records={
            query: Record(duals=matrix(f"records/{query}/duals"), values=matrix(f"records/{query}/values"))
            for query in arrays["records/query"].tolist()
        },
    )
