"""When to save: often enough to lose little work, and seldom enough to cost little."""

import time
from collections.abc import Callable

# Less work than this is not worth saving.
_LEAST_SECONDS = 1.0
# Save when the work at risk has taken this many times as long as a save does.
_ROUTINE = 50.0
# A single iteration that takes this many times as long is saved at once, if there is room in the budget.
_COSTLY = 5.0
_BUDGET = 0.04


class Pace:
    def __init__(self, now: Callable[[], float] = time.perf_counter) -> None:
        self._now = now
        self._start = self._last_save = self._last_event = now()
        self._cost = self._spent = 0.0

    def is_due(self) -> bool:
        """Whether to save now. Call it once after every iteration."""
        now = self._now()
        iteration, unsaved, self._last_event = now - self._last_event, now - self._last_save, now
        affordable = self._spent + self._cost <= _BUDGET * (now - self._start)
        return unsaved >= _LEAST_SECONDS and (
            unsaved >= _ROUTINE * self._cost or (iteration >= _COSTLY * self._cost and affordable)
        )

    def note_save(self) -> None:
        """A save costs all the time since it fell due, since the state must first be gathered from the ranks."""
        now = self._now()
        self._cost = now - self._last_event
        self._spent += self._cost
        self._last_save = self._last_event = now
