"""What every kind of input offers. The commands and the analyses are written against this, and know no kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias, Union

from benders_nz.results.keeping import reserved
from benders_nz.results.result import Result
from benders_nz.results.sweep.measures import Measures

if TYPE_CHECKING:
    from pandas import DataFrame
    from scipy.sparse import csr_array

    from benders_nz.methods.interface import Method
    from benders_nz.methods.solution import Solution
    from benders_nz.planners import Planners
    from benders_nz.problem.arrays import Floats, Problem
    from benders_nz.problem.sampling import Population
    from benders_nz.solves import Solves
    from benders_nz.views.report.page import Page

GivenPlan: TypeAlias = Union[Result, "DataFrame", Path]
"""A plan to be tested: a result, a table, or a file that the kind reads."""


@dataclass(frozen=True)
class Request:
    """What the user gives beside the input. A kind refuses whatever it has no use for."""

    changes: Mapping[str, Any] = field(default_factory=dict)
    """The keys and values of --set."""
    arguments: Sequence[str] = ()
    sample: int | None = None
    seed: int | None = None
    extend: Callable[..., None] | None = None
    warn: Callable[[Iterable[str]], None] | None = None
    """Shows the warnings that only building the problem brings to light. By default they are Python's warnings."""


class Total(NamedTuple):
    """A figure of a plan that has a name, such as all its wind power. It is `weights` · plan + `constant`."""

    name: str
    unit: str
    weights: csr_array
    """One row."""
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class NamedPlan:
    """The first stage as a user speaks of it."""

    problem: Problem
    """The source's problem, without any rows that only choose between plans of equal cost."""
    heading: str
    """What the totals are of, such as "technology"."""
    totals: Sequence[Total]
    tables: Callable[[Floats], Mapping[str, DataFrame]]
    """Makes the tables that show a plan."""
    typical_size: float | None = None
    """The size of a large total, such as the peak load. By default it is the optimal plan's largest value."""
    fixed_cost: float = 0.0
    """What every plan costs beside the objective. A slack is a share of the two together."""
    source: Source | None = None
    """The source to solve in place of the one that was asked, if the totals need a model with more columns."""


