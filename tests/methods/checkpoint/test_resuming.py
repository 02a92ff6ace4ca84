"""However a solve is broken off, the next run loses no bound and ends at the optimum."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from feasibility import assert_feasible
from mpisppy.utils import sputils
from places import ROOT
from pytest import approx
from sampled_studies import assert_bounds_agree, assert_same_optimum, sampled
from small_system import write_study

import benders_nz
from benders_nz import InputError, load_result

HERE = Path(__file__).parent
EXAMPLES = ROOT / "examples"
SMALL = HERE / "format_1"


def solve_in_slices(problem, out, iterations, **options):
    """Gives every slice's result. The last is optimal, and none has a worse bound than the one before."""
    results = []
    while not results or results[-1].summary["status"] == "iteration_limit":
        assert len(results) < 60, "the slices make no headway"
        results.append(benders_nz.solve(problem, out=out, resume=True, max_iterations=iterations, **options))
    assert len(results) > 1
    sign = -1 if results[0].summary.get("sense") == "maximise" else 1
    for key, direction in (("objective", -sign), ("lower_bound" if sign > 0 else "upper_bound", sign)):
        bounds = np.array([-np.inf if r.summary[key] is None else direction * r.summary[key] for r in results])
        assert np.all(bounds[1:] >= bounds[:-1] - 1e-9 * np.abs(bounds[:-1])), key
    optimum = benders_nz.solve(problem, method="extensive", gap=1e-6).summary["objective"]
    assert (results[-1].summary["status"], results[-1].summary["objective"]) == ("optimal", approx(optimum, rel=1e-4))
    return results


@pytest.mark.slow
def test_every_slice_reports_the_plan_whose_cost_it_reports(tmp_path):
    study = benders_nz.load_study("ring")
    results = solve_in_slices(study, tmp_path, 8, per_scenario=True)
    with_plans = [result for result in results if result.summary["objective"] is not None]
    assert len(with_plans) > 2
    for result in with_plans:
        assert_feasible(study, result)

    again = benders_nz.solve(study, out=tmp_path, resume=True).summary
    assert again["profile"]["lp_solves"] == 0
    assert again["objective"] == approx(results[-1].summary["objective"], rel=1e-9)
    assert again["carbon_price"] == approx(benders_nz.solve(study, method="extensive").summary["carbon_price"], rel=0.1)


def test_a_finished_solve_goes_on_to_a_smaller_gap(tmp_path):
    loose = benders_nz.solve(SMALL, out=tmp_path, gap=0.01).tables["iterations"]
    fine = benders_nz.solve(SMALL, out=tmp_path, gap=1e-6, resume=True)
    assert fine.tables["iterations"].head(len(loose)).equals(loose)
    assert_same_optimum(fine.summary, benders_nz.solve(SMALL, method="extensive").summary, 1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        'limit = [{quantity = "co2", bound = 470000, form = "chance", probability = 0.3}]',
        'plant = [{technology = "coal", region = "here", unit_size = 17}]',
    ],
    ids=["chance limit", "whole units"],
)
@pytest.mark.slow
def test_a_study_with_integers_gets_there_in_short_slices(tmp_path, keys):
    years = "year,factor,technology,region,all\n" + "".join(f"y{n},demand,,here,{0.7 + n / 10}\n" for n in range(8))
    solve_in_slices(write_study(tmp_path / "study", keys, years=years), tmp_path / "out", 2)


def test_smps_files_resume_only_the_same_sample(tmp_path):
    problem = benders_nz.load_problem(EXAMPLES / "bakery_smps")
    solve_in_slices(problem.sample(200, seed=1), tmp_path, 2)
    with pytest.raises(InputError, match="seed was 1, and is now 2"):
        benders_nz.solve(problem.sample(200, seed=2), out=tmp_path, resume=True)


def two_stores(name):
    """No demand may go unmet, so too small a store leaves a scenario infeasible. Twelve scenarios need 100 in all."""
    demand, model = 45 + 5 * int(name), pyo.ConcreteModel()
    model.size = pyo.Var(["near", "far"], bounds=(0, 70))
    model.drawn = pyo.Var(["near", "far"], within=pyo.NonNegativeReals)
    model.within = pyo.Constraint(["near", "far"], rule=lambda m, store: m.drawn[store] <= m.size[store])
    model.met = pyo.Constraint(expr=model.drawn["near"] + model.drawn["far"] == demand)
    building = 3 * model.size["near"] + 2 * model.size["far"]
    model.cost = pyo.Objective(expr=building + 1.5 * model.drawn["far"])
    sputils.attach_root_node(model, building, [model.size])
    model._mpisppy_probability = "uniform"
    return model


