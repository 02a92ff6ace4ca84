"""Random planning problems with the traits that trouble a barrier method, and a check of a solution against HiGHS.

`python tests/helpers/awkward_programs.py FIRST LAST [KIND...]` tries those seeds, and prints the ones that fail.
"""

import sys
import traceback
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np
from random_programs import Dense, random_program
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Columns, Part, Problem, Rows, Scenarios

INF = np.inf
TRAITS = (
    "dependent_rows",
    "free_columns",
    "no_interior",
    "must_run",
    "bad_scaling",
    "far_bounds",
    "coupling_rows",
    "maximised",
    "constant",
    "zero_costs",
)
KINDS = ("plain", *TRAITS, "mixed", "no_rows", "infeasible", "unbounded", "unstructured")


class Draft:
    """A two-stage program, a column and a row at a time. A number may be a vector, with one for each scenario."""

    def __init__(self, probability=(1.0,)):
        self.probability = np.array(probability)
        self.columns, self.rows = {"plan": {}, "recourse": {}}, {"plan": {}, "recourse": {}, "coupling": {}}

    def column(self, name, cost=0.0, lower=0.0, upper=INF, stage="recourse"):
        self.columns[stage][name] = [cost, lower, upper]
        return name

    def row(self, name, terms, lower=-INF, upper=INF, stage="recourse"):
        self.rows[stage][name] = [terms, lower, upper]

    def _table(self, numbers):
        """Scenarios × numbers"""
        count = len(self.probability)
        return np.array([np.broadcast_to(x, count) for x in numbers], float).reshape(-1, count).T

    def _arrays(self):
        """Costs and bounds, and then each stage's matrix and sides. The first axis is the scenario."""
        columns = self.columns["plan"] | self.columns["recourse"]
        place, rows = {name: j for j, name in enumerate(columns)}, {}
        for stage, own in self.rows.items():
            matrix = np.zeros((len(self.probability), len(own), len(columns)))
            for i, (terms, *_) in enumerate(own.values()):
                matrix[:, i, [place[name] for name in terms]] = self._table(terms.values())
            rows[stage] = matrix, *(self._table(row[k] for row in own.values()) for k in (1, 2))
        return [self._table(column[k] for column in columns.values()) for k in range(3)], rows

    def dense(self, constant=0.0):
        ((cost, lower, upper), rows), n, p = self._arrays(), len(self.columns["plan"]), self.probability
        (a, *a_sides), (w, *w_sides), (g, *g_sides) = rows.values()
        matrix = np.block(
            [
                [a[0, :, :n], np.hstack(a[:, :, n:])],
                [np.vstack(w[:, :, :n]), block_diag(*w[:, :, n:])],
                [g[0, :, :n], np.hstack(g[:, :, n:] * p[:, None, None])],
            ]
        )
        cost = np.r_[cost[0, :n], (cost[:, n:] * p[:, None]).ravel()]
        bounds = (np.r_[side[0, :n], side[:, n:].ravel()] for side in (lower, upper))
        sides = (np.r_[a[0], w.ravel(), g[0]] for a, w, g in zip(a_sides, w_sides, g_sides, strict=True))
        return Dense(cost, *bounds, np.zeros(len(cost), bool), matrix, *sides, constant)

    def problem(self, constant=0.0, units=np.ones, far=lambda sides: sides):
        """It, and the units of its columns. `units` gives so many units, and `far` may fill in absent upper bounds."""
        ((cost, lower, upper), rows), n, count = self._arrays(), len(self.columns["plan"]), len(self.probability)
        u = units(cost.shape[1])
        cost, lower, upper = cost * u, -far(-lower / u), far(upper / u)
        for stage, (matrix, floor, ceiling) in rows.items():
            r = units(matrix.shape[1])
            rows[stage] = matrix * u * r[:, None], -far(-floor * r), far(ceiling * r)
        (w, floor, ceiling), g = rows["recourse"], rows["coupling"][0]
        of_columns, of_rows = (x[:, None, n:] for x in (cost, lower, upper)), (x[:, :, None] for x in (floor, ceiling))
        drawn = dict(zip(Part, (*of_columns, *of_rows, w[:, :, :n], w[:, :, n:], g[:, :, n:]), strict=True))
        entries = [(part, *at) for part, x in drawn.items() for at in np.argwhere((x != x[0]).any(axis=0))]
        table = self._table(drawn[part][:, i, j] for part, i, j in entries)
        plan, recourse = (
            Columns(list(names), cost[0, own], lower[0, own], upper[0, own], np.zeros(len(names), bool))
            for names, own in zip(self.columns.values(), (slice(n), slice(n, None)), strict=True)
        )
        first, second, across = (
            Rows(list(self.rows[stage]), floor[0], ceiling[0], csr_array(x[0, :, :n]), csr_array(x[0, :, n:]))
            for stage, (x, floor, ceiling) in rows.items()
        )
        places = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        scenarios = Scenarios([f"s{s}" for s in range(count)], self.probability, *places, table.__getitem__)
        problem = Problem(
            plan, first, recourse, second, across, scenarios, constant, priced_rows=np.arange(len(second))
        )
        return problem, np.r_[u[:n], np.tile(u[n:], count)]


