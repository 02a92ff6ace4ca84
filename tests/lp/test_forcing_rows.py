"""An LP that is solved without its forcing rows, against SciPy's answer for the whole of it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from benders_nz.lp.forcing import ReducingSolver
from benders_nz.lp.program import Program
from benders_nz.parallel.stop import Clock


def programs(seed):
    """With one matrix. Each is feasible at a corner of its columns, where some of its rows are forcing."""
    random = np.random.default_rng(seed)
    corner = random.integers(0, 2, 30)
    dense = random.integers(-3, 4, (12, 30)) * (random.random((12, 30)) < 0.15)
    dense[:6] = np.abs(dense[:6]) * (1 - 2 * corner) * random.choice([-1, 1], (6, 1))
    matrix = csr_array(dense.astype(float))
    matrix.data[random.random(matrix.nnz) < 0.1] = 0
    for _ in range(6):
        lower = random.integers(-2, 3, 30).astype(float)
        upper = lower + random.choice([0, 1, 4], 30)
        activity = matrix @ np.where(corner, upper, lower)
        below, above = random.choice([0, 0, 2, np.inf], (2, 12))
        yield Program(random.normal(size=30), lower, upper, matrix, activity - below, activity + above)


def optimum(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    return milp(program.cost, bounds=Bounds(program.lower, program.upper), constraints=rows).fun


@pytest.mark.parametrize("seed", range(20))
def test_its_values_and_duals_prove_the_optimum_from_any_start(seed):
    solver, starts, left_out = ReducingSolver(presolve="off"), [None, None], 0
    for number, program in enumerate(programs(seed)):
        start = (starts[-1], starts[-2], np.random.default_rng(seed).normal(size=12))[number % 3]
        values, duals, basis = solver.solve(program, start, Clock())
        assert program.violation(values) < 1e-7
        assert [program.objective(values), program.dual_bound(duals)] == approx([optimum(program)] * 2, abs=1e-6)
        starts.append(basis)
        left_out += (~basis.kept).sum()
    assert left_out


def test_a_fixed_column_is_priced_at_what_it_would_earn():
    """Gas at $7 meets a demand of 5. A store would help, but its output is twice its charge, and both are held at 0."""
    matrix = csr_array([[1.0, 1, 0], [0, 1, -2]])
    program = Program(np.array([7.0, 0, 0]), np.zeros(3), np.array([9.0, 0, 0]), matrix, *[np.array([5.0, 0])] * 2)
    for upper in (0, np.inf):
        values, duals, _ = ReducingSolver().solve(replace(program, upper=np.array([9, upper, 0.0])), None, Clock())
        assert (list(values), list(duals)) == ([5, 0, 0], [7, -7])


def test_rows_that_come_back_cost_no_pivots_if_the_duals_still_hold():
    """In each of 40 hours, gas at $7 meets a demand of 5, less a store's output. The stores are empty, and then not."""
    matrix = csr_array(np.kron(np.eye(40), [[1.0, 1, 0], [0, 1, -2]]))
    sides = [np.tile([5.0, 0], 40)] * 2
    empty = Program(np.tile([7.0, 0, 0], 40), np.zeros(120), np.tile([9, np.inf, 0], 40), matrix, *sides)
    *_, basis = ReducingSolver(presolve="off").solve(empty, None, Clock())
    hurried = ReducingSolver(presolve="off", simplex_iteration_limit=1)
    values, _, _ = hurried.solve(replace(empty, upper=np.tile([9, np.inf, 1], 40)), basis, Clock())
    assert list(values) == [3, 2, 1] * 40


def test_a_row_that_cannot_be_met_is_not_left_out():
    program = Program(np.ones(1), np.ones(1), np.full(1, 2.0), csr_array([[1.0]]), np.zeros(1), np.full(1, 0.5))
    assert ReducingSolver().solve(program, None, Clock()) is None
