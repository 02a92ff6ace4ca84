"""Whether to decompose a problem, or to solve its extensive form. Only its shape decides, and never a timing."""

from typing import NamedTuple

from benders_nz.errors import InputError
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.extensive import MOST_ENTRIES
from benders_nz.methods.flat_form import entries_of
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import METHODS, method_class
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem
from benders_nz.problem.lifting import MOST_LIFTED_INTEGERS, lifted_integers
from benders_nz.problem.separation import find_subproblems

# HiGHS solves an extensive form of fewer columns, rows and entries in the time of a few iterations.
_FEWEST_ENTRIES = 70_000
# Each of these makes the master branch, and each coupling row gives it a price to find.
_MOST_INTEGERS, _MOST_COUPLING_ROWS = 50, 100
_GREATEST_SHARE_OF_ONE_PART = 0.5
# One scenario gives one cut an iteration, so a larger plan takes hundreds of them.
_MOST_COLUMNS_FOR_A_LADDER_ALONE = 12


class Choice(NamedTuple):
    method: str
    reason: str
    """To follow "since"."""


class Auto(Method):
    """Stands for whichever method suits each problem. Each method that it chooses stays warm for the next."""

    name = "auto"
    keeps_checkpoints = True

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks)
        self._chosen: dict[str, Method] = {}

    def require(self, problem: Problem, store: CheckpointFile | None = None) -> None:
        """The method that it chooses does the refusing."""

    def chosen_for(self, problem: Problem, options: Options, store: CheckpointFile | None = None) -> Method:
        if store is not None and (writer := store.writer()):
            if writer not in METHODS:
                raise InputError(
                    f"The checkpoint was written by the method {writer!r}, which this version does not have. "
                    "Upgrade benders-nz, or solve without --resume."
                )
            choice = Choice(writer, "it wrote the checkpoint")
        else:
            choice = choose_method(problem, _wish(options, store), in_series=options.in_series)
        if choice.method not in self._chosen:
            self._chosen[choice.method] = method_class(choice.method)(self.ranks)
        method = self._chosen[choice.method]
        method.reason = choice.reason
        return method

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        return self.chosen_for(problem, options, store).solve(problem, options, watch, store)


def _wish(options: Options, store: CheckpointFile | None) -> str | None:
    if options.why_benders:
        return options.why_benders
    if store is not None and store.resumes:
        return "only it can resume"
    return "only it has iterations to limit" if options.max_iterations else None


def choose_another(problem: Problem) -> Choice:
    return choose_method(problem)


def choose_method(problem: Problem, wish: str | None = None, *, in_series: bool = False) -> Choice:
    """`wish` is a reason to take Benders decomposition if it can work at all. A solve `in_series` can start warm."""
    integers, scenarios, coupling = lifted_integers(problem), len(problem.scenarios), len(problem.coupling_rows)
    many_integers = Choice("extensive", f"the scenarios have {integers:,} integer variables between them")
    if integers > MOST_LIFTED_INTEGERS:
        return many_integers
    if wish:
        return Choice("benders", wish)
    if in_series:
        return Choice("benders", "each solve can start from the cuts of the last")
    if entries_of(problem) > MOST_ENTRIES:
        return Choice("benders", "the extensive form would be too large")
    if integers > _MOST_INTEGERS:
        return many_integers
    if entries_of(problem) < _FEWEST_ENTRIES:
        return Choice("extensive", "the problem is too small to gain by decomposing")
    if coupling > _MOST_COUPLING_ROWS:
        return Choice("extensive", f"{coupling:,} constraints tie the scenarios together")
    if scenarios > 1:
        return Choice("benders", f"its {scenarios:,} scenarios can be solved apart")
    if problem.recourse_rows.repeats is not None and len(problem.plan) <= _MOST_COLUMNS_FOR_A_LADDER_ALONE:
        return Choice("benders", "its many steps can be added up, and it has few capacities to choose")
    sizes = [len(subproblem.columns) for subproblem in find_subproblems(problem)]
    if max(sizes, default=0) >= _GREATEST_SHARE_OF_ONE_PART * sum(sizes):
        return Choice("extensive", "there is one scenario, and it does not part")
    return Choice("benders", f"its one scenario parts into {len(sizes):,} subproblems")
