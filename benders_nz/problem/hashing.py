"""A hash of whole numbers that is the same on every machine."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def mixed(numbers: ArrayLike) -> NDArray[np.uint64]:
    """Hash each number by SplitMix64."""
    bits = np.asarray(numbers).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> shift)) * np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits
