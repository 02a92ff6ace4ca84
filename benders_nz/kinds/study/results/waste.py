"""Find wasted power: a store or a line that runs both ways, or that runs while free power is spare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.moments import Moments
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


def carriers(solved: SolvedModel) -> list[Carrier]:
    data, year, when, found = solved.data, solved.year, Moments(solved).blocks, []
    for key in data.of_kind("battery", "pumped"):
        kind = data.plants[key].kind
        if solved.kept[key] > 0:
            ways = (year.charge, year.discharge) if kind == "battery" else (year.pumping, year.output)
            inward, outward = ([way[e, *key, t, b] for e, t, b in when] for way in ways)
            found.append(Carrier(" in ".join(key), kind, inward, outward, ("", key[1])))
    for n, line in enumerate(data.system.lines):
        there, back = ([year.flow[e, n, way, t, b] for e, t, b in when] for way in WAYS)
        found.append(Carrier(f"the line from {line.start} to {line.end}", "line", there, back, (line.end, line.start)))
    return found


def _running(moments: Moments, expressions: Sequence[Any]) -> Bools:
    """Years × moments: where an expression for each event, season and block is more than round-off."""
    parts = moments.solved.by_step(expressions, moments.seasons)
    return np.vstack([values > tolerances.NEAR_ZERO for _, values in parts])


def running_both_ways(solved: SolvedModel) -> list[str]:
    moments = Moments(solved)
    both = ((x.name, _running(moments, x.inward) & _running(moments, x.outward)) for x in carriers(solved))
    return [name for name, where in both if (where & (moments.chance > 0)).any()]


def suspects(solved: SolvedModel) -> csr_array:
    """Mark, as years × second-stage columns, wherever power may be wasted."""
    moments = Moments(solved)
    marks = csr_array((len(solved.years), len(solved.compiled.problem.recourse)))
    for expressions, where in _suspects(solved, moments):
        if where.any():
            columns = solved.compiled.step_map(expressions, moments.seasons).on_recourse
            marks += csr_array(where).astype(float) @ abs(columns)
    return marks


def _suspects(solved: SolvedModel, moments: Moments) -> Iterator[tuple[Sequence[Any], Bools]]:
    data, spare = solved.data, _spare_free_power(solved, moments)
    anywhere, loop = np.any(list(spare.values()), axis=0), _has_a_free_loop(data)
    for carrier in carriers(solved):
        inward, outward = _running(moments, carrier.inward), _running(moments, carrier.outward)
        if carrier.kind == "line":
            needless = (inward & spare.get(carrier.ends[0], False)) | (outward & spare.get(carrier.ends[1], False))
            needless |= loop & (inward | outward)
        else:
            needless = outward & anywhere
        yield carrier.outward, needless | (inward & outward)
        if carrier.kind == "pumped" and needless.any():
            yield carrier.inward, inward  # It can give less only if it pumps less, in some other season or year.
    for i in data.spilling_regions:
        spill = [solved.year.spill[e, i, t, b] for e, t, b in moments.blocks]
        yield spill, _running(moments, spill) & anywhere


def free_plants(data: Data) -> list[PlantKey]:
    """List the generators that cost nothing to run in some season."""
    return [
        key
        for key in data.of_kind("generator")
        if not all((data.variable_cost(key, t) + data.tax_rate(key)).all() for t in data.seasons)
    ]


def _spare_free_power(solved: SolvedModel, moments: Moments) -> dict[str, Bools]:
    """For each region with a free generator, mark the years and moments in which that has power to spare."""
    data, spare = solved.data, dict[str, Bools]()
    for key in free_plants(data):
        output = moments.values(lambda *index: solved.year.output[index], [key])[..., 0]
        idle = moments.availability(key) * solved.kept[key] - output
        spare[key[1]] = spare.get(key[1], False) | (idle > tolerances.SIZE)
    return spare


def _has_a_free_loop(data: Data) -> bool:
    """Whether lossless lines make a loop with a controllable line in it, so that power could circle."""
    lossless = [line for line in data.system.lines if not line.loss]
    island = {region: region for region in data.system.regions}
    for line in sorted(lossless, key=lambda line: line.reactance is None):
        first, second = island[line.start], island[line.end]
        if first == second and line.reactance is None:
            return True
        island = {region: first if root == second else root for region, root in island.items()}
    return False
