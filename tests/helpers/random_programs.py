"""Small random two-stage programs, and their optima by SciPy from a dense extensive form that is built here."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Columns, Part, Problem, Rows, Scenarios


@dataclass
class Dense:
    """minimise cost·x + constant, with x and matrix·x within bounds; x is the plan, then each scenario's recourse."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    constant: float

    def solve(self):
        """The status and the optimum."""

        # SciPy's HiGHS can miss the optimum when an integer's bounds are fractional.
        lower = np.where(self.integer, np.ceil(self.lower - 1e-9), self.lower)
        upper = np.where(self.integer, np.floor(self.upper + 1e-9), self.upper)

        def run(cost, integer):
            rows = LinearConstraint(self.matrix, self.row_lower, self.row_upper)
            options = {"mip_rel_gap": 0, "presolve": False}
            return milp(cost, integrality=integer, bounds=Bounds(lower, upper), constraints=rows, options=options)

        if run(0 * self.cost, self.integer).status == 2:
            return "infeasible", None
        if run(self.cost, 0 * self.integer).status != 0:
            return "unbounded", None
        return "optimal", run(self.cost, self.integer).fun + self.constant

    def violation(self, x):
        activity = self.matrix @ x
        breaches = (self.lower - x, x - self.upper, self.row_lower - activity, activity - self.row_upper)
        return max(
            *(breach.max(initial=0) for breach in breaches), np.abs(x - np.round(x))[self.integer].max(initial=0)
        )


def random_program(seed, spread=0.0):
    """A Problem, the same as a Dense, and the units that take the first's x to the second's.

    The Problem's rows, columns and costs are in units up to 10 ** spread times too large or too small.
    """
    rng = np.random.default_rng(seed)
    n1, n2, m1, m2 = rng.integers(1, 6), rng.integers(1, 7), rng.integers(0, 3), rng.integers(1, 6)
    count, couplings = rng.choice([1, 2, 5, 12, 150]), rng.choice([0, 0, 1, 2])
    may_fail = rng.random() < 0.4

    def numbers(*shape, density=1.0):
        return np.round(rng.normal(size=shape) * 3, 1) * (rng.random(shape) < density)

    def sides(centre, absent):
        """Bounds about a centre: some absent, some equal."""
        room = np.round(rng.random((2, len(centre))) * 6, 1) * (rng.random(len(centre)) < 0.9)
        room[rng.random(room.shape) < absent] = np.inf
        return centre - room[0], centre + room[1]

    v, y = np.round(numbers(n1)), np.round(numbers(n2))
    plan_lower, plan_upper = sides(v, 0.4)
    lower, upper = sides(y, 0 if couplings else 0.3 if may_fail else 0.1)
    a, t, w = numbers(m1, n1, density=0.7), numbers(m2, n1, density=0.6), numbers(m2, n2, density=0.5)
    f, g = numbers(couplings, n1, density=0.2), numbers(couplings, n2, density=0.7)
    probability = rng.dirichlet(np.full(count, 3.0))
    a_sides, row_sides, g_sides = sides(a @ v, 0.4), sides(t @ v + w @ y, 0.4), sides(f @ v + g @ y, 0.4)
    if may_fail:
        g_sides = g_sides + 4 * numbers(couplings)
    c, q = numbers(n1), numbers(n2)
    plan_integer = (rng.random(n1) < 0.5) & (rng.random() < 0.3) & np.isfinite(plan_upper - plan_lower)
    integer = (rng.random(n2) < 0.3) & (rng.random() < 0.2) & np.isfinite(upper - lower) & (count <= 5)
    if not may_fail:
        # Dear slacks make most rows satisfiable.
        slack = np.eye(m2)[:, rng.random(m2) < 0.8]
        extra = 2 * slack.shape[1]
        w, g = np.hstack([w, slack, -slack]), np.hstack([g, np.zeros((couplings, extra))])
        q, integer = np.r_[q, np.full(extra, 40.0)], np.r_[integer, np.zeros(extra, dtype=bool)]
        lower, upper = np.r_[lower, np.zeros(extra)], np.r_[upper, np.full(extra, np.inf)]

    # Each array of the second stage, with a copy for each scenario in which some entries are moved.
    stage = dict(
        zip(
            Part,
            (q[None], lower[None], upper[None], row_sides[0][:, None], row_sides[1][:, None], t, w, g),
            strict=True,
        )
    )
    convex = rng.random() < 0.6
    drawn, entries, shifts = {}, [], {}
    for part, base in stage.items():
        if part in (Part.UPPER, Part.ROW_UPPER):
            chosen, shift = shifts[part - 1]
        else:
            chosen = rng.random(base.shape) < (
                0 if convex and part in (Part.COST, Part.RECOURSE, Part.COUPLING) else 0.3
            )
            if part == Part.COUPLING:
                chosen[:, n2:] = False
            chosen, shift = shifts[part] = chosen, numbers(count, *base.shape) * 0.1 * chosen
        drawn[part] = base + shift
        entries += [(part, row, column) for row, column in np.argwhere(chosen & np.isfinite(base))]

    weighted = {part: drawn[part] * probability[:, None, None] for part in (Part.COST, Part.COUPLING)}
    dense = Dense(
        np.r_[c, weighted[Part.COST].ravel()],
        np.r_[plan_lower, drawn[Part.LOWER].ravel()],
        np.r_[plan_upper, drawn[Part.UPPER].ravel()],
        np.r_[plan_integer, np.tile(integer, count)],
        np.block(
            [
                [a, np.zeros((m1, count * len(q)))],
                [np.vstack(drawn[Part.TECHNOLOGY]), block_diag(*drawn[Part.RECOURSE])],
                [f, np.hstack(weighted[Part.COUPLING])],
            ]
        ),
        np.r_[a_sides[0], drawn[Part.ROW_LOWER].ravel(), g_sides[0]],
        np.r_[a_sides[1], drawn[Part.ROW_UPPER].ravel(), g_sides[1]],
        float(numbers(1)[0]),
    )

    def units(size):
        return 10 ** rng.uniform(-spread, spread, size)

    u1, u2 = np.where(plan_integer, 1, units(n1)), np.where(integer, 1, units(len(q)))
    ra, r, rg = units(m1)[:, None], units(m2)[:, None], units(couplings)[:, None]
    factor = dict(zip(Part, (u2[None], 1 / u2[None], 1 / u2[None], r, r, r * u1, r * u2, rg * u2), strict=True))
    table = (
        np.array([(drawn[part] * factor[part])[:, row, column] for part, row, column in entries]).reshape(-1, count).T
    )

    def rows(name, bounds, on_plan, on_recourse, by):
        names = [f"{name}{i}" for i in range(len(by))]
        return Rows(
            names,
            bounds[0] * by[:, 0],
            bounds[1] * by[:, 0],
            csr_array(on_plan * by * u1),
            csr_array(on_recourse * by * u2),
        )

    problem = Problem(
        Columns([f"v{j}" for j in range(n1)], c * u1, plan_lower / u1, plan_upper / u1, plan_integer),
        rows("first", a_sides, a, np.zeros((m1, len(q))), ra),
        Columns([f"y{j}" for j in range(len(q))], q * u2, lower / u2, upper / u2, integer),
        rows("second", row_sides, t, w, r),
        rows("across", g_sides, f, g, rg),
        Scenarios(
            [f"s{s}" for s in range(count)],
            probability,
            *np.array(entries, dtype=np.int64).reshape(-1, 3).T,
            table.__getitem__,
        ),
        dense.constant,
        priced_rows=np.arange(m2),
    )
    return problem, dense, np.r_[u1, np.tile(u2, count)]
