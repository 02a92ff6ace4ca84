"""Problems made from another's arrays, to be compared with it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from benders_nz import tolerances
from benders_nz.problem.arrays import Bools, Columns, Floats, LazyNames, Part, Problem, Rounding, Rows

_SCENARIOS_AT_A_TIME = 1024


def with_plan(problem: Problem, plan: Floats, pinned: Bools | None = None) -> Problem:
    """Fix the `pinned` columns, or all, at this plan. A plan that breaks a row makes the problem infeasible."""
    columns, rows = problem.plan, problem.plan_rows
    pinned = np.ones(len(plan), dtype=bool) if pinned is None else pinned
    # Drop the rows that the fixed columns meet, or the master's tighter tolerance might reject their round-off.
    activity, slack = rows.on_plan @ plan, tolerances.AT_BOUND * (1 + abs(rows.on_plan) @ np.abs(plan))
    met = (rows.lower - slack <= activity) & (activity <= rows.upper + slack)
    settled = met & (abs(rows.on_plan) @ ~pinned == 0)
    lower, upper = (np.where(pinned, plan, side) for side in (columns.lower, columns.upper))
    return replace(
        problem,
        plan=replace(columns, lower=lower, upper=upper, integer=columns.integer & ~pinned),
        plan_rows=rows.take(np.flatnonzero(~settled)),
    )


def with_equal(problem: Problem, pairs: Iterable[tuple[int, int]]) -> Problem:
    """Add a row that makes each of these pairs of the plan's columns equal."""
    one, other = np.array(sorted({pair for pair in pairs if pair[0] != pair[1]}), dtype=np.int64).reshape(-1, 2).T
    columns, names, nothing = eye_array(len(problem.plan), format="csr"), problem.plan.names, np.zeros(len(one))
    spelt = LazyNames(len(one), lambda row: f"{names[one[row]]} equals {names[other[row]]}")
    rows = Rows(spelt, nothing, nothing, columns[one] - columns[other], csr_array((len(one), len(problem.recourse))))
    return replace(problem, plan_rows=problem.plan_rows + rows)


def mean_value(problem: Problem) -> Problem:
    """The mean-value problem, whose single scenario has the mean of every uncertain entry."""
    scenarios = problem.scenarios
    total, parts = (
        scenarios.probability.sum(),
        np.array_split(np.arange(len(scenarios)), 1 + len(scenarios) // _SCENARIOS_AT_A_TIME),
    )
    mean = sum(scenarios.probability[part] @ scenarios.values(part) for part in parts) / total
    one = replace(
        scenarios, names=("the mean",), probability=np.array([total]), values=lambda s: np.tile(mean, (len(s), 1))
    )
    return replace(problem, scenarios=one)


def wait_and_see(problem: Problem, shared: Bools) -> Problem:
    """Give each scenario its own plan, except in the `shared` columns. The coupling rows still span the scenarios.

    One plan for all is among its choices, so its optimum is never above the problem's own.
    """
    scenarios, width = problem.scenarios, len(problem.recourse)
    stay, move = np.flatnonzero(shared), np.flatnonzero(~shared)
    # The plan is paid for once, whatever the probabilities sum to.
    once = 1 / scenarios.probability.sum()
    moved, kept = problem.plan.take(move), problem.plan.take(stay)

    def regrouped(rows: Rows, weight: float = 1.0) -> Rows:
        on_recourse = hstack([rows.on_recourse, weight * rows.on_plan[:, move]], format="csr")
        on_plan = hstack([rows.on_plan[:, stay], csr_array((len(rows), 1))], format="csr")
        return replace(rows, on_plan=on_plan, on_recourse=on_recourse)

    on_plan = scenarios.part == Part.TECHNOLOGY
    place = np.where(shared, np.cumsum(shared) - 1, width + np.cumsum(~shared) - 1)
    part, column = scenarios.part.copy(), scenarios.column.copy()
    part[on_plan] = np.where(shared[column[on_plan]], Part.TECHNOLOGY, Part.RECOURSE)
    column[on_plan] = place[column[on_plan]]
    # A master needs a column, even if there is nothing left for it to decide.
    nothing = Columns(("nothing",), np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool))
    plan_rows = regrouped(problem.plan_rows)
    return replace(
        problem,
        plan=kept + nothing,
        plan_rows=plan_rows.take(np.zeros(0, dtype=np.int64)),
        recourse=problem.recourse + replace(moved, cost=once * moved.cost),
        recourse_rows=regrouped(problem.recourse_rows) + plan_rows,
        coupling_rows=regrouped(problem.coupling_rows, once),
        scenarios=replace(scenarios, part=part, column=column),
        priced_rows=problem.priced_rows[:0],
        rounding=Rounding(),
    )


def priceable_rows(problem: Problem) -> Bools:
    """The coupling rows with certain coefficients and no integers, for which a price can stand in."""
    rows, scenarios = problem.coupling_rows, problem.scenarios
    uncertain = np.isin(np.arange(len(rows)), scenarios.row[scenarios.part == Part.COUPLING])
    return ~uncertain & (abs(rows.on_recourse) @ problem.recourse.integer == 0)


def priced(problem: Problem, duals: Floats) -> Problem:
    """The Lagrangian relaxation, which charges these duals in place of each priceable row. Any duals give a bound."""
    rows, scenarios, priceable = problem.coupling_rows, problem.scenarios, priceable_rows(problem)
    bound = np.where(duals < 0, rows.upper, rows.lower)
    charged = priceable & np.isfinite(bound)
    price = np.where(charged, -duals, 0.0)
    on_recourse, is_cost = price @ rows.on_recourse, scenarios.part == Part.COST
    on_entries = np.zeros(len(is_cost))
    on_entries[is_cost] = on_recourse[scenarios.column[is_cost]]
    renumbered = scenarios.renumbered(coupling_rows=(np.cumsum(~priceable) - 1).take)
    return replace(
        problem,
        plan=replace(problem.plan, cost=problem.plan.cost + price @ rows.on_plan),
        recourse=replace(problem.recourse, cost=problem.recourse.cost + on_recourse),
        coupling_rows=rows.take(np.flatnonzero(~priceable)),
        scenarios=replace(renumbered, values=lambda numbers: scenarios.values(numbers) + on_entries),
        constant=problem.constant - float(price[charged] @ bound[charged]),
    )


def second_stage_costs(problem: Problem, values: Floats) -> Floats:
    """The cost of each scenario's operation, whose `values` have a row for each scenario."""
    scenarios, certain = problem.scenarios, problem.recourse.cost.copy()
    entries = np.flatnonzero(scenarios.part == Part.COST)
    columns = scenarios.column[entries]
    certain[columns] = 0.0
    costs = values @ certain
    for start in range(0, len(scenarios), _SCENARIOS_AT_A_TIME):
        some = np.arange(start, min(start + _SCENARIOS_AT_A_TIME, len(scenarios)))
        costs[some] += (scenarios.values(some)[:, entries] * values[np.ix_(some, columns)]).sum(axis=1)
    return costs
