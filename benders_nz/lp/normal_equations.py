"""Solve (diag(d) + Aᵀ diag(w) A) x = r, for the matrix of a master problem and many d and w.

Such a matrix has a *core* of columns, in which its long rows are dense. Its other columns fall into small *blocks*, and
all but a few *linking* rows touch one block at most. The blocks are eliminated, which leaves one dense Cholesky
factorisation of the core's size. The linking rows are then a correction of low rank.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import coo_array, csc_array, csr_array

from benders_nz.problem.arrays import Floats, Ints

CORE = -1
# A block whose rows have more entries in the core than this is held dense. So is such a row without a block.
_MOST_SPARSE_ENTRIES = 8
# The diagonal is raised by this share, for the digits that elimination cancels.
_REGULARISATION = 1e-13

Solve = Callable[[Floats], Floats]


def sums_by(place: Ints, numbers: Floats, places: int) -> Floats:
    return np.bincount(place, numbers, places).astype(float, copy=False)


def _with_links(solve: Solve, links: Floats, w: Floats) -> Solve:
    """Extend a solver of the equations without these few rows, whose weights are w, to the equations with them."""
    links, w = links[w > 0], w[w > 0]
    solved = np.array([solve(row) for row in links]).reshape(links.shape)
    correction = np.linalg.solve(np.diag(1 / w) + solved @ links.T, solved)
    return lambda r: solve(r) - (solved @ r) @ correction


class _Blocks:
    """Some rows' entries outside the core. Each row has one block, and each block is padded to one size."""

    def __init__(self, block: Ints, entries: Floats, count: int) -> None:
        self.block, self.entries, self.count, self.size = block, entries, count, entries.shape[1]
        self._places = (block[:, None] * self.size + np.arange(self.size)).ravel()

    def sums(self, numbers: Floats) -> Floats:
        """Sum the rows of `numbers` by block."""
        return sums_by(self._places, numbers.ravel(), self.count * self.size).reshape(-1, self.size)


