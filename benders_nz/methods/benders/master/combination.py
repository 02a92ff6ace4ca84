"""Upper bounds. A trial point, with its subproblems solved, is feasible but for the coupling rows, and so is any convex
combination of such points. The cheapest that meets those rows is a plan, with a way to run it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program, earnings_of
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.nodes import Nodes


@dataclass(frozen=True, eq=False)
class TrialPoint:
    request: int
    plan: Floats
    prices: Floats
    recourse_cost: Floats
    """The second stage's cost in each node. It is infinite in a node that cannot use the point."""
    recourse_usage: Floats
    exact: bool
    """Whether every scenario was solved in full. A point from a relaxation is approximate, and never a bound."""
    earnings: float = 0.0
    """The size of the second stage's negative costs."""
    stale: bool = False
    """Whether the point came from a relaxation that has since been refined."""

    def cost(self, problem: Problem) -> float:
        return float(problem.plan.cost @ self.plan + self.recourse_cost.sum())

    def priced_cost(self, nodes: Nodes) -> Floats:
        return self.recourse_cost + nodes.coupling.gathered(self.prices * self.recourse_usage).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Combination:
    points: Sequence[TrialPoint]
    weights: Floats
    """A row for each point, and a column for each node."""
    plan: Floats
    cost: float
    """The cost, with any penalties for breaking coupling rows."""
    breach: Floats
    """By how much the combination breaks each coupling row."""
    prices: Floats
    """The coupling rows' prices, at which no other combination is cheaper."""

    def earnings(self, problem: Problem) -> float:
        """About the size of its cost's negative terms."""
        later = self.weights.mean(axis=1) @ [point.earnings for point in self.points]
        return float(later + earnings_of(problem.plan.cost, self.plan))


def totals(problem: Problem, points: Sequence[TrialPoint]) -> tuple[Floats, Floats]:
    """The points' costs, and their activities in the coupling rows, a column each."""
    plans = np.array([point.plan for point in points]).T
    usage = problem.coupling_rows.on_plan @ plans + np.array([point.recourse_usage for point in points]).T
    return np.array([point.cost(problem) for point in points]), usage


def cheapest_combination(
    problem: Problem, points: Sequence[TrialPoint], penalties: Floats | None, least_size: float
) -> Combination | None:
    """The cheapest combination, for one node. It may break coupling rows only at `penalties`, so there may be none.

    `least_size` stands in for the size of a cost that is 0.
    """
    rows, (cost, usage) = problem.coupling_rows, totals(problem, points)

    def combined(used: Sequence[int], weights: Floats, breach: Floats, prices: Floats) -> Combination:
        plans = np.array([points[j].plan for j in used])
        # Clipping makes a value on which the points agree, such as an integer, come out exactly.
        plan = np.clip(weights @ plans, plans.min(axis=0), plans.max(axis=0))
        total = float(cost[used] @ weights) + (0.0 if penalties is None else float(penalties @ breach))
        return Combination([points[j] for j in used], weights[:, None], plan, total, breach, prices)

    least = int(cost.argmin())
    cheapest = combined([least], np.ones(1), np.zeros(len(rows)), np.zeros(len(rows)))
    if np.all((rows.lower <= usage[:, least]) & (usage[:, least] <= rows.upper)):
        return cheapest

    # Costs are measured from the least, since all that matters is in their last few digits.
    unit = max(abs(cost[least]), cheapest.earnings(problem), least_size) * 1e-4
    slack_cost = np.zeros(0) if penalties is None else np.tile(penalties, 2)
    slack = np.hstack([np.eye(len(rows)), -np.eye(len(rows))])[:, : len(slack_cost)]
    objective = np.concatenate([cost - cost[least], slack_cost]) / unit
    matrix = csr_array(np.vstack([np.hstack([usage, slack]), np.arange(len(objective)) < len(points)]))
    nothing = np.zeros(len(objective))
    program = Program(objective, nothing, nothing + np.inf, matrix, np.append(rows.lower, 1), np.append(rows.upper, 1))
    solver = Solver.tight(program, solver="simplex")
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
    return combined(used.tolist(), weights, breach, -unit * duals[:-1])
