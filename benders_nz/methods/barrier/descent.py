"""One run of the barrier method on one linear program: its loop, its limits and its checkpoints."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.presolve import Presolved
from benders_nz.methods.barrier.best import Best, TooFar
from benders_nz.methods.barrier.face import onto_the_face, snapped
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.barrier.newton import NewtonSystem
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.methods.barrier.steering import Steering
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.flat_form import FlatForm
from benders_nz.methods.solution import Iteration, Options, Solution, Status
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats

# Prices settle later than the cost does, and the last digits take only a few iterations. So it aims at the gap squared.
_TIGHTEST_AIM = 1e-9
_MOST_TRIES_AT_THE_FACE = 3
# So many iterations before a limit, it looks for a feasible plan again.
_ITERATIONS_IN_HAND = 8
# A later solve starts from the last point whose products were this share of the cost.
_WARM_GAP = 0.02


class Lost(Exception):
    """The iterates do not converge. Most likely there is no optimum."""


@dataclass(eq=False)
class WarmStart:
    """What serves any program with the same matrix."""

    layout: str = ""
    system: NewtonSystem | None = None
    point: dict[str, Floats] | None = None


class Descent:
    def __init__(self, flat: FlatForm, options: Options, clock: Clock, saved: Saved | None) -> None:
        self._flat, self._options, self._clock = flat, options, clock
        self.best, self.history, self._steering = Best(flat), list(saved.history if saved else ()), Steering()
        self._before = self.history[-1] if self.history else Iteration(0, 0.0, -math.inf, math.inf, 0)
        self._aim = min(options.gap, max(options.gap**2 / 10, _TIGHTEST_AIM))
        self._saved, self._is_clean, self._tries, self._is_near_a_limit = saved, False, 0, False
        self._iterate: Iterate | None = None
        if saved:
            self._take_bounds(saved)

    def solve(self, warm: WarmStart, after_iteration: Callable[[], None]) -> Solution:
        try:
            if not (self._is_clean and self.best.is_within_the_gap):
                self._follow_the_path(warm, after_iteration)
        except Stopped as stop:
            return self._solution(stop.status)
        return self._solution("optimal")

    def _follow_the_path(self, warm: WarmStart, after_iteration: Callable[[], None]) -> None:
        """The loop, as docs/reference/method.md numbers its steps."""
        iterate, steering, best = self._start(warm), self._steering, self.best
        while True:
            self._obey_the_limits()
            # 1. Take a step towards the optimum.
            iterate.step(steering.boldness, steering.least_centring(iterate.now, self._size))
            now = iterate.now
            if now.products > _WARM_GAP * self._size > now.products / 30:
                warm.point = {name: array.copy() for name, array in iterate.arrays.items()}

            # 2. Keep what its duals prove, and its plan if that is feasible.
            if self._flat.unit * now.lower_bound > best.lower:
                best.offer_duals(self._flat.unit * self._duals(), self._flat.unit * now.lower_bound)
            has_plan = now.violation <= tolerances.FEASIBILITY and self._offer(snapped(iterate.form, iterate.w))
            steering.note(now, has_new_plan=has_plan)

            # 3. Near the optimum, or where it comes no nearer, move the plan onto its bounds.
            wanted = self._aim if steering.boldness == 1 else self._options.gap
            if now.error <= wanted * self._size:
                self._clean()
            self._note_iteration()
            after_iteration()

            # 4. Stop if the bounds have met.
            settles = steering.is_lost or self._tries >= _MOST_TRIES_AT_THE_FACE
            if best.is_within_the_gap and (self._is_clean or settles):
                return
            if steering.is_lost:
                raise TooFar if np.abs(iterate.w).max(initial=0) > self._flat.flat.horizon else Lost

    def _start(self, warm: WarmStart) -> Iterate:
        """From the checkpoint or from an earlier solve, if its matrix was this one, and otherwise afresh."""
        self._presolved = Presolved(self._flat.program)
        self._clock.check()
        form = StandardForm(self._presolved.program, self._presolved.columns < len(self._flat.problem.plan))
        self._layout = form.layout()
        if warm.layout != self._layout:
            warm.layout, warm.system, warm.point = self._layout, None, None
        warm.system = warm.system or NewtonSystem(form)
        self._clock.check()
        iterate, saved = Iterate(form, warm.system), self._saved and self._saved.arrays
        if saved and str(saved["layout"]) == self._layout:
            iterate.start_at(saved)
            self._steering = Steering(**{field.name: saved[field.name].item() for field in fields(Steering)})
        elif warm.point:
            iterate.start_at(warm.point)
            self._steering.steps_for_a_plan = 0
        else:
            iterate.start()
        self._iterate, self._saved, self._began = iterate, None, self._clock.elapsed
        return iterate

    def _obey_the_limits(self) -> None:
        done, most = len(self.history) - self._before.number, self._options.max_iterations or math.inf
        self._clock.check()
        if done >= most:
            raise Stopped("iteration_limit")
        pace = (self._clock.elapsed - self._began) / max(done, 1)
        is_near = most - done <= _ITERATIONS_IN_HAND or self._clock.remaining <= _ITERATIONS_IN_HAND * pace
        # A run that is short from the start goes on as one long run would.
        if is_near and not self._is_near_a_limit and done >= _ITERATIONS_IN_HAND:
            self._steering.look_for_a_plan()
        self._is_near_a_limit = is_near

    @property
    def _size(self) -> float:
        """What the gap is a share of, in the program's unit."""
        assert self._iterate is not None
        unit, form = self._flat.unit, self._iterate.form
        earnings = max(-form.offset, 0) - float(np.minimum(form.c * self._iterate.w, 0).sum())
        cost = unit * self._iterate.now.cost
        return self.best.measure.at(cost, unit * earnings).size(cost) / unit

    def _duals(self) -> Floats:
        assert self._iterate is not None
        return self._presolved.duals(self._iterate.form.duals(self._iterate.y))

    def _offer(self, w: Floats, *, even_if_dearer: bool = False) -> bool:
        assert self._iterate is not None
        values = self._presolved.values(self._iterate.form.values(w))
        if even_if_dearer and self._flat.is_too_far(values):
            raise TooFar
        return self.best.offer_values(values, even_if_dearer=even_if_dearer)

    def _clean(self) -> None:
        assert self._iterate is not None
        before, self._tries = self.best.values, self._tries + 1
        self._offer(onto_the_face(self._iterate), even_if_dearer=True)
        self._is_clean = self.best.values is not before

    def _note_iteration(self) -> None:
        best, constant = self.best, self._flat.problem.constant
        bounds = min(best.lower, best.upper) + constant, best.upper + constant
        self.history.append(Iteration(len(self.history) + 1, self._seconds, *bounds, 0, best.measure.floor))

    @property
    def _seconds(self) -> float:
        return self._before.seconds + self._clock.elapsed

    def _solution(self, status: Status) -> Solution:
        best = self.best
        solution = self._flat.solution(status, best.values, best.duals, best.lower, self._seconds)
        return replace(solution, history=tuple(self.history), is_interior=not self._is_clean)

    def state(self) -> Saved | None:
        """For a checkpoint, unless it has nothing new. The best values and duals serve any later version. The iterate
        serves only one with the same layout."""
        if self._iterate is None or len(self.history) == self._before.number:
            return None
        best, last = self.best, self.history[-1]
        arrays = {
            "values": () if best.values is None else best.values,
            "duals": () if best.duals is None else best.duals,
            "is_clean": self._is_clean,
            "trusted": self._flat.trusted,
            "layout": self._layout,
        }
        return Saved(
            arrays | self._iterate.arrays | asdict(self._steering), last.lower_bound, last.upper_bound, self.history
        )

    def _take_bounds(self, saved: Saved) -> None:
        """They are checked again, so that nothing in the file need be trusted."""
        values, duals, (rows, columns) = saved.arrays["values"], saved.arrays["duals"], self._flat.program.matrix.shape
        if len(duals) == rows and saved.lower_bound > -math.inf:
            self.best.offer_duals(duals, saved.lower_bound - self._flat.problem.constant)
        if len(values) == columns and self.best.offer_values(values):
            self._is_clean = bool(saved.arrays["is_clean"]) and self.best.is_within_the_gap
