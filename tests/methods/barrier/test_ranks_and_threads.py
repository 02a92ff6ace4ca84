"""The barrier method gives the same answer however many ranks and threads share it."""

import csv
import json

import numpy as np
import pytest
from awkward_programs import KINDS, Draft, assert_agrees, awkward_program, by_barrier, cut_anywhere, grid
from places import ROOT
from pytest import approx
from scipy.sparse import csr_array
from small_networks import by_pypsa, limit, triangle

import benders_nz
from benders_nz import InputError
from benders_nz.lp.program import Program
from benders_nz.methods.barrier import barrier_method
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks

HELPERS = {"PYTHONPATH": f"{ROOT}:{ROOT / 'tests/helpers'}"}


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 4), marks=pytest.mark.slow)], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_status_bounds_and_plan(kind, seeds):
    for seed in seeds:
        problem, dense, units = awkward_program(kind, seed)
        with cut_anywhere(long_column=2 if seed % 2 else None):
            assert_agrees(by_barrier(problem, threads=(2, 3, 7)[seed % 3]), dense, units)


@pytest.mark.parametrize("threads", [2, 4, 8])
@pytest.mark.parametrize("small", [0, 1e-6, 1])
def test_a_piece_whose_own_amounts_are_tiny_takes_the_scale_of_the_whole(small, threads):
    """A plant of 2e6 serves a demand and sells the rest. In a unit of its own, a quiet season's costs would vanish."""
    rng, draft = np.random.default_rng(0), Draft()
    price, demand = rng.uniform(2, 15, 32), rng.uniform(0.5, 1.5, 32) * np.where(np.arange(32) < 22, 1e6, small)
    for t in range(32):
        made, bought = draft.column(f"made{t}", 1.0, upper=2e6), draft.column(f"bought{t}", 50.0)
        draft.row(f"balance{t}", {made: 1, bought: 1, draft.column(f"sold{t}", -price[t]): -1}, demand[t], demand[t])
    solution, optimum = by_barrier(draft.problem()[0], threads=threads), (2e6 - price * (2e6 - demand)).sum()
    assert (solution.method, solution.profile["pieces"], len(solution.history) < 20) == ("barrier", threads, True)
    assert (solution.lower_bound, solution.objective) == approx((optimum, optimum), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_joined_duals_prove_the_optimum(seed):
    problem, dense, _ = awkward_program("coupling_rows", seed)
    solution = by_barrier(problem, threads=7)
    own = solution.operation.duals * problem.scenarios.probability[:, None]
    duals = np.r_[solution.plan_duals, own.ravel(), solution.coupling_duals]
    program = Program(dense.cost, dense.lower, dense.upper, csr_array(dense.matrix), dense.row_lower, dense.row_upper)
    assert solution.profile["pieces"] > 1
    assert program.dual_bound(duals) == approx(dense.solve()[1], rel=1e-8)
    assert solution.reduced_costs == approx((dense.cost - duals @ dense.matrix)[: len(problem.plan)], abs=1e-9)


def test_a_later_solve_starts_warm_on_the_same_threads_and_cold_on_others(monkeypatch):
    draft, method, cold = grid(np.random.default_rng(1), {"coupling_rows"}), method_class("barrier")(Ranks()), []
    start = Iterate.start
    monkeypatch.setattr(
        Iterate, "start", lambda self, **named: cold.append(self.form.comm.size) or start(self, **named)
    )
    for threads in (3, 3, 2):
        draft.rows["coupling"]["cap"][2] *= 0.95
        problem, units = draft.problem()
        with cut_anywhere():
            assert_agrees(method.solve(problem, Options(1e-8, threads=threads)), draft.dense(), units)
    assert cold == [3, 3, 3, 2, 2]


def test_a_failure_on_one_thread_is_raised_and_the_method_can_be_used_again():
    (problem, dense, units), method = awkward_program("plain", 1), method_class("barrier")(Ranks())

    def watch(step):
        raise KeyError(step.number)

    with cut_anywhere():
        with pytest.raises(KeyError):
            method.solve(problem, Options(1e-8, threads=3), watch)
        assert_agrees(method.solve(problem, Options(1e-8, threads=3)), dense, units)


@pytest.mark.parametrize(
    ("entries", "given", "used"),
    [(9_000, (4, 8), (1, 1)), (100_000, (64, 1), (5, 1)), (5_400_000, (64, 1), (64, 1)), (5_400_000, (1, 64), (1, 6))],
)
def test_a_small_problem_leaves_ranks_and_threads_idle(entries, given, used):
    assert barrier_method._ranks_and_threads(entries, *given) == used


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_threads_must_be_a_whole_number(threads):
    with pytest.raises(InputError, match=r"number of threads.*1 or more"):
        benders_nz.solve("ring", threads=threads)


@pytest.mark.parametrize(("ranks", "threads"), [(2, 1), (3, 2), (7, 1)])
def test_ranks_agree_with_the_simplex_method_also_where_they_outnumber_the_parts(python, ranks, threads):
    script = f"""
from awkward_programs import *
from benders_nz.parallel.ranks import world

tiny = Draft()
tiny.row("demand", {{tiny.column("made", 2.0): 1, tiny.column("bought", 3.0, stage="plan"): 1}}, lower=5)
drawn = [awkward_program(kind, 1) for kind in ("mixed", "far_bounds", "infeasible")]
drawn.append((tiny.problem()[0], tiny.dense(), 1.0))

def lead():
    for problem, dense, units in drawn:
        solution = method_class("barrier")(world()).solve(problem, Options(1e-8, threads={threads}))
        assert_agrees(solution, dense, units)
        print(solution.profile.get("pieces"))

with cut_anywhere():
    world().lead(lead)
"""
    done = python("-c", script, ranks=ranks, env=HELPERS)
    assert done.returncode == 0, done.stderr
    first, second, _, tiny = done.stdout.split()
    assert min(int(first), int(second)) >= ranks * threads - 2 and max(int(first), int(second)) > 1 and tiny == "1"


@pytest.mark.filterwarnings("ignore")
def test_one_year_with_storage_is_stopped_on_three_ranks_and_resumed_on_two_and_on_threads(cli, tmp_path):
    limit(network := triangle(steps=1500), "primary_energy", "co2_emissions", 25_000)
    network.export_to_netcdf(tmp_path / "year.nc")
    command = "solve", "year.nc", "--method", "barrier", "--out", "out", "--resume", "--json"
    summaries = [json.loads(cli(*command, "--max-iterations", 5, ranks=ranks).stdout) for ranks in (3, 2)]
    with cut_anywhere():
        result = benders_nz.solve(tmp_path / "year.nc", method="barrier", threads=4, out=tmp_path / "out", resume=True)
    assert [(each["iterations"], each["profile"]["pieces"]) for each in summaries] == [(5, 3), (10, 2)]
    assert (result.summary["status"], result.summary["profile"]["pieces"]) == ("optimal", 4)
    assert result.summary["objective"] == approx(by_pypsa(network).objective, rel=1e-8)


@pytest.mark.parametrize(
    ("flags", "ranks", "pieces"), [(["--threads", 1], None, 1), (["--threads", 2], None, 2), ([], 2, 2)]
)
def test_the_command_takes_threads_and_a_rank_uses_one(cli, flags, ranks, pieces):
    summary = json.loads(cli("solve", "co2_cap_record", "--json", *flags, ranks=ranks).stdout)
    assert (summary["method"], summary["profile"]["pieces"]) == ("barrier", pieces)
    rows = csv.DictReader((ROOT / "tests/methods/optima.csv").read_text(encoding="utf-8").splitlines())
    known = next(float(row["objective"]) for row in rows if row["study"] == "co2_cap_record")
    assert summary["objective"] == approx(known, rel=2e-8)


def test_a_failure_on_one_rank_ends_the_command_with_one_message(python):
    script = """
import sys
from benders_nz.cli import main
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.parallel.ranks import world

def fail(*_):
    raise MemoryError
if world().rank == 2:
    Iterate.step = fail
sys.exit(main(["solve", "co2_cap", "--method", "barrier"]))
"""
    done = python("-c", script, ranks=3, timeout=90)
    assert (done.returncode, done.stderr.count("Error: There is not enough memory")) == (1, 1), done.stderr
