"""The standard form, the passes over its bounds and Newton's equations, against dense algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from awkward_programs import awkward_program
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import csr_array

from benders_nz.lp.kernel import load_kernels
from benders_nz.lp.program import Program
from benders_nz.methods.barrier import passes, standard_form
from benders_nz.methods.barrier.newton import NewtonSystem
from benders_nz.methods.barrier.standard_form import StandardForm

INF = np.inf


def bound_matrix(form):
    """B, such that the slacks of the bounds that are there are B w − side."""
    one = np.eye(len(form.c))
    owners = np.array([form.of_owners(column[form.linking]) for column in one]).T
    return (np.vstack([one, -one]) + form.slope[:, None] * np.vstack([owners, owners]))[form.is_bound]


def assert_the_same_optimum(program, is_plan):
    form, finite = StandardForm(program, is_plan), np.isfinite
    rows, sides = program.matrix.toarray(), np.r_[program.row_upper, -program.row_lower]
    known = linprog(
        program.cost,
        np.r_[rows, -rows][finite(sides)],
        sides[finite(sides)],
        bounds=np.c_[program.lower, program.upper],
    )
    found = linprog(form.c, -bound_matrix(form), -form.side[form.is_bound], form.A, form.b, (None, None))
    assert found.status == known.status
    if known.success:
        values, duals = form.values(found.x), form.duals(found.eqlin.marginals)
        assert program.violation(values) <= 1e-7
        assert (program.objective(values), program.dual_bound(duals)) == approx((known.fun, known.fun), abs=1e-7)
    return form


def test_rows_that_become_bounds_change_neither_the_optimum_nor_its_proof():
    """Nearly all of these rows could be bounds. Some imply others, some cross, and some have rival owners."""
    sloped = 0
    for rng in map(np.random.default_rng, range(150)):
        x, matrix = rng.integers(0, 5, 6).astype(float), np.zeros((9, 6))
        for row in matrix[1:]:
            row[[rng.choice([0, 0, 0, 1]), rng.integers(2, 6)]] = rng.choice([-2, -1, 0.5, 1], 2)
        matrix[0] = rng.normal(size=6)
        room = np.where((rng.random(9) < 0.5) == [[True], [False]], rng.choice([0, 1, 4], 9), INF)
        lower, upper = x - rng.choice([0, 4, INF], 6), x + rng.choice([1, 9, INF], 6)
        sides = matrix @ x - room[0], matrix @ x + room[1]
        cost = np.isfinite(room[0]) @ matrix * rng.random() - np.isfinite(room[1]) @ matrix * rng.random()
        cost += rng.random(6) * 9 * (lower > -INF) - rng.random(6) * 9 * (upper < INF)
        form = assert_the_same_optimum(Program(cost, lower, upper, csr_array(matrix), *sides), np.arange(6) < 2)
        sloped += np.count_nonzero(form.slope)
    assert sloped > 150


@pytest.mark.parametrize(("least_output", "rows"), [(0, 0), (5, 1)])
def test_a_capacity_row_is_a_bound_unless_it_could_cross_the_other(least_output, rows):
    sides = np.array([[10, 1], [0, least_output], [INF, INF]])
    program = Program(*sides, csr_array([[-1.0, 1]]), np.array([-INF]), np.zeros(1))
    assert StandardForm(program, np.array([True, False])).A.shape[0] == rows


@pytest.mark.parametrize(("outputs", "rows"), [(50, 50), (51, 0)])
def test_a_capacity_outside_the_plan_owns_its_outputs_if_they_are_many(outputs, rows):
    matrix, sides = csr_array(np.c_[-np.ones(outputs), np.eye(outputs)]), np.tile([[-INF], [0]], outputs)
    program = Program(np.ones(outputs + 1), np.zeros(outputs + 1), np.full(outputs + 1, INF), matrix, *sides)
    assert StandardForm(program, np.zeros(outputs + 1, bool)).A.shape[0] == rows


@pytest.fixture(params=[("coupling_rows", 0), ("coupling_rows", 1), ("free_columns", 2), ("must_run", 3), ("long", 4)])
def at(request, monkeypatch):
    """A random point within the bounds of a standard form, which meets no equation, and its dense algebra."""
    load_kernels(lambda: None, lambda: None)
    kind, seed = request.param
    if kind == "long":
        monkeypatch.setattr(standard_form, "LONG_COLUMN", 3)
        monkeypatch.setattr(standard_form, "LONG_ROW", 4)
    (problem, x, _), rng = awkward_program(kind.replace("long", "plain"), seed, 3), np.random.default_rng(seed)
    program = Program(x.cost, x.lower, x.upper, csr_array(x.matrix), x.row_lower, x.row_upper)
    form = StandardForm(program, np.arange(len(x.cost)) < len(problem.plan))
    there, bounds, a, b = form.is_bound, form.weighted(1.0, 0.01), form.A.toarray(), bound_matrix(form)
    w, y, (s, z) = rng.normal(size=a.shape[1]), rng.normal(size=len(a)), rng.uniform(0.1, 9, (2, len(b)))
    bounds.s[there], bounds.z[there], bounds.dual_residual[:] = s, z, form.c - y @ a
    sums = passes.residuals(bounds, w, form.side, *(owners := (0, len(form.runs_at) - 1)))
    missed = SimpleNamespace(rows=form.b - a @ w, bounds=b @ w - form.side[there] - s, duals=form.c - y @ a - z @ b)
    system, is_free = NewtonSystem(form), ~there.reshape(2, -1).any(axis=0)
    system.factor(bounds)

    def newton(change):
        """dw, dy, ds and dz, which make up every residual and `change` the products s·z."""
        (m, n), k = a.shape, len(b)
        whole = np.block(
            [
                [-0.01 * np.diag(is_free), a.T, np.zeros((n, k)), b.T],
                [a, np.zeros((m, m + 2 * k))],
                [b, np.zeros((k, m)), -np.eye(k), np.zeros((k, k))],
                [np.zeros((k, n + m)), np.diag(z), np.diag(s)],
            ]
        )
        moves = np.linalg.solve(whole, np.r_[missed.duals, missed.rows, -missed.bounds, change])
        return np.split(moves, np.cumsum([n, m, k]))

    passes.predict(bounds, system.direction)
    system.solve(bounds, missed.rows)
    return SimpleNamespace(**locals())


def assert_close(found, expected):
    assert_allclose(found, expected, atol=1e-8 * np.abs(expected).max())


def test_the_residuals_and_their_sums(at):
    assert_close(at.bounds.bound_residual[at.there], at.missed.bounds)
    assert_close(at.bounds.dual_residual, at.missed.duals)
    products, slacks, duals, doubt, breach = at.sums
    assert (products, slacks, duals) == approx((at.s @ at.z, at.s.sum(), at.z.sum()))
    assert breach == approx(-(at.missed.bounds + at.s).min())
    # A linking column's dual residual is priced once its rent is known.
    assert doubt == approx(np.abs(at.missed.bounds) @ at.z + np.abs(at.missed.duals) @ np.abs(at.w))


def test_the_least_cost_within_the_bounds(at):
    cost = np.random.default_rng(0).random(len(at.b)) @ at.b
    least, pressed, unproven = passes.least_cost(at.bounds, at.w, at.form.side, cost.copy(), *at.owners)
    assert least == approx(linprog(cost, -at.b, -at.form.side[at.there], bounds=(None, None)).fun)
    assert (pressed, unproven) == (0, 0)

    open_above = np.flatnonzero(~at.there[len(cost) :])[-1]
    cost[open_above] = -1e3
    _, pressed, unproven = passes.least_cost(at.bounds, at.w, at.form.side, cost, *at.owners)
    assert (pressed, unproven) == approx((1e3, 1e3 * (1 + abs(at.w[open_above]))))


def test_the_predictor_and_the_corrector_solve_the_whole_system(at):
    dw, dy, ds, dz = at.newton(-at.s * at.z)
    assert_close(at.system.dw, dw)
    assert_close(at.system.direction.dy, dy)

    passes.correct(at.bounds, at.system.direction, 2.0)
    at.system.solve(at.bounds, at.missed.rows)
    product = np.maximum(ds * dz, -passes._MOST_OF_AN_OVERSHOOT * np.abs(at.z * ds - at.s * dz))
    dw, dy, _, _ = at.newton(2.0 - at.s * at.z - passes._SHARE_OF_THE_PRODUCT * product)
    assert_close(at.system.dw, dw)
    assert_close(at.system.direction.dy, dy)


def test_refinement_makes_up_for_inexact_factors(at, monkeypatch):
    exact, (dw, dy, _, _) = at.system._factors.solve, at.newton(-at.s * at.z)
    monkeypatch.setattr(at.system._factors, "solve", lambda side: exact(side * (1 + 1e-4 * np.cos(range(len(side))))))
    passes.predict(at.bounds, at.system.direction)
    at.system.solve(at.bounds, at.missed.rows)
    assert np.abs(at.system.dw - dw).max() > 1e-6 * np.abs(dw).max()
    at.system.refine(at.bounds, np.full(len(dy) + len(dw[at.form.linking]), 1e-10))
    assert_close(at.system.dw, dw)
    assert_close(at.system.direction.dy, dy)


def test_what_overshoots_cost(at):
    (_, _, ds, dz), costs = at.newton(-at.s * at.z), np.zeros((2, len(passes.TRIAL_LENGTHS)))
    falls = passes.overshoots(at.bounds, at.system.direction, 0.3, 0.7, costs.ravel())
    assert falls == approx((max(-ds / at.s), max(-dz / at.z)))
    lengths = passes.TRIAL_LENGTHS[:, None]
    assert_close(costs[0], (-at.s - lengths * ds).clip(0) @ (at.z + dz.clip(0) + 0.3))
    assert_close(costs[1], (-at.z - lengths * dz).clip(0) @ (at.s + ds.clip(0) + 0.7))


def test_a_step_puts_back_only_what_has_overshot(at):
    _, _, ds, dz = at.newton(-at.s * at.z)
    passes.advance(at.bounds, at.system.direction, 0.2, 0.01, 0.5)
    (s, z), (plain_s, plain_z) = (at.bounds.s[at.there], at.bounds.z[at.there]), (at.s + 0.2 * ds, at.z + 0.01 * dz)
    inside = (plain_s > 0) & (plain_s * plain_z >= 0.5)
    assert 0 < inside.sum() < len(inside)
    assert_close(np.r_[s[inside], z[inside]], np.r_[plain_s[inside], plain_z[inside]])
    assert_close((s * z)[~inside], 0.5)
    assert s.min() > 0 and not at.bounds.z[~at.there].any()
