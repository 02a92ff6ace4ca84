"""Let the soft rows fall short, and forbid that by one coupling row, so that a subproblem can have a price for it.

A plan that is too small then gives optimality cuts, which tell of all its shortfalls and its costs at once. A
feasibility cut would tell of one shortfall. The problem is the same, so its bounds are too.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from benders_nz.problem.arrays import Columns, LazyNames, Problem, Rows
from benders_nz.problem.structure import has_a_floor


def softened(problem: Problem) -> Problem:
    """The new columns come last, and so does the new row. No row is softened if a shortfall might pay for ever."""
    soft, rows, width = problem.soft_rows, problem.recourse_rows, len(problem.recourse)
    if not (count := len(soft)) or not has_a_floor(problem):
        return problem

    def widened(block: Rows, entries: csr_array | None = None) -> Rows:
        entries = csr_array((len(block), count)) if entries is None else entries
        return replace(block, on_recourse=hstack([block.on_recourse, entries], format="csr"))

    names, nothing = LazyNames(count, lambda n: f"the shortfall in {rows.names[soft[n]]}"), np.zeros(count)
    total = Rows(
        [f"{rows.names[soft[0]]} and the rows like it, in every scenario"],
        *(np.full(1, -np.inf), np.zeros(1)),
        *(csr_array((1, len(problem.plan))), csr_array(np.r_[np.zeros(width), np.ones(count)][None])),
    )
    return replace(
        problem,
        plan_rows=widened(problem.plan_rows),
        recourse=problem.recourse + Columns(names, nothing, nothing, nothing + np.inf, nothing.astype(bool)),
        recourse_rows=widened(rows, csr_array((np.ones(count), (soft, np.arange(count))), (len(rows), count))),
        coupling_rows=widened(problem.coupling_rows) + total,
        soft_rows=soft[:0],
        is_softened=True,
    )
