"""A network's plan in its own terms: the capacities of its assets, and their totals by carrier."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.source import NamedPlan, Total

SIZES = {
    **dict.fromkeys(("Generator", "StorageUnit"), "p_nom"),
    "Store": "e_nom",
    **dict.fromkeys(("Link", "Process"), "p_nom"),
    **dict.fromkeys(("Line", "Transformer"), "s_nom"),
}
"""The components that have a capacity, and its attribute."""


def unit_of(component: str) -> str:
    return "MWh" if component == "Store" else "MW"


def assets_of(network: Any, probability: float = 1.0) -> pd.DataFrame:
    """A row for each active asset in each scenario, with the name of its capacity's `variable`.

    `existing` and its `capital_cost` are times the scenario's probability, so their sums are expected values.
    """
    network.calculate_dependent_values()  # It gives a carrier to the branches and stores that have none.
    return pd.concat(_assets(network, probability), ignore_index=True)


def _assets(network: Any, probability: float) -> Iterator[pd.DataFrame]:
    weightings = dict(network.investment_period_weightings.objective) if network.has_periods else {None: 1.0}
    for kind, size in SIZES.items():
        if (static := (component := network.c[kind]).static).empty:
            continue
        names, weights = static.index.get_level_values(-1), network.scenario_weightings.weight
        chance = weights[static.index.get_level_values(0)].to_numpy() if network.has_scenarios else probability
        active = pd.concat({period: component.get_active_assets(period) for period in weightings}, axis=1)
        cost = (component.capital_cost + static.fom_cost) * (active * list(weightings.values())).sum(axis=1)
        columns = {
            "component": kind,
            "name": names,
            "variable": list(FamilyNames.listed([Family(f"{kind}-{size}", (name,)) for name in names])),
            "carrier": static.get("carrier", ""),
            "extendable": static[f"{size}_extendable"],
            "in_service": active.any(axis=1),
            "optimal": static[f"{size}_opt"],
            "existing": static[size] * chance,
            "capital_cost": (cost * static[size] * chance).where(cost != 0, 0.0),
        }
        yield pd.DataFrame(columns)[static.active]


def by_carrier(problem: Problem, assets: pd.DataFrame) -> NamedPlan:
    """Each carrier that can grow has a total of all its assets, fixed or not, that are in service in any period."""
    columns, assets = {name: number for number, name in enumerate(problem.plan.names)}, assets[assets.in_service]
    chosen = assets[assets.extendable & assets.variable.isin(columns)].drop_duplicates("variable")
    chosen, fixed = chosen.assign(column=chosen.variable.map(columns)), assets[~assets.extendable]
    standing = fixed[fixed.existing < np.inf].groupby(["component", "carrier"]).existing.sum()
    kinds, totals = chosen.groupby("carrier").component.nunique(), []
    for (component, carrier), own in chosen.groupby(["component", "carrier"], sort=False):
        name = component if not carrier else carrier if kinds[carrier] == 1 else f"{component}.{carrier}"
        weights = csr_array((np.ones(len(own)), own.column.to_numpy(), [0, len(own)]), shape=(1, len(columns)))
        totals.append(Total(name, unit_of(component), weights, float(standing.get((component, carrier), 0.0))))

    def tables(plan: Floats) -> dict[str, pd.DataFrame]:
        named = chosen[["component", "name", "carrier"]].assign(unit=chosen.component.map(unit_of))
        return {"plans": named.assign(capacity=plan[chosen.column])}

    # The objective's constant takes away what the extendable assets already have.
    return NamedPlan(problem, "carrier", totals, tables, fixed_cost=float(fixed.capital_cost.sum()) - problem.constant)
