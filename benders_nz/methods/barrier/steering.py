"""How bold each step is, and when the path is lost."""

import math
from dataclasses import dataclass

from benders_nz.methods.barrier.iterate import Measures

# An iteration makes progress if it takes this share off the least error so far.
_PROGRESS = 0.2
# After so many in a row that make none, the steps become so many times less bold.
_PATIENCE, _CAUTION, _LEAST_BOLDNESS = 7, 10.0, 1e-3
# The path is lost after so many, or if the error grows so many times.
_MOST_IDLE, _DIVERGENCE = 45, 1e8
# To find a feasible plan it holds the products where they are, for at most so many steps. At the start, a few steps
# that keep this share of them come first.
_MOST_STEPS_FOR_A_PLAN, _FIRST_STEPS, _FIRST_CENTRING = 12, 3, 0.35
# With residuals under this share of the products it is at the centre, and more such steps would change nothing.
_CENTRED = 1e-9
# If the duals grow so many times meanwhile, the problem has no interior, and no such step will find a plan.
_NO_INTERIOR = 20.0


@dataclass
class Steering:
    """It holds only numbers, so that a checkpoint can keep it."""

    boldness: float = 1.0
    least_error: float = math.inf
    least_dual: float = math.inf
    idle: int = 0
    steps_for_a_plan: int = 0
    """Bold steps seldom land on a feasible point before the end. While this is above 0, they are held back until one
    does."""
    is_lost: bool = False

    @property
    def has_stalled(self) -> bool:
        return self.idle >= 2 * _PATIENCE

    def look_for_a_plan(self, *, from_the_start: bool = False) -> None:
        self.steps_for_a_plan, self.least_dual = _MOST_STEPS_FOR_A_PLAN + from_the_start * _FIRST_STEPS, math.inf

    def note(self, now: Measures, *, has_plan: bool) -> None:
        error = now.products + now.doubt
        if error < (1 - _PROGRESS) * self.least_error:
            self.least_error, self.idle = error, 0
        elif not self.steps_for_a_plan:
            self.idle += 1
        if self.idle and not self.idle % _PATIENCE:
            self.boldness = max(self.boldness / _CAUTION, _LEAST_BOLDNESS)
        self.least_dual = min(self.least_dual, now.mean_dual)
        is_settled = has_plan or now.doubt <= _CENTRED * now.products or now.mean_dual > _NO_INTERIOR * self.least_dual
        self.steps_for_a_plan = 0 if is_settled else max(0, self.steps_for_a_plan - 1)
        self.is_lost = self.idle >= _MOST_IDLE or not error < _DIVERGENCE * self.least_error

    @property
    def least_centring(self) -> float:
        return _FIRST_CENTRING if self.steps_for_a_plan > _MOST_STEPS_FOR_A_PLAN else float(self.steps_for_a_plan > 0)
