"""The rows of a linopy model. Before a solve, linopy drops each row that has no terms, even one that says 0 ≥ 5."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from benders_nz import tolerances
from benders_nz.problem.arrays import Floats, Ints, with_infinities

NEGLIGIBLE = 1e-10
"""linopy takes a smaller coefficient for 0."""


def rows_of(model: Any, arrays: Any) -> tuple[Ints, csr_array, tuple[Floats, Floats]]:
    """From the model and its `matrices`: the rows' labels, entries and sides. An empty row stays if it cannot hold."""
    width = len(arrays.vlabels)
    parts = [(arrays.clabels, arrays.sense, arrays.b), *_without_variables(model)]
    labels, sense, side = map(np.concatenate, zip(*parts, strict=True))
    side = with_infinities(side.astype(float))
    lower, upper = np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)

    matrix = csr_array((0, width) if arrays.A is None else arrays.A)
    matrix = csr_array(vstack([matrix, csr_array((len(labels) - matrix.shape[0], width))]))
    # A row in small units keeps its terms. NaN is linopy's mark of a term that is not there.
    size, row = np.nan_to_num(np.abs(matrix.data), posinf=np.inf), matrix.tocoo().row
    largest = np.zeros(len(labels))
    np.maximum.at(largest, row, size)
    matrix.data[size <= NEGLIGIBLE * np.minimum(largest[row], 1)] = 0
    matrix.eliminate_zeros()
    kept = (largest > 0) | (lower > tolerances.ZERO) | (upper < -tolerances.ZERO)
    return labels[kept], matrix[kept], (lower[kept], upper[kept])


def _without_variables(model: Any) -> Iterator[tuple[Ints, Any, Floats]]:
    """The labels, senses and sides of such rows.

    To leave some rows of a constraint without variables is also a way to skip them, as `where` and `shift` do. So they
    count only where the whole constraint has none, and in a balance, which PyPSA would have masked.
    """
    for name, rows in model.constraints.items():
        labels, has_terms = (
            rows.labels.to_numpy(),
            (rows.vars.transpose(*rows.labels.dims, ...).to_numpy() >= 0).any(-1),
        )
        if (name.endswith("nodal_balance") or not has_terms.any()) and (empty := (labels >= 0) & ~has_terms).any():
            yield labels[empty], rows.sign.to_numpy()[empty].astype("U1"), rows.rhs.to_numpy()[empty]
