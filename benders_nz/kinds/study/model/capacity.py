"""What is built, kept and retired."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from benders_nz.kinds.study.model.data import Data, PlantKey
from benders_nz.problem.pyomo_start import pyo


def add_capacity(plan: pyo.Block, data: Data) -> None:
    """Add new capacity x and kept capacity z. They are in MW, or in MWh for a battery."""
    plants = data.plants

    def most_kept(_: Any, k: str, i: str) -> tuple[float, float]:
        return 0, plants[k, i].existing + data.study.room(plants[k, i].potential)

    plan.new_capacity = pyo.Var(list(plants), bounds=lambda _, k, i: (0, data.study.room(plants[k, i].potential)))
    plan.kept_capacity = pyo.Var(list(plants), bounds=most_kept)

    def retired(k: str, i: str) -> Any:
        return plan.new_capacity[k, i] + plants[k, i].existing - plan.kept_capacity[k, i]

    @plan.Constraint(list(plants))
    def keep_what_stands(_: Any, k: str, i: str) -> Any:
        return retired(k, i) >= 0 if data.settings.retire else retired(k, i) == 0

    @plan.Constraint(never_worth_retiring(data) if data.settings.retire else [])
    def no_idle_retirement(_: Any, k: str, i: str) -> Any:
        """This changes no optimum. It only stops a tie from showing as a plant that retires for no reason."""
        return retired(k, i) <= 0

    unit_size = {key: plant.unit_size for key, plant in plants.items() if plant.unit_size and plant.potential}
    plan.units = pyo.Var(
        list(unit_size),
        within=pyo.NonNegativeIntegers,
        bounds=lambda _, k, i: (0, data.study.room(plants[k, i].potential) / unit_size[k, i]),
    )

    @plan.Constraint(list(unit_size))
    def whole_units(_: Any, k: str, i: str) -> Any:
        return plan.new_capacity[k, i] == unit_size[k, i] * plan.units[k, i]

    @plan.Constraint(list(unit_size) if data.settings.retire else [])
    def keep_new_units(_: Any, k: str, i: str) -> Any:
        """Only existing capacity may retire."""
        return plan.kept_capacity[k, i] >= plan.new_capacity[k, i]

    with_fixed_cost = [key for key, plant in plants.items() if plant.fixed_cost and plant.potential]
    plan.goes_ahead = pyo.Var(with_fixed_cost, within=pyo.Binary)

    @plan.Constraint(with_fixed_cost)
    def pay_to_build(_: Any, k: str, i: str) -> Any:
        return plan.new_capacity[k, i] <= plants[k, i].potential * plan.goes_ahead[k, i]

    own_pumps = [key for key in data.of_kind("pumped") if plants[key].pump_cost is not None]
    plan.pump_capacity = pyo.Var(own_pumps, bounds=most_kept)


def pump_size(plan: pyo.Block, key: PlantKey) -> Any:
    """Pumps without a cost of their own are as large as the turbines."""
    return (plan.pump_capacity if key in plan.pump_capacity else plan.kept_capacity)[key]


def rounding(plan: pyo.Block, data: Data) -> Iterator[tuple[Any, float, float]]:
    """Yield each size with a value that means none, all or no change, and how near it must be to round."""
    for family in (plan.new_capacity, plan.kept_capacity, plan.pump_capacity, plan.new_line):
        for key, size in family.items():
            existing = data.plants[key].existing if family is plan.kept_capacity else 0.0
            values = sorted({0.0, existing, size.ub or 0.0})
            reach = min([data.study.near_zero_mw, *((high - low) / 4 for low, high in pairwise(values))])
            yield from ((size, value, reach) for value in values)


def never_worth_retiring(data: Data, *, in_a_tree: bool = False) -> list[PlantKey]:
    """List the plants that are free to keep and, in one year, those that have nothing old to retire."""
    counted = [
        data.study.counted_by(limit)
        for limit in data.settings.limit
        if limit.quantity == "capacity" and not limit.at_least
    ]
    if data.settings.tax.capacity:
        counted.append(data.study.counted("capacity"))
    penalised = {plant.key for plants in counted for plant, _ in plants}.union(data.must_run)
    return [
        key
        for key, plant in data.plants.items()
        if key not in data.extended
        and (
            (not plant.maintenance_cost and key not in penalised)
            or not (plant.existing or plant.unit_size or in_a_tree)
        )
    ]
