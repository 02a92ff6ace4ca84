"""Statistics of scenarios and of samples."""

import math
from typing import Any

import numpy as np

from benders_nz.errors import InputError


def quantiles(values: Any, probability: Any, shares: Any) -> Any:
    """Each quantile is some scenario's own value, and never one between two."""
    return np.quantile(values, shares, weights=probability, method="inverted_cdf")


def margin_of_error(values: Any, confidence: float, probability: Any = None) -> float:
    """How far the true mean may lie on one side of these values' mean, by Student's t. It is infinite for one value.

    Values of unequal `probability` count as a smaller sample, of Kish's effective size.
    """
    from scipy.special import stdtrit

    if len(values) < 2 or not np.isfinite(values).all():
        return math.inf
    weights = np.ones(len(values)) if probability is None else probability
    freedom = weights.sum() ** 2 / (weights @ weights) - 1
    variance = np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)
    return float(stdtrit(freedom, confidence) * math.sqrt(variance / freedom))


def require_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        raise InputError(f"The confidence is {confidence}. Give a share from 0.5 up to 1, such as 0.95.")
