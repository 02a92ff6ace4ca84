"""Make a solution's capacities no larger than its second stage needs.

Any size is optimal for a capacity that costs nothing, and an interior-point method picks one that is far too large.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Floats, Ints, Part, Problem
from benders_nz.problem.flatten import in_batches
from benders_nz.problem.row_moves import tightened_by

_MOST_MOVING = 500_000
"""If more of the second stage's values could move, they are all held, so that this never rivals the solve itself."""


def without_idle_capacity(problem: Problem, solution: Solution, capacities: Ints) -> Solution:
    """The solution with these columns of the plan as small as they can be, and with every row met as well as before.

    The objective falls by what the idle part cost, which is nothing at an exact optimum, so the duals still hold.
    Other columns of the plan follow where they must and where that costs nothing, as a count of modules does. In an
    optimal solution, so do the free uses of a free capacity: a store that is never below half full is halved.
    """
    if solution.plan is None or solution.operation is None:
        return solution
    columns, now, values = problem.plan, solution.plan, solution.operation.values
    is_capacity = np.isin(np.arange(len(now)), capacities)
    lower = np.where(columns.cost < 0, now, np.minimum(columns.lower, now))
    upper = np.where(is_capacity | (columns.cost > 0), now, np.maximum(columns.upper, now))
    if not (could_fall := is_capacity & (lower < now)).any():
        return solution
    free = _with_followers(problem, could_fall & (columns.cost == 0), (lower < now) & (columns.cost == 0))
    uses = _free_uses(problem, free) & (solution.status == "optimal")
    uses &= uses.sum() * len(values) <= _MOST_MOVING

    program, moving = _choices(problem, now, values, (lower, upper), uses)
    before, others = np.r_[now, values[moving]], np.zeros(moving.sum(), dtype=bool)
    program = replace(program, cost=np.r_[is_capacity, others] * 1.0, integer=np.r_[columns.integer, others])
    after = _least(program, target=np.r_[now, others * 0.0])
    if after is None or program.objective(before - after) <= tolerances.ZERO:
        return solution
    plan, values = after[: len(now)], values.copy()
    values[moving] = after[len(now) :]
    return solution.improved(plan, values, solution.objective + float(columns.cost @ (plan - now)))


def _with_followers(problem: Problem, chosen: Bools, loose: Bools) -> Bools:
    """Add the `loose` columns that the plan's rows tie to the chosen, as a tree ties a stock to what was built."""
    links, count = abs(problem.plan_rows.on_plan), 0
    while count < (count := chosen.sum()):
        chosen = chosen | (loose & ((links @ chosen) @ links > 0))
    return chosen


def _free_uses(problem: Problem, free: Bools) -> Bools:
    """The second stage's columns that share a row with a `free` capacity, and can move at no cost in any scenario."""
    rows, scenarios, columns = problem.recourse_rows, problem.scenarios, problem.recourse
    limited, linking = abs(rows.on_plan) @ free > 0, scenarios.part == Part.TECHNOLOGY
    limited[scenarios.row[linking][free[scenarios.column[linking]]]] = True
    uses = (limited @ abs(rows.on_recourse) > 0) & (columns.cost == 0) & ~columns.integer
    uses[scenarios.column[np.isin(scenarios.part, (Part.COST, Part.COUPLING))]] = False
    uses[problem.coupling_rows.on_recourse.indices] = False
    return uses


def _choices(
    problem: Problem, plan: Floats, values: Floats, bounds: tuple[Floats, Floats], uses: Bools
) -> tuple[Program, Bools]:
    """A program without costs over the plan and the `values` that can move, and a mask of those values."""
    moving, coupled = np.tile(uses, (len(values), 1)), np.zeros(len(problem.coupling_rows))
    on_plan, on_uses, sides, use_bounds = [], [], [], []
    for some, flat in in_batches(problem):
        rows, own, free = flat.recourse_rows, values[some].ravel(), moving[some].ravel()
        # An equation with one free column fixes that column, which removes most of them.
        settling = (rows.lower == rows.upper) & (np.diff(rows.on_plan.indptr) == 0)
        settling &= np.diff(rows.on_recourse[:, free].indptr) == 1
        free[rows.on_recourse[settling].indices] = False
        moving[some] = free.reshape(len(some), -1)

        matrix, held = rows.on_recourse[:, free], rows.on_recourse @ np.where(free, 0.0, own)
        now = rows.on_plan @ plan + matrix @ own[free]
        room = np.array([np.minimum(rows.lower - held, now), np.maximum(rows.upper - held, now)])
        in_plan, in_uses = np.diff(rows.on_plan.indptr), np.diff(matrix.indptr)
        single = (in_plan == 1) & (in_uses == 0)
        entries, kept = rows.on_plan[single], ~single & (in_plan + in_uses > 0)
        bounds = tightened_by(bounds, entries.indices, entries.data, (room[0, single], room[1, single]))
        on_plan.append(rows.on_plan[kept])
        on_uses.append(matrix[kept])
        sides.append(room[:, kept])
        use_bounds.append(np.array([flat.recourse.lower, flat.recourse.upper])[:, free])
        coupled += flat.coupling_rows.on_recourse @ own

    shared = problem.plan_rows + problem.coupling_rows
    held, now = np.r_[np.zeros(len(problem.plan_rows)), coupled], shared.on_plan @ plan
    sides.append(np.array([np.minimum(shared.lower - held, now), np.maximum(shared.upper - held, now)]))
    on_uses.append(csr_array((len(shared), 0)))
    matrix = csr_array(hstack([vstack([*on_plan, shared.on_plan]), block_diag(on_uses)]))
    (lower, upper), start = np.hstack([np.array(bounds), *use_bounds]), np.r_[plan, values[moving]]
    lower, upper = np.minimum(lower, start), np.maximum(upper, start)
    return Program(np.zeros(len(start)), lower, upper, matrix, *np.hstack(sides)), moving


def _least(program: Program, target: Floats) -> Floats | None:
    """An optimum, with the columns that have no cost as near to their `target` as they can be. None if HiGHS fails."""
    if (found := _solved(program)) is None:
        return None
    follows = program.cost == 0
    point = np.where(follows, target, found)
    if (moves := _solved(program.least_move(point, follows))) is None:
        return found
    point[follows] += np.subtract(*np.split(moves, 2))
    return point


def _solved(program: Program) -> Floats | None:
    solver = Solver.mixed_integer(program, mip_rel_gap=0.0)
    if solver.run() != "optimal":
        return None
    found = np.clip(solver.solution()[0], program.lower, program.upper)
    found = found if program.integer is None else np.where(program.integer, np.round(found), found)
    return found + 0.0 if program.violation(found) <= tolerances.FEASIBILITY else None
