"""Repair and round a proposed plan, so that it meets the master's rows before the subproblems get it."""

from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Bools, Floats, Rounding
from benders_nz.problem.scaling import cost_unit


def repaired(plan: Floats, allowed: Program, *, if_possible: bool = False) -> Floats:
    """The nearest allowed plan, by the sum of the changes. If there is none, `if_possible` gives the plan itself."""
    within = np.clip(plan, allowed.lower, allowed.upper)
    if allowed.violation(within) <= tolerances.PLAN:
        return within
    solver = Solver.tight(allowed.least_move(within))
    if solver.settle("the nearest feasible plan") != "optimal":
        return plan if if_possible else solver.give_up("the nearest feasible plan")
    return np.clip(within + np.subtract(*np.split(np.array(solver.solution()[0]), 2)), allowed.lower, allowed.upper)


def rounded_to(plan: Floats, targets: Floats, allowed: Program) -> Floats:
    """The nearest allowed plan that has these rounding targets, or the plan itself if there is none."""
    held = ~np.isnan(targets)
    return plan if (plan == targets)[held].all() else repaired(plan, allowed.holding(held, targets), if_possible=True)


def rows_held(plan: Floats, rounding: Rounding, allowed: Program) -> tuple[Floats, Floats]:
    """The rows' bounds, made equal for each row whose slack is no more than a near-zero value in one of its columns."""
    reach = np.full(len(plan), np.inf)
    np.minimum.at(reach, rounding.column, rounding.reach)
    entries, margin = allowed.matrix.tocoo(), np.full(len(allowed.row_lower), np.inf)
    np.minimum.at(margin, entries.row, np.abs(entries.data) * reach[entries.col])
    activity, margin = allowed.matrix @ plan, np.where(np.isfinite(margin), margin, 0)
    row_lower = np.where(allowed.row_upper - activity < margin, allowed.row_upper, allowed.row_lower)
    return row_lower, np.where(activity - allowed.row_lower < margin, row_lower, allowed.row_upper)


def onto_rows(plan: Floats, rounding: Rounding, allowed: Program) -> Floats:
    """The nearest plan that makes each nearly tight row tight. Columns that are on a bound stay there."""
    row_lower, row_upper = rows_held(plan, rounding, allowed)
    held = allowed.holding((plan == allowed.lower) | (plan == allowed.upper), plan)
    return repaired(plan, replace(held, row_lower=row_lower, row_upper=row_upper), if_possible=True)


def without_waste(plan: Floats, linking: Bools, cost: Floats, allowed: Program) -> Floats:
    """Repair the plan, and give its non-linking columns their cheapest values. That alone mends most breaches."""
    if (cheapest := _cheapest(plan, linking, cost, allowed)) is not None:
        return cheapest
    activity = allowed.matrix @ (plan := repaired(plan, allowed))
    row_lower, row_upper = np.minimum(allowed.row_lower, activity), np.maximum(allowed.row_upper, activity)
    cheapest = _cheapest(plan, linking, cost, replace(allowed, row_lower=row_lower, row_upper=row_upper))
    return plan if cheapest is None else cheapest


def _cheapest(plan: Floats, held: Bools, cost: Floats, allowed: Program) -> Floats | None:
    program = replace(allowed.holding(held, plan), cost=cost / cost_unit(cost))
    solver = Solver.tight(program)
    if solver.run() != "optimal":
        return None
    return repaired(np.clip(solver.solution()[0], program.lower, program.upper), allowed)
