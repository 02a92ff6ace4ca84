"""A checkpoint leaves out a large second stage, and a resumed solve finds it again."""

import numpy as np
import pytest
from feasibility import assert_feasible
from pytest import approx
from sampled_studies import assert_same_optimum

import benders_nz
from benders_nz.kinds.catalogue import open_source
from benders_nz.methods.benders.master import run
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.checkpoint import archive
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks

pytestmark = pytest.mark.slow


@pytest.fixture
def finished(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_MOST_SAVED_VALUES", 0)
    summary = benders_nz.solve("ring", out=tmp_path).summary
    assert len(np.load(tmp_path / "checkpoint.npz")["values/query"]) == 0
    return summary


def test_a_finished_solve_repeats_only_the_passes_of_its_answer(tmp_path, monkeypatch):
    """These are the solver's own costs. What tidying then saves depends on which of equal dispatches it is given."""
    monkeypatch.setattr(run, "_MOST_SAVED_VALUES", 0)
    problem = open_source("ring").problem
    file = CheckpointFile(tmp_path, problem, dict, gap=1e-4, resume=True, note=print, warn=print)
    first, again = (Benders(Ranks()).solve(problem, Options(), store=file) for _ in range(2))
    assert (again.objective, again.coupling_duals) == (approx(first.objective, rel=1e-9), approx(first.coupling_duals))
    assert 0 < again.profile["lp_solves"] <= first.profile["lp_solves"] / 5
    result = benders_nz.solve("ring", out=tmp_path, resume=True, per_scenario=True)
    assert_feasible(result.study, result)


def test_points_that_do_not_come_back_as_they_were_are_dropped(finished, tmp_path):
    header, saved = archive.read(tmp_path / "checkpoint.npz")
    saved.arrays["points/prices"][:] = 0
    with (tmp_path / "checkpoint.npz").open("wb") as file:
        archive.write(file, header, saved)
    stopped = benders_nz.solve("ring", out=tmp_path, resume=True, max_iterations=1).summary
    assert (stopped["status"], stopped["carbon_price"]) == ("iteration_limit", None)
    result = benders_nz.solve("ring", out=tmp_path, resume=True, per_scenario=True)
    assert result.summary["iterations"] > finished["iterations"]
    assert_same_optimum(result.summary, finished, 1e-4)
    assert_feasible(result.study, result)


def test_a_run_with_no_time_for_them_still_has_the_plan_and_its_bounds(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_GRACE_SECONDS", 0)
    result = benders_nz.solve("ring", out=tmp_path, resume=True, time_limit=1e-9)
    assert (result.summary["status"], result.summary["objective"]) == (
        "time_limit",
        approx(finished["objective"], 1e-4),
    )
    assert any("Resume with --max-iterations 1" in note for note in result.summary["notes"])
    assert result.capacity.kept_mw.sum() > 0
    benders_nz.report(tmp_path)
    again = benders_nz.solve("ring", out=tmp_path, resume=True, max_iterations=1, per_scenario=True)
    assert_feasible(again.study, again)
