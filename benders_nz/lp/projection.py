"""The nearest point of a polyhedron. It only steers the search, so no bound depends on its accuracy."""

import daqp
import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from benders_nz.lp.program import Program
from benders_nz.lp.quadratic import solve_quadratic
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Bools, Floats

# Up to this many columns, a dense active-set method is several times faster than a sparse interior-point one.
_MOST_DENSE_COLUMNS = 350
_ACCURACY, _SHORT_STEP = 1e-11, 1e-7
_DAQP_INFINITY = 1e30
_LEAST_BINDING_DUAL = 1e-6

Projection = tuple[Floats, Bools]
"""The nearest point, and the rows that are binding there."""


def project(program: Program, level: float, centre: Floats, scale: Floats, clock: Clock) -> Projection | None:
    """Minimise ‖(x − centre) / scale‖ among the program's points whose objective is at most `level`."""
    centre = np.clip(centre, program.lower, program.upper)
    if not len(free := np.flatnonzero(program.lower < program.upper)):
        return None
    dense = len(free) <= _MOST_DENSE_COLUMNS
    activity = np.append(program.matrix @ centre, program.objective(centre))
    lower = np.concatenate([((program.lower - centre) / scale)[free], np.append(program.row_lower, -np.inf) - activity])
    upper = np.concatenate([((program.upper - centre) / scale)[free], np.append(program.row_upper, level) - activity])

    if dense:
        rows = np.vstack([program.matrix.toarray(), program.cost])[:, free]
    else:
        rows = vstack([program.matrix, csr_array(program.cost[None])], format="csr")[:, free]

    # The solvers' accuracy is absolute, so a short step is measured in a smaller unit.
    reach = abs(rows) @ scale[free]
    breach = (np.maximum(lower, -upper)[len(free) :].clip(min=0) / np.where(reach > 0, reach, np.inf)).max()
    if 0 < breach < _SHORT_STEP:
        scale, unit = scale * breach / _SHORT_STEP, np.r_[np.full(len(free), breach / _SHORT_STEP), np.ones(len(reach))]
        lower, upper = lower / unit, upper / unit

    found = _by_active_set(rows * scale[free], lower, upper) if dense else None
    if found is None:
        found = _by_interior_point(csr_array(csr_array(rows) @ diags_array(scale[free])), lower, upper, clock)
    if found is None:
        return None
    step, binding = found
    point = centre.copy()
    point[free] += scale[free] * step
    # A column that is held at a bound goes exactly there, or a plan would be full of near-zero values.
    nearer = np.where(point - program.lower < program.upper - point, program.lower, program.upper)
    held = free[np.abs(point - nearer)[free] <= 100 * _ACCURACY * scale[free]]
    point[held] = nearer[held]
    return np.clip(point, program.lower, program.upper), binding[len(free) : -1]


def _by_active_set(matrix: Floats, lower: Floats, upper: Floats) -> Projection | None:
    """Project by DAQP. The bounds are the columns', and then the rows'."""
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


def _by_interior_point(matrix: csr_array, lower: Floats, upper: Floats, clock: Clock) -> Projection | None:
    width = matrix.shape[1]
    found = solve_quadratic(np.full(width, 0.5), np.zeros(width), matrix, lower, upper, clock.remaining)
    return found and (found[0], found[1] > _LEAST_BINDING_DUAL * found[1].max(initial=0))
