"""A network's result: any problem's, with the solved networks and their totals by carrier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from benders_nz.kinds.network.built_network import Outline, SolvedNetwork
from benders_nz.kinds.network.carriers import COSTS, expected
from benders_nz.kinds.network.outcomes import MEASURES
from benders_nz.kinds.network.reading.scenario_subsets import joined
from benders_nz.kinds.network.solved_networks import NetworkResult, SolvedNetworks
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite

_PRICE_DECIMALS = 9
"""An interior point leaves a trace of a price on a limit that does not bind."""


def network_result(
    plain: Result, outlines: Sequence[Outline], solved: Sequence[SolvedNetwork], capital: float
) -> Result:
    """Add the networks to the `plain` result of their problem. A solve that found no plan has no solved networks.

    `capital` is the first stage's part of the objective, without any value at risk.
    """
    tables = {name: table for name, table in plain.tables.items() if name != "scenario_objectives"}
    summary = plain.summary | {"network": plain.summary["problem"]}
    summary |= dict.fromkeys((*COSTS, "system_cost", "lost_load_mwh", "objective_constant", "risk"))
    if not solved:
        return NetworkResult(summary, tables, networks=SolvedNetworks())

    carriers = pd.concat([part.carriers for part in solved], ignore_index=True)
    outcomes = pd.concat([part.outcomes for part in solved])
    chances, networks = outcomes.probability, {part.name: part.network for part in solved}
    first = solved[0].network
    if len(solved) > len(networks):
        networks = {solved[0].name: joined([part.network for part in solved], chances.to_dict())}
    # The objective's own terms include a hook's costs. Under a risk preference they are not the scenarios' costs.
    running = carriers.groupby("scenario").operating_cost.sum()
    if not (first.risk_preference or summary["sample"]):
        running = plain.scenario_objectives.set_index("scenario").second_stage_objective
    outcomes.insert(1, "cost", capital + running)
    tables |= {
        "carriers": expected(carriers),
        "scenario_carriers": carriers,
        "scenario_outcomes": outcomes.reset_index(),
    }
    summary |= {cost: float(carriers.probability @ carriers[cost]) for cost in COSTS}
    summary["system_cost"] = sum(summary[cost] for cost in COSTS)
    summary |= {measure: finite(float(chances @ outcomes[measure])) for measure in MEASURES}
    constants = (n.objective_constant * (len(networks) == 1 or chances[name]) for name, n in networks.items())
    summary |= {"objective_constant": float(sum(constants)), "risk": first.risk_preference}
    summary["shadow_prices"] = _shadow_prices(networks, chances)
    for part in outlines:
        if part.name in networks:
            weight = float(chances[part.name]) if summary["sample"] and len(networks) > 1 else part.provenance.weight
            replace(part.provenance, weight=weight).write(networks[part.name], summary)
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
    return {name: finite(round(price, _PRICE_DECIMALS) + 0.0) for name, price in totals.items()}
