"""What a kind of input must do. Nothing above this package knows which kind it holds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from pandas import DataFrame

    from benders_nz.analysis.assessment import Assessment
    from benders_nz.kinds.study.inputs.study import Study
    from benders_nz.kinds.study.model.extension import Extension
    from benders_nz.methods.interface import Method
    from benders_nz.methods.solution import Solution
    from benders_nz.problem.arrays import Problem
    from benders_nz.results.result import Result
    from benders_nz.views.report.page import Page


@dataclass(frozen=True)
class Request:
    """What the user gives beside the input. A kind refuses what it has no use for."""

    assignments: Sequence[str] = ()
    """Each KEY=VALUE of --set."""
    arguments: Sequence[str] = ()
    sample: int | None = None
    seed: int | None = None
    extend: Extension | None = None


class Source(Protocol):
    """The class is a kind of input, and an instance is one input. All ranks call `takes` and `read`."""

    warnings: Sequence[str]
    drawn: tuple[int | None, int | None]
    """The size and the seed of the sample that it is, if it is one."""
    saves: Sequence[str] = ()
    """The files that its result has beside the usual ones."""
    study: Study | None = None
    read_from: Sequence[Path] = ()
    """The files of its input that a result's folder may hold, beside a study's. Saving never removes them."""
    why_iterate: str | None = None
    """As in `Options`."""

    @classmethod
    def takes(cls, given: Any) -> bool:
        """Whether this path or object is of its kind."""

    @classmethod
    def read(cls, given: Any, request: Request) -> Source: ...

    @property
    def problem(self) -> Problem:
        """Built when it is first asked for, without a word to the other ranks."""

    def require_method(self, method: type[Method]) -> None:
        """Refuse one that cannot take it, before anything is built."""
        return

    def require_saving(self, folder: Path) -> None:
        """Refuse before the solve what could not be saved in the folder. All ranks call it."""
        return

    def size(self) -> dict[str, Any]:
        """What `check` reports."""

    def fingerprint(self) -> Mapping[str, str]:
        """A short value or a digest for each input, by which a checkpoint tells what has changed."""

    def former_fingerprint(self) -> Mapping[str, str] | None:
        """That of an earlier release, if it covers all the data. With it, a corrected model's checkpoint resumes."""
        return None

    def suspect_inputs(self) -> Sequence[str]:
        """What to correct if the solver loses its accuracy, each with its place."""
        return ()

    def break_ties(self, solution: Solution, gap: float, solve: Callable[[Problem, float], Solution]) -> Solution:
        """Called after a solve. A kind that prefers some optima to others may `solve` again to find one."""
        return solution

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
        """For the first rank only."""

    def reader(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Callable[[], Result]:
        """All ranks call it after a solve, in case the kind has work for each. The first then reads the result."""
        return partial(self.result, solution, ranks=ranks, per_scenario=per_scenario)

    def assess(self, asked: Assessment) -> Result: ...

    @classmethod
    def made(cls, result: Result) -> bool:
        """Whether a result, which may have been loaded from a folder, is of its kind."""

    @classmethod
    def views(cls) -> Views:
        """Imported here, since only the first rank needs them."""


class Views(Protocol):
    """How the results of a kind are shown. A module of such functions will do."""

    def show_size(self, size: dict[str, Any]) -> None: ...

    def show_result(self, result: Result) -> None: ...

    def plans(self, results: Mapping[str, Result]) -> DataFrame:
        """What each result chooses, side by side, with blanks for one that has no plan."""

    def show_plans(self, results: Mapping[str, Result]) -> None: ...

    def page(self, result: Result) -> Page: ...

    def comparison_page(self, results: Mapping[str, Result]) -> Page: ...
