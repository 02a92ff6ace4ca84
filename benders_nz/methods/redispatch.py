"""Choose again among second stages that are as good as a solution's own, with its plan held."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Bools, Floats, Ints, Problem
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import choose_scaling, cost_unit
from benders_nz.problem.separation import find_subproblems, subproblem_of_column

# One program takes scenarios until it has this many columns to move, or this many in all.
_MOST_MOVING, _MOST_COLUMNS = 20_000, 1_000_000


@dataclass(frozen=True, eq=False)
class Preference:
    """How to choose among equally good second stages. Each array covers the second stage's columns, or its rows."""

    cost: Floats
    """A cost that breaks ties. It is added to the true cost, which may not rise."""
    held_columns: Bools
    held_rows: Bools
    """These rows may come no nearer to their bounds."""


def redispatch(
    problem: Problem,
    plan: Floats,
    values: Floats,
    suspect: csr_array,
    preference: Preference,
    free: Bools | None = None,
) -> Floats:
    """Solve again each subproblem that has an entry in `suspect`, a scenarios × columns matrix. Return new values.

    If `free` is given, by scenario and column, only those values may change. The new values meet every row that the old
    ones did, and cost no more. Scenarios can trade their shares of a coupling row only with those in the same program,
    so on a large tree the preference is met nearly, not exactly.
    """
    scaling, subproblems = choose_scaling(problem), find_subproblems(problem)
    scaled, plan = scaling.apply(problem), plan / scaling.plan
    owner = subproblem_of_column(subproblems)
    chosen = np.zeros((len(values), len(subproblems)), dtype=bool)
    scenario, column = suspect.nonzero()
    chosen[scenario, owner[column]] = True

    numbers = np.flatnonzero(chosen.any(axis=1))
    load = np.maximum(chosen[numbers] @ np.bincount(owner) / _MOST_MOVING, len(owner) / _MOST_COLUMNS)
    program_of, values = (np.cumsum(load) - load).astype(np.int64), values.copy()
    movable = ~(problem.recourse.integer | preference.held_columns)
    for some in np.split(numbers, 1 + np.flatnonzero(np.diff(program_of))):
        moving = (chosen[some][:, owner] & movable & (free is None or free[some])).ravel()
        scenarios = scaled.scenarios.take(some, scaled.scenarios.probability[some].mean())
        flat, now = flatten(replace(scaled, scenarios=scenarios)), (values[some] / scaling.recourse).ravel()
        wear = np.outer(scenarios.probability, preference.cost * scaling.recourse).ravel()
        step = best_step(flat, plan, now, moving, wear, np.tile(preference.held_rows, len(some)))
        values[some] += step.reshape(len(some), -1) * scaling.recourse
    return values


def replan(
    problem: Problem, plan: Floats, values: Floats, loose: Ints, preference: Preference, free: Bools
) -> tuple[Floats, Floats]:
    """Like `redispatch`, but the plan's `loose` columns may change too, so all the scenarios make one program."""
    flat, count, chosen = flatten(problem), len(loose), problem.plan.take(loose)
    rows, coupling = (
        x.widened(count, x.on_plan[:, loose]) for x in (flat.recourse_rows + flat.plan_rows, flat.coupling_rows)
    )
    changes = replace(chosen, lower=chosen.lower - plan[loose], upper=chosen.upper - plan[loose])
    whole = replace(flat, recourse=flat.recourse + changes, plan_rows=flat.plan_rows.widened(count))
    whole = replace(whole, recourse_rows=rows, coupling_rows=coupling)
    tiled = Preference(
        np.pad(np.outer(problem.scenarios.probability, preference.cost).ravel(), (0, count)),
        np.pad(np.tile(preference.held_columns, len(values)), (0, count)),
        np.pad(np.tile(preference.held_rows, len(values)), (0, len(flat.plan_rows))),
    )
    moving = np.pad(np.tile(free, len(values)), (0, count), constant_values=True)[None]
    (found,) = redispatch(whole, plan, np.pad(values.ravel(), (0, count))[None], csr_array(moving), tiled, moving)
    return plan + np.bincount(loose, found[-count:], len(plan)), found[:-count].reshape(values.shape)


def best_step(
    flat: Problem, plan: Floats, now: Floats, moving: Bools, wear: Floats, held: Bools | bool = False
) -> Floats:
    """The change in a flattened problem's `moving` values that minimises cost plus `wear`, and adds no cost.

    The `held` rows and the coupling rows come no nearer to their bounds. The program is in the changes, so that no
    change at all is feasible whatever the round-off.
    """
    columns, rows, coupling = flat.recourse, flat.recourse_rows, flat.coupling_rows
    activity = rows.on_plan @ plan + rows.on_recourse @ now
    below, above = (np.where(held & np.isfinite(side), 0, side - activity) for side in (rows.lower, rows.upper))
    matrix = rows.on_recourse[:, moving]
    touched = np.diff(matrix.indptr) > 0
    cost = columns.cost[moving]
    wanted = cost + wear[moving]
    unit = cost_unit(wanted)
    program = Program(
        wanted / unit,
        np.minimum(columns.lower - now, 0)[moving],
        np.maximum(columns.upper - now, 0)[moving],
        vstack([matrix[touched], coupling.on_recourse[:, moving]], format="csr"),
        np.concatenate([np.minimum(below, 0)[touched], np.where(np.isfinite(coupling.lower), 0, -np.inf)]),
        np.concatenate([np.maximum(above, 0)[touched], np.where(np.isfinite(coupling.upper), 0, np.inf)]),
    )
    solver, step = Solver(program, solver="simplex", dual_feasibility_tolerance=tolerances.MASTER), np.zeros(len(now))
    round_off = tolerances.ROUND_OFF * max(unit, float(np.abs(columns.cost) @ np.abs(now)))
    # The row that keeps the cost from rising is dense, and is seldom needed.
    for _ in range(2):
        found = np.array(solver.solution()[0]) if solver.run() == "optimal" else None
        if found is None or program.violation(found) > tolerances.FEASIBILITY:
            break
        if cost @ found <= round_off:
            step[moving] = np.clip(found, program.lower, program.upper)
            break
        solver.add_rows(csr_array(cost[None] / unit), np.full(1, -np.inf), np.zeros(1))
    return step
