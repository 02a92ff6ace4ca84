"""The output of plants, and of industry that shuts down to free its load."""

from __future__ import annotations

from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np

from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.problem.pyomo_start import pyo


def add_output(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """min_output·μ·z ≤ y ≤ μ·z, in MW, for every plant but a battery."""
    year.generation = pyo.Var(
        list(data.events), data.of_kind("generator", "pumped"), data.periods, within=pyo.NonNegativeReals
    )
    shut_down = _add_demand_response(plan, year, data)

    @year.Expression(list(data.events), data.producers, data.periods)
    def output(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        if data.plants[k, i].kind == "demand_response":
            return shut_down(e, k, i, t)
        return year.generation[e, k, i, t, b]

    @year.Constraint(list(data.events), data.producers, data.periods)
    def available(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        if data.plants[k, i].kind == "demand_response" and e not in _covered_events(data, e, t):
            return pyo.Constraint.Skip
        return year.output[e, k, i, t, b] <= available_mw(plan, data, e, k, i, t, b)

    @year.Constraint(list(data.events), data.must_run, data.periods)
    def must_run(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        if not data.chance(e, t):
            return pyo.Constraint.Skip  # What cannot happen must not use up fuel, and so hold back the plan.
        return year.output[e, k, i, t, b] >= data.plants[k, i].min_output * available_mw(plan, data, e, k, i, t, b)

    year.energy = pyo.Expression(list(data.events), list(data.plants), data.seasons)
    count_energy(year, data, data.producers, year.output)


def count_energy(year: pyo.Block, data: Data, plants: list[PlantKey], power: Any) -> None:
    """Set these plants' energy to Σ H·y, in MWh. Their running costs and emissions are counted on it."""
    for e, key, t in product(data.events, plants, data.seasons):
        year.energy[e, *key, t] = pyo.quicksum(hours * power[e, *key, t, b] for b, hours in data.hours[t].items())


def add_ramps(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """|y − y a step earlier| ≤ ramp_rate·Δ·z, where Δ is the time between the steps' middles. Blocks have no order.

    Output may also fall by what its availability falls, and rise by what its minimum rises, so that an outage trips it.
    """
    if data.study.series is None:
        return
    rates = {key: x for key in data.of_kind("generator", "pumped") if (x := data.plants[key].ramp_rate) is not None}
    places = [(e, *key, *period) for e in data.events for key in rates for period in data.periods]
    earlier = data.a_step_earlier(year.generation, "earlier_generation", places, wraps=False)

    def within_reach(sign: int, _: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        lengths = data.lengths(t, b)
        apart = (lengths + np.r_[lengths[0], lengths[:-1]]) / 2
        shares = data.by_step(data.availability(e, (k, i), t, b), t, b)
        forced = np.diff(shares, prepend=shares[:, :1]) * (data.plants[k, i].min_output if sign > 0 else -1)
        reach = data.this_year(rates[k, i] * apart + np.maximum(forced, 0))
        return sign * (year.generation[e, k, i, t, b] - earlier[e, k, i, t, b]) <= reach * plan.kept_capacity[k, i]

    year.ramp_up = pyo.Constraint(places, rule=lambda *index: within_reach(1, *index))
    year.ramp_down = pyo.Constraint(places, rule=lambda *index: within_reach(-1, *index))


def available_mw(plan: pyo.Block, data: Data, e: str, k: str, i: str, t: str, b: str) -> Any:
    """The MW that a plant could give, μ·z."""
    return data.this_year(data.availability(e, (k, i), t, b)) * plan.kept_capacity[k, i]


def _covered_events(data: Data, event: str, season: str) -> list[str]:
    """The events that share this event's shutdown. An event that cannot happen in the season is not one."""
    return [event] if data.settings.demand_response == "scenario" else data.possible_events(season)


def _add_demand_response(plan: pyo.Block, year: pyo.Block, data: Data) -> Any:
    """Add the shutdown ȳ, in MW for a whole season. What industry foresees decides its stage and its index."""
    foresees, whole = data.settings.demand_response, data.settings.whole_shutdown
    stage = plan if foresees == "none" else year
    events = [list(data.events)] if foresees == "scenario" else []
    stage.shutdown = pyo.Var(
        *events, data.of_kind("demand_response"), data.seasons, within=pyo.Binary if whole else pyo.NonNegativeReals
    )

    @cache
    def whole_mw(e: str, k: str, i: str, t: str) -> Any:
        """The MW that a whole shutdown frees: the least that is available in the blocks that it covers."""
        shares = (
            data.availability(event, (k, i), t, b) for event in _covered_events(data, e, t) for b in data.hours[t]
        )
        least = reduce(np.minimum, (share.reshape(len(share), -1).min(axis=1) for share in shares))
        share = float(least.min()) if foresees == "none" else data.this_year(least)
        return (data.plants[k, i].existing + data.plants[k, i].potential) * share

    def shut_down(e: str, k: str, i: str, t: str) -> Any:
        decision = stage.shutdown[(e, k, i, t) if events else (k, i, t)]
        return whole_mw(e, k, i, t) * decision if whole else decision

    return shut_down
