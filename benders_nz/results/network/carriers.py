"""Capacity, cost and energy by carrier. They are PyPSA's own statistics, so a user's tables agree with the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from benders_nz.readers.networks.library import calling_pypsa

KEYS = ["component", "carrier"]
_STATISTICS = {
    "existing": "installed_capacity",
    "optimal": "optimal_capacity",
    "capital_cost": "capex",
    "operating_cost": "opex",
    "supply_mwh": "supply",
}
_ASSETS = ("Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer")


def by_scenario(network: Any, probabilities: Mapping[str, float]) -> pd.DataFrame:
    """A row for each scenario, any investment period, and each component's carrier.

    The capital cost has any fixed O&M, as in the objective. A period's costs are times its weighting.
    """
    assets = [name for name in _ASSETS if len(network.components[name].static)]
    options = {"components": assets, "groupby": "carrier", "nice_names": False, "drop_zero": False, "round": 12}
    with calling_pypsa(f"PyPSA cannot give the statistics of {network.name}"):
        found = {column: getattr(network.statistics, name)(**options) for column, name in _STATISTICS.items()}
        if any(network.components[name].static.fom_cost.any() for name in assets):
            upkeep = network.statistics.capex(cost_attribute="fom_cost", **options)
            found["capital_cost"] = found["capital_cost"].add(upkeep, fill_value=0)
    by_period = {column: table.stack() for column, table in found.items() if isinstance(table, pd.DataFrame)}
    table = pd.concat(by_period or found, axis=1).astype(float).fillna(0.0).reset_index()
    if "scenario" not in table:
        table["scenario"] = next(iter(probabilities))
    table["probability"] = table.scenario.map(probabilities).astype(float)
    table["unit"] = table.component.map(lambda component: "MWh" if component == "Store" else "MW")
    period = ["period"] if by_period else []
    return table[["scenario", "probability", *period, *KEYS, "unit", *_STATISTICS]]


def expected(scenarios: pd.DataFrame) -> pd.DataFrame:
    keys = [*(["period"] if "period" in scenarios else []), *KEYS, "unit"]
    weight = scenarios.probability / scenarios.drop_duplicates("scenario").probability.sum()
    weighted = scenarios[list(_STATISTICS)].mul(weight, axis=0)
    return weighted.groupby([scenarios[key] for key in keys], sort=False).sum().reset_index()
