"""Each key and column for plant, lines and limits, against a value worked out by hand."""

import math

import pytest
import small_system
from pytest import approx
from tiny_studies import METHODS, TWO_BLOCKS, TWO_SEASONS, H, energy_mwh, line, solved, tiny_study

from benders_nz import InputError, SolverError, load_study

OVERNIGHT = {"overnight_cost": 1e6, "lifetime": 2, "capital_cost": 1}
ANNUITY = 1e6 / (1 / 1.1 + 1 / 1.1**2)
HALF_AND_FULL = ["low,demand,,a,0.5", "high,demand,,a,1"]


def town(plants, **rest):
    return {"demand": {"a": 100}, "plants": {f"{name} a": columns for name, columns in plants.items()}, **rest}


def with_battery(**columns):
    """The peak needs 50 MW from it: 38,000 MWh, for which it draws 47,500 over 365 cycles."""
    battery = {"potential": 1000, "capital_cost": 1000, **columns}
    return town({"hydro": 100, "battery": battery}, hours=TWO_BLOCKS) | {"demand": {"a": (150, 50)}}


BATTERY_FUEL = 10 * (100 * 760 + 50 * 8000 + 47_500)
MUST_RUN = {"existing": 100, "min_output": 0.6, "availability": 0.9}
SUBSIDISED = {"existing": 200, "variable_cost": -8}
CAPTURE = {"gas": 100, "capture": 100}
NEW_GAS = {"capital_cost": 1e5, "potential": math.inf}

PLANT = {
    "an overnight cost": (
        town({"gas": {"potential": 500, **OVERNIGHT}}, discount_rate=0.1),
        100 * (ANNUITY + 100 * H),
    ),
    "an overnight cost without discounting": (
        town({"gas": {"potential": 500, **OVERNIGHT}}, discount_rate=0),
        100 * (5e5 + 100 * H),
    ),
    "a lifetime alone": (town({"gas": NEW_GAS | {"lifetime": 2}}), 100 * (1e5 + 100 * H)),
    "scaled demand": (town({"gas": 100}, demand_scale=1.5, years=HALF_AND_FULL), H * (7500 + 10_000 + 500_000) / 2),
    "no discharge rate": (with_battery(), 1000 * 47_500 / 365 + BATTERY_FUEL),
    "a discharge rate": (with_battery(discharge_rate=0.25), 1000 * 200 + BATTERY_FUEL),
    "a discharge rate, with a reach": (
        with_battery(discharge_rate=0.25) | {"battery_reach": 1},
        1000 * 200 + BATTERY_FUEL,
    ),
    "a minimum output": (town({"coal": MUST_RUN, "hydro": 200}, retire=False), H * (54 * 50 + 46 * 10)),
    "a minimum output that retirement escapes": (town({"coal": MUST_RUN, "hydro": 200}), H * 100 * 10),
    "a minimum output in an outage": (
        town({"coal": MUST_RUN, "hydro": 200}, retire=False, events=["trip,coal,,,0.5,0.2"]),
        H * (100 * 10 + (0.8 * 54 + 0.2 * 27) * 40),
    ),
    # The peak needs all the coal, so 54 MW of it run in the rest of the year too.
    "a minimum output that is worth bearing": (
        town({"coal": MUST_RUN, "hydro": 200}, hours=TWO_BLOCKS) | {"demand": {"a": (290, 100)}},
        760 * (90 * 50 + 200 * 10) + 8000 * (54 * 50 + 46 * 10),
    ),
    "a negative cost": (town({"wind": SUBSIDISED}), -8 * 100 * H),
    "a negative cost, with risk": (
        town({"wind": SUBSIDISED}, years=HALF_AND_FULL, risk={"weight": 0.5, "tail": 0.5}),
        -8 * H * (0.5 * 75 + 0.5 * 50),
    ),
    "net zero": (town(CAPTURE, limit=[{"quantity": "co2", "bound": 0}]), H * (10_000 + 100 * 100 / 3)),
    "net removal": (town(CAPTURE, limit=[{"quantity": "co2", "bound": -10 * H}]), H * (10_000 + 100 * 40)),
    "net removal in half the years": (
        town(
            CAPTURE,
            years=HALF_AND_FULL,
            limit=[{"quantity": "co2", "bound": -10 * H, "form": "chance", "probability": 0.5}],
        ),
        H * (7500 + 0.5 * 100 * 35 / 1.5),
    ),
    "a tax that pays for removal, with risk": (
        town(CAPTURE, tax={"co2": 300}, years=HALF_AND_FULL, risk={"weight": 0.5, "tail": 0.5}),
        -100 * H * (0.5 * 75 + 0.5 * 50),
    ),
    "an unlimited potential": (town({"gas": NEW_GAS}, years=HALF_AND_FULL), 1e7 + 75 * 100 * H),
    "an unlimited potential in units": (town({"gas": NEW_GAS | {"unit_size": 70}}), 1.4e7 + 100 * 100 * H),
    "an unlimited potential that is free": (town({"gas": {"potential": math.inf}}), 100 * 100 * H),
    "an unlimited battery": (with_battery(potential=math.inf, discharge_rate=0.25), 1000 * 200 + BATTERY_FUEL),
    "a huge potential in units": (town({"gas": NEW_GAS | {"potential": 1e14, "unit_size": 70}}), 1.4e7 + 1e4 * H),
    "a large potential with a fixed cost": (
        town({"gas": NEW_GAS | {"potential": 1e7, "fixed_cost": 5e6}}),
        1.5e7 + 100 * 100 * H,
    ),
    # Gas costs 40, 100, 200 and 30 in turn, and coal 50.
    "fuel prices": (
        town({"gas": 100, "coal": 100}, hours=TWO_SEASONS, years=["one,cost,gas,a,0.4,1", "two,cost,gas,a,2,0.3"]),
        100 * H * (40 + 50 + 50 + 30) / 4,
    ),
    "fuel prices leave a tax alone": (
        town({"gas": 100}, years=["one,cost,gas,a,0.4", "two,cost,gas,a,2"], tax={"co2": 60}),
        100 * H * (120 + 30),
    ),
    "fuel prices, with risk": (
        town({"gas": 100}, years=["one,cost,gas,a,0.4", "two,cost,gas,a,2"], risk={"weight": 0.5, "tail": 0.5}),
        100 * H * (0.5 * 120 + 0.5 * 200),
    ),
}


