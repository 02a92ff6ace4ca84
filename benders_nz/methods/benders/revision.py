"""What stays true when a problem is changed a little, as from one point of a sweep to the next."""

import math
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.program import Program
from benders_nz.methods.benders.decomposition import Decomposition
from benders_nz.methods.benders.master.state import State
from benders_nz.problem.arrays import Part, Problem, Scenarios


def same_shape(old: Decomposition, new: Decomposition) -> bool:
    """Whether the subproblems have the same rows, columns and entries, whatever their numbers, so bases carry over."""

    def shape(split: Decomposition) -> list[np.ndarray]:
        problem, nodes = split.problem, split.nodes
        rows, scenarios = problem.recourse_rows, problem.scenarios
        return [
            *(nodes.of_column, nodes.plan.table, nodes.coupling.table),
            np.array([len(subproblem.columns) for subproblem in split.subproblems]),
            np.array([len(scenarios), len(problem.coupling_rows)]),
            *(problem.plan.integer, problem.priced_rows, scenarios.part, scenarios.row, scenarios.column),
            *(rows.on_recourse.indptr, rows.on_recourse.indices),
            *map(np.isfinite, (problem.recourse.lower, problem.recourse.upper, rows.lower, rows.upper)),
            *map(np.isfinite, (problem.coupling_rows.lower, problem.coupling_rows.upper)),
        ]

    return all(map(np.array_equal, shape(old), shape(new)))


def same_scenarios(old: Problem, new: Problem) -> bool:
    def numbers(scenarios: Scenarios) -> list[np.ndarray]:
        strata = vars(scenarios.strata).values() if scenarios.strata else [np.zeros(0)] * 3
        return [scenarios.probability, scenarios.values(np.arange(len(scenarios))), *strata]

    return all(map(np.array_equal, numbers(old.scenarios), numbers(new.scenarios)))


def carry_over(state: State, old: Problem, new: Problem) -> State | None:
    """The part of a state that is valid for a new problem of the same shape, scenarios and scaling.

    Cuts stay if no subproblem has become cheaper, and points if all are unchanged. Without cuts, there is no state.
    """
    matrices = [(p.recourse_rows.on_plan, p.recourse_rows.on_recourse, p.coupling_rows.on_recourse) for p in (old, new)]
    if any((before != after).nnz for before, after in zip(*matrices, strict=True)):
        return None
    rise = new.recourse.cost - old.recourse.cost
    tightening = [
        np.where(np.isfinite(after), after, 0) - np.where(np.isfinite(before), before, 0)
        for part in ("recourse", "recourse_rows")
        for before, after in (
            (getattr(old, part).lower, getattr(new, part).lower),
            (-getattr(old, part).upper, -getattr(new, part).upper),
        )
    ]
    changes = np.concatenate([rise, *tightening])
    may_be_negative = new.recourse.lower < 0
    may_be_negative[new.scenarios.column[new.scenarios.part == Part.LOWER]] = True
    if (changes < 0).any() or rise[may_be_negative].any():
        return None
    allowed, points = Program.of_plan(new), () if changes.any() else state.points
    points = tuple(x for x in points if state.nodes > 1 or allowed.violation(x.plan) <= tolerances.PLAN)
    cuts = replace(state.cuts, idle=np.zeros_like(state.cuts.idle))
    return replace(state, cuts=cuts, points=points, lower_bound=-math.inf, history=())
