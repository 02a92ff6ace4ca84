"""What is saved of a plan gives its cost again, or is refused."""

import shutil

import pyomo.core as pyo
import pytest
from pytest import approx
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

import benders_nz
from benders_nz import InputError, load_study

H = 8760
WITH_A_LINE = 100 * (100_000 + 50 * H + 20_000)
TWO_REGIONS = {
    "hours": "season,all\nyear,8760\n",
    "demand": "region,season,all\na,year,0\nb,year,100\n",
    "technologies": "technology,kind,renewable,capital_cost,variable_cost\ngas,generator,no,100000,50\n",
    "plants": "technology,region,potential\ngas,a,1000\n",
    "lines": "from,to,capacity_mw,potential_mw,capital_cost\nb,a,0,200,90000\na,b,0,200,20000\n",
}
TWO_NODES = {"tree": "node,parent,from,to\nnow,,2030,2030\nlater,now,2031,2031\n"}
ON_A_TREE = 'tree = "tree.csv"\ndiscount_rate = 0'


@pytest.mark.parametrize(("keys", "tree", "years"), [("", {}, 1), (ON_A_TREE, TWO_NODES, 2)], ids=["a year", "a tree"])
def test_a_table_of_capacities_has_the_lines_that_are_built(tmp_path, keys, tree, years):
    study = write_study(tmp_path / "in", keys, **TWO_REGIONS, **tree)
    result = benders_nz.solve(study, out=tmp_path / "out", gap=1e-8)
    assert result.capacity.new_mw.sum() == approx(100)
    copy = shutil.copy(tmp_path / "out/capacity.csv", tmp_path)
    for plan in (copy, result.capacity, tmp_path / "out"):
        assert benders_nz.evaluate(plan, study).summary["objective"] == approx(years * WITH_A_LINE)
    assert "gas" in benders_nz.report(tmp_path / "out").read_text(encoding="utf-8")
    if not tree:
        assert benders_nz.assess(study, plan=copy, replications=2).summary["interval"]["plan_objective"] == approx(
            WITH_A_LINE
        )


def little_coal(model):
    model.plan.little_coal = pyo.Constraint(expr=model.plan.kept_capacity["coal", "here"] <= 30)


@pytest.mark.parametrize(("keys", "tree"), [("", {}), (ON_A_TREE, TWO_NODES)], ids=["a year", "a tree"])
def test_an_extension_is_named_and_never_dropped(tmp_path, keys, tree):
    study, out = write_study(tmp_path / "in", keys, **tree), tmp_path / "out"
    summary = benders_nz.solve(study, extend=little_coal, out=out, gap=1e-8).summary
    assert summary["extend"] == "little_coal"
    assert "extend=little_coal" in benders_nz.report(out).read_text(encoding="utf-8")
    for without_it in (
        lambda: benders_nz.evaluate(out),
        lambda: benders_nz.evaluate(out, study),
        lambda: benders_nz.assess(study, plan=out),
        lambda: benders_nz.solve(out / "inputs"),
        lambda: benders_nz.ranges(benders_nz.load_result(out).study),
        lambda: benders_nz.sweep(out / "inputs", "voll", [9000]),
    ):
        with pytest.raises(InputError, match="extend=little_coal"):
            without_it()
    again = benders_nz.evaluate(out, extend=little_coal).summary
    assert (again["objective"], again["extend"]) == (approx(summary["objective"]), "little_coal")
    plain = benders_nz.solve(load_study(out / "inputs", {"extend": "none"}), gap=1e-8).summary
    assert (plain["objective"], plain["extend"]) == (approx((1 + bool(tree)) * OBJECTIVE), None)


def bound_coal(model):
    model.plan.kept_capacity["coal", "here"].setub(30)


def price_coal(model):
    model.cost.expr += 1e6 * model.plan.kept_capacity["coal", "here"]


@pytest.mark.parametrize(("keys", "tree"), [("", {}), (ON_A_TREE, TWO_NODES)], ids=["a year", "a tree"])
@pytest.mark.parametrize(("extend", "coal"), [(little_coal, 30), (bound_coal, 30), (price_coal, 0)])
def test_an_extension_can_retire_a_plant_that_is_free_to_keep(tmp_path, keys, tree, extend, coal):
    study = write_study(tmp_path, keys, plants=STANDING_PLANTS, **tree)
    cost = 10 * coal * H + 100 * (ENERGY_MWH - coal * H)
    assert benders_nz.solve(study, extend=extend, gap=1e-8).summary["objective"] == approx((1 + bool(tree)) * cost)


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize(("keys", "tree"), [("", {}), (ON_A_TREE, TWO_NODES)], ids=["a year", "a tree"])
def test_what_costs_nothing_is_no_larger_than_its_use(tmp_path, keys, tree, method):
    free = {"technology.gas.capital_cost": 0, "plant.gas.a.potential": 1e6}
    lines = {"lines": "from,to,potential_mw\na,b,1e6\n"}
    result = benders_nz.solve(
        load_study(write_study(tmp_path, keys, **TWO_REGIONS | lines, **tree), free), method=method
    )
    assert (result.capacity.new_mw.sum(), result.transmission.new_mw.sum()) == approx((100, 100))


@pytest.mark.parametrize(
    ("keys", "tree", "plan", "fault"),
    [
        ("", {}, "technology,region,new,unit\ngas,a,0.1,GW", 'is sized in MW, not "GW"'),
        ("", {}, "technology,region,new,pumps_mw\ngas,a,100,50", "has no pumps that are sized apart"),
        (ON_A_TREE, TWO_NODES, "node,technology,region,new,retired\nlater,gas,a,0,50", "follows from what is kept"),
        (ON_A_TREE, TWO_NODES, "node,technology,region,new,new_mw\nnow,gas,a,10,50", "gives another size"),
    ],
)
def test_no_cell_of_a_plan_is_passed_over(tmp_path, keys, tree, plan, fault):
    study = write_study(tmp_path / "in", keys, **TWO_REGIONS, **tree)
    (tmp_path / "plan.csv").write_text(plan)
    with pytest.raises(InputError, match=fault):
        benders_nz.evaluate(tmp_path / "plan.csv", study)


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
def test_on_a_tree_the_years_outside_the_tail_run_at_least_cost(tmp_path, method):
    keys = f"{ON_A_TREE}\nrisk = {{ weight = 1, tail = 0.2 }}"
    study = write_study(tmp_path, keys, plants=STANDING_PLANTS, years=THREE_YEARS, **TWO_NODES)
    summary = benders_nz.solve(study, method=method, gap=1e-6).summary
    assert summary["objective"] == approx(2 * 10 * 1.2 * ENERGY_MWH)
    assert (summary["total_co2_t"], summary["total_lost_load_mwh"]) == approx((2 * 0.79 * ENERGY_MWH, 0))
