"""A run of several solves, which share a method, the ranks and one time limit."""

from dataclasses import dataclass, field, replace
from typing import Any, get_args

from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.questions.tail_ties import cheapest_in_expectation
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Options, Solution, Status
from benders_nz.parallel.ranks import Ranks, world
from benders_nz.parallel.stop import Clock, Stop
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.results.currency import in_currency
from benders_nz.results.result import Result
from benders_nz.text import tell
from benders_nz.views.analysis_words import opening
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
    _clock: Clock = field(default_factory=Clock)

    def series(self) -> Method:
        """For like problems, each of which is then solved `by` it and starts from what it has learnt."""
        return self.method(self.ranks)

    def solve(
        self, problem: Problem, label: str = "", *, by: Method | None = None, gap: float | None = None
    ) -> Solution:
        """A solve with a `label` shows its bounds."""
        options = replace(self.options.after(self._clock.elapsed, gap), in_series=by is not None)
        method = (by or self.method(self.ranks)).chosen_for(problem, options)
        method.require(problem)
        with show_progress(label, enabled=self.progress and bool(label), maximise=problem.maximise) as watch:
            solution = method.solve(problem, options, watch)
        if not self.first_method[0]:
            self.first_method = solution.method, solution.method_reason
        if solution.status in get_args(Stop):
            self.stopped = solution.status
        return solution

    def break_ties(self, model: Compiled | Pathway, solution: Solution) -> Solution:
        return cheapest_in_expectation(
            model, solution, self.options.gap, self.ranks, lambda other, gap: self.solve(other, gap=gap)
        )

    def say(self, message: str) -> None:
        if self.progress:
            tell(message)

    def conclude(self, result: Result, facts: dict[str, Any], tables: dict[str, Any], notes: list[str]) -> Result:
        """The main solve's result, with what the others found. Its status and its time become those of them all."""
        summary, seconds = result.summary | facts, self._clock.elapsed
        summary |= {"status": self.stopped or summary["status"], "seconds": seconds}
        summary |= {"notes": [*notes, *summary["notes"]]}
        result = replace(result, summary=summary, tables={**result.tables, **tables})
        with in_currency(summary):
            return replace(result, summary={"format": summary["format"], "headline": opening(result)} | summary)
