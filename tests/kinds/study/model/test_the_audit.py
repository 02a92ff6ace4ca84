"""The audit can fail: it finds each rule broken, in a result that is spoilt or in one that is for a laxer study."""

import math
from dataclasses import replace

import pytest
from feasibility import assert_feasible
from signable import assert_signable
from tiny_studies import TWO_SEASONS, H, line, solved, tiny_study

from benders_nz import solve

HOURS = {season: {"peak": 380, "rest": 4000} for season in TWO_SEASONS}
BATTERY = {"existing": 2000, "discharge_rate": 0.01}
STUDY = {
    "hours": HOURS,
    "demand": {"a": 20, "b": (200, 60, 200, 60)},
    "plants": {
        "coal a": {"existing": 150, "min_output": 0.9},
        "wind a": 40,
        "gas b": {"potential": 500, "overnight_cost": 1e6, "lifetime": 20},
        "battery b": BATTERY,
        "mill b": {"existing": 5, "variable_cost": 0},
    },
    "profiles": {"wind a": 0.5},
    "lines": [line("a", "b", 30, loss=0.02, potential_mw=50, capital_cost=1e4)],
    "years": ["cheap,cost,gas,b,1,1", "dear,cost,gas,b,2,1"],
    "events": ["trip,gas,,,0.5,0.01,0", "fault,gas,,,0.5,0,0.01"],
    "limit": [{"quantity": "lost_load", "form": "always", "share": 0.1}],
    "discount_rate": 0.05,
    "retire": False,
    "voll": 2000,
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return solved(tiny_study(tmp_path_factory.mktemp("sound"), **STUDY), "extensive")


def spoilt(result, table, rows, **changes):
    """With these amounts added to some rows of a table."""
    copy = result.tables[table].copy()
    for column, change in changes.items():
        copy.loc[copy.eval(rows), column] += change
    return replace(result, tables={**result.tables, table: copy})


@pytest.mark.parametrize(
    ("table", "rows", "change", "complaint"),
    [
        ("scenario_generation", "activity == 'spill'", {"power_mw": 1}, "balance of a"),
        ("scenario_generation", "activity == 'spill'", {"power_mw": 140}, "spill of a"),
        ("scenario_generation", "activity == 'lost_load' and event == 'normal'", {"power_mw": 1}, "balance of a"),
        ("scenario_generation", "activity == 'lost_load' and region == 'b'", {"power_mw": 56}, "and demand response"),
        ("scenario_generation", "activity == 'charge'", {"power_mw": 1}, "energy of battery"),
        ("scenario_flows", "block == 'peak'", {"forward_mw": 1}, "flow on line 1"),
        ("generation", "technology == 'gas'", {"power_mw": 1}, "expected"),
        ("transmission", "line == 1", {"new_mw": 1}, "size of line 1"),
        ("transmission", "line == 1", {"investment_dollars": 1000}, "investment in line 1"),
        ("transmission", "line == 1", {"loss_mwh": 10}, "energy on line 1"),
        ("transmission", "line == 1", {"hours_at_limit": 1}, "hours at the limit"),
        ("transmission", "line == 1", {"congestion_rent_dollars": 1000}, "rent of line 1"),
        ("utilisation", "technology == 'gas'", {"capacity_factor": 0.01}, "capacity factor"),
        ("utilisation", "technology == 'wind'", {"unused_mwh": 10}, "unused"),
        ("potentials", "technology == 'gas'", {"shadow_price_dollars_per_unit": 1}, "does not bind"),
        ("limits", "limit == 1", {"level": 10}, "level of limit 1"),
        ("limits", "limit == 1", {"value": 10}, "value of limit 1"),
        ("scenario_limits", "year == 'dear'", {"value": 10}, "annual totals"),
        ("years", "year == 'dear'", {"total_cost_dollars": 1000}, "by year"),
        ("scenario_prices", "region == 'b'", {"price_dollars_per_mwh": math.nan}, "b has demand but no price"),
    ],
)
def test_it_finds_a_spoilt_table(sound, table, rows, change, complaint):
    with pytest.raises(AssertionError, match=complaint):
        assert_feasible(sound.study, spoilt(sound, table, rows, **change))


@pytest.mark.parametrize("key", ["demand_mwh", "cost_per_mwh", "renewable_share", "system_cost"])
def test_it_finds_a_spoilt_summary(sound, key):
    with pytest.raises(AssertionError):
        assert_feasible(sound.study, replace(sound, summary=sound.summary | {key: sound.summary[key] + 100}))


def limit(**keys):
    return {"limit": [keys]}


def plant(name, **columns):
    return {"plants": STUDY["plants"] | {name: STUDY["plants"][name] | columns}}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (plant("battery b", discharge_rate=0.005), "discharging of"),
        (plant("battery b", efficiency=0.9), "energy of battery"),
        (plant("coal a", min_output=1), "minimum output"),
        (plant("gas b", lifetime=21), "investment"),
        ({"discount_rate": 0.06}, "investment"),
        ({"demand_scale": 1.01}, "demand of"),
        ({"years": ["cheap,cost,gas,b,1,1", "dear,cost,gas,b,1,1"]}, "operation"),
        (limit(quantity="co2", regions=["a"], bound=134 * H), "quantity='co2'"),
        (limit(quantity="capacity", regions=["a"], at_least=True, bound=151), "at_least=True"),
        (limit(quantity="energy", technologies=["wind"], at_least=True, share=0.5), "at_least=True"),
        (limit(quantity="lost_load", share=1e-4), "quantity='lost_load'"),
    ],
)
def test_it_finds_that_another_study_is_not_met(sound, tmp_path, changes, complaint):
    with pytest.raises(AssertionError, match=complaint):
        assert_feasible(tiny_study(tmp_path, **STUDY | changes), sound)


