"""Small random power systems, with every option of the model drawn together."""

import numpy as np

from benders_nz.inputs.settings import Settings
from benders_nz.inputs.study import Event, Line, Plant, Study, System, Years


def random_study(seed):
    rng = np.random.default_rng(seed)

    def sometimes(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    def some(low, high):
        return float(np.round(rng.uniform(low, high), 3))

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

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
