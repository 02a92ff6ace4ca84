"""The speed-up on many ranks, estimated from a run on one."""

import math

import numpy as np
from scipy.special import ndtri

SECONDS_FOR_A_MESSAGE = 2e-4
"""Assumed: one step of a broadcast or a reduction, with its pickling. An iteration takes about three."""
SPREAD = 0.5
"""Assumed: the standard deviation of an LP's time, over its mean."""


def estimated_speed_up(run: dict, ranks: int) -> float:
    """The master stays serial, and each iteration waits for the rank with the most LPs or the slowest ones."""
    master, steps = run["profile"]["master"], run["steps"]
    solves, seconds = (np.diff([0, *(step[name] for step in steps)]) for name in ("lp_solves", "seconds"))
    solves, work = np.maximum(solves, 1), np.maximum(seconds - master / len(steps), 1e-9)
    each = run["profile"]["subproblems"] * work / work.sum() / solves
    most, at_work = np.ceil(solves / ranks), np.minimum(solves, ranks)
    slowest = most + SPREAD * np.sqrt(most) * _expected_greatest(at_work)
    messages = 3 * len(steps) * math.log2(ranks) * SECONDS_FOR_A_MESSAGE
    return run["seconds"] / (master + each @ slowest + messages)


def _expected_greatest(counts: np.ndarray) -> np.ndarray:
    """The expected maximum of that many standard normal numbers, by Blom's approximation."""
    return ndtri((counts - 0.375) / (counts + 0.25))
