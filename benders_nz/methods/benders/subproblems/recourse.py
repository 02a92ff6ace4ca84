"""The second stage's solution for each request. It stays on its rank until the end shows which requests matter.

Its duals have a column for each priced row, and its values one for each second-stage variable. Both have a row for each
scenario or, in a request of cluster means, for each cluster's number.
"""

import zlib
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Bools, Floats, Ints

_WHOLE, _REAL = np.dtype("<i8"), np.dtype("<f8")


@dataclass(frozen=True)
class Packed:
    """A matrix in deflated blocks. Duals repeat a great deal, and so shrink well.

    A block is its height and width, its rows, the steps between its columns, and then its numbers, row by row.
    """

    blocks: tuple[bytes, ...] = ()

    @staticmethod
    def of(rows: Ints, columns: Ints, numbers: Floats) -> "Packed":
        places = np.r_[numbers.shape, rows, np.diff(columns, prepend=0)].astype(_WHOLE)
        return Packed((zlib.compress(places.tobytes() + numbers.astype(_REAL).tobytes(), level=1),))

    def __add__(self, other: "Packed") -> "Packed":
        return Packed(self.blocks + other.blocks)

    def dense(self, shape: tuple[int, int]) -> Floats:
        matrix = np.zeros(shape)
        for block in map(zlib.decompress, self.blocks):
            height, width = np.frombuffer(block, _WHOLE, 2).tolist()
            places = np.frombuffer(block, _WHOLE, 2 + height + width)
            numbers = np.frombuffer(block, _REAL, offset=places.nbytes).reshape(height, width)
            matrix[np.ix_(places[2 : 2 + height], places[2 + height :].cumsum())] = numbers
        return matrix


@dataclass(eq=False)
class SparseBuilder:
    """Collects dense blocks for a sparse matrix, and keeps only their nonzeros."""

    shape: tuple[int, int]
    _blocks: list[tuple[Ints, Ints, Bools, Floats]] = field(default_factory=list)

    def add(self, rows: Ints, columns: Ints, block: Floats) -> None:
        present = block != 0
        self._blocks.append((rows, columns, present, block[present]))

    def assemble(self) -> csr_array:
        row, column, numbers = [np.zeros(0, dtype=np.int32)], [np.zeros(0, dtype=np.int32)], [np.zeros(0)]
        for rows, columns, present, values in self._blocks:
            row.append(np.repeat(rows.astype(np.int32), present.sum(axis=1)))
            column.append(np.broadcast_to(columns.astype(np.int32), present.shape)[present])
            numbers.append(values)
        return csr_array((np.concatenate(numbers), (np.concatenate(row), np.concatenate(column))), shape=self.shape)

    def pack(self) -> Packed:
        """Compress the blocks. Consecutive ones with the same columns become one."""
        packed = Packed()
        for _, run in groupby(self._blocks, key=lambda block: id(block[1])):
            rows, columns, present, values = zip(*run, strict=True)
            numbers = np.zeros((mask := np.vstack(present)).shape)
            numbers[mask] = np.concatenate(values)
            packed += Packed.of(np.concatenate(rows), columns[0], numbers)
        return packed
