"""Detect when the loop's bounds have stopped closing."""

import math

from benders_nz.methods.benders.master.combination import Combination

_STEPS_BEFORE_KELLEY = 10
# The shares of the gap that a bound must close: for the steps to count as good, and for it to have moved at all.
_GOOD_MOVE, _LEAST_MOVE = 0.1, 0.01
_PATIENCE = 100
# Until there are two bounds, an iteration may do no more than bar one direction.
_ITERATIONS_A_COLUMN = 20


class _Wait:
    """Counts the iterations since a bound last closed this share of the gap. Cycling does not count as progress."""

    def __init__(self, share: float) -> None:
        self._share, self.iterations = share, 0
        self._lower, self._approximate, self._upper = -math.inf, math.inf, math.inf

    def note(self, lower: float, approximate: float, upper: float) -> None:
        least = self._share * abs(approximate - lower) if math.isfinite(approximate - lower) else 0.0
        self.iterations += 1
        if lower > self._lower + least or approximate < self._approximate - least or upper < self._upper - least:
            self._lower, self._approximate, self._upper = lower, approximate, upper
            self.iterations = 0


class Stall:
    def __init__(self, columns: int) -> None:
        self._columns, self._has_bounds = columns, False
        self._slow, self._idle = _Wait(_GOOD_MOVE), _Wait(_LEAST_MOVE)

    def note(self, lower: float, approximate: Combination | None, proven: Combination | None) -> None:
        """Record an iteration. `lower` is the best lower bound so far."""
        cost, upper = (math.inf if found is None else found.cost for found in (approximate, proven))
        self._has_bounds |= math.isfinite(cost - lower)
        for wait in (self._slow, self._idle):
            wait.note(lower, cost, upper)

    @property
    def idle_iterations(self) -> int:
        return self._idle.iterations

    @property
    def is_moving(self) -> bool:
        return self._idle.iterations == 0

    @property
    def is_nearly_stuck(self) -> bool:
        """Whether the next iteration may be stuck."""
        return (self._slow.iterations + 2) % _STEPS_BEFORE_KELLEY == 0

    @property
    def is_stuck(self) -> bool:
        """Whether it is time for a Kelley step, straight to the master's optimum."""
        return (self._slow.iterations + 1) % _STEPS_BEFORE_KELLEY == 0

    @property
    def wants_a_check(self) -> bool:
        """Whether a Kelley step has not helped either, so that the relaxation may be the cause of the stall."""
        return self._idle.iterations % (2 * _STEPS_BEFORE_KELLEY) == _STEPS_BEFORE_KELLEY + 1

    @property
    def is_hopeless(self) -> bool:
        return self._idle.iterations > _PATIENCE + self._columns * (1 if self._has_bounds else _ITERATIONS_A_COLUMN)
