"""What keeps the loop honest, small and finite."""

import pickle
import tempfile
import time
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from scipy.sparse import csr_array

from benders_nz import InputError, SolverError, load_study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.prepare.sample import sample_years
from benders_nz.lp import projection
from benders_nz.lp.forcing import ReducingSolver
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.benders.subproblems.batches import SubproblemSolver
from benders_nz.methods.benders.subproblems.distribution import distribute
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Columns, Part, Problem, Rows, Scenarios, no_rows
from benders_nz.problem.separation import find_subproblems

RING_OPTIMUM = 578_875_510


@cache
def ring(years=None, **overrides):
    study = load_study("ring", overrides)
    return compile_study(replace(study, years=sample_years(study.years, years, 0)) if years else study).problem


def solve(problem, **options):
    return Benders(Ranks()).solve(problem, Options(**options))


def newsvendor(demands, integer=False):
    """Order v at 1 a unit, and sell y ≤ v, y ≤ demand at 3."""
    first = np.zeros(1, dtype=np.int64)
    return Problem(
        Columns(["order"], np.ones(1), np.zeros(1), np.full(1, np.inf), np.zeros(1, dtype=bool)),
        no_rows(1, 1),
        Columns(["sold"], np.full(1, -3.0), np.zeros(1), np.ones(1), np.full(1, integer)),
        Rows(["in stock"], np.full(1, -np.inf), np.zeros(1), csr_array([[-1.0]]), csr_array([[1.0]])),
        no_rows(1, 1),
        Scenarios(
            [str(demand) for demand in demands],
            np.full(len(demands), 1 / len(demands)),
            *(first + Part.UPPER, first, first),
            np.array(demands, dtype=float)[:, None].__getitem__,
        ),
    )


def test_round_off_in_a_plan_is_not_infeasibility():
    solved = SubproblemSolver(newsvendor([5]), np.arange(1), "sold").solve(
        CutRequest(np.array([-1e-9]), np.zeros(0)), np.array([[5.0]]), [None], Clock()
    )
    assert solved.feasible.all()
    assert solved.cost == pytest.approx([0])


@pytest.mark.parametrize(("plan", "slope"), [(0, -3), (4, -3), (6, 0)])
def test_a_cut_takes_its_slope_from_the_bound_that_is_active(plan, slope):
    subproblem, demand = SubproblemSolver(newsvendor([5]), np.arange(1), "sold"), np.array([[5.0]])
    solved = subproblem.solve(CutRequest(np.array([plan], dtype=float), np.zeros(0)), demand, [None], Clock())
    constants, slopes = subproblem.bounds.cuts(solved.multipliers, demand, np.ones((1, 1)))
    assert slopes[0, 0] == slope
    assert constants[0] + slope * plan == -3 * min(plan, 5)


def spoil(monkeypatch, spoilt):
    """Halve the duals of the subproblems' solves for which `spoilt(solver)` holds."""
    honest, inside = Solver.solution, []
    solve_batch = SubproblemSolver.solve

    def marked(self, *arguments):
        inside.append(self)
        try:
            return solve_batch(self, *arguments)
        finally:
            inside.pop()

    def solution(self):
        values, duals = honest(self)
        return values, [dual / 2 for dual in duals] if inside and spoilt(self, inside[0]) else duals

    monkeypatch.setattr(SubproblemSolver, "solve", marked)
    monkeypatch.setattr(Solver, "solution", solution)


@pytest.mark.slow
def test_a_wrong_warm_start_is_caught_and_solved_again(monkeypatch):
    spoil(monkeypatch, lambda solver, subproblem: solver is subproblem._solver)
    solution = solve(ring(), max_iterations=200)
    assert solution.status == "optimal"
    assert solution.lower_bound <= RING_OPTIMUM <= solution.objective