def grid(rng, traits, most_scenarios=12):
    """A few buses on a ring, with plants and a store to build. Its first rows are the balances."""
    count, buses, steps = rng.choice([1, 2, 5, most_scenarios]), rng.integers(1, 4), rng.integers(1, 5)
    draft = Draft(rng.dirichlet(np.full(count, 3.0)))
    places = [(b, t) for b in range(buses) for t in range(steps)]
    demand = {at: rng.uniform(20, 100, count).round(1) for at in places}
    supply = {at: {draft.column(f"shed{at}", 1000.0): 1.0} for at in places}
    for at in places:
        draft.row(f"balance{at}", supply[at], demand[at], demand[at])

    def price(most):
        return 0.0 if "zero_costs" in traits and rng.random() < 0.4 else round(rng.uniform(0.05, 1) * most, 2)

    outputs = []
    for k in range(rng.integers(2, 7)):
        bus, running, existing = rng.integers(buses), price(60), rng.choice([0, 0, 15])
        size = draft.column(f"size{k}", price(150), 0, rng.choice([INF, INF, 60]), "plan")
        outputs.append([draft.column(f"output{k, t}", running) for t in range(steps)])
        for t, output in enumerate(outputs[-1]):
            share = rng.uniform(-0.2, 1, count).clip(0).round(2) if k % 2 else 1.0
            draft.row(f"capacity{k, t}", {output: 1, size: -share}, upper=share * existing)
            supply[bus, t][output] = 1.0
            if "must_run" in traits and k == 0:
                draft.columns["recourse"][output][1] = rng.uniform(5, 19, count).round(1)
                draft.columns["plan"][size][0] += 1000
            if "must_run" in traits and k == 2:
                draft.row(f"least{t}", {output: 1, size: -0.3}, lower=0)
    if steps > 1:
        store = draft.column("store", price(10), stage="plan")
        for t in range(steps):
            into, out, level = (draft.column(f"{name}{t}") for name in ("into", "out", "level"))
            draft.row(f"carry{t}", {level: 1, f"level{(t - 1) % steps}": -1, into: -0.9, out: 1}, 0, 0)
            draft.row(f"full{t}", {level: 1, store: -1}, upper=0)
            draft.row(f"rate{t}", {into: 1, out: 1, store: -0.5}, upper=0)
            supply[0, t] |= {into: -1.0, out: 1.0}
    for one, other in pairwise([*range(buses), 0][: buses + (buses > 2)]):
        line, ease = draft.column(f"line{one}", price(30), rng.choice([0, 5]), stage="plan"), rng.uniform(1, 9)
        for t in range(steps):
            flow = draft.column(f"flow{one, t}", lower=-INF)
            supply[one, t][flow], supply[other, t][flow] = -1.0, 1.0
            draft.row(f"forth{one, t}", {flow: 1, line: -1}, upper=0)
            draft.row(f"back{one, t}", {flow: 1, line: 1}, lower=0)
            if "free_columns" in traits:
                here, there = (draft.column(f"angle{b, t}", lower=-INF) for b in (one, other))
                draft.row(f"ohm{one, t}", {flow: 1, here: -ease, there: ease}, 0, 0)

    dirty, sizes = dict.fromkeys(outputs[1], 1.0), [f"size{k}" for k in range(len(outputs))]
    if "free_columns" in traits:
        # The conditional value at risk of lost load, and a sum that is in too many rows to be substituted.
        level, excess = draft.column("threshold", 50.0, -INF, stage="plan"), draft.column("excess", 200.0)
        draft.row("tail", {excess: 1, level: 1} | {f"shed{at}": -1 for at in places}, lower=0)
        draft.row("sum", dirty | {draft.column("total", 1.0, -INF): -1}, 0, 0)
        draft.row("some", {"total": 1, outputs[0][0]: 1}, upper=150)
        draft.row("more", {"total": 1, f"shed{places[0]}": 1}, lower=1)
    if "dependent_rows" in traits:
        for t in range(steps):
            weights, terms = rng.choice([1, 0.1, 3], steps * buses) * (rng.random(steps * buses) < 0.6), {}
            for weight, at in zip(weights, places, strict=True):
                terms |= {name: terms.get(name, 0) + weight * entry for name, entry in supply[at].items()}
            draft.row(f"again{t}", terms, *[weights @ np.array(list(demand.values()))] * 2)
    if "no_interior" in traits:
        if rng.random() < 0.5:
            draft.row("clean", dirty, upper=0, stage=rng.choice(["recourse", "coupling"]))
        if rng.random() < 0.5:
            draft.columns["plan"][sizes[-1]][2] = 0
        # Three rows that are equations, though none says so.
        x, y, z = (draft.column(name, price(5)) for name in "xyz")
        draft.row("one", {x: 1, f"shed{places[0]}": -1}, upper=3)
        draft.row("two", {y: 1, z: 1}, upper=4)
        draft.row("both", {x: 1, y: 1, z: 1, f"shed{places[0]}": -1}, lower=7)
    if "coupling_rows" in traits:
        draft.row("cap", dirty, upper=rng.uniform(0, 20) * steps, stage="coupling")
        draft.row("quota", dict.fromkeys(outputs[0], 1.0) | {sizes[0]: 0.5}, 10, 40 * steps, "coupling")
        draft.row("land", dict.fromkeys(sizes, 1.0), 30, rng.uniform(50, 200), "plan")
    if "maximised" in traits:
        for at in places:
            supply[at][draft.column(f"sold{at}", -rng.uniform(50, 900, count).round(), upper=200)] = -1.0
        for name in (name for name in draft.rows["recourse"] if name.startswith("again")):
            draft.rows["recourse"][name][2] = INF
    if "infeasible" in traits:
        short = rng.choice([0.01, 10])
        terms = dict.fromkeys(outputs[0], 1.0) | {sizes[0]: -steps}
        draft.row("too much", terms, lower=15 * steps + short, stage=rng.choice(["recourse", "coupling"]))
    if "unbounded" in traits:
        mill, made, sold = draft.column("mill", 5, stage="plan"), draft.column("made", 2), draft.column("sales")
        draft.columns["recourse"][sold][0] = -7 - rng.choice([0.01, 10])
        draft.row("milling", {made: 1, mill: -1}, upper=3)
        draft.row("selling", {made: 1, sold: -1, outputs[0][0]: 1}, lower=10)
    return draft


