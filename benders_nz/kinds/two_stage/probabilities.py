"""Rescale probabilities that were rounded, and refuse any others that do not sum to 1."""

from decimal import Decimal

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Floats
from benders_nz.tolerances import PROBABILITY_ROUNDING

# 0.3 is taken to mean 0.30, and not a third.
_COARSEST_ROUNDING = 0.005
# Single precision explains this much, however many digits are written.
_FINEST_ROUNDING = 1e-6
# If a sum is off by this much, an outcome may be missing.
_MOST_ROUNDING = 0.05


def summing_to_one(probability: Floats, subject: str) -> Floats:
    """`subject` names the probabilities in the error, if rounding or truncation cannot explain their sum."""
    off = abs((total := probability.sum()) - 1)
    if off <= PROBABILITY_ROUNDING:
        return probability
    if off + PROBABILITY_ROUNDING >= min(max(_rounding(probability), _FINEST_ROUNDING), _MOST_ROUNDING):
        raise InputError(
            f"{subject} sum to {total:.10g}, which is further from 1 than rounding explains. "
            "Add the outcome that is missing, or correct them, or write them to more digits."
        )
    return probability / total


def _rounding(probability: Floats) -> float:
    """How far rounding could move the sum. Each is assumed to have as many decimals, or digits, as the longest."""
    numbers, counts = np.unique(probability[probability > 0], return_counts=True)
    written = [Decimal(repr(number)) for number in numbers.tolist()]
    digits = max((len(number.as_tuple().digits) for number in written), default=0)
    last_place = min((int(number.as_tuple().exponent) for number in written), default=0)
    units = [10.0 ** max(last_place, number.adjusted() + 1 - digits) for number in written]
    return float(counts @ np.minimum(units, _COARSEST_ROUNDING))
