"""Both methods against SciPy, on programs with everything that the solver claims to handle."""

from collections import Counter
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest
from as_if_large import as_if_large
from by_node import method_of
from random_programs import random_program
from scipy.sparse import eye_array

from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.flat_form import linear_program
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem, no_rows, one_scenario
from benders_nz.problem.flatten import flatten
from benders_nz.problem.joining import Joined, Member

SEEDS = range(200)
GAP = 1e-6


def check(seed, soft=False):
    problem, dense, units = random_program(seed, spread=3 * (seed % 2))
    problem = replace(problem, soft_rows=problem.priced_rows) if soft else problem
    status, optimum = dense.solve()
    options = Options(gap=GAP, max_iterations=1000)
    for solution in (Benders(Ranks()).solve(problem, options), Extensive(Ranks()).solve(problem, options)):
        assert solution.status == status
        if status != "optimal":
            assert solution.plan is None
            continue
        size = max(1, abs(optimum))
        assert solution.gap <= GAP
        for lower, upper in [
            (solution.lower_bound, solution.objective),
            *((i.lower_bound, i.upper_bound) for i in solution.history),
        ]:
            assert lower - GAP * size <= optimum <= upper + GAP * size
        x = np.concatenate([solution.plan, solution.operation.values.ravel()]) * units
        assert dense.violation(x) <= 1e-6
        assert dense.cost @ x + dense.constant == pytest.approx(solution.objective, abs=1e-8 * size)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=pytest.mark.slow) if seed % 5 else seed for seed in SEEDS])
def test_status_bounds_and_plan_agree_with_scipy(seed):
    check(seed)


@pytest.mark.parametrize("seed", SEEDS[::4])
@pytest.mark.slow
def test_they_agree_by_the_methods_for_large_problems_too(seed, monkeypatch):
    as_if_large(monkeypatch)
    check(seed + seed // 4 % 2)


@pytest.mark.parametrize("seed", [*SEEDS[:60], 62, 79, 95, 596])
@pytest.mark.slow
def test_soft_rows_change_no_answer(seed):
    check(seed, soft=True)


@pytest.mark.parametrize("seed", SEEDS[:12])
@pytest.mark.slow
def test_several_side_by_side_are_independent_parts_whose_optima_add_up(seed, monkeypatch):
    """Each has its own scenarios and probabilities."""
    method_of("by node, as if large" if seed % 2 else "by node", monkeypatch)
    drawn = (random_program(9 * seed + n) for n in range(9))
    parts = [part for part in drawn if len(part[0].scenarios) < 100][:3]
    outcomes, problems = [dense.solve() for _, dense, _ in parts], [problem for problem, *_ in parts]
    if seed % 8:
        solved = [n for n, (status, _) in enumerate(outcomes) if status == "optimal"] or [0]
        outcomes, problems = ([each[n] for n in solved] for each in (outcomes, problems))
    problems, plan = 2 * problems, reduce(add, (problem.plan for problem in 2 * problems))
    columns = np.split(np.arange(len(plan)), np.cumsum([len(problem.plan) for problem in problems[:-1]]))
    top = Problem(
        plan, no_rows(len(plan), 0), plan.take(columns[0][:0]), *[no_rows(len(plan), 0)] * 2, one_scenario("")
    )
    members = [
        Member(f"{n}", x, 1.0 + n, eye_array(len(plan), format="csr")[columns[n]]) for n, x in enumerate(problems)
    ]
    joined = Joined(replace(top, plan=replace(plan, cost=0 * plan.cost)), members).problem
    solution = Benders(Ranks()).solve(joined, Options(gap=GAP, max_iterations=1000))
    assert solution.status == min((status for status, _ in outcomes), key=["infeasible", "unbounded", "optimal"].index)
    if solution.status == "optimal":
        optimum = sum(member.weight * outcome[1] for member, outcome in zip(members, 2 * outcomes, strict=True))
        slack = GAP * max(1, abs(optimum))
        for step in solution.history:
            assert step.lower_bound - slack <= optimum <= step.upper_bound + slack
        flat, unit = linear_program(flatten(joined))
        values = np.r_[solution.plan, solution.operation.values.ravel()]
        assert (solution.gap <= GAP, unit * flat.objective(values)) == (
            True,
            pytest.approx(solution.objective, abs=slack),
        )


@pytest.mark.slow
def test_the_seeds_draw_every_status():
    statuses = Counter(random_program(seed)[1].solve()[0] for seed in SEEDS)
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 15
