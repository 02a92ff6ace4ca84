"""Pumped storage. Without a `storage_gwh`, its lake is taken to be so large that it need balance only on average."""

from __future__ import annotations

from typing import Any

from benders_nz.kinds.study.model.annual import add_annual_totals, whole_years
from benders_nz.kinds.study.model.capacity import pump_size
from benders_nz.kinds.study.model.data import MWH_PER_GWH, Data
from benders_nz.problem.pyomo_start import pyo


def add_pumping(year: pyo.Block, data: Data) -> None:
    """Add the power u that the pumps draw, in MW."""
    year.pumping = pyo.Var(list(data.events), data.of_kind("pumped"), data.periods, within=pyo.NonNegativeReals)


def add_pumps(plan: pyo.Block, year: pyo.Block, on_average: pyo.Block, data: Data) -> None:
    events, schemes = list(data.events), data.of_kind("pumped")

    @year.Constraint(events, schemes, data.periods)
    def pump_limit(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        return year.pumping[e, k, i, t, b] <= pump_size(plan, (k, i))

    releases = {key: gwh for key in schemes if (gwh := data.plants[key].release_gwh) is not None}
    amounts = {key: lambda e, t, key=key: year.energy[e, *key, t] for key in releases}
    released = add_annual_totals(year, data, "released", amounts)

    @year.Constraint(whole_years(data), list(releases))
    def release_limit(_: Any, e: str, k: str, i: str) -> Any:
        return released(e, k, i) <= MWH_PER_GWH * releases[k, i]

    @on_average.Constraint([key for key in schemes if key not in data.stores])
    def pumped_balance(_: Any, k: str, i: str) -> Any:
        efficiency = data.plants[k, i].efficiency
        stored = pyo.quicksum(
            data.chance(e, t)
            * data.hours[t][b]
            * (efficiency * year.pumping[e, k, i, t, b] - year.output[e, k, i, t, b])
            for e in events
            for t, b in data.periods
        )
        return stored == 0
