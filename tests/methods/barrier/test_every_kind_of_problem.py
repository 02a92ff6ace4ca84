"""Studies, trees, networks, Pyomo models and SMPS files by the barrier method, against independent optima."""

import csv

import pyomo.environ as pyo
import pytest
from awkward_programs import cut_anywhere
from hourly_program import optimum
from mpisppy.utils import sputils
from places import ROOT
from pytest import approx
from random_cases import random_case, storing_case
from signable import assert_signable
from small_networks import by_pypsa, limit, triangle, with_scenarios

import benders_nz
from benders_nz import InputError

pytestmark = pytest.mark.slow
GAP, TABLE_PRECISION = 1e-8, 2e-8
OPTIMA = {
    row["study"]: float(row["objective"])
    for path in (ROOT / "tests/methods").glob("*optima.csv")
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())
}


def solved(given, known, **options):
    """In one piece, and then in up to seven."""
    with cut_anywhere():
        results = [benders_nz.solve(given, method="barrier", gap=GAP, threads=threads, **options) for threads in (1, 7)]
    assert [result.summary["profile"]["pieces"] > 1 for result in results] == [False, True]
    for result in results:
        assert_optimal(result, known)
    return results


def assert_optimal(result, known):
    summary, slack = result.summary, TABLE_PRECISION * abs(known)
    assert (summary["status"], summary["method"], summary["gap"] <= GAP) == ("optimal", "barrier", True)
    assert summary["objective"] == approx(known, abs=slack + GAP * abs(known))
    assert not (result.iterations.lower_bound > known + slack).any()
    assert not (result.iterations.upper_bound < known - slack).any()


@pytest.mark.parametrize("name", ["ring", "co2_zero", "onslow", "risk_averse"])
def test_a_study_in_blocks(name):
    for result in solved(name, OPTIMA[name], per_scenario=True):
        assert_signable(result.study, result)


def test_a_tree():
    solved(ROOT / "examples/pathways/ring_budget.toml", OPTIMA["ring_budget"])


@pytest.mark.parametrize(("draw", "seed"), [(random_case, 0), (random_case, 5), (storing_case, 5)])
def test_a_study_in_hours(draw, seed, tmp_path):
    case = draw(seed)
    for result in solved(case.load(tmp_path), optimum(case), per_scenario=True):
        assert_signable(result.study, result)


@pytest.mark.filterwarnings("ignore")
def test_a_network_with_scenarios_storage_and_a_limit():
    limit(network := triangle(steps=6), "primary_energy", "co2_emissions", 100)
    theirs = by_pypsa(with_scenarios(network))
    for result in solved(network, theirs.objective):
        assert result.network.generators.p_nom_opt.to_dict() == approx(theirs.generators.p_nom_opt.to_dict(), abs=1e-4)


def test_smps_files_that_maximise():
    for result in solved(ROOT / "examples/bakery_smps", 6 * 110 - 2 * 120 + 2 * 294 - 0.5 * 380):
        assert list(result.plan.value) == approx([120, 380], abs=1e-7)


def test_a_pyomo_model():
    def newsvendor(name):
        model = pyo.ConcreteModel()
        model.bought, model.sold = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, int(name[1:])))
        model.stock = pyo.Constraint(expr=model.sold <= model.bought)
        model.profit = pyo.Objective(expr=4 * model.sold - 2 * model.bought - 7, sense=pyo.maximize)
        sputils.attach_root_node(model, 0, [model.bought])
        return model

    for result in solved(benders_nz.build_problem(newsvendor, ["d30", "d60", "d90"]), 4 * 50 - 2 * 60 - 7):
        assert list(result.plan.value) == approx([60], abs=1e-7)


def test_an_infeasible_study_names_its_conflict_and_the_method_that_found_it():
    study = benders_nz.load_study("ring", {"limit": [{"quantity": "capacity", "bound": 1e7, "at_least": True}]})
    summary = benders_nz.solve(study, method="barrier").summary
    assert (summary["status"], summary["method"] in ("benders", "extensive")) == ("infeasible", True)
    assert "barrier" in summary["method_reason"] and any("limit" in name for name in summary["conflict"])


def test_integers_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"no integer variables.*--method benders"):
        benders_nz.solve("whole_units", method="barrier")
