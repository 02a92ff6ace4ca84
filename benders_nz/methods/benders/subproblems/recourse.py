"""What the subproblems found in a query, kept where it was found until the end shows which queries matter."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Bools, Floats, Ints, Problem


@dataclass(frozen=True, eq=False)
class Record:
    """Both have a row for each scenario or, in a query of cluster means, for each cluster's number."""

    duals: csr_array
    """A column for each priced row."""
    values: csr_array
    """A column for each second-stage variable; empty once the query's point has been dropped."""

    def __add__(self, other: "Record") -> "Record":
        return Record(self.duals + other.duals, self.values + other.values)

    def without_values(self) -> "Record":
        return Record(self.duals, csr_array(self.values.shape)) if self.values.nnz else self


@dataclass(eq=False)
class Patches:
    """A sparse matrix in the making."""

    shape: tuple[int, int]
    _patches: list[tuple[Ints, Ints, Bools, Floats]] = field(default_factory=list)

    @staticmethod
    def for_record(problem: Problem) -> tuple["Patches", "Patches"]:
        """For its duals, and for its values."""
        scenarios = len(problem.scenarios)
        return Patches((scenarios, len(problem.priced_rows))), Patches((scenarios, len(problem.recourse)))

    def add(self, rows: Ints, columns: Ints, patch: Floats) -> None:
        present = patch != 0
        self._patches.append((rows, columns, present, patch[present]))

    def assemble(self) -> csr_array:
        row, column, numbers = [np.zeros(0, dtype=np.int32)], [np.zeros(0, dtype=np.int32)], [np.zeros(0)]
        for rows, columns, present, values in self._patches:
            row.append(np.repeat(rows.astype(np.int32), present.sum(axis=1)))
            column.append(np.broadcast_to(columns.astype(np.int32), present.shape)[present])
            numbers.append(values)
        return csr_array((np.concatenate(numbers), (np.concatenate(row), np.concatenate(column))), shape=self.shape)
