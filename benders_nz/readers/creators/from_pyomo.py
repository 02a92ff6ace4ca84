"""One scenario's Pyomo model as plain numbers."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import block_array

from benders_nz.errors import InputError
from benders_nz.problem.arrays import with_infinities
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.pyomo_start import pyo
from benders_nz.readers.family_names import Family, FamilyNames
from benders_nz.readers.scenario_program import ScenarioProgram, Template


def program_of(name: str, model: Any, like: Template | None) -> ScenarioProgram:
    problem = Compiled(model, _first_stage(model), Uncertainty([name], np.ones(1))).problem
    plan, recourse, blocks = problem.plan, problem.recourse, (problem.plan_rows, problem.recourse_rows)
    matrix = block_array([[rows.on_plan, rows.on_recourse] for rows in blocks], format="csc")
    # A second-stage variable that nothing uses, such as a fixed one, is left out if it can take any value at all.
    whole = recourse.with_whole_bounds()
    matters = np.r_[np.ones(len(plan), dtype=bool), (recourse.cost != 0) | (whole.lower > whole.upper)]
    used = np.flatnonzero((np.diff(matrix.indptr) > 0) | matters)
    entries, names = matrix[:, used].tocsr(), [*plan.names, *recourse.names]
    cost, lower, upper, integer = (
        np.r_[getattr(plan, field), getattr(recourse, field)][used] for field in ("cost", "lower", "upper", "integer")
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
        entries.indptr.astype(np.int64),
        entries.indices.astype(np.int64),
        np.r_[cost, with_infinities(bounds), entries.data],
    )
    return ScenarioProgram.of(name, _probability(model), problem.maximise, problem.constant, template, like)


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
    constant = isinstance(given, pyo.expr.NumericValue) and given.is_fixed()
    number = pyo.value(given, exception=False) if constant else getattr(given, "value", given)
    if not isinstance(number, Real) or not 0 <= float(number) < math.inf:
        raise InputError(f"its _mpisppy_probability is {given!r}. Give a number from 0 to 1, or 'uniform'.")
    return float(number)
