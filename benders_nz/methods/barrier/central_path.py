"""The barrier method's loop, as docs/reference/barrier.md numbers its steps."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from functools import partial

from benders_nz.lp.presolve import Presolved
from benders_nz.methods.barrier.best import Best
from benders_nz.methods.barrier.face import onto_the_face
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.barrier.newton import NewtonSystem
from benders_nz.methods.barrier.portable_point import PortablePoint
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.methods.barrier.steering import Steering
from benders_nz.methods.checkpoint.archive import Arrays
from benders_nz.methods.flat_form import FlatForm
from benders_nz.problem.arrays import Floats

# The plan and the prices settle later than the cost does, and the last digits take only a few iterations. So the method
# aims at a tenth of the square of the gap, but at no less than this.
_TIGHTEST_AIM = 1e-9
_MOST_TRIES_AT_THE_FACE = 4
# The next solve starts from the first point of this one whose products and residuals are under this share of the cost.
_WARM_GAP = 1e-4


class Lost(Exception):
    """The iterates do not converge. Most likely there is no optimum."""


class TooFar(Exception):
    """An optimum may break the far bounds that were left out."""


@dataclass(eq=False)
class WarmStart:
    """What a solve keeps for a later program of the same layout."""

    layout: str = ""
    system: NewtonSystem | None = None
    point: Arrays | None = None


class CentralPath:
    """Follows the path, reusing `warm` if that has the same layout. All pieces follow it together."""

    def __init__(self, flat: FlatForm, best: Best, warm: WarmStart) -> None:
        self._flat, self._best, self._warm, self._presolved = flat, best, warm, Presolved(flat.program)
        self._form = form = StandardForm(self._presolved.program, self._presolved.columns < len(flat.problem.plan))
        if flat.comm.any(warm.layout != (layout := form.layout())):
            warm.layout, warm.system, warm.point = layout, None, None
        warm.system = warm.system or NewtonSystem(form)
        self._iterate, self.steering = Iterate(form, warm.system), Steering()
        self._portable = PortablePoint(flat, self._presolved, self._iterate)

    def start_warm(self, saved: Arrays | None) -> bool:
        """Start from a checkpoint, or else from an earlier solve's point. Return whether there was either."""
        if saved is not None:
            self._portable.restore(saved)
            self.steering = Steering(**{field.name: saved[field.name].item() for field in fields(Steering)})
        elif self._warm.point is not None:
            self._iterate.start_at(self._warm.point)
            self._iterate.move_inside()
        return saved is not None or self._warm.point is not None

    def start_cold(self, *, plan_first: bool) -> None:
        """Start from nothing. Finding a feasible plan first adds about a fifth to the iterations."""
        self._warm.point, self.steering = None, Steering()
        self._iterate.start(for_a_plan=plan_first)
        if plan_first:
            self.steering.look_for_a_plan(from_the_start=True)

    def follow(self, before_iteration: Callable[[], None], after_iteration: Callable[[], None]) -> None:
        iterate, steering, best, unit = self._iterate, self.steering, self._best, self._flat.unit
        gap, tries, is_kept = best.measure.gap, 0, False
        aim = min(gap, max(gap**2 / 10, _TIGHTEST_AIM))
        while True:
            before_iteration()
            # 1. Step towards the optimum.
            iterate.step(steering.boldness, steering.least_centring)
            now, size = iterate.now, self._size()
            if not is_kept and (is_kept := now.products + now.residual < _WARM_GAP * size):
                self._warm.point = {name: array.copy() for name, array in iterate.arrays.items()}

            # 2. Keep the bound that its duals prove, and its plan if that is feasible.
            best.offer_bound(unit * now.lower_bound, partial(self._duals, iterate.y.copy()))
            steering.note(now, has_plan=now.is_feasible and best.offer_values(self._values(iterate.w)))

            # 3. Near the optimum, or where it comes no nearer, move the plan onto its bounds.
            if now.error <= (gap if steering.has_stalled else aim) * size:
                values, tries = self._values(onto_the_face(iterate)), tries + 1
                if self._flat.is_too_far(values):
                    raise TooFar
                best.offer_values(values, is_clean=True)
            if best.has_crossed:
                raise Lost
            after_iteration()

            # 4. Stop if the bounds have met.
            if (best.is_clean or steering.is_lost or tries >= _MOST_TRIES_AT_THE_FACE) and best.is_within_the_gap():
                return
            if steering.is_lost:
                raise TooFar if self._flat.is_too_far(self._values(iterate.w)) else Lost

    def state(self) -> Arrays:
        return {**self._portable.arrays(), **asdict(self.steering)}

    def _size(self) -> float:
        """What the gap is a share of, in the program's unit."""
        unit, now = self._flat.unit, self._iterate.now
        return self._best.measure.at(unit * now.cost, unit * now.earnings).size(unit * now.cost) / unit

    def _values(self, w: Floats) -> Floats:
        return self._presolved.values(self._form.values(w))

    def _duals(self, y: Floats) -> Floats:
        return self._flat.unit * self._presolved.duals(self._form.duals(y))
