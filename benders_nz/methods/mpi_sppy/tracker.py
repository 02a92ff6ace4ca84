"""One run's bounds and limits. They decide its status, whatever mpi-sppy makes of its own."""

import math
from dataclasses import replace

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.methods.solution import Iteration, Options, Solution, Status, Watch, relative_gap
from benders_nz.parallel.stop import Clock


class Tracker:
    def __init__(self, options: Options, watch: Watch | None) -> None:
        self.options, self._watch = options, watch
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
        self.history.append(Iteration(len(self.history) + 1, self.clock.elapsed, lower, upper, self.solves))
        if self._watch:
            self._watch(self.history[-1])

    @property
    def reason_to_stop(self) -> Status | None:
        if relative_gap(self.lower_bound, self.upper_bound) <= self.options.gap:
            return "optimal"
        if len(self.history) == self.options.max_iterations:
            return "iteration_limit"
        return self.clock.reason_to_stop

    def solution(self, reason: Status) -> Solution:
        """The best plan is optimal if it is within the gap, and otherwise has the `reason` for its status."""
        best = self.best or Solution(reason, math.inf, -math.inf, 0.0)
        if self.lower_bound - best.objective > tolerances.CROSSING * max(1.0, abs(best.objective)):
            raise SolverError(
                f"mpi-sppy's lower bound, {self.lower_bound:.10g}, is above the cost of a feasible plan, "
                f"{best.objective:.10g}, so it cannot be trusted. Use --method benders."
            )
        lower = min(self.lower_bound, best.objective)
        started = self._building_seconds is not None
        return replace(
            best,
            status="optimal" if relative_gap(lower, best.objective) <= self.options.gap else reason,
            lower_bound=lower,
            seconds=self.clock.elapsed if started else 0.0,
            history=tuple(self.history),
            profile={"building": self._building_seconds or self.clock.elapsed, "pricing": self.pricing_seconds},
        )
