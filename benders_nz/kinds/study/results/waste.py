"""Power that goes round for nothing: a store or a line that runs both ways, or that runs while free power is spare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.problem.arrays import Bools


@dataclass(frozen=True)
class Carrier:
    """A store or a line. Its two ways have an expression for each event, season and block."""

    name: str
    kind: str
    inward: Sequence[Any]
    outward: Sequence[Any]
    ends: tuple[str, str]
    """The regions to which each way brings power. A store that fills brings none."""


def steps(data: Data) -> list[tuple[str, str, str]]:
    return [(e, t, b) for e in data.events for t, b in data.periods]


def carriers(solved: SolvedModel) -> list[Carrier]:
    data, year, when, found = solved.data, solved.year, steps(solved.data), []
    stores = data.of_kind("battery", "pumped")
    for key, size in zip(stores, solved.mean(solved.plan.kept_capacity[key] for key in stores), strict=True):
        kind = data.plants[key].kind
        if size > 0:
            ways = (year.charge, year.discharge) if kind == "battery" else (year.pumping, year.output)
            inward, outward = ([way[e, *key, t, b] for e, t, b in when] for way in ways)
            found.append(Carrier(" in ".join(key), kind, inward, outward, ("", key[1])))
    for n, line in enumerate(data.system.lines):
        there, back = ([year.flow[e, n, way, t, b] for e, t, b in when] for way in WAYS)
        found.append(Carrier(f"the line from {line.start} to {line.end}", "line", there, back, (line.end, line.start)))
    return found


def seasons(data: Data) -> list[str]:
    return [t for _, t, _ in steps(data)]


def running(solved: SolvedModel, expressions: Sequence[Any]) -> Bools:
    """Years × steps: where an expression for each event, season and block is more than round-off."""
    return np.vstack(
        [values > tolerances.NEAR_ZERO for _, values in solved.step_parts(expressions, seasons(solved.data))]
    )


def running_both_ways(solved: SolvedModel) -> list[str]:
    when = steps(solved.data)
    possible = np.array([solved.data.chance(e, t) > 0 for e, t, _ in when])[solved.steps_of(when)[0]]
    return [
        x.name for x in carriers(solved) if (running(solved, x.inward) & running(solved, x.outward) & possible).any()
    ]


def suspects(solved: SolvedModel) -> csr_array:
    """Years × the second stage's columns, with an entry wherever power may be going round for nothing."""
    marks = csr_array((len(solved.years), len(solved.compiled.problem.recourse)))
    for expressions, where in _suspects(solved):
        if where.any():
            columns = solved.compiled.step_map(expressions, seasons(solved.data)).on_recourse
            marks += csr_array(where).astype(float) @ abs(columns)
    return marks


def _suspects(solved: SolvedModel) -> Iterator[tuple[Sequence[Any], Bools]]:
    data, spare = solved.data, _spare_free_power(solved)
    anywhere, loop = np.any(list(spare.values()), axis=0), _has_a_free_loop(data)
    for carrier in carriers(solved):
        inward, outward = running(solved, carrier.inward), running(solved, carrier.outward)
        if carrier.kind == "line":
            needless = (inward & spare.get(carrier.ends[0], False)) | (outward & spare.get(carrier.ends[1], False))
            needless |= loop & (inward | outward)
        else:
            needless = outward & anywhere
        yield carrier.outward, needless | (inward & outward)
        if carrier.kind == "pumped" and needless.any():
            yield carrier.inward, inward  # It can give less only if it pumps less, in some other season or year.
    for i in data.spilling_regions:
        spill = [solved.year.spill[e, i, t, b] for e, t, b in steps(data)]
        yield spill, running(solved, spill) & anywhere


def free_plants(data: Data) -> list[PlantKey]:
    """Those that cost nothing to run, in some season."""
    return [
        key
        for key in data.of_kind("generator")
        if not all((data.variable_cost(key, t) + data.tax_rate(key)).all() for t in data.seasons)
    ]


def _spare_free_power(solved: SolvedModel) -> dict[str, Bools]:
    """region → years × steps, for those with a plant that costs nothing to run."""
    data, spare = solved.data, dict[str, Bools]()
    for key in free_plants(data):
        kept = solved.mean([solved.plan.kept_capacity[key]])[0]
        output = solved.by_step((solved.year.output[e, *key, t, b] for e, t, b in steps(data)), seasons(data))
        shares = np.hstack([data.by_step(data.availability(e, key, t, b), t, b) for e, t, b in steps(data)])
        spare[key[1]] = spare.get(key[1], False) | (shares * kept - output > tolerances.SIZE)
    return spare


def _has_a_free_loop(data: Data) -> bool:
    """One of lines without losses, of which some can be controlled, so that power could circle in it."""
    lossless = [line for line in data.system.lines if not line.loss]
    island = {region: region for region in data.system.regions}
    for line in sorted(lossless, key=lambda line: line.reactance is None):
        first, second = island[line.start], island[line.end]
        if first == second and line.reactance is None:
            return True
        island = {region: first if root == second else root for region, root in island.items()}
    return False
