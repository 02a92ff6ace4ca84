"""Give the soft rows shortfall columns, and hold those to zero by one coupling row, whose price is a penalty.

A plan that is too small then gives optimality cuts, which describe all its shortfalls and its costs at once. A
feasibility cut would describe one shortfall. The problem is equivalent, so its bounds are still valid.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import LazyNames, Problem, Rows
from benders_nz.problem.scaling import Scaling
from benders_nz.problem.structure import has_a_floor

_RAREST = 1e-4


def strictly_scaled(scaling: Scaling, problem: Problem) -> Scaling:
    """Scale a softened problem's last row so that it is met within a tolerance only if every soft row is."""
    entries = problem.coupling_rows.on_recourse[[-1]]
    soft = problem.recourse_rows.on_recourse[:, entries.indices].tocoo()
    factor = scaling.recourse_rows[soft.row].max() / problem.scenarios.probability.min()
    return replace(scaling, coupling_rows=np.append(scaling.coupling_rows[:-1], 2 ** np.ceil(np.log2(factor))))


def softened(problem: Problem) -> Problem:
    """The equivalent problem with shortfalls. The new columns and the new coupling row come last.

    No row is softened if shortfalls could make the cost unbounded, or if a scenario is too rare for its own to show.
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
