"""Warnings about what is legal but unlikely."""

import math
from collections import Counter
from itertools import pairwise

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.checks import Faults, oversized_potentials
from benders_nz.kinds.study.inputs.columns import OF_A_TREE, OTHER_COST
from benders_nz.kinds.study.inputs.study import Line, Plant, Study, System
from benders_nz.results.currency import in_currency, signed
from benders_nz.text import printable, quoted

TWO_COSTS = "the overnight_cost beside it takes its place"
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
_SAME_COST = 0.01
# A cost per MW below these looks like one per kW. The first is for a plant, the second for a battery or a line.
_LEAST_LIKELY = {"capital_cost": (1e4, 1e3), "overnight_cost": (2e4, 5e3), "maintenance_cost": (300, 100)}
# A yearly cost above both this and the value of this many hours of lost load looks like an overnight cost.
_MOST_LIKELY_A_YEAR, _HOURS_OF_LOST_LOAD = 1.5e6, 100


def unlikely(study: Study) -> list[str]:
    """Warnings about a study that has no errors."""
    with in_currency(about(study)):
        found = [
            *((study.system.place_of_table(table), message) for table, message in _unlikely_tables(study)),
            *_unlikely_assets(study),
            *oversized_potentials(study),
            *_unlikely_chances(study),
            *_unlikely_keys(study),
            *_of_other_modes(study),
            *_idle_risk(study),
            *_lowered_potentials(study),
        ]
    return list(dict.fromkeys(printable(f"{place}: {message}") for place, message in found))


def _unlikely_tables(study: Study) -> Faults:
    system, total = study.system, study.system.season_hours.sum()
    if abs(total / _HOURS_A_YEAR - 1) > _FAR_FROM_A_YEAR:
        yield "hours", f"the hours add up to {total:,g}, but capital costs and limits are for a year of 8,760."
    loaded = {region for (region, _, _), load in system.demand.items() if load > 0}
    loaded |= {region for region, keys in study.settings.region.items() if keys.demand_shift_mw > 0}
    if not loaded:
        yield "demand", "there is no demand at all."
    if unsupplied := [region for region in _cut_off(system) if region in loaded]:
        yield "plants", f"no plant or line can supply {listing(unsupplied)}, so all demand there will be lost load."
    known = {plant.key for plant in system.plants}
    if unused := [" ".join(key) for key in system.profiled if key not in known]:
        yield "profiles", f"there is no plant {listing(unused)}, so its profile has no effect."
    pairs = Counter(" and ".join(sorted((line.start, line.end))) for line in system.lines)
    if doubled := [pair for pair, count in pairs.items() if count > 1]:
        yield "lines", f"several lines join {listing(doubled)}. Each carries power both ways, so their capacities add."
    if large := {" ".join(key[:2]): None for key, share in system.profiles.items() if share > _UNLIKELY_PROFILE}:
        yield "profiles", f"{listing(list(large))} goes above {_UNLIKELY_PROFILE}. A profile is a share of capacity."


def _cut_off(system: System) -> list[str]:
    """The regions that no generator can reach."""
    neighbours: dict[str, list[str]] = {region: [] for region in system.regions}
    for line in system.lines:
        if line.capacity_mw + line.potential_mw > 0:
            neighbours[line.start].append(line.end)
            neighbours[line.end].append(line.start)
    frontier = [x.region for x in system.plants if x.kind == "generator" and x.existing + x.potential]
    while frontier:
        frontier += neighbours.pop(frontier.pop(), [])
    return list(neighbours)


def _unlikely_assets(study: Study) -> Faults:
    for asset, place_of in study.system.assets:
        own = _plant_warnings(asset, study) if isinstance(asset, Plant) else ()
        yield from (
            (place_of(column), message) for column, message in (*own, *_unit_mistakes(asset, study.settings.voll))
        )
        # One row or one change may state the cost in both ways, which should then agree.
        rows, annuity = {place_of(column).removesuffix(column) for column in OTHER_COST}, study.capital_cost(asset)
        if len(rows) == 1 and asset.capital_cost and not math.isclose(annuity, asset.capital_cost, rel_tol=_SAME_COST):
            yield place_of("capital_cost"), f"{TWO_COSTS}, and comes to {annuity:,.0f} a year."
        if isinstance(asset, Line) and asset.potential and not annuity:
            yield place_of("potential_mw"), "the line has no capital_cost or overnight_cost, so it grows for nothing."


