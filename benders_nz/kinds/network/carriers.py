"""Capacity, cost and energy by carrier. They are PyPSA's own statistics, so a user's tables agree with the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from benders_nz.kinds.network.network_assets import SIZES, unit_of
from benders_nz.kinds.network.reading.library import calling_pypsa

KEYS = ["component", "carrier"]
_STATISTICS = {
    "existing": "installed_capacity",
    "optimal": "optimal_capacity",
    "capital_cost": "capex",
    "supply_mwh": "supply",
}
COSTS = ["capital_cost", "operating_cost"]
_COLUMNS = ["existing", "optimal", *COSTS, "supply_mwh"]
_RUNNING_COSTS = (
    "marginal_cost",
    "marginal_cost_storage",
    "spill_cost",
    "start_up_cost",
    "shut_down_cost",
    "stand_by_cost",
)


def by_scenario(network: Any, probabilities: Mapping[str, float]) -> pd.DataFrame:
    """Make a table with a row for each scenario, investment period (if any), component and carrier.

    The capital cost includes fixed O&M, as the objective does. A period's costs are multiplied by its weighting.
    """
    assets = [name for name in SIZES if len(network.components[name].static)]
    options = {"components": assets, "groupby": "carrier", "nice_names": False, "drop_zero": False, "round": 12}
    with calling_pypsa(f"PyPSA cannot give the statistics of {network.name}"):
        found = {column: getattr(network.statistics, name)(**options) for column, name in _STATISTICS.items()}
        # PyPSA makes a pass over a component's series for each kind of cost, so leave out those that are all 0.
        costs = {name: kinds for name in assets if (kinds := _running_costs(network.components[name]))}
        if costs:
            wanted = {"components": list(costs), "cost_types": set().union(*costs.values())}
            found["operating_cost"] = network.statistics.opex(**options | wanted)
        if any(network.components[name].static.fom_cost.any() for name in assets):
            upkeep = network.statistics.capex(cost_attribute="fom_cost", **options)
            found["capital_cost"] = found["capital_cost"].add(upkeep, fill_value=0)
    by_period = {column: table.stack() for column, table in found.items() if isinstance(table, pd.DataFrame)}
    table = pd.concat(by_period or found, axis=1).reindex(columns=_COLUMNS).astype(float).fillna(0.0).reset_index()
    if "scenario" not in table:
        table["scenario"] = next(iter(probabilities))
    table["probability"] = table.scenario.map(probabilities).astype(float)
    table["unit"] = table.component.map(unit_of)
    period = ["period"] if by_period else []
    return table[["scenario", "probability", *period, *KEYS, "unit", *_COLUMNS]]


def _running_costs(component: Any) -> set[str]:
    """The kinds of running cost that any of the component's assets has, as a number, a series or a piecewise curve."""
    series = {key.removesuffix("_piecewise_opt") for key, table in component.dynamic.items() if not table.empty}
    return {key for key in _RUNNING_COSTS if key in series or (key in component.static and component.static[key].any())}


def expected(scenarios: pd.DataFrame) -> pd.DataFrame:
    keys = [*(["period"] if "period" in scenarios else []), *KEYS, "unit"]
    weight = scenarios.probability / scenarios.drop_duplicates("scenario").probability.sum()
    weighted = scenarios[_COLUMNS].mul(weight, axis=0)
    return weighted.groupby([scenarios[key] for key in keys], sort=False).sum().reset_index()
