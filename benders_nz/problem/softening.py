"""Let the soft rows fall short, and forbid that by one coupling row, so that a subproblem can have a price for it.

A plan that is too small then gives optimality cuts, which tell of all its shortfalls and its costs at once. A
feasibility cut would tell of one shortfall. The problem is the same, so its bounds are too.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import LazyNames, Problem, Rows
from benders_nz.problem.scaling import Scaling
from benders_nz.problem.structure import has_a_floor

_RAREST = 1e-4


def strictly_scaled(scaling: Scaling, problem: Problem) -> Scaling:
    """For a softened problem: its last row is then met within a tolerance only if each shortfall is within that."""
    entries = problem.coupling_rows.on_recourse[[-1]]
    soft = problem.recourse_rows.on_recourse[:, entries.indices].tocoo()
    factor = scaling.recourse_rows[soft.row].max() / problem.scenarios.probability.min()
    return replace(scaling, coupling_rows=np.append(scaling.coupling_rows[:-1], 2 ** np.ceil(np.log2(factor))))


def softened(problem: Problem) -> Problem:
    """The new columns come last, and so does the new row.

    No row is softened if a shortfall might pay for ever, or if a scenario is so rare that its own would not show.
    """
    soft, rows, width = problem.soft_rows, problem.recourse_rows, len(problem.recourse)
    if not (count := len(soft)) or problem.scenarios.probability.min() < _RAREST or not has_a_floor(problem):
        return problem

    names = LazyNames(count, lambda n: f"the shortfall in {rows.names[soft[n]]}")
    wider = problem.with_slacks(names, csr_array((np.ones(count), (soft, np.arange(count))), (len(rows), count)))
    total = Rows(
        [f"{rows.names[soft[0]]} and the rows like it, in every scenario"],
        *(np.full(1, -np.inf), np.zeros(1)),
        *(csr_array((1, len(problem.plan))), csr_array(np.r_[np.zeros(width), np.ones(count)][None])),
    )
    return replace(wider, coupling_rows=wider.coupling_rows + total, soft_rows=soft[:0], is_softened=True)