def _unit_mistakes(asset: Plant | Line, voll: float) -> Faults:
    kind = asset.kind if isinstance(asset, Plant) else "line"
    unit = "Wh" if kind == "battery" else "W"
    paid = "capital_cost" if asset.overnight_cost is None else "overnight_cost"
    for column in ([paid] if asset.potential else []) + ["maintenance_cost"] if kind != "demand_response" else ():
        cost, period = getattr(asset, column, 0), "" if column == "overnight_cost" else " a year"
        if 0 < cost < _LEAST_LIKELY[column][kind in ("battery", "line")]:
            whole = " For the whole cost of building, use overnight_cost." if column == "capital_cost" else ""
            yield column, signed(f"{cost:g} looks like $/k{unit}, but is read as $/M{unit}{period}.{whole}")
            break
        if column == "capital_cost" and cost > max(_MOST_LIKELY_A_YEAR, _HOURS_OF_LOST_LOAD * voll):
            yield column, f"{cost:,.0f} is paid every year. For the whole cost of building, use overnight_cost."
    if asset.lifetime is not None and not 1 <= asset.lifetime <= _UNLIKELY_LIFETIME:
        yield "lifetime", f"{asset.lifetime:g} is read as years."
    if asset.lead_time > _UNLIKELY_LIFETIME:
        yield "lead_time", f"{asset.lead_time:g} looks like a date, but is read as the years from the order to service."


def _plant_warnings(plant: Plant, study: Study) -> Faults:
    if plant.charges and plant.efficiency == 1:
        yield "efficiency", "it is blank or 1, so this storage loses nothing."
    is_free = not (study.capital_cost(plant) or plant.maintenance_cost or plant.fixed_cost)
    if plant.potential and plant.kind != "demand_response" and is_free:
        yield "capital_cost", "it is blank or 0, and so is maintenance_cost, so the plant is built for nothing."
    if plant.variable_cost > (voll := study.settings.voll) and plant.existing + plant.potential:
        yield "variable_cost", f"it is above voll ({voll:g}), so losing load is cheaper than running the plant."
    if abs(plant.co2_t_per_mwh) > _UNLIKELY_CO2:
        yield "co2_t_per_mwh", f"{plant.co2_t_per_mwh:g} looks like kg/MWh, but is read as tonnes."
    if plant.kind == "generator" and not plant.renewable and 0 < plant.variable_cost < _PRICE_OF_A_KWH:
        yield "variable_cost", signed(f"{plant.variable_cost:g} looks like $/kWh, but is read as $/MWh.")
    if (ramp := plant.ramp_rate or 0) > _UNLIKELY_RAMP and study.series is not None:
        yield "ramp_rate", f"{ramp:g} looks like MW or a percentage, but is read as a share of capacity an hour."
    if plant.unit_size is not None and 0 < plant.potential < plant.unit_size:
        yield "unit_size", f"it is above the potential ({plant.potential:g}), so no unit can be built."


def _unlikely_chances(study: Study) -> Faults:
    for key, values in study.years.factors.items():
        if values.max() > _UNLIKELY_FACTOR.get(key[0], math.inf):
            name = quoted(" ".join(filter(None, key)))
            yield "years", f"{name} reaches {values.max():g}. A factor is a multiplier near 1, not MW or a percentage."
    for plant in study.system.plants:
        usable_gwh = (plant.existing + plant.potential) * _HOURS_A_YEAR / 1000
        inflows = study.years.factors.get(("inflow_gwh", *plant.key))
        if inflows is not None and 0 < _UNLIKELY_FACTOR["energy"] * usable_gwh < (most := inflows.sum(axis=1).max()):
            what = f"the inflow_gwh of {quoted(' '.join(plant.key))} comes to {most:,.0f} in a year"
            yield "years", f"{what}, and it can generate at most {usable_gwh:,.0f}. It is read as GWh, not MWh."
        if ("cost", *plant.key) in study.years.factors and not plant.variable_cost:
            yield "years", f"the cost factor of {quoted(' '.join(plant.key))} has no effect: its variable_cost is 0."
    known = {plant.key for plant in study.system.plants}
    for event in study.events:
        if event.factors and not any(key[:2] in known for key in event.factors):
            yield "events", f"{quoted(event.name)} has no effect: it names only plants that do not exist."
        if any(factor > 1 for factor in event.factors.values()):
            cause = f"{quoted(event.name)} has a factor above 1"
            yield "events", f"{cause}. It is a multiplier, so it adds to what is available."


def _unsorted_seasons(system: System) -> list[str]:
    loads = {
        season: [sum(system.demand[region, season, block] for region in system.regions) for block in blocks]
        for season, blocks in system.hours.items()
    }
    return [season for season, load in loads.items() if any(b > _UNLIKELY_RISE * a for a, b in pairwise(load))]


def _given(system: System, column: str) -> list[tuple[str, Plant | Line]]:
    """The plants and lines that have a number in this column, each with its place."""
    default = getattr(Plant, column)
    return [(place_of(column), x) for x, place_of in system.assets if getattr(x, column, default) != default]


