"""How the system runs: generation, flows and reservoirs, in expectation or in each scenario."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.solved_model import clean, labels, step_times
from benders_nz.problem.arrays import Floats

_ACTIVITIES = {"battery": ("discharge", "charge"), "pumped": ("output", "pumping")}


def by_time(moments: Moments, what: pd.DataFrame, per_scenario: bool, **columns: Floats) -> pd.DataFrame:
    """Repeat each row of `what` for each block, and add `columns` that are blocks × rows.

    For each scenario they are years × events × steps × rows instead. In a series study, `block` is then a step's start.
    """
    data, series = moments.data, moments.data.study.series
    times, hours = data.periods, np.array([data.system.hours[t][b] for t, b in data.periods], dtype=float)
    if per_scenario and series is not None:
        times, hours = [(t, time) for t in data.seasons for time in step_times(series.starts[t])], moments.step_hours
    table = what.merge(labels(times, "season", "block").assign(hours=hours), how="cross")
    table = moments.solved.for_each_scenario(table) if per_scenario else table
    return table.assign(**{name: values.swapaxes(-1, -2).ravel() for name, values in columns.items()})


def dispatch_of(moments: Moments, *, by_step: bool) -> tuple[pd.DataFrame, Floats]:
    """Each activity and demand, with its MW: as years × moments × rows, or else in expectation as blocks × rows."""
    solved, data, regions = moments.solved, moments.data, moments.data.system.regions
    rows = [(x, *key) for key, plant in data.plants.items() for x in _ACTIVITIES.get(plant.kind, ("output",))]
    rows += [("lost_load", "", i) for i in regions] + [("spill", "", i) for i in regions if i in data.spilling_regions]

    def power(event: str, activity: str, technology: str, *place: str) -> Any:
        return getattr(solved.year, activity)[(event, technology, *place) if technology else (event, *place)]

    what = labels([*rows, *(("demand", "", i) for i in regions)], "activity", "technology", "region")
    if by_step:
        return what, clean(np.dstack([moments.values(power, rows), *map(moments.demand, regions)]))
    hours = moments.step_hours
    energy = ((solved.probability @ moments.demand(i))[: len(hours)] * hours for i in regions)
    megawatts = [moments.expected(power, rows), *(moments.by_block(mwh) / moments.by_block(hours) for mwh in energy)]
    return what, clean(np.column_stack(megawatts))


def generation_table(moments: Moments, *, per_scenario: bool = False) -> pd.DataFrame:
    what, megawatts = dispatch_of(moments, by_step=per_scenario)
    table = by_time(moments, what, per_scenario, power_mw=moments.by_event(megawatts) if per_scenario else megawatts)
    return table if per_scenario else table.assign(energy_mwh=clean(table.power_mw * table.hours))


def flows_table(moments: Moments, *, per_scenario: bool = False) -> pd.DataFrame:
    """Flows are at the middle of a line, and lines are numbered from 1, since two may share their ends."""
    lines = moments.data.system.lines
    what = labels(((line.start, line.end) for line in lines), "from", "to")
    what.insert(0, "line", np.arange(len(lines)) + 1)

    def flow(way: str) -> Floats:
        asked = (lambda *index: moments.solved.year.flow[index]), [(n, way) for n in range(len(lines))]
        return moments.by_event(moments.values(*asked)) if per_scenario else moments.expected(*asked)

    forward, backward = map(flow, WAYS)
    flows = {"forward_mw": forward, "backward_mw": backward, "loss_mw": (forward + backward) * [x.loss for x in lines]}
    return by_time(moments, what, per_scenario, **{name: clean(megawatts) for name, megawatts in flows.items()})


def storage_table(moments: Moments, *, per_scenario: bool = False) -> pd.DataFrame:
    """Give the levels after each season. In blocks only their changes matter, so the lowest is the floor."""
    solved, data = moments.solved, moments.data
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
