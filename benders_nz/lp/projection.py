"""The nearest point of a polyhedron. It only steers the search, so no bound depends on its accuracy."""

from dataclasses import dataclass

import daqp
import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, vstack

from benders_nz.lp.program import Program
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Bools, Floats

# Up to this many columns, a dense active-set method is several times faster than a sparse interior-point one.
_MOST_DENSE_COLUMNS = 350
_ACCURACY = 1e-11
_DAQP_INFINITY = 1e30


@dataclass(frozen=True, eq=False)
class Projection:
    point: Floats
    binding: Bools
    """The program's rows that hold the point back."""


def project(program: Program, level: float, centre: Floats, scale: Floats, clock: Clock) -> Projection | None:
    """Minimise ‖(x − centre) / scale‖ among the program's points whose objective is at most `level`."""
    centre = np.clip(centre, program.lower, program.upper)
    free = np.flatnonzero(program.lower < program.upper)
    dense = len(free) <= _MOST_DENSE_COLUMNS
    activity = np.append(program.matrix @ centre, program.objective(centre))
    lower = np.concatenate([((program.lower - centre) / scale)[free], np.append(program.row_lower, -np.inf) - activity])
    upper = np.concatenate([((program.upper - centre) / scale)[free], np.append(program.row_upper, level) - activity])

    found = None
    if dense and len(free):
        found = _by_active_set(np.vstack([program.matrix.toarray(), program.cost])[:, free] * scale[free], lower, upper)
    if found is None and len(free):
        matrix = vstack([program.matrix, csr_array(program.cost[None])], format="csc")[:, free] @ diags_array(
            scale[free]
        )
        found = _by_interior_point(csr_array(matrix), lower, upper, clock)
    if found is None:
        return None
    step, binding = found
    point = centre.copy()
    point[free] += scale[free] * step
    # A column that is held at a bound goes exactly there, or a plan would be full of specks.
    nearer = np.where(point - program.lower < program.upper - point, program.lower, program.upper)
    held = free[np.abs(point - nearer)[free] <= 100 * _ACCURACY * scale[free]]
    point[held] = nearer[held]
    return Projection(np.clip(point, program.lower, program.upper), binding[len(free) : -1])


def _by_active_set(matrix: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Bools] | None:
    """The bounds are the columns', then the rows'."""
    width = matrix.shape[1]
    size = np.abs(matrix).max(axis=1)
    size = np.concatenate([np.ones(width), np.where(size > 0, size, 1)])
    lower, upper = (np.clip(side / size, -_DAQP_INFINITY, _DAQP_INFINITY) for side in (lower, upper))
    step, _, flag, info = daqp.solve(
        *(np.eye(width), np.zeros(width), np.ascontiguousarray(matrix / size[width:, None]), upper, lower),
        np.zeros(len(lower), dtype=np.int32),
        primal_tol=_ACCURACY,
        iter_limit=20 * width + 100,
    )
    return (np.array(step), np.array(info["lam"]) != 0) if flag == 1 else None


def _by_interior_point(matrix: csr_array, lower: Floats, upper: Floats, clock: Clock) -> tuple[Floats, Bools] | None:
    import clarabel

    width = matrix.shape[1]
    rows = vstack([eye_array(width), matrix], format="csr")
    equal = lower == upper
    sides = (
        np.flatnonzero(equal),
        np.flatnonzero(np.isfinite(upper) & ~equal),
        np.flatnonzero(np.isfinite(lower) & ~equal),
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, clock.remaining
    solution = clarabel.DefaultSolver(
        csc_array(eye_array(width)),
        np.zeros(width),
        vstack([rows[sides[0]], rows[sides[1]], -rows[sides[2]]], format="csc"),
        np.concatenate([upper[sides[0]], upper[sides[1]], -lower[sides[2]]]),
        [clarabel.ZeroConeT(len(sides[0])), clarabel.NonnegativeConeT(len(sides[1]) + len(sides[2]))],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    binding = np.zeros(len(lower), dtype=bool)
    duals = np.abs(solution.z)
    binding[np.concatenate(sides)[duals > 1e-6 * duals.max(initial=0)]] = True
    return np.array(solution.x), binding
