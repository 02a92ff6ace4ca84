"""The cheapest plan that has, in each node, its own convex combination of the trial points.

    minimise c·v + Σ λ·cost   subject to the plan's rows,   F·v + Σ λ·usage within the coupling rows' bounds,
    and in each node,   Σ λ = 1   and   v = Σ λ·plan in its columns.

That is the master of a Dantzig–Wolfe method. Where more of a column only loosens the second stage, v may be greater.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.methods.benders.master.combination import Combination, TrialPoint
from benders_nz.methods.benders.master.master_problem import objective_unit
from benders_nz.problem.arrays import Bools, Floats, Problem
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.scaling import least_cost

# A dropped point's columns stay, fixed at 0, until dropped points outnumber the others by this many.
_MOST_GONE = 20


class Hull:
    """This LP stays in HiGHS, since the trial points change little between iterations."""

    _solver: Solver

    def __init__(self, problem: Problem, nodes: Nodes, loosening: Bools) -> None:
        self._problem, self._nodes, rows, coupling = problem, nodes, problem.plan_rows, problem.coupling_rows
        width, self._linked = len(problem.plan), np.sort(nodes.plan.table[nodes.plan.table >= 0])
        links = eye_array(width, format="csr")[self._linked]
        on_plan = vstack([coupling.on_plan, links, csr_array((len(nodes), width)), rows.on_plan])
        slack = eye_array(on_plan.shape[0], len(coupling))
        self._matrix = hstack([on_plan, slack, -slack], format="csr")
        ones = np.ones(len(nodes))
        self._row_lower = np.r_[coupling.lower, np.zeros(len(self._linked)), ones, rows.lower]
        self._row_upper = np.r_[coupling.upper, np.where(loosening[self._linked], np.inf, 0), ones, rows.upper]
        self._points: list[TrialPoint] = []
        self._least_size = least_cost(problem)
        self._unit = objective_unit(self._least_size)

    def cheapest(
        self, points: Sequence[TrialPoint], lower: Floats, upper: Floats, penalties: Floats | None
    ) -> Combination | None:
        """The cheapest combination of the points. With `penalties`, it may break a coupling row at that price a unit.

        `lower` and `upper` bound the plan's columns and, if they are longer, its rows too.
        """
        problem, count = self._problem, len(self._problem.coupling_rows)
        (lower, floors), (upper, caps) = (np.split(side, [len(problem.plan)]) for side in (lower, upper))
        others = len(self._row_lower) - len(floors)
        self._take(points)
        costs = np.array([point.recourse_cost for point in self._points])
        usable = np.isfinite(costs) & np.array([point in points for point in self._points])[:, None]
        slack_cost = np.zeros(2 * count) if penalties is None else np.tile(penalties, 2)
        cost = np.r_[problem.plan.cost, slack_cost, np.where(np.isfinite(costs), costs, 0).ravel()] / self._unit
        most = np.r_[upper, np.full(2 * count, 0 if penalties is None else np.inf), usable.ravel()]
        least = np.r_[lower, np.zeros(len(most) - len(lower))]
        self._solver.load(
            cost, np.r_[least, self._row_lower[:others], floors], np.r_[most, self._row_upper[:others], caps]
        )
        if (outcome := self._solver.run()) not in ("optimal", "infeasible"):
            outcome = self._solver.run_cold()
        if outcome != "optimal":
            return None
        values, duals = map(np.array, self._solver.solution())
        plan = np.clip(values[: len(lower)], lower, upper)
        weights = np.maximum(values[len(lower) + 2 * count :].reshape(usable.shape), 0) * usable
        return self._checked(plan, weights / weights.sum(axis=0), self._unit * duals, penalties)

    def _checked(self, plan: Floats, weights: Floats, duals: Floats, penalties: Floats | None) -> Combination | None:
        """Build the combination, with its cost and breaches computed from the points and not taken from HiGHS."""
        problem, nodes, count = self._problem, self._nodes, len(self._problem.coupling_rows)
        used = np.flatnonzero(weights.any(axis=1))
        points, weights = [self._points[j] for j in used], weights[used]
        activity = self._matrix[:, : len(plan)] @ plan
        for point, own in zip(points, weights, strict=True):
            activity[:count] += nodes.coupling.filled(own) * point.recourse_usage
            activity[count : count + len(self._linked)] -= (nodes.plan.filled(own) * point.plan)[self._linked]
        activity[count + len(self._linked) :][: len(nodes)] = 1
        breach = np.maximum(self._row_lower - activity, activity - self._row_upper)
        breach[breach <= tolerances.FEASIBILITY] = 0
        if penalties is None and breach.any():
            return None
        costs = np.where(weights > 0, [point.recourse_cost for point in points], 0)
        cost = problem.plan.cost @ plan + np.sum(weights * costs)
        penalty = 0.0 if penalties is None else penalties @ breach[:count]
        return Combination(points, weights, plan, float(cost + penalty), breach[:count], -duals[:count])

    def _take(self, points: Sequence[TrialPoint]) -> None:
        problem, nodes, last = self._problem, self._nodes, points[-1]
        second_stage = np.abs(last.recourse_cost[np.isfinite(last.recourse_cost)]).sum()
        size = np.abs(problem.plan.cost) @ np.abs(last.plan) + second_stage
        self._unit = objective_unit(max(size, last.earnings, self._least_size), self._unit)
        if not self._points or len(self._points) > 2 * len(points) + _MOST_GONE:
            nothing = np.zeros(self._matrix.shape[1])
            program = Program(nothing, nothing, nothing, self._matrix, self._row_lower, self._row_upper)
            self._solver = Solver.tight(program, solver="simplex", simplex_dual_edge_weight_strategy=1)
            self._points = []
        every = np.arange(len(nodes))
        for point in [point for point in points if point not in self._points]:
            usage = nodes.coupling.widened(nodes.coupling.gathered(point.recourse_usage), every)
            plan = nodes.plan.widened(nodes.plan.gathered(point.plan), every)[:, self._linked]
            self._solver.add_columns(hstack([usage, -plan, eye_array(len(nodes))], format="csr"))
            self._points.append(point)
