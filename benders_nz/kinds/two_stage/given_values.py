"""A given plan for any two-stage problem: a value for each first-stage variable."""

from pathlib import Path

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.sizes import LARGEST
from benders_nz.files.table import Hints, Layout, as_table, read_table
from benders_nz.problem.arrays import Columns, Floats
from benders_nz.results.result import Result, first_stage
from benders_nz.source import GivenPlan
from benders_nz.text import quoted

_LAYOUT = Layout(("variable",), ("value",))


def values_by_name(plan: GivenPlan) -> dict[str, float]:
    """From a result, or from a table like a result's plan.csv."""
    if isinstance(plan, Result):
        return first_stage(plan)
    errors = ErrorLog()
    table = (
        read_table(plan, _LAYOUT, errors, Hints())
        if isinstance(plan, Path)
        else as_table(plan, "the plan", errors, _LAYOUT)
    )
    values, rows = table.numbers("value", least=-LARGEST), table.distinct(table.cells("variable"), "variable")
    errors.raise_any()
    return {name: float(values[row]) for name, row in rows.items()}


def read_values(plan: GivenPlan, columns: Columns) -> Floats:
    choices = values_by_name(plan)
    if strays := set(columns.names) ^ choices.keys():
        raise InputError(
            f"The plan is of another problem: only one has {quoted(min(strays))}. Give a result of this one."
        )
    values = np.array([choices[name] for name in columns.names])
    allowed = np.clip(np.where(columns.integer, values.round(), values), columns.lower, columns.upper)
    if len(off := np.flatnonzero(np.abs(values - allowed) > tolerances.AT_BOUND * (1 + np.abs(values)))):
        name = quoted(columns.names[int(off[0])])
        raise InputError(
            f"The plan has {name} at {values[off[0]]:g}, which this problem forbids. Give a result of this one."
        )
    return allowed
