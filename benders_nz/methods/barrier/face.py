"""From a point near the optimum to one that lies exactly on the bounds that hold there.

An interior point leaves a trace of every plant that is not built, and of every flow that is not used.
"""

import numpy as np

from benders_nz import tolerances
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.problem.arrays import Bools, Floats

# A slack is tried at 0 if it is less than so many doubtful ones. It then weighs so many times as much as the others.
_REACH, _WEIGHT = 100.0, 1e7
_MOST_ROUNDS = 5
_ARRIVED = 1e-9


def onto_the_face(iterate: Iterate) -> Floats:
    """By least squares, in which the other columns make up the rows. The caller must check that they have.

    A bound that the rows keep out of reach is let go, and one that the move would break is taken in.
    """
    form, system, w = iterate.form, iterate.system, iterate.w.copy()
    near = _REACH * iterate.now.doubtful_slack or 1.0
    slacks = form.slacks(w)
    held = slacks < near
    for _ in range(_MOST_ROUNDS):
        bounds = form.weighted(np.where(held, _WEIGHT, near / np.maximum(slacks, near)), tolerances.FEASIBILITY)
        system.factor(bounds)
        for _ in range(2):
            w += system.move(bounds, -_WEIGHT * slacks * held, form.b - form.A @ w, _ARRIVED / 10)
            slacks = form.slacks(w)
        wrong = np.where(held, slacks > _ARRIVED, slacks < -_ARRIVED)
        if not wrong.any():
            break
        held ^= wrong
    return snapped(form, w, slacks <= _ARRIVED)


def snapped(form: StandardForm, w: Floats, held: Bools | None = None) -> Floats:
    """Within all its bounds, and on those that are `held`. The owners settle first, and then the rest."""
    at_lower, at_upper = (False, False) if held is None else held.reshape(2, -1)
    for _ in range(2):
        lower, upper = form.limits(w)
        w = np.where(at_lower, lower, np.where(at_upper, upper, np.maximum(np.minimum(w, upper), lower)))
    return w
