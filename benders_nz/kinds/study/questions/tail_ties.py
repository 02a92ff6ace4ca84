"""A study's problem with a small weight on the expected cost, by which ties at a risk weight of 1 are settled."""

from functools import partial

from benders_nz.kinds.study.model.build import compile_model, has_plain_tail
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.two_stage.equal_optima import settle_ties
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.solves import Solves


def cheapest_in_expectation(model: StudyModel, solution: Solution, solves: Solves) -> Solution:
    if not any(map(_has_ties, model.years)):
        return solution
    return settle_ties(solution, partial(_leaning_problem, model), model.cost_of, solves)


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
