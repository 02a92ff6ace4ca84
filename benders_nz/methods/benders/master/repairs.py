"""From a plan that the level method proposes to one that is fit to be asked."""

from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.problem.scaling import cost_unit


def repaired(plan: Floats, allowed: Program) -> Floats:
    """The plan itself if it is allowed, or else the nearest that is, by the sum of the changes."""
    found = _nearest(plan, allowed)
    return found.give_up("the nearest feasible plan") if isinstance(found, Solver) else found


def with_corners(plan: Floats, corners: Floats, allowed: Program) -> Floats:
    """The nearest allowed plan that has these corners, or the plan itself if there is none."""
    held = ~np.isnan(corners)
    if (plan == corners)[held].all():
        return plan
    found = _nearest(plan, _holding(allowed, held, corners))
    return plan if isinstance(found, Solver) else found


def without_waste(plan: Floats, seen: Bools, cost: Floats, allowed: Program) -> Floats:
    """With the cheapest values for the columns that no subproblem sees, or the plan itself if none are allowed."""
    program = replace(_holding(allowed, seen, plan), cost=cost / cost_unit(cost))
    solver = Solver(program, presolve="off", primal_feasibility_tolerance=tolerances.MASTER)
    return np.clip(solver.solution()[0], program.lower, program.upper) if solver.run() == "optimal" else plan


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
        small_matrix_value=tolerances.SMALLEST_ENTRY,
    )
    if solver.settle("the nearest feasible plan") != "optimal":
        return solver
    return np.clip(plan + np.subtract(*np.split(np.array(solver.solution()[0]), 2)), lower, upper)
