"""A network's result: any problem's, with the solved networks and their totals by carrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from benders_nz.kinds.network.carriers import expected
from benders_nz.kinds.network.solved_networks import NetworkResult, SolvedNetworks
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite


def network_result(plain: Result, networks: Mapping[str, Any], carriers: Sequence[pd.DataFrame]) -> Result:
    """From the result of its problem. A solve that found no plan has no `networks`."""
    # Under a risk preference, a scenario's term in the objective is not its cost.
    tables = {name: table for name, table in plain.tables.items() if name != "scenario_objectives"}
    summary = plain.summary | {"network": plain.summary["problem"]}
    summary |= dict.fromkeys(("capital_cost", "operating_cost", "objective_constant", "risk"))
    if networks:
        first, scenarios = next(iter(networks.values())), pd.concat(carriers, ignore_index=True)
        tables |= {"carriers": expected(scenarios), "scenario_carriers": scenarios}
        summary |= {cost: float(scenarios.probability @ scenarios[cost]) for cost in ("capital_cost", "operating_cost")}
        chances = scenarios.groupby("scenario").probability.first()
        constants = (n.objective_constant * (len(networks) == 1 or chances[name]) for name, n in networks.items())
        summary |= {"objective_constant": float(sum(constants)), "risk": first.risk_preference}
        summary["shadow_prices"] = _shadow_prices(networks, chances)
    return NetworkResult(summary, tables, networks=SolvedNetworks(networks))


def _shadow_prices(networks: Mapping[str, Any], chances: pd.Series) -> dict[str, float | None]:
    """For each global constraint, how far the objective falls if it is loosened by one unit in every scenario."""
    prices = []
    for name, network in networks.items():
        limits = network.c.global_constraints.static
        # The prices of a stochastic network are already times their scenario's weight.
        weight = 1.0 if len(networks) == 1 else chances[name]
        prices.append(weight * limits.mu.where(limits.sense == ">=", -limits.mu))
    totals = pd.concat(prices).groupby(level=-1, sort=False).sum(min_count=1)
    return {name: finite(price + 0.0) for name, price in totals.items()}
