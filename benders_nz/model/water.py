"""Reservoirs and fuel: the energy that a season allows."""

from typing import Any

from benders_nz.model.data import MWH_PER_GWH, Data
from benders_nz.problem.pyomo_start import pyo


def add_water(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Σ H·y ≤ ν·(Σ H)·z − s[t] + s[t−1]. Without a reservoir there is no s, which makes it a fuel limit."""
    _add_set_points(plan, data)
    _add_storage(plan, year, data)

    @year.Constraint(list(data.events), [key for key in data.producers if data.has_energy_limit(key)], data.seasons)
    def energy_limit(_: Any, e: str, k: str, i: str, t: str) -> Any:
        inflow = data.this_year(data.factor("energy", (k, i), t)) * data.season_hours(t) * plan.kept_capacity[k, i]
        stored = year.storage[e, k, i, t] - year.storage[e, k, i, data.before(t)] if (k, i) in data.reservoirs else 0
        return year.energy[e, k, i, t] + MWH_PER_GWH * stored <= inflow


def _reservoir_bounds(data: Data) -> Any:
    """A rule for variables whose index ends in a plant and a season."""
    return lambda _, *index: (data.plants[index[-3:-1]].min_storage_gwh, data.plants[index[-3:-1]].storage_gwh)


def _add_set_points(plan: pyo.Block, data: Data) -> None:
    """s̄, in GWh at the end of a season."""
    plan.set_point = pyo.Var(data.reservoirs, data.seasons, bounds=_reservoir_bounds(data))

    @plan.Constraint(data.reservoirs, data.seasons)
    def reachable(_: Any, k: str, i: str, t: str) -> Any:
        """The driest year implies this. Stated at the start, it saves a decomposition from finding it out."""
        driest = float(data.factor("energy", (k, i), t).min()) * data.season_hours(t) / MWH_PER_GWH
        rise = plan.set_point[k, i, t] - plan.set_point[k, i, data.before(t)]
        return rise <= driest * plan.kept_capacity[k, i] + 2 * data.settings.storage_band_gwh


def _add_storage(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """s, in GWh. With no band it is s̄ itself, and then nothing ties a year's seasons together."""
    band = data.settings.storage_band_gwh
    events = [list(data.events)] if data.settings.storage_foresight == "scenario" else []
    year.water = pyo.Var(*events, data.reservoirs if band else [], data.seasons, bounds=_reservoir_bounds(data))

    @year.Constraint(list(year.water))
    def within_band(_: Any, *index: str) -> Any:
        return -band, year.water[index] - plan.set_point[index[-3:]], band

    @year.Expression(list(data.events), data.reservoirs, data.seasons)
    def storage(_: Any, e: str, k: str, i: str, t: str) -> Any:
        return year.water[(e, k, i, t) if events else (k, i, t)] if band else plan.set_point[k, i, t]
