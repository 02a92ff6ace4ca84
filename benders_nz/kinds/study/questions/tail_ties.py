"""Break ties at a risk weight of 1, where only the tail counts and the other years could be run in any way."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from benders_nz.errors import SolverError
from benders_nz.kinds.study.model.build import compile_model, has_plain_tail
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.methods.gap_measure import relative_gap
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.solves import Solves

# A linear program's optimum stays optimal under a small enough weight on the expectation. These are tried in turn.
_WEIGHTS = (1e-2, 3e-4)
_TIGHTEST_GAP = 1e-7
_UNSETTLED = "At a risk weight of 1, ties between optima were left unsettled: years outside the tail may run anyhow."


def cheapest_in_expectation(model: StudyModel, solution: Solution, solves: Solves) -> Solution:
    """Find the optimum that is cheapest in expectation. All ranks call it together, unless the first leads.

    The first solve's bound and prices stand. So does its plan, unless the other is shown to be within the gap too.
    """
    if solution.status != "optimal" or not any(map(_has_ties, model.years)):
        return solution
    gap, ranks = solves.options.gap, solves.ranks
    with suppress(SolverError):
        for weight in _WEIGHTS:
            problem = ranks.locally(partial(_leaning_problem, model, weight))
            other = solves.solve(problem, "among equal optima", gap=min(gap, max(weight * gap, _TIGHTEST_GAP)))
            solution = replace(solution, seconds=solution.seconds + other.seconds)
            if other.status != "optimal":
                break
            cost = ranks.on_root(partial(model.cost_of, other))
            if relative_gap(solution.lower_bound, cost, solution.floor) <= gap:
                assert solution.operation is not None and other.operation is not None
                operation = replace(solution.operation, values=other.operation.values)
                return replace(
                    solution, objective=cost, plan=other.plan, operation=operation, is_interior=other.is_interior
                )
    return replace(solution, notes=(_UNSETTLED,))


def _has_ties(year: Compiled) -> bool:
    return has_plain_tail(year) and year.model.inputs.settings.risk.weight == 1 and not year.problem.maximise


def _leaning_problem(model: StudyModel, weight: float) -> Problem:
    """The model's problem, with the same columns and rows, but with this weight on the expected cost."""
    leaning = {year: _leaning(year, weight) if _has_ties(year) else year for year in set(model.years)}
    return model.with_years([leaning[year] for year in model.years]).problem


def _leaning(compiled: Compiled, weight: float) -> Compiled:
    """Compile a yearly model with this weight on the expected cost, and leave the Pyomo model as it was."""
    year = compiled.model.year
    tail = year.risk_weighted_cost.expr
    year.risk_weighted_cost.expr = (1 - weight) * tail + weight * year.cost
    try:
        return compile_model(compiled.model)
    finally:
        year.risk_weighted_cost.expr = tail
