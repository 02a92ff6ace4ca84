"""Problems of other shapes than a study's: the method for each, and tiny, infeasible or softened subproblems."""

from dataclasses import replace

import numpy as np
import pytest
from places import ROOT
from pytest import approx
from scipy.sparse import csr_array, eye_array

import benders_nz
from benders_nz.lp.program import Program
from benders_nz.methods.auto import choose_another, choose_method
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.extensive import is_loosely_linked
from benders_nz.methods.flat_form import entries_of
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem import separation
from benders_nz.problem.arrays import Columns, Part, Problem, Repeats, Rows, Scenarios, no_rows
from benders_nz.problem.separation import find_subproblems


def columns(count, cost, integer=False):
    names = [f"x{n}" for n in range(count)]
    return Columns(names, np.full(count, cost), np.zeros(count), np.full(count, np.inf), np.full(count, integer))


def plant(hours, scenarios, *, integer=False, tied=False):
    """Its size costs 10, and its output 1 an hour, which must meet each scenario's demand."""
    demand = np.random.default_rng(0).uniform(1, 9, (scenarios, hours))
    within = (np.full(hours, -np.inf), np.zeros(hours), csr_array(-np.ones((hours, 1))), eye_array(hours, format="csr"))
    rows = Rows([f"size {n}" for n in range(hours)], *within)
    if tied:
        rows += Rows(["fuel"], np.zeros(1), np.full(1, np.inf), csr_array((1, 1)), csr_array(np.ones((1, hours))))
    places = np.full(hours, Part.LOWER), np.zeros(hours, dtype=np.int64), np.arange(hours)
    drawn = Scenarios(list(map(str, range(scenarios))), np.full(scenarios, 1 / scenarios), *places, demand.__getitem__)
    problem = Problem(columns(1, 10.0), no_rows(1, hours), columns(hours, 1.0, integer), rows, no_rows(1, hours), drawn)
    return problem, 10 * demand.max() + demand.sum() / scenarios


@pytest.mark.parametrize(
    ("shape", "wish", "method", "reason"),
    [
        ({"hours": 10, "scenarios": 3}, None, "extensive", "too small"),
        ({"hours": 10, "scenarios": 3}, "it was asked", "benders", "it was asked"),
        ({"hours": 100, "scenarios": 500}, None, "barrier", "no integer"),
        ({"hours": 2000, "scenarios": 500}, None, "benders", "many scenarios"),
        ({"hours": 1000, "scenarios": 60}, None, "barrier", "no integer"),
        ({"hours": 1000, "scenarios": 60}, "it was asked", "barrier", "no integer"),
        ({"hours": 30_000, "scenarios": 1, "tied": True}, None, "barrier", "no integer"),
        ({"hours": 100_000, "scenarios": 150}, None, "benders", "too large"),
        ({"hours": 60, "scenarios": 4, "integer": True}, None, "extensive", "240 integer"),
        ({"hours": 60, "scenarios": 4, "integer": True}, "it was asked", "benders", "integer variables"),
        ({"hours": 125, "scenarios": 50, "integer": True}, "it was asked", "extensive", "6,250 integer"),
    ],
)
def test_the_choice(shape, wish, method, reason):
    choice = choose_method(plant(**shape)[0], wish)
    assert choice.method == method and reason in choice.reason


