"""A barrier solve that is stopped has true bounds, and goes on from where it was. `parallel/` tests the signals."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from awkward_programs import assert_agrees, assert_true, awkward_program, by_barrier, cut_anywhere
from feasibility import assert_feasible
from places import ROOT
from pytest import approx
from sampled_studies import assert_bounds_agree, assert_same_optimum

import benders_nz
from benders_nz.methods.barrier import standard_form
from benders_nz.methods.checkpoint import archive
from benders_nz.methods.checkpoint.file import NAME, CheckpointFile
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock

SAMPLES = ROOT / "tests/methods/checkpoint"
STUDY = SAMPLES / "format_1/study.toml"
RING = {"status": "optimal", "objective": 578_875_510.5, "lower_bound": 578_875_509.5}


@pytest.fixture(params=[("coupling_rows", 1), ("constant", 0), ("mixed", 3)], ids=str)
def drawn(request):
    return awkward_program(*request.param)


@pytest.fixture
def resume(drawn, tmp_path):
    def run(gap=1e-8, threads=1, **limits):
        store = CheckpointFile(tmp_path, drawn[0], dict, gap=gap, resume=True, note=print, warn=pytest.fail)
        with cut_anywhere():
            return method_class("barrier")(Ranks()).solve(
                drawn[0], Options(gap, threads=threads, **limits), store=store
            )

    return run


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("most", [1, 4, 9])
def test_an_iteration_limit(drawn, most, threads):
    problem, dense, units = drawn
    solution = by_barrier(problem, max_iterations=most, threads=threads)
    assert (solution.status, len(solution.history), solution.plan_duals) == ("iteration_limit", most, None)
    assert_true(solution, dense, units, dense.solve()[1])


@pytest.mark.parametrize("iterations", [0, 8])
def test_a_time_limit_stops_it_within_an_iteration(drawn, iterations, monkeypatch):
    (problem, dense, units), seen = drawn, []
    monkeypatch.setattr(Clock, "elapsed", property(lambda _: len(seen) + 0.5))
    solution = method_class("barrier")(Ranks()).solve(problem, Options(1e-8, iterations + 0.25), seen.append)
    assert (solution.status, len(seen), list(solution.history)) == ("time_limit", iterations, seen)
    assert_true(solution, dense, units, dense.solve()[1])


def test_runs_of_one_iteration_add_up_to_one_run(drawn, resume):
    whole = by_barrier(drawn[0], max_iterations=1000)  # Under any limit, it looks for a plan first.
    parts = [resume(max_iterations=1) for _ in whole.history]
    assert [len(part.history) for part in parts[:5]] == [1, 2, 3, 4, 5]
    assert_agrees(parts[-1], *drawn[1:])


@pytest.mark.parametrize(("before", "after"), [(1, 2), (2, 1), (3, 7), (7, 2)])
def test_a_checkpoint_resumes_on_another_number_of_threads_and_loses_no_work(drawn, resume, before, after):
    whole = by_barrier(drawn[0], max_iterations=1000, threads=before)
    stopped = resume(threads=before, max_iterations=len(whole.history) // 2)
    resumed = resume(threads=after)
    assert (stopped.profile["pieces"] > 1, resumed.profile["pieces"] > 1) == (before > 1, after > 1)
    assert_agrees(resumed, *drawn[1:])
    assert len(resumed.history) <= len(whole.history) + 4


def test_a_finished_checkpoint_needs_no_iteration_and_a_tighter_gap_goes_on(drawn, resume):
    loose, again, fine = resume(0.1), resume(0.1), resume()
    assert_agrees(again, *drawn[1:], gap=0.1)
    assert (again.history, again.objective) == (loose.history, approx(loose.objective))
    assert np.array_equal(again.plan, loose.plan) and again.operation.duals == approx(loose.operation.duals)
    assert_agrees(fine, *drawn[1:])
    assert fine.history[: len(loose.history)] == loose.history
    assert len(fine.history) <= len(by_barrier(drawn[0]).history) + 3


def test_a_checkpoints_bounds_are_proven_again(drawn, resume, tmp_path):
    resume(0.1)
    header, saved = archive.read(tmp_path / NAME)
    values, duals = np.split(saved.arrays["best"], [len(drawn[1].cost)])
    spoilt = {"best": np.r_[values / 2, duals * 2], "point": -1e9 * saved.arrays["point"]}
    with (tmp_path / NAME).open("wb") as file:
        archive.write(file, header, replace(saved, arrays={**saved.arrays, **spoilt}, lower_bound=1e12))
    assert_agrees(resume(), *drawn[1:])


@pytest.mark.parametrize("layout", ["as it is", "changed"])
def test_the_released_checkpoint_resumes_whatever_has_become_of_the_iterate(tmp_path, monkeypatch, layout):
    if layout == "changed":
        monkeypatch.setattr(standard_form, "LONG_COLUMN", 1)
    shutil.copy(SAMPLES / "format_4/of_the_barrier.npz", tmp_path / NAME)
    saved, result = archive.read(tmp_path / NAME)[1], benders_nz.solve(STUDY, out=tmp_path, resume=True, gap=1e-8)
    assert result.summary["method"] == "barrier"
    assert_same_optimum(result.summary, benders_nz.solve(STUDY, method="extensive").summary, 1e-8)
    assert list(result.iterations.seconds[: len(saved.history)]) == [step.seconds for step in saved.history]
    first = result.iterations.iloc[len(saved.history)]
    assert -np.inf < saved.lower_bound <= first.lower_bound * (1 + 1e-9)
    assert np.inf > saved.upper_bound >= first.upper_bound * (1 - 1e-9)


@pytest.mark.slow
def test_a_study_that_is_stopped_halfway_has_a_feasible_plan():
    result = benders_nz.solve("ring", method="barrier", max_iterations=20, per_scenario=True)
    assert result.summary["status"] == "iteration_limit"
    assert_feasible(result.study, result)
    assert_bounds_agree(result.summary, RING)


def test_a_rank_that_a_small_problem_has_no_piece_for_does_not_import_numba(python, tmp_path):
    benders_nz.solve("ring", method="barrier", out=tmp_path / "out", max_iterations=5)
    script = """
import sys
from pathlib import Path
from benders_nz.cli import main
from benders_nz.parallel.ranks import world
code = main(["solve", "ring", "--out", "out", "--resume", "--json"])
Path(f"rank_{world().rank}").write_text(f"{code} {'numba' in sys.modules}")
"""
    done = python("-c", script, ranks=2)
    assert done.stderr.count("after iteration 5") == 1, done.stderr
    assert [(tmp_path / f"rank_{rank}").read_text() for rank in (0, 1)] == ["0 True", "0 False"]
    assert json.loads(done.stdout)["method"] == "barrier"
    assert_same_optimum(json.loads(done.stdout), RING, 1e-4)
