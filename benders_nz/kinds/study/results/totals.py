"""Annual totals: cost by part, emissions by technology, and how each year turns out."""

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.model.limits import expected_total
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, clean_money, labels
from benders_nz.problem.pyomo_start import pyo

SYSTEM_COSTS = ("investment", "maintenance", "operation", "lost_load")
"""The parts of the objective that someone bears. A tax is a transfer, and a risk premium is never paid."""
MEASURES = {"cost": "total_cost_dollars", "co2": "co2_t", "lost_load": "lost_load_mwh"}
"""The measures by which a year is judged, each with its column in the table of years."""


def costs_table(solved: SolvedModel, objective: float) -> pd.DataFrame:
    """The parts add up to the objective. `other` is whatever an extension of the model put there."""
    plan, year = solved.plan, solved.year
    parts = {
        "investment": pyo.quicksum([*plan.investment.values(), *plan.line_investment.values()]),
        "maintenance": pyo.quicksum(plan.maintenance.values()),
        "operation": year.running_cost,
        "lost_load": year.lost_load_cost,
        "risk_premium": year.risk_weighted_cost - year.cost,
        "taxes": plan.tax + year.tax,
    }
    costs = dict(zip(parts, solved.mean(parts.values()), strict=True))
    other = objective - sum(costs.values())
    if abs(other) > tolerances.COST_PARTS * sum(map(abs, costs.values())):
        costs["other"] = other
    return labels(zip(costs), "part").assign(cost_dollars=clean_money(list(costs.values()), solved.data.settings))


def emissions_table(solved: SolvedModel) -> pd.DataFrame:
    keys = [key for key, plant in solved.data.plants.items() if plant.kind != "battery" or plant.co2_t_per_mwh]
    energy = np.array([solved.energy[key] for key in keys])
    rates = np.array([solved.data.plants[key].co2_t_per_mwh for key in keys])
    by_plant = labels(keys, "technology", "region").assign(energy_mwh=energy, co2_t=rates * energy)
    table = by_plant.groupby("technology", sort=False, as_index=False)[["energy_mwh", "co2_t"]].sum()
    return table.assign(energy_mwh=clean(table.energy_mwh), co2_t=clean(table.co2_t))


def years_table(solved: SolvedModel) -> pd.DataFrame:
    """Each figure is the year's expectation over its events."""
    year, data = solved.year, solved.data
    operating, co2, lost_load_cost = solved.by_year(
        [year.cost, expected_total(year, data, "co2"), year.lost_load_cost]
    ).T
    table = labels(zip(solved.years), "year").assign(
        probability=solved.probability,
        operating_cost_dollars=clean_money(operating, data.settings),
        total_cost_dollars=clean_money(operating + solved.mean([solved.plan.cost]), data.settings),
        co2_t=clean(co2),
        lost_load_mwh=clean(lost_load_cost / data.settings.voll),
    )
    if solved.has_prices and solved.risk_weight:
        table["risk_weight"] = clean(1 - solved.risk_weight - solved.duals([year.in_the_tail])[:, 0])
    return table
