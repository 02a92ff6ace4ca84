"""Whether to decompose a problem, or to solve its extensive form. Only its shape decides, and never a timing."""

from typing import NamedTuple

from benders_nz.methods.extensive import MOST_ENTRIES, entries_of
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


def choose_method(problem: Problem, wish: str | None = None) -> Choice:
    """`wish` is a reason to take Benders decomposition if it can work at all."""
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
        return Choice("benders", f"its {scenarios:,} scenarios can be solved apart")
    if problem.recourse_rows.repeats is not None and len(problem.plan) <= _MOST_COLUMNS_FOR_A_LADDER_ALONE:
        return Choice("benders", "its many steps can be added up, and it has few capacities to choose")
    sizes = [len(subproblem.columns) for subproblem in find_subproblems(problem)]
    if max(sizes, default=0) >= _GREATEST_SHARE_OF_ONE_PART * sum(sizes):
        return Choice("extensive", "there is one scenario, and it does not part")
    return Choice("benders", f"its one scenario parts into {len(sizes):,} subproblems")
