"""One run of the barrier method on one piece of one linear program. All pieces run together."""

import math
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import cast, get_args

import numpy as np

from benders_nz.methods.barrier.best import Best
from benders_nz.methods.barrier.central_path import CentralPath, Lost, WarmStart
from benders_nz.methods.barrier.supervisor import Supervisor, Verdict
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.flat_form import FlatForm
from benders_nz.methods.solution import Options, Solution, Status
from benders_nz.parallel.stop import Stopped

# With fewer matrix entries in each piece, steps are quick enough to put off finding a plan until a signal comes.
_MOST_ENTRIES_TO_WAIT = 2_000_000

_VERDICTS = get_args(Verdict)


class BarrierRun:
    """Only the first piece has the `supervisor`, and passes its decisions on to the others."""

    def __init__(self, flat: FlatForm, options: Options, saved: Saved | None, supervisor: Supervisor | None) -> None:
        self._flat, self._saved, self._supervisor, self._best = flat, saved, supervisor, Best(flat)
        self._path: CentralPath | None = None
        self._has_stepped, has_a_limit = False, bool(options.time_limit or options.max_iterations)
        self._plan_first = flat.comm.any(has_a_limit or flat.program.matrix.nnz > _MOST_ENTRIES_TO_WAIT)
        if saved:
            self._take_bounds(saved)

    def solve(self, warm: WarmStart) -> Solution:
        best, status = self._best, cast(Status, "optimal")
        try:
            if not (best.is_clean and best.is_within_the_gap()):
                self._obey()
                with np.errstate(all="ignore"):  # Iterates that overflow end as lost.
                    self._follow_the_path(warm)
        except Stopped as stop:
            status = "optimal" if best.is_within_the_gap() else stop.status
        best.check_bound()
        best.clean_duals()
        solution = self._flat.solution(status, best.values, best.duals, best.lower, 0.0)
        seconds = self._flat.comm.seconds()
        with self._supervisor.at_the_end(*seconds) if self._supervisor else nullcontext():
            self._save()
        return replace(solution, is_interior=not best.is_clean)

    def _follow_the_path(self, warm: WarmStart) -> None:
        path = self._path = CentralPath(self._flat, self._best, warm)
        saved, self._saved = self._saved, None
        if path.start_warm(saved.arrays if saved else None):
            del saved
            with suppress(Lost):
                return path.follow(self._obey, self._note_iteration)
        path.start_cold(plan_first=self._plan_first)
        return path.follow(self._obey, self._note_iteration)

    def _obey(self) -> None:
        verdict, is_due, path = "go on", False, self._path
        if self._supervisor:
            may_wait = bool(path and not self._plan_first and self._best.values is None)
            verdict, is_due = self._supervisor.verdict(path.steering if path else None, may_wait_for_a_plan=may_wait)
        code, is_due = self._flat.comm.from_the_first(np.array([_VERDICTS.index(verdict), is_due], float))
        if (verdict := _VERDICTS[int(code)]) not in ("go on", "find a plan"):
            raise Stopped(verdict)
        if is_due:
            self._save()
        if path and verdict == "find a plan":
            path.steering.look_for_a_plan()

    def _note_iteration(self) -> None:
        self._has_stepped = True
        if self._supervisor:
            self._supervisor.note(*self._bounds, self._best.measure.floor)

    def _save(self) -> None:
        """Write a checkpoint, unless there is nothing new or nowhere to keep it."""
        flat, best, supervisor = self._flat, self._best, self._supervisor
        if self._path and self._has_stepped and flat.comm.any(supervisor and supervisor.store):
            best.check_bound()
            own = {"best": flat.unscaled(best.values, best.duals), "is_clean": best.is_clean, "trusted": flat.trusted}
            parts = flat.comm.gather({**own, **self._path.state()})
            if supervisor:
                supervisor.save(parts, *self._bounds, best.measure.floor)

    def _take_bounds(self, saved: Saved) -> None:
        """Take the bounds from a checkpoint. They are checked again, so it cannot make a bound false."""
        (values, duals), comm = self._flat.scaled(saved.arrays["best"]), self._flat.comm
        if saved.lower_bound > -math.inf and not comm.any(np.isnan(duals).any()):
            self._best.offer_bound(saved.lower_bound - self._flat.problem.constant, lambda: duals)
            self._best.check_bound()
        if not comm.any(np.isnan(values).any()):
            self._best.offer_values(values, is_clean=bool(saved.arrays["is_clean"]))

    @property
    def _bounds(self) -> tuple[float, float]:
        best, constant = self._best, self._flat.problem.constant
        return min(best.lower, best.upper) + constant, best.upper + constant
