"""Batteries, which move energy between the blocks or the steps of a season."""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np

from benders_nz.model.data import HOURS_PER_DAY, Data, PlantKey
from benders_nz.model.output import count_energy
from benders_nz.problem.arrays import Floats
from benders_nz.problem.pyomo_start import pyo

Size = Callable[[str, str, str, str], Any]
"""From an event, a battery and a season to the MWh that are in service."""


def add_batteries(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """`charge` is drawn from the grid and `discharge` returned to it, both in MW."""
    events, batteries = list(data.events), data.of_kind("battery")
    in_order, reach = data.study.series is not None, data.settings.battery_reach
    if reach is not None and not in_order:
        _add_paired_flows(year, data, reach)
    else:
        year.charge = pyo.Var(events, batteries, data.periods, within=pyo.NonNegativeReals)
        year.discharge = pyo.Var(events, batteries, data.periods, within=pyo.NonNegativeReals)
        if not in_order:
            _pool_flows(year, data)

    count_energy(year, data, batteries, year.discharge)
    availability = cache(data.availability)

    def rated(rate: float, e: str, key: PlantKey, t: str, b: str) -> Any:
        return data.this_year(rate * availability(e, key, t, b)) * plan.kept_capacity[key]

    @year.Constraint(events, batteries, data.periods)
    def charge_rate(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return year.charge[e, k, i, t, b] <= rated(data.plants[k, i].charge_rate, e, (k, i), t, b)

    @cache
    def in_service(e: str, k: str, i: str, t: str) -> Floats:
        """The share of its MWh that counts in a season, by year. A shorter outage takes power, but loses no charge."""
        shares = (availability(e, (k, i), t, b) for b in data.hours[t])
        return reduce(np.maximum, (share.reshape(len(share), -1).max(axis=1) for share in shares))

    @year.Constraint(events, batteries, data.periods)
    def discharge_rate(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        """Without a rate of its own, a battery needs a row only where some of it is out."""
        plant, share = data.plants[k, i], availability(e, (k, i), t, b)
        if plant.discharge_rate is not None:
            return year.discharge[e, k, i, t, b] <= rated(plant.discharge_rate, e, (k, i), t, b)
        if (in_service(e, k, i, t) == share.T).all():
            return pyo.Constraint.Skip
        most = data.by_step(share, t, b) * plant.efficiency * _most_cycles(data, (k, i), t) / data.lengths(t, b)
        return (
            year.discharge[e, k, i, t, b] <= data.this_year(most if in_order else most[:, 0]) * plan.kept_capacity[k, i]
        )

    def size(e: str, k: str, i: str, t: str) -> Any:
        return data.this_year(in_service(e, k, i, t)) * plan.kept_capacity[k, i]

    (_add_levels if in_order else _add_cycles)(year, data, size)


def _most_cycles(data: Data, key: PlantKey, season: str) -> float:
    """How many full charges a battery could give within one step, or within one block of the season."""
    if data.study.series is not None:
        return 1.0
    hours = data.season_hours(season)
    at_full_rate = data.plants[key].charge_rate * hours
    return at_full_rate if season in data.system.spells else min(at_full_rate, hours / HOURS_PER_DAY)


def _add_levels(year: pyo.Block, data: Data, size: Size) -> None:
    """0 ≤ e ≤ z, in MWh at the end of each step. A season ends as it began."""
    places = list(year.charge)
    year.level = pyo.Var(places, within=pyo.NonNegativeReals)
    earlier = data.a_step_earlier(year.level, "earlier_level", places, wraps=True)

    @year.Constraint(places)
    def level_limit(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return year.level[e, k, i, t, b] <= size(e, k, i, t)

    @year.Constraint(places)
    def carry_over(_: Any, *place: str) -> Any:
        return year.level[place] - earlier[place] + _release(year, data, *place) == 0


def _add_cycles(year: pyo.Block, data: Data, size: Size) -> None:
    """Blocks have no order, so these stand in for a battery's level."""
    events, batteries, spells = list(data.events), data.of_kind("battery"), data.system.spells

    @year.Constraint(events, batteries, [(t, n) for t, sets in spells.items() for n in range(len(sets))])
    def one_charge_a_spell(_: Any, e: str, k: str, i: str, t: str, n: int) -> Any:
        released = pyo.quicksum(_release(year, data, e, k, i, t, b) for b in spells[t][n].blocks)
        return released <= spells[t][n].count * size(e, k, i, t)

    @year.Constraint(events, batteries, [t for t in data.seasons if t not in spells])
    def one_cycle_a_day(_: Any, e: str, k: str, i: str, t: str) -> Any:
        drawn = pyo.quicksum(hours * year.charge[e, k, i, t, b] for b, hours in data.hours[t].items())
        return drawn <= data.season_hours(t) / HOURS_PER_DAY * size(e, k, i, t)


def _release(year: pyo.Block, data: Data, e: str, k: str, i: str, t: str, b: str) -> Any:
    """The MWh by which the level falls."""
    efficiency = data.plants[k, i].efficiency
    return data.step_hours(t, b) * (year.discharge[e, k, i, t, b] / efficiency - year.charge[e, k, i, t, b])


def _pool_flows(year: pyo.Block, data: Data) -> None:
    """Where any block can serve any other, two variables a block have the same optimum as one for each pair."""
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