class NormalEquations:
    def __init__(self, matrix: csr_array, block: Ints) -> None:
        """`block` has a number for each column, or is `CORE`."""
        self.shape, height = matrix.shape, matrix.shape[0]
        self._core, self._rest = np.flatnonzero(block == CORE), np.flatnonzero(block != CORE)
        block = np.unique(block[self._rest], return_inverse=True)[1]
        slot, rest = _places_within(block), coo_array(matrix[:, self._rest])
        count, size = block.max(initial=-1) + 2, slot.max(initial=0) + 1
        self._places = block * size + slot

        # The last block is empty. It is for the rows that have none, and stands in for those of the linking rows.
        of_row, entries = np.full(height, count - 1), np.zeros((height, size))
        of_row[rest.row], entries[rest.row, slot[rest.col]] = block[rest.col], rest.data
        self._linking = np.unique(rest.row[of_row[rest.row] != block[rest.col]])
        self._links = matrix[self._linking].toarray()
        of_row[self._linking], entries[self._linking] = count - 1, 0
        self._blocks = _Blocks(of_row, entries, count)

        on_core, plain = matrix[:, self._core], ~np.isin(np.arange(height), self._linking)
        family = np.where(of_row < count - 1, of_row, count + np.arange(height))
        is_long = np.bincount(family, np.diff(on_core.indptr))[family] > _MOST_SPARSE_ENTRIES
        self._long = np.flatnonzero(plain & is_long)
        self._dense = on_core[self._long].toarray()
        self._long_blocks, block_of_long = np.unique(of_row[self._long], return_inverse=True)
        places = (block_of_long[:, None] * size + np.arange(size)).ravel()
        starts, shape = size * np.arange(len(self._long) + 1), (size * len(self._long_blocks), len(self._long))
        self._spread = csc_array((entries[self._long].ravel(), places, starts), shape=shape)

        short = np.flatnonzero(plain & ~is_long)
        sparse = coo_array(on_core[short])
        self._row, self._column, self._entry = short[sparse.row], sparse.col, sparse.data
        in_family = csr_array(
            (np.ones(sparse.nnz), (np.arange(sparse.nnz), family[self._row])), (sparse.nnz, count + height)
        )
        self._pairs = coo_array(in_family @ in_family.T).coords

    def times(self, x: Floats) -> Floats:
        """A x"""
        product = np.vecdot(self._blocks.entries, self._padded(x)[self._blocks.block])
        product += self._short_times(x[self._core])
        product[self._long] += self._dense @ x[self._core]
        product[self._linking] = self._links @ x
        return product

    def transposed_times(self, y: Floats) -> Floats:
        """Aᵀ y"""
        product = y[self._linking] @ self._links
        product[self._core] += y[self._long] @ self._dense + self._short_transposed_times(y)
        product[self._rest] += self._blocks.sums(y[:, None] * self._blocks.entries).ravel()[self._places]
        return product

    def factorise(self, d: Floats, w: Floats) -> Solve:
        """Raises `LinAlgError` if round-off has made the matrix singular."""
        blocks, long_blocks, weighted = self._blocks, self._long_blocks, w[:, None] * self._blocks.entries
        inner = np.stack([blocks.sums(weighted * column[:, None]) for column in blocks.entries.T], axis=1)
        diagonal = inner.reshape(blocks.count, -1)[:, :: blocks.size + 1]
        diagonal += self._padded(d, 1.0) + _REGULARISATION * diagonal
        root = _inverse_roots(inner)
        # Applied to the core columns, `through` gives L⁻¹ B, where L factors the blocks and B joins them to the core.
        through = np.vecdot(root[blocks.block], weighted[:, None])
        self._spread.data = through[self._long].ravel()
        joining = self._spread @ self._dense
        factor = self._core_factor(d[self._core], w, through, joining)

        def without_links(r: Floats) -> Floats:
            x, half = np.empty(len(r)), np.vecdot(root, self._padded(r)[:, None])
            left = r[self._core] - half[long_blocks].ravel() @ joining
            left -= self._short_transposed_times(np.vecdot(through, half[blocks.block]))
            x[self._core] = on_core = blas.dtrsv(factor, blas.dtrsv(factor, left, lower=1), lower=1, trans=1)
            half -= blocks.sums(through * self._short_times(on_core)[:, None])
            half[long_blocks] -= (joining @ on_core).reshape(-1, blocks.size)
            x[self._rest] = np.vecdot(root.mT, half[:, None]).ravel()[self._places]
            return x

        return _with_links(without_links, self._links, w[self._linking])

    def _core_factor(self, d: Floats, w: Floats, through: Floats, joining: Floats) -> Floats:
        core = np.zeros((len(d), len(d)), order="F")
        (one, other), row = self._pairs, self._row
        weights = w[row[one]] * (row[one] == row[other]) - np.vecdot(through[row[one]], through[row[other]])
        np.add.at(core, (self._column[one], self._column[other]), weights * self._entry[one] * self._entry[other])
        core = _add_squares(core, np.sqrt(w[self._long])[:, None] * self._dense, 1.0)
        core.flat[:: len(d) + 1] += d + _REGULARISATION * np.abs(core.diagonal())
        factor, failed = lapack.dpotrf(_add_squares(core, joining, -1.0), lower=1, clean=0, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError
        return factor

    def _padded(self, x: Floats, padding: float = 0.0) -> Floats:
        padded = np.full(self._blocks.count * self._blocks.size, padding)
        padded[self._places] = x[self._rest]
        return padded.reshape(-1, self._blocks.size)

    def _short_times(self, on_core: Floats) -> Floats:
        return sums_by(self._row, self._entry * on_core[self._column], len(self._blocks.block))

    def _short_transposed_times(self, y: Floats) -> Floats:
        return sums_by(self._column, self._entry * y[self._row], len(self._core))


def _places_within(block: Ints) -> Ints:
    """Number each column within its block."""
    order, place = np.argsort(block, kind="stable"), np.empty_like(block)
    place[order] = np.arange(len(block)) - np.searchsorted(block[order], block[order])
    return place


def _inverse_roots(matrices: Floats) -> Floats:
    """Invert each matrix's Cholesky factor. Calling LAPACK for each would take ten times as long."""
    size = matrices.shape[1]
    both = np.concatenate([matrices, np.broadcast_to(np.eye(size), matrices.shape)], axis=2)
    for k in range(size):
        both[:, k] /= np.sqrt(both[:, k, k, None])
        both[:, k + 1 :] -= both[:, k, k + 1 : size, None] * both[:, k, None]
    return both[:, :, size:]


def _add_squares(matrix: Floats, rows: Floats, sign: float) -> Floats:
    """± rowsᵀ rows, in the lower triangle."""
    return blas.dsyrk(sign, rows.T, beta=1.0, c=matrix, lower=1, overwrite_c=1) if rows.size else matrix
