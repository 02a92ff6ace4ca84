"""The rules that span tables and keys."""

import math
from collections.abc import Iterator

import numpy as np

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.objections import not_honoured
from benders_nz.kinds.study.inputs.settings import Limit
from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.text import quoted

Faults = Iterator[tuple[str, str]]
"""A column, and what is wrong with it."""
_REALISTIC = "Give the most that could be worth building."


def check_study(study: Study, origin: str, errors: ErrorLog, *, years_known: bool) -> None:
    """`origin` is the study file."""
    system, sound = study.system, not errors
    blocks = sum(map(len, system.hours.values()))
    require_size(study.name, "scenarios", study.scenarios)
    require_size(study.name, "plants", len(system.plants))
    items = len(system.plants) + len(system.regions) + 2 * len(system.lines)
    require_size(study.name, "outputs and flows in a scenario", items * blocks)
    for plant in system.plants:
        has_inflow = not years_known or study.years.has_inflow(plant.key)
        faults = (*_plant_faults(plant, has_inflow), *_cost_faults(plant), *_potential_faults(plant, study))
        for column, complaint in faults if plant.kind else ():
            errors.add(system.place_of(plant, column), complaint)
        if plant.kind == "pumped" and plant.storage_gwh is None and ("inflow_gwh", *plant.key) in study.years.factors:
            complaint = f"{quoted(' '.join(plant.key))} has an inflow_gwh, but no lake for it. Give the lake's size."
            errors.add(system.place_of(plant, "storage_gwh"), complaint)
    for number, line in enumerate(system.lines):
        for column, complaint in (*_line_faults(line), *_cost_faults(line)):
            errors.add(system.place_of_line(number, column), complaint)
    if not sound:
        return  # What follows might only be an echo of another error.
    assets: list[Plant | Line] = [*system.plants, *system.lines]
    if study.settings.discount_rate is None and any(asset.overnight_cost is not None for asset in assets):
        errors.add(f"{origin}, key discount_rate", "an overnight_cost needs it. Add one, such as discount_rate = 0.07.")
    else:
        for place, complaint in not_honoured(study, origin):
            errors.object(place, complaint)
    for region, keys in study.settings.region.items():
        if keys.demand_shift_mw < 0 and (fault := _negative_demand(study, region)):
            errors.add(f"{origin}, key region.{region}.demand_shift_mw", fault)
    for number, limit in enumerate(study.settings.limit, start=1):
        if limit.form == "budget" and not study.settings.has_tree:
            remedy = 'Add a tree, or use the form "expected" for a limit on one year.'
            errors.add(f"{origin}, key limit.{number}.form", f"a budget spans the years of a tree. {remedy}")
        elif _is_out_of_reach(limit, study):
            remedy = "Check its technologies and regions: without technologies, renewable plants count only for CO2."
            errors.add(f"{origin}, key limit.{number}", f"no plant that it counts could meet it. {remedy}")


def _negative_demand(study: Study, region: str) -> str | None:
    """What is wrong, if the region's shift takes away more than its lowest demand."""
    loads = {period: study.demand_mw(region, *period, shifted=False) for period in study.system.periods}
    season, block = min(loads, key=lambda period: loads[period].min())
    load, shift = loads[season, block], study.settings.region[region].demand_shift_mw
    if (lowest := load.min()) >= -shift or math.isclose(lowest, -shift):
        return None
    year, *step = np.unravel_index(load.argmin(), load.shape)
    when = f"in block {quoted(block)} of season {quoted(season)}"
    if study.series is not None:
        day, minute = divmod(int(study.series.starts[season][step[0]]), 24 * 60)
        when = f"at {minute // 60:02}:{minute % 60:02} on day {day + 1}"
    if len(load) > 1:
        when += f" of the year {quoted(study.years.names[year])}"
    cause = f"{shift:g} MW would make the demand of {quoted(region)} negative, since it is only {lowest:g} MW {when}"
    return f"{cause}. Take away no more than that, or use region.{region}.demand_scale."


