"""Find the constraints that make a program infeasible."""

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Ints

_MOST_NAMED = 50


def find_conflict(program: Program) -> tuple[Ints, Ints]:
    """The rows, and the columns' bounds, on which the least total violation depends.

    There are none where only integrality is the cause.
    """
    rows, columns = program.row_lower > program.row_upper, program.lower > program.upper
    if len(rows) and not (rows.any() or columns.any()):
        solver = Solver(program.elastic())
        solver.settle("the search for a conflict")
        duals = np.array(solver.solution()[1])
        rows, columns = (np.abs(side) > tolerances.DUAL_FEASIBILITY for side in (duals, program.matrix.T @ duals))
    return np.flatnonzero(rows)[:_MOST_NAMED], np.flatnonzero(columns)[:_MOST_NAMED]
