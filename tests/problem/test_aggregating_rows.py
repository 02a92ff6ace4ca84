"""Rows that are added up in classes give a relaxation, and an exact one if the classes follow the duals."""

import numpy as np
import pytest
from pytest import approx
from random_cases import random_case
from scipy.optimize import linprog
from scipy.sparse import vstack

from benders_nz.kinds.study.model.build import compile_study
from benders_nz.problem.aggregation import Aggregator, numbered


def second_stage(problem, plan, price):
    """Its cost with a price on the coupling rows, and its rows' duals."""
    rows, columns = problem.recourse_rows, problem.recourse
    sides = np.concatenate([rows.upper - rows.on_plan @ plan, rows.on_plan @ plan - rows.lower])
    finite, duals = np.isfinite(sides), np.zeros(len(sides))
    found = linprog(
        columns.cost + price * problem.coupling_rows.on_recourse.sum(axis=0),
        vstack([rows.on_recourse, -rows.on_recourse], format="csr")[finite],
        sides[finite],
        bounds=np.column_stack([columns.lower, columns.upper]),
    )
    assert found.status == 0, found.message
    duals[finite] = found.ineqlin.marginals
    return found.fun, np.subtract(*np.split(duals, 2))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_classes_relax_and_those_of_the_duals_lose_nothing(seed, tmp_path):
    keys = {"limit": [{"quantity": "co2", "bound": 1e5}], "demand_response": "scenario", "whole_shutdown": False}
    whole = compile_study(random_case(seed).load(tmp_path, keys)).problem
    random, aggregator = np.random.default_rng(seed), Aggregator(whole)
    plan = np.array([random.uniform(10, 60) * ("kept" in name) for name in whole.plan.names])
    family = aggregator.family[aggregator.joining]
    for entries in whole.scenarios.values(np.arange(len(whole.scenarios))):
        problem = aggregator.scenarios.with_entries(entries)
        cost, duals = second_stage(problem, plan, 30)

        def relaxed(*keys, problem=problem):
            small = aggregator.aggregate(problem, numbered(family, *keys)).problem
            return second_stage(small, plan, 30)[0], len(small.recourse)

        coarsest, columns = relaxed()
        assert columns < len(problem.recourse) / 2
        assert coarsest - 1 <= relaxed(random.integers(0, 3, len(family)))[0] <= cost + 1
        assert relaxed(np.unique(duals[aggregator.joining].round(6), return_inverse=True)[1])[0] == approx(cost)
