"""One run's bounds and limits. They decide its status, whatever mpi-sppy makes of its own."""

import math
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.interface import Method
from benders_nz.methods.mpi_sppy.bundles import Bundles
from benders_nz.methods.solution import History, Operation, Options, Solution, Status, Watch
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats, no_rows
from benders_nz.problem.scaling import least_cost
from benders_nz.problem.variants import with_plan
from benders_nz.tolerances import SMALLEST_GAP

_SHARE_OF_THE_GAP = 0.1


class Tracker:
    def __init__(self, bundles: Bundles, options: Options, watch: Watch | None, helper: type[Method]) -> None:
        self.bundles, self.options, self.helper, problem = bundles, options, helper, bundles.original
        self._without_plan_rows = replace(problem, plan_rows=no_rows(len(problem.plan), len(problem.recourse)))
        self._measure = GapMeasure(options.gap, bundles.problem.constant, least_cost(bundles.problem))
        self.lower_bound, self.upper_bound = -math.inf, math.inf
        self.best: Solution | None = None
        """The cheapest plan that was priced on this rank."""
        self.solves = 0
        self.pricing_seconds = 0.0
        self.clock = Clock()
        self.history = History(options, self.clock, watch)
        self._building_seconds: float | None = None

    def start(self) -> None:
        """Call this once the models are built. The time limit and the reported seconds count from here."""
        self._building_seconds, self.clock = self.clock.elapsed, Clock(self.options.time_limit)
        self.history.clock = self.clock

    def price(self, first_stage: Floats, method: Method) -> None:
        """Work out a trial plan's cost and dispatch, if time allows. All the method's ranks call it together.

        mpi-sppy's L-shaped method has no upper bound of its own, and its spokes fix the budgets as well as the plan.
        Our method fixes only the plan, and so shares each limit among the scenarios at the least cost.
        """
        columns, rows = self.bundles.problem.plan, self.bundles.problem.plan_rows
        scaled = np.clip(first_stage[: len(columns)], columns.lower, columns.upper)
        activity = rows.on_plan @ (scaled := np.where(columns.integer, np.round(scaled), scaled))
        breach = np.maximum(rows.lower - activity, activity - rows.upper).max(initial=0)
        seconds = method.ranks.on_root(lambda: 0.0 if self.reason_to_stop else self.clock.remaining)
        if breach > tolerances.FEASIBILITY or not seconds:
            return
        began, gap = self.clock.elapsed, max(SMALLEST_GAP, _SHARE_OF_THE_GAP * self.options.gap)
        found = method.solve(with_plan(self._without_plan_rows, self.bundles.plan(scaled)), Options(gap, seconds))
        self.pricing_seconds += self.clock.elapsed - began
        if found.plan is not None:
            # With the plan fixed, the duals are not the prices of the whole problem.
            operation = found.operation and Operation(found.operation.values, None)
            self.offer(replace(found, plan_duals=None, coupling_duals=None, reduced_costs=None, operation=operation))

    def offer(self, priced: Solution | None) -> None:
        if priced and (self.best is None or priced.objective < self.best.objective):
            self.best, self.upper_bound = priced, min(self.upper_bound, priced.objective)

    def end_iteration(self) -> None:
        lower, upper = min(self.lower_bound, self.upper_bound), self.upper_bound
        self.history.note(lower, upper, self._measure_at(upper).floor, self.solves)

    def would_close(self, objective: float) -> bool:
        """Whether a plan with this objective would be within the gap."""
        lower, upper = self.lower_bound - self._measure.constant, objective - self._measure.constant
        return self._measure_at(objective).between(lower, upper) <= self.options.gap

    @property
    def reason_to_stop(self) -> Status | None:
        if self.would_close(self.upper_bound):
            return "optimal"
        if not self.history.iterations_left:
            return "iteration_limit"
        return self.clock.reason_to_stop

    def solution(self, reason: Status) -> Solution:
        """The best plan is optimal if it is within the gap, and otherwise has the `reason` for its status."""
        best = self.best or Solution(reason, math.inf, -math.inf, 0.0)
        measure = self._measure_at(best.objective)
        size = max(abs(best.objective - measure.constant), measure.cancelled, measure.least)
        if self.lower_bound - best.objective > tolerances.CROSSING * size:
            raise SolverError(
                f"mpi-sppy's lower bound, {self.lower_bound:.10g}, is above the cost of a feasible plan, "
                f"{best.objective:.10g}, so it cannot be trusted. Use --method benders."
            )
        lower = min(self.lower_bound, best.objective)
        started = self._building_seconds is not None
        return replace(
            best,
            status="optimal" if self.would_close(best.objective) else reason,
            lower_bound=lower,
            seconds=self.clock.elapsed if started else 0.0,
            history=tuple(self.history),
            profile={"building": self._building_seconds or self.clock.elapsed, "pricing": self.pricing_seconds},
            floor=measure.floor,
        )

    def _measure_at(self, objective: float) -> GapMeasure:
        """The gap's measure at this objective. Any excess of the best plan's cost over it must be earnings."""
        cost, plan = objective - self._measure.constant, self.best.plan if self.best else None
        if plan is None:
            return self._measure.at(cost, 0.0) if math.isfinite(cost) else self._measure
        return self._measure.at(cost, float(np.maximum(self.bundles.original.plan.cost * plan, 0).sum()) - cost)
