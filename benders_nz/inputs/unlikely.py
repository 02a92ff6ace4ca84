"""Warnings about what is legal but unlikely."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from benders_nz.inputs.checks import line_place, oversized_potentials, plant_place
from benders_nz.inputs.columns import OF_A_TREE
from benders_nz.inputs.names import listing
from benders_nz.inputs.study import Line, Plant, Study, System
from benders_nz.text import printable, quoted

_HOURS_A_YEAR = 8766
_FAR_FROM_A_YEAR = 0.02
_UNLIKELY_FACTOR = {"power": 5, "energy": 10, "demand": 3, "cost": 20}
_UNLIKELY_PROFILE = 5
_UNLIKELY_RISE = 1.02
_UNLIKELY_CO2 = 5
_UNLIKELY_LIFETIME = 200
_UNLIKELY_DISCOUNT_RATE = 0.3
_UNLIKELY_SCALE = 10
_UNLIKELY_RAMP = 4
_PRICE_OF_A_KWH = 0.5
# Below these, a cost by the MW looks like one by the kW: for a plant, and for a battery's MWh or a line.
_LEAST_LIKELY = {"capital_cost": (1e4, 1e3), "overnight_cost": (2e4, 5e3), "maintenance_cost": (300, 100)}
# Above this, and as many hours of lost load, a cost by the year looks like the whole cost of building.
_MOST_LIKELY_A_YEAR, _HOURS_OF_LOST_LOAD = 1.5e6, 100


def unlikely(study: Study) -> list[str]:
    """Warnings about a study that has no errors."""
    found = [
        *_unlikely_system(study.system),
        *_unlikely_plants(study),
        *_unlikely_lines(study),
        *oversized_potentials(study),
        *_unlikely_chances(study),
        *_unlikely_keys(study),
        *_ignored_keys(study),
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
        if line.capacity_mw + line.potential_mw > 0:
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
    places = study.system.catalogue.places
    for plant in study.system.plants:
        for column, message in _plant_warnings(plant, study.settings.voll):
            yield plant_place(study.system, plant, column), message
        for column, message in _unit_slips(plant, study.settings.voll):
            yield plant_place(study.system, plant, column), message
        own = [column for column in ("capital_cost", "overnight_cost") if (*plant.key, column) in places]
        yield from _ignored_capital_cost(
            plant, plant_place(study.system, plant, "capital_cost"), own == ["capital_cost"]
        )


def _ignored_capital_cost(asset: Plant | Line, place: str, singled_out: bool = False) -> Iterator[tuple[str, str]]:
    """A table may well have both columns, but a key or a plant's own cell was meant to count."""
    if asset.overnight_cost is not None and (singled_out or ", key " in place):
        yield place, 'it has no effect beside an overnight_cost. Change that instead, or set it to "none".'


def _unlikely_lines(study: Study) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(study.system.lines):
        for column, message in _unit_slips(line, study.settings.voll):
            yield line_place(study.system, number, column), message
        yield from _ignored_capital_cost(line, line_place(study.system, number, "capital_cost"))
        if line.potential_mw and not study.capital_cost(line):
            message = "the line has no capital_cost or overnight_cost, so it grows for nothing."
            yield line_place(study.system, number, "potential_mw"), message


def _unit_slips(asset: Plant | Line, voll: float) -> Iterator[tuple[str, str]]:
    kind, potential = (asset.kind, asset.potential) if isinstance(asset, Plant) else ("line", asset.potential_mw)
    unit, paid = (
        "Wh" if kind == "battery" else "W",
        "capital_cost" if asset.overnight_cost is None else "overnight_cost",
    )
    for column in ([paid] if potential else []) + ["maintenance_cost"] if kind != "demand_response" else ():
        cost, period = getattr(asset, column, 0), "" if column == "overnight_cost" else " a year"
        if 0 < cost < _LEAST_LIKELY[column][kind in ("battery", "line")]:
            whole = " For the whole cost of building, use overnight_cost." if column == "capital_cost" else ""
            yield column, f"{cost:g} looks like $/k{unit}, but is read as $/M{unit}{period}.{whole}"
            break
        if column == "capital_cost" and cost > max(_MOST_LIKELY_A_YEAR, _HOURS_OF_LOST_LOAD * voll):
            yield column, f"{cost:,.0f} is paid every year. For the whole cost of building, use overnight_cost."
    if asset.lifetime is not None and not 1 <= asset.lifetime <= _UNLIKELY_LIFETIME:
        yield "lifetime", f"{asset.lifetime:g} is read as years."


