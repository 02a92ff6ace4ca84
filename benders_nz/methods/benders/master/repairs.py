"""From a plan that the level method proposes to one that is fit to be asked."""

from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Bools, Floats, Rounding
from benders_nz.problem.scaling import cost_unit


def repaired(plan: Floats, allowed: Program) -> Floats:
    """The plan itself if it is allowed, or else the nearest that is, by the sum of the changes."""
    found = _nearest(plan, allowed)
    return found.give_up("the nearest feasible plan") if isinstance(found, Solver) else found


def rounded_to(plan: Floats, targets: Floats, allowed: Program) -> Floats:
    """The nearest allowed plan that has these rounding targets, or the plan itself if there is none."""
    held = ~np.isnan(targets)
    if (plan == targets)[held].all():
        return plan
    found = _nearest(plan, _holding(allowed, held, targets))
    return plan if isinstance(found, Solver) else found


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
    on_bounds = (plan == allowed.lower) | (plan == allowed.upper)
    found = _nearest(plan, replace(_holding(allowed, on_bounds, plan), row_lower=row_lower, row_upper=row_upper))
    return plan if isinstance(found, Solver) else found


def without_waste(plan: Floats, linking: Bools, cost: Floats, allowed: Program) -> Floats:
    """Repaired, and with the cheapest values for the columns that no subproblem sees. Those mend most breaches."""
    if (cheapest := _cheapest(plan, linking, cost, allowed)) is not None:
        return cheapest
    activity = allowed.matrix @ (plan := repaired(plan, allowed))
    row_lower, row_upper = np.minimum(allowed.row_lower, activity), np.maximum(allowed.row_upper, activity)
    cheapest = _cheapest(plan, linking, cost, replace(allowed, row_lower=row_lower, row_upper=row_upper))
    return plan if cheapest is None else cheapest


def _cheapest(plan: Floats, held: Bools, cost: Floats, allowed: Program) -> Floats | None:
    program = replace(_holding(allowed, held, plan), cost=cost / cost_unit(cost))
    solver = Solver(program, presolve="off", primal_feasibility_tolerance=tolerances.MASTER)
    if solver.run() != "optimal":
        return None
    return repaired(np.clip(solver.solution()[0], program.lower, program.upper), allowed)


def _holding(allowed: Program, held: Bools, values: Floats) -> Program:
    return replace(allowed, lower=np.where(held, values, allowed.lower), upper=np.where(held, values, allowed.upper))


def _nearest(plan: Floats, allowed: Program) -> Floats | Solver:
    """If there is no such plan, the solver that failed to find one."""
    lower, upper = allowed.lower, allowed.upper
    plan = np.clip(plan, lower, upper)
    if allowed.violation(plan) <= tolerances.PLAN:
        return plan
    activity, room = allowed.matrix @ plan, np.concatenate([upper - plan, plan - lower])
    changes = Program(
        *(np.ones(len(room)), np.zeros(len(room)), room),
        hstack([allowed.matrix, -allowed.matrix], format="csr"),
        *(allowed.row_lower - activity, allowed.row_upper - activity),
    )
    solver = Solver(
        changes,
        presolve="off",
        primal_feasibility_tolerance=tolerances.MASTER,
    )
    if solver.settle("the nearest feasible plan") != "optimal":
        return solver
    return np.clip(plan + np.subtract(*np.split(np.array(solver.solution()[0]), 2)), lower, upper)
