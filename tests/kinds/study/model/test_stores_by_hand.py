"""Lakes, pumped lakes and long batteries, and ramps through an outage, against values that are worked out on paper."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from feasibility import assert_feasible
from pytest import approx
from series_cases import HALVES, Case, fifths
from tiny_studies import METHODS, TWO_SEASONS, solved, tiny_study

from benders_nz import InputError, evaluate, load_study, solve

H = 24 * 73
"""The hours of a step. Energy here is in MW for one step."""
GWH = H / 1000
CASES = Path(__file__).with_name("cases")
GAS, WIND = {"gas a": {"existing": 200}}, {"wind a": {"existing": 100}}
FIRST_HALF, NEVER = (np.arange(365) < 181) * 1.0, np.zeros(365)
EARLY, LATE = 50 * 181 / 73, 50 * 184 / 73
LONG = {"existing": 25 * H, "charge_rate": 1 / 48}
PUMPED = {"existing": 40, "storage_gwh": 20 * GWH}


def river(factor=("energy", 0.4), **lake):
    """40 MW flow in all year, and the load comes in the last three steps. Hydro costs a tenth as much as gas."""
    plants = GAS | {"hydro a": {"existing": 100, "storage_gwh": 10 * GWH} | lake}
    factors = {(factor[0], "hydro", "a"): [[factor[1]]]}
    return Case({"a": fifths(0, 0, 100, 100, 100)}, plants, years={"one": (1, 2001)}, factors=factors)


def seasonal(name, store, **changes):
    """Demand is 50 MW, and 100 MW of wind blows in the first half of the year only."""
    plants = GAS | WIND | {f"{name} a": store}
    return replace(Case({"a": NEVER + 50}, plants, {"wind a": FIRST_HALF}, seasons=HALVES, step_hours=240), **changes)


def with_a_still_year(name, store, **keys):
    profiles = {"wind a": [FIRST_HALF, NEVER]}
    return seasonal(name, store, demand={"a": [NEVER + 50] * 2}, profiles=profiles, calendar=(2001, 2002), keys=keys)


def subsidised(name, store):
    plants = {"wind a": {"existing": 100, "variable_cost": -10}, f"{name} a": store}
    return seasonal(name, store, plants=plants, profiles={})


def tripped(*available, **coal):
    """Coal costs half as much as gas, and moves by only 10 MW a step."""
    plants = GAS | {"coal a": {"existing": 100, "ramp_rate": 0.1 / H} | coal}
    return Case({"a": fifths(*[100] * 5)}, plants, {"coal a": fifths(*available)})


# The right cost, in MW of gas for one step.
RULES = {
    "a full lake spills": (river(), 300 - 0.9 * (120 + 10)),
    "and keeps above its floor": (river(min_storage_gwh=4 * GWH), 300 - 0.9 * (120 + 6)),
    "a large one loses nothing": (river(storage_gwh=80 * GWH), 300 - 0.9 * 200),
    "an inflow in GWh arrives evenly too": (river(("inflow_gwh", 200 * GWH)), 300 - 0.9 * 130),
    "and does not grow with the turbines": (river(("inflow_gwh", 200 * GWH), existing=300), 300 - 0.9 * 130),
    "as an energy factor does": (river(existing=150), 300 - 0.9 * (180 + 10)),
    "with no lake it is a season's total": (river(("inflow_gwh", 200 * GWH), storage_gwh=None), 300 - 0.9 * 200),
    "a long battery outlasts a season": (seasonal("battery", LONG), LATE - 20),
    "one that fills in a day does not": (seasonal("battery", LONG | {"charge_rate": 1 / 24}), LATE),
    "it carries only what is kept": (
        seasonal("battery", LONG | {"existing": 10 * H, "potential": 15 * H, "capital_cost": 90}),
        LATE - 8,
    ),
    "a pumped lake counts its output": (seasonal("pump", PUMPED), LATE - 20),
    "it may have an inflow too": (
        seasonal("pump", PUMPED, years={"one": (1, 2001)}, factors={("inflow_gwh", "pump", "a"): [[0, 7 * GWH]]}),
        LATE - 27,
    ),
    "a battery's target holds in every year": (with_a_still_year("battery", LONG), LATE - 20 + (EARLY + 25) / 2),
    "and so does a pumped lake's": (with_a_still_year("pump", PUMPED), LATE - 20 + (EARLY + 20 / 0.75) / 2),
    "a band frees the still year": (with_a_still_year("battery", LONG, storage_band_gwh=50), LATE - 10 + EARLY / 2),
    "an event that cannot happen in a season holds no target back": (
        seasonal("pump", PUMPED, plants=WIND | {"pump a": PUMPED}, events={"still": ("wind a", 0, [0, 0.5])}),
        100 * (LATE - 20),
    ),
    "a battery cannot spill": (subsidised("battery", LONG | {"efficiency": 1}), -0.1 * 5 * 50),
    "but a pumped lake can": (subsidised("pump", PUMPED), -0.1 * 5 * 90),
    "an outage trips a plant, which ramps back": (tripped(1, 1, 0, 1, 1), 500 - (200 + 10 + 20) / 2),
    "one that must run comes back at its minimum": (tripped(1, 1, 0, 1, 1, min_output=0.5), 500 - (200 + 60 + 70) / 2),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", RULES)
def test_a_rule_gives_its_cost(name, method, tmp_path):
    case, gas = RULES[name]
    study = case.load(tmp_path)
    result = solve(study, method=method, gap=1e-7, per_scenario=True)
    assert result.summary["objective"] == approx(100 * H * gas, rel=1e-6)
    assert_feasible(study, result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "changes", "cost"),
    [
        ("small-lake-in-hours", {}, 15_836_000),
        ("seasonal-store", {}, 0),
        ("must-run-ramp-outage", {}, 10_272_000),
        ("pumped-lake", {}, 908_850),
        ("pumped-lake", {"plant.pumped.A.storage_gwh": 100}, 31_400 * 10_000 + 170 * 4380 + 100_000 / 0.8),
    ],
)
def test_the_cases(name, changes, cost, method):
    study = load_study(CASES / name, changes)
    result = solve(study, method=method, gap=1e-7, per_scenario=True)
    assert result.summary["objective"] == approx(cost, rel=1e-6, abs=1e-3)
    assert_feasible(study, result)


@pytest.mark.parametrize("method", METHODS)
def test_a_store_takes_in_no_more_free_power_than_it_gives_back(method):
    """It serves the 100 MW of load for the 182 days without sun, and loses half."""
    result = solved(CASES / "seasonal-store", method)
    moved = result.generation.groupby("activity").energy_mwh.sum()
    assert [moved["discharge"], moved["charge"]] == approx([182 * 2400, 2 * 182 * 2400])
    assert not any("both ways" in note for note in result.summary["notes"])


def test_levels_in_hours_are_given_as_they_are(tmp_path):
    """The lake must be full before the load comes, and is empty when it ends."""
    result = solve(river(min_storage_gwh=4 * GWH).load(tmp_path), gap=1e-7, per_scenario=True)
    assert result.tables["scenario_levels"].level_mwh[[1, 4]].tolist() == approx([10 * H, 4 * H])
    late = replace(river(), demand={"a": fifths(100, 100, 100, 0, 0)})
    assert solve(late.load(tmp_path), gap=1e-7).storage.set_point_gwh[0] == approx(10 * GWH, rel=1e-4)


def test_the_audit_sees_a_lake_that_overflows(tmp_path):
    result = solve(river(storage_gwh=80 * GWH).load(tmp_path), method="extensive", per_scenario=True)
    with pytest.raises(AssertionError, match="lake"):
        assert_feasible(river(storage_gwh=70 * GWH).load(tmp_path), result)


def two_rivers(folder, *years, **hydro):
    plants = {"gas a": 200, "hydro a": {"existing": 100, "storage_gwh": 100} | hydro}
    return tiny_study(folder, hours=TWO_SEASONS, demand={"a": (20, 100)}, plants=plants, years=years)


@pytest.mark.parametrize("method", METHODS)
def test_an_inflow_in_gwh_fills_a_lake_in_blocks(method, tmp_path):
    """Summer uses 87.6 GWh and stores 100. The dry year has only 150, and the target serves it just as well."""
    study = two_rivers(tmp_path, "wet,inflow_gwh,hydro,a,300,50", "dry,inflow_gwh,hydro,a,150,0")
    hydro_gwh = (87.6 + 100 + 50 + 150) / 2
    assert solved(study, method).summary["objective"] == approx(100 * 120 * 4380 - 90_000 * hydro_gwh)


def test_a_drier_year_is_excused_the_gwh_that_it_lacks(tmp_path):
    plan = solve(two_rivers(tmp_path / "wet", "wet,inflow_gwh,hydro,a,300,0"), gap=1e-8)
    tried = evaluate(plan, two_rivers(tmp_path / "dry", "dry,inflow_gwh,hydro,a,30,0"))
    assert list(tried.missed_set_points.shortfall_gwh) == approx([70], rel=1e-5)


@pytest.mark.parametrize(("name", "store"), [("battery", LONG), ("pump", PUMPED)])
def test_a_plan_keeps_the_targets_of_a_store_that_charges(name, store, tmp_path):
    """With no wind, gas fills the store."""
    plan = solve(seasonal(name, store).load(tmp_path / "windy"), gap=1e-8)
    still = seasonal(name, store, profiles={"wind a": NEVER}).load(tmp_path / "still")
    loss = 20 / {"battery": 0.8, "pump": 0.75}[name] - 20
    assert evaluate(plan, still).summary["objective"] == approx(100 * H * (EARLY + LATE + loss), rel=1e-5)


def test_targets_that_a_battery_cannot_meet_are_chosen_anew(tmp_path):
    study = seasonal("battery", LONG).load(tmp_path)
    tried = evaluate(solve(study, gap=1e-8), load_study(study.path, {"plant.battery.a.availability": 0.5}))
    assert tried.summary["objective"] == approx(100 * H * (LATE - 10), rel=1e-4)
    assert "stores that charge are impossible" in tried.summary["findings"][0]


def test_a_plan_from_blocks_fixes_only_the_differences_between_its_targets(tmp_path):
    """Any level serves the one season of the blocks. In hours, one load needs it low, and the other high."""
    hydro = {"existing": 100, "storage_gwh": 10 * GWH}
    blocks = {"hours": {"all": {"all": 5 * H}}, "demand": {"a": 60}, "years": ["one,energy,hydro,a,0.4"]}
    plan = solve(tiny_study(tmp_path / "blocks", plants={"gas a": 200, "hydro a": hydro}, **blocks))
    for load in (fifths(0, 0, 100, 100, 100), fifths(100, 100, 100, 0, 0)):
        tried = evaluate(plan, replace(river(), demand={"a": load}).load(tmp_path / "hours"), gap=1e-7)
        assert tried.summary["objective"] == approx(100 * H * (300 - 0.9 * 130))
        assert not any("not the plan's" in note for note in tried.summary["notes"])


def test_an_inflow_is_given_in_one_way(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*has an energy factor too"):
        two_rivers(tmp_path, "wet,energy,hydro,a,1,1", "wet,inflow_gwh,hydro,a,300,50")


def test_a_pump_needs_a_lake_for_its_inflow(tmp_path):
    with pytest.raises(InputError, match="no lake for it"):
        tiny_study(tmp_path, demand={"a": 1}, plants={"pump a": 10}, years=["one,inflow_gwh,pump,a,5"])


def test_an_inflow_in_mwh_is_named(tmp_path):
    assert any("not MWh" in text for text in two_rivers(tmp_path, "one,inflow_gwh,hydro,a,300000,50000").warnings)
