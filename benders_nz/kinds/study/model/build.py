"""The whole model: the plan, and one year with all its events."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from benders_nz.kinds.study.inputs.study import STEP, Study
from benders_nz.kinds.study.model.batteries import add_batteries, add_battery_flows
from benders_nz.kinds.study.model.capacity import add_capacity, rounding
from benders_nz.kinds.study.model.costs import add_plan_costs, add_risk, add_year_costs
from benders_nz.kinds.study.model.data import Data
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.limits import add_limits
from benders_nz.kinds.study.model.network import add_balance, add_lines
from benders_nz.kinds.study.model.output import add_output, add_ramps
from benders_nz.kinds.study.model.pumps import add_pumping, add_pumps
from benders_nz.kinds.study.model.stores import add_energy_limits, add_levels, add_targets
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.tiling import Stretches, Tiled

_PRICED = (
    "balance",
    "always_limit",
    "chance_limit",
    "in_the_tail",
    "within_demand",
    "most_limited_covers",
    "spill_limit",
)
"""A result needs the duals of these rows in each weather year."""


def build_model(study: Study, year: int | None = None) -> pyo.ConcreteModel:
    """Build the model for one weather `year` or, by default, with parameters for what differs by year.

    It has three blocks. `plan` is the first stage and `year` the second. The constraints of `on_average` hold in
    expectation over the years. `inputs` has the index sets and the numbers.
    """
    model = pyo.ConcreteModel()
    model.plan, model.year, model.on_average = pyo.Block(), pyo.Block(), pyo.Block()
    data = model.inputs = Data(model, study, year)

    add_capacity(model.plan, data)
    add_output(model.plan, model.year, data)
    add_ramps(model.plan, model.year, data)
    add_targets(model.plan, model.year, data)
    add_battery_flows(model.year, data)
    add_pumping(model.year, data)
    add_energy_limits(model.plan, model.year, data)
    add_batteries(model.plan, model.year, data)
    add_levels(model.plan, model.year, data)
    add_pumps(model.plan, model.year, model.on_average, data)
    add_lines(model.plan, model.year, data)
    add_balance(model.plan, model.year, data)
    add_limits(model.plan, model.year, model.on_average, data)
    add_plan_costs(model.plan, data)
    add_year_costs(model.year, data)
    add_risk(model.plan, model.year, data)
    model.cost = pyo.Objective(expr=model.plan.cost + model.year.risk_weighted_cost)
    return model


def compile_study(study: Study, extend: Extension | None = None) -> Compiled:
    """Compile the study to arrays, with one scenario for each weather year. `extend` may change the model.

    The solver splits a year into its events, and those into seasons, wherever no constraint ties them together.
    """
    model = build_model(study)
    if extend is not None:
        extend(model)
    return compile_model(model)


def compile_model(model: pyo.ConcreteModel) -> Compiled:
    study = model.inputs.study
    priced = [getattr(model.year, name) for name in _PRICED if hasattr(model.year, name)]
    data = model.inputs
    compiler: Callable[..., Compiled] = Compiled
    if study.series is not None:
        compiler = partial(Tiled, Stretches(STEP, {t: data.hours[t][STEP] for t in data.seasons}, data.lagged))
    return compiler(
        model,
        plan=model.plan.component_data_objects(pyo.Var),
        uncertainty=Uncertainty(study.years.names, study.years.probability, list(data.uncertain.values())),
        coupling=model.on_average.component_data_objects(pyo.Constraint, active=True),
        priced=[row for family in priced for row in family.values() if row.active],
        rounding=rounding(model.plan, data),
    )


def has_plain_tail(compiled: Compiled) -> bool:
    """Whether the study is averse to risk, and no extension has put the variables of its CVaR to other uses."""
    model, problem, risk = compiled.model, compiled.problem, compiled.model.inputs.settings.risk
    if not hasattr(model.year, "in_the_tail") or not model.year.in_the_tail.active or model.plan.value_at_risk.fixed:
        return False
    level, excess = compiled.plan_column(model.plan.value_at_risk), compiled.recourse_column(model.year.excess)
    families = (problem.plan_rows, problem.recourse_rows, problem.coupling_rows)
    uses = sum((rows.on_plan.indices == level).sum() + (rows.on_recourse.indices == excess).sum() for rows in families)
    costs = problem.plan.cost[level], problem.recourse.cost[excess] * risk.tail
    free = problem.plan.lower[level] <= 0 and problem.plan.upper[level] == problem.recourse.upper[excess] == math.inf
    return uses == 2 and free and all(math.isclose(cost, risk.weight) for cost in costs)
