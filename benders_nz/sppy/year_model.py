"""One year of a study's own Pyomo model, restated so that all of mpi-sppy's methods solve it correctly."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import build_model, compile_study
from benders_nz.methods.mpi_sppy.bundles import Bundles, Infeasible
from benders_nz.methods.mpi_sppy.refusals import integers_refusal
from benders_nz.problem.arrays import Floats

DOLLARS = 1e6
"""The objective is in millions. In dollars, its coefficients and the cuts would span twelve powers of ten."""
BUDGET_UNIT = 1e3
"""Budgets are in kt or GWh, where their limits are in t or MWh."""


@dataclass(frozen=True, eq=False)
class YearOutline:
    """Facts about all the years, which one year's model cannot work out alone."""

    shared_rows: frozenset[str]
    """The names of the constraints that are on the plan alone, and alike in all years."""
    budget_bounds: dict[str, Floats]
    """For each constraint that holds on average, the least and the most that each year can add to it."""


def year_model(study: Study, year: int) -> pyo.ConcreteModel:
    """The first stage is the variables of the block `plan`."""
    known, model = outline(study), build_model(study, year)
    _add_budgets(model, year, study.years.probability, known)
    _keep_in_the_year(model, known)
    _count_in_millions(model)
    for variable in model.plan.component_data_objects(pyo.Var):
        # mpi-sppy wants a value even for a variable that no row uses.
        variable.set_value(min(max(0, variable.lb or 0), math.inf if variable.ub is None else variable.ub))
    return model


@lru_cache(maxsize=1)
def outline(study: Study) -> YearOutline:
    if study.series is not None:
        raise InputError("The mpi-sppy module cannot take a series study. Use `solve --method lshaped` or `ph`.")
    problem = compile_study(study).problem
    if refusal := integers_refusal(problem.recourse, "second", "The mpi-sppy module"):
        raise InputError(refusal)
    bounds = {}
    if len(problem.coupling_rows):
        years = Bundles(problem, most=len(problem.scenarios))
        try:
            reaches = [years.reach(year) for year in range(len(years))]
        except Infeasible:
            raise InputError(f"{study.name} has no feasible plan. `benders-nz solve` names the cause.") from None
        ends = np.array([[reach.least_budgets, reach.most_budgets] for reach in reaches]) / years.scaling.coupling_rows
        bounds = {name: ends[:, :, row] for row, name in enumerate(problem.coupling_rows.names)}
    return YearOutline(frozenset(problem.plan_rows.names), bounds)


def _add_budgets(model: Any, year: int, probability: Floats, known: YearOutline) -> None:
    """mpi-sppy has no rows across scenarios, so the plan shares each such limit among the years beforehand."""
    plan, years = model.plan, range(len(probability))
    limits = {row.name: row for row in model.on_average.component_data_objects(pyo.Constraint, active=True)}
    rows = {name.removeprefix("on_average.").translate(str.maketrans("[,", "__", "]")): name for name in limits}
    in_plan = {id(variable) for variable in plan.component_data_objects(pyo.Var)}
    plan.budget = pyo.Var(
        list(rows), years, bounds=lambda _, row, n: tuple((known.budget_bounds[rows[row]][n] / BUDGET_UNIT).tolist())
    )
    plan.share_budgets, model.year.within_budget = pyo.Constraint(list(rows)), pyo.Constraint(list(rows))
    for row, name in rows.items():
        limit = limits[name]
        terms = generate_standard_repn(limit.body / BUDGET_UNIT)
        pairs = list(zip(terms.linear_coefs, terms.linear_vars, strict=True))
        planned = terms.constant + pyo.quicksum(a * x for a, x in pairs if id(x) in in_plan)
        used = pyo.quicksum(a * x for a, x in pairs if id(x) not in in_plan)
        shared = pyo.quicksum(float(probability[n]) * plan.budget[row, n] for n in years)
        lower, upper = (None if side is None else side / BUDGET_UNIT for side in (limit.lb, limit.ub))
        plan.share_budgets[row] = lower, planned + shared, upper
        least, most = (None if side is None else 0 for side in (lower, upper))
        model.year.within_budget[row] = least, used - plan.budget[row, year], most
    model.del_component(model.on_average)


def _keep_in_the_year(model: Any, known: YearOutline) -> None:
    """Keep a row that differs by year in the second stage, by adding a second-stage variable that is fixed at 0.

    Otherwise, if the row has only first-stage variables, the L-shaped method would use the first year's for all.
    """
    in_plan = {id(variable) for variable in model.plan.component_data_objects(pyo.Var)}
    model.year.zero = pyo.Var(bounds=(0, 0), initialize=0)
    for row in model.year.component_data_objects(pyo.Constraint, active=True):
        if all(id(x) in in_plan for x in identify_variables(row.body)) and row.name not in known.shared_rows:
            row.set_value((row.lower, row.body + model.year.zero, row.upper))


def _count_in_millions(model: Any) -> None:
    year = model.year
    if hasattr(year, "in_the_tail"):
        in_dollars = {id(variable): DOLLARS * variable for variable in (model.plan.value_at_risk, year.excess)}
        year.risk_weighted_cost.expr = replace_expressions(year.risk_weighted_cost.expr, in_dollars)
        year.in_the_tail.set_value(year.excess >= year.cost / DOLLARS - model.plan.value_at_risk)
    model.cost.expr = model.cost.expr / DOLLARS
