"""Limits on capacity, energy and CO2. Each constraint is indexed by its limit's place in the study, from 0."""

from typing import Any

from benders_nz.inputs.settings import Limit, Quantity
from benders_nz.model.data import Data
from benders_nz.problem.pyomo_start import pyo

Technologies = tuple[str, ...] | None


def counted_capacity(plan: pyo.Block, data: Data, technologies: Technologies = None) -> Any:
    return pyo.quicksum(plan.kept_capacity[plant.key] for plant, _ in data.counted("capacity", technologies))


def season_total(year: pyo.Block, data: Data, e: str, t: str, quantity: Quantity, technologies: Technologies) -> Any:
    return pyo.quicksum(
        weight * year.energy[e, *plant.key, t] for plant, weight in data.counted(quantity, technologies)
    )


def annual_total(year: pyo.Block, data: Data, e: str, quantity: Quantity, technologies: Technologies = None) -> Any:
    """The total within one scenario, which has no weights."""
    return pyo.quicksum(season_total(year, data, e, t, quantity, technologies) for t in data.seasons)


def expected_total(year: pyo.Block, data: Data, quantity: Quantity, technologies: Technologies = None) -> Any:
    """The year's expectation over its events."""
    return pyo.quicksum(
        data.chance(e, t) * season_total(year, data, e, t, quantity, technologies)
        for e in data.events
        for t in data.seasons
    )


def add_limits(plan: pyo.Block, year: pyo.Block, on_average: pyo.Block, data: Data) -> None:
    """A limit that counts no plant can never bind, and has no constraint."""
    events, limits = list(data.events), data.settings.limit

    def of_form(form: str) -> list[int]:
        return [
            n
            for n, limit in enumerate(limits)
            if ("capacity" if limit.quantity == "capacity" else limit.form) == form
            and any(data.counted(limit.quantity, limit.technologies))
        ]

    def total(n: int, e: str) -> Any:
        return annual_total(year, data, e, limits[n].quantity, limits[n].technologies)

    @plan.Constraint(of_form("capacity"))
    def capacity_limit(_: Any, n: int) -> Any:
        return counted_capacity(plan, data, limits[n].technologies) <= limits[n].level

    @on_average.Constraint(of_form("expected"))
    def expected_limit(_: Any, n: int) -> Any:
        return expected_total(year, data, limits[n].quantity, limits[n].technologies) <= limits[n].level

    @year.Constraint(of_form("always"), events)
    def always_limit(_: Any, n: int, e: str) -> Any:
        return total(n, e) <= limits[n].level

    year.exempt = pyo.Var(of_form("chance"), within=pyo.Binary)

    @year.Constraint(of_form("chance"), events)
    def chance_limit(_: Any, n: int, e: str) -> Any:
        return total(n, e) <= limits[n].level + _greatest_total(data, limits[n], e) * year.exempt[n]

    @on_average.Constraint(of_form("chance"))
    def few_exempt(_: Any, n: int) -> Any:
        return year.exempt[n] <= limits[n].probability


def _greatest_total(data: Data, limit: Limit, event: str) -> float:
    """With everything built, and running flat out."""
    return sum(
        weight
        * (plant.existing + plant.potential)
        * data.hours[t][b]
        * float(data.availability(event, plant.key, t, b).max())
        for plant, weight in data.counted(limit.quantity, limit.technologies)
        for t, b in data.periods
    )
