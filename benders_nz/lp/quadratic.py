"""The one place that talks to Clarabel, which beats HiGHS's active-set method on all but tiny quadratic programs."""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, vstack

from benders_nz.problem.arrays import Floats


def solve_quadratic(
    squares: Floats, cost: Floats, matrix: csr_array, lower: Floats, upper: Floats, seconds: float
) -> tuple[Floats, Floats] | None:
    """Minimise squares · x² + cost · x. The bounds are the columns', then the rows'.

    Gives x and the size of each bound's dual, or None if it fails or takes more than `seconds`.
    """
    import clarabel

    rows, same = vstack([eye_array(len(cost)), matrix], format="csr"), lower == upper
    equal, below, above = map(np.flatnonzero, (same, np.isfinite(upper) & ~same, np.isfinite(lower) & ~same))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
    solution = clarabel.DefaultSolver(
        csc_array(diags_array(2 * squares)),
        cost,
        vstack([rows[equal], rows[below], -rows[above]], format="csc"),
        np.concatenate([upper[equal], upper[below], -lower[above]]),
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    duals = np.zeros(len(lower))
    np.maximum.at(duals, np.concatenate([equal, below, above]), np.abs(solution.z))
    return np.array(solution.x), duals