def _of_other_modes(study: Study) -> Faults:
    """Warn of inputs that have no effect here, because they count only in hours, in blocks, or on a tree."""
    settings, system = study.settings, study.system
    if study.series is None:
        in_hours = "blocks have no order, so it has no effect. It counts in a study with [series]."
        yield from ((place, in_hours) for place, _ in _given(system, "ramp_rate"))
        if study.years.series_years is not None:
            yield "years, column series_year", in_hours
    elif settings.battery_reach is not None:
        yield "key battery_reach", "it has no effect in a series study, where a battery has a level."
    if not settings.has_tree:
        on_a_tree = "it has no effect, as the study is of one year. It counts in a study with a tree"
        yield from ((place, f"{on_a_tree}.") for column in OF_A_TREE for place, _ in _given(system, column))
        spread = {place for place, asset in _given(system, "lifetime") if asset.overnight_cost is not None}
        idle = [place for place, _ in _given(system, "lifetime") if place not in spread]
        if settings.discount_rate is not None and not spread:
            idle.append("key discount_rate")
        yield from ((place, f"{on_a_tree}, or where an overnight_cost is paid.") for place in idle)


def _idle_risk(study: Study) -> Faults:
    """Warn if a node with only one weather year has a risk that no node with several years uses."""
    nodes = [node.study for node in study.tree.nodes] if study.tree else []
    in_use = {node.settings.risk for node in nodes if node.years.names[1:]}
    if any((risk := node.settings.risk) and risk.weight and risk not in in_use for node in nodes):
        yield "key risk", "it has no effect at a node with one weather year. Risk is over years, not events or futures."


def _lowered_potentials(study: Study) -> Faults:
    """Warn if a node lowers a potential, since that also limits what is built before it and still stands."""
    nodes = study.tree.nodes if study.tree else ()
    for node in nodes[1:]:
        before = nodes[node.parent or 0]
        earlier = _by_name(before.study.system)
        for name, asset in _by_name(node.study.system).items():
            old = earlier[name]
            if asset.potential < old.potential and before.first_year + (old.lifetime or math.inf) > node.first_year:
                cause = f"the potential of {name} falls to {asset.potential:g}, which also bounds what is built before"
                remedy = "To stop only new building, set build_rate = 0."
                yield node.place, f"{cause} {quoted(node.name)} and still stands there. {remedy}"


def _by_name(system: System) -> dict[str, Plant | Line]:
    lines = {f"line {number} ({x.start} to {x.end})": x for number, x in enumerate(system.lines, start=1)}
    return {**{quoted(" ".join(plant.key)): plant for plant in system.plants}, **lines}


def _unlikely_keys(study: Study) -> Faults:
    settings, seasonal = study.settings, study.has_seasonal_events
    if settings.storage_foresight == "scenario" and settings.storage_band_gwh > 0 and seasonal and study.stores:
        yield (
            "key storage_foresight",
            'with "scenario", a storage band and events whose probability varies by season, the model makes water out '
            "of nothing: each scenario moves it from a season that weighs little to one that weighs much. "
            'The cost is then too low; "year" avoids this.',
        )
    if settings.battery_reach is not None and (seasons := _unsorted_seasons(study.system)):
        cause = f"load rises along them in season {listing(seasons)}"
        yield "key battery_reach", f"it counts blocks in the order of hours.csv, but {cause}."
    if (settings.discount_rate or 0) > _UNLIKELY_DISCOUNT_RATE:
        yield "key discount_rate", f"{settings.discount_rate:g} is {settings.discount_rate:.0%} a year."
    scales = {f"region.{region}.": keys.demand_scale for region, keys in settings.region.items()}
    for owner, scale in ({"": settings.demand_scale} | scales).items():
        if scale > _UNLIKELY_SCALE:
            yield f"key {owner}demand_scale", f"demand becomes {scale:g} times as large. It is not a percentage."
    for number, limit in enumerate(settings.limit, start=1):
        key = f"key limit.{number}"
        if limit.at_least and limit.quantity != "co2" and limit.technologies is None:
            yield f"{key}.at_least", "without technologies, this is a floor on what is not renewable."
        if limit.quantity != "lost_load" and limit.regions and not study.counted_by(limit):
            yield f"{key}.regions", "the limit counts no plant there, so it has no effect."
        if 0 < (limit.probability or 0) < study.years.probability.min() and study.events[1:]:
            yield f"{key}.probability", "it is a share of the years, not of the events, and less than one year."
        if limit.probability == 1:
            yield f"{key}.probability", "at 1, every year may exceed the limit, so it has no effect."
