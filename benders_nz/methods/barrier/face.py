"""Move a point near the optimum onto the optimal face, so that it lies exactly on the bounds that hold there.

An interior point leaves a trace of every plant that is not built, and of every flow that is not used.
"""

import numpy as np

from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.problem.arrays import Bools, Floats

# The factor on the weights of the active bounds, the most moves to make, and the slack that counts as zero.
_WEIGHT, _MOST_MOVES, _ARRIVED = 1e3, 4, 1e-10


def onto_the_face(iterate: Iterate) -> Floats:
    """Move by weighted least squares, with the other columns keeping the rows met. The caller must check the rows."""
    form, system, now, w = iterate.form, iterate.system, iterate.now, iterate.w.copy()
    weight = iterate.bounds.z / iterate.bounds.s
    held = weight > now.mean_dual / now.mean_slack
    weight[held] *= _WEIGHT
    bounds, slacks = form.weighted(weight, iterate.bounds.free_weight), form.slacks(w)
    system.factor(bounds)
    for _ in range(_MOST_MOVES):
        w += system.move(bounds, -weight * np.where(held, slacks, np.minimum(slacks, 0)), form.b - form.A @ w, _ARRIVED)
        slacks = form.slacks(w)
        if not form.comm.most(np.where(held, np.abs(slacks), -slacks).max(initial=0)) > _ARRIVED:
            break
    return _snapped(form, w, slacks <= 100 * _ARRIVED)


def _snapped(form: StandardForm, w: Floats, held: Bools) -> Floats:
    """Put w within all its bounds, and on those that are `held`. The owners settle first, and then the rest."""
    at_lower, at_upper = held.reshape(2, -1)
    for _ in range(2):
        lower, upper = form.limits(w)
        w = np.where(at_lower, lower, np.where(at_upper, upper, np.maximum(np.minimum(w, upper), lower)))
        form.shared_columns.spread(w)
    return w