def _plant_faults(plant: Plant, has_inflow: bool) -> Faults:
    name = quoted(" ".join(plant.key))
    if plant.kind == "battery" and plant.charge_rate == 0:
        yield (
            "charge_rate",
            "a battery needs a charge_rate above 0. Give it in MW per MWh: 0.25 fills it in four hours.",
        )
    if plant.charges and plant.efficiency == 0:
        yield "efficiency", "with an efficiency of 0 nothing comes back. Give the share that does, such as 0.8."
    if plant.storage_gwh is not None and plant.kind == "battery":
        yield "storage_gwh", f"{name} is a battery, whose size is its existing and potential MWh. Leave this blank."
    elif plant.storage_gwh is not None and not has_inflow and plant.kind != "pumped":
        remedy = "Give it one in every year, or set storage_gwh to 0."
        yield "storage_gwh", f"{name} has a reservoir, but no energy factor or inflow_gwh in the years. {remedy}"
    if plant.min_storage_gwh > (plant.storage_gwh or 0):
        yield "min_storage_gwh", f"it is above the storage_gwh of {name} ({plant.storage_gwh or 0:g}). Lower it."
    for column in ("release_gwh", "pump_cost"):
        if plant.kind != "pumped" and getattr(plant, column) is not None:
            yield column, f"only pumped storage has this, and {name} is a {plant.kind}. Leave it blank."
    if plant.kind != "battery" and plant.discharge_rate is not None:
        yield "discharge_rate", f"only a battery has this, and {quoted(plant.technology)} is a {plant.kind}. Remove it."
    elif plant.discharge_rate == 0:
        yield "discharge_rate", "at 0 the battery gives nothing. Give it in MW per MWh, or leave it out for no limit."
    if plant.kind == "battery" and plant.ramp_rate is not None:
        yield "ramp_rate", f"{quoted(plant.technology)} is a battery, whose rates limit it instead. Remove it."
    if plant.kind == "battery" and plant.min_output:
        yield "min_output", f"{quoted(plant.technology)} is a battery, which cannot be made to run. Remove it."


def _cost_faults(asset: Plant | Line) -> Faults:
    if asset.lifetime == 0:
        yield "lifetime", "it is 0. Give the years for which it lasts."
    elif asset.overnight_cost is not None and asset.lifetime is None:
        yield "overnight_cost", "it has no lifetime to be spread over. Give a lifetime in years beside it."


def _potential_faults(plant: Plant, study: Study) -> Faults:
    if plant.potential == math.inf and (cause := _needs_a_potential(plant, study)):
        yield "potential", f"it is unlimited, but {cause} needs a number. {_REALISTIC}"


def _needs_a_potential(plant: Plant, study: Study) -> str | None:
    """A yes-or-no choice needs to know the most that it switches on."""
    settings, chances = study.settings, [limit for limit in study.settings.limit if limit.form == "chance"]
    needs = {
        "its fixed_cost": plant.fixed_cost > 0,
        "whole_shutdown": settings.whole_shutdown and plant.kind == "demand_response",
        "a chance limit on it": any(x is plant and w > 0 for limit in chances for x, w in study.counted_by(limit)),
    }
    return next((cause for cause, holds in needs.items() if holds), None)


def oversized_potentials(study: Study) -> Iterator[tuple[str, str]]:
    """Places, and what is wrong there. Such a study may yet solve, so these are errors only if it does not."""
    for plant in study.system.plants:
        if study.room(plant.potential) == math.inf and (cause := _needs_a_potential(plant, study)):
            complaint = f"{plant.potential:g} is so far above the demand that {cause} may be lost in round-off."
            yield study.system.place_of(plant, "potential"), f"{complaint} {_REALISTIC}"


def _line_faults(line: Line) -> Faults:
    if line.reactance == 0:
        yield "reactance", "it is 0. Give a positive one, or leave it blank for a controllable line."
    elif line.reactance is not None and line.capacity_mw == 0 and line.potential_mw > 0:
        yield (
            "reactance",
            "a line that is yet to be built cannot have one: it would hold back the others even if it never were. "
            'Leave it blank, or set it to "none", for a controllable line.',
        )


def _is_out_of_reach(limit: Limit, study: Study) -> bool:
    """Whether it asks for a total of a sign that none of its plants can give."""
    weights = [weight for _, weight in study.counted_by(limit)]
    return limit.sign * limit.level < 0 and not any(limit.sign * weight < 0 for weight in weights)
