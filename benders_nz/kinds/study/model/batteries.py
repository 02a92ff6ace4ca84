"""Batteries, which move energy between the blocks or the steps of a season."""

from __future__ import annotations

from functools import cache
from typing import Any

from benders_nz.kinds.study.model.data import HOURS_PER_DAY, Data, PlantKey
from benders_nz.kinds.study.model.output import count_energy
from benders_nz.kinds.study.model.stores import release
from benders_nz.problem.pyomo_start import pyo


def add_battery_flows(year: pyo.Block, data: Data) -> None:
    """`charge` is drawn from the grid and `discharge` returned to it, both in MW."""
    events, batteries = list(data.events), data.of_kind("battery")
    if data.settings.battery_reach is not None and data.study.series is None:
        _add_paired_flows(year, data, data.settings.battery_reach)
    else:
        year.charge = pyo.Var(events, batteries, data.periods, within=pyo.NonNegativeReals)
        year.discharge = pyo.Var(events, batteries, data.periods, within=pyo.NonNegativeReals)
    count_energy(year, data, batteries, year.discharge)


def add_batteries(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Limit the batteries' rates. In load blocks, also limit their cycles, since they have no level."""
    events, batteries = list(data.events), data.of_kind("battery")
    in_order, availability = data.study.series is not None, cache(data.availability)
    if not in_order and data.settings.battery_reach is None:
        _pool_flows(year, data)

    def rated(rate: float, e: str, key: PlantKey, t: str, b: str) -> Any:
        return data.this_year(rate * availability(e, key, t, b)) * plan.kept_capacity[key]

    @year.Constraint(events, batteries, data.periods)
    def charge_rate(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return year.charge[e, k, i, t, b] <= rated(data.plants[k, i].charge_rate, e, (k, i), t, b)

    @year.Constraint(events, batteries, data.periods)
    def discharge_rate(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        """Without a rate of its own, a battery needs a row only where some of it is out."""
        plant, share = data.plants[k, i], availability(e, (k, i), t, b)
        if plant.discharge_rate is not None:
            return year.discharge[e, k, i, t, b] <= rated(plant.discharge_rate, e, (k, i), t, b)
        if (data.in_service(e, (k, i), t) == share.T).all():
            return pyo.Constraint.Skip
        most = data.by_step(share, t, b) * plant.efficiency * _most_cycles(data, (k, i), t) / data.lengths(t, b)
        return (
            year.discharge[e, k, i, t, b] <= data.this_year(most if in_order else most[:, 0]) * plan.kept_capacity[k, i]
        )

    if not in_order:
        _add_cycles(plan, year, data)


def _most_cycles(data: Data, key: PlantKey, season: str) -> float:
    """How many full charges a battery could give within one step, or within one block of the season."""
    if data.study.series is not None:
        return 1.0
    hours = data.season_hours(season)
    at_full_rate = data.plants[key].charge_rate * hours
    return at_full_rate if season in data.system.spells else min(at_full_rate, hours / HOURS_PER_DAY)


def _add_cycles(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Blocks have no order, so limits on the number of cycles take the place of a battery's level."""
    events, batteries, spells = list(data.events), data.of_kind("battery"), data.system.spells

    def size(e: str, k: str, i: str, t: str) -> Any:
        return data.this_year(data.in_service(e, (k, i), t)) * plan.kept_capacity[k, i]

    @year.Constraint(events, batteries, [(t, n) for t, sets in spells.items() for n in range(len(sets))])
    def one_charge_a_spell(_: Any, e: str, k: str, i: str, t: str, n: int) -> Any:
        released = pyo.quicksum(data.hours[t][b] * release(year, data, e, k, i, t, b) for b in spells[t][n].blocks)
        return released <= spells[t][n].count * size(e, k, i, t)

    @year.Constraint(events, batteries, [t for t in data.seasons if t not in spells])
    def one_cycle_a_day(_: Any, e: str, k: str, i: str, t: str) -> Any:
        drawn = pyo.quicksum(hours * year.charge[e, k, i, t, b] for b, hours in data.hours[t].items())
        return drawn <= data.season_hours(t) / HOURS_PER_DAY * size(e, k, i, t)


def _pool_flows(year: pyo.Block, data: Data) -> None:
    """If any block can serve any other, a charge and a discharge for each block are all that is needed."""
    events, batteries = list(data.events), data.of_kind("battery")

    @year.Constraint(events, batteries, data.seasons)
    def return_what_was_drawn(_: Any, e: str, k: str, i: str, t: str) -> Any:
        efficiency = data.plants[k, i].efficiency
        surplus = pyo.quicksum(
            hours * (efficiency * year.charge[e, k, i, t, b] - year.discharge[e, k, i, t, b])
            for b, hours in data.hours[t].items()
        )
        return surplus == 0


def _add_paired_flows(year: pyo.Block, data: Data, reach: int) -> None:
    """g[t, b, b′] is drawn in block b, to be returned in a block b′ within reach."""
    events, batteries = list(data.events), data.of_kind("battery")
    near = {
        (t, b): [other for place, other in enumerate(data.hours[t]) if 0 < abs(place - here) <= reach]
        for t in data.seasons
        for here, b in enumerate(data.hours[t])
    }
    pairs = [(t, b, other) for (t, b), others in near.items() for other in others]
    year.shift = pyo.Var(events, batteries, pairs, within=pyo.NonNegativeReals)

    @year.Expression(events, batteries, data.periods)
    def charge(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return pyo.quicksum(year.shift[e, k, i, t, b, other] for other in near[t, b])

    @year.Expression(events, batteries, data.periods)
    def discharge(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        drawn = pyo.quicksum(data.hours[t][other] * year.shift[e, k, i, t, other, b] for other in near[t, b])
        return data.plants[k, i].efficiency / data.hours[t][b] * drawn