def _plant_warnings(plant: Plant, voll: float) -> Iterator[tuple[str, str]]:
    if plant.kind in ("battery", "pumped") and plant.efficiency == 1:
        yield "efficiency", "it is blank or 1, so this storage loses nothing."
    if plant.kind == "battery":
        for column, idle in (("variable_cost", 0), ("co2_t_per_mwh", 0), ("availability", 1)):
            if getattr(plant, column) != idle:
                yield column, "this has no effect on a battery."
    elif plant.variable_cost > voll and plant.existing + plant.potential:
        yield "variable_cost", f"it is above voll ({voll:g}), so losing load is cheaper than running the plant."
    if abs(plant.co2_t_per_mwh) > _UNLIKELY_CO2:
        yield "co2_t_per_mwh", f"{plant.co2_t_per_mwh:g} looks like kg/MWh, but is read as tonnes."
    if plant.kind == "generator" and not plant.renewable and 0 < plant.variable_cost < _PRICE_OF_A_KWH:
        yield "variable_cost", f"{plant.variable_cost:g} looks like $/kWh, but is read as $/MWh."
    if plant.kind in ("generator", "demand_response") and plant.efficiency != 1:
        yield "efficiency", "only batteries and pumped storage use this. Put a fuel's efficiency in variable_cost."
    if plant.unit_size is not None and 0 < plant.potential < plant.unit_size:
        yield "unit_size", f"it is above the potential ({plant.potential:g}), so no unit can be built."


def _unlikely_chances(study: Study) -> Iterator[tuple[str, str]]:
    for key, values in study.years.factors.items():
        if values.max() > _UNLIKELY_FACTOR[key[0]]:
            name = quoted(" ".join(filter(None, key)))
            yield "years", f"{name} reaches {values.max():g}. A factor is a multiplier near 1, not MW or a percentage."
    for plant in study.system.plants:
        if ("cost", *plant.key) in study.years.factors and not plant.variable_cost:
            yield "years", f"the cost factor of {quoted(' '.join(plant.key))} has no effect: its variable_cost is 0."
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


def _numbers_of_a_tree(system: System) -> Iterator[tuple[str, str, float]]:
    """Those that are given, each with its place and its column."""
    for column in OF_A_TREE:
        yield from ((plant_place(system, x, column), column, n) for x in system.plants if (n := getattr(x, column)))
        for number, line in enumerate(system.lines):
            if given := getattr(line, column, None):
                yield line_place(system, number, column), column, given


def _ignored_keys(study: Study) -> Iterator[tuple[str, str]]:
    """Some count only in hours, some only in blocks, and some only on a tree."""
    settings, ramped = study.settings, [plant for plant in study.system.plants if plant.ramp_rate is not None]
    for plant in ramped:
        place = plant_place(study.system, plant, "ramp_rate")
        if settings.series is None:
            yield place, "blocks have no order, so it has no effect. It counts in a study with [series]."
        elif (plant.ramp_rate or 0) > _UNLIKELY_RAMP:
            yield (
                place,
                f"{plant.ramp_rate:g} looks like MW or a percentage, but is read as a share of capacity an hour.",
            )
    for place, column, number in _numbers_of_a_tree(study.system):
        if not settings.has_tree:
            yield place, "it has no effect, as the study is of one year. It counts in a study with a tree."
        elif column == "lead_time" and number > _UNLIKELY_LIFETIME:
            yield place, f"{number:g} looks like a date, but is read as the years from the order to service."
    if settings.series is not None and settings.battery_reach is not None:
        yield "key battery_reach", "it has no effect in a series study, where a battery has a level."
    if settings.series is not None and settings.series.made_up is None and settings.demand != "base":
        yield "key demand", "it has no effect, as the series gives the demand. To raise that, use demand_scale."


def _unlikely_keys(study: Study) -> Iterator[tuple[str, str]]:
    settings, plants = study.settings, study.system.plants
    seasonal = study.has_seasonal_events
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
    if (settings.discount_rate or 0) > _UNLIKELY_DISCOUNT_RATE:
        yield "key discount_rate", f"{settings.discount_rate:g} is {settings.discount_rate:.0%} a year."
    if settings.demand_scale > _UNLIKELY_SCALE:
        yield "key demand_scale", f"demand becomes {settings.demand_scale:g} times as large. It is not a percentage."
    for number, limit in enumerate(settings.limit, start=1):
        if limit.at_least and limit.quantity != "co2" and limit.technologies is None:
            yield f"key limit.{number}.at_least", "without technologies, this is a floor on what is not renewable."
        if limit.quantity != "lost_load" and limit.regions and not study.counted_by(limit):
            yield f"key limit.{number}.regions", "the limit counts no plant there, so it has no effect."
        if limit.probability == 1:
            yield f"key limit.{number}.probability", "at 1, every year may exceed the limit, so it has no effect."
