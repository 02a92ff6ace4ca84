"""Studies in hours against PyPSA's solve of the same systems, since our own second model shares our ideas.

The seeded systems keep to where the two sets of rules agree. `DIFFERENCES` has each rule that differs on purpose.
"""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from case_as_network import cost_by_pypsa
from hourly_program import optimum
from pytest import approx
from series_cases import DAYS, HALVES, ONE_SEASON, QUARTERS, Case, fifths

from benders_nz import solve

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning:pypsa")]

SEEDS = range(6)
GAP = 1e-6
KEYS = {"retire": False, "voll": 1000}


@cache
def drawn(seed):
    """In turn: one season, several seasons, and two years. Each comes with and without reactances."""
    draw, noise = random.Random(seed), np.random.default_rng(seed)
    seasons = (ONE_SEASON, QUARTERS, draw.choice([HALVES, {"summer": (11, 3), "winter": (4, 10)}]))[seed % 3]
    calendar = (2003, 2004) if seed % 3 == 2 else (2003,)

    def weather(least, most):
        spells = np.repeat(noise.uniform(0, 1, (len(calendar), 37)), 10, axis=1)[:, :DAYS]
        seasonal = (1 + np.sin(2 * np.pi * (np.arange(DAYS) / DAYS + draw.random()))) / 2
        return (least + (most - least) * (0.65 * spells + 0.35 * seasonal)).round(3)

    plants = {f"{name} {draw.choice('abc')}": own for name, own in _plants(draw, seed).items()}
    factors = {}
    for name, plant in plants.items():
        if name.startswith("hydro") or ("storage_gwh" in plant and seed % 4):
            # The `energy` factor grows with the turbines, which no inflow does in PyPSA.
            in_gwh = "potential" in plant or name.startswith("pump")
            most = (400 / len(seasons) if in_gwh else 0.7) * (1 if name.startswith("hydro") else 0.1)
            rows = noise.uniform(0.2 * most, most, (len(calendar), len(seasons))).round(3)
            factors["inflow_gwh" if in_gwh else "energy", *name.split()] = rows
    plants |= {f"wind {region}": {"potential": 500, "capital_cost": draw.uniform(1.5e5, 3e5)} for region in "ab"}
    # PyPSA holds a limit in each scenario, and lets each scenario choose its own levels.
    limit = {"quantity": "co2", "form": "always", "bound": draw.uniform(2.5e5, 4e5)}
    return Case(
        {region: weather(20, 160) for region in "abc"},
        plants,
        {f"wind {region}": weather(0, 0.9) for region in "ab"},
        calendar,
        seasons,
        24 * draw.choice([7, 10]),
        {str(year): (draw.randint(1, 3), year) for year in calendar},
        factors,
        lines=_lines(draw, meshed=seed % 2),
        keys=KEYS | {"limit": [limit], "storage_band_gwh": 1000 * (len(calendar) - 1)},
    )


def _plants(draw, seed):
    """A store that does not carry its level between seasons comes only with one season."""
    lake, growing = {"storage_gwh": draw.uniform(5, 20)}, {"potential": 80, "capital_cost": draw.uniform(5e3, 3e4)}
    floored, costly = lake | growing | {"min_storage_gwh": 2}, lake | growing | {"pump_cost": 1e4}
    hydro = (lake, lake, floored, growing, floored, lake)[seed % 6]
    pump = (growing, lake, costly, costly, lake, lake)[seed % 6]
    rates = {"charge_rate": 0.002} if seed % 3 else {"charge_rate": 0.25, "discharge_rate": 0.002}
    return {
        "gas": {"existing": 20, "potential": 200, "capital_cost": draw.uniform(6e4, 2e5), "availability": 0.9},
        "coal": {"existing": 60, "min_output": draw.uniform(0.2, 0.4), "ramp_rate": draw.uniform(2e-4, 8e-4)},
        "hydro": {"existing": 50} | hydro,
        "pump": {"existing": 10, "variable_cost": 2} | pump,
        "battery": {"existing": 1000, "potential": 1e5, "capital_cost": draw.uniform(200, 500), **rates},
    }


