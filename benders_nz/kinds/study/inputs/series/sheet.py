"""A series' table by column. Each distinct text is stored once, so that no Python loop visits millions of cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.errors import InputError
from benders_nz.files.names import fold, suggestion
from benders_nz.files.numerals import Mark, is_number
from benders_nz.files.sizes import LARGEST
from benders_nz.files.table import GAPS, checked_number
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.headers import SeriesHeader
from benders_nz.kinds.study.inputs.series.units import without_units
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.text import quoted

_CELLS_SAMPLED = 200


@dataclass(frozen=True)
class Texts:
    """A column of text, whose row r holds cells[codes[r]]. Each of the `cells` is in some row."""

    codes: Ints
    cells: list[str]

    @classmethod
    def of(cls, cells: Sequence[str]) -> Self:
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        return cls(codes, distinct.tolist())

    def __getitem__(self, rows: NDArray) -> Self:
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        return type(self)((np.cumsum(used) - 1)[codes], [self.cells[at] for at in np.flatnonzero(used)])

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are filled."""
        cells = self.cells[:: len(self.cells) // _CELLS_SAMPLED + 1]
        return [cell for cell in cells if cell and cell.lower() not in GAPS]

    def row_of(self, cell: int) -> int:
        return int(np.argmax(self.codes == cell))


@dataclass(frozen=True)
class Sheet:
    """The data of one file. Columns are known by their positions, and rows are counted from 0."""

    name: str
    header: SeriesHeader
    rows: Ints
    """Each row's number, as a spreadsheet shows it."""
    columns: Sequence[Floats | Texts]
    mark: Mark | None
    request: FileRequest

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def titles(self) -> list[str]:
        return self.header.titles

    def take(self, rows: NDArray) -> Self:
        return replace(self, rows=self.rows[rows], columns=[column[rows] for column in self.columns])

    def place(self, row: int | None = None, column: int | None = None) -> str:
        place = f"{self.name}, row {self.header.row + 1 if row is None else self.rows[row]}"
        return place if column is None else f"{place}, column {self.titles[column] or column + 1}"

    def refusal(self, row: int | None, column: int | None, message: str) -> InputError:
        return self.request.refusal(self.place(row, column), message)

    def find(self, title: str, key: str) -> int:
        """Find the column with this title, which the option `key` named."""
        if fold(title) not in (titles := list(map(fold, self.titles))):
            remedy = suggestion(title, list(filter(None, self.titles)))
            raise self.refusal(None, None, f"{self.request.option(key)} names no column: {quoted(title)}. {remedy}")
        return titles.index(fold(title))

    def texts(self, position: int) -> Texts:
        if isinstance(column := self.columns[position], Texts):
            return column
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        return Texts(codes, ["" if np.isnan(number) else f"{number:.15g}" for number in distinct.tolist()])

    def is_empty(self, position: int) -> bool:
        if isinstance(column := self.columns[position], Texts):
            return all(not cell or cell.lower() in GAPS for cell in column.cells)
        return bool(np.isnan(column).all())

    def has_numbers(self, position: int) -> bool:
        if isinstance(column := self.columns[position], Texts):
            # Cells such as "60 MW" or "60*" count as numbers here, so that reading them reports the wrong cell.
            marked = (without_units(cell[:40]).strip(" *~<>") for cell in column.sample if not cell[0].isalpha())
            return any(map(is_number, column.sample)) or any(map(is_number, marked))
        return not self.is_empty(position)

    def numbers(self, position: int) -> Floats:
        """Read a column as numbers, with NaN for a blank."""
        if isinstance(column := self.columns[position], Texts):
            return np.array([self._number(column, at, position) for at in range(len(column.cells))])[column.codes]
        if (huge := np.abs(column) > LARGEST).any():
            row = int(huge.argmax())
            raise self.refusal(row, position, f"{column[row]:g} is beyond {LARGEST:g}. Leave a missing value blank.")
        return column

    def _number(self, column: Texts, at: int, position: int) -> float:
        if not (cell := column.cells[at]) or cell.lower() in GAPS:
            return np.nan
        try:
            return checked_number(cell, self.mark, -LARGEST, LARGEST)
        except ValueError as error:
            raise self.refusal(column.row_of(at), position, str(error)) from None


def combinations(columns: Sequence[Texts]) -> tuple[Ints, Ints]:
    """Give rows the same code if they agree in all these columns. Also return the first row with each code."""
    codes = combined([column.codes for column in columns])
    return codes, first_rows(codes)


def combined(codes: Sequence[Ints]) -> Ints:
    return reduce(lambda first, second: pd.factorize(first * (second.max() + 1) + second)[0], codes)


def first_rows(codes: Ints) -> Ints:
    first = np.full(int(codes.max()) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first
