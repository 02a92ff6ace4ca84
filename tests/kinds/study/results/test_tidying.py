"""Choosing among equal optima must respect an extension, and must never cost a proven answer."""

import pyomo.core as pyo
import pytest
from pytest import approx
from small_system import THREE_YEARS, write_study

from benders_nz import load_study, solve


def cap_the_excess(model):
    model.year.cap = pyo.Constraint(expr=model.year.excess <= 1e5)


def replace_the_objective(model):
    model.cost.deactivate()
    model.other = pyo.Objective(expr=model.cost.expr + 1000 * model.plan.kept_capacity["coal", "here"])


def drop_the_risk(model):
    model.cost.expr = model.plan.cost + model.year.cost


def build_and_mothball(model):
    model.plan.ordered = pyo.Constraint(expr=model.plan.new_capacity["coal", "here"] >= 500)


@pytest.fixture
def study(tmp_path):
    path = write_study(tmp_path, years=THREE_YEARS)
    mothballs = {"plant.coal.here.existing": 1, "plant.coal.here.maintenance_cost": 1000}
    return lambda weight: load_study(path, {"risk": {"weight": weight, "tail": 0.9}, **mothballs})


@pytest.mark.parametrize("weight", [0.5, 1])
@pytest.mark.parametrize("extend", [cap_the_excess, replace_the_objective, drop_the_risk, build_and_mothball])
def test_the_objective_is_still_the_extended_models(study, weight, extend):
    result = solve(study(weight), extend=extend, gap=1e-7)
    proven = result.iterations.lower_bound.max()
    assert (result.summary["objective"], result.summary["lower_bound"]) == approx((proven, proven), rel=2e-7)


def test_a_tie_break_that_is_cut_short_leaves_the_optimum_and_a_note():
    ring = load_study("ring", {"risk": {"weight": 1, "tail": 0.2}})
    whole = solve(ring, gap=0.02).summary
    short = solve(ring, gap=0.02, max_iterations=whole["iterations"]).summary
    assert (short["status"], short["objective"]) == ("optimal", approx(whole["objective"], rel=0.02))
    assert [any("unsettled" in note for note in run["notes"]) for run in (whole, short)] == [False, True]
