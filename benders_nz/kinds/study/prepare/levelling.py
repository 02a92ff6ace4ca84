"""Levelling a load with an ideal battery."""

from collections import deque

import numpy as np

from benders_nz.problem.arrays import Floats

Point = tuple[int, float]


def levelled(load: Floats, size: float) -> Floats:
    """What is left to serve, with a battery of `size` MW × periods that has no losses and starts and ends half full.

    The energy served so far must stay within half the size of the energy wanted so far. The shortest path through that
    corridor, a taut string, is the best for every convex cost at once. The funnel algorithm finds it in linear time.
    """
    corners: list[Point] = [(0, 0.0)]
    ceiling: deque[Point] = deque()
    floor: deque[Point] = deque()
    for time, wanted in enumerate(np.cumsum(load).tolist(), start=1):
        room = size / 2 if time < len(load) else 0
        for side, wall, opposite in ((1, ceiling, floor), (-1, floor, ceiling)):
            point = time, wanted + side * room
            while wall and side * _turn(wall[-2] if len(wall) > 1 else corners[-1], wall[-1], point) <= 0:
                wall.pop()
            while not wall and opposite and side * _turn(corners[-1], opposite[0], point) < 0:
                corners.append(opposite.popleft())
            wall.append(point)
    times, served = np.array([*corners, *floor]).T
    return np.repeat(np.diff(served) / np.diff(times), np.diff(times).astype(int))


def _turn(start: Point, through: Point, end: Point) -> float:
    """Positive if a path through these bends upwards."""
    return (end[1] - start[1]) * (through[0] - start[0]) - (through[1] - start[1]) * (end[0] - start[0])
