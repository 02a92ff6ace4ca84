"""Solve (diag(d) + Aᵀ diag(w) A) x = r, for the matrix of a master problem with many sectors.

Each *block* of columns has its own rows, which touch only a few of the *core's* columns. The blocks are eliminated
together, as a stack of small dense matrices, which leaves a sparse system in the core. A row that touches several blocks
is a correction of low rank.
"""

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array
from scipy.sparse.linalg import splu

from benders_nz.lp.normal_equations import CORE, REGULARISATION, Solve, places_within, sums_by, with_links
from benders_nz.problem.arrays import Floats, Ints


class SparseEquations:
    def __init__(self, matrix: csr_array, block: Ints) -> None:
        """`block` has a number for each column, or is `CORE`."""
        self.shape, self._matrix, self._transposed = matrix.shape, matrix, matrix.T
        self._core, self._rest = np.flatnonzero(block == CORE), np.flatnonzero(block != CORE)
        block, width = np.unique(block[self._rest], return_inverse=True)[1], len(self._core)
        slot, count, rest = places_within(block), block.max() + 1, coo_array(matrix[:, self._rest])
        self._size = size = slot.max() + 1
        self._places = block * size + slot

        of_row = np.full(matrix.shape[0], -1)
        of_row[rest.row] = block[rest.col]
        self._linking = np.unique(rest.row[of_row[rest.row] != block[rest.col]])
        self._links, of_row[self._linking] = matrix[self._linking].toarray(), -2
        own, line = np.flatnonzero(of_row >= 0), np.zeros(len(of_row), dtype=np.int64)
        line[own] = places_within(of_row[own])
        self._rows = np.zeros((count, line.max() + 1), dtype=np.int64)
        self._rows[of_row[own], line[own]] = own

        on_core = matrix[:, self._core]
        shared, in_a_block = coo_array(on_core[own]), of_row[rest.row] >= 0
        touched = np.zeros((count, width), dtype=bool)
        touched[of_row[own][shared.row], shared.col] = True
        (toucher, column), across = touched.nonzero(), touched.cumsum(axis=1, dtype=np.int32) - 1
        self._columns = np.zeros((count, across.max(initial=0) + 1), dtype=np.int64)
        self._columns[toucher, across[toucher, column]] = column
        self._stack = np.zeros((*self._rows.shape, size + self._columns.shape[1]))
        """For each block: its rows, in its own columns and then in those of the core that they touch."""
        row, column = rest.row[in_a_block], rest.col[in_a_block]
        self._stack[of_row[row], line[row], slot[column]] = rest.data[in_a_block]
        row = own[shared.row]
        self._stack[of_row[row], line[row], size + across[of_row[row], shared.col]] = shared.data

        self._plain_rows = np.flatnonzero(of_row == -1)
        self._plain = on_core[self._plain_rows]
        self._pairs = (
            np.repeat(self._columns, self._columns.shape[1], axis=1).ravel(),
            np.tile(self._columns, self._columns.shape[1]).ravel(),
        )

    def times(self, x: Floats) -> Floats:
        return self._matrix @ x

    def transposed_times(self, y: Floats) -> Floats:
        return self._transposed @ y

    def factorise(self, d: Floats, w: Floats) -> Solve:
        """Raises `LinAlgError` if round-off has made the matrix singular."""
        size, width, columns = self._size, len(self._core), self._columns
        weighted = np.sqrt(w[self._rows])[:, :, None] * self._stack
        squares = weighted.mT @ weighted
        diagonal = squares.reshape(len(squares), -1)[:, :: squares.shape[1] + 1]
        diagonal *= 1 + REGULARISATION
        diagonal[:, :size] += self._padded(d, 1.0)
        root = np.linalg.inv(np.linalg.cholesky(squares[:, :size, :size]))
        joining = root @ squares[:, :size, size:]
        core = csc_array(((squares[:, size:, size:] - joining.mT @ joining).ravel(), self._pairs), (width, width))
        core += self._plain.T @ self._plain.multiply(w[self._plain_rows, None])
        core.setdiag((1 + REGULARISATION) * core.diagonal() + d[self._core])
        try:
            factor = splu(core, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError from error

        def without_links(r: Floats) -> Floats:
            x, half = np.empty(len(r)), np.vecdot(root, self._padded(r)[:, None])
            left = r[self._core] - sums_by(columns.ravel(), (half[:, None] @ joining).ravel(), width)
            x[self._core] = on_core = factor.solve(left)
            half -= np.vecdot(joining, on_core[columns][:, None])
            x[self._rest] = (half[:, None] @ root).ravel()[self._places]
            return x

        return with_links(without_links, self._links, w[self._linking])

    def _padded(self, x: Floats, padding: float = 0.0) -> Floats:
        padded = np.full(len(self._rows) * self._size, padding)
        padded[self._places] = x[self._rest]
        return padded.reshape(-1, self._size)
