"""The Benders loop. It runs on the first rank, and reaches the subproblems of all ranks through `ask`."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.methods.benders.master.level import Level
from benders_nz.methods.benders.master.master_problem import Master, Relaxation
from benders_nz.methods.benders.master.oracle import Oracle
from benders_nz.methods.benders.master.trial_points import Blend, Point, Points, cheapest_blend
from benders_nz.methods.benders.subproblems.batches import Query, Unbounded
from benders_nz.methods.solution import relative_gap
from benders_nz.parallel.stop import Stopped

_FIRST_ACCURACY = 0.03
# Each refinement of the clusters aims to divide their error by this.
_REFINEMENT = 30
# Shares of the gap that is asked for: for an estimate, for one with a single point left to check, and for the clusters.
_ESTIMATES_SHARE = 0.7
_LAST_POINTS_SHARE = 0.9
_CLUSTERS_SHARE = 0.25

_ADVICE = "Look for numbers in the inputs that are far larger or smaller than the rest, or use --method extensive."


class _Headway:
    """Counts the iterations for which the gap has not moved."""

    _STEPS_BEFORE_A_LEAP = 10
    _LEAST_CHANGE = 1e-3

    def __init__(self, dimension: int) -> None:
        self._gap, self._still, self._patience = math.inf, 0, 500 + 20 * dimension

    def note(self, relaxation: Relaxation, estimate: Blend | None) -> None:
        gap = math.inf if estimate is None else estimate.cost - relaxation.bound
        if math.isclose(gap, self._gap, rel_tol=self._LEAST_CHANGE):
            self._still += 1
        else:
            self._gap, self._still = gap, 0
        if self._still > self._patience:
            raise SolverError(
                f"The bounds have not moved for {self._patience} iterations. Ask for a wider gap. {_ADVICE}"
            )

    @property
    def is_stuck(self) -> bool:
        return (self._still + 1) % self._STEPS_BEFORE_A_LEAP == 0


class Search:
    """The `lower_bound` and the `best` blend hold for the whole problem, whatever bounds the master has just now."""

    def __init__(self, oracle: Oracle, master: Master, level: Level, points: Points) -> None:
        self.oracle, self.master, self.level, self.points = oracle, master, level, points
        self.problem, self.clock = master.problem, master.clock
        self.lower_bound = -math.inf
        self.best = points.best_whole_blend()
        self.accuracy = _FIRST_ACCURACY
        """The gap to which the clusters' means are worth solving, given how far they are from the truth."""
        self.after_iteration: Callable[[], None] = lambda: None
        self.before_iteration: Callable[[], None] = lambda: None
        self._unreported = False

    @property
    def upper_bound(self) -> float:
        return math.inf if self.best is None else self.best.cost

    def converge(self, gap: float, cutoff: float = math.inf) -> Relaxation:
        """Solve the continuous problem within the master's bounds, or show that it costs at least `cutoff`."""
        headway = _Headway(len(self.problem.plan))
        while True:
            relaxation = self.master.solve()
            points = self.points.within(self.master.lower, self.master.upper)
            proven = cheapest_blend(self.problem, [point for point in points if point.exact])
            self._note_bounds(relaxation, proven)
            if relaxation.bound >= cutoff or (proven and relative_gap(relaxation.bound, proven.cost) <= gap):
                return relaxation

            self.before_iteration()
            estimate = self.level.estimate(points, relaxation.bound)
            headway.note(relaxation, estimate)
            if relaxation.bound == -math.inf and len(self.master.cuts):
                self._follow_ray()
            elif estimate is None:
                self.level.seek_feasibility(self.master)
                self._ask(Query(self.level.plan, self.level.prices))
            elif doubted := self._worth_checking(points, estimate, relaxation.bound, gap):
                self._check(doubted, gap)
            else:
                self.points.age(estimate, proven, self.best)
                self._step(relaxation, points, estimate, headway.is_stuck)
            self.oracle.forget(self.master.cuts, self.points)
            self._unreported = True

    def salvage(self) -> None:
        """After an early stop with no plan proven, hold the most promising one, and look for prices at which it is."""
        estimate = cheapest_blend(
            self.problem, self.points.within(self.master.lower, self.master.upper), self.level.box
        )
        if estimate is None or not self.points.is_whole(estimate):
            return
        prices, tried = self.level.prices, []
        with suppress(Stopped):
            for attempt in range(2 + 3 * len(prices)):
                if (point := self._ask(Query(estimate.plan, prices), exact=True)) is None:
                    return
                tried.append(point)
                self.best = cheapest_blend(self.problem, tried)
                if (
                    self.best
                    or (fined := cheapest_blend(self.problem, tried, self.level.box * 8 ** (1 + attempt))) is None
                ):
                    return
                prices = fined.prices

    def _step(self, relaxation: Relaxation, points: list[Point], estimate: Blend, is_stuck: bool) -> None:
        level, master = self.level, self.master
        if is_stuck:
            level.leap(master, relaxation, estimate)
        else:
            master.age(level.step(master, relaxation, points, estimate) | (relaxation.cut_duals > 0))
        master.rescale(abs(estimate.cost))
        self._ask(Query(level.plan, level.prices))
        if estimate.breach.any() and level.prices_are_extreme:
            self._ask(Query(level.plan, level.prices, with_cost=False))

    def _ask(self, query: Query, exact: bool = False) -> Point | None:
        cuts, point = self.oracle.evaluate(query, exact)
        if point and query.anchored and query.with_cost:
            if not self.points:
                self.master.rescale(abs(point.cost(self.problem)) + abs(point.recourse_cost))
            self.points.add(point)
        self.master.add(cuts)
        return point

    def _note_bounds(self, relaxation: Relaxation, proven: Blend | None) -> None:
        if not self.master.is_restricted:
            self.lower_bound = max(self.lower_bound, relaxation.bound)
        if proven and proven.cost < self.upper_bound and self.points.is_whole(proven):
            self.best = proven
        for lower, blend in ((self.lower_bound, self.best), (relaxation.bound, proven)):
            if blend and lower - blend.cost > tolerances.CROSSING * max(
                1.0, abs(blend.cost), self.master.objective_size
            ):
                raise SolverError(f"The lower bound has passed the cost of a plan, so neither is trusted. {_ADVICE}")
        if self._unreported:
            self._unreported = False
            self.after_iteration()

    def _worth_checking(self, points: list[Point], estimate: Blend, lower: float, gap: float) -> Point | None:
        """An estimated point that would finish the proof beside the exact ones, since a full pass is dear. Failing
        that, once the estimate has closed its gap, the weightiest of its points."""
        apart, exact = relative_gap(lower, estimate.cost), [point for point in points if point.exact]
        if estimate.breach.any():
            return None
        if exact and apart <= _LAST_POINTS_SHARE * gap:
            for point in reversed(points):
                blend = None if point.exact else cheapest_blend(self.problem, [*exact, point])
                if blend and relative_gap(lower, blend.cost) <= _LAST_POINTS_SHARE * gap:
                    return point
        if apart > max(self.accuracy, _ESTIMATES_SHARE * gap):
            return None
        return next((estimate.points[j] for j in np.argsort(-estimate.weights) if not estimate.points[j].exact), None)

    def _check(self, doubted: Point, gap: float) -> None:
        """Ask again at an estimated point: of finer clusters if a sample calls for them, and else of every scenario."""
        query, size = Query(doubted.plan, doubted.prices), max(1.0, abs(doubted.cost(self.problem)))
        if doubted.stale:
            self._ask(query)
            self.points.remove(doubted)
            return

        def refine(error: float) -> None:
            self.oracle.clusters.refine(self.oracle.ask, max(_CLUSTERS_SHARE * gap, error / _REFINEMENT) * size)

        suspected = self.oracle.sampled_error(query) / size if self.accuracy * _REFINEMENT > 2 * gap else 0.0
        if by_sample := suspected > gap:
            refine(suspected)
        point = self._ask(query, exact=not by_sample)
        self.points.remove(doubted)
        if point is None:
            self.points.drop_estimates()
            return
        error = (point.priced_cost - doubted.priced_cost) / size
        self.accuracy = error / _REFINEMENT / 2
        if by_sample or error > _CLUSTERS_SHARE * gap:
            self.points.correct_estimates(doubted, point)
            if not by_sample:
                refine(error)

    def _follow_ray(self) -> None:
        """Ask far along a direction in which the master falls for ever. The cuts bar it, or the problem falls too."""
        rows, direction = self.problem.coupling_rows, self.master.ray()
        query = Query(direction, self.level.prices, anchored=False)
        for exact in (False, True):
            point = self._ask(query, exact)
            if point is None or not direction.any():
                return
            terms = np.append(self.problem.plan.cost * direction, point.recourse_cost)
            usage = rows.on_plan @ direction + point.recourse_usage
            if terms.sum() + self.level.prices @ usage >= -tolerances.DESCENT * np.abs(terms).sum():
                return
            if point.exact:
                break
        overuse = np.where(np.isfinite(np.where(usage > 0, rows.upper, rows.lower)), usage, 0)
        if np.abs(overuse).max(initial=0) <= tolerances.FEASIBILITY and terms.sum() < 0:
            raise Unbounded
        self.level.push_prices(overuse)
