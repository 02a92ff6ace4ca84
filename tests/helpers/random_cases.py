"""Seeded series studies with a few dozen steps a year, so long that a battery's and a ramp's rates are slow."""

import random
from dataclasses import replace

import numpy as np
from series_cases import DAYS, HALVES, ONE_SEASON, QUARTERS, Case

_SEASONS = (
    ONE_SEASON,
    HALVES,
    QUARTERS,
    {"summer": (11, 3), "winter": (4, 10)},
    {"february": (2, 2), "middle": (3, 8), "rest": (9, 1)},
)


def random_case(seed):
    draw, noise = random.Random(seed), np.random.default_rng(seed)
    regions, seasons = ["a", "b", "c"][: draw.randint(1, 3)], draw.choice(_SEASONS)
    calendar = (2003, 2004, 2005)[: draw.choice([1, 2, 2, 3])]

    def weather(least, most):
        """Each swing lasts some weeks, so that it outlives the averaging, and some lie at either end."""
        swings = np.repeat(noise.uniform(-0.2, 1.2, (len(calendar), 22)), 17, axis=1)[:, :DAYS]
        return (
            least + (most - least) * (swings + noise.normal(0, 0.02, swings.shape) * (swings > 0)).clip(0, 1)
        ).round(3)

    demand = {region: weather(*draw.choice([(40, 150), (40, 150), (0, 100), (0, 0)])) for region in regions}
    demand["a"] = weather(60, 160)
    plants = _plants(draw, regions)
    profiled = [name for name in plants if name.startswith("wind") or (name.startswith("mill") and draw.random() < 0.4)]
    years = {}
    if any(name.startswith("hydro") for name in plants) or draw.random() < 0.6:
        years = {f"y{n}": (draw.randint(1, 4), draw.choice(calendar)) for n in range(draw.choice([1, 2, 3, 3]))}
    ranges = {("energy", *name.split()): (0.1, 0.8) for name in plants if name.startswith("hydro")}
    optional = {("demand", "", "a"): (0.8, 1.2), ("cost", "gas", "a"): (0.5, 2), ("power", "wind", "a"): (0.7, 1.4)}
    ranges |= {key: ends for key, ends in optional.items() if years and draw.random() < 0.4}
    case = Case(
        demand,
        plants,
        {name: weather(0 if name.startswith("wind") else 0.5, 1) for name in profiled},
        calendar,
        seasons,
        24 * draw.choice([10, 13, 17, 30]),
        years,
        {key: noise.uniform(*ends, (len(years), len(seasons))).round(2) for key, ends in ranges.items()},
        _events(draw, plants, len(seasons)),
        _lines(draw, regions),
        _keys(draw, regions),
    )
    if len(years or calendar) == 1:
        case.keys.pop("risk", None)  # It is over years.
    return case


def storing_case(seed):
    """A random case whose stores are drawn again, small enough to fill and to empty, beside plant that must run."""
    case, draw, noise = random_case(seed), random.Random(f"stores {seed}"), np.random.default_rng([seed, 1])
    drawn = {f"{name} {draw.choice(list(case.demand))}": own for name, own in _stores_and_must_run(draw).items()}
    plants = {name: case.plants[name] for name in case.plants if name.startswith(("gas", "wind", "mill"))} | drawn
    years = case.years or {f"y{n}": (1, year) for n, year in enumerate(case.calendar)}
    factors = {key: rows for key, rows in case.factors.items() if key[0] != "energy"}
    profiles, shape = dict(case.profiles), (len(years), len(case.seasons))
    for name, plant in drawn.items():
        if name.startswith("hydro") or (name.startswith("pump") and "storage_gwh" in plant and draw.random() < 0.5):
            factor, most = draw.choice([("energy", 0.7), ("inflow_gwh", 400 / len(case.seasons))])
            most *= 1 if name.startswith("hydro") else 0.2
            factors[factor, *name.split()] = noise.uniform(0.05 * most, most, shape).round(2)
        if name.startswith("coal"):
            spells = noise.choice([0, 0.6, 1], (len(case.calendar), 15), p=[0.15, 0.15, 0.7])
            profiles[name] = np.repeat(spells, 25, axis=1)[:, :DAYS]
    events = {name: (draw.choice(list(plants)), *rest) for name, (_, *rest) in case.events.items()}
    keys = case.keys | {"storage_band_gwh": draw.choice([0, 0, 2, 10, 1000])}
    return replace(case, plants=plants, profiles=profiles, years=years, factors=factors, events=events, keys=keys)


def in_blocks(case):
    """Every year has the hours of the first, so they differ by their factors."""

    def first_year(series):
        return {name: rows[:1] for name, rows in series.items()}

    years = {name: (weight, case.calendar[0]) for name, (weight, _) in case.years.items()}
    hours = {"demand": first_year(case.demand), "profiles": first_year(case.profiles), "calendar": case.calendar[:1]}
    growth = np.outer(np.linspace(0.9, 1.1, len(years)), np.ones(len(case.seasons)))
    return replace(case, in_blocks=True, years=years, factors={("demand", "", "a"): growth} | case.factors, **hours)


