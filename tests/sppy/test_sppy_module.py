"""A study on mpi-sppy's own command line. mpi-sppy starts MPI when it is imported, so it runs in other processes."""

import re

import pytest
from pyomo.repn import generate_standard_repn
from small_system import THREE_YEARS, write_study

import benders_nz
from benders_nz.sppy.year_model import year_model

COMMAND = ["-m", "mpi4py", "-m", "mpisppy.generic_cylinders", "--module-name", "benders_nz.sppy.model"]
EXTENSIVE_FORM = ["--EF", "--EF-solver-name", "highs"]
LIMIT_AND_RISK = 'risk = { weight = 0.5, tail = 0.3 }\n[[limit]]\nquantity = "co2"\nbound = 250000'


def millions(study):
    return benders_nz.solve(study, method="extensive", gap=1e-8).summary["objective"] / 1e6


def final_bounds(output):
    row = output.split("Statistics at termination")[1].splitlines()[2]
    return tuple(map(float, re.findall(r"-?\d+\.\d{4}\b|inf", row)[:2]))


def test_the_extensive_form_reaches_our_optimum_with_changed_keys(python):
    changes = ["--set", "tax.co2=30", "--set", "demand_response=none"]
    done = python(*COMMAND, "--study", "ring", *changes, *EXTENSIVE_FORM)
    assert done.returncode == 0, done.stderr
    optimum = millions(benders_nz.load_study("ring", {"tax.co2": 30, "demand_response": "none"}))
    assert float(re.search(r"EF objective: (\S+)", done.stdout)[1]) == pytest.approx(optimum, rel=1e-7)


def test_the_lshaped_method_reaches_our_optimum_with_an_expected_limit_and_risk(python, tmp_path):
    study = write_study(tmp_path / "small", LIMIT_AND_RISK, years=THREE_YEARS)
    cylinders = ["--solver-name", "highs", "--lshaped-hub", "--xhatlshaped", "--max-iterations", 200, "--rel-gap", 1e-7]
    done = python(*COMMAND, "--study", study, *cylinders, ranks=2)
    assert done.returncode == 0, done.stderr
    lower, upper = final_bounds(done.stdout)
    assert lower == pytest.approx(millions(study), abs=2e-4)
    assert upper >= lower - 1e-4


def test_progressive_hedgings_bounds_enclose_our_optimum(python, tmp_path):
    study = write_study(tmp_path / "small", "tax = { co2 = 50 }", years=THREE_YEARS)
    hedging = ["--default-rho", 0.005, "--linearize-proximal-terms", "--max-iterations", 30, "--rel-gap", 1e-3]
    done = python(*COMMAND, "--study", study, "--solver-name", "highs", *hedging, "--lagrangian", "--xhatxbar", ranks=3)
    assert done.returncode == 0, done.stderr
    lower, upper = final_bounds(done.stdout)
    assert 0 < lower - 1e-4 <= millions(study) <= upper + 1e-4 < float("inf")


def test_integer_recourse_is_refused(python, tmp_path):
    study = write_study(tmp_path / "small", LIMIT_AND_RISK + '\nform = "chance"\nprobability = 0.3', years=THREE_YEARS)
    done = python(*COMMAND, "--study", study, *EXTENSIVE_FORM)
    assert done.returncode != 0
    assert "cannot take integer variables in the second stage" in done.stderr


def test_every_year_has_the_same_first_stage_costs_and_no_constant():
    """The L-shaped method takes both from the first scenario, and adds the constant again for each."""
    keys = {"demand_response": "none", "risk.weight": 0.5, "risk.tail": 0.2, "tax.capacity": 900, "tax.co2": 30}
    study, seen = benders_nz.load_study("ring", keys), []
    for year in (0, 5):
        terms = generate_standard_repn(year_model(study, year).cost.expr)
        costs = {x.name: a for x, a in zip(terms.linear_vars, terms.linear_coefs, strict=True)}
        seen.append({name: cost for name, cost in costs.items() if name.startswith("plan.")})
        assert terms.constant == 0
    assert seen[0] == seen[1] != {}
