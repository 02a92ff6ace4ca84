"""`evaluate`, `assess` and `ranges` on SMPS and Pyomo problems, against answers that were worked out by hand."""

import json
import math

import pandas as pd
import pyomo.environ as pyo
import pytest
from mpisppy.utils.sputils import attach_root_node
from places import ROOT
from pytest import approx

import benders_nz
from benders_nz.cli import main

BAKERY = ROOT / "examples" / "bakery_smps"
LOADS = {"light": 2.5, "usual": 4.5, "heavy": 6.5}


def plan_of(**values):
    return pd.DataFrame({"variable": list(values), "value": list(values.values())})


@pytest.fixture(scope="module")
def haulage():
    """A truck costs 10, and up to 2 more can be hired at 15. The yard is free. So 5 trucks are best, at 57.5."""

    def scenario(name):
        model = pyo.ConcreteModel()
        model.trucks = pyo.Var(within=pyo.Integers, bounds=(0, 10))
        model.yard, model.hired = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 2))
        model.carry = pyo.Constraint(expr=model.trucks + model.hired >= LOADS[name])
        model.park = pyo.Constraint(expr=model.yard >= model.hired / 1000)
        model.cost = pyo.Objective(expr=10 * model.trucks + 15 * model.hired)
        attach_root_node(model, 10 * model.trucks, [model.trucks, model.yard])
        return model

    return benders_nz.build_problem(scenario, LOADS)


def test_a_table_gives_the_profit_of_each_scenario(tmp_path, capsys):
    (table := tmp_path / "plan.csv").write_text("variable,value\nBUNS,300\nLOAVES,100\n")
    assert main(["evaluate", str(table), str(BAKERY), "--out", str(tmp_path / "out")]) == 0
    assert "760" in capsys.readouterr().out
    result = benders_nz.load_result(tmp_path / "out")
    # Baking costs 350. Of the loaves 80 or 100 sell, at 6, and of the buns 200 or 300, at 2.
    profits = result.distribution.set_index("statistic").objective
    assert list(profits[["mean", "least", "median", "most"]]) == approx([760, 530, 850, 850])
    assert result.summary["findings"] == []


def test_a_saved_sample_is_drawn_again_unless_another_is_asked_for(tmp_path, capsys):
    saved = benders_nz.solve(benders_nz.load_problem(BAKERY).sample(5, seed=2), out=tmp_path)
    assert benders_nz.evaluate(tmp_path).summary["objective"] == approx(saved.summary["objective"])
    for options, drawn in ((["--seed", "3"], [5, 3]), (["--sample", "8"], [8, 2])):
        assert main(["evaluate", str(tmp_path), "--json", *options]) == 0
        summary = json.loads(capsys.readouterr().out)
        assert [summary["sample"], summary["seed"]] == drawn and summary["problem"] == "bakery_smps"
    assert benders_nz.evaluate(tmp_path, BAKERY).summary["scenarios"] == 9


def test_a_plan_that_breaks_a_first_stage_constraint_is_run_and_flagged():
    plan = plan_of(LOAVES=200, BUNS=300)
    summary = benders_nz.evaluate(plan, BAKERY).summary
    assert summary["objective"] == approx(6 * 120 + 2 * 270 - 550)
    assert summary["findings"] == ['The plan puts the constraint "OVEN" at 13, above its upper bound of 10.']
    assert summary["headline"][0] == summary["findings"][0]
    notes = benders_nz.assess(BAKERY, plan=plan, replications=2).summary["notes"]
    assert any("flatters its gap" in note for note in notes)


def test_broken_bounds_and_fractions_are_findings_but_round_off_is_not(haulage):
    summary = benders_nz.evaluate(plan_of(trucks=10.5, yard=0), haulage).summary
    assert summary["objective"] == approx(105)
    assert summary["findings"] == [
        'The plan puts the variable "trucks" at 10.5, above its upper bound of 10.',
        'The plan puts the integer variable "trucks" at 10.5.',
    ]
    result = benders_nz.evaluate(plan_of(trucks=7 - 1e-7, yard=-1e-9), haulage)
    assert result.summary["findings"] == [] and list(result.plan.value) == [7, 0]


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_scenarios_in_which_a_plan_is_infeasible_are_listed(haulage, method):
    result = benders_nz.evaluate(plan_of(trucks=2, yard=1), haulage, method=method)
    assert result.summary["status"] == "infeasible"
    assert "in 2 of the 3 scenarios, which have a probability of 66.7%" in result.summary["findings"][0]
    failed = result.infeasible_scenarios
    assert list(failed.scenario) == ["usual", "heavy"] and set(failed.constraint) == {"carry"}
    assert list(failed.violation) == approx([0.5, 2.5])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (plan_of(LOAVES=1), 'no value for "BUNS"'),
        (plan_of(LOAFS=1, BUNS=1), 'row 2, column variable: "LOAFS" is not a first-stage .* Did you mean "LOAVES"'),
        (plan_of(LOAVES="many", BUNS=1), "row 2, column value"),
    ],
)
def test_a_table_must_have_just_the_first_stage(plan, message):
    with pytest.raises(benders_nz.InputError, match=message):
        benders_nz.evaluate(plan, BAKERY)


