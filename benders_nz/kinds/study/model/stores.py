"""Stores of energy: lakes, pumped lakes and batteries.

A store has a level with limits, perhaps an inflow, and perhaps a way to charge. Those in `data.stores` have a target
for the end of each season, and so carry energy from one season to the next. Any other ends a season as it began.
"""

from __future__ import annotations

import math
from typing import Any

from benders_nz.kinds.study.model.capacity import pump_size
from benders_nz.kinds.study.model.data import MWH_PER_GWH, Data, PlantKey
from benders_nz.problem.pyomo_start import pyo


def add_targets(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Add the storage target s̄ and the level s, both in GWh at the end of a season.

    With no band s is s̄ itself, and then nothing ties a year's seasons together.
    """
    band = data.settings.storage_band_gwh
    events = [list(data.events)] if data.settings.storage_foresight == "scenario" else []

    def limits(_: Any, *index: str) -> tuple[float, float]:
        plant = data.plants[index[-3], index[-2]]
        return data.storage_limits(plant.key, plant.existing + data.study.room(plant.potential))

    plan.set_point = pyo.Var(data.stores, data.seasons, bounds=limits)
    year.water = pyo.Var(*events, data.stores if band else [], data.seasons, bounds=limits)

    @plan.Constraint(data.stores, data.seasons)
    def reachable(_: Any, k: str, i: str, t: str) -> Any:
        """The driest year implies this row. Stating it saves a decomposition from having to find it."""
        per_mw, gwh = (float(part.min()) / MWH_PER_GWH for part in data.inflow((k, i), t))
        most = per_mw * plan.kept_capacity[k, i] + gwh + _most_charged(plan, data, (k, i), t) / MWH_PER_GWH
        return plan.set_point[k, i, t] - plan.set_point[k, i, data.before(t)] <= most + 2 * band

    @plan.Constraint([key for key in data.stores if data.plants[key].kind == "battery"], data.seasons)
    def target_fits(_: Any, k: str, i: str, t: str) -> Any:
        return MWH_PER_GWH * plan.set_point[k, i, t] <= plan.kept_capacity[k, i]

    @year.Constraint(list(year.water))
    def within_band(_: Any, *index: str) -> Any:
        return -band, year.water[index] - plan.set_point[index[-3:]], band

    @year.Expression(list(data.events), data.stores, data.seasons)
    def storage(_: Any, e: str, k: str, i: str, t: str) -> Any:
        return year.water[(e, k, i, t) if events else (k, i, t)] if band else plan.set_point[k, i, t]


def add_energy_limits(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """A season's release and its rise in level come from its inflow. Without a store, that makes it a limit on fuel."""
    limited = [key for key in data.producers if key in data.stores or data.has_inflow(key)]

    @year.Constraint(list(data.events), [key for key in limited if key not in data.levelled], data.seasons)
    def energy_limit(_: Any, e: str, k: str, i: str, t: str) -> Any:
        released = pyo.quicksum(hours * release(year, data, e, k, i, t, b) for b, hours in data.hours[t].items())
        return released + _rise(year, data, e, k, i, t) <= _inflow(plan, data, (k, i), t)


def add_levels(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """In a series study, add the level L, in MWh after each step. Inflow is even, and only water can spill."""
    if data.study.series is None:
        return
    places = [(e, *key, *period) for e in data.events for key in data.levelled for period in data.periods]

    def limits(_: Any, e: str, k: str, i: str, t: str, b: str) -> tuple[float, ...]:
        return tuple(MWH_PER_GWH * gwh for gwh in data.storage_limits((k, i), math.inf))

    year.level = pyo.Var(places, bounds=limits)
    earlier = data.a_step_earlier(year.level, "earlier_level", places, wraps=True)

    @year.Constraint([place for place in places if data.plants[place[1:3]].kind == "battery"])
    def level_limit(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return year.level[e, k, i, t, b] <= data.this_year(data.in_service(e, (k, i), t)) * plan.kept_capacity[k, i]

    @year.Constraint(places)
    def carry_over(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        """A season's first step starts from the level after its last step, less the season's rise."""
        hours, place = data.step_hours(t, b), (e, k, i, t, b)
        before = earlier[place] - data.at_step(0, t, b) * _rise(year, data, e, k, i, t)
        inflow = hours / data.season_hours(t) * _inflow(plan, data, (k, i), t)
        spill = before + inflow - hours * release(year, data, *place) - year.level[place]
        return -spill == 0 if data.plants[k, i].kind == "battery" else -spill <= 0

    @year.Constraint([place[:-1] for place in places if _meets_targets(data, *place[:-1])])
    def ends_season(_: Any, e: str, k: str, i: str, t: str) -> Any:
        ((b, hours),) = data.hours[t].items()
        last = hours / data.lengths(t, b)[-1] * data.at_step(-1, t, b) * year.level[e, k, i, t, b]
        return last == MWH_PER_GWH * year.storage[e, k, i, t]


def release(year: pyo.Block, data: Data, e: str, k: str, i: str, t: str, b: str) -> Any:
    """The MW by which a plant draws on its store or its fuel, less what it puts back.

    A battery's level counts what was put in, and a pumped lake's what can come out.
    """
    plant, place = data.plants[k, i], (e, k, i, t, b)
    if plant.kind == "battery":
        return year.discharge[place] / plant.efficiency - year.charge[place]
    if plant.kind == "pumped" and (k, i) in data.stores:
        return year.output[place] - plant.efficiency * year.pumping[place]
    return year.output[place]


def _inflow(plan: pyo.Block, data: Data, key: PlantKey, season: str) -> Any:
    """A plant's inflow over the season, in MWh."""
    if not data.has_inflow(key):
        return 0
    per_mw, mwh = map(data.this_year, data.inflow(key, season))
    return per_mw * plan.kept_capacity[key] + mwh


def _meets_targets(data: Data, e: str, k: str, i: str, t: str) -> bool:
    """Whether the target binds. An event that cannot happen must not hold back a store that charges."""
    return (k, i) in data.stores and (data.chance(e, t) > 0 or not data.plants[k, i].charges)


def _rise(year: pyo.Block, data: Data, e: str, k: str, i: str, t: str) -> Any:
    """The rise in a store's level over the season, in MWh."""
    if not _meets_targets(data, e, k, i, t):
        return 0
    return MWH_PER_GWH * (year.storage[e, k, i, t] - year.storage[e, k, i, data.before(t)])


def _most_charged(plan: pyo.Block, data: Data, key: PlantKey, season: str) -> Any:
    """The most that charging can raise a store's level over the season, in MWh."""
    plant = data.plants[key]
    if plant.kind == "pumped":
        return plant.efficiency * data.season_hours(season) * pump_size(plan, key)
    return plant.charge_rate * data.season_hours(season) * plan.kept_capacity[key] if plant.kind == "battery" else 0
