"""The objective, in dollars a year."""

from __future__ import annotations

from typing import Any

from benders_nz.kinds.study.model.annual import expectation
from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.kinds.study.model.limits import counted_capacity, expected_total
from benders_nz.problem.pyomo_start import pyo


def add_plan_costs(plan: pyo.Block, data: Data) -> None:
    plants = data.plants

    @plan.Expression(list(plants))
    def investment(_: Any, k: str, i: str) -> Any:
        cost = data.study.capital_cost(plants[k, i]) * plan.new_capacity[k, i]
        if (k, i) in plan.goes_ahead:
            cost += plants[k, i].fixed_cost * plan.goes_ahead[k, i]
        if (k, i) in plan.pump_capacity:
            cost += plants[k, i].pump_cost * plan.pump_capacity[k, i]
        return cost

    @plan.Expression(list(plants))
    def maintenance(_: Any, k: str, i: str) -> Any:
        return plants[k, i].maintenance_cost * plan.kept_capacity[k, i]

    @plan.Expression(data.growing_lines)
    def line_investment(_: Any, n: int) -> Any:
        return data.study.capital_cost(data.system.lines[n]) * plan.new_line[n]

    plan.tax = pyo.Expression(expr=data.settings.tax.capacity * counted_capacity(plan, data))
    parts = [*plan.investment.values(), *plan.line_investment.values(), *plan.maintenance.values(), plan.tax]
    plan.cost = pyo.Expression(expr=pyo.quicksum(parts))


def expected_energy(year: pyo.Block, data: Data, key: PlantKey) -> Any:
    """A plant's output in a year, in MWh, as an expectation over the events."""
    return expectation(data, lambda e, t: year.energy[e, *key, t])


def running_cost(year: pyo.Block, data: Data, key: PlantKey) -> Any:
    """A plant's running cost in a year, as an expectation over the events."""
    return expectation(data, lambda e, t: data.this_year(data.variable_cost(key, t)) * year.energy[e, *key, t])


def add_year_costs(year: pyo.Block, data: Data) -> None:
    """Add the costs of running a year. Each is an expectation over that year's events."""
    settings = data.settings
    year.running_cost = pyo.Expression(expr=pyo.quicksum(running_cost(year, data, key) for key in data.plants))
    year.lost_load_cost = pyo.Expression(
        expr=pyo.quicksum(
            data.chance(e, t) * data.hours[t][b] * settings.voll * lost for (e, _, t, b), lost in year.lost_load.items()
        )
    )
    year.tax = pyo.Expression(
        expr=settings.tax.co2 * expected_total(year, data, "co2")
        + settings.tax.energy * expected_total(year, data, "energy")
    )
    year.cost = pyo.Expression(expr=year.running_cost + year.lost_load_cost + year.tax)


def add_risk(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Weigh the years' costs as (1 − λ)·E + λ·CVaR, where CVaR is the least of η + E[(cost − η)⁺] / α."""
    risk = data.settings.risk
    if risk is None or risk.weight == 0:
        year.risk_weighted_cost = pyo.Expression(expr=year.cost)
        return
    may_earn = any(min(plant.variable_cost, plant.co2_t_per_mwh) < 0 for plant in data.plants.values())
    plan.value_at_risk = pyo.Var(within=pyo.Reals if may_earn else pyo.NonNegativeReals)
    year.excess = pyo.Var(within=pyo.NonNegativeReals)
    year.in_the_tail = pyo.Constraint(expr=year.excess >= year.cost - plan.value_at_risk)
    tail_cost = plan.value_at_risk + year.excess / risk.tail
    year.risk_weighted_cost = pyo.Expression(expr=(1 - risk.weight) * year.cost + risk.weight * tail_cost)
