"""How the system runs: generation, flows and reservoirs, in expectation or in each scenario."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, labels
from benders_nz.problem.arrays import Floats

SUPPLY_SIGN = {"output": 1, "discharge": 1, "charge": -1, "pumping": -1}
"""For each thing that a plant can do, whether it adds to its region's supply or takes from it."""

_ACTIVITIES = {"battery": ("discharge", "charge"), "pumped": ("output", "pumping")}
_GENERATION = ("activity", "technology", "region", "season", "block")


def plant_activities(solved: SolvedModel) -> list[tuple[str, ...]]:
    """List each activity, technology, region, season and block."""
    return [
        (activity, *key, *period)
        for key, plant in solved.data.plants.items()
        for activity in _ACTIVITIES.get(plant.kind, ("output",))
        for period in solved.data.periods
    ]


def region_blocks(solved: SolvedModel) -> list[tuple[str, ...]]:
    """List each region, season and block."""
    return [(region, *period) for region in solved.data.system.regions for period in solved.data.periods]


def power(solved: SolvedModel, event: str, activity: str, technology: str, *place: str) -> Any:
    """The model's expression for an activity, in MW. Lost load and spill have no technology."""
    index = (event, *place) if activity in ("lost_load", "spill") else (event, technology, *place)
    return getattr(solved.year, activity)[index]


def generation_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    places = region_blocks(solved)
    rows = [*plant_activities(solved), *(("lost_load", "", *place) for place in places)]
    rows += [("spill", "", *place) for place in places if place[0] in solved.data.spilling_regions]
    table = labels([*rows, *(("demand", "", *place) for place in places)], *_GENERATION)
    table["hours"] = solved.hours(table)
    demand = np.hstack([solved.data.by_step(solved.data.demand(*place), *place[1:]) for place in places])

    def rule(*index: str) -> Any:
        return power(solved, *index)

    if per_scenario:
        in_each_event = np.repeat(demand[:, None, :], len(solved.events), axis=1)
        megawatts = np.concatenate([solved.by_scenario_step(rule, rows), in_each_event], axis=2)
        return solved.for_each_scenario(solved.in_steps(table)).assign(power_mw=clean(megawatts.ravel()))
    expected, (place, hours) = solved.expected(rule, rows, table.season[: len(rows)]), solved.steps_of(places)
    mean_demand = np.bincount(place, solved.probability @ demand * hours) / np.bincount(place, hours)
    megawatts = clean(np.concatenate([expected, mean_demand]))
    return table.assign(power_mw=megawatts, energy_mwh=clean(megawatts * table.hours))


def flows_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    """Flows are at the middle of a line, and lines are numbered from 1, since two may share their ends."""
    lines = solved.data.system.lines
    rows = [(number, *period) for number in range(len(lines)) for period in solved.data.periods]
    table = labels(((lines[n].start, lines[n].end, t, b) for n, t, b in rows), "from", "to", "season", "block")
    table.insert(0, "line", np.array([n + 1 for n, _, _ in rows], dtype=np.int64))
    table["hours"] = solved.hours(table)
    loss = np.array([lines[n].loss for n, _, _ in rows], dtype=float)

    def flow(way: str) -> Floats:
        def rule(e: str, n: int, t: str, b: str) -> Any:
            return solved.year.flow[e, n, way, t, b]

        return solved.by_scenario_step(rule, rows) if per_scenario else solved.expected(rule, rows, table.season)

    forward, backward = map(flow, WAYS)
    if per_scenario:
        table, loss = solved.for_each_scenario(solved.in_steps(table)), loss[solved.steps_of(rows)[0]]
    return table.assign(
        forward_mw=clean(forward.ravel()),
        backward_mw=clean(backward.ravel()),
        loss_mw=clean((loss * (forward + backward)).ravel()),
    )


def storage_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    """Give the levels after each season. In blocks only their changes matter, so the lowest is the floor."""
    data = solved.data
    rows = [(*key, season) for key in data.stores for season in data.seasons]
    table = labels(rows, "technology", "region", "season")
    set_points = solved.mean(solved.plan.set_point[row] for row in rows)
    levels = solved.by_scenario(lambda *index: solved.year.storage[index], rows)

    lowest = np.minimum(set_points, levels.min(axis=(0, 1))).reshape(-1, len(data.seasons)).min(axis=1)
    floor = np.array([data.plants[key].min_storage_gwh for key in data.stores])
    shift = np.repeat(lowest - floor, len(data.seasons)) * (data.study.series is None)
    set_points, levels = set_points - shift, levels - shift

    if per_scenario:
        return solved.for_each_scenario(table).assign(level_gwh=clean(levels.ravel()))
    return table.assign(
        set_point_gwh=clean(set_points),
        expected_gwh=clean(np.einsum("y,en,yen->n", solved.probability, solved.chances(table.season), levels)),
        lowest_gwh=clean(levels.min(axis=(0, 1))),
        highest_gwh=clean(levels.max(axis=(0, 1))),
    )