def test_a_subproblem_that_stays_wrong_is_saved_and_gives_no_cut(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    spoil(monkeypatch, lambda solver, subproblem: True)
    with pytest.raises(SolverError, match="saved as") as caught:
        solve(ring())
    (saved,) = tmp_path.glob("*.mps")
    assert str(saved) in str(caught.value)
    assert "COLUMNS" in saved.read_text()


@pytest.mark.slow
def test_the_loop_converges_when_no_projection_can_be_had(monkeypatch):
    monkeypatch.setattr(projection, "_by_active_set", lambda *_: None)
    by_interior_point = solve(ring())
    monkeypatch.setattr(projection, "_by_interior_point", lambda *_: None)
    for solution in (by_interior_point, solve(ring())):
        assert solution.status == "optimal"
        assert solution.lower_bound <= RING_OPTIMUM <= solution.objective


def dense_program(size, integer=None):
    """Equality knapsacks, which as a MIP take HiGHS far longer than any test would wait."""
    matrix = np.random.default_rng(0).integers(0, 100, (size // 10, size)).astype(float)
    half = np.floor(matrix.sum(axis=1) / 2)
    return Program(np.arange(size, dtype=float), np.zeros(size), np.ones(size), csr_array(matrix), half, half, integer)


@pytest.mark.slow
def test_time_spent_in_earlier_solves_does_not_cause_a_time_out():
    solver, start = Solver(dense_program(300)), time.perf_counter()
    while time.perf_counter() - start < 1.5:
        solver.obey(Clock(1.0))
        assert solver.run_cold() == "optimal"


@pytest.mark.slow
def test_the_time_limit_holds_inside_a_long_master_solve():
    hard, base = dense_program(70, np.ones(70, dtype=bool)), newsvendor([5])
    names = [f"v{j}" for j in range(70)]
    problem = replace(
        base,
        plan=Columns(names, hard.cost, hard.lower, hard.upper, hard.integer),
        plan_rows=Rows(names[:7], hard.row_lower, hard.row_upper, hard.matrix, csr_array((7, 1))),
        recourse_rows=replace(base.recourse_rows, on_plan=csr_array(-np.ones((1, 70)))),
        coupling_rows=no_rows(70, 1),
    )
    solution = solve(problem, time_limit=1.5)
    assert solution.status == "time_limit"
    assert np.isfinite(solution.lower_bound)


def test_a_clock_that_has_run_out_stops_highs():
    solver = Solver(dense_program(300))
    solver.obey(Clock(1e-9))
    with pytest.raises(Stopped, match="time_limit"):
        solver.run()


def test_a_signal_stops_a_long_subproblem_between_two_pivots():
    class SignalledMidway(Clock):
        looks = 0

        @property
        def reason_to_stop(self):
            self.looks += 1
            return "interrupted" if self.looks > 5 else None

    with pytest.raises(Stopped, match="interrupted"):
        ReducingSolver(presolve="off").solve(dense_program(600), None, SignalledMidway())
    assert ReducingSolver(presolve="off").solve(dense_program(100), None, small := SignalledMidway())
    assert small.looks == 0


def test_a_lack_of_memory_is_not_blamed_on_the_numbers():
    solver = Solver(dense_program(10))
    solver._highs = SimpleNamespace(run=lambda: None, getModelStatus=lambda: highspy.HighsModelStatus.kMemoryLimit)
    with pytest.raises(MemoryError):
        solver.settle("a program")


@pytest.mark.parametrize("iterations", [1, 3, 10])
def test_an_early_stop_still_has_a_plan_and_true_bounds(iterations):
    solution = solve(ring(), max_iterations=iterations)
    assert (solution.status, len(solution.history)) == ("iteration_limit", iterations)
    assert solution.lower_bound <= RING_OPTIMUM <= solution.objective < np.inf


@pytest.mark.slow
def test_neither_the_master_nor_a_reply_grows_with_the_tree(monkeypatch):
    evaluate, replies = Worker.evaluate, []

    def watched(*arguments):
        replies.append(evaluate(*arguments))
        return replies[-1]

    monkeypatch.setattr(Worker, "evaluate", watched)
    sizes = []
    for years in (200, 500):
        replies.clear()
        assert solve(ring(years), gap=1e-2).status == "optimal"
        assert max(reply.solves for reply in replies) == years
        feasible = [reply for reply in replies if not reply.feasibility_cuts]
        sizes.append((len(feasible[-1].constants), max(len(pickle.dumps(reply)) for reply in feasible)))
    assert sizes[0][0] == sizes[1][0]
    assert sizes[1][1] <= sizes[0][1] + 8


@pytest.mark.parametrize("hard", [np.arange(1000) < 300, np.arange(1000) % 4 == 0], ids=["first", "periodic"])
def test_hard_scenarios_fall_evenly_on_the_ranks(hard):
    problem = newsvendor(range(1000))
    dealt = [distribute[0].numbers for distribute in distribute(problem, find_subproblems(problem), 4)]
    assert sorted(np.concatenate(dealt)) == list(range(1000))
    assert max(hard[numbers].sum() for numbers in dealt) <= 1.3 * hard.sum() / 4


def test_too_many_second_stage_integers_are_refused_with_the_method_to_use():
    with pytest.raises(InputError, match=r"1,001 integer variables.*sold.*--method extensive"):
        solve(newsvendor(range(1001), integer=True))


def test_an_extensive_form_too_large_to_build_is_refused():
    problem = ring()
    many = replace(problem.scenarios, probability=np.full(10**6, 1e-6))
    with pytest.raises(InputError, match="--method benders"):
        Extensive(Ranks()).solve(replace(problem, scenarios=many), Options())


@pytest.mark.parametrize(
    ("key", "first", "second", "keeps_cuts"),
    [
        ("limit.bound", 500_000, 900_000, True),
        ("plant.wind.west.capital_cost", 150_000, 90_000, True),
        ("tax.co2", 10, 400, True),
        ("tax.co2", 400, 10, False),
        ("storage_band_gwh", 200, 80, True),
        ("storage_band_gwh", 80, 200, False),
        ("plant.wind.west.availability", 0.5, 1, False),
        ("battery_reach", 1, 2, False),
    ],
)
@pytest.mark.slow
def test_a_revised_problem_keeps_only_the_cuts_that_stay_true(key, first, second, keeps_cuts):
    benders, revised = Benders(Ranks()), ring(**{key: second})
    asked_before = len(benders.solve(ring(**{key: first}), Options()).history)
    solution, optimum = benders.solve(revised, Options()), Extensive(Ranks()).solve(revised, Options()).objective
    assert solution.status == "optimal"
    assert solution.lower_bound <= optimum * (1 + 1e-9)
    assert optimum <= solution.objective * (1 + 1e-9)
    assert (benders._run.search.oracle.requests >= asked_before + len(solution.history)) == keeps_cuts
