"""Years drawn from a log-normal distribution with the means and covariances of a table."""

import numpy as np
from numpy.typing import NDArray

from benders_nz.errors import InputError
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.study import Years

# Two log-normal variables cannot have every negative covariance. This keeps the logarithm finite at the edge.
_LEAST_PRODUCT_RATIO = 1e-3
_NAMES_IN_A_ROW = 5


def as_matrix(years: Years) -> NDArray[np.float64]:
    """A row for each year, and a column for each factor in each season."""
    if not years.factors:
        raise InputError("There are no factors that vary by year. Give the study a table of weather years with some.")
    return np.hstack(list(years.factors.values()))


def sample_years(years: Years, count: int, seed: int) -> Years:
    """Draw `count` independent and equally likely years. A factor that never varies stays as it is.

    The fit is to the moments of the factors themselves, not of their logarithms, so zeros need no special care.
    """
    if count < 1 or seed < 0:
        raise InputError(f"Cannot sample {count} years with the seed {seed}. Ask for 1 or more, with a seed from 0 up.")
    values = as_matrix(years)
    varies = np.ptp(values, axis=0) > 0
    require_size("The sample", "years", count)
    require_size("The sample", "cells in a table", count * (values.shape[1] + _NAMES_IN_A_ROW * len(years.factors)))
    require_size("The correlations", "cells in a table", int(varies.sum()) ** 2)
    mean = years.probability @ values[:, varies]
    relative = values[:, varies] / mean
    covariance = np.log(np.maximum(relative.T @ (years.probability[:, None] * relative), _LEAST_PRODUCT_RATIO))
    root = _square_root(covariance)
    random = np.random.default_rng(seed)
    normal = random.standard_normal((count, len(mean))) @ root.T
    sample = np.tile(values[0], (count, 1))
    sample[:, varies] = mean * np.exp(normal - (root**2).sum(axis=1) / 2)
    factors = dict(zip(years.factors, map(np.ascontiguousarray, np.hsplit(sample, len(years.factors))), strict=True))
    hours = years.series_years and tuple(random.choice(years.series_years, count, p=years.probability).tolist())
    return Years(tuple(f"s{number}" for number in range(1, count + 1)), np.full(count, 1 / count), factors, hours)


def _square_root(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """R with R·Rᵀ near the covariance and equal to it on the diagonal, even if it is singular or indefinite."""
    spread = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).eps))
    correlation = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, 1)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    # The symmetric root is unique, so a seed gives the same years whatever signs LAPACK gives the vectors.
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    return root * (spread / np.linalg.norm(root, axis=1))[:, None]
