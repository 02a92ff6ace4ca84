"""How the system runs: generation, flows and reservoirs, in expectation or in each scenario."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.model.network import WAYS
from benders_nz.problem.arrays import Floats
from benders_nz.results.study.solved_model import Reading, clean, labels

SUPPLY_SIGN = {"output": 1, "discharge": 1, "charge": -1, "pumping": -1}
"""What a plant can do, by its name in the model and in the tables, and whether that adds to its region's supply."""

_ACTIVITIES = {"battery": ("discharge", "charge"), "pumped": ("output", "pumping")}
_GENERATION = ("activity", "technology", "region", "season", "block")


def plant_activities(reading: Reading) -> list[tuple[str, ...]]:
    """(activity, technology, region, season, block)"""
    return [
        (activity, *key, *period)
        for key, plant in reading.data.plants.items()
        for activity in _ACTIVITIES.get(plant.kind, ("output",))
        for period in reading.data.periods
    ]


def region_blocks(reading: Reading) -> list[tuple[str, ...]]:
    """(region, season, block)"""
    return [(region, *period) for region in reading.data.system.regions for period in reading.data.periods]


def power(reading: Reading, event: str, activity: str, technology: str, *place: str) -> Any:
    """The model's expression for an activity, in MW. Lost load has no technology."""
    index = (event, *place) if activity == "lost_load" else (event, technology, *place)
    return getattr(reading.year, activity)[index]


def generation_table(reading: Reading, *, per_scenario: bool = False) -> pd.DataFrame:
    places = region_blocks(reading)
    rows = [*plant_activities(reading), *(("lost_load", "", *place) for place in places)]
    table = labels([*rows, *(("demand", "", *place) for place in places)], *_GENERATION)
    table["hours"] = reading.hours(table)
    demand = np.column_stack([np.broadcast_to(reading.data.demand(*place), len(reading.years)) for place in places])

    def rule(*index: str) -> Any:
        return power(reading, *index)

    if per_scenario:
        in_each_event = np.repeat(demand[:, None, :], len(reading.events), axis=1)
        megawatts = np.concatenate([reading.by_scenario(rule, rows), in_each_event], axis=2)
        return reading.for_each_scenario(table).assign(power_mw=clean(megawatts.ravel()))
    expected = reading.expected(rule, rows, table.season[: len(rows)])
    megawatts = clean(np.concatenate([expected, reading.probability @ demand]))
    return table.assign(power_mw=megawatts, energy_mwh=clean(megawatts * table.hours))


def flows_table(reading: Reading, *, per_scenario: bool = False) -> pd.DataFrame:
    """Flows are at the middle of a line, and lines are numbered from 1, since two may share their ends."""
    lines = reading.data.system.lines
    rows = [(number, *period) for number in range(len(lines)) for period in reading.data.periods]
    table = labels(((lines[n].start, lines[n].end, t, b) for n, t, b in rows), "from", "to", "season", "block")
    table.insert(0, "line", np.array([n + 1 for n, _, _ in rows], dtype=np.int64))
    table["hours"] = reading.hours(table)
    loss = np.array([lines[n].loss for n, _, _ in rows])

    def flow(way: str) -> Floats:
        def rule(e: str, n: int, t: str, b: str) -> Any:
            return reading.year.flow[e, n, way, t, b]

        return reading.by_scenario(rule, rows) if per_scenario else reading.expected(rule, rows, table.season)

    forward, backward = map(flow, WAYS)
    return (reading.for_each_scenario(table) if per_scenario else table).assign(
        forward_mw=clean(forward.ravel()),
        backward_mw=clean(backward.ravel()),
        loss_mw=clean((loss * (forward + backward)).ravel()),
    )


def storage_table(reading: Reading, *, per_scenario: bool = False) -> pd.DataFrame:
    """Levels at the end of each season. Only their differences matter, so each lake's are moved down to its floor."""
    data = reading.data
    rows = [(*key, season) for key in data.reservoirs for season in data.seasons]
    table = labels(rows, "technology", "region", "season")
    set_points = reading.mean(reading.plan.set_point[row] for row in rows)
    levels = reading.by_scenario(lambda *index: reading.year.storage[index], rows)

    lowest = np.minimum(set_points, levels.min(axis=(0, 1))).reshape(-1, len(data.seasons)).min(axis=1)
    floor = np.array([data.plants[key].min_storage_gwh for key in data.reservoirs])
    shift = np.repeat(lowest - floor, len(data.seasons))
    set_points, levels = set_points - shift, levels - shift

    if per_scenario:
        return reading.for_each_scenario(table).assign(level_gwh=clean(levels.ravel()))
    return table.assign(
        set_point_gwh=clean(set_points),
        expected_gwh=clean(np.einsum("y,en,yen->n", reading.probability, reading.chances(table.season), levels)),
        lowest_gwh=clean(levels.min(axis=(0, 1))),
        highest_gwh=clean(levels.max(axis=(0, 1))),
    )
