"""Progressive hedging's subproblems, by Clarabel: HiGHS's active-set method is slow at their size."""

import clarabel
import numpy as np
from scipy.sparse import csc_matrix, diags_array, eye_array, vstack

from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats


def solve_quadratic(program: Program, squares: Floats, seconds: float) -> Floats | None:
    """Minimise the program's objective plus squares · x². None if that fails, or takes more than `seconds`."""
    matrix = vstack([program.matrix, eye_array(len(program.cost))], format="csr")
    lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
    solution = clarabel.DefaultSolver(
        csc_matrix(diags_array(2 * squares)),
        program.cost,
        csc_matrix(vstack([matrix[equal], -matrix[above], matrix[below]])),
        np.r_[upper[equal], -lower[above], upper[below]],
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    return np.clip(solution.x, program.lower, program.upper)
