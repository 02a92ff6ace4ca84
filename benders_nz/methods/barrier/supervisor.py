"""What only the first rank does while the pieces are solved: it keeps the limits, the history and the checkpoint."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import repeat
from typing import Literal

import numpy as np

from benders_nz.methods.barrier.division import Division
from benders_nz.methods.barrier.steering import Steering
from benders_nz.methods.checkpoint.archive import Arrays, Saved
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.solution import History, Solution
from benders_nz.parallel.stop import Clock, Stop, signalled

Verdict = Literal["go on", "find a plan", Stop]

# A run looks for a feasible plan again when it has at most this many iterations left, and has done as many. A run
# shorter than the second number never does, so that many short runs add up to a long one.
_ITERATIONS_IN_HAND, _LEAST_ITERATIONS = 12, 6
# After a signal, a run that has no plan may look for one for this many seconds.
_SECONDS_OF_GRACE = 1.5

# A checkpoint's arrays that have a number for each column and then each row.
_VECTORS = ("best", "point")


class Supervisor:
    def __init__(self, method: str, division: Division, history: History, store: CheckpointFile | None) -> None:
        self._method, self._division, self.store = method, division, store
        self._history, self._clock = history, history.clock
        self._began, self._is_near_a_limit, self._is_due = math.inf, False, False
        self._grace: Clock | None = None
        self._profile, self._uncounted = dict[str, float](), 0.0

    def load(self) -> Iterator[Saved | None]:
        """Each piece's part of the checkpoint, if the solve is to resume."""
        if not (saved := self.store and self.store.load(self._method)):
            return repeat(None)
        self._history.resume(saved.history)
        whole = saved.arrays
        common = {name: whole[name] for name in ("is_clean", "trusted", *vars(Steering()))}
        place = np.full(len(whole["point"]), -1)
        place[whole["bounded"]] = np.arange(len(whole["bounded"]))

        def part(piece: int) -> Saved:
            numbers = self._division.numbers(piece)
            bounded = np.flatnonzero(place[numbers] >= 0)
            own = {"bounded": bounded, "bounds": whole["bounds"][:, place[numbers[bounded]]]}
            return replace(saved, arrays=common | own | {name: whole[name][numbers] for name in _VECTORS}, history=())

        return map(part, range(len(self._division)))

    def save(self, parts: Sequence[Arrays], lower: float, upper: float, floor: float) -> None:
        numbers = list(map(self._division.numbers, range(len(parts))))
        whole = {name: np.zeros(max(own.max(initial=-1) for own in numbers) + 1) for name in _VECTORS}
        for own, part in zip(numbers, parts, strict=True):
            for name in _VECTORS:
                whole[name][own] = part[name]
        whole["bounded"] = np.concatenate([own[part["bounded"]] for own, part in zip(numbers, parts, strict=True)])
        whole["bounds"] = np.hstack([part["bounds"] for part in parts])
        if self.store:
            self.store.save(self._method, Saved({**parts[0], **whole}, lower, upper, self._history), floor)

    def note(self, lower: float, upper: float, floor: float) -> None:
        """Record an iteration, and find out whether a checkpoint is due."""
        self._history.note(lower, upper, floor)
        self._is_due = bool(self.store and self.store.is_due())

    @contextmanager
    def at_the_end(self, working: float, waiting: float) -> Iterator[None]:
        """Wrap the last checkpoint, which does not count in the solve's time. The arguments are the mean piece's."""
        self._profile, before = {"subproblems": working, "waiting": waiting}, self._clock.elapsed
        yield
        self._uncounted = self._clock.elapsed - before

    def joined(self, solutions: Sequence[Solution]) -> Solution:
        """Join the pieces' solutions. The profile's `master` is rank 0's time alone, mostly in dividing the problem."""
        solution, seconds = self._division.joined(solutions), self._clock.elapsed - self._uncounted
        profile = {"master": max(seconds - sum(self._profile.values()), 0.0), **self._profile}
        profile |= {"lp_solves": 0, "pieces": len(solutions)}
        seconds += self._history.before.seconds
        return replace(solution, seconds=seconds, history=tuple(self._history), profile=profile)

    def verdict(self, steering: Steering | None, *, may_wait_for_a_plan: bool) -> tuple[Verdict, bool]:
        """Decide what the next iteration does, and whether a checkpoint is due. There is no `steering` at first."""
        is_due, self._is_due = self._is_due, False
        if steering:
            self._began = min(self._began, self._clock.elapsed)
        return self._on_limits(steering, may_wait_for_a_plan), is_due

    def _on_limits(self, steering: Steering | None, may_wait_for_a_plan: bool) -> Verdict:
        clock, done = self._clock, len(self._history) - self._history.before.number
        if signalled() and steering and done and may_wait_for_a_plan:
            if self._grace is None:
                self._grace = Clock(_SECONDS_OF_GRACE, heeds_signals=False)
                return "find a plan"
            if steering.steps_for_a_plan and self._grace.remaining:
                return "go on"
        if reason := clock.reason_to_stop:
            return reason
        if (left := self._history.iterations_left) <= 0:
            return "iteration_limit"
        if steering and done >= _LEAST_ITERATIONS and not self._is_near_a_limit:
            left = min(left, clock.remaining / (clock.elapsed - self._began) * done)
            self._is_near_a_limit = left <= min(_ITERATIONS_IN_HAND, done)
            return "find a plan" if self._is_near_a_limit else "go on"
        return "go on"