def awkward_program(kind, seed, most_scenarios=12):
    """Like `random_program`: a Problem, the same as a Dense, and the units that take the first's x to the second's."""
    if kind == "unstructured":
        problem, dense, units = random_program(seed, spread=3 * (seed % 2))
        plan, recourse = (replace(x, integer=x.integer & False) for x in (problem.plan, problem.recourse))
        return replace(problem, plan=plan, recourse=recourse), replace(dense, integer=dense.integer & False), units
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    traits = {kind, *(trait for trait in TRAITS if kind in KINDS[-5:] and rng.random() < 0.4)}
    draft = grid(rng, traits, most_scenarios)
    if kind == "no_rows":
        draft.rows = {stage: {} for stage in draft.rows}
        for column in (column for stage in draft.columns.values() for column in stage.values()):
            column[1] = np.maximum(column[1], -9) if np.any(column[0]) else column[1]
    constant = 0.0
    if "constant" in traits:
        constant = [1e9, -1e3, -(draft.dense().solve()[1] or 0)][seed % 3]

    def units(size):
        return 10 ** (rng.uniform(-4, 4, size) * ("bad_scaling" in traits))

    def far(sides):
        if "far_bounds" not in traits or kind == "unbounded":
            return sides
        return np.where(np.isinf(sides), rng.choice([1e10, 1e13, 1e17, 1e19, 1e30, INF], sides.shape[1]), sides)

    problem, column_units = draft.problem(constant, units, far)
    return replace(problem, maximise="maximised" in traits), draft.dense(constant), column_units


