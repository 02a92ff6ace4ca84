"""One scenario's linear program as plain numbers, which can be sent to other ranks."""

import math
from dataclasses import dataclass

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.two_stage.family_names import FamilyNames
from benders_nz.problem.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Template:
    """A linear program whose first `plan` columns are the first stage.

    `numbers` has the columns' costs, lower and upper bounds, the rows' lower and upper bounds, and the matrix entries.
    """

    plan: int
    columns: FamilyNames
    integer: Bools
    rows: FamilyNames
    row_starts: Ints
    entry_columns: Ints
    """With `row_starts`, the pattern of the matrix in compressed rows. Each row's entries are in order."""
    numbers: Floats

    @property
    def edges(self) -> Ints:
        """Where each of the six parts of `numbers` starts, and where the last ends."""
        return np.cumsum([0, *[len(self.columns)] * 3, *[len(self.rows)] * 2, len(self.entry_columns)])

    def row_of(self, entries: Ints) -> Ints:
        return self.row_starts.searchsorted(entries, "right") - 1

    def is_shaped_like(self, other: "Template") -> bool:
        pattern = ("plan", "integer", "row_starts", "entry_columns")
        return (
            all(np.array_equal(getattr(self, name), getattr(other, name)) for name in pattern)
            and self.columns.equals(other.columns)
            and self.rows.equals(other.rows)
        )


@dataclass(frozen=True, eq=False)
class ScenarioProgram:
    """Scenarios mostly share a template, and each keeps only the numbers that it changes."""

    name: str
    probability: float
    maximise: bool
    constant: float
    template: Template
    changed: Ints
    changes: Floats

    @staticmethod
    def of(
        name: str, probability: float, maximise: bool, constant: float, own: Template, like: Template | None
    ) -> "ScenarioProgram":
        """The program shares the template `like`, if that has the same shape as its `own`."""
        _check_numbers(own, constant)
        shared = like if like is not None and own.is_shaped_like(like) else own
        changed = np.flatnonzero(own.numbers != shared.numbers)
        return ScenarioProgram(name, probability, maximise, constant, shared, changed, own.numbers[changed])

    def numbers(self) -> Floats:
        """All the program's numbers. Do not modify the array, as it may be the template's."""
        if not len(self.changed):
            return self.template.numbers
        numbers = self.template.numbers.copy()
        numbers[self.changed] = self.changes
        return numbers


def _check_numbers(template: Template, constant: float) -> None:
    def refuse(owner: str, number: float) -> None:
        raise InputError(f"{owner} has {number} where it needs a finite number. Check its data.")

    parts, owners = np.split(template.numbers, template.edges[1:-1]), [template.columns] * 3 + [template.rows] * 3
    # NaN equals nothing, so it marks the numbers that may not be infinite at all.
    for numbers, names, allowed in zip(parts, owners, (np.nan, -np.inf, np.inf, -np.inf, np.inf, np.nan), strict=True):
        for place in np.flatnonzero(~np.isfinite(numbers) & (numbers != allowed))[:1]:
            refuse(names[template.row_of(place) if numbers is parts[-1] else place], numbers[place])
    if not math.isfinite(constant):
        refuse("the objective", constant)