def test_ranks_change_the_choice_only_where_they_bring_the_memory_that_the_barrier_needs(monkeypatch):
    problem, _ = plant(5000, 60)
    assert {choose_method(problem, ranks=ranks).method for ranks in (1, 2, 64)} == {"barrier"}
    monkeypatch.setattr("benders_nz.methods.auto._MOST_ENTRIES_A_RANK", entries_of(problem) // 3)
    assert [choose_method(problem, ranks=ranks).method for ranks in (1, 2, 4)] == ["benders", "benders", "barrier"]


def test_years_of_many_steps_go_to_cuts_unless_most_plans_are_infeasible():
    problem, _ = plant(100_000, 5, tied=True)
    rows = replace(problem.recourse_rows, repeats=Repeats(np.zeros(100_001, dtype=np.int64), np.arange(100_001)))
    in_steps = replace(problem, recourse_rows=rows)
    shapes = problem, in_steps, replace(in_steps, soft_rows=np.arange(10))
    assert [choose_method(shape).method for shape in shapes] == ["barrier", "benders", "barrier"]


@pytest.mark.parametrize(("tied", "method"), [(False, "benders"), (True, "extensive")])
def test_the_barrier_hands_one_scenario_to_cuts_only_if_it_parts(tied, method):
    assert choose_another(plant(30_000, 1, tied=tied)[0]).method == method


def test_studies_and_runs_that_may_resume_are_decomposed(tmp_path):
    bakery = ROOT / "examples" / "bakery_smps"
    runs = {
        "the problem is too small to gain by decomposing": benders_nz.solve(bakery),
        "the extensive form cannot resume": benders_nz.solve(bakery, out=tmp_path, resume=True),
        "it is a small study": benders_nz.solve("ring", gap=0.1),
        None: benders_nz.solve(bakery, method="benders"),
    }
    assert [run.summary["method_reason"] for run in runs.values()] == list(runs)
    assert [run.summary["method"] for run in runs.values()] == ["extensive", *["benders"] * 3]
    assert [bool(len(run.iterations)) for run in runs.values()] == [False, True, True, True]


def test_a_capacity_is_no_loose_link():
    assert is_loosely_linked(plant(1, 10)[0])
    assert not any(is_loosely_linked(plant(*shape)[0]) for shape in ((24, 10), (1, 1000)))


def test_tiny_subproblems_are_packed_and_a_checkpoint_from_before_that_resumes(tmp_path, monkeypatch):
    problem, optimum = plant(3200, 2)
    assert [len(subproblem.columns) for subproblem in find_subproblems(problem)] == [100] * 32

    def solve(**options):
        file = CheckpointFile(tmp_path, problem, dict, gap=1e-4, resume=True, note=print, warn=print)
        return Benders(Ranks()).solve(problem, Options(**options), store=file)

    with monkeypatch.context() as patch:
        patch.setattr(separation, "_MOST_PACKED_COLUMNS", 40)
        assert len(find_subproblems(problem)) == 80
        assert solve(max_iterations=1).status == "iteration_limit"
    assert solve().objective == approx(optimum, rel=1e-4)


def test_an_infeasible_scenario_needs_no_elastic_program(monkeypatch):
    """Two plants must share each demand, so that no single bound shows the shortfall."""
    problem, _ = plant(2, 50)
    total = Rows(["demand"], np.zeros(1), np.full(1, np.inf), csr_array((1, 1)), csr_array(np.ones((1, 2))))
    demand = np.arange(1.0, 51)[:, None]
    places = np.array([[Part.ROW_LOWER], [2], [0]])
    scenarios = Scenarios(problem.scenarios.names, problem.scenarios.probability, *places, demand.__getitem__)
    problem = replace(problem, recourse_rows=problem.recourse_rows + total, scenarios=scenarios)
    monkeypatch.delattr(Program, "elastic")
    assert Benders(Ranks()).solve(problem, Options()).objective == approx(10 * 25 + 25.5, rel=1e-4)


@pytest.mark.parametrize("chance", [1e-2, 1e-4, 1e-7, 1e-12])
@pytest.mark.parametrize(("excess", "most"), [(1.0, np.inf), (5e-4, np.inf), (0.5, 10.0), (5e-4, 10.0)])
def test_a_rare_scenario_may_not_fall_short(chance, excess, most):
    problem, _ = plant(1, 2)
    demand = Rows(["demand"], np.zeros(1), np.full(1, np.inf), csr_array((1, 1)), csr_array(np.ones((1, 1))))
    table, places = np.array([[10], [10 + excess]]), np.array([[Part.ROW_LOWER], [1], [0]])
    problem = replace(
        problem,
        plan=replace(problem.plan, upper=np.full(1, most)),
        recourse_rows=problem.recourse_rows + demand,
        scenarios=Scenarios(["usual", "rare"], np.array([1 - chance, chance]), *places, table.__getitem__),
        soft_rows=np.ones(1, dtype=np.int64),
    )
    solution = Benders(Ranks()).solve(problem, Options(gap=1e-6))
    assert solution.status == ("optimal" if most == np.inf else "infeasible")
    assert solution.plan is None or solution.operation.values[1, 0] == approx(10 + excess, abs=1e-6)
