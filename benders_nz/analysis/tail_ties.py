"""At a risk weight of 1 only the tail counts, so many plans are optimal, and the other years may run anyhow."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from benders_nz.errors import SolverError
from benders_nz.methods.solution import Solution, relative_gap
from benders_nz.model.build import compile_model, has_plain_tail
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.pyomo_start import pyo

Solve = Callable[[Problem, float], Solution]
"""To a gap."""

# A linear program's optimum stays optimal under a small enough weight on the expectation. These are tried in turn.
_WEIGHTS = (1e-2, 3e-4)
_TIGHTEST_GAP = 1e-7
_UNSETTLED = "At a risk weight of 1, ties between optima were left unsettled: years outside the tail may run anyhow."


def cheapest_in_expectation(compiled: Compiled, solution: Solution, gap: float, ranks: Ranks, solve: Solve) -> Solution:
    """Of the optimal plans, by a further solve. All ranks call it together, unless the first leads.

    The first solve's bound and prices stand. So does its plan, unless the other is shown to be within the gap too.
    """
    risk = compiled.model.inputs.settings.risk
    if solution.status != "optimal" or not has_plain_tail(compiled) or risk.weight < 1 or compiled.problem.maximise:
        return solution
    with suppress(SolverError):
        for weight in _WEIGHTS:
            problem = ranks.locally(partial(_leaning_to_the_mean, compiled.model, weight))
            other = solve(problem, min(gap, max(weight * gap, _TIGHTEST_GAP)))
            solution = replace(solution, seconds=solution.seconds + other.seconds)
            if other.status != "optimal":
                break
            if relative_gap(solution.lower_bound, cost := ranks.on_root(partial(_true_cost, compiled, other))) <= gap:
                operation = (
                    other.operation
                    and solution.operation
                    and replace(solution.operation, values=other.operation.values)
                )
                return replace(solution, objective=cost, plan=other.plan, operation=operation)
    return replace(solution, notes=(_UNSETTLED,))


def _leaning_to_the_mean(model: pyo.ConcreteModel, weight: float) -> Problem:
    """It has the model's own columns and rows. The model is left as it was."""
    tail = model.year.risk_weighted_cost.expr
    model.year.risk_weighted_cost.expr = (1 - weight) * tail + weight * model.year.cost
    try:
        return compile_model(model).problem
    finally:
        model.year.risk_weighted_cost.expr = tail


def _true_cost(compiled: Compiled, other: Solution) -> float:
    assert other.plan is not None and other.operation is not None
    costs = compiled.linear_map([compiled.cost]).at(other.plan, other.operation.values, slice(None))
    return float(compiled.problem.scenarios.probability @ costs[:, 0])
