"""One run's bounds and limits. They decide its status, whatever mpi-sppy makes of its own."""

import math
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.mpi_sppy.bundles import Bundles
from benders_nz.methods.solution import Iteration, Options, Solution, Status, Watch
from benders_nz.parallel.stop import Clock
from benders_nz.problem.scaling import least_cost


class Tracker:
    def __init__(self, bundles: Bundles, options: Options, watch: Watch | None) -> None:
        self.options, self._watch = options, watch
        self._measure = GapMeasure(options.gap, bundles.problem.constant, least_cost(bundles.problem))
        self._plan_cost = bundles.original.plan.cost
        self.lower_bound, self.upper_bound = -math.inf, math.inf
        self.best: Solution | None = None
        """The cheapest plan that was priced on this rank."""
        self.history: list[Iteration] = []
        self.solves = 0
        self.pricing_seconds = 0.0
        self.clock = Clock()
        self._building_seconds: float | None = None

    def start(self) -> None:
        """The models are built. The time limit, and the seconds reported, count from here."""
        self._building_seconds, self.clock = self.clock.elapsed, Clock(self.options.time_limit)

    def offer(self, priced: Solution | None) -> None:
        if priced and (self.best is None or priced.objective < self.best.objective):
            self.best, self.upper_bound = priced, min(self.upper_bound, priced.objective)

    def end_iteration(self) -> None:
        lower, upper = min(self.lower_bound, self.upper_bound), self.upper_bound
        floor = self._measure_at(upper).floor
        self.history.append(Iteration(len(self.history) + 1, self.clock.elapsed, lower, upper, self.solves, floor))
        if self._watch:
            self._watch(self.history[-1])

    def would_close(self, objective: float) -> bool:
        """Whether a plan with this objective would be within the gap."""
        constant = self._measure.constant
        return (
            self._measure_at(objective).between(self.lower_bound - constant, objective - constant) <= self.options.gap
        )

    @property
    def reason_to_stop(self) -> Status | None:
        if self.would_close(self.upper_bound):
            return "optimal"
        if len(self.history) == self.options.max_iterations:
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
        """The second stage earns at least what the best plan costs beyond the whole."""
        cost, plan = objective - self._measure.constant, self.best.plan if self.best else None
        if plan is None:
            return self._measure.at(cost, 0.0) if math.isfinite(cost) else self._measure
        return self._measure.at(cost, float(np.maximum(self._plan_cost * plan, 0).sum()) - cost)