@contextmanager
def cut_anywhere(long_column=None):
    """Within this, every rank and thread gets a piece, however small the problem or wide the cut."""
    from benders_nz.methods.barrier import barrier_method, stretches

    with (
        patch.multiple(barrier_method, _FEWEST_ENTRIES_A_RANK=1, _ENTRIES_FOR_THREADS=1e-9),
        patch.multiple(
            stretches, _work_of_a_front=lambda rows: 0 * rows, LONG_COLUMN=long_column or stretches.LONG_COLUMN
        ),
    ):
        yield


def by_barrier(problem, **options):
    with cut_anywhere():
        return method_class("barrier")(Ranks()).solve(problem, Options(**{"gap": 1e-8, "threads": 1} | options))


def assert_true(solution, dense, units, optimum):
    """Every bound encloses the optimum, and any plan is feasible and costs what it is said to."""
    slack = 1e-8 * max(1, abs(optimum - dense.constant), solution.floor)
    bounds = [(step.lower_bound, step.upper_bound) for step in solution.history]
    for lower, upper in [*bounds, (solution.lower_bound, solution.objective)]:
        assert lower <= optimum + slack, f"the lower bound {lower} is above {optimum}"
        assert upper >= optimum - slack, f"the upper bound {upper} is below {optimum}"
    assert (solution.plan is None) == (solution.objective == INF)
    if solution.plan is not None:
        x = np.r_[solution.plan, solution.operation.values.ravel()] * units
        # A row is met to 1e-6 in the problem's own units, or in ones in which its amounts are about 100.
        assert dense.violation(x) <= 1e-5, f"a row is missed by {dense.violation(x)}"
        assert abs(dense.cost @ x + dense.constant - solution.objective) <= slack + 1e-12 * abs(solution.objective)


def assert_agrees(solution, dense, units, gap=1e-8):
    """The barrier method itself finds any optimum. Another method gives any other verdict, and is named."""
    status, optimum = dense.solve()
    assert solution.status == status, f"{solution.status}, but HiGHS says {status}"
    if status == "optimal":
        assert solution.method == "barrier", f"it was handed to {solution.method}"
        assert solution.gap <= gap, f"the gap is {solution.gap}"
        assert_true(solution, dense, units, optimum)
    else:
        assert solution.method in ("benders", "extensive") and "barrier" in solution.method_reason
        assert solution.plan is None and bool(solution.conflict) == (status == "infeasible")


if __name__ == "__main__":
    for kind in sys.argv[3:] or KINDS:
        iterations, unclean = [], 0
        for seed in range(*map(int, sys.argv[1:3])):
            problem, dense, units = awkward_program(kind, seed)
            try:
                assert_agrees(solution := by_barrier(problem, threads=(1, 2, 3, 7)[seed % 4]), dense, units)
            except Exception as error:
                print(f"  {kind} {seed}: {error!r} at {traceback.extract_tb(error.__traceback__)[-1].name}")
            else:
                iterations.append(len(solution.history))
                unclean += solution.method == "barrier" and solution.is_interior
        print(f"{kind}: {len(iterations)} right, {unclean} not clean, at most {max(iterations, default=0)} iterations")
