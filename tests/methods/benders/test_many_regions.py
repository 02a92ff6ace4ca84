"""Systems that are large enough for an inexact master."""

import json
import runpy

import pytest
from as_if_large import as_if_large
from places import ROOT
from sampled_studies import assert_same_optimum
from signable import assert_signable

import benders_nz
from benders_nz.lp.interior import InteriorPoint
from benders_nz.methods.checkpoint.pace import Pace

pytestmark = pytest.mark.slow

REGIONS = runpy.run_path(str(ROOT / "benchmarks/regions.py"))
OPTIMUM_OF_TEN = REGIONS["OPTIMA"][10]


def system(folder, regions, **shape):
    return REGIONS["MadeUpSystem"](REGIONS["Shape"](regions, **shape)).write(folder)


@pytest.fixture(scope="module")
def ten(tmp_path_factory):
    return system(tmp_path_factory.mktemp("ten"), 10)


def test_ten_regions_have_true_bounds_throughout(ten):
    result = benders_nz.solve(ten, method="benders", per_scenario=True)
    steps = result.iterations
    assert (result.summary["status"], result.summary["gap"] <= 1e-4) == ("optimal", True)
    assert steps.lower_bound.max() <= OPTIMUM_OF_TEN <= steps.upper_bound.min()
    assert_signable(result.study, result)


def test_an_early_stop_has_a_plan_and_resumes_on_two_ranks(ten, cli, tmp_path):
    stopped = benders_nz.solve(ten, method="benders", max_iterations=5, out=tmp_path / "out").summary
    assert stopped["lower_bound"] <= OPTIMUM_OF_TEN <= stopped["objective"]
    done = cli("solve", ten, "--out", "out", "--resume", "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["lower_bound"] <= OPTIMUM_OF_TEN <= summary["objective"] <= 1.0001 * OPTIMUM_OF_TEN
    assert (tmp_path / "out/checkpoint.npz").stat().st_size < 2**21


@pytest.mark.parametrize(("grid", "seed"), [("meshed", 1), ("lattice", 2)])
def test_a_mesh_whose_lines_can_grow_agrees_with_the_extensive_form(tmp_path, grid, seed):
    study = system(tmp_path, 16, grid=grid, seed=seed, seasons=1, blocks=4, years=3)
    result, known = benders_nz.solve(study, per_scenario=True), benders_nz.solve(study, method="extensive", gap=1e-7)
    assert_same_optimum(result.summary, known.summary, 1e-4)
    assert result.summary["carbon_price"] == pytest.approx(known.summary["carbon_price"], rel=0.1)
    assert_signable(result.study, result)


@pytest.mark.parametrize("failing", ["minimise", "project"])
def test_the_solve_goes_on_when_the_interior_point_method_fails(tmp_path, monkeypatch, failing):
    study, calls = system(tmp_path, 4, seasons=1, blocks=4, years=3), []
    as_if_large(monkeypatch)
    monkeypatch.setattr(InteriorPoint, failing, lambda *_: calls.append(1))
    assert_same_optimum(benders_nz.solve(study).summary, benders_nz.solve(study, method="extensive").summary, 1e-4)
    assert calls


def test_saving_a_checkpoint_does_not_change_the_path(tmp_path, monkeypatch):
    as_if_large(monkeypatch)
    unsaved = benders_nz.solve("ring", gap=1e-2).iterations
    monkeypatch.setattr(Pace, "is_due", lambda _: True)
    assert benders_nz.solve("ring", gap=1e-2, out=tmp_path).iterations.lower_bound.equals(unsaved.lower_bound)
