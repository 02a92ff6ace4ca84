"""Upper bounds. A trial point, with its subproblems solved, is feasible but for the coupling rows, and so is any convex
combination of such points. The cheapest that meets those rows is a plan, with a way to run it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats, Problem

# A point that no combination uses is dropped once this many newer ones are held. Its recourse may be large.
_RECENT_POINTS = 15
# A corrected estimate is made this much more pessimistic, so that it guides the prices but seldom seems the best.
_CAUTION = 1.25


@dataclass(frozen=True, eq=False)
class TrialPoint:
    query: int
    plan: Floats
    prices: Floats
    recourse_cost: float
    recourse_usage: Floats
    exact: bool
    """Whether it comes from all the scenarios. One from the clusters' means is an estimate, and never a bound."""
    stale: bool = False
    """Whether it is an estimate from coarser clusters than today's."""

    def cost(self, problem: Problem) -> float:
        return float(problem.constant + problem.plan.cost @ self.plan + self.recourse_cost)

    @property
    def priced_cost(self) -> float:
        return float(self.recourse_cost + self.prices @ self.recourse_usage)


@dataclass(frozen=True, eq=False)
class Combination:
    points: Sequence[TrialPoint]
    weights: Floats
    cost: float
    """With any penalties."""
    breach: Floats
    """By how much it breaks each coupling row."""
    prices: Floats
    """The prices at which no other combination is cheaper."""

    @property
    def plan(self) -> Floats:
        """Written so that what the points agree on, such as an integer, comes out exactly."""
        plans = np.array([point.plan for point in self.points])
        return np.clip(self.weights @ plans, plans.min(axis=0), plans.max(axis=0))


def totals(problem: Problem, points: Sequence[TrialPoint]) -> tuple[Floats, Floats]:
    """The points' costs, and their activities in the coupling rows, a column each."""
    plans = np.array([point.plan for point in points]).T
    usage = problem.coupling_rows.on_plan @ plans + np.array([point.recourse_usage for point in points]).T
    return np.array([point.cost(problem) for point in points]), usage


def cheapest_combination(
    problem: Problem, points: Sequence[TrialPoint], penalties: Floats | None = None
) -> Combination | None:
    """With `penalties`, it may break a coupling row, at that price a unit. Without, there may be none."""
    if not points:
        return None
    rows, (cost, usage) = problem.coupling_rows, totals(problem, points)
    least = int(cost.argmin())
    if np.all((rows.lower <= usage[:, least]) & (usage[:, least] <= rows.upper)):
        return Combination([points[least]], np.ones(1), float(cost[least]), np.zeros(len(rows)), np.zeros(len(rows)))

    # Costs are measured from the least, since all that matters is in their last few digits.
    unit = max(1.0, abs(cost[least])) * 1e-4
    slack_cost = np.zeros(0) if penalties is None else np.tile(penalties, 2)
    slack = np.hstack([np.eye(len(rows)), -np.eye(len(rows))])[:, : len(slack_cost)]
    width = len(points) + len(slack_cost)
    program = Program(
        np.concatenate([cost - cost[least], slack_cost]) / unit,
        np.zeros(width),
        np.full(width, math.inf),
        csr_array(np.vstack([np.hstack([usage, slack]), np.arange(width) < len(points)])),
        np.append(rows.lower, 1),
        np.append(rows.upper, 1),
    )
    solver = Solver(program, presolve="off", solver="simplex", primal_feasibility_tolerance=tolerances.MASTER)
    if solver.run() != "optimal" and solver.run_cold() != "optimal":
        return None
    values, duals = map(np.array, solver.solution())
    used = np.flatnonzero(values[: len(points)] > 0)
    weights = values[used] / values[used].sum()
    activity = usage[:, used] @ weights
    breach = np.maximum(rows.lower - activity, activity - rows.upper)
    breach[breach <= tolerances.FEASIBILITY] = 0
    if penalties is None and breach.any():
        return None
    penalty = 0.0 if penalties is None else float(penalties @ breach)
    return Combination(
        [points[j] for j in used.tolist()], weights, float(cost[used] @ weights) + penalty, breach, -unit * duals[:-1]
    )


class TrialPoints(list[TrialPoint]):
    """Those that may yet be part of the best combination."""

    def __init__(self, problem: Problem, points: Sequence[TrialPoint] = ()) -> None:
        super().__init__(points)
        self._problem = problem

    def within(self, lower: Floats, upper: Floats) -> list[TrialPoint]:
        return [point for point in self if np.all((lower <= point.plan) & (point.plan <= upper))]

    def is_whole(self, combination: Combination) -> bool:
        """Whether its points agree on the integers, and those are whole."""
        integers = np.array([point.plan[self._problem.plan.integer] for point in combination.points])
        return bool(np.all(integers == np.round(integers[0])))

    def best_whole_combination(self) -> Combination | None:
        alike: dict[tuple[float, ...], list[TrialPoint]] = {}
        for point in self:
            if point.exact:
                alike.setdefault(tuple(point.plan[self._problem.plan.integer]), []).append(point)
        combinations = (cheapest_combination(self._problem, points) for points in alike.values())
        whole = [combination for combination in combinations if combination and self.is_whole(combination)]
        return min(whole, key=lambda combination: combination.cost, default=None)

    def age(self, *combinations: Combination | None) -> None:
        """Keep their points, and the recent ones. Without coupling rows, only the best can matter."""
        recent = self[-_RECENT_POINTS:] if len(self._problem.coupling_rows) else []
        used = [point for combination in combinations if combination for point in combination.points]
        self[:] = [point for point in self if point in recent or point in used]

    def drop_estimates(self) -> None:
        self[:] = [point for point in self if point.exact]

    def correct_estimates(self, estimate: TrialPoint, truth: TrialPoint) -> None:
        """Take the older estimates to be as wrong as this one was."""
        usage = truth.recourse_usage - estimate.recourse_usage
        cost = _CAUTION * (truth.priced_cost - estimate.priced_cost) - float(truth.prices @ usage)
        self[:] = [
            point
            if point.exact or point is truth
            else replace(
                point, recourse_cost=point.recourse_cost + cost, recourse_usage=point.recourse_usage + usage, stale=True
            )
            for point in self
        ]