class Source(ABC):
    """A subclass is a kind of input, and an instance is one input.

    All ranks call the class methods and `reserving` together. The first rank calls the rest alone, while it leads.
    """

    results: ClassVar[type[Result]] = Result
    """The class of its results."""
    has_keys: ClassVar[bool] = False
    """Whether it can be `varied`."""
    limit_keys: ClassVar[Mapping[str, bool]] = {}
    """The endings of the keys that give a limit's level, each with whether a higher value is a looser limit."""
    name: str
    warnings: Sequence[str]
    drawn: tuple[int | None, int | None] = (None, None)
    """The size and the seed of the sample, if it is one."""
    saves: Sequence[str] = ()
    """The files that its result has beside the usual ones."""
    read_from: Sequence[Path] = ()
    """Its own files, which saving a result must never remove."""
    why_iterate: str | None = None
    """See `Options`."""

    # Reading

    @classmethod
    @abstractmethod
    def takes(cls, given: Any) -> bool:
        """Whether this path or object is of this kind."""

    @classmethod
    @abstractmethod
    def read(cls, given: Any, request: Request) -> Source: ...

    @classmethod
    def of_result(cls, result: Result, request: Request) -> Source | None:
        """The input that a result was solved from, if the result has kept it."""
        return None

    @abstractmethod
    def size(self) -> dict[str, Any]:
        """What `check` reports."""

    @abstractmethod
    def fingerprint(self) -> Mapping[str, str]:
        """A short value or a digest of each part of the input, by which a checkpoint tells what has changed."""

    def former_fingerprint(self) -> Mapping[str, str] | None:
        """The fingerprint as an earlier release made it, if that covers all the data.

        With it, a checkpoint still resumes after the model has been corrected.
        """
        return None

    def quick_fingerprint(self) -> Mapping[str, str]:
        """A fingerprint that covers all the data and builds no model. A sweep saves one for each point."""
        return self.fingerprint()

    def changed_since(self, old: Mapping[str, str]) -> set[str]:
        """The parts in which the input differs from one that had this quick fingerprint."""
        return {part for part, _ in old.items() ^ self.quick_fingerprint().items()}

    def gave(self, result: Result) -> bool:
        """Whether a saved result is of this input, as far as the result can show."""
        return result.summary.get(self.results.subject) == self.name

    # Solving

    @property
    @abstractmethod
    def problem(self) -> Problem:
        """The arrays, which are built when they are first asked for."""

    def require_method(self, method: type[Method]) -> None:
        """Refuse a method that cannot take this input, before anything is built. All ranks call it."""
        return

    def require_saving(self, folder: Path) -> None:
        """Refuse, before the solve, what could not be saved in the folder. All ranks call it."""
        return

    @contextmanager
    def reserving(self, folder: Path | None) -> Iterator[None]:
        """Hold the folder for this input's result, from before the solve until the result is saved."""
        with reserved(folder, self.saves):
            if folder is not None:
                self.require_saving(folder)
            yield

    def suspect_inputs(self) -> Sequence[str]:
        """What to correct if the solver loses its accuracy, each with its place."""
        return ()

    def break_ties(self, solution: Solution, solves: Solves) -> Solution:
        """Choose among equal optima, by further solves if need be."""
        return solution

    @abstractmethod
    def result(self, solution: Solution, *, ranks: int, per_scenario: bool = False) -> Result: ...

    # What the analyses ask

    @abstractmethod
    def varied(self, changes: Mapping[str, Any]) -> Source:
        """The same input with some keys changed, as by --set."""

    def take_over(self, finished: Any) -> None:
        """Reuse what another source of this kind has built, if that saves time. The other must not be used again."""
        return

    @classmethod
    def measures(cls, results: Sequence[Result]) -> Measures:
        """What a sweep tabulates and draws of these results, of which there is at least one."""
        return Measures(results)

    @abstractmethod
    def given(self, plan: GivenPlan) -> Fixed:
        """The same input with a plan fixed, so that only its operation is left to choose."""

    @abstractmethod
    def sampled(self, size: int, seed: int) -> Source:
        """The same input with draws from its `population` in place of its scenarios."""

    @property
    @abstractmethod
    def population(self) -> Population | None:
        """All the scenarios, even if this is a sample of them. None if they cannot be sampled."""

    @abstractmethod
    def named_plan(self) -> NamedPlan: ...

    @abstractmethod
    def planners(self) -> Planners:
        """The planners whose costs `assess` compares."""

    def side_by_side(self, results: Mapping[str, Result]) -> DataFrame:
        """A short table of what each of these results chooses. Its last columns have the results' names."""
        return self.views().plans(results)

    def transfers(self, solution: Solution, result: Result) -> Floats | float:
        """For each scenario, the part of the objective that is no cost to the system, such as a tax."""
        return 0.0

    @classmethod
    @abstractmethod
    def views(cls) -> Views:
        """Import the views here, since only the first rank needs them."""


class Fixed:
    """An input with a plan fixed in it. A kind that can waive the rules which a plan breaks has a subclass."""

    findings: Sequence[str] = ()
    """The rules that the plan is known to break."""
    details: Sequence[str] = ()
    """Further findings, which are too many to repeat among a result's notes."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def run(self, solves: Solves) -> tuple[Source, Solution]:
        """Find the cheapest way to run the plan. Gives that, after the source whose problem it solves."""
        return self.source, solves.solve(self.source.problem, "given plan")

    def result(self, solves: Solves, *, per_scenario: bool) -> Result:
        source, solution = self.run(solves)
        return source.result(source.break_ties(solution, solves), ranks=solves.ranks.size, per_scenario=per_scenario)


class Views(Protocol):
    """How the results of a kind are shown. A module of such functions will do."""

    def show_size(self, size: dict[str, Any]) -> None: ...

    def opening(self, result: Result) -> list[str]:
        """The sentences that answer an analysis's question."""

    def show_result(self, result: Result) -> None: ...

    def plans(self, results: Mapping[str, Result]) -> DataFrame:
        """What each result chooses, side by side, with blanks for a result that has no plan."""

    def show_plans(self, results: Mapping[str, Result]) -> None: ...

    def page(self, result: Result) -> Page: ...

    def comparison_page(self, results: Mapping[str, Result], varied: str | None = None) -> Page:
        """A sweep names what it has `varied`. That heads the results' names, and the page need not say what differs."""
