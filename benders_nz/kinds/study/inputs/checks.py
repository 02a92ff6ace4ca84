"""The rules that span tables and keys."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.settings import Limit
from benders_nz.kinds.study.inputs.study import Line, Plant, Study, System
from benders_nz.text import quoted

Faults = Iterator[tuple[str, str]]
"""A column or a place, and what is wrong there."""
_REALISTIC = "Give the most that could be worth building."
# Shares whose median is above this are in MW or per cent. Capped at 1, they would make a plant always available.
_NO_SHARE = 5
_NOT_STORAGE = ("generator", "demand_response")
_MEANINGLESS = (
    ("efficiency", _NOT_STORAGE, "only storage has a round trip. Costs and CO2 are for a MWh of output"),
    *((column, (*_NOT_STORAGE, "pumped"), "only a battery has this") for column in ("charge_rate", "discharge_rate")),
    *((x, (*_NOT_STORAGE, "battery"), "only pumped storage has this") for x in ("release_gwh", "pump_cost")),
    ("storage_gwh", ("battery",), "a battery's size is its existing and potential MWh"),
    ("min_output", ("battery",), "a battery cannot be made to run"),
    ("ramp_rate", ("battery",), "a battery's rates limit it instead"),
    ("ramp_rate", ("demand_response",), "it closes for whole seasons and so never ramps"),
)
"""A column, the kinds of plant for which it has no meaning, and why."""


def check_study(study: Study, origin: str, errors: ErrorLog, *, years_known: bool) -> None:
    """Record each error that involves several tables or keys. `origin` names the study file."""
    system, sound = study.system, not errors
    blocks = sum(map(len, system.hours.values()))
    require_size(study.name, "scenarios", study.scenarios)
    require_size(study.name, "plants", len(system.plants))
    require_size(study.name, "outputs and flows in a scenario", system.outputs_and_flows * blocks)
    for asset, place_of in system.assets:
        faults = _line_faults(asset) if isinstance(asset, Line) else _plant_faults(asset, study, years_known)
        for column, complaint in (*faults, *_cost_faults(asset)) if isinstance(asset, Line) or asset.kind else ():
            errors.add(place_of(column), complaint)
    for plant in system.plants:
        for column, kinds, reason in _MEANINGLESS:
            value = getattr(plant, column)
            if plant.kind in kinds and value != getattr(Plant, column) and not math.isnan(value):
                kind = f"{quoted(plant.technology)} is a {plant.kind}"
                errors.object(system.place_of(plant, column), f"{kind}, and {reason}. Leave this blank.")
    if not sound:
        return  # The checks below might only repeat an earlier error in other words.
    for place, complaint in (*_missing_profiles(system), *_not_shares(study)):
        errors.object(place, complaint)
    if study.settings.discount_rate is None and any(asset.overnight_cost is not None for asset, _ in system.assets):
        errors.add(f"{origin}, key discount_rate", "an overnight_cost needs it. Add one, such as discount_rate = 0.07.")
    if (risk := study.settings.risk) and risk.weight and not (study.years.names[1:] or study.settings.has_tree):
        complaint = "risk is over weather years, not over events, and there is only one year."
        errors.object(f"{origin}, key risk", f"{complaint} Give a table of several years, or remove risk.")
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
    """Describe the error, if the region's shift takes away more than its lowest demand."""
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


def _plant_faults(plant: Plant, study: Study, years_known: bool) -> Faults:
    name, has_inflow = quoted(" ".join(plant.key)), not years_known or study.years.has_inflow(plant.key)
    if plant.kind == "battery" and plant.charge_rate == 0:
        remedy = "Give it in MW per MWh: 0.25 fills it in four hours."
        yield "charge_rate", f"a battery needs a charge_rate above 0. {remedy}"
    if plant.kind == "battery" and plant.discharge_rate == 0:
        yield "discharge_rate", "at 0 the battery gives nothing. Give it in MW per MWh, or leave it out for no limit."
    if plant.charges and plant.efficiency == 0:
        yield "efficiency", "with an efficiency of 0 nothing comes back. Give the share that does, such as 0.8."
    if plant.storage_gwh is not None and not has_inflow and not plant.charges:
        remedy = "Give it one in every year, or set storage_gwh to 0."
        yield "storage_gwh", f"{name} has a reservoir, but no energy factor or inflow_gwh in the years. {remedy}"
    if plant.kind == "pumped" and plant.storage_gwh is None and ("inflow_gwh", *plant.key) in study.years.factors:
        yield "storage_gwh", f"{name} has an inflow_gwh, but no lake for it. Give the lake's size."
    if plant.min_storage_gwh > (plant.storage_gwh or 0):
        yield "min_storage_gwh", f"it is above the storage_gwh of {name} ({plant.storage_gwh or 0:g}). Lower it."
    if plant.potential == math.inf and (cause := _needs_a_potential(plant, study)):
        yield "potential", f"it is unlimited, but {cause} needs a number. {_REALISTIC}"


