"""Limits on capacity, energy, CO2 and lost load. Each constraint is indexed by its limit's place in the study, from 0.

A floor is written as a cap on the negative, so that every row here reads total ≤ level.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.settings import Limit, Quantity
from benders_nz.kinds.study.model.annual import Amount, add_annual_totals, expectation, whole_years
from benders_nz.kinds.study.model.data import Data
from benders_nz.problem.pyomo_start import pyo

Chosen = tuple[str, ...] | None


def counted_capacity(plan: pyo.Block, data: Data, technologies: Chosen = None, regions: Chosen = None) -> Any:
    plants = data.study.counted("capacity", technologies, regions)
    return pyo.quicksum(mw * plan.kept_capacity[plant.key] for plant, mw in plants)


def amount_of(
    year: pyo.Block, data: Data, quantity: Quantity, technologies: Chosen = None, regions: Chosen = None
) -> Amount:
    """A limit's quantity for an event and a season, in MWh or tonnes."""
    if quantity == "lost_load":
        places = regions or data.system.regions
        return lambda e, t: pyo.quicksum(
            hours * year.lost_load[e, i, t, b] for i in places for b, hours in data.hours[t].items()
        )
    plants = data.study.counted(quantity, technologies, regions)
    return lambda e, t: pyo.quicksum(weight * year.energy[e, *plant.key, t] for plant, weight in plants)


def expected_total(
    year: pyo.Block, data: Data, quantity: Quantity, technologies: Chosen = None, regions: Chosen = None
) -> Any:
    """A quantity's total in a year, as an expectation over the events."""
    return expectation(data, amount_of(year, data, quantity, technologies, regions))


def limited_total(plan: pyo.Block, year: pyo.Block, data: Data, limit: Limit) -> Any:
    """What a limit counts: the capacity that is kept, or a year's expected total."""
    if limit.quantity == "capacity":
        return counted_capacity(plan, data, limit.technologies, limit.regions)
    return expected_total(year, data, limit.quantity, limit.technologies, limit.regions)


def limit_rows(model: Any, number: int) -> list[Any]:
    """A limit's active rows: one for each way that a year can go if it holds by scenario, or else at most one."""
    single = (model.plan.capacity_limit, model.on_average.expected_limit, model.on_average.within_allowance)
    rows = [family[number] for family in single if number in family]
    for family in (model.year.always_limit, model.year.chance_limit):
        rows += [row for (n, _), row in family.items() if n == number]
    return [row for row in rows if row.active]


def add_limits(plan: pyo.Block, year: pyo.Block, on_average: pyo.Block, data: Data) -> None:
    """A limit that counts nothing can never bind, and has no constraint."""
    limits, ways = data.settings.limit, whole_years(data)
    levels = [limit.sign * data.study.level(limit) for limit in limits]
    scopes = [(limit.technologies, limit.regions) for limit in limits]

    def of_form(*forms: str) -> list[int]:
        return [
            n
            for n, limit in enumerate(limits)
            if ("capacity" if limit.quantity == "capacity" else limit.form) in forms
            and (limit.quantity == "lost_load" or data.study.counted_by(limit))
        ]

    @plan.Constraint(of_form("capacity"))
    def capacity_limit(_: Any, n: int) -> Any:
        return limits[n].sign * limited_total(plan, year, data, limits[n]) <= levels[n]

    @on_average.Constraint(of_form("expected"))
    def expected_limit(_: Any, n: int) -> Any:
        return limits[n].sign * limited_total(plan, year, data, limits[n]) <= levels[n]

    def may_be_negative(n: int) -> bool:
        return any(weight < 0 for _, weight in data.study.counted_by(limits[n]))

    plan.allowance = pyo.Var(of_form("budget"), bounds=lambda _, n: (None if may_be_negative(n) else 0, None))

    @on_average.Constraint(of_form("budget"))
    def within_allowance(_: Any, n: int) -> Any:
        """The allowance is this node's yearly share of a budget, which the tree chooses."""
        return limited_total(plan, year, data, limits[n]) <= plan.allowance[n]

    amounts = {(n,): amount_of(year, data, limits[n].quantity, *scopes[n]) for n in of_form("always", "chance")}
    total = add_annual_totals(year, data, "limited", amounts)

    @year.Constraint(of_form("always"), ways)
    def always_limit(_: Any, n: int, e: str) -> Any:
        return total(e, n) <= levels[n]

    year.exempt = pyo.Var(of_form("chance"), within=pyo.Binary)

    @year.Constraint(of_form("chance"), ways)
    def chance_limit(_: Any, n: int, e: str) -> Any:
        reach = _greatest_total(data, limits[n], e) - min(0.0, levels[n])
        return total(e, n) <= levels[n] + reach * year.exempt[n]

    @on_average.Constraint(of_form("chance"))
    def few_exempt(_: Any, n: int) -> Any:
        return year.exempt[n] <= limits[n].probability


def _greatest_total(data: Data, limit: Limit, way: str) -> float:
    """The most that a total can be: all load is lost, or each plant that adds to it is built and runs in full.

    Over a season, a battery gives no more than it can draw.
    """
    if limit.quantity == "lost_load":
        regions = limit.regions or data.system.regions
        return sum(
            float(np.sum(data.lengths(t, b) * data.demand(i, t, b).max(axis=0)))
            for i in regions
            for t, b in data.periods
        )
    events = list(data.events) if data.study.has_seasonal_events else [way]
    return sum(
        weight
        * (plant.existing + plant.potential)
        * (plant.charge_rate if plant.kind == "battery" else 1.0)
        * max(float(np.sum(data.lengths(t, b) * data.availability(e, plant.key, t, b).max(axis=0))) for e in events)
        for plant, weight in data.study.counted_by(limit)
        if weight > 0
        for t, b in data.periods
    )
