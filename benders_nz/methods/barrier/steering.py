"""How bold each step is, and when the path is lost."""

import math
from dataclasses import dataclass

from benders_nz.methods.barrier.iterate import Measures

# An iteration makes progress if it takes this share off the least error so far.
_PROGRESS = 0.3
# After so many without, the steps become so many times less bold. Past the least boldness, the path is lost.
_PATIENCE, _CAUTION, _LEAST_BOLDNESS = 7, 10.0, 1e-4
_DIVERGENCE = 1e8
# To find a feasible plan it holds the products where they are, for at most so many steps. At the start, a few steps
# that keep this share of them come first.
_MOST_STEPS_FOR_A_PLAN, _FIRST_STEPS, _FIRST_CENTRING = 12, 3, 0.35


@dataclass
class Steering:
    """It holds only numbers, so that a checkpoint can keep it."""

    boldness: float = 1.0
    least_error: float = math.inf
    idle: int = 0
    steps_for_a_plan: int = _FIRST_STEPS + _MOST_STEPS_FOR_A_PLAN
    """Bold steps seldom land on a feasible point before the end. While this is above 0, they are held back until one
    does."""
    is_lost: bool = False

    @property
    def has_stalled(self) -> bool:
        return self.boldness < 1 and self.idle > _PATIENCE // 2

    def look_for_a_plan(self) -> None:
        self.steps_for_a_plan = _MOST_STEPS_FOR_A_PLAN

    def note(self, now: Measures, *, is_feasible: bool) -> None:
        error = now.products + now.doubt
        if error < (1 - _PROGRESS) * self.least_error:
            self.least_error, self.idle = error, 0
        elif not self.steps_for_a_plan:
            self.idle += 1
        if self.idle == _PATIENCE:
            self.boldness, self.idle = self.boldness / _CAUTION, 0
        self.steps_for_a_plan = 0 if is_feasible else max(0, self.steps_for_a_plan - 1)
        self.is_lost = self.boldness < _LEAST_BOLDNESS or not error < _DIVERGENCE * self.least_error

    @property
    def least_centring(self) -> float:
        return _FIRST_CENTRING if self.steps_for_a_plan > _MOST_STEPS_FOR_A_PLAN else float(self.steps_for_a_plan > 0)
