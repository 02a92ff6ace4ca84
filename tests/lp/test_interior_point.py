"""The method for large masters, against dense algebra, SciPy's simplex and DAQP."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from benders_nz.lp.interior import Guess, InteriorPoint
from benders_nz.lp.normal_equations import CORE, NormalEquations
from benders_nz.lp.program import Program
from benders_nz.lp.projection import project
from benders_nz.parallel.stop import Clock


@pytest.mark.parametrize("seed", range(30))
def test_the_normal_equations_agree_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    block = np.r_[np.full(random.integers(1, 15), CORE), 3 * random.integers(0, 6, 12 * (seed % 5 > 0))]
    random.shuffle(block)
    matrix = np.zeros((40, len(block)))
    for row in matrix:
        own = np.isin(block, 3 * random.integers(0, 9, random.choice([0, 1, 1, 1, 3])))
        row[:] = random.normal(size=len(row)) * (
            own | (block == CORE) & (random.random(len(row)) < random.random() ** 3)
        )
    d, x = random.lognormal(size=len(block)), random.normal(size=len(block))
    w = random.lognormal(0, 3, 40) * (random.random(40) < 0.9)
    equations = NormalEquations(csr_array(matrix), block)
    assert equations.times(x) == approx(matrix @ x)
    assert equations.transposed_times(w) == approx(w @ matrix)
    assert equations.factorise(d, w)(x) == approx(np.linalg.solve(np.diag(d) + matrix.T * w @ matrix, x), rel=1e-5)


def master(seed, width=12, groups=5, cuts=8):
    """Boxed columns, one equation on two of them, and a free θ above each group's tangents to a bowl."""
    random = np.random.default_rng(seed)
    points = random.random((groups * cuts, width))
    slopes = 2 * (points - random.random((groups, width)).repeat(cuts, axis=0))
    matrix = np.vstack(
        [np.r_[1, -1, np.zeros(width + groups - 2)], np.c_[-slopes, np.eye(groups).repeat(cuts, axis=0)]]
    )
    sides, free = np.r_[0, 10 + (slopes**2 / 4 - slopes * points).sum(axis=1)], np.full(groups, np.inf)
    cost, lower, upper = (
        np.r_[random.normal(size=width), np.ones(groups)],
        np.r_[[0] * width, -free],
        np.r_[[1] * width, free],
    )
    return Program(cost, lower, upper, csr_array(matrix), sides, np.r_[0, np.full(groups * cuts, np.inf)])


def started(program, groups=5):
    columns = len(program.cost)
    block, start = (
        np.r_[np.full(columns - groups, CORE), np.arange(groups)],
        np.r_[[0.5] * (columns - groups), [20] * groups],
    )
    scale = np.where(block == CORE, 1.0, 1e3)
    return InteriorPoint(program, block, scale, Guess(start, np.zeros(columns + 1), 20.0), Clock()), start, scale


def optimum_of(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    return milp(program.cost, bounds=Bounds(program.lower, program.upper), constraints=rows)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("accuracy", [1.0, 1e-3])
def test_an_inexact_bound_is_true_and_as_close_as_was_asked(seed, accuracy):
    program = master(seed)
    bound, _, _ = started(program)[0].minimise(lambda lower, upper: upper - lower <= accuracy)
    assert optimum_of(program).fun - 1.1 * accuracy <= bound <= optimum_of(program).fun + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_an_inexact_projection_reaches_the_level_and_is_nearly_the_nearest(seed):
    program = master(seed)
    (interior, centre, scale), level = started(program), optimum_of(program).fun + 1
    interior.minimise(lambda lower, upper: upper - lower <= 0.3)
    point, nearest = interior.project(level, centre, scale)[0], project(program, level, centre, scale, Clock())[0]
    assert program.objective(point) <= level + 0.05
    assert program.violation(point) <= 0.05
    assert np.linalg.norm((point - centre) / scale) <= 1.5 * np.linalg.norm((nearest - centre) / scale)


@pytest.mark.parametrize("seed", range(5))
def test_the_bounds_that_seem_to_hold_are_those_at_the_vertex(seed):
    program = master(seed)
    interior, vertex = started(program)[0], optimum_of(program).x
    interior.minimise(lambda lower, upper: upper - lower <= 1e-2)
    assert list(interior.holding_bounds()[2:12]) == list(1.0 * (vertex[2:12] < 1e-9) - (vertex[2:12] > 1 - 1e-9))


@pytest.mark.parametrize("fault", ["infeasible", "unbounded"])
def test_a_program_without_an_optimum_gives_no_false_bound(fault):
    program = master(0)
    if fault == "infeasible":
        program.row_lower[0] = program.row_upper[0] = 50
    else:
        program.cost[-1] = -1
    assert started(program)[0].minimise(lambda lower, upper: abs(upper - lower) <= 1e-3) is None
