"""Both methods against SciPy, on programs with everything that the solver claims to handle."""

from collections import Counter

import numpy as np
import pytest
from as_if_large import as_if_large
from random_programs import random_program

from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.extensive import solve_extensive
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks

SEEDS = range(300)
GAP = 1e-6


def check(seed):
    problem, dense, units = random_program(seed, spread=3 * (seed % 2))
    status, optimum = dense.solve()
    options = Options(gap=GAP, max_iterations=1000)
    for solution in (Benders(problem, Ranks()).solve(options), solve_extensive(problem, options, Ranks())):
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


@pytest.mark.slow
def test_the_seeds_draw_every_status():
    statuses = Counter(random_program(seed)[1].solve()[0] for seed in SEEDS)
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 15
