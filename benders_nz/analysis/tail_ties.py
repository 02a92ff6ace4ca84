"""At a risk weight of 1 only the tail counts, so many plans are optimal, and the other years may run anyhow."""

from collections.abc import Callable
from dataclasses import replace

from benders_nz.methods.solution import Solution
from benders_nz.model.build import compile_model
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.pyomo_start import pyo


def cheapest_in_expectation(
    compiled: Compiled, solution: Solution, ranks: Ranks, solve: Callable[[Problem], Solution]
) -> Solution:
    """Of the plans that are as good as this one, by a second solve. All ranks call it together.

    The first solve's bound and prices stand. If the second is stopped without a plan, so does the first's plan.
    """
    risk = compiled.model.inputs.settings.risk
    if risk is None or risk.weight < 1 or solution.status != "optimal" or compiled.problem.maximise:
        return solution
    second = solve(ranks.locally(lambda: _among_equals(compiled.model, solution.objective)))
    status = solution.status if second.status in ("optimal", "infeasible", "unbounded") else second.status
    solution = replace(solution, status=status, seconds=solution.seconds + second.seconds)
    if second.plan is None:
        return solution
    operation = solution.operation and second.operation and replace(solution.operation, values=second.operation.values)
    return replace(solution, plan=second.plan, operation=operation)


def _among_equals(model: pyo.ConcreteModel, most: float) -> Problem:
    """It has the model's own columns. The model is left as it was."""
    objective, year = model.cost.expr, model.year
    model.on_average.as_good = pyo.Constraint(expr=objective <= most)
    model.cost.expr = objective - year.risk_weighted_cost + year.cost
    try:
        return compile_model(model).problem
    finally:
        model.cost.expr = objective
        model.on_average.del_component("as_good")
