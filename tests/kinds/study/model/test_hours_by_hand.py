"""Each rule of a series study, against a value that is worked out on paper. Most years here are five steps long."""

from dataclasses import replace

import numpy as np
import pytest
from feasibility import assert_feasible
from pytest import approx
from series_cases import HALVES, Case, fifths

from benders_nz import InputError, load_study, solve
from benders_nz.problem.pyomo_start import pyo

H = 24 * 73
GAS = {"gas a": {"existing": 200}}
FLAT = {"a": fifths(50, 50, 50, 50, 50)}


def stored(*wind, **battery):
    """Demand is 50 MW, and the wind 100 or none. The battery fills at 25 MW in a step, and gives back 20."""
    plants = GAS | {"wind a": {"existing": 100}, "battery a": {"existing": 25 * H} | battery}
    return Case(FLAT, plants, {"wind a": fifths(*wind)})


def ramped(*demand, **coal):
    """Coal saves $50 a MWh, but moves by only 10 MW a step."""
    return Case({"a": fifths(*demand)}, GAS | {"coal a": {"existing": 100, "ramp_rate": 0.1 / H} | coal})


FIRST_HALF = np.arange(365) < 181
TWO_YEARS = Case({"a": [fifths(10, 10, 10, 10, 10), fifths(30, 30, 30, 30, 30)]}, GAS, calendar=(2003, 2004))

# The right cost, in MW of gas for one step.
CASES = {
    "a battery fills in each windy spell": (stored(1, 0, 1, 0, 0), 150 - 2 * 20),
    "but only once in a long one": (stored(1, 1, 0, 0, 0), 150 - 20),
    "the last step charges it for the first": (stored(0, 0, 0, 0, 1), 200 - 20),
    "it charges no faster than its rate": (stored(1, 0, 0, 0, 0, charge_rate=0.4 / H), 200 - 0.8 * 10),
    "nor discharges": (stored(1, 1, 1, 0, 0, discharge_rate=0.2 / H), 100 - 2 * 5),
    "it pays to run": (stored(1, 0, 0, 0, 0, variable_cost=25), 200 - 20 * 0.75),
    "half available, it holds half": (stored(1, 0, 0, 0, 0, availability=0.5), 200 - 10),
    "it keeps its charge while it is out": (
        replace(stored(*[0] * 5), profiles={"wind a": fifths(1, 0, 0, 0, 0), "battery a": fifths(1, 0, 0, 1, 0)}),
        200 - 20,
    ),
    "but gives none of it": (
        replace(stored(*[0] * 5), profiles={"wind a": fifths(1, 0, 0, 0, 0), "battery a": fifths(1, 0, 0, 0, 0)}),
        200,
    ),
    "it carries nothing to another season": (
        replace(stored(*[0] * 5), profiles={"wind a": FIRST_HALF * 1.0}, seasons=HALVES),
        50 * 184 / 73,
    ),
    "a ramp holds both ways": (ramped(20, 100, 100, 100, 20), 340 - (20 + 30 + 40 + 30 + 20) / 2),
    "but not from the last step to the first": (ramped(100, 100, 100, 100, 20), 420 - (60 + 50 + 40 + 30 + 20) / 2),
    "it is a share of what is kept": (ramped(20, 100, 100, 100, 20, existing=200), 340 - (20 + 40 + 60 + 40 + 20) / 2),
    "a longer step averages the wind": (replace(stored(1, 0, 1, 0, 0), step_hours=5 * H), 5 * (50 - 40)),
    "the last step is what is left": (replace(stored(1, 0, 1, 0, 0), step_hours=2 * H), 50),
    "years count equally, without 29 February": (TWO_YEARS, 5 * 20),
    "a year takes the hours that it names": (
        replace(TWO_YEARS, years={"wet": (1, 2004), "dry": (3, 2003), "odd": (1, 2004)}),
        5 * (30 + 3 * 10 + 30) / 5,
    ),
    "an outage lasts for its season": (
        replace(stored(1, 1, 1, 1, 1), events={"still": ("wind a", 0.25, [0.1])}),
        0.1 * 5 * 25,
    ),
    "water goes to the steps that are short": (
        Case(
            {"a": fifths(50, 280, 50, 50, 50)},
            GAS | {"hydro a": {"existing": 100}},
            years={"one": (1, 2001)},
            factors={("energy", "hydro", "a"): [[0.2]]},
        ),
        480 - 100 + 100 / 10,
    ),
    "a pump is not bound by the order": (
        replace(stored(1, 1, 0, 0, 0), plants=GAS | {"wind a": {"existing": 100}, "pump a": {"existing": 40}}),
        150 - 0.75 * 80,
    ),
    "a tax is paid on every step": (replace(stored(1, 0, 1, 0, 0), keys={"tax": {"co2": 100}}), 1.5 * 110),
    "a limit counts every step": (
        Case(FLAT, GAS | {"coal a": {"existing": 50}}, keys={"limit": [{"quantity": "co2", "bound": 175 * H}]}),
        150 + 100 / 2,
    ),
    "risk weighs the dearer year": (replace(TWO_YEARS, keys={"risk": {"weight": 0.5, "tail": 0.5}}), (100 + 150) / 2),
}


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("name", CASES)
def test_a_rule_gives_its_cost(name, method, tmp_path):
    case, gas = CASES[name]
    study = case.load(tmp_path)
    result = solve(study, method=method, gap=1e-7, per_scenario=True)
    assert result.summary["objective"] == approx(100 * H * gas, rel=1e-6)
    assert_feasible(study, result)