def test_an_infeasible_subproblem_gives_a_cut_that_outlives_the_run(tmp_path):
    results = solve_in_slices(benders_nz.build_problem(two_stores, map(str, range(12))), tmp_path, 1)
    assert (np.load(tmp_path / "checkpoint.npz")["cuts/cost"] == 0).any()
    assert results[-1].plan.value.sum() == approx(100, rel=1e-3)


def test_a_pyomo_module_resumes_on_other_ranks(cli):
    command = ["solve", EXAMPLES / "bakery.py", "--num-scens", 9, "--out", "out", "--resume", "--json"]
    assert cli(*command, "--max-iterations", 2, ranks=2).returncode == 4
    done = cli(*command)
    assert (done.returncode, "after iteration 2." in done.stderr) == (0, True), done.stderr


def test_a_solve_moves_between_numbers_of_ranks(cli, tmp_path):
    study = benders_nz.load_study(path := sampled(tmp_path, 24))
    command = ["solve", path, "--method", "benders", "--out", "out", "--resume", "--per-scenario"]
    first = cli(*command, "--max-iterations", 15, ranks=3)
    assert (first.returncode, first.stderr.count("starts afresh")) == (4, 1), first.stderr
    assert cli(*command, "--max-iterations", 10).returncode == 4
    last = cli(*command, ranks=2)
    assert (last.returncode, last.stderr.count("after iteration 25.")) == (0, 1), last.stderr
    result = load_result(tmp_path / "out")
    assert_same_optimum(result.summary, benders_nz.solve(study, method="extensive").summary, 1e-4)
    assert_feasible(study, result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--resume"], "Give --out DIR too"),
        (["--resume", "--out", "out", "--method", "extensive"], "has no checkpoints"),
        (["--resum"], "--resume"),
    ],
)
def test_a_resume_that_cannot_be_is_bad_input(cli, arguments, message):
    done = cli("solve", SMALL, *arguments)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_all_ranks_refuse_other_inputs_with_one_message(cli, tmp_path):
    (tmp_path / "out").mkdir()
    shutil.copy(SMALL / "checkpoint.npz", tmp_path / "out")
    done = cli("solve", SMALL, "--set", "voll=9000", "--out", "out", "--resume", ranks=2)
    assert (done.returncode, done.stderr.count("voll was 10000.0, and is now 9000.0")) == (2, 1), done.stderr
    assert "Traceback" not in done.stderr


def test_a_solve_killed_at_twenty_random_moments_resumes_to_the_optimum(python, tmp_path):
    study = sampled(tmp_path, 3)
    done = python(HERE / "killed_solves.py", study, 20, timeout=900)
    assert done.returncode == 0, done.stderr
    extensive = benders_nz.solve(study, method="extensive").summary
    folders = list(tmp_path.glob("killed_*"))
    assert len(folders) == 20
    for folder in folders:
        result = load_result(folder)
        assert_same_optimum(result.summary, extensive, 1e-4)
        # The save after the iteration before the kill was complete, and so none of that work was done again.
        solves = [0, 0, *result.tables["iterations"].lp_solves]
        assert result.summary["profile"]["lp_solves"] <= solves[-1] - solves[int(folder.name.split("_")[-1])]


def test_a_kill_halfway_through_a_save_leaves_the_last_checkpoint_and_no_litter(python, tmp_path):
    script = f"""
import os, signal, benders_nz
from benders_nz.methods.checkpoint import archive
def write(file, *_):
    file.write(b"half")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)
archive.write = write
benders_nz.solve({str(SMALL)!r}, out="out", resume=True)
"""
    out = tmp_path / "out"
    stopped = benders_nz.solve(SMALL, out=out, max_iterations=14)
    assert python("-c", script).returncode == -signal.SIGKILL
    assert len(list(out.glob(".*.part"))) == 1
    resumed = benders_nz.solve(SMALL, out=out, resume=True)
    assert resumed.tables["iterations"].head(14).equals(stopped.tables["iterations"])
    assert_bounds_agree(resumed.summary, stopped.summary)
    assert (list(out.glob(".*")), json.loads((out / "summary.json").read_text())["status"]) == ([], "optimal")
