"""Signals, limits and failures stop every rank, and what is saved is true."""

import os
import signal
import subprocess
import sys

import pytest
from feasibility import assert_feasible
from places import HELD
from sampled_studies import assert_bounds_agree, assert_same_optimum, sampled
from waiting import PATIENCE_SECONDS, wait_for

import benders_nz
from benders_nz import load_result
from benders_nz.methods.checkpoint.pace import Pace

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def optimum():
    return benders_nz.solve("ring", method="extensive").summary


@pytest.fixture
def stop(request, tmp_path):
    """Runs a solve of ring up to a place, and signals the first process started, or else one rank."""

    def run(place, number, *arguments, ranks=None, rank=None):
        launcher = [request.getfixturevalue("mpiexec"), "-n", str(ranks)] if ranks else []
        command = [*launcher, sys.executable, HELD, place, "solve", "ring", "--out", "out", *arguments]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
            try:
                wait_for(lambda: (tmp_path / "held").exists() or process.poll() is not None, place)
                assert process.poll() is None, process.communicate()
                os.kill(process.pid if rank is None else int((tmp_path / f"rank_{rank}").read_text()), number)
                stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
            finally:
                process.kill()
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    return run


@pytest.mark.parametrize(
    ("name", "ranks", "rank"),
    [
        *((name, ranks, None) for name in ("SIGINT", "SIGTERM", "SIGUSR1") for ranks in (None, 2)),
        ("SIGUSR1", 2, 0),
        ("SIGTERM", 3, 2),
    ],
)
def test_a_signal_saves_the_best_plan_with_true_bounds(stop, tmp_path, optimum, name, ranks, rank):
    done = stop("iteration", getattr(signal, name), "--per-scenario", ranks=ranks, rank=rank)
    assert (done.returncode, done.stderr.count("Stopped early")) == (4, 1), done.stderr
    result = load_result(tmp_path / "out")
    assert (result.summary["status"], result.summary["iterations"]) == ("interrupted", 20)
    assert result.summary["gap"] > 1e-4
    assert_bounds_agree(result.summary, optimum)
    assert_feasible(result.study, result)
    assert (tmp_path / "out/checkpoint.npz").exists()


@pytest.mark.parametrize(("ranks", "rank"), [(None, None), (2, 1)])
def test_a_signal_stops_the_extensive_form(stop, tmp_path, ranks, rank):
    done = stop("highs", signal.SIGTERM, "--method", "extensive", ranks=ranks, rank=rank)
    assert (done.returncode, load_result(tmp_path / "out").summary["status"]) == (4, "interrupted"), done.stderr


@pytest.mark.parametrize(("name", "ranks", "rank"), [("SIGINT", None, None), ("SIGUSR1", 2, None), ("SIGTERM", 3, 2)])
def test_a_signal_stops_the_barrier_within_an_iteration_and_it_resumes(stop, tmp_path, optimum, name, ranks, rank):
    options = "--method", "barrier", "--per-scenario", "--time-limit", "1000"
    done = stop("barrier", getattr(signal, name), *options, ranks=ranks, rank=rank)
    assert (done.returncode, done.stderr.count("Stopped early")) == (4, 1), done.stderr
    result = load_result(tmp_path / "out")
    assert (result.summary["status"], result.summary["iterations"]) == ("interrupted", 12)
    assert result.summary["profile"]["pieces"] == (ranks or 1)
    assert_bounds_agree(result.summary, optimum)
    assert_feasible(result.study, result)
    resumed = benders_nz.solve("ring", out=tmp_path / "out", resume=True)
    assert list(resumed.iterations.seconds[:12]) == pytest.approx(list(result.iterations.seconds), abs=1e-3)
    assert_same_optimum(resumed.summary, optimum, 1e-4)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_quick_barrier_solve_with_no_plan_yet_finds_one_after_a_signal(stop, tmp_path, optimum, ranks):
    assert stop("barrier", signal.SIGUSR1, "--method", "barrier", "--per-scenario", ranks=ranks).returncode == 4
    result = load_result(tmp_path / "out")
    assert result.iterations.upper_bound[:12].isna().all() and 12 < result.summary["iterations"] <= 24
    assert result.summary["objective"] <= 1.2 * optimum["objective"]
    assert_bounds_agree(result.summary, optimum)
    assert_feasible(result.study, result)


def test_a_signal_while_reading_loses_nothing_of_the_checkpoint(stop, tmp_path):
    before = benders_nz.solve("ring", out=tmp_path / "out", max_iterations=20).summary
    assert stop("reading", signal.SIGUSR1, "--resume", ranks=2).returncode == 4
    after = load_result(tmp_path / "out").summary
    assert (after["iterations"], after["objective"]) == (20, pytest.approx(before["objective"], rel=1e-9))


@pytest.mark.parametrize(("ranks", "rank"), [(None, None), (2, 1)])
def test_a_signal_ends_a_build_that_would_never_end(stop, tmp_path, ranks, rank):
    done = stop("endless_build", signal.SIGUSR1, ranks=ranks, rank=rank)
    assert (done.returncode, done.stderr.count("Stopped before the solve began")) == (4, 1), done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("place", "method"), [("iteration", "auto"), ("barrier", "barrier")])
def test_a_rank_that_is_killed_ends_the_others(stop, place, method):
    assert stop(place, signal.SIGKILL, "--method", method, ranks=2, rank=1).returncode not in (0, 4)


def test_ctrl_c_in_python_gives_a_result_and_leaves_no_trace(tmp_path, monkeypatch, optimum):
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)]
    with monkeypatch.context() as patch:
        patch.setattr(Pace, "is_due", lambda _: signal.raise_signal(signal.SIGINT))
        assert benders_nz.solve("ring", out=tmp_path).summary["status"] == "interrupted"
    assert handlers == [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)]
    assert_same_optimum(benders_nz.solve("ring", out=tmp_path, resume=True).summary, optimum, 1e-4)


def test_the_time_limit_stops_all_ranks(cli, tmp_path):
    done = cli("solve", sampled(tmp_path, 500), "--gap", 1e-9, "--time-limit", 0.2, "--out", "out", ranks=2)
    assert (done.returncode, load_result(tmp_path / "out").summary["status"]) == (4, "time_limit"), done.stderr


@pytest.mark.parametrize("failing", [0, 2])
def test_a_failure_on_one_rank_calls_off_the_others_long_pass(python, failing):
    script = f"""
import sys
from benders_nz import SolverError
from benders_nz.cli import main
from benders_nz.parallel.ranks import world
from benders_nz.methods.benders.subproblems.local_scenarios import LocalScenarios

solve = LocalScenarios.solve
def endless(*arguments):
    if world().rank == {failing}:
        raise SolverError("no " + "answer")
    while batches := list(solve(*arguments)):
        yield from batches
LocalScenarios.solve = endless
sys.exit(main(["solve", "co2_cap", "--method", "benders"]))
"""
    done = python("-c", script, ranks=3, timeout=90)
    assert (done.returncode, done.stderr.count("Error: no answer")) == (1, 1), done.stderr


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
def test_no_output_is_captured_through_file_descriptors(monkeypatch, method):
    calls = []
    with monkeypatch.context() as patch:
        for name in ("dup", "dup2", "pipe"):
            patch.setattr(os, name, lambda *_, name=name, **__: calls.append(name))
        assert benders_nz.solve("ring", method=method, gap=0.01).summary["status"] == "optimal"
    assert calls == []
