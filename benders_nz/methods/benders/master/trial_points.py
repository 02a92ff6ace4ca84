"""Upper bounds. A query gives a point that is feasible but for the coupling rows, and so does any blend of such points.
The cheapest blend that meets those rows is a plan, with a way to run it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats, Problem

# A point that no blend uses is dropped once this many newer ones are held. Its record may be large.
_RECENT_POINTS = 15
# A corrected estimate is made this much more pessimistic, so that it guides the prices but seldom seems the best.
_CAUTION = 1.25


@dataclass(frozen=True, eq=False)
class Point:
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
class Blend:
    points: Sequence[Point]
    weights: Floats
    cost: float
    """With any fines."""
    breach: Floats
    """By how much it breaks each coupling row."""
    prices: Floats
    """The prices at which no other blend is cheaper."""

    @property
    def plan(self) -> Floats:
        """Written so that what the points agree on, such as an integer, comes out exactly."""
        plans = np.array([point.plan for point in self.points])
        return np.clip(self.weights @ plans, plans.min(axis=0), plans.max(axis=0))


def costs_and_usage(problem: Problem, points: Sequence[Point]) -> tuple[Floats, Floats]:
    """The points' costs, and their activities in the coupling rows, a column each."""
    plans = np.array([point.plan for point in points]).T
    usage = problem.coupling_rows.on_plan @ plans + np.array([point.recourse_usage for point in points]).T
    return np.array([point.cost(problem) for point in points]), usage


def cheapest_blend(problem: Problem, points: Sequence[Point], fines: Floats | None = None) -> Blend | None:
    """With `fines`, a blend may break a coupling row, at that price a unit. Without, there may be no blend."""
    if not points:
        return None
    rows, (cost, usage) = problem.coupling_rows, costs_and_usage(problem, points)
    least = int(cost.argmin())
    if np.all((rows.lower <= usage[:, least]) & (usage[:, least] <= rows.upper)):
        return Blend([points[least]], np.ones(1), float(cost[least]), np.zeros(len(rows)), np.zeros(len(rows)))

    # Costs are measured from the least, since all that matters is in their last few digits.
    unit = max(1.0, abs(cost[least])) * 1e-4
    slack_cost = np.zeros(0) if fines is None else np.tile(fines, 2)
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
    if fines is None and breach.any():
        return None
    penalty = 0.0 if fines is None else float(fines @ breach)
    return Blend(
        [points[j] for j in used.tolist()], weights, float(cost[used] @ weights) + penalty, breach, -unit * duals[:-1]
    )


class Points:
    """The points that may yet be part of the best blend."""

    def __init__(self, problem: Problem, points: Sequence[Point] = ()) -> None:
        self._problem, self._points = problem, list(points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def add(self, point: Point) -> None:
        self._points.append(point)

    def remove(self, point: Point) -> None:
        self._points.remove(point)

    def within(self, lower: Floats, upper: Floats) -> list[Point]:
        return [point for point in self._points if np.all((lower <= point.plan) & (point.plan <= upper))]

    def is_whole(self, blend: Blend) -> bool:
        """Whether its points agree on the integers, and those are whole."""
        integers = np.array([point.plan[self._problem.plan.integer] for point in blend.points])
        return bool(np.all(integers == np.round(integers[0])))

    def best_whole_blend(self) -> Blend | None:
        alike: dict[tuple[float, ...], list[Point]] = {}
        for point in self._points:
            if point.exact:
                alike.setdefault(tuple(point.plan[self._problem.plan.integer]), []).append(point)
        blends = (cheapest_blend(self._problem, points) for points in alike.values())
        return min((blend for blend in blends if blend and self.is_whole(blend)), key=lambda b: b.cost, default=None)

    def age(self, *blends: Blend | None) -> None:
        """Keep the points of these blends, and the recent ones. Without coupling rows, only the best can matter."""
        recent = self._points[-_RECENT_POINTS:] if len(self._problem.coupling_rows) else []
        used = [point for blend in blends if blend for point in blend.points]
        self._points = [point for point in self._points if point in recent or point in used]

    def drop_estimates(self) -> None:
        self._points = [point for point in self._points if point.exact]

    def correct_estimates(self, estimate: Point, truth: Point) -> None:
        """Take the older estimates to be as wrong as this one was."""
        usage = truth.recourse_usage - estimate.recourse_usage
        cost = _CAUTION * (truth.priced_cost - estimate.priced_cost) - float(truth.prices @ usage)
        self._points = [
            point
            if point.exact or point is truth
            else replace(
                point, recourse_cost=point.recourse_cost + cost, recourse_usage=point.recourse_usage + usage, stale=True
            )
            for point in self._points
        ]
