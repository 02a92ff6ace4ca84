"""Solve (diag(d) + Aᵀ diag(w) A) x = r, for the matrix of a master problem with many sectors.

Each *block* of columns has its own rows, which touch only a few of the *core's* columns. The blocks are eliminated
together, as a stack of small dense matrices, which leaves a sparse system in the core. A row that touches several
blocks is a correction of low rank.
"""

from typing import Any

import numpy as np
import qdldl
from scipy.linalg import lapack
from scipy.sparse import coo_array, csc_matrix, csr_array

from benders_nz.lp.normal_equations import CORE, REGULARISATION, Solve, places_within, sums_by, with_links
from benders_nz.problem.arrays import Floats, Ints

_PLAIN, _LINKING = -1, -2


class _Core:
    """A sparse symmetric matrix whose entries are sums at the same places every time."""

    def __init__(self, rows: Ints, columns: Ints, width: int) -> None:
        """Only the upper triangle is given, and the diagonal need not be."""
        keys, self._entry = np.unique(
            np.r_[columns * width + rows, np.arange(width) * (width + 1)], return_inverse=True
        )
        starts = np.searchsorted(keys, width * np.arange(width + 1))
        self._matrix = csc_matrix((np.zeros(len(keys)), keys % width, starts), (width, width))
        self._factor: Any = None

    def factorise(self, numbers: Floats, diagonal: Floats) -> Solve:
        matrix = self._matrix
        matrix.data = sums_by(self._entry, np.r_[numbers, diagonal], matrix.nnz)
        matrix.data[matrix.indptr[1:] - 1] *= 1 + REGULARISATION
        try:
            if self._factor is None:
                self._factor = qdldl.Solver(matrix, upper=True)
            else:
                self._factor.update(matrix, upper=True)
        except (RuntimeError, ValueError) as error:
            raise np.linalg.LinAlgError from error
        return self._factor.solve


class SparseEquations:
    """Each factorisation takes the place of the one before."""

    def __init__(self, matrix: csr_array, block: Ints) -> None:
        """`block` has a number for each column, or is `CORE`."""
        self.shape, self._matrix, self._transposed = matrix.shape, matrix, matrix.T
        self._core, self._rest = np.flatnonzero(block == CORE), np.flatnonzero(block != CORE)
        block = np.unique(block[self._rest], return_inverse=True)[1]
        slot, rest, on_core = places_within(block), coo_array(matrix[:, self._rest]), matrix[:, self._core]
        self._size = slot.max() + 1
        self._places = block * self._size + slot

        of_row = np.full(matrix.shape[0], _PLAIN)
        of_row[rest.row] = block[rest.col]
        self._linking = np.unique(rest.row[of_row[rest.row] != block[rest.col]])
        self._links, of_row[self._linking] = matrix[self._linking].toarray(), _LINKING
        self._stack_blocks(of_row, block.max() + 1, coo_array((rest.data, (rest.row, slot[rest.col]))), on_core.tocoo())

        plain = on_core[(rows := np.flatnonzero(of_row == _PLAIN))].tocoo()
        in_row = csr_array((np.ones(plain.nnz), (np.arange(plain.nnz), plain.row)), (plain.nnz, len(rows)))
        one, other = (in_row @ in_row.T).nonzero()
        one, other = (side[plain.col[one] <= plain.col[other]] for side in (one, other))
        self._plain_rows, self._products = rows[plain.row[one]], plain.data[one] * plain.data[other]
        self._upper = above, beside = np.triu_indices(self._columns.shape[1])
        pairs = (
            np.r_[self._columns[:, above].ravel(), plain.col[one]],
            np.r_[self._columns[:, beside].ravel(), plain.col[other]],
        )
        self._reduced = _Core(np.minimum(*pairs), np.maximum(*pairs), len(self._core))

    def times(self, x: Floats) -> Floats:
        return self._matrix @ x

    def transposed_times(self, y: Floats) -> Floats:
        return self._transposed @ y

    def factorise(self, d: Floats, w: Floats) -> Solve:
        """Raises `LinAlgError` if round-off has made the matrix singular."""
        size, columns = self._size, self._columns
        weighted = np.sqrt(w[self._rows])[:, :, None] * self._stack
        squares = weighted.mT @ weighted
        diagonal = squares.reshape(len(squares), -1)[:, :: squares.shape[1] + 1]
        diagonal *= 1 + REGULARISATION
        diagonal[:, :size] += self._padded(d, 1.0)
        root = np.array([lapack.dtrtri(own.T)[0].T for own in np.linalg.cholesky(squares[:, :size, :size])])
        joining = root @ squares[:, :size, size:]
        left_over = (squares[:, size:, size:] - joining.mT @ joining)[:, *self._upper]
        solve = self._reduced.factorise(np.r_[left_over.ravel(), w[self._plain_rows] * self._products], d[self._core])

        def without_links(r: Floats) -> Floats:
            x, half = np.empty(len(r)), np.vecdot(root, self._padded(r)[:, None])
            carried = sums_by(columns.ravel(), (half[:, None] @ joining).ravel(), len(self._core))
            x[self._core] = on_core = solve(r[self._core] - carried)
            half -= np.vecdot(joining, on_core[columns][:, None])
            x[self._rest] = (half[:, None] @ root).ravel()[self._places]
            return x

        return with_links(without_links, self._links, w[self._linking])

    def _stack_blocks(self, of_row: Ints, count: int, own: coo_array, shared: coo_array) -> None:
        """For each block: its rows, in its `own` columns and then in those of the core that they touch."""
        rows, line = np.flatnonzero(of_row >= 0), np.zeros(len(of_row), dtype=np.int64)
        line[rows] = places_within(of_row[rows])
        self._rows = np.zeros((count, line.max() + 1), dtype=np.int64)
        self._rows[of_row[rows], line[rows]] = rows

        row, column, entry = (side[of_row[shared.row] >= 0] for side in (*shared.coords, shared.data))
        touched = np.zeros((count, len(self._core)), dtype=bool)
        touched[of_row[row], column] = True
        (toucher, theirs), across = touched.nonzero(), touched.cumsum(axis=1, dtype=np.int32) - 1
        self._columns = np.zeros((count, across.max(initial=0) + 1), dtype=np.int64)
        self._columns[toucher, across[toucher, theirs]] = theirs

        self._stack = np.zeros((*self._rows.shape, self._size + self._columns.shape[1]))
        self._stack[of_row[row], line[row], self._size + across[of_row[row], column]] = entry
        row, column, entry = (side[of_row[own.row] >= 0] for side in (*own.coords, own.data))
        self._stack[of_row[row], line[row], column] = entry

    def _padded(self, x: Floats, padding: float = 0.0) -> Floats:
        padded = np.full(len(self._rows) * self._size, padding)
        padded[self._places] = x[self._rest]
        return padded.reshape(-1, self._size)