def test_it_adds_up_the_worst_of_each_season(sound, tmp_path):
    """No one event sheds this much load, since each strikes in one season alone."""
    lost = sound.scenario_generation.query("activity == 'lost_load' and year == 'dear'")
    lost = lost.query("(event == 'trip' and season == 'summer') or (event == 'fault' and season == 'winter')")
    both = lost.power_mw @ lost.hours
    assert sound.limits.value[0] == pytest.approx(both)
    with pytest.raises(AssertionError, match="form='always'"):
        assert_feasible(
            tiny_study(tmp_path, **STUDY | limit(quantity="lost_load", form="always", bound=0.9 * both)), sound
        )


def forced(study, **values):
    """The result with some of the plan's or the year's variables held, each family at one value."""

    def hold(model):
        for name, value in values.items():
            for variable in (model.plan.component(name) or model.year.component(name)).values():
                variable.bounds = value, value

    return solve(study, method="extensive", per_scenario=True, extend=hold)


def test_it_finds_a_unit_that_is_not_kept_whole(tmp_path):
    gas = {"existing": 10, "potential": 500, "capital_cost": 1e5, "maintenance_cost": 5e4}
    result = forced(tiny_study(tmp_path, demand={"a": 130}, plants={"gas a": gas}), new_capacity=200)
    with pytest.raises(AssertionError, match="not kept whole"):
        assert_feasible(tiny_study(tmp_path, demand={"a": 130}, plants={"gas a": gas | {"unit_size": 100}}), result)


def test_it_finds_a_price_above_the_value_of_lost_load(tmp_path):
    result = solved(tiny_study(tmp_path, demand={"a": 100}, plants={"gas a": 60}), "extensive")
    with pytest.raises(AssertionError, match="price in a"):
        assert_feasible(result.study, spoilt(result, "scenario_prices", "region == 'a'", price_dollars_per_mwh=10))


def test_it_finds_a_shutdown_that_is_not_whole(tmp_path):
    study = {"demand": {"a": 100}, "plants": {"gas a": 60, "mill a": 50}}
    result = solved(tiny_study(tmp_path, **study), "extensive")
    with pytest.raises(AssertionError, match="is partial"):
        assert_feasible(tiny_study(tmp_path, **study, whole_shutdown=True), result)


@pytest.mark.parametrize(
    ("gas", "new", "complaint"),
    [({"existing": 300, "maintenance_cost": 2e4}, 50, "both built and retired"), ({"existing": 100}, 0.1, "near zero")],
)
def test_a_plan_can_be_feasible_and_not_fit_to_sign(tmp_path, gas, new, complaint):
    study = tiny_study(tmp_path, demand={"a": 100}, plants={"gas a": gas | {"potential": 100, "capital_cost": 1e5}})
    result = forced(study, new_capacity=new)
    assert_feasible(study, result)
    with pytest.raises(AssertionError, match=complaint):
        assert_signable(study, result)


def test_a_line_may_run_both_ways_only_with_a_note(tmp_path):
    study = tiny_study(tmp_path, demand={"a": 50, "b": 50}, plants={"gas a": 200}, lines=[line("a", "b", 100)])
    result = spoilt(solved(study, "extensive"), "scenario_flows", "line == 1", forward_mw=10, backward_mw=10)
    result = spoilt(result, "transmission", "line == 1", forward_mwh=10 * H, backward_mwh=10 * H)
    with pytest.raises(AssertionError, match="line 1 runs both ways"):
        assert_signable(study, result)
    assert_signable(study, replace(result, summary=result.summary | {"notes": ["It pays to run line 1 both ways."]}))
