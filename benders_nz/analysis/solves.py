"""A run of several solves, which share the ranks, one time limit and one voice."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.solution import SMALLEST_GAP, Iteration, Options, Solution, Status
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock, Stop
from benders_nz.problem.arrays import Problem
from benders_nz.results.result import Result
from benders_nz.results.sense import in_own_sense

_AN_INSTANT = 1e-9


@dataclass(eq=False)
class Solves:
    """All ranks call its methods together."""

    ranks: Ranks
    options: Options
    show: Callable[[str], AbstractContextManager[Callable[[Iteration], None]]]
    """From a label to the display of a solve's bounds."""
    say: Callable[[str], None]
    stopped: Status | None = None
    """Why a solve was cut short, if one was. No other should then be started."""
    _clock: Clock = field(default_factory=Clock)

    def solve(
        self, problem: Problem, label: str | None = None, *, by: Benders | None = None, gap: float | None = None
    ) -> Solution:
        """A solve with a `label` shows its bounds. One `by` an earlier solver goes on from what that has learnt."""
        solver = by or Benders(problem, self.ranks)
        solver.revise(problem)
        limit = self.options.time_limit
        options = Options(
            max(gap or self.options.gap, SMALLEST_GAP), limit and max(limit - self._clock.elapsed, _AN_INSTANT)
        )
        if label is None:
            solution = solver.solve(options)
        else:
            with self.show(label) as watch:
                solution = solver.solve(options, lambda step: watch(in_own_sense(step, problem)))
        if solution.status in get_args(Stop):
            self.stopped = solution.status
        return solution

    def conclude(self, result: Result, facts: dict[str, Any], tables: dict[str, Any], notes: list[str]) -> Result:
        """The main solve's result, with what the others found. Its status and its time become those of them all."""
        summary, seconds = result.summary | facts, self.ranks.on_root(lambda: self._clock.elapsed)
        summary |= {"status": self.stopped or summary["status"], "seconds": seconds}
        return replace(
            result, summary=summary | {"notes": [*notes, *summary["notes"]]}, tables={**result.tables, **tables}
        )
