"""Find the constraints that make a program infeasible."""

import numpy as np
from scipy import sparse
from scipy.sparse import block_array

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats, Ints

_MOST_NAMED = 50


def find_conflict(program: Program) -> tuple[Ints, Ints]:
    """Find the rows, and the columns' bounds, on which the least total violation depends.

    There are none where only integrality is the cause.
    """
    rows, columns = program.row_lower > program.row_upper, program.lower > program.upper
    if len(rows) and not (rows.any() or columns.any()):
        solver = Solver(program.elastic())
        solver.settle("the search for a conflict")
        duals = _without_bystanders(program, np.array(solver.solution()[1]))
        rows, columns = (np.abs(side) > tolerances.DUAL_FEASIBILITY for side in (duals, program.matrix.T @ duals))
    return np.flatnonzero(rows)[:_MOST_NAMED], np.flatnonzero(columns)[:_MOST_NAMED]


def _without_bystanders(program: Program, duals: Floats) -> Floats:
    """Zero the duals of rows that only offset their own columns' bounds, and so add nothing to the proof."""
    used = np.flatnonzero(np.abs(duals) > tolerances.ZERO)
    matrix, own = program.matrix[used], duals[used]
    count, part = sparse.csgraph.connected_components(block_array([[None, matrix], [matrix.T, None]]), directed=False)
    weights = np.r_[own, -own @ matrix]
    sides = np.where(
        weights > 0, np.r_[program.row_lower[used], program.lower], np.r_[program.row_upper[used], program.upper]
    )
    proves = np.bincount(part, weights * np.where(np.isfinite(sides), sides, 0), count)
    kept = duals.copy()
    kept[used[proves[part[: len(used)]] <= tolerances.ROUND_OFF * proves.max(initial=0)]] = 0
    return kept