def _cost_faults(asset: Plant | Line) -> Faults:
    if asset.lifetime == 0:
        yield "lifetime", "it is 0. Give the years for which it lasts."
    elif asset.overnight_cost is not None and asset.lifetime is None:
        yield "overnight_cost", "it has no lifetime to be spread over. Give a lifetime in years beside it."


def _needs_a_potential(plant: Plant, study: Study) -> str | None:
    """Name any yes-or-no choice on this plant. Such a choice needs a finite potential as its big M."""
    settings, chances = study.settings, [limit for limit in study.settings.limit if limit.form == "chance"]
    needs = {
        "its fixed_cost": plant.fixed_cost > 0,
        "whole_shutdown": settings.whole_shutdown and plant.kind == "demand_response",
        "a chance limit on it": any(x is plant and w > 0 for limit in chances for x, w in study.counted_by(limit)),
    }
    return next((cause for cause, holds in needs.items() if holds), None)


def oversized_potentials(study: Study) -> Iterator[tuple[str, str]]:
    """Find potentials too large to be a big M. The study may still solve, so they are errors only if it does not."""
    for plant in study.system.plants:
        if study.room(plant.potential) == math.inf and (cause := _needs_a_potential(plant, study)):
            complaint = f"{plant.potential:g} is so far above the demand that {cause} may be lost in round-off."
            yield study.system.place_of(plant, "potential"), f"{complaint} {_REALISTIC}"


def _line_faults(line: Line) -> Faults:
    if line.reactance == 0:
        yield "reactance", "it is 0. Give a positive one, or leave it blank for a controllable line."
    elif line.reactance is not None and line.capacity_mw == 0 and line.potential_mw > 0:
        cause = "a line that is yet to be built cannot have one: it would hold back the others even if it never were"
        yield "reactance", f'{cause}. Leave it blank, or set it to "none", for a controllable line.'


def _is_out_of_reach(limit: Limit, study: Study) -> bool:
    """Whether the limit needs a positive or a negative total that none of its plants can give."""
    weights = [weight for _, weight in study.counted_by(limit)]
    return limit.sign * limit.level < 0 and not any(limit.sign * weight < 0 for weight in weights)


def _missing_profiles(system: System) -> Faults:
    shaped = set(system.profiled)
    variable = {technology for technology, _ in shaped}
    plants = (x for x in system.plants if x.technology in variable and x.key not in shaped)
    if bare := [" ".join(plant.key) for plant in plants if plant.existing + plant.potential]:
        complaint = f"{listing(bare)} has no profile, unlike others of its technology."
        yield system.place_of_table("profiles"), f"{complaint} Give it one, all of 1 if it is always available."


def _not_shares(study: Study) -> Faults:
    profiles = defaultdict(list)
    for (technology, region, *_), share in study.system.profiles.items():
        profiles[technology, region].append(share)
    for plant in study.system.plants:
        for place, what, numbers in (
            (study.system.place_of_table("profiles"), "profile", np.array(profiles[plant.key])),
            ("years", "power factor", study.years.factors.get(("power", *plant.key), np.zeros(0))),
        ):
            if numbers.any() and plant.availability * (usual := np.median(numbers[numbers > 0])) > _NO_SHARE:
                complaint = f"the {what} of {quoted(' '.join(plant.key))} is typically {usual:g}"
                yield place, f"{complaint}, as if in MW or per cent. Give shares of its capacity: 0.35, or 35%."
