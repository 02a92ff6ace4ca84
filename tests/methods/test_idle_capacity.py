"""Capacities are cut to their use. Random programs are checked against a dense form that shares no code with ours."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from random_programs import random_program

from benders_nz.methods import idle_capacity
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks


@pytest.mark.parametrize("entries_at_a_time", [10**6, 200])
def test_no_capacity_can_fall_further_and_every_row_holds(entries_at_a_time, monkeypatch):
    monkeypatch.setattr("benders_nz.problem.flatten._MOST_ENTRIES_AT_A_TIME", entries_at_a_time)
    cut = 0
    for seed in range(60):
        problem, dense, _ = random_program(seed)
        if len(problem.scenarios) > 12:
            continue
        # A reward for size leaves capacity idle, which then costs nothing. So do the second stage's certain costs.
        plan, capacities = problem.plan, np.flatnonzero(np.isfinite(problem.plan.lower))
        rewarded = replace(problem, plan=replace(plan, cost=-np.abs(plan.cost)))
        if (solution := Extensive(Ranks()).solve(rewarded, Options())).status != "optimal":
            continue
        recourse = replace(problem.recourse, cost=0 * problem.recourse.cost)
        free = replace(problem, plan=replace(plan, cost=0 * plan.cost), recourse=recourse)
        after = idle_capacity.without_idle_capacity(free, solution, capacities)
        x = np.r_[after.plan, after.operation.values.ravel()]
        assert dense.violation(x) < 1e-6 and after.objective == approx(solution.objective), seed
        assert (after.plan <= solution.plan + 1e-9)[capacities].all(), seed
        for column in capacities:
            assert dense.violation(x - 1e-3 * (np.arange(len(x)) == column)) > 1e-7, seed
        cut += (solution.plan - after.plan).max() > 0.01
    assert cut >= 5
