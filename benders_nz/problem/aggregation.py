"""Relax a scenario's second stage by adding up its rows in classes. Columns that have become alike then merge.

A sum of true rows is true, so this gives a relaxation whatever the classes are. It is exact at any plan and prices for
which the rows of each class have one dual.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from benders_nz.problem.arrays import Floats, Ints, LazyNames, Problem, Rows
from benders_nz.problem.hashing import mixed


@dataclass(frozen=True, eq=False)
class Aggregation:
    problem: Problem
    class_of_row: Ints
    first_row: Ints
    """Of each class."""


def numbered(*keys: Ints) -> Ints:
    """From 0, a number for each distinct combination of the keys."""
    combined = mixed(keys[0])
    for key in keys[1:]:
        combined = mixed(combined + key.astype(np.uint64))
    return np.unique(combined, return_inverse=True)[1]


def joining_rows(rows: Rows) -> Ints:
    """The rows whose classes are to be chosen: those of a family that have several columns."""
    assert rows.repeats is not None
    return np.flatnonzero((np.diff(rows.on_recourse.indptr) > 1) & (rows.repeats.family >= 0))


def aggregate(problem: Problem, joining: Ints, classes: Ints) -> Aggregation:
    """For a problem with no uncertain entries. The `joining` rows have these classes, numbered from 0.

    Any other row stays by itself, unless it is a column's only bound in its family. Then it merges as that does.
    """
    rows, columns, usage = problem.recourse_rows, problem.recourse, problem.coupling_rows.on_recourse
    assert rows.repeats is not None
    matrix, family, height = rows.on_recourse, rows.repeats.family, len(rows)
    bounds = np.setdiff1d(np.flatnonzero((np.diff(matrix.indptr) == 1) & (family >= 0)), joining, assume_unique=True)
    bounded = matrix.indices[matrix.indptr[bounds]]
    own = (np.diff(bounded, prepend=-1) != 0) & (np.diff(bounded, append=-1) != 0)
    bounds, bounded = bounds[own], bounded[own]

    label = height + np.arange(height)
    label[joining], label[bounds] = classes, 2 * height + family[bounds]
    signature = _signatures(matrix, label) + _signatures(usage, -2 - np.arange(usage.shape[0]))
    signature += _hashed(columns.cost) * mixed([-1])
    _, kept, merged = np.unique(signature, return_index=True, return_inverse=True)
    label[bounds] = 2 * height + family[bounds] * len(kept) + merged[bounded]
    _, first_row, class_of_row = np.unique(label, return_index=True, return_inverse=True)

    add_up = csr_array(csc_array((np.ones(height), class_of_row, np.arange(height + 1)), (len(first_row), height)))
    lower, upper = (np.bincount(merged, side).astype(float) for side in (columns.lower, columns.upper))
    names = LazyNames(len(first_row), lambda row: rows.names[first_row[row]])
    relaxed = replace(
        problem,
        recourse=replace(columns.take(kept), lower=lower, upper=upper),
        recourse_rows=Rows(
            names, add_up @ rows.lower, add_up @ rows.upper, add_up @ rows.on_plan, add_up @ matrix[:, kept]
        ),
        plan_rows=replace(problem.plan_rows, on_recourse=csr_array((len(problem.plan_rows), len(kept)))),
        coupling_rows=replace(problem.coupling_rows, on_recourse=usage[:, kept]),
        priced_rows=class_of_row[problem.priced_rows],
    )
    return Aggregation(relaxed, class_of_row, first_row)


def _signatures(matrix: csr_array, label: Ints) -> NDArray[np.uint64]:
    """For each column, a hash of what it will be once rows of one label are added up. Opposite entries cancel."""
    hashed = csr_array((_hashed(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    return hashed.T @ mixed(label)


def _hashed(numbers: Floats) -> NDArray[np.uint64]:
    return (mixed(np.abs(numbers).view(np.uint64)) | np.uint64(1)) * np.sign(numbers).astype(np.int64).view(np.uint64)
