"""Small random power systems, with every option of the model drawn together."""

from dataclasses import replace

import numpy as np

from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.study import Event, Line, Plant, Study, System, Years


def random_study(seed):
    """Two in three also have a planner's options. Those are drawn apart, so that the rest does not depend on them."""
    study = _paper_study(seed)
    study = _with_options(study, np.random.default_rng([seed, 1])) if seed % 3 else study
    return _with_working_batteries(study, np.random.default_rng([seed, 2])) if seed % 3 == 2 else study


def first_years(years, count):
    probability, factors = years.probability[:count], {key: table[:count] for key, table in years.factors.items()}
    return Years(years.names[:count], probability / probability.sum(), factors)


def _dice(rng):
    def sometimes(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    def some(low, high):
        return float(np.round(rng.uniform(low, high), 3))

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    return sometimes, some, one_of


def _paper_study(seed):
    rng = np.random.default_rng(seed)
    sometimes, some, one_of = _dice(rng)
    regions = tuple(f"r{i}" for i in range(rng.integers(1, 4)))
    seasons = [f"t{t}" for t in range(rng.integers(1, 4))]
    hours = {
        t: {f"b{b}": some(0.3, 1) * (8760 / len(seasons) if b else 200) / 2 for b in range(rng.integers(1, 5))}
        for t in seasons
    }
    periods = [(t, b) for t in seasons for b in hours[t]]
    demand = {(i, t, b): some(300, 900) for i in regions for t, b in periods}

    plants = []
    for i in regions:
        lumpy = {"unit_size": sometimes(0.1, some(80, 300)), "fixed_cost": sometimes(0.1, some(1e6, 3e7), 0.0)}
        cost = {"capital_cost": some(6e4, 2e5), "maintenance_cost": some(0, 3e4)}
        drawn = [
            Plant(
                "gas",
                i,
                existing=some(0, 400),
                potential=some(0, 900),
                variable_cost=some(60, 130),
                co2_t_per_mwh=0.45,
                **cost,
                **lumpy,
            ),
            Plant(
                "coal",
                i,
                existing=some(100, 500),
                maintenance_cost=6e4,
                variable_cost=35,
                co2_t_per_mwh=0.95,
                availability=0.9,
            ),
            Plant("wind", i, renewable=True, potential=one_of(some(500, 3000), 1e6), variable_cost=3, **cost),
            Plant(
                "dam",
                i,
                renewable=True,
                existing=some(200, 800),
                potential=sometimes(0.3, 200.0, 0.0),
                variable_cost=5,
                storage_gwh=some(200, 1500),
                min_storage_gwh=sometimes(0.3, 100.0, 0.0),
                **cost,
            ),
            Plant(
                "battery",
                i,
                "battery",
                True,
                potential=some(200, 3000),
                capital_cost=some(5e3, 4e4),
                charge_rate=some(0.1, 1),
                efficiency=0.85,
            ),
            Plant(
                f"mill{rng.integers(2)}",
                i,
                "demand_response",
                True,
                existing=some(30, 200),
                variable_cost=some(100, 600),
            ),
            Plant(
                "pump",
                i,
                "pumped",
                True,
                potential=some(100, 500),
                capital_cost=some(1e4, 8e4),
                variable_cost=one_of(0, 2),
                efficiency=0.75,
                release_gwh=sometimes(0.3, some(50, 600)),
                pump_cost=sometimes(0.3, 8e3),
                fixed_cost=sometimes(0.15, 5e6, 0.0),
            ),
        ]
        plants += [
            plant
            for plant, chance in zip(drawn, (0.8, 0.4, 0.9, 0.6, 0.5, 0.4, 0.25), strict=True)
            if rng.random() < chance
        ]
    profiles = {(*plant.key, t, b): some(0, 0.7) for plant in plants if plant.technology == "wind" for t, b in periods}
    ends = [(a, b) for n, a in enumerate(regions) for b in regions[n + 1 :]]
    lines = tuple(
        Line(a, b, some(50, 500), some(0, 0.05), sometimes(0.6, some(0.05, 0.3)))
        for a, b in ends
        if rng.random() < 0.85
    )

    limits = []
    for _ in range(one_of(0, 1, 1, 2)):
        quantity = one_of("co2", "co2", "energy", "capacity")
        form = "expected" if quantity == "capacity" else one_of("expected", "expected", "always", "chance")
        size = {"co2": 6e5, "energy": 1.2e6, "capacity": 500}[quantity] * len(regions)
        limit = {"quantity": quantity, "form": form, "bound": some(0, size), "reduction": one_of(0, 0, 0.8, 1)}
        if form == "chance":
            limit["probability"] = some(0.1, 0.7)
        if plants and rng.random() < 0.2:
            limit["technologies"] = (one_of(*plants).technology,)
        limits.append(limit)
    settings = Settings(
        voll=one_of(1e3, 1e4, 3e4),
        storage_band_gwh=sometimes(0.4, some(10, 300), 0),
        storage_foresight=sometimes(0.25, "scenario", "year"),
        retire=bool(rng.random() < 0.8),
        demand_response=one_of("scenario", "year", "none"),
        whole_shutdown=bool(rng.random() < 0.2),
        battery_reach=sometimes(0.3, int(rng.integers(1, 3))),
        tax={
            "co2": sometimes(0.3, some(0, 300), 0),
            "energy": sometimes(0.15, 30, 0),
            "capacity": sometimes(0.15, 2e4, 0),
        },
        risk=sometimes(0.25, {"weight": one_of(some(0, 1), 1), "tail": some(0.05, 1)}),
        limit=limits,
    )

    integers_by_year = settings.whole_shutdown or any(limit["form"] == "chance" for limit in limits)
    count = one_of(1, 2, 4) if integers_by_year else one_of(1, 3, 6, 6, 120)
    factors = {("demand", "", i): rng.uniform(0.9, 1.1, (count, len(seasons))) for i in regions if rng.random() < 0.3}
    for plant in plants:
        if plant.technology == "dam" or (plant.technology == "coal" and rng.random() < 0.4):
            factors["energy", *plant.key] = rng.uniform(0.05, 1.1, (count, len(seasons)))
        if plant.technology == "wind" and rng.random() < 0.6:
            factors["power", *plant.key] = rng.uniform(0.6, 1.6, (count, len(seasons)))
    years = Years(tuple(f"y{n}" for n in range(count)), rng.dirichlet(np.full(count, 4.0)), factors)

    events = []
    for name, technology, factor in (("calm", "wind", 0.0), ("trip", "gas", 0.5))[: rng.integers(0, 3)]:
        hit = {(*plant.key, b): factor for plant in plants if plant.technology == technology for b in ("b0", "b1")}
        events.append(Event(name, {t: some(0.02, 0.4) for t in seasons}, hit))
    normal = Event("normal", {t: 1 - sum(event.probability[t] for event in events) for t in seasons}, {})
    return Study(
        f"random {seed}",
        settings,
        System(regions, hours, demand, profiles, tuple(plants), lines),
        years,
        (normal, *events),
    )


def _with_options(study, rng):
    sometimes, some, one_of = _dice(rng)
    system, years = study.system, study.years
    if any(plant.unit_size or plant.fixed_cost for plant in system.plants):
        years = first_years(years, 12)  # With more, the extensive form takes too long over its integers.
    limits = [limit.model_dump() for limit in study.settings.limit]
    for limit in limits:
        limit["regions"] = sometimes(0.3, (one_of(*system.regions),))
        if limit["quantity"] == "energy" and rng.random() < 0.5:
            limit |= {"bound": None, "share": some(0, 0.5)}
    plants = tuple(_plant_with_options(plant, rng) for plant in system.plants)
    limits += _more_limits(plants, system.regions, len(years.names), rng)
    if any(limit.get("form") == "chance" for limit in limits):
        plants = tuple(replace(plant, potential=min(plant.potential, 1e6)) for plant in plants)
    keys = {"limit": limits, "discount_rate": one_of(0, 0.07, 0.07), "demand_scale": sometimes(0.4, some(0.3, 1.3), 1)}

    shape = len(years.names), len(system.hours)
    priced = [plant for plant in plants if plant.variable_cost and rng.random() < 0.25]
    factors = {**years.factors, **{("cost", *plant.key): rng.uniform(0.5, 2, shape) for plant in priced}}
    empty = sometimes(0.25, one_of(*system.regions[1:], None))
    demand = {key: 0.0 if key[0] == empty else mw for key, mw in system.demand.items()}
    lines = tuple(_line_with_options(line, rng) for line in system.lines)
    return replace(
        study,
        settings=Settings(**study.settings.model_dump() | keys),
        system=replace(system, plants=plants, lines=lines, demand=demand),
        years=replace(years, factors=factors),
        events=_events_with_options(study, rng),
    )


def _with_working_batteries(study, rng):
    """With running costs, emissions, outages and profiles, and counted as capacity that is not renewable."""
    sometimes, some, _ = _dice(rng)
    system, plants, profiles, events = study.system, [], dict(study.system.profiles), list(study.events)
    for plant in system.plants:
        if plant.kind == "battery":
            options = {"variable_cost": some(1, 20), "co2_t_per_mwh": 0.02, "availability": some(0.5, 1)}
            plant = replace(plant, **{key: x for key, x in options.items() if rng.random() < 0.5})
            plant = sometimes(0.3, replace(plant, renewable=False), plant)
            plant = replace(plant, potential=min(plant.potential, 1e6))
            if rng.random() < 0.3:
                profiles |= {(*plant.key, t, b): some(0.3, 1) for t, blocks in system.hours.items() for b in blocks}
            if events[1:] and rng.random() < 0.5:
                events[-1] = replace(events[-1], factors={**events[-1].factors, (*plant.key, "b0"): some(0, 1.2)})
        plants.append(plant)
    return replace(study, system=replace(system, plants=tuple(plants), profiles=profiles), events=tuple(events))


def _plant_with_options(plant, rng):
    sometimes, some, one_of = _dice(rng)
    options = {
        "gas": [(0.2, {"min_output": some(0.1, 0.6)}), (0.2, {"co2_t_per_mwh": -some(0.1, 0.6)})],
        "coal": [(0.5, {"min_output": one_of(some(0.1, 0.9), 1.0)})],
        "wind": [(0.2, {"variable_cost": -some(1, 10)}), (0.2, {"variable_cost": 0.0})],
        "dam": [(0.2, {"min_output": some(0.02, 0.2)})],
        "battery": [(0.5, {"discharge_rate": some(0.05, 0.6)})],
    }.get(plant.technology, [])
    if plant.kind == "demand_response":
        options.append((0.5, {"availability": some(0.5, 1)}))
        options.append((0.3, {"potential": some(10, 100), "capital_cost": some(1e3, 2e4)}))
    elif plant.potential:
        options.append((0.3, {"overnight_cost": 10 * plant.capital_cost, "lifetime": some(8, 40)}))
    for chance, columns in options:
        plant = sometimes(chance, replace(plant, **columns), plant)
    # A plant that earns by running could make the cost fall without end.
    if plant.potential and not plant.fixed_cost and plant.kind != "demand_response" and plant.co2_t_per_mwh >= 0:
        unlimited = replace(plant, potential=np.inf) if plant.variable_cost >= 0 else plant
        plant = sometimes(0.2, unlimited, plant)
    return plant


def _line_with_options(line, rng):
    sometimes, some, one_of = _dice(rng)
    cost = one_of({"capital_cost": some(2e3, 6e4)}, {"overnight_cost": some(3e4, 8e5), "lifetime": 50.0})
    line = sometimes(0.25, replace(line, loss=0.0), line)
    growing = replace(line, potential_mw=one_of(some(20, 400), some(20, 400), np.inf), **cost)
    unbuilt = replace(growing, capacity_mw=0.0, reactance=None)
    return one_of(line, line, growing, growing, unbuilt, replace(line, capacity_mw=0.0))


def _more_limits(plants, regions, years, rng):
    sometimes, some, one_of = _dice(rng)
    limits = []
    if rng.random() < 0.35:
        forms = [{}, {"form": "always"}, *([{"form": "chance", "probability": 0.4}] if years <= 4 else [])]
        scope = {"regions": sometimes(0.4, (one_of(*regions),))}
        limits.append({"quantity": "lost_load", "share": one_of(0, 1e-3, some(0, 0.2)), **one_of(*forms), **scope})
    generators = [plant for plant in plants if plant.kind == "generator"]
    if generators and rng.random() < 0.4:
        plant = one_of(*generators)
        size = one_of({"quantity": "capacity", "bound": some(50, 500)}, {"quantity": "energy", "share": some(0, 0.4)})
        scope = {"technologies": (plant.technology,), "regions": sometimes(0.5, (plant.region,))}
        limits.append({"at_least": True, **size, **scope})
    if any(plant.co2_t_per_mwh < 0 for plant in plants) and rng.random() < 0.5:
        limits.append({"quantity": "co2", "bound": -some(0, 1e5), "form": one_of("expected", "always")})
    return limits


def _events_with_options(study, rng):
    """The same chances all year, or a season in which an event cannot happen; and events that close an industry."""
    _, some, one_of = _dice(rng)
    seasons, events = list(study.system.hours), []
    kind = one_of("as drawn", "all year", "impossible")
    mills = [plant for plant in study.system.plants if plant.kind == "demand_response"]
    for event in study.events[1:]:
        chances = dict(event.probability)
        if kind == "all year":
            chances = dict.fromkeys(seasons, chances[seasons[0]])
        elif kind == "impossible" and len(seasons) > 1:
            chances[one_of(*seasons)] = 0.0
        hit = {(*plant.key, "b0"): some(0.3, 1) for plant in mills if rng.random() < 0.5}
        events.append(Event(event.name, chances, {**event.factors, **hit}))
    return Event("normal", {t: 1 - sum(event.probability[t] for event in events) for t in seasons}, {}), *events
