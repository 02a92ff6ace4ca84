"""Which method suits a problem. Only its shape and the number of ranks decide, and never a timing."""

from typing import NamedTuple

import numpy as np

from benders_nz.errors import InputError
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.extensive import MOST_ENTRIES, is_loosely_linked
from benders_nz.methods.flat_form import entries_of
from benders_nz.methods.interface import Method
from benders_nz.methods.lifting import MOST_LIFTED_INTEGERS, lifted_integers
from benders_nz.methods.registry import METHODS, method_class
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import ON_A_ROW, Problem
from benders_nz.problem.separation import find_subproblems

# With fewer columns, rows and entries, HiGHS is done before the barrier's kernels are loaded, or a few cuts are made.
# The simplex method is quick for longer where the scenarios are loosely linked.
_FEWEST_ENTRIES, _FEWEST_LOOSE_ENTRIES = 70_000, 200_000
# The barrier holds all the scenarios, and a dense matrix in the columns that link them.
_MOST_ENTRIES_A_RANK, _MOST_LOOSE_LINKS = 50_000_000, 3_000
# Most cuts come from relaxations, so Benders's time grows more slowly than the problem does.
_MANY_SCENARIOS, _MANY_ENTRIES = 200, 2_000_000
# But a large plan needs many cuts. If scenarios differ in many rows, their means give weak cuts, which suit only a very
# small plan.
_FEW_COLUMNS, _VERY_FEW_COLUMNS, _SHARE_OF_UNCERTAIN_ROWS = 150, 50, 0.4
# Each integer makes the master branch, and each coupling row gives it a price to find.
_MOST_INTEGERS, _MOST_COUPLING_ROWS = 50, 100
_GREATEST_SHARE_OF_ONE_PART = 0.5


class Choice(NamedTuple):
    method: str
    reason: str
    """A clause that can follow the word "since"."""


class Auto(Method):
    """Stands for whichever method suits each problem. Each method that it chooses stays warm for the next."""

    name = "auto"
    keeps_checkpoints = True

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks)
        self._chosen: dict[str, Method] = {}

    def require(self, problem: Problem, store: CheckpointFile | None = None) -> None:
        """Refuse nothing, since the chosen method does its own refusing."""

    def chosen_for(self, problem: Problem, options: Options, store: CheckpointFile | None = None) -> Method:
        if store is not None and (writer := store.writer()):
            if writer not in METHODS:
                raise InputError(
                    f"The checkpoint was written by the method {writer!r}, which this version does not have. "
                    "Upgrade benders-nz, or solve without --resume."
                )
            choice = Choice(writer, "it wrote the checkpoint")
        else:
            choice = choose_method(problem, _wish(options, store), self.ranks.size)
        if choice.method not in self._chosen:
            self._chosen[choice.method] = method_class(choice.method)(self.ranks)
        method = self._chosen[choice.method]
        method.reason = choice.reason
        return method

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        return self.chosen_for(problem, options, store).solve(problem, options, watch, store)


def choose_method(problem: Problem, wish: str | None = None, ranks: int = 1) -> Choice:
    """`wish` is a reason to take a method that iterates and keeps checkpoints, if one can work at all."""
    entries, scenarios, plan = entries_of(problem), len(problem.scenarios), len(problem.plan)
    is_loose = is_loosely_linked(problem)
    if problem.extensive_size()["integer_variables"]:
        return choose_another(problem, wish and "it has integer variables")
    if entries < (_FEWEST_LOOSE_ENTRIES if is_loose else _FEWEST_ENTRIES) or (is_loose and plan > _MOST_LOOSE_LINKS):
        return choose_another(problem, wish)
    if scenarios > 1 and entries > _MOST_ENTRIES_A_RANK * ranks:
        return Choice("benders", "it is too large to hold all its scenarios at once")
    if (is_loose or entries >= _MANY_ENTRIES) and _suits_cuts(problem):
        if scenarios >= _MANY_SCENARIOS:
            return Choice("benders", "its many scenarios can be solved apart")
        # With soft rows, most plans are infeasible, and cuts take long to find one that is not.
        if scenarios > 1 and problem.recourse_rows.repeats is not None and not len(problem.soft_rows):
            return Choice("benders", "its many steps can be added up, and it has few capacities to choose")
    return Choice("barrier", "it has no integer variables, and cuts would take longer on a problem of its shape")


def _suits_cuts(problem: Problem) -> bool:
    scenarios, plan = problem.scenarios, len(problem.plan)
    uncertain_rows = len(np.unique(scenarios.row[np.isin(scenarios.part, ON_A_ROW)]))
    has_few_uncertain_rows = uncertain_rows <= _SHARE_OF_UNCERTAIN_ROWS * len(problem.recourse_rows)
    has_good_means = plan <= _VERY_FEW_COLUMNS or has_few_uncertain_rows
    return plan <= _FEW_COLUMNS and has_good_means and len(problem.coupling_rows) <= _MOST_COUPLING_ROWS


def choose_another(problem: Problem, wish: str | None = None) -> Choice:
    """Choose between Benders and the extensive form, for a problem that the barrier is not to solve."""
    integers, scenarios, coupling = lifted_integers(problem), len(problem.scenarios), len(problem.coupling_rows)
    many_integers = Choice("extensive", f"the scenarios have {integers:,} integer variables between them")
    if integers > MOST_LIFTED_INTEGERS:
        return many_integers
    if wish:
        return Choice("benders", wish)
    if entries_of(problem) > MOST_ENTRIES:
        return Choice("benders", "the extensive form would be too large")
    if integers > _MOST_INTEGERS:
        return many_integers
    if entries_of(problem) < _FEWEST_ENTRIES:
        return Choice("extensive", "the problem is too small to gain by decomposing")
    if coupling > _MOST_COUPLING_ROWS:
        return Choice("extensive", f"{coupling:,} constraints tie the scenarios together")
    if scenarios > 1:
        return Choice("benders", "its scenarios can be solved apart")
    sizes = [len(subproblem.columns) for subproblem in find_subproblems(problem)]
    if max(sizes, default=0) >= _GREATEST_SHARE_OF_ONE_PART * sum(sizes):
        return Choice("extensive", "there is one scenario, and it does not split")
    return Choice("benders", f"its one scenario splits into {len(sizes):,} subproblems")


def _wish(options: Options, store: CheckpointFile | None) -> str | None:
    if options.why_iterate:
        return options.why_iterate
    if store is not None and store.resume:
        return "the extensive form cannot resume"
    if options.max_iterations:
        return "the extensive form has no iterations to limit"
    return "each solve can start from the cuts of the last" if options.in_series else None
