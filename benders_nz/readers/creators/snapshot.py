"""One scenario's Pyomo model as plain numbers, which can be sent to other ranks."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import block_array

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.problem.compile import Compiled, Uncertainty

_INFINITY = 1e20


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
class Snapshot:
    """Scenarios mostly share a template, and each keeps only the numbers that it changes."""

    name: str
    probability: float | None
    """None stands for an equal share."""
    maximise: bool
    constant: float
    template: Template
    changed: Ints
    changes: Floats

    def numbers(self) -> Floats:
        numbers = self.template.numbers.copy()
        numbers[self.changed] = self.changes
        return numbers


def take_snapshot(name: str, model: Any, previous: Snapshot | None) -> Snapshot:
    problem = Compiled(model, _first_stage(model), Uncertainty([name], np.ones(1))).problem
    plan, recourse, blocks = problem.plan, problem.recourse, (problem.plan_rows, problem.recourse_rows)
    matrix = block_array([[rows.on_plan, rows.on_recourse] for rows in blocks], format="csc")
    # A second-stage variable that nothing uses, such as a fixed one, is left out.
    used = np.flatnonzero((np.diff(matrix.indptr) > 0) | np.r_[np.ones(len(plan), dtype=bool), recourse.cost != 0])
    entries, names = matrix[:, used].tocoo(), [*plan.names, *recourse.names]
    cost, lower, upper, integer = (
        np.r_[getattr(plan, field), getattr(recourse, field)][used] for field in ("cost", "lower", "upper", "integer")
    )
    bounds = np.concatenate([lower, upper, *(rows.lower for rows in blocks), *(rows.upper for rows in blocks)])
    template = Template(
        len(plan),
        tuple(names[column] for column in used),
        integer,
        tuple(row for rows in blocks for row in rows.names),
        entries.row.astype(np.int64),
        entries.col.astype(np.int64),
        np.r_[cost, np.where(np.abs(bounds) >= _INFINITY, np.copysign(np.inf, bounds), bounds), entries.data],
    )
    _check_numbers(template, problem.constant)
    none = np.zeros(0, dtype=np.int64)
    snapshot = Snapshot(name, _probability(model), problem.maximise, problem.constant, template, none, np.zeros(0))
    if previous is None or not template.is_shaped_like(previous.template):
        return snapshot
    changed = np.flatnonzero(template.numbers != previous.template.numbers)
    return replace(snapshot, template=previous.template, changed=changed, changes=template.numbers[changed])


def _first_stage(model: Any) -> list[Any]:
    """The variables that mpi-sppy's extensive form ties together. Surrogates are not among them."""
    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes:
        raise InputError(
            "it names no first stage. Return a Pyomo model on which mpisppy.utils.sputils.attach_root_node was called."
        )
    if len(nodes) > 1:
        raise InputError(
            f"it has {len(nodes) + 1} stages, and only two can be solved. "
            "Use mpi-sppy's own progressive hedging or extensive form (python -m mpisppy.generic_cylinders)."
        )
    root = nodes[0]
    tied = [*root.nonant_vardata_list, *root.nonant_ef_suppl_vardata_list]
    return list({id(variable): variable for variable in tied if variable not in root.surrogate_vardatas}.values())


def _probability(model: Any) -> float | None:
    given = getattr(model, "_mpisppy_probability", None)
    if given is None or (isinstance(given, str) and given == "uniform"):
        return None
    number = getattr(given, "value", given)
    if not isinstance(number, Real) or not 0 <= float(number) < math.inf:
        raise InputError(f"its _mpisppy_probability is {given!r}. Give a number from 0 to 1, or 'uniform'.")
    return float(number)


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
