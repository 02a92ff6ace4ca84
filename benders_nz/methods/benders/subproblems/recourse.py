"""The second stage as a query found it, kept where it was found until the end shows which queries matter."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.messages import Reply
from benders_nz.problem.arrays import Bools, Floats, Ints, Problem


@dataclass(frozen=True, eq=False)
class Recourse(Reply):
    """Both have a row for each scenario or, in a query of cluster means, for each cluster's number."""

    duals: csr_array
    """A column for each priced row."""
    values: csr_array
    """A column for each second-stage variable; empty once the query's point has been dropped."""

    def without_values(self) -> "Recourse":
        return Recourse(self.duals, csr_array(self.values.shape)) if self.values.nnz else self


@dataclass(eq=False)
class SparseBuilder:
    """A sparse matrix in the making."""

    shape: tuple[int, int]
    _blocks: list[tuple[Ints, Ints, Bools, Floats]] = field(default_factory=list)

    @staticmethod
    def for_recourse(problem: Problem) -> tuple["SparseBuilder", "SparseBuilder"]:
        """For its duals, and for its values."""
        scenarios = len(problem.scenarios)
        return SparseBuilder((scenarios, len(problem.priced_rows))), SparseBuilder((scenarios, len(problem.recourse)))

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