def _stores_and_must_run(draw):
    def lake(chance):
        sizes = {"storage_gwh": draw.choice([4, 15, 60])} | _some(draw, 0.4, min_storage_gwh=[1, 3])
        return sizes if draw.random() < chance else {}

    plants = {
        "hydro": {"existing": 80, "variable_cost": draw.choice([0, 10])}
        | draw.choice([{}, {"potential": 60, "capital_cost": 4e4, "maintenance_cost": 1e4}])
        | _some(draw, 0.25, ramp_rate=[5e-4], min_output=[0.05])
        | lake(0.85),
        "pump": {"potential": 50, "capital_cost": draw.choice([1e4, 6e4])}
        | _some(draw, 0.3, existing=[20], release_gwh=[40], pump_cost=[1e4], ramp_rate=[1e-3], variable_cost=[3])
        | lake(0.85),
        "battery": {"potential": 1e5, "capital_cost": draw.choice([30, 120])}
        | {"charge_rate": draw.choice([0.0005, 0.002, 0.041, 0.042])}
        | _some(draw, 0.3, discharge_rate=[0.001], existing=[5000], availability=[0.8], variable_cost=[4]),
        "coal": {"existing": 60, "maintenance_cost": 3e4, "variable_cost": draw.choice([20, 50])}
        | {"min_output": draw.choice([0.3, 0.7]), "ramp_rate": draw.choice([0, 1e-4, 4e-4])},
    }
    return {name: columns for name, columns in plants.items() if draw.random() < 0.7}


def _some(draw, chance, **choices):
    return {name: draw.choice(values) for name, values in choices.items() if draw.random() < chance}


def _plants(draw, regions):
    plants = {
        "gas a": {"existing": 40, "potential": 400, "capital_cost": 9e4, "maintenance_cost": 1e4}
        | _some(draw, 0.25, ramp_rate=[0, 2e-4], unit_size=[35], availability=[0.9]),
        "wind a": {"potential": 600, "capital_cost": draw.choice([1e5, 2.5e5]), "variable_cost": draw.choice([0, 2])},
    }
    others = {
        "coal": {"existing": 90, "maintenance_cost": 3e4} | _some(draw, 0.6, min_output=[0.3, 0.7], ramp_rate=[3e-4]),
        "hydro": {"existing": 80, "variable_cost": draw.choice([0, 10])}
        | _some(draw, 0.6, storage_gwh=[30, 150], ramp_rate=[5e-4]),
        "mill": {"existing": 20, "variable_cost": draw.choice([60, 140])},
        "battery": {"potential": 1e5, "capital_cost": draw.choice([30, 120]), "charge_rate": draw.choice([0.001, 1])}
        | _some(draw, 0.4, discharge_rate=[0.001], existing=[5000]),
        "pump": {"potential": 50, "capital_cost": 6e4}
        | _some(draw, 0.4, release_gwh=[40], pump_cost=[2e4], ramp_rate=[1e-3]),
    }
    chances = {"battery": 0.8, "pump": 0.3}
    return plants | {
        f"{technology} {draw.choice(regions)}": columns
        for technology, columns in others.items()
        if draw.random() < chances.get(technology, 0.55)
    }


def _events(draw, plants, seasons):
    targets = [name for name in plants if not name.startswith("battery")]
    chances = draw.choice([[0.1] * seasons, [0.2, *(draw.choice([0, 0.1]) for _ in range(seasons - 1))]])
    return {"outage": (draw.choice(targets), draw.choice([0, 0.5]), chances)} if draw.random() < 0.5 else {}


def _lines(draw, regions):
    pairs, meshed = [("a", "b"), ("b", "c"), ("c", "a")], draw.random() < 0.5
    return tuple(
        {"from": start, "to": end, "capacity_mw": draw.choice([25, 70]), "loss": draw.choice([0, 0.04])}
        | ({"reactance": draw.choice([1, 3])} if meshed else {})
        | ({"potential_mw": 100, "capital_cost": 3e4} if draw.random() < 0.4 else {})
        for start, end in pairs
        if {start, end} <= set(regions)
    )


def _keys(draw, regions):
    forms = [{}, {"form": "always"}, {"form": "chance", "probability": 0.45}]
    limits = [
        {"quantity": "co2", "bound": draw.choice([1e5, 3e5])} | draw.choice(forms),
        {"quantity": "energy", "share": 0.3, "regions": ["a"]} | draw.choice(forms),
        {"quantity": "lost_load", "share": draw.choice([0.002, 0.1])} | draw.choice(forms),
        {"quantity": "energy", "technologies": ["wind"], "share": 0.45, "at_least": True},
        {"quantity": "capacity", "bound": 130, "regions": regions[:2]},
    ]
    return {
        "voll": draw.choice([250, 2000]),
        "limit": draw.sample(limits, draw.choice([0, 1, 1, 2])),
        "demand_response": draw.choice(["scenario", "year", "none"]),
    } | _some(
        draw,
        0.3,
        whole_shutdown=[True],
        retire=[False],
        demand_scale=[1.2],
        storage_band_gwh=[10],
        storage_foresight=["scenario"],
        tax=[{"co2": 80}],
        risk=[{"weight": 0.5, "tail": 0.4}, {"weight": 1, "tail": 0.3}],
    )
