"""Relax a scenario's second stage by adding up its rows in classes. Columns that have become alike then merge.

A sum of true rows is true, so this gives a relaxation whatever the classes are. It is exact at any plan and prices for
which the rows of each class have one dual.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, vstack

from benders_nz.problem.arrays import Floats, Ints, LazyNames, Part, Problem, Rows
from benders_nz.problem.flatten import OneByOne
from benders_nz.problem.hashing import mixed


@dataclass(frozen=True, eq=False)
class Aggregation:
    problem: Problem
    class_of_row: Ints
    first_row: Ints
    """The first row in each class."""


def numbered(*keys: Ints) -> Ints:
    """Number the distinct combinations of the keys, from 0."""
    combined = mixed(keys[0])
    for key in keys[1:]:
        combined = mixed(combined + key.astype(np.uint64))
    return _firsts(combined)[1]


class Aggregator:
    """Builds a relaxation for any scenario of a problem whose rows repeat."""

    def __init__(self, problem: Problem) -> None:
        self.scenarios = OneByOne(problem)
        first = self.scenarios.with_entries(np.ones(len(problem.scenarios.part)))
        self._hashes = _hashes(first)
        self._alike = not np.isin(problem.scenarios.part, (Part.COST, Part.RECOURSE, Part.COUPLING)).any()
        matrix, repeats = first.recourse_rows.on_recourse, problem.recourse_rows.repeats
        assert repeats is not None
        width, self.family = np.diff(matrix.indptr) * (repeats.family >= 0), numbered(repeats.family)
        self.joining = np.flatnonzero(width > 1)
        """The rows that the caller puts in classes: those that repeat and have several columns."""
        bounds = np.flatnonzero(width == 1)
        bounded = matrix.indices[matrix.indptr[bounds]]
        own = (np.diff(bounded, prepend=-1) != 0) & (np.diff(bounded, append=-1) != 0)
        self._bounds, self._bounded = bounds[own], bounded[own]

    def aggregate(self, problem: Problem, classes: Ints) -> Aggregation:
        """Relax one of the `scenarios`, given the class of each `joining` row, numbered from 0.

        Any other row stays apart, unless it is a column's only bound in its family. It then merges when its column
        does.
        """
        rows, columns, height = problem.recourse_rows, problem.recourse, len(problem.recourse_rows)
        label, bounds = height + np.arange(height), self._bounds
        label[self.joining], label[bounds] = classes, 2 * height + self.family[bounds]
        entries, rest = self._hashes if self._alike else _hashes(problem)
        kept, merged = _firsts(entries @ mixed(label) + rest)
        label[bounds] = 2 * height + self.family[bounds] * len(kept) + merged[self._bounded]
        first_row, class_of_row = _firsts(label)

        add_up = csr_array(csc_array((np.ones(height), class_of_row, np.arange(height + 1)), (len(first_row), height)))
        lower, upper = (np.bincount(merged, side).astype(float) for side in (columns.lower, columns.upper))
        names = LazyNames(len(first_row), lambda row: rows.names[first_row[row]])
        on_plan, on_recourse = add_up @ rows.on_plan, add_up @ rows.on_recourse[:, kept]
        relaxed = replace(
            problem,
            recourse=replace(columns.take(kept), lower=lower, upper=upper),
            recourse_rows=Rows(names, add_up @ rows.lower, add_up @ rows.upper, on_plan, on_recourse),
            plan_rows=replace(problem.plan_rows, on_recourse=csr_array((len(problem.plan_rows), len(kept)))),
            coupling_rows=replace(problem.coupling_rows, on_recourse=problem.coupling_rows.on_recourse[:, kept]),
            priced_rows=class_of_row[problem.priced_rows],
        )
        return Aggregation(relaxed, class_of_row, first_row)


def _firsts(keys: NDArray[np.integer]) -> tuple[Ints, Ints]:
    """The place where each distinct key first stands, and each key's number among those."""
    from pandas import factorize  # It does not sort, which makes it several times faster than NumPy's.

    number = factorize(keys)[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1)), number


def _hashes(problem: Problem) -> tuple[csc_array, NDArray[np.uint64]]:
    """Hash W's entries, transposed, and each column's cost and usage.

    Multiplied by hashes of the rows' classes, they sum to a hash of each aggregated column. Opposite entries cancel.
    """

    def hashed(matrix: csr_array) -> csc_array:
        return csr_array((_hashed(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape).T

    rest = vstack([problem.coupling_rows.on_recourse, csr_array(problem.recourse.cost[None])], format="csr")
    return hashed(problem.recourse_rows.on_recourse), hashed(rest) @ mixed(-1 - np.arange(rest.shape[0]))


def _hashed(numbers: Floats) -> NDArray[np.uint64]:
    return (mixed(np.abs(numbers).view(np.uint64)) | np.uint64(1)) * np.sign(numbers).astype(np.int64).view(np.uint64)