def _lines(draw, meshed):
    lines = [{"from": start, "to": end, "capacity_mw": draw.uniform(20, 50)} for start, end in ("ab", "bc", "ca")]
    lines[0] |= {"potential_mw": 100, "capital_cost": draw.uniform(2e4, 6e4)}
    if meshed:
        return tuple(line | {"reactance": draw.uniform(1, 4)} for line in lines)
    return lines[0], *(line | {"loss": draw.uniform(0.02, 0.08)} for line in lines[1:])


def our_cost(case, folder, method):
    summary = solve(case.load(folder), method=method, gap=GAP).summary
    assert summary["status"] == "optimal"
    return summary["objective"]


@pytest.mark.parametrize("seed", SEEDS)
def test_both_methods_reach_pypsas_optimum(seed, tmp_path):
    case = drawn(seed)
    known = approx(cost_by_pypsa(case), rel=2 * GAP)
    assert our_cost(case, tmp_path, "benders") == known
    assert our_cost(case, tmp_path, "extensive") == known
    assert optimum(case) == known


def _in_plants(technology, column, change):
    def changed(case):
        chosen = {name: own for name, own in case.plants.items() if name.startswith(technology) and column in own}
        others = {name: own | {column: change(own[column])} for name, own in chosen.items()}
        return replace(case, plants=case.plants | others) if chosen else None

    return changed


def _in_lines(column, change):
    def changed(case):
        lines = tuple(line | {column: change(line[column])} if column in line else line for line in case.lines)
        return replace(case, lines=lines) if lines != case.lines else None

    return changed


def _in_factors(factor, technology):
    def changed(case):
        more = {key: 1.2 * rows for key, rows in case.factors.items() if key[:2] == (factor, technology)}
        return replace(case, factors=case.factors | more) if more else None

    return changed


CHANGES = {
    "a lake's size": _in_plants("hydro", "storage_gwh", lambda gwh: 2 * gwh),
    "a lake's lowest level": _in_plants("hydro", "min_storage_gwh", lambda _: 0),
    "new turbines": _in_plants("hydro", "potential", lambda _: 0),
    "an inflow in GWh": _in_factors("inflow_gwh", "hydro"),
    "an energy factor": _in_factors("energy", "hydro"),
    "a pumped lake's size": _in_plants("pump", "storage_gwh", lambda gwh: 2 * gwh),
    "a pumped lake's inflow": _in_factors("inflow_gwh", "pump"),
    "separate pumps": _in_plants("pump", "pump_cost", lambda cost: 2 * cost),
    "a long battery's rate": _in_plants("battery", "charge_rate", lambda rate: 2 * rate),
    "a short battery's rate": _in_plants("battery", "discharge_rate", lambda rate: 2 * rate),
    "new batteries": _in_plants("battery", "potential", lambda _: 0),
    "new wind": _in_plants("wind", "potential", lambda _: 0),
    "availability": _in_plants("gas", "availability", lambda _: 1),
    "ramps": _in_plants("coal", "ramp_rate", lambda _: 1),
    "minimum output": _in_plants("coal", "min_output", lambda _: 0),
    "reactances": _in_lines("reactance", lambda _: 1),
    "losses": _in_lines("loss", lambda _: 0),
    "new lines": _in_lines("potential_mw", lambda _: 0),
    "the limit on CO2": lambda case: replace(case, keys=case.keys | {"limit": []}),
    "lost load": lambda case: replace(case, keys=case.keys | {"voll": 2000}),
}


@pytest.mark.parametrize("feature", CHANGES)
def test_each_feature_moves_the_optimum_of_some_seed(feature):
    """So the comparison would show a mistake in it."""
    pairs = ((drawn(seed), CHANGES[feature](drawn(seed))) for seed in SEEDS)
    assert any(changed and optimum(changed) != approx(optimum(case), rel=100 * GAP) for case, changed in pairs)


GAS = {"gas a": {"existing": 200}}
STEP, EARLY, LATE = 24 * 73, 24 * 181, 24 * 184
FLAT, FIRST_HALF = np.full(DAYS, 100), np.repeat([1, 0], [181, 184])
BY_HALVES = {"seasons": HALVES, "step_hours": LATE}
TWO_YEARS = {"calendar": (2002, 2003), "years": {"2002": (1, 2002), "2003": (1, 2003)}}

