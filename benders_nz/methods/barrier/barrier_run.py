"""One run of the barrier method on one linear program: its limits, its history and its checkpoints."""

import math
from dataclasses import replace

import numpy as np

from benders_nz.methods.barrier.best import Best
from benders_nz.methods.barrier.central_path import CentralPath, WarmStart
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.flat_form import FlatForm
from benders_nz.methods.solution import Iteration, Options, Solution, Status, Watch
from benders_nz.parallel.stop import Clock, Stopped, signalled

# With no more iterations left than this, and no more than it has done, a run looks for a feasible plan again. One that
# is shorter than the least goes on as a long one would, so that many short runs add up.
_ITERATIONS_IN_HAND, _LEAST_ITERATIONS = 12, 6
# Up to so many matrix entries, steps are so quick that a plan can wait for a signal. It then gets so many seconds.
_MOST_ENTRIES_TO_WAIT, _SECONDS_OF_GRACE = 2_000_000, 1.5


class BarrierRun:
    def __init__(self, flat: FlatForm, options: Options, clock: Clock, saved: Saved | None) -> None:
        self._flat, self._options, self._clock, self._saved = flat, options, clock, saved
        self.best, self._history = Best(flat), list(saved.history if saved else ())
        self._before = self._history[-1] if self._history else Iteration(0, 0.0, -math.inf, math.inf, 0)
        """Where earlier runs left off."""
        self._path: CentralPath | None = None
        self._grace: Clock | None = None
        self._began, self._is_near_a_limit = 0.0, False
        if saved:
            self._take_bounds(saved)

    def solve(self, warm: WarmStart, watch: Watch) -> Solution:
        status: Status = "optimal"
        try:
            if not (self.best.is_clean and self.best.is_within_the_gap()):
                self._clock.check()
                with np.errstate(all="ignore"):  # Iterates that overflow end as lost.
                    saved = self._saved.arrays if self._saved else None
                    self._path = CentralPath(self._flat, self.best, warm, saved, plan_first=self._needs_a_plan_first)
                    self._saved, self._began = None, self._clock.elapsed
                    self._path.follow(self._obey_the_limits, lambda: watch(self._note_iteration()))
        except Stopped as stop:
            status = "optimal" if self.best.is_within_the_gap() else stop.status
        (best := self.best).check_bound()
        best.clean_duals()
        solution = self._flat.solution(status, best.values, best.duals, best.lower, self._seconds)
        stepping = self._path.seconds_in_steps if self._path else 0.0
        profile = {"master": self._clock.elapsed - stepping, "subproblems": stepping, "waiting": 0.0, "lp_solves": 0}
        return replace(solution, history=tuple(self._history), profile=profile, is_interior=not best.is_clean)

    def state(self) -> Saved | None:
        """For a checkpoint, unless there is nothing new. Its values and duals serve any later version."""
        if self._path is None or not self._done:
            return None
        (best := self.best).check_bound()
        arrays = {
            "values": () if best.values is None else best.values,
            "duals": () if best.duals is None else best.duals,
            "is_clean": best.is_clean,
            "trusted": self._flat.trusted,
        }
        return Saved({**arrays, **self._path.state()}, *self._bounds, self._history)

    def _take_bounds(self, saved: Saved) -> None:
        """They are checked again, so a checkpoint cannot make a bound false."""
        values, duals, (rows, columns) = saved.arrays["values"], saved.arrays["duals"], self._flat.program.matrix.shape
        if len(duals) == rows:
            self.best.offer_bound(saved.lower_bound - self._flat.problem.constant, lambda: duals)
            self.best.check_bound()
        if len(values) == columns:
            self.best.offer_values(values, is_clean=bool(saved.arrays["is_clean"]))

    @property
    def _needs_a_plan_first(self) -> bool:
        has_a_limit = self._options.time_limit or self._options.max_iterations
        return bool(has_a_limit) or self._flat.program.matrix.nnz > _MOST_ENTRIES_TO_WAIT

    def _obey_the_limits(self) -> None:
        if not self._has_grace():
            self._clock.check()
        if (left := (self._options.max_iterations or math.inf) - self._done) <= 0:
            raise Stopped("iteration_limit")
        if self._path and self._done >= _LEAST_ITERATIONS and not self._is_near_a_limit:
            left = min(left, self._clock.remaining / (self._clock.elapsed - self._began) * self._done)
            if left <= min(_ITERATIONS_IN_HAND, self._done):
                self._is_near_a_limit = True
                self._path.steering.look_for_a_plan()

    def _has_grace(self) -> bool:
        """Whether to go on after a signal, since there is no plan and one is only a few quick steps away."""
        if not (signalled() and self._path and self._done) or self._needs_a_plan_first or self.best.values is not None:
            return False
        if self._grace is None:
            self._grace = Clock(_SECONDS_OF_GRACE, heeds_signals=False)
            self._path.steering.look_for_a_plan()
        return self._path.steering.steps_for_a_plan > 0 and self._grace.remaining > 0

    def _note_iteration(self) -> Iteration:
        self._history.append(
            Iteration(len(self._history) + 1, self._seconds, *self._bounds, 0, self.best.measure.floor)
        )
        return self._history[-1]

    @property
    def _done(self) -> int:
        return len(self._history) - self._before.number

    @property
    def _seconds(self) -> float:
        return self._before.seconds + self._clock.elapsed

    @property
    def _bounds(self) -> tuple[float, float]:
        best, constant = self.best, self._flat.problem.constant
        return min(best.lower, best.upper) + constant, best.upper + constant