def test_levels_and_prices_are_those_of_each_step(tmp_path):
    result = solve(stored(1, 0, 1, 0, 1).load(tmp_path), gap=1e-7, per_scenario=True)
    levels = result.tables["scenario_levels"]
    assert list(levels.start) == ["01-01 00:00", "03-15 00:00", "05-27 00:00", "08-08 00:00", "10-20 00:00"]
    assert list(levels.level_mwh[:4]) == approx([25 * H, 0, 25 * H, 0])
    assert list(result.tables["scenario_prices"].price_dollars_per_mwh) == approx([0, 100, 0, 100, 0])
    assert list(result.prices.price_dollars_per_mwh) == approx([40])


@pytest.mark.parametrize(("table", "column"), [("scenario_levels", "level_mwh"), ("scenario_generation", "power_mw")])
def test_the_audit_sees_steps_that_are_out_of_order(table, column, tmp_path):
    study = stored(1, 0, 1, 0, 0).load(tmp_path)
    result = solve(study, method="extensive", per_scenario=True)
    result.tables[table][column] = np.roll(result.tables[table][column], 1)
    with pytest.raises(AssertionError):
        assert_feasible(study, result)


def test_a_profile_by_block_becomes_its_mean_over_the_hours(tmp_path):
    path = Case(FLAT, GAS | {"wind a": {"existing": 100}}).write(tmp_path)
    (tmp_path / "hours.csv").write_text("season,b1,b2\nall,876,7884\n")
    (tmp_path / "profiles.csv").write_text("technology,region,season,b1,b2\nwind,a,all,1,0.2\n")
    assert solve(load_study(path)).summary["objective"] == approx(100 * 8760 * (50 - 28))


def extended(folder, rule, at_each_step):
    """rule(model, coal, hours), where coal saves $50 a MWh."""
    study = Case({"a": fifths(10, 50, 50, 50, 50)}, GAS | {"coal a": {"existing": 100}}).load(folder)

    def extend(model):
        row = rule(model, model.year.generation["normal", "coal", "a", "all", "all"], model.inputs.hours["all"]["all"])
        model.year.mine = pyo.Constraint(model.inputs.periods if at_each_step else [1], rule=lambda *_: row)

    return solve(study, extend=extend, gap=1e-7).summary["objective"]


