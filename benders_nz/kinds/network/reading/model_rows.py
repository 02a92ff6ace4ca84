"""The rows of a linopy model. Before a solve, linopy drops each row that has no terms, even one that says 0 ≥ 5."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.problem.arrays import Bools, Floats, with_infinities

NEGLIGIBLE = 1e-10
"""linopy takes a smaller coefficient for 0."""
BALANCE, LIMIT = "nodal_balance", "GlobalConstraint-"
"""How the names of the buses' balances end, and how those of global constraints start."""


def is_priced(constraint: str) -> bool:
    """Whether PyPSA reads this constraint's duals."""
    return constraint.endswith(BALANCE) or constraint.startswith(LIMIT)


def is_capacity(variable: str) -> bool:
    return bool(re.match(r"\w+-[pse]_nom\[", variable))


def limit_row(name: str) -> FamilyNames:
    """The name of a global constraint's row."""
    return FamilyNames.listed([Family(f"{LIMIT}{name}")])


class ConstraintRows(NamedTuple):
    kept: Bools
    """For each of the constraint's labels, whether it is among these."""
    matrix: csr_array
    lower: Floats
    upper: Floats


def rows_of(name: str, constraint: Any, column_scaling: Floats | None) -> ConstraintRows:
    """Give a constraint's rows, scaled as in linopy's `matrices`. An empty row is kept if it cannot hold."""
    matrix, labels, side, sense = constraint.to_matrix_with_rhs(constraint.model.variables.label_index)
    matrix, places, kept = matrix.copy(), labels - constraint.range[0], constraint.labels.to_numpy().ravel() >= 0
    if ((scaling := constraint.scaling.to_numpy().ravel()) != 1).any():
        matrix.data *= np.repeat(scaling[places], np.diff(matrix.indptr))
        side = side * scaling[places]
    if column_scaling is not None:
        matrix.data /= column_scaling[matrix.indices]
    _drop_negligible(matrix)

    if len(places) < kept.sum():
        counts = np.zeros(len(kept), dtype=matrix.indptr.dtype)
        every_side, every_sense = constraint.rhs.to_numpy().flatten(), constraint.sign.to_numpy().ravel().astype("U1")
        counts[places], every_side[places] = np.diff(matrix.indptr), side
        # To leave some rows of a constraint without variables is also a way to skip them, as `where` and `shift` do. So
        # they count only where the whole constraint has none, and in a balance, which PyPSA would have masked.
        if not name.endswith(BALANCE) and (constraint.vars.to_numpy() >= 0).any():
            kept = np.bincount(places, minlength=len(kept)) > 0
        starts = np.cumsum(np.r_[0, counts[kept]], dtype=counts.dtype)
        matrix = csr_array((matrix.data, matrix.indices, starts), shape=(kept.sum(), matrix.shape[1]))
        side, sense = every_side[kept], every_sense[kept]

    side = with_infinities(side.astype(float))
    lower, upper = np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)
    if (binds := (np.diff(matrix.indptr) > 0) | (lower > tolerances.ZERO) | (upper < -tolerances.ZERO)).all():
        return ConstraintRows(kept, matrix, lower, upper)
    kept[kept] = binds
    return ConstraintRows(kept, matrix[binds], lower[binds], upper[binds])


def _drop_negligible(matrix: csr_array) -> None:
    """Drop the entries that are tiny for their row, and those that are NaN, which in linopy means absent."""
    if ((size := np.abs(matrix.data)) > NEGLIGIBLE).all():
        return
    size, row, largest = np.nan_to_num(size, posinf=np.inf), matrix.tocoo().row, np.zeros(matrix.shape[0])
    np.maximum.at(largest, row, size)
    matrix.data[size <= NEGLIGIBLE * np.minimum(largest[row], 1)] = 0
    matrix.eliminate_zeros()
