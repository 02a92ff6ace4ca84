"""One scenario's Pyomo model as plain numbers."""

import math
from numbers import Real
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram, Template
from benders_nz.problem.arrays import Floats, Ints, Problem, with_infinities
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.pyomo_start import pyo


def program_of(name: str, model: Any, default: float, like: Template | None) -> ScenarioProgram:
    """`default` is the probability of a model that states none."""
    problem = Compiled(model, _first_stage(model), Uncertainty([name], np.ones(1))).problem
    plan, recourse, blocks = problem.plan, problem.recourse, (problem.plan_rows, problem.recourse_rows)
    row, column, numbers = _entries(problem)
    # Leave out a second-stage variable that nothing uses, such as a fixed one, unless its bounds are infeasible.
    whole = recourse.with_whole_bounds()
    matters = np.r_[np.ones(len(plan), dtype=bool), (recourse.cost != 0) | (whole.lower > whole.upper)]
    matters[column] = True
    used, names = np.flatnonzero(matters), [*plan.names, *recourse.names]
    cost, lower, upper, integer = (
        np.concatenate([getattr(plan, field), getattr(recourse, field)])[used]
        for field in ("cost", "lower", "upper", "integer")
    )
    bounds = np.concatenate([lower, upper, *(rows.lower for rows in blocks), *(rows.upper for rows in blocks)])
    columns = [
        Family(names[j], (), j >= len(plan) and whole) for j, whole in zip(used.tolist(), integer.tolist(), strict=True)
    ]
    template = Template(
        len(plan),
        FamilyNames.listed(columns),
        integer,
        FamilyNames.listed([Family(row) for rows in blocks for row in rows.names]),
        np.searchsorted(row, np.arange(sum(map(len, blocks)) + 1)),
        np.searchsorted(used, column),
        np.concatenate([cost, with_infinities(bounds), numbers]),
    )
    return ScenarioProgram.of(name, _probability(model, default), problem.maximise, problem.constant, template, like)


def _entries(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The row, column and value of each matrix entry, by row. SciPy's stacking would be slower than the Pyomo build."""
    parts = [
        (top + np.repeat(np.arange(len(rows)), np.diff(part.indptr)), part.indices + np.int64(left), part.data)
        for top, rows in ((0, problem.plan_rows), (len(problem.plan_rows), problem.recourse_rows))
        for left, part in ((0, rows.on_plan), (len(problem.plan), rows.on_recourse))
    ]
    row, column, numbers = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((column, row))
    return row[order], column[order], numbers[order]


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


def _probability(model: Any, default: float) -> float:
    given = getattr(model, "_mpisppy_probability", None)
    if given is None or (isinstance(given, str) and given == "uniform"):
        return default
    constant = isinstance(given, pyo.expr.NumericValue) and given.is_fixed()
    number = pyo.value(given, exception=False) if constant else getattr(given, "value", given)
    if not isinstance(number, Real) or not 0 <= float(number) < math.inf:
        raise InputError(f"its _mpisppy_probability is {given!r}. Give a number from 0 to 1, or 'uniform'.")
    return float(number)