def by_its_own_total(model, coal, hours):
    model.year.total = pyo.Var()
    model.year.adds_up = pyo.Constraint(expr=model.year.total == hours * coal)
    return coal <= 1.1 * model.year.total / 8760


@pytest.mark.parametrize(
    ("rule", "at_each_step", "coal"),
    [
        (lambda _, coal, hours: coal <= 20, True, 90),
        (lambda model, coal, _: model.inputs.step_hours("all", "all") * coal <= 20 * H, True, 90),
        (by_its_own_total, True, 10 + 4 * 2.2 / 0.12),
        (lambda _, coal, hours: hours * coal <= 30 * H, False, 30),
        (lambda _, coal, hours: hours * coal <= 6 * hours, False, 30),
        (lambda model, coal, hours: hours * coal / model.inputs.season_hours("all") <= 6, False, 30),
    ],
)
def test_an_extension_holds_at_every_step_or_over_all_of_them(rule, at_each_step, coal, tmp_path):
    assert extended(tmp_path, rule, at_each_step) == approx(100 * H * (210 - coal / 2))


@pytest.mark.parametrize(
    ("rule", "at_each_step"),
    [
        (lambda _, coal, hours: coal <= 20, False),
        (lambda _, coal, hours: hours * coal + coal <= 20, False),
        (lambda _, coal, hours: hours * coal / hours <= 6, False),
        (lambda _, coal, hours: hours * hours * coal <= 6, False),
        (lambda _, coal, hours: hours * coal <= 6 / hours, False),
        (lambda _, coal, hours: coal <= hours / 100, True),
        (lambda model, coal, _: coal <= 1.1 * model.year.energy["normal", "coal", "a", "all"] / 8760, True),
    ],
)
def test_an_extension_that_would_change_its_meaning_is_refused(rule, at_each_step, tmp_path):
    with pytest.raises(InputError, match=r"year\.mine.*model\.inputs\.hours"):
        extended(tmp_path, rule, at_each_step)


def test_an_extension_can_add_up_seasons_with_unlike_numbers_of_steps(tmp_path):
    study = Case(FLAT, GAS | {"coal a": {"existing": 100}}, seasons=HALVES, step_hours=24 * 61).load(tmp_path)

    def extend(model):
        hours = {(t, b): model.inputs.hours[t][b] for t, b in model.inputs.periods}
        coal = sum(length * model.year.generation["normal", "coal", "a", *period] for period, length in hours.items())
        model.year.mine = pyo.Constraint(expr=coal <= 10 * sum(hours.values()))

    assert solve(study, extend=extend).summary["objective"] == approx(100 * 8760 * (50 - 10 / 2))


def in_blocks(folder, spells="", **battery):
    """The year of `stored`, as a windy block and a calm one."""
    stored(1, 0, 1, 0, 0, **battery).write(folder)
    tables = {
        "hours": f"season,windy,calm\nall,{2 * H},{3 * H}\n",
        "demand": "case,region,season,windy,calm\nbase,a,all,50,50\n",
        "profiles": "technology,region,season,windy,calm\nwind,a,all,1,0\n",
        "spells": f"season,spells,windy,calm\n{spells}",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "study.toml").write_text('system = "."')
    return load_study(folder)


@pytest.mark.parametrize(("spells", "gas"), [("", 150 - 80), ("all,1,,1", 150 - 20), ("all,2,,1", 150 - 40)])
def test_in_blocks_a_battery_empties_once_a_spell(spells, gas, tmp_path):
    study = in_blocks(tmp_path, spells)
    result = solve(study, per_scenario=True)
    assert result.summary["objective"] == approx(100 * H * gas)
    assert_feasible(study, result)


def test_blocks_say_that_they_ignore_a_ramp():
    (warning,) = load_study("base", {"plant.CCGT.NI.ramp_rate": 0.1}).warnings
    assert "ramp_rate" in warning
    assert "series" in warning
