"""The bundled studies against optima.csv, and the examples of options against options_optima.csv. An independent
extensive form computed both to the dollar."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from places import ROOT
from signable import assert_signable

import benders_nz
from benders_nz.kinds.study.inputs.study import Years


def read_optima(name):
    with Path(__file__).with_name(name).open(encoding="utf-8") as file:
        return {row["study"]: float(row["objective"]) for row in csv.DictReader(file)}


OPTIMA, OPTIONS_OPTIMA = read_optima("optima.csv"), read_optima("options_optima.csv")
OPTIONS = ROOT / "examples/options"
INTEGERS_BY_YEAR = ["chance_base", "chance_increased", "whole_shutdown"]
SLOW_AS_ONE_PROGRAM = [*INTEGERS_BY_YEAR, "onslow_choice", "whole_units", "co2_cap_record"]
QUICK = ["base", "co2_cap", "onslow", "ring"]
EACH_SHAPE = [*QUICK, "co2_zero", "co2_always", "three_limits", "risk_averse", "band_by_scenario", "whole_units"]
TABLE_PRECISION = 2e-8


def assert_encloses(summary, optimum, gap):
    assert summary["status"] == "optimal"
    assert summary["gap"] <= gap
    assert summary["lower_bound"] <= optimum * (1 + TABLE_PRECISION)
    assert summary["objective"] >= optimum * (1 - TABLE_PRECISION)


@pytest.mark.parametrize(
    ("name", "gap"),
    [pytest.param(name, 1e-4, marks=() if name in QUICK else pytest.mark.slow) for name in OPTIMA]
    + [pytest.param(name, 1e-6, marks=pytest.mark.slow) for name in EACH_SHAPE],
)
def test_benders_encloses_the_optimum_at_every_iteration(name, gap):
    study, optimum = benders_nz.load_study(name), OPTIMA[name]
    result = benders_nz.solve(study, gap=gap, per_scenario=True)
    assert_encloses(result.summary, optimum, gap)
    assert result.iterations.lower_bound.max() <= optimum * (1 + TABLE_PRECISION)
    assert result.iterations.upper_bound.min() >= optimum * (1 - TABLE_PRECISION)
    assert_signable(study, result)


@pytest.mark.parametrize("name", [name for name in EACH_SHAPE if name not in SLOW_AS_ONE_PROGRAM])
@pytest.mark.slow
def test_the_extensive_form_reaches_the_optimum(name):
    assert benders_nz.solve(name, method="extensive").summary["objective"] == pytest.approx(OPTIMA[name], rel=1e-6)


@pytest.mark.parametrize("name", SLOW_AS_ONE_PROGRAM)
@pytest.mark.slow
def test_the_methods_agree_on_fewer_years(name):
    study, kept = benders_nz.load_study(name), slice(2, 4)
    years, probability = study.years, study.years.probability[kept]
    factors = {key: table[kept] for key, table in years.factors.items()}
    study = replace(study, years=Years(years.names[kept], probability / probability.sum(), factors))
    known = benders_nz.solve(study, method="extensive", gap=1e-6).summary
    assert known["status"] == "optimal"
    found = benders_nz.solve(study).summary
    assert found["status"] == "optimal"
    assert found["lower_bound"] <= known["objective"] * (1 + TABLE_PRECISION)
    assert found["objective"] >= known["lower_bound"] * (1 - TABLE_PRECISION)


@pytest.mark.parametrize(
    ("name", "ranks"),
    [("co2_cap", 1), ("co2_cap", 2), ("co2_cap_record", 3), ("ring", 7), ("whole_shutdown", 3)],
)
def test_any_number_of_ranks_reaches_the_optimum(cli, name, ranks):
    run = cli("solve", name, "--json", ranks=ranks)
    assert run.returncode == 0, run.stderr
    summary = json.loads(run.stdout)
    assert summary["ranks"] == ranks
    assert_encloses(summary, OPTIMA[name], 1e-4)


def test_every_example_of_an_option_has_an_optimum():
    assert {path.stem for path in OPTIONS.glob("*.toml")} == set(OPTIONS_OPTIMA)


@pytest.mark.parametrize("name", OPTIONS_OPTIMA)
@pytest.mark.slow
def test_an_example_of_an_option_reaches_its_optimum(name):
    result = benders_nz.solve(OPTIONS / f"{name}.toml", gap=1e-6, per_scenario=True)
    assert_encloses(result.summary, OPTIONS_OPTIMA[name], 1e-6)
    assert_signable(result.study, result)


@pytest.mark.parametrize("name", list(OPTIONS_OPTIMA)[::3])
def test_an_example_of_an_option_reaches_its_optimum_on_two_ranks(cli, name):
    run = cli("solve", OPTIONS / f"{name}.toml", "--json", ranks=2)
    assert run.returncode == 0, run.stderr
    summary = json.loads(run.stdout)
    assert summary["ranks"] == 2
    assert_encloses(summary, OPTIONS_OPTIMA[name], 1e-4)
