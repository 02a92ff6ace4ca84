"""A network's problem with a small weight on the expected cost, by which ties at an omega of 1 are settled."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.kinds.two_stage.equal_optima import settle_ties
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.solves import Solves

THRESHOLD, _EXCESS = "CVaR-theta", "CVaR-a"


def with_cheapest_dispatch(problem: Problem, solution: Solution, solves: Solves) -> Solution:
    """PyPSA's row says excess + threshold ≥ operating cost. So with its slack, these give the operating cost."""
    rows = problem.recourse_rows
    (tail, _) = rows.on_plan[:, [name == THRESHOLD for name in problem.plan.names]].nonzero()
    if len(tail) != 1:  # The user has changed how the model states its risk.
        return solution
    excess = problem.recourse.names.index(_EXCESS)

    def leaning(weight: float) -> Problem:
        own = problem.with_slacks(["the slack of the tail"], csr_array(([-1.0], (tail, [0])), shape=(len(rows), 1)))
        cost, upper = np.r_[problem.recourse.cost, -weight], rows.upper.copy()
        cost[excess], upper[tail] = (1 - weight) * cost[excess] + weight, rows.lower[tail]
        return replace(
            own, recourse=replace(own.recourse, cost=cost), recourse_rows=replace(own.recourse_rows, upper=upper)
        )

    return settle_ties(solution, leaning, lambda tied: tied.cost_in(problem), solves)
