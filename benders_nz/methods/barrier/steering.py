"""Decides how far steps may overshoot, when to seek a feasible plan, and when to give up."""

import math
from dataclasses import dataclass

from benders_nz.methods.barrier.iterate import Residuals

# An iteration makes progress if it takes this share off the least error so far.
_PROGRESS = 0.2
# After this many iterations without progress, boldness is divided by the second number, down to the third.
_PATIENCE, _CAUTION, _LEAST_BOLDNESS = 7, 10.0, 1e-3
# The method gives up after this many iterations without progress, or if the error grows by this factor.
_MOST_IDLE, _DIVERGENCE = 45, 1e8
# To find a feasible plan, the method holds s·z fixed for at most this many steps. At the start of a solve, a few steps
# with this centring come first.
_MOST_STEPS_FOR_A_PLAN, _FIRST_STEPS, _FIRST_CENTRING = 12, 3, 0.35
# With residuals under this share of s·z the point is centred, and more such steps would change nothing.
_CENTRED = 1e-9
# If the duals meanwhile grow by this factor, the problem has no interior, and no such step will find a plan.
_NO_INTERIOR = 20.0


@dataclass
class Steering:
    """The state of those decisions. It holds only numbers, so that a checkpoint can keep it."""

    boldness: float = 1.0
    least_error: float = math.inf
    least_dual: float = math.inf
    idle: int = 0
    steps_for_a_plan: int = 0
    """The steps left in the search for a feasible plan. Bold steps seldom land on one before the end."""
    is_lost: bool = False

    @property
    def has_stalled(self) -> bool:
        return self.idle >= 2 * _PATIENCE

    def look_for_a_plan(self, *, from_the_start: bool = False) -> None:
        self.steps_for_a_plan, self.least_dual = _MOST_STEPS_FOR_A_PLAN + from_the_start * _FIRST_STEPS, math.inf

    def note(self, now: Residuals, *, has_plan: bool) -> None:
        error = now.products + now.residual
        if error < (1 - _PROGRESS) * self.least_error:
            self.least_error, self.idle = error, 0
        elif not self.steps_for_a_plan:
            self.idle += 1
        if self.idle and not self.idle % _PATIENCE:
            self.boldness = max(self.boldness / _CAUTION, _LEAST_BOLDNESS)
        self.least_dual = min(self.least_dual, now.mean_dual)
        is_settled = (
            has_plan or now.residual <= _CENTRED * now.products or now.mean_dual > _NO_INTERIOR * self.least_dual
        )
        self.steps_for_a_plan = 0 if is_settled else max(0, self.steps_for_a_plan - 1)
        self.is_lost = self.idle >= _MOST_IDLE or not error < _DIVERGENCE * self.least_error

    @property
    def least_centring(self) -> float:
        return _FIRST_CENTRING if self.steps_for_a_plan > _MOST_STEPS_FOR_A_PLAN else float(self.steps_for_a_plan > 0)
