"""The trial points that may yet be part of the best combination."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benders_nz.methods.benders.master.combination import Combination, TrialPoint, cheapest_combination
from benders_nz.methods.benders.master.hull import Hull
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.scaling import least_cost
from benders_nz.problem.structure import loosening_columns

# A point that no combination uses is dropped once this many newer ones are held, since its values may be large.
_RECENT_POINTS = 15
# A correction is overstated by this factor, so that the point guides the prices but seldom seems the best.
_CAUTION = 1.25

PlanBounds = tuple[Floats, Floats]


class TrialPoints(list[TrialPoint]):
    """The points of a problem with one node, where a combination's plan is the mean of its points' plans."""

    def __init__(self, problem: Problem, nodes: Nodes, points: Sequence[TrialPoint]) -> None:
        super().__init__(points)
        self._problem, self._nodes, self._least_size = problem, nodes, least_cost(problem)

    @property
    def exact(self) -> list[TrialPoint]:
        return [point for point in self if point.exact]

    def within(self, bounds: PlanBounds) -> list[TrialPoint]:
        """The points that may be combined for a plan within these bounds."""
        return [point for point in self if np.all((bounds[0] <= point.plan) & (point.plan <= bounds[1]))]

    def cheapest(
        self, points: Sequence[TrialPoint], bounds: PlanBounds, penalties: Floats | None = None
    ) -> Combination | None:
        """The cheapest combination of these points, which must be `within` the bounds."""
        return cheapest_combination(self._problem, points, penalties, self._least_size) if points else None

    def behind(self, combination: Combination) -> list[CutRequest]:
        """The requests that would rebuild a combination, by falling weight, since the first may suffice alone."""
        points = (combination.points[j] for j in np.argsort(-combination.weights[:, 0]))
        return [CutRequest(point.plan, point.prices) for point in points]

    def is_whole(self, combination: Combination) -> bool:
        """Whether its points agree on the integers, and those are whole."""
        integers = np.array([point.plan[self._problem.plan.integer] for point in combination.points])
        return bool(np.all(integers == np.round(integers[0])))

    def whole(self, points: Sequence[TrialPoint], like: TrialPoint | Combination) -> Combination | None:
        """The cheapest combination of these points that has the same integers as `like`."""
        columns = self._problem.plan
        lower, upper = (np.where(columns.integer, like.plan, side) for side in (columns.lower, columns.upper))
        return self.cheapest(points, (lower, upper))

    def best_whole_combination(self) -> Combination | None:
        found, by_integers = [], dict[bytes, list[TrialPoint]]()
        for point in self.exact:
            by_integers.setdefault((point.plan[self._problem.plan.integer] + 0.0).tobytes(), []).append(point)
        for alike in by_integers.values():
            points = alike if len(self._nodes) == 1 else self.exact  # Each node may take a point of other integers.
            if (combination := self.whole(points, alike[-1])) and self.is_whole(combination):
                found.append(combination)
        return min(found, key=lambda combination: combination.cost, default=None)

    def unverified(self, approximate: Combination) -> TrialPoint | None:
        """The approximate point of highest weight in a combination, if it has any."""
        points = (approximate.points[j] for j in np.argsort(-approximate.weights[:, 0]))
        return next((point for point in points if not point.exact), None)

    def withdraw(self, unverified: TrialPoint) -> None:
        self.remove(unverified)

    def age(self, *combinations: Combination | None) -> None:
        """Keep these combinations' points, and the recent ones if there are coupling rows or several nodes."""
        recent = self[-_RECENT_POINTS:] if len(self._problem.coupling_rows) or len(self._nodes) > 1 else []
        used = [point for combination in combinations if combination for point in combination.points]
        self[:] = [point for point in self if point in recent or point in used]

    def drop_approximate(self) -> None:
        self[:] = self.exact

    def correct_approximate(self, approximate: TrialPoint, truth: TrialPoint) -> None:
        """Correct the older approximate points by the error that a check found in this one."""
        nodes, usage = self._nodes, truth.recourse_usage - approximate.recourse_usage
        cost = _CAUTION * (truth.priced_cost(nodes) - approximate.priced_cost(nodes))
        cost -= nodes.coupling.gathered(truth.prices * usage).sum(axis=1)
        for place, point in enumerate(self):
            if not (point.exact or point is truth):
                corrected = replace(point, recourse_cost=point.recourse_cost + cost, stale=True)
                self[place] = replace(corrected, recourse_usage=point.recourse_usage + usage)


class NodePoints(TrialPoints):
    """The points of a problem with several nodes, each of which makes its own combination of them."""

    def __init__(self, problem: Problem, nodes: Nodes, points: Sequence[TrialPoint]) -> None:
        super().__init__(problem, nodes, points)
        loosening = loosening_columns(problem)
        self._proven, self._approximate = (Hull(problem, nodes, loosening) for _ in range(2))

    def within(self, bounds: PlanBounds) -> list[TrialPoint]:
        return list(self)

    def cheapest(
        self, points: Sequence[TrialPoint], bounds: PlanBounds, penalties: Floats | None = None
    ) -> Combination | None:
        hull = self._proven if penalties is None else self._approximate
        return hull.cheapest(points, *bounds, penalties) if points else None

    def behind(self, combination: Combination) -> list[CutRequest]:
        """One request, at the combination's own plan. Its many points would take a full pass each."""
        return [CutRequest(combination.plan, combination.prices)]

    def is_whole(self, combination: Combination) -> bool:
        integers = combination.plan[self._problem.plan.integer]
        return bool(np.all(integers == np.round(integers)))

    def unverified(self, approximate: Combination) -> TrialPoint | None:
        """One point, made of each node's approximate point of highest weight, so that one pass checks them all."""
        if not (is_approximate := np.array([not point.exact for point in approximate.points])).any():
            return None
        weights = approximate.weights + (approximate.weights > 0) * is_approximate[:, None]
        nodes, plan, chosen = self._nodes, approximate.plan.copy(), weights.argmax(axis=0)
        cost, (prices, usage) = np.zeros(len(nodes)), np.zeros((2, len(approximate.prices)))
        for place, point in enumerate(approximate.points):
            own = chosen == place
            columns, rows = nodes.plan.filled(own) > 0, nodes.coupling.filled(own) > 0
            plan[columns], cost[own] = point.plan[columns], point.recourse_cost[own]
            prices[rows], usage[rows] = point.prices[rows], point.recourse_usage[rows]
        return TrialPoint(0, plan, prices, cost, usage, False)

    def withdraw(self, unverified: TrialPoint) -> None:
        """Bar each node from using the approximate point that it contributed to `unverified`."""
        for place, point in enumerate(self):
            differs = self._nodes.plan.gathered(point.plan - unverified.plan).any(axis=1)
            gave = (point.recourse_cost == unverified.recourse_cost) & ~differs
            if not point.exact and gave.any():
                self[place] = replace(point, recourse_cost=np.where(gave, np.inf, point.recourse_cost))
        self[:] = [point for point in self if np.isfinite(point.recourse_cost).any()]
