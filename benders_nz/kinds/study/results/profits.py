"""What each plant would earn in a market with the solution's prices."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.settings import Quantity
from benders_nz.kinds.study.model.costs import expected_energy, running_cost
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.network import net_supply
from benders_nz.kinds.study.model.output import available_mw
from benders_nz.kinds.study.results.shadow_prices import scenario_rows, single_price
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean_money, labels
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats
from benders_nz.problem.pyomo_start import pyo
from benders_nz.tolerances import NEAR_ZERO


def profits_table(solved: SolvedModel, solution: Solution) -> pd.DataFrame:
    """Each figure is in expected dollars a year. Revenue is net of the power that a battery or a pump buys."""
    data, plan, tax = solved.data, solved.plan, solved.data.settings.tax
    keys = list(data.plants)
    energy, kept = np.array(list(solved.energy.values())), np.array(list(solved.kept.values()))
    new, investment, maintenance = (
        solved.mean(part[key] for key in keys) for part in (plan.new_capacity, plan.investment, plan.maintenance)
    )
    carbon, other_limits = _limit_costs(solved, solution, energy, kept)

    revenue = solved.valued_by_plant(_earnings(solved))
    costs = {
        "running_cost": solved.mean(running_cost(solved.year, data, key) for key in keys),
        "tax": energy * list(map(data.tax_rate, keys)) + tax.capacity * _weights(solved, "capacity") * kept,
        "carbon_cost": carbon,
        "other_limits_cost": other_limits,
        "risk_premium": _risk_premium(solved),
        "maintenance": maintenance,
        "investment": investment,
    }
    profit = revenue - sum(costs.values())
    # A plant's new and old capacity earn alike, but only the new has its capital to pay for.
    share_of_new = np.where(new > NEAR_ZERO, new / np.maximum(kept, new.clip(min=NEAR_ZERO)), np.nan)
    money = {"revenue": revenue, **costs, "profit": profit}
    money["profit_on_new"] = share_of_new * (profit + investment) - investment
    return labels(keys, "technology", "region").assign(
        **{f"{name}_dollars": clean_money(dollars, data.settings, 2) for name, dollars in money.items()}
    )


def _weights(solved: SolvedModel, quantity: Quantity, *scope: tuple[str, ...] | None) -> Floats:
    """How much each plant counts towards a limit or a tax."""
    counted = {plant.key: weight for plant, weight in solved.data.study.counted(quantity, *scope)}
    return np.array([counted.get(key, 0.0) for key in solved.data.plants])


def _earnings(solved: SolvedModel) -> Iterator[tuple[PlantKey, Any, Any]]:
    """Yield each plant's MW in each block, with each row whose dual pays for them."""
    data, year = solved.data, solved.year
    for (key, plant), e, (t, b) in product(data.plants.items(), solved.events, data.periods):
        index, place = (e, *key, t, b), (e, plant.region, t, b)
        supply = net_supply(year, data, *index)
        yield key, supply, year.balance[place]
        if plant.kind == "demand_response":  # It takes the place of demand, so it is paid both parts of the price.
            yield key, supply, year.within_demand[place]
        if key in data.must_run:  # It may spill that much, so it does not pay a negative price on it.
            yield key, -plant.min_output * available_mw(solved.plan, data, *index), year.spill_limit[place]


def _limit_costs(solved: SolvedModel, solution: Solution, energy: Floats, kept: Floats) -> Floats:
    """What each plant would pay at the shadow prices: for the limits on CO2, and for the others."""
    data = solved.data
    paid = np.zeros((2, len(data.plants)))
    for number, limit in enumerate(data.settings.limit):
        cost = single_price(solved, solution, number) * (kept if limit.quantity == "capacity" else energy)
        if parts := _priced_parts(solved, number):
            cost = -solved.valued_by_plant(
                (key, pyo.quicksum(solved.year.energy[e, *key, t] for t in seasons), row)
                for (row, e, seasons), key in product(parts, data.plants)
            )
        weights = limit.sign * _weights(solved, limit.quantity, limit.technologies, limit.regions)
        paid[int(limit.quantity != "co2")] += weights * cost
    return paid


def _priced_parts(solved: SolvedModel, number: int) -> list[tuple[Any, str, Sequence[str]]]:
    """List the rows that price output under a limit on each scenario, each with its event and seasons."""
    rows = scenario_rows(solved, number)
    if rows and solved.data.study.has_seasonal_events:
        return [(row, e, [t]) for (e, n, t), row in solved.year.most_limited_covers.items() if n == number]
    return [(row, row.index()[1], solved.data.seasons) for row in rows]


def _risk_premium(solved: SolvedModel) -> Floats:
    """Each plant's bill with the years weighted as the risk-averse planner weighs them, less its expectation."""
    data, year = solved.data, solved.year
    if not solved.risk_weight:
        return np.zeros(len(data.plants))
    bills = {x: running_cost(year, data, x) + data.tax_rate(x) * expected_energy(year, data, x) for x in data.plants}
    in_the_tail = -solved.valued_by_plant((key, bill, year.in_the_tail) for key, bill in bills.items())
    return in_the_tail - solved.risk_weight * solved.mean(bills.values())