def test_a_result_of_another_problem_is_refused(haulage):
    with pytest.raises(benders_nz.InputError, match='this one has no "trucks", "yard"'):
        benders_nz.evaluate(benders_nz.solve(haulage), BAKERY)


def test_the_vss_and_the_evpi_of_a_maximisation():
    summary = benders_nz.assess(BAKERY, replications=0, gap=1e-8).summary
    # The mean plan bakes 294 buns, of which 265.8 sell. With foresight, every loaf and bun is sold.
    assert summary["vss"] == approx(818 - (420 + 2 * 265.8 - 147))
    assert summary["evpi"] == approx(4 * 120 + 1.5 * 294 - 818 - foregone_for_lack_of_oven())


def foregone_for_lack_of_oven():
    """An hour bakes 20 loaves, which earn 80, and buns earn more. So loaves give way when the 10 hours run out."""
    loaves, buns = {80: 0.25, 120: 0.5, 160: 0.25}, {200: 0.3, 300: 0.4, 380: 0.3}
    return sum(p * q * 80 * max(0, x / 20 + y / 100 - 10) for x, p in loaves.items() for y, q in buns.items())


def test_the_ranges_of_a_maximisation_enclose_the_true_ends():
    ranges = benders_nz.ranges(BAKERY, gap=1e-8).ranges.set_index("variable")
    # 16.36 of profit may go. A loaf fewer loses 2.5. A bun fewer loses 0.1 down to 300, and 0.9 below that.
    for name, least in {"LOAVES": 120 - 16.36 / 2.5, "BUNS": 300 - (16.36 - 8) / 0.9}.items():
        assert least - 0.5 < ranges.least_bound[name] <= least + 1e-6 <= ranges.least[name] + 2e-6 < least + 0.5


def test_an_integers_range_is_exact_and_an_unbounded_one_is_left_open(haulage):
    result = benders_nz.ranges(haulage, slack=0.2)
    trucks, yard = (result.ranges.set_index("variable").loc[name] for name in ("trucks", "yard"))
    # 4 trucks cannot carry the heavy load, 6 cost 62.5, and 7 cost more than the budget of 69.
    assert list(trucks[["least_bound", "least", "most", "most_bound"]]) == [5, 5, 6, 6]
    assert 0.98 * 5e-4 <= yard.least_bound <= 5e-4 + 1e-6 and yard.least == approx(5e-4, rel=0.02)
    assert yard.most_bound == math.inf and result.summary["ranges"][1]["most_bound"] is None


def test_ranges_takes_a_sample_and_a_pattern(capsys):
    module = ROOT / "examples" / "bakery.py"
    assert main(["ranges", str(module), "--num-scens", "9", "--sample", "4", "--of", "baked[l*", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["scenarios"] == 4 and [row["variable"] for row in summary["ranges"]] == ["baked[loaves]"]


def test_a_range_beside_an_integer_is_closed_from_both_sides():
    """Ten are needed, at 1 now or 3 later. With 10% more to spend, from 9.5 to 11 may be bought now."""

    def scenario(name):
        model = pyo.ConcreteModel()
        model.now, model.later = pyo.Var(bounds=(0, 1000)), pyo.Var(bounds=(0, None))
        model.spare = pyo.Var(within=pyo.Binary)
        model.enough = pyo.Constraint(expr=model.now + model.later + model.spare >= 10)
        model.cost = pyo.Objective(expr=(first := model.now + 50 * model.spare) + 3 * model.later)
        attach_root_node(model, first, [model.now, model.spare])
        return model

    row = benders_nz.ranges(benders_nz.build_problem(scenario, ["a", "b"]), slack=0.1, of="now").summary["ranges"][0]
    assert 9.49 < row["least_bound"] <= 9.5 <= row["least"] and row["most"] <= 11 <= row["most_bound"] < 11.01
