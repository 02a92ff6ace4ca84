"""A run of several solves, which share a method, the ranks and one time limit."""

from dataclasses import dataclass, field, replace
from typing import get_args

from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Options, Solution, Status
from benders_nz.parallel.ranks import Ranks, world
from benders_nz.parallel.stop import Clock, Stop
from benders_nz.problem.arrays import Problem
from benders_nz.text import tell
from benders_nz.views.terminal.progress import show_progress


@dataclass(eq=False)
class Solves:
    """The first rank calls its methods, while it leads."""

    method: type[Method]
    options: Options
    progress: bool
    ranks: Ranks = field(default_factory=world)
    stopped: Status | None = None
    """Why a solve was cut short, if one was. No other should then be started."""
    first_method: tuple[str, str | None] = ("", None)
    """The method that did the first solve, and why."""
    clock: Clock = field(default_factory=Clock)

    def series(self) -> Method:
        """A solver for similar problems. Each problem that is solved `by` it starts from what it has learnt."""
        return self.method(self.ranks)

    def solve(
        self, problem: Problem, label: str = "", *, by: Method | None = None, gap: float | None = None
    ) -> Solution:
        """A solve with a `label` shows its progress."""
        options = replace(self.options.after(self.clock.elapsed, gap), in_series=by is not None)
        method = (by or self.method(self.ranks)).chosen_for(problem, options)
        method.require(problem)
        with show_progress(label, enabled=self.progress and bool(label), maximise=problem.maximise) as watch:
            solution = method.solve(problem, options, watch)
        if not self.first_method[0]:
            self.first_method = solution.method, solution.method_reason
        if solution.status in get_args(Stop):
            self.stopped = solution.status
        return solution

    def say(self, message: str) -> None:
        if self.progress:
            tell(message)
