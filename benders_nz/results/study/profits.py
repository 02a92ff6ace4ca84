"""What each plant would earn in a market with the solution's prices."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from benders_nz.inputs.settings import Quantity
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats
from benders_nz.results.study.dispatch import SUPPLY_SIGN, plant_activities, power
from benders_nz.results.study.shadow_prices import scenario_rows, single_price
from benders_nz.results.study.solved_model import DUST, Reading, clean, labels
from benders_nz.results.study.totals import expected_energy, risk_weight


def profits_table(reading: Reading, solution: Solution) -> pd.DataFrame:
    """Expected dollars a year. Revenue is net of the power that a battery or a pump buys."""
    data, plan, tax = reading.data, reading.plan, reading.data.settings.tax
    keys = list(data.plants)
    energies = [expected_energy(reading, key) if key in data.producers else 0.0 for key in keys]
    energy = reading.mean(energies)
    new, kept, investment, maintenance = (
        reading.mean(component[key] for key in keys)
        for component in (plan.new_capacity, plan.kept_capacity, plan.investment, plan.maintenance)
    )
    running_rate = np.array([data.plants[key].variable_cost for key in keys])
    tax_rate = tax.co2 * _weights(reading, "co2") + tax.energy * _weights(reading, "energy")
    carbon, other_limits = _limit_costs(reading, solution, energy, kept)

    revenue = _revenue(reading)
    costs = {
        "running_cost": running_rate * energy,
        "tax": tax_rate * energy + tax.capacity * _weights(reading, "capacity") * kept,
        "carbon_cost": carbon,
        "other_limits_cost": other_limits,
        "risk_premium": (running_rate + tax_rate) * _extra_weight_of_the_tail(reading, energies, energy),
        "maintenance": maintenance,
        "investment": investment,
    }
    profit = revenue - sum(costs.values())
    # A plant's new and old capacity earn alike, but only the new has its capital to pay for.
    share_of_new = np.where(new > DUST, new / np.maximum(kept, new.clip(min=DUST)), np.nan)
    money = {"revenue": revenue, **costs, "profit": profit}
    money["profit_on_new"] = share_of_new * (profit + investment) - investment
    return labels(keys, "technology", "region").assign(
        **{f"{name}_dollars": clean(dollars.round(2)) for name, dollars in money.items()}
    )


def _weights(reading: Reading, quantity: Quantity, technologies: tuple[str, ...] | None = None) -> Floats:
    """How much each plant counts towards a limit or a tax."""
    counted = {plant.key: weight for plant, weight in reading.data.counted(quantity, technologies)}
    return np.array([counted.get(key, 0.0) for key in reading.data.plants])


def _revenue(reading: Reading) -> Floats:
    rows = plant_activities(reading)
    earned = reading.mean_at_duals(
        reading.in_each_event(lambda *index: power(reading, *index), rows),
        reading.in_each_event(lambda event, _, __, *place: reading.year.balance[event, *place], rows),
    )
    signed = earned.reshape(len(reading.events), len(rows)).sum(axis=0) * [SUPPLY_SIGN[row[0]] for row in rows]
    number = {key: n for n, key in enumerate(reading.data.plants)}
    return np.bincount([number[row[1], row[2]] for row in rows], signed, len(number)).astype(float)


def _limit_costs(reading: Reading, solution: Solution, energy: Floats, kept: Floats) -> Floats:
    """What each plant would pay at the shadow prices: for the limits on CO2, and for the others."""
    data = reading.data
    paid = np.zeros((2, len(data.plants)))
    for number, limit in enumerate(data.settings.limit):
        cost = single_price(reading, solution, number) * (kept if limit.quantity == "capacity" else energy)
        if rows := scenario_rows(reading, number):
            annual = [_annual_energy(reading, row.index()[1], key) for row in rows for key in data.plants]
            priced = reading.mean_at_duals(annual, [row for row in rows for _ in data.plants])
            cost = -priced.reshape(len(rows), -1).sum(axis=0)
        paid[int(limit.quantity != "co2")] += _weights(reading, limit.quantity, limit.technologies) * cost
    return paid


def _annual_energy(reading: Reading, event: str, key: tuple[str, str]) -> Any:
    seasons = reading.data.seasons if key in reading.data.producers else ()
    return pyo.quicksum(reading.year.energy[event, *key, season] for season in seasons)


def _extra_weight_of_the_tail(reading: Reading, energies: list[Any], expected: Floats) -> Floats:
    """Each plant's energy with the years weighted as the risk-averse planner weighs them, less its expectation."""
    weight = risk_weight(reading)
    if not weight:
        return np.zeros(len(expected))
    return -reading.mean_at_duals(energies, [reading.year.in_the_tail] * len(energies)) - weight * expected