# Each has a case, our cost, and PyPSA's. A MWh of gas costs $100, of coal $50, and of hydro $10.
DIFFERENCES = {
    # Early wind fills 1,000 MWh, of which PyPSA gets 800 back in the late half.
    "a short battery ends each season as it began": (
        Case(
            {"a": FLAT},
            GAS | {"wind a": {"existing": 200}, "battery a": {"existing": 1000}},
            {"wind a": FIRST_HALF},
            **BY_HALVES,
        ),
        100 * 100 * LATE,
        100 * (100 * LATE - 800),
    ),
    # Demand falls from 100 MW to 40. In PyPSA, coal that cannot ramp must run at 40 MW all year.
    "a ramp does not cross a season's end": (
        Case({"a": 40 + 60 * FIRST_HALF}, GAS | {"coal a": {"existing": 100, "ramp_rate": 0}}, **BY_HALVES),
        50 * (100 * EARLY + 40 * LATE),
        50 * 40 * 8760 + 100 * 60 * EARLY,
    ),
    # Half of the coal is out in the last step. In PyPSA it must then run at 50 MW all year.
    "output may fall with availability, whatever the ramp": (
        Case({"a": FLAT}, GAS | {"coal a": {"existing": 100, "ramp_rate": 0}}, {"coal a": fifths(1, 1, 1, 1, 0.5)}),
        50 * 450 * STEP + 100 * 50 * STEP,
        50 * 50 * 8760 + 100 * 50 * 8760,
    ),
    # Coal must give 120 MW for a load of 100. PyPSA has no solution.
    "forced output may be thrown away": (
        Case({"a": FLAT}, {"coal a": {"existing": 150, "min_output": 0.8}}),
        50 * 120 * 8760,
        np.inf,
    ),
    # Our line sends 52.5 MW and delivers 47.5. A Link of 50 MW and 90% sends 50 and delivers 45.
    "a line is rated at its middle, and half of its loss falls at each end": (
        Case(
            {"a": FLAT, "b": 0 * FLAT},
            GAS | {"coal b": {"existing": 100}},
            lines=({"from": "a", "to": "b", "capacity_mw": 50, "loss": 0.1},),
        ),
        (50 * 52.5 + 100 * 52.5) * 8760,
        (50 * 50 + 100 * 55) * 8760,
    ),
    # 100 GWh arrive in the early half, and the load is early in one year and late in the other. One target serves
    # one of the years, or half of each. PyPSA's scenarios each have their own levels.
    "all years share the storage targets": (
        Case(
            {"a": 100 * np.array([FIRST_HALF, 1 - FIRST_HALF])},
            GAS | {"hydro a": {"existing": 100, "storage_gwh": 200}},
            factors={("inflow_gwh", "hydro", "a"): [[100, 0], [100, 0]]},
            **BY_HALVES,
            **TWO_YEARS,
        ),
        100 * 100 * 8760 / 2 - 90 * 50_000,
        100 * 100 * 8760 / 2 - 90 * 100_000,
    ),
    # 40 MW are pumped all through the windy year, and 30 MW come back in the calm one. PyPSA's scenarios share nothing.
    "pumped storage without a lake carries water between years": (
        Case(
            {"a": np.array([FLAT, FLAT])},
            GAS | {"wind a": {"existing": 200}, "pump a": {"existing": 40}},
            {"wind a": np.outer([1, 0], np.ones(DAYS))},
            **TWO_YEARS,
        ),
        100 * 70 * 8760 / 2,
        100 * 100 * 8760 / 2,
    ),
}


@pytest.mark.parametrize("rule", DIFFERENCES)
def test_a_rule_that_differs_on_purpose(rule, tmp_path):
    case, ours, pypsas = DIFFERENCES[rule]
    case = replace(case, keys=KEYS)
    assert our_cost(case, tmp_path, "extensive") == approx(ours)
    assert cost_by_pypsa(case, like_ours=False) == approx(pypsas)
