"""Break ties at a risk weight of 1, where only the tail counts and the other scenarios could be run in any way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from benders_nz.errors import SolverError
from benders_nz.methods.gap_measure import relative_gap
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.solves import Solves

# A linear program's optimum stays optimal under a small enough weight on the expectation. These are tried in turn.
_WEIGHTS = (1e-2, 3e-4)
_TIGHTEST_GAP = 1e-7
_UNSETTLED = "At a risk weight of 1, ties between optima were left unsettled: years outside the tail may run anyhow."


def settle_ties(
    solution: Solution, leaning: Callable[[float], Problem], cost_of: Callable[[Solution], float], solves: Solves
) -> Solution:
    """Find the optimum that is cheapest in expectation. All ranks call it together, unless the first leads.

    `leaning` gives the problem with a weight on the expected cost, and with any new columns last. `cost_of` gives the
    true objective of that problem's solution. The first solve's bound and prices stand. So does its plan, unless the
    other is shown to be within the gap too.
    """
    if solution.status != "optimal":
        return solution
    gap, ranks = solves.options.gap, solves.ranks
    with suppress(SolverError):
        for weight in _WEIGHTS:
            problem = ranks.locally(partial(leaning, weight))
            other = solves.solve(problem, "among equal optima", gap=min(gap, max(weight * gap, _TIGHTEST_GAP)))
            solution = replace(solution, seconds=solution.seconds + other.seconds)
            if other.status != "optimal":
                break
            assert solution.operation is not None and other.operation is not None
            values = other.operation.values[:, : solution.operation.values.shape[1]]
            operation = replace(solution.operation, values=values)
            tied = replace(solution, plan=other.plan, operation=operation, is_interior=other.is_interior)
            cost = ranks.on_root(partial(cost_of, tied))
            if relative_gap(solution.lower_bound, cost, solution.floor) <= gap:
                return replace(tied, objective=cost)
    return replace(solution, notes=(*solution.notes, _UNSETTLED))
