"""Weighted k-means. SciPy's has no weights, starts at random, and may leave a group empty."""

import heapq

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import vq

from benders_nz.problem.arrays import Floats

_MOST_ROUNDS = 30


def k_means(points: Floats, weights: Floats, count: int) -> NDArray[np.int64]:
    """The group of each row of `points`. There must be at least `count` rows, and no group is empty."""
    groups = _by_halving(points, weights, count)
    for _ in range(_MOST_ROUNDS):
        centres = np.column_stack([group_means(groups, weights, column) for column in points.T])
        nearest = vq(points, centres)[0].astype(np.int64)
        if np.array_equal(nearest, groups) or not np.bincount(nearest, minlength=count).all():
            break
        groups = nearest
    return groups


def group_means(groups: NDArray[np.int64], weights: Floats, values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, weights * values) / np.bincount(groups, weights))


def _by_halving(points: Floats, weights: Floats, count: int) -> NDArray[np.int64]:
    """Cut the widest group in two across its longest axis, until there are enough."""
    groups = np.zeros(len(points), dtype=np.int64)
    cuts: list[tuple[float, int, NDArray[np.int64], NDArray[np.int64]]] = []

    def plan_cut(group: int, rows: NDArray[np.int64]) -> None:
        groups[rows] = group
        if len(rows) > 1:
            centred = points[rows] - np.average(points[rows], axis=0, weights=weights[rows])
            spreads, axes = np.linalg.eigh(centred.T * weights[rows] @ centred)
            beyond = centred @ axes[:, -1] > 0
            if beyond.all() or not beyond.any():
                beyond = np.arange(len(rows)) >= len(rows) / 2
            heapq.heappush(cuts, (-spreads[-1], group, rows[~beyond], rows[beyond]))

    plan_cut(0, np.arange(len(points)))
    for new in range(1, count):
        _, old, kept, moved = heapq.heappop(cuts)
        plan_cut(old, kept)
        plan_cut(new, moved)
    return groups
