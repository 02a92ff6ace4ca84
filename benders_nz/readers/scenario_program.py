"""One scenario's linear program as plain numbers, which can be sent to other ranks."""

import math
from dataclasses import dataclass

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Template:
    """A linear program whose first `plan` columns are the first stage.

    `numbers` has the columns' costs, lower and upper bounds, the rows' lower and upper bounds, and the matrix entries.
    """

    plan: int
    columns: tuple[str, ...]
    integer: Bools
    rows: tuple[str, ...]
    entry_rows: Ints
    entry_columns: Ints
    numbers: Floats

    def is_shaped_like(self, other: "Template") -> bool:
        return (self.plan, self.columns, self.rows) == (other.plan, other.columns, other.rows) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("integer", "entry_rows", "entry_columns")
        )


@dataclass(frozen=True, eq=False)
class ScenarioProgram:
    """Scenarios mostly share a template, and each keeps only the numbers that it changes."""

    name: str
    probability: float | None
    """None stands for an equal share."""
    maximise: bool
    constant: float
    template: Template
    changed: Ints
    changes: Floats

    @staticmethod
    def of(
        name: str, probability: float | None, maximise: bool, constant: float, own: Template, like: Template | None
    ) -> "ScenarioProgram":
        """It shares the template `like` if that has the shape of its `own`."""
        _check_numbers(own, constant)
        shared = like if like is not None and own.is_shaped_like(like) else own
        changed = np.flatnonzero(own.numbers != shared.numbers)
        return ScenarioProgram(name, probability, maximise, constant, shared, changed, own.numbers[changed])

    def numbers(self) -> Floats:
        numbers = self.template.numbers.copy()
        numbers[self.changed] = self.changes
        return numbers


def _check_numbers(template: Template, constant: float) -> None:
    columns, rows, numbers = template.columns, template.rows, template.numbers
    # NaN equals nothing, so it marks the numbers that may not be infinite at all.
    sizes = [len(columns)] * 3 + [len(rows)] * 2 + [len(template.entry_rows)]
    wrong = ~np.isfinite(numbers) & (numbers != np.repeat([np.nan, -np.inf, np.inf, -np.inf, np.inf, np.nan], sizes))
    if wrong.any() or not math.isfinite(constant):
        owners = [*columns * 3, *rows * 2, *(rows[row] for row in template.entry_rows)]
        owner, number = (
            (owners[wrong.argmax()], numbers[wrong.argmax()]) if wrong.any() else ("the objective", constant)
        )
        raise InputError(f"{owner} has {number} where it needs a finite number. Check its data.")
