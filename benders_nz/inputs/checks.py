"""The rules that span tables and keys, and the warnings about what is legal but unlikely."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.names import listing
from benders_nz.inputs.sizes import require_size
from benders_nz.inputs.study import Plant, Study, System
from benders_nz.text import printable, quoted

_HOURS_A_YEAR = 8766
_FAR_FROM_A_YEAR = 0.02
_UNLIKELY_FACTOR = {"power": 5, "energy": 10, "demand": 3}
_UNLIKELY_PROFILE = 5
_UNLIKELY_RISE = 1.02


def check_study(study: Study, errors: ErrorLog, *, years_known: bool) -> None:
    system = study.system
    blocks = sum(map(len, system.hours.values()))
    require_size(study.name, "scenarios", study.scenarios)
    require_size(study.name, "plants", len(system.plants))
    items = len(system.plants) + len(system.regions) + 2 * len(system.lines)
    require_size(study.name, "outputs and flows in a scenario", items * blocks)
    for plant in system.plants:
        has_inflow = not years_known or ("energy", *plant.key) in study.years.factors
        for column, complaint in _plant_faults(plant, has_inflow) if plant.kind else ():
            errors.add(_place(system, plant, column), complaint)


def _place(system: System, plant: Plant, column: str) -> str:
    places = system.catalogue.places
    fallback = f"plant {plant.technology} {plant.region}, {column}"
    return places.get((*plant.key, column)) or places.get((plant.technology, column), fallback)


def _plant_faults(plant: Plant, has_inflow: bool) -> Iterator[tuple[str, str]]:
    name = quoted(" ".join(plant.key))
    if plant.kind == "battery" and plant.charge_rate == 0:
        yield (
            "charge_rate",
            "a battery needs a charge_rate above 0. Give it in MW per MWh: 0.25 fills it in four hours.",
        )
    if plant.kind in ("battery", "pumped") and plant.efficiency == 0:
        yield "efficiency", "with an efficiency of 0 nothing comes back. Give the share that does, such as 0.8."
    if plant.storage_gwh is not None and plant.kind == "battery":
        yield "storage_gwh", f"{name} is a battery, whose size is its existing and potential MWh. Leave this blank."
    elif plant.storage_gwh is not None and not has_inflow:
        remedy = "Give it one in every year, or set storage_gwh to 0."
        yield "storage_gwh", f"{name} has a reservoir, but no energy factor in the years table to fill it. {remedy}"
    if plant.min_storage_gwh > (plant.storage_gwh or 0):
        yield "min_storage_gwh", f"it is above the storage_gwh of {name} ({plant.storage_gwh or 0:g}). Lower it."
    for column in ("release_gwh", "pump_cost"):
        if plant.kind != "pumped" and getattr(plant, column) is not None:
            yield column, f"only pumped storage has this, and {name} is a {plant.kind}. Leave it blank."


def unlikely(study: Study) -> list[str]:
    """Warnings about a study that has no errors."""
    found = [
        *_unlikely_system(study.system),
        *_unlikely_plants(study),
        *_unlikely_chances(study),
        *_unlikely_keys(study),
    ]
    return list(dict.fromkeys(printable(f"{place}: {message}") for place, message in found))


def _unlikely_system(system: System) -> Iterator[tuple[str, str]]:
    hours, demand, profiles, plants, lines = (
        system.catalogue.places.get((name,), f"{name}.csv")
        for name in ("hours", "demand", "profiles", "plants", "lines")
    )
    total = sum(sum(blocks.values()) for blocks in system.hours.values())
    if abs(total / _HOURS_A_YEAR - 1) > _FAR_FROM_A_YEAR:
        yield hours, f"the hours add up to {total:,g}, but capital costs and limits are for a year of 8,760."
    if not any(system.demand.values()):
        yield demand, "there is no demand at all."
    if unsupplied := _unsupplied(system):
        yield plants, f"no plant or line can supply {listing(unsupplied)}, so all demand there will be lost load."
    known = {plant.key for plant in system.plants if plant.kind != "battery"}
    if unused := [" ".join(key) for key in dict.fromkeys(key[:2] for key in system.profiles) if key not in known]:
        yield profiles, f"the profile of {listing(unused)} has no effect: it is a battery, or there is no such plant."
    shaped = {key[:2] for key in system.profiles}
    variable = {technology for technology, _ in shaped}
    if bare := [" ".join(key) for key in sorted(known - shaped) if key[0] in variable]:
        yield profiles, f"{listing(bare)} has no profile, unlike others of its technology, so it is always available."
    pairs = Counter(" and ".join(sorted((line.start, line.end))) for line in system.lines)
    if doubled := [pair for pair, count in pairs.items() if count > 1]:
        yield lines, f"several lines join {listing(doubled)}. Each carries power both ways, so their capacities add."
    if large := {" ".join(key[:2]): None for key, share in system.profiles.items() if share > _UNLIKELY_PROFILE}:
        yield profiles, f"{listing(list(large))} goes above {_UNLIKELY_PROFILE}. A profile is a share of capacity."


def _unsupplied(system: System) -> list[str]:
    neighbours: dict[str, list[str]] = {region: [] for region in system.regions}
    for line in system.lines:
        if line.capacity_mw > 0:
            neighbours[line.start].append(line.end)
            neighbours[line.end].append(line.start)
    frontier = [
        plant.region for plant in system.plants if plant.kind == "generator" and plant.existing + plant.potential
    ]
    while frontier:
        frontier += neighbours.pop(frontier.pop(), [])
    loaded = {region for (region, _, _), load in system.demand.items() if load > 0}
    return [region for region in neighbours if region in loaded]


def _unlikely_plants(study: Study) -> Iterator[tuple[str, str]]:
    for plant in study.system.plants:
        for column, message in _plant_warnings(plant, study.settings.voll):
            yield _place(study.system, plant, column), message


def _plant_warnings(plant: Plant, voll: float) -> Iterator[tuple[str, str]]:
    if plant.kind in ("battery", "pumped") and plant.efficiency == 1:
        yield "efficiency", "it is blank or 1, so this storage loses nothing."
    if plant.kind == "battery":
        for column, idle in (("variable_cost", 0), ("co2_t_per_mwh", 0), ("availability", 1)):
            if getattr(plant, column) != idle:
                yield column, "this has no effect on a battery."
    elif plant.variable_cost > voll and plant.existing + plant.potential:
        yield "variable_cost", f"it is above voll ({voll:g}), so losing load is cheaper than running the plant."
    if plant.kind in ("generator", "demand_response") and plant.efficiency != 1:
        yield "efficiency", "only batteries and pumped storage use this. Put a fuel's efficiency in variable_cost."
    if plant.unit_size is not None and 0 < plant.potential < plant.unit_size:
        yield "unit_size", f"it is above the potential ({plant.potential:g}), so no unit can be built."


def _unlikely_chances(study: Study) -> Iterator[tuple[str, str]]:
    for key, values in study.years.factors.items():
        if values.max() > _UNLIKELY_FACTOR[key[0]]:
            name = quoted(" ".join(filter(None, key)))
            yield "years", f"{name} reaches {values.max():g}. A factor is a multiplier near 1, not MW or a percentage."
    known = {plant.key for plant in study.system.plants if plant.kind != "battery"}
    for event in study.events:
        if event.factors and not any(key[:2] in known for key in event.factors):
            yield "events", f"{quoted(event.name)} has no effect: it names only batteries, or plants that do not exist."
        if any(factor > 1 for factor in event.factors.values()):
            yield "events", f"{quoted(event.name)} has a factor above 1, which may let a plant exceed its capacity."


def _unsorted_seasons(system: System) -> list[str]:
    loads = {
        season: [sum(system.demand[region, season, block] for region in system.regions) for block in blocks]
        for season, blocks in system.hours.items()
    }
    return [season for season, load in loads.items() if any(b > _UNLIKELY_RISE * a for a, b in pairwise(load))]


def _unlikely_keys(study: Study) -> Iterator[tuple[str, str]]:
    settings, plants = study.settings, study.system.plants
    seasonal = any(len(set(event.probability.values())) > 1 for event in study.events)
    reservoirs = any(plant.storage_gwh for plant in plants)
    if settings.storage_foresight == "scenario" and settings.storage_band_gwh > 0 and seasonal and reservoirs:
        yield (
            "key storage_foresight",
            'with "scenario", a storage band and events whose probability varies by season, the model makes water out '
            "of nothing: each scenario moves it from a season that weighs little to one that weighs much. "
            'The cost is then too low; "year" avoids this.',
        )
    if settings.battery_reach is not None and (seasons := _unsorted_seasons(study.system)):
        yield (
            "key battery_reach",
            f"it counts blocks in the order of hours.csv, but load rises along them in season {listing(seasons)}.",
        )
    for number, limit in enumerate(settings.limit, start=1):
        if limit.probability == 1:
            yield f"key limit.{number}.probability", "at 1, every year may exceed the limit, so it has no effect."
