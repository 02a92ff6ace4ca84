"""How the model has been corrected since a result was solved, where that bears on its study."""

from collections.abc import Callable

from benders_nz.kinds.study.inputs.service_years import depends_on_timing
from benders_nz.kinds.study.inputs.study import Study

_Correction = tuple[int, Callable[[Study], bool], str]
"""The revision that made the correction, a test of whether it bears on a study, and the rule since then."""


def _runs_a_battery_at_a_cost(study: Study) -> bool:
    touched = {key[:2] for event in study.events for key in event.factors} | {key[:2] for key in study.system.profiles}
    touched |= {key[1:] for key in study.years.factors}
    return any(
        plant.variable_cost or plant.co2_t_per_mwh or plant.availability != 1 or plant.key in touched
        for plant in study.system.plants
        if plant.kind == "battery"
    )


def _counts_a_battery(study: Study) -> bool:
    counted = [study.counted_by(limit) for limit in study.settings.limit if limit.quantity == "capacity"]
    counted += [study.counted("capacity")] * bool(study.settings.tax.capacity)
    return any(plant.kind == "battery" for plants in counted for plant, _ in plants)


def _lifts_a_plant(study: Study) -> bool:
    return any(factor > 1 for event in study.events for factor in event.factors.values())


def _has_a_lake_in_hours(study: Study) -> bool:
    return study.series is not None and any(plant.storage_gwh for plant in study.stores)


def _has_store(kind: str) -> Callable[[Study], bool]:
    return lambda study: any(plant.kind == kind for plant in study.stores)


def _ramps_through_outages(study: Study) -> bool:
    varying = {key[:2] for key in study.series.profiles} if study.series else set()
    return any(plant.ramp_rate is not None and plant.key in varying for plant in study.system.plants)


_CORRECTIONS: tuple[_Correction, ...] = (
    (3, _runs_a_battery_at_a_cost, "a battery's running cost, CO2 and availability count"),
    (3, _counts_a_battery, "a battery counts in a limit or a tax on capacity by its MW"),
    (3, _lifts_a_plant, "an event cannot lift a plant above its capacity"),
    (4, _has_a_lake_in_hours, "a lake's limits hold at every step"),
    (4, _has_store("battery"), "a long battery carries energy between seasons"),
    (4, _has_store("pumped"), "a pumped lake has a level of its own"),
    (4, _ramps_through_outages, "a plant may follow its availability faster than its ramp rate"),
    (4, depends_on_timing, "closing dates, lead times and build rates count by the year, and not by the node"),
)


def corrections_since(revision: int, study: Study) -> str | None:
    """A warning for a result of that revision, or None if today's model gives its study the same answer."""
    studies = [study, *(node.study for node in (study.tree.nodes if study.tree else ()))]
    rules = [rule for since, applies, rule in _CORRECTIONS if revision < since and any(map(applies, studies))]
    if not rules:
        return None
    return f"The model has been corrected since this was solved: {'; '.join(rules)}. Solve it again to quote it."
