"""What each plant would earn in a market with the solution's prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.settings import Quantity
from benders_nz.kinds.study.model.costs import running_cost
from benders_nz.kinds.study.model.output import available_mw
from benders_nz.kinds.study.results.dispatch import SUPPLY_SIGN, plant_activities, power
from benders_nz.kinds.study.results.shadow_prices import scenario_rows, single_price
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean_money, labels
from benders_nz.kinds.study.results.totals import expected_energy, risk_weight
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats
from benders_nz.problem.pyomo_start import pyo
from benders_nz.tolerances import NEAR_ZERO


def profits_table(solved: SolvedModel, solution: Solution) -> pd.DataFrame:
    """Each figure is in expected dollars a year. Revenue is net of the power that a battery or a pump buys."""
    data, plan, tax = solved.data, solved.plan, solved.data.settings.tax
    keys = list(data.plants)
    energies = [expected_energy(solved, key) for key in keys]
    energy = solved.mean(energies)
    new, kept, investment, maintenance = (
        solved.mean(component[key] for key in keys)
        for component in (plan.new_capacity, plan.kept_capacity, plan.investment, plan.maintenance)
    )
    bills = [running_cost(solved.year, data, key) for key in keys]
    running = solved.mean(bills)
    tax_rate = np.array([data.tax_rate(key) for key in keys])
    carbon, other_limits = _limit_costs(solved, solution, energy, kept)

    revenue = _revenue(solved) + _worth_of_spilling(solved)
    costs = {
        "running_cost": running,
        "tax": tax_rate * energy + tax.capacity * _weights(solved, "capacity") * kept,
        "carbon_cost": carbon,
        "other_limits_cost": other_limits,
        "risk_premium": _extra_weight_of_the_tail(solved, bills, running)
        + tax_rate * _extra_weight_of_the_tail(solved, energies, energy),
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


def _revenue(solved: SolvedModel) -> Floats:
    rows = plant_activities(solved)
    earned = solved.mean_at_duals(
        solved.in_each_event(lambda *index: power(solved, *index), rows),
        solved.in_each_event(lambda event, _, __, *place: solved.year.balance[event, *place], rows),
    )
    # Closed industry takes the place of demand, so it is paid both parts of the price.
    closing = [place for place, row in enumerate(rows) if solved.data.plants[row[1], row[2]].kind == "demand_response"]
    earned.reshape(len(solved.events), len(rows))[:, closing] += solved.mean_at_duals(
        solved.in_each_event(lambda *index: power(solved, *index), [rows[place] for place in closing]),
        [solved.year.within_demand[event, *rows[place][2:]] for event in solved.events for place in closing],
    ).reshape(len(solved.events), len(closing))
    signed = earned.reshape(len(solved.events), len(rows)).sum(axis=0) * [SUPPLY_SIGN[row[0]] for row in rows]
    number = {key: n for n, key in enumerate(solved.data.plants)}
    return np.bincount([number[row[1], row[2]] for row in rows], signed, len(number)).astype(float)


def _worth_of_spilling(solved: SolvedModel) -> Floats:
    """A plant that must run may spill that much, so it does not pay a negative price on it."""
    data, worth = solved.data, dict.fromkeys(solved.data.plants, 0.0)
    for key in data.must_run:
        places = [(e, *period) for e in solved.events for period in data.periods]
        available = [available_mw(solved.plan, data, e, *key, t, b) for e, t, b in places]
        rows = [solved.year.spill_limit[e, key[1], t, b] for e, t, b in places]
        worth[key] = -data.plants[key].min_output * solved.mean_at_duals(available, rows).sum()
    return np.array(list(worth.values()))


def _limit_costs(solved: SolvedModel, solution: Solution, energy: Floats, kept: Floats) -> Floats:
    """What each plant would pay at the shadow prices: for the limits on CO2, and for the others."""
    data = solved.data
    paid = np.zeros((2, len(data.plants)))
    for number, limit in enumerate(data.settings.limit):
        cost = single_price(solved, solution, number) * (kept if limit.quantity == "capacity" else energy)
        if parts := _priced_parts(solved, number):
            amounts = [_energy(solved, event, key, seasons) for _, event, seasons in parts for key in data.plants]
            priced = solved.mean_at_duals(amounts, [row for row, _, _ in parts for _ in data.plants])
            cost = -priced.reshape(len(parts), -1).sum(axis=0)
        weights = limit.sign * _weights(solved, limit.quantity, limit.technologies, limit.regions)
        paid[int(limit.quantity != "co2")] += weights * cost
    return paid


def _priced_parts(solved: SolvedModel, number: int) -> list[tuple[Any, str, Sequence[str]]]:
    """List the rows that price output under a limit on each scenario, each with its event and seasons."""
    rows = scenario_rows(solved, number)
    if rows and solved.data.study.has_seasonal_events:
        return [(row, e, [t]) for (e, n, t), row in solved.year.most_limited_covers.items() if n == number]
    return [(row, row.index()[1], solved.data.seasons) for row in rows]


def _energy(solved: SolvedModel, event: str, key: tuple[str, str], seasons: Sequence[str]) -> Any:
    return pyo.quicksum(solved.year.energy[event, *key, t] for t in seasons)


def _extra_weight_of_the_tail(solved: SolvedModel, amounts: list[Any], expected: Floats) -> Floats:
    """Each plant's amount with the years weighted as the risk-averse planner weighs them, less its expectation."""
    weight = risk_weight(solved)
    if not weight:
        return np.zeros(len(expected))
    return -solved.mean_at_duals(amounts, [solved.year.in_the_tail] * len(amounts)) - weight * expected