def link(capacity_mw, **columns):
    """Each MW from a to b saves 90 × 8,760 = $788,400 a year."""
    lines = [line("a", "b", capacity_mw, **columns)]
    return {"demand": {"a": 0, "b": 100}, "plants": {"hydro a": 200, "gas b": 200}, "lines": lines}


def fuel(sent_mw):
    return H * (10 * sent_mw + 100 * (100 - sent_mw))


GROWING = {"potential_mw": 50, "capital_cost": 1e5}
LINES = {
    "a line that grows": (link(30, **GROWING), 50e5 + fuel(80)),
    "a new line": (link(0, **GROWING), 50e5 + fuel(50)),
    "a new line with a blank capacity": (link(None, **GROWING), 50e5 + fuel(50)),
    "a line that is too dear": (link(30, potential_mw=50, capital_cost=8e5), fuel(30)),
    "an unlimited line": (link(30, potential_mw=math.inf, capital_cost=1e5), 70e5 + fuel(100)),
    "a huge line": (link(30, potential_mw=1e14, capital_cost=1e5), 70e5 + fuel(100)),
    "a line's overnight cost": (
        link(30, potential_mw=50, **OVERNIGHT) | {"discount_rate": 0.1},
        50 * ANNUITY + fuel(80),
    ),
    "a line with losses": (link(30, **GROWING, loss=0.1), 50e5 + H * (10 * 84 + 100 * (100 - 76))),
    "a line that is paid for once, and serves both ways": (
        {
            "hours": TWO_SEASONS,
            "demand": {"a": (0, 100), "b": (100, 0)},
            "plants": {"hydro a": 200, "hydro b": 200, "gas a": 200, "gas b": 200},
            "profiles": {"hydro a": (1, 0), "hydro b": (0, 1)},
            "lines": [line("a", "b", 30, **GROWING)],
        },
        50e5 + fuel(80),
    ),
    # The line that grows carries a quarter of the flow, however large it is.
    "a reactance that stays": (
        link(0)
        | {
            "lines": [
                line("a", "b", 200, reactance=0.1),
                line("a", "b", 10, reactance=0.3, potential_mw=10, capital_cost=1e5),
            ]
        },
        10e5 + fuel(80),
    ),
    "a line that the study adds": (link(0) | {"lines": [], "line": [line("a", "b", 0, **GROWING)]}, 50e5 + fuel(50)),
    "a line that the study changes": (link(30) | {"line": [{"from": "b", "to": "a", **GROWING}]}, 50e5 + fuel(80)),
}


def islands(*limits, **keys):
    """Coal at $50 runs unless a limit calls for gas at $100, or for new wind, which is the cheaper way to save CO2."""
    wind = {"potential": 500, "capital_cost": 1e6}
    plants = {f"{name} {i}": size for i in "ab" for name, size in (("coal", 400), ("gas", 300), ("wind", wind))}
    return {"demand": {"a": 100, "b": 200}, "plants": plants, "limit": list(limits), **keys}


ALL_COAL, WIND_FOR_COAL = 300 * 50 * H, 1e6 - 50 * H
WIND_FLOOR = {"technologies": ["wind"], "at_least": True}


def reliable(**limit):
    """Gas costs more than the load is worth, so it runs only to meet the limit."""
    plants = {"gas a": 100, "gas b": 100}
    limits = [{"quantity": "lost_load", **limit}]
    return {"demand": {"a": 100, "b": 20}, "plants": plants, "voll": 60, "years": HALF_AND_FULL, "limit": limits}


def served(mw):
    return H * (60 * 95 + 40 * mw)


