"""Weighted k-means. SciPy's has no weights, starts at random, and may leave a group empty."""

import heapq
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import vq

from benders_nz.problem.arrays import Bools, Floats, Ints

_MOST_ROUNDS = 30


def k_means(points: Floats, weights: Floats, count: int) -> NDArray[np.int64]:
    """The group of each row of `points`. There must be at least `count` rows, and no group is empty."""
    groups = np.zeros(len(points), dtype=np.int64)
    for group, rows in enumerate(bisected(points, weights, np.arange(len(points)), count, max)):
        groups[rows] = group
    for _ in range(_MOST_ROUNDS):
        centres = np.column_stack([group_means(groups, weights, column) for column in points.T])
        nearest = vq(points, centres)[0].astype(np.int64)
        if np.array_equal(nearest, groups) or not np.bincount(nearest, minlength=count).all():
            break
        groups = nearest
    return groups


def group_means(groups: NDArray[np.int64], weights: Floats, values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, weights * values) / np.bincount(groups, weights))


def centred(points: Floats, weights: Floats, rows: Ints) -> Floats:
    return points[rows] - np.average(points[rows], axis=0, weights=weights[rows])


def bisected(points: Floats, weights: Floats, rows: Ints, count: int, spread: Callable[[Floats], float]) -> list[Ints]:
    """Split these rows into `count` groups, by cutting the widest group across its longest axis again and again.

    `spread` measures a group's width from its weighted sums of squares along its principal axes.
    """

    def entry(group: Ints) -> tuple[bool, float, int, Ints, Bools]:
        offsets = centred(points, weights, group)
        _, sizes, axes = np.linalg.svd(np.sqrt(weights[group])[:, None] * offsets, full_matrices=False)
        return len(group) == 1, -spread(sizes**2), int(group[0]), group, offsets @ axes[0] > 0

    heap = [entry(rows)]
    while len(heap) < count:
        *_, group, side = heapq.heappop(heap)
        if side.all() or not side.any():
            side = np.arange(len(group)) < len(group) // 2
        for half in (group[side], group[~side]):
            heapq.heappush(heap, entry(half))
    return [group for *_, group, _ in heap]
