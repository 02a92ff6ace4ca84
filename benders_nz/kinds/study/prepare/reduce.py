"""A few weighted years that stand for many, with the dry tail kept.

The driest year, the rest of the dry tail and the other years are three strata, and each keeps its probability.
Within a stratum, similar years are grouped and one real year takes each group's probability. Central years
would understate every spread, so they are chosen to match the source's means, spreads and correlations.
"""

import numpy as np

from benders_nz.errors import InputError
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.study import System, Years
from benders_nz.kinds.study.prepare.k_means import bisected, centred
from benders_nz.kinds.study.prepare.match import wetness_weights
from benders_nz.kinds.study.prepare.sample import as_matrix
from benders_nz.problem.arrays import Floats, Ints

_SHARE_FOR_TAIL = 1 / 3
# An error in a mean counts for this many times as much as one in a variance.
_MEANS_FIRST = 3
_PASSES = 8


def reduce_years(years: Years, count: int, system: System | None = None, tail: float = 0.1) -> Years:
    """Choose `count` of the years and reweight them. `tail` is the probability of the years that count as dry."""
    if count < 3 or not 0 < tail < 1:
        raise InputError("A reduced table needs a count of at least 3, and a tail between 0 and 1. Change them.")
    values, probability = as_matrix(years), years.probability
    if count >= len(years.names):
        return years
    require_size("The correlations", "cells in a table", values.shape[1] ** 2)
    wetness = values @ wetness_weights(years, system)
    # A year's total matters most to a plan, so it counts for as much as all the single factors together.
    scale = np.append(np.full(values.shape[1], values.shape[1] ** -0.5), 1)
    scores = _standardised(np.column_stack([values, wetness]), probability)
    points = scale * scores

    order = np.argsort(wetness, kind="stable")
    dry = int(np.clip(np.searchsorted(np.cumsum(probability[order]), tail * (1 - 1e-9)) + 1, 2, len(order) - 1))
    for_dry = int(np.clip(round(count * max(_SHARE_FOR_TAIL, tail)), 2, min(dry, count - 1)))
    for_dry = max(for_dry, count - (len(order) - dry))
    strata = [(order[:1], 1), (order[1:dry], for_dry - 1), (order[dry:], count - for_dry)]
    groups = [group for members, size in strata for group in bisected(points, probability, members, size, sum)]
    in_tail = np.isin(np.arange(len(order)), order[:dry])
    targets = np.column_stack([_MEANS_FIRST * scale * scores, scale * scores**2, in_tail * scores[:, -1] / tail])
    chosen = _representatives(points, probability, groups, targets - probability @ targets)
    chosen, weights = np.sort(chosen), np.array([probability[group].sum() for group in groups])[np.argsort(chosen)]
    names = tuple(years.names[year] for year in chosen)
    factors = {key: array[chosen] for key, array in years.factors.items()}
    hours = years.series_years and tuple(years.series_years[year] for year in chosen)
    return Years(names, weights / weights.sum(), factors, hours)


def _standardised(values: Floats, probability: Floats) -> Floats:
    offsets = np.where(np.ptp(values, axis=0) > 0, values - probability @ values, 0)
    return offsets / np.maximum(np.sqrt(probability @ offsets**2), np.finfo(float).tiny)


def _representatives(points: Floats, probability: Floats, groups: list[Ints], targets: Floats) -> Ints:
    """Choose a year from each group, and then swap each in turn for the member that most reduces the errors.

    The errors are in the covariances of the points, and in the means of the `targets`, which should be zero.
    """
    weights = np.array([probability[group].sum() for group in groups])
    chosen = np.array([group[(centred(points, probability, group) ** 2).sum(axis=1).argmin()] for group in groups])
    drift = weights @ targets[chosen]
    skew = points[chosen].T @ (weights[:, None] * points[chosen]) - points.T @ (probability[:, None] * points)
    for _ in range(_PASSES):
        for index, (group, weight) in enumerate(zip(groups, weights, strict=True)):
            members, old = points[group], chosen[index]
            drift -= weight * targets[old]
            skew -= weight * np.outer(points[old], points[old])
            # ‖skew + w·xxᵀ‖², less its constant, without forming a matrix for each member.
            errors = 2 * weight * ((members @ skew) * members).sum(axis=1) + (weight * (members**2).sum(axis=1)) ** 2
            new = chosen[index] = group[(errors + ((drift + weight * targets[group]) ** 2).sum(axis=1)).argmin()]
            drift += weight * targets[new]
            skew += weight * np.outer(points[new], points[new])
    return chosen