LIMITS = {
    "CO2 in one region": (
        islands({"quantity": "co2", "bound": 80 * H, "regions": ["a"]}),
        ALL_COAL + 20 * WIND_FOR_COAL,
    ),
    "CO2 in both regions": (
        islands({"quantity": "co2", "bound": 280 * H, "regions": ["a", "b"], "form": "always"}),
        ALL_COAL + 20 * WIND_FOR_COAL,
    ),
    "capacity in one region": (
        islands({"quantity": "capacity", "bound": 150, "regions": ["b"]}),
        ALL_COAL + 50 * WIND_FOR_COAL,
    ),
    "a floor on capacity": (
        islands({"quantity": "capacity", "bound": 40, **WIND_FLOOR}),
        ALL_COAL + 40 * WIND_FOR_COAL,
    ),
    "a floor on capacity that the region cannot use": (
        islands({"quantity": "capacity", "bound": 120, "regions": ["a"], **WIND_FLOOR}),
        ALL_COAL + 100 * WIND_FOR_COAL + 20e6,
    ),
    "a floor that keeps old plant": (
        town(
            {"hydro": 100, "gas": {"existing": 100, "maintenance_cost": 2e4}},
            limit=[{"quantity": "capacity", "bound": 30, "at_least": True}],
        ),
        100 * 10 * H + 30 * 2e4,
    ),
    "a floor on energy": (
        islands({"quantity": "energy", "bound": 40 * H, "technologies": ["gas"], "at_least": True}),
        ALL_COAL + 40 * 50 * H,
    ),
    "a floor on a share": (islands({"quantity": "energy", "share": 0.2, **WIND_FLOOR}), ALL_COAL + 60 * WIND_FOR_COAL),
    "a share, reduced": (
        islands({"quantity": "energy", "share": 0.8, "reduction": 0.25}),
        ALL_COAL + 120 * WIND_FOR_COAL,
    ),
    # The region's expected demand is 2 × 75 MW.
    "a share of a region's expected, scaled demand": (
        islands(
            {"quantity": "energy", "share": 0.2, "regions": ["a"], **WIND_FLOOR}, years=HALF_AND_FULL, demand_scale=2
        ),
        550 * 50 * H + 30 * WIND_FOR_COAL,
    ),
    "expected lost load": (reliable(bound=30 * H), served(65)),
    "a share of lost load": (reliable(share=0.2), served(76)),
    "lost load in one region": (reliable(bound=0, regions=["b"]), served(20)),
    "lost load in every year": (reliable(bound=80 * H, form="always"), served(40 / 2)),
    "lost load in half the years": (reliable(bound=30 * H, form="chance", probability=0.5), served(40 / 2)),
}
STUDIES = PLANT | LINES | LIMITS


@pytest.mark.parametrize("name", STUDIES)
def test_the_optimum_is_the_one_worked_out_by_hand(tmp_path, name):
    study, right = STUDIES[name]
    assert solved(tiny_study(tmp_path, **study), "benders").summary["objective"] == approx(right, rel=1e-7)


HUGE = {
    "with a fixed cost": (
        town({"gas": NEW_GAS | {"potential": 1e14, "fixed_cost": 5e6}}),
        1.5e7 + 100 * 100 * H,
    ),
    "under a chance limit": (
        town(
            {"coal": NEW_GAS | {"potential": 1e14}, "gas": 100},
            years=HALF_AND_FULL,
            limit=[{"quantity": "co2", "bound": 25 * H, "form": "chance", "probability": 0.5}],
        ),
        1e7 + H * (50 * 100 + 100 * 50) / 2,
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", HUGE)
def test_a_huge_potential_behind_a_yes_or_no_choice_is_solved_or_named(tmp_path, name, method):
    keys, right = HUGE[name]
    try:
        result = solved(tiny_study(tmp_path, **keys), method)
    except (InputError, SolverError) as error:
        assert "plants.csv, row 2, column potential" in str(error)
    else:
        assert result.summary["objective"] == approx(right, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_what_must_run_is_exported_as_far_as_it_can_be_and_then_spilled(tmp_path, method):
    study = {"demand": {"a": 30, "b": 100}, "plants": {"coal a": MUST_RUN, "hydro b": 200}, "retire": False}
    result = solved(tiny_study(tmp_path, **study, lines=[line("a", "b", 10)]), method)
    assert result.summary["objective"] == approx(H * (54 * 50 + 90 * 10))
    assert (energy_mwh(result, "spill"), result.summary["co2_t"]) == approx((14 * H, 54 * H))
    assert list(result.prices.price_dollars_per_mwh) == approx([0, 10], abs=1e-6)


def test_a_technology_changes_the_plants_that_have_no_cell_of_their_own(tmp_path):
    plants = "technology,region,potential,capital_cost\ncoal,here,1000,\npeaker,here,1000,\npeaker,there,10,40000\n"
    demand = small_system.TABLES["demand"] + "base,there,all,10,0,0\n"
    path = small_system.write_study(tmp_path, plants=plants, demand=demand)
    found = solved(load_study(path, {"technology.peaker.capital_cost": 30_000}), "extensive").summary["objective"]
    assert found == approx(small_system.OBJECTIVE - 50 * 10_000 + 10 * (40_000 + 100 * 10))
