"""Probabilities as a user writes them, to a few digits."""

from decimal import Decimal

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Floats
from benders_nz.tolerances import PROBABILITY_ROUNDING

# 0.3 is taken to mean 0.30, and not a third.
_COARSEST_ROUNDING = 0.005
# Single precision explains this much, however many digits are written.
_FINEST_ROUNDING = 1e-6
# A sum that is off by this much may as well lack an outcome.
_MOST_ROUNDING = 0.05


def summing_to_one(probability: Floats, subject: str) -> Floats:
    """Scaled to do so, if their last digits were rounded or cut off. `subject` starts the error if they were not."""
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
    """How far the sum may be off. All are taken to have the decimals, or else the digits, of the longest."""
    numbers, counts = np.unique(probability[probability > 0], return_counts=True)
    written = [Decimal(repr(number)) for number in numbers.tolist()]
    digits = max((len(number.as_tuple().digits) for number in written), default=0)
    last_place = min((int(number.as_tuple().exponent) for number in written), default=0)
    units = [10.0 ** max(last_place, number.adjusted() + 1 - digits) for number in written]
    return float(counts @ np.minimum(units, _COARSEST_ROUNDING))
