"""Turn a problem's arrays into mpi-sppy's scenario models."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from mpisppy.utils.sputils import attach_root_node, extract_num
from pyomo.core.expr import LinearExpression

from benders_nz.lp.program import Program
from benders_nz.methods.mpi_sppy.bundles import Bundles, Reach
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats


class Bridge:
    """Builds the scenario models, one for each bundle. All ranks make a bridge together."""

    def __init__(self, bundles: Bundles, ranks: Ranks) -> None:
        self.bundles = bundles
        self.names = [f"scenario{number}" for number in range(len(bundles))]
        own = np.array_split(np.arange(len(bundles)), ranks.size)[ranks.rank]
        self.own = [int(number) for number in own]
        """The bundles that this rank examines before mpi-sppy starts."""

        def reach(number: int) -> Reach:
            Clock().check()
            return bundles.reach(number)

        self.reaches = [each for share in ranks.on_each(lambda: list(map(reach, self.own))) for each in share]
        self.first_stage = bundles.first_stage(self.reaches)

    def scenario_creator(self, name: str) -> pyo.ConcreteModel:
        number = extract_num(name)
        model = _as_pyomo(self.bundles.program(number, self.first_stage), self.first_stage)
        model._mpisppy_probability = float(self.bundles.probability[number])
        return model


def _as_pyomo(program: Program, first: Program) -> pyo.ConcreteModel:
    model, (first_rows, first_columns) = pyo.ConcreteModel(), first.matrix.shape
    model.first = pyo.Var(range(first_columns))
    model.second = pyo.Var(range(len(program.cost) - first_columns))
    variables = [*model.first.values(), *model.second.values()]
    for variable, lower, upper in zip(variables, program.lower.tolist(), program.upper.tolist(), strict=True):
        variable.bounds = _finite(lower), _finite(upper)
        # mpi-sppy wants a value even for a variable that no row uses.
        variable.set_value(min(max(0.0, lower), upper), skip_validation=True)
    for column in np.flatnonzero(np.asarray(program.integer)):
        variables[column].domain = pyo.Integers

    def linear(columns: Any, numbers: Floats) -> LinearExpression:
        return LinearExpression(linear_coefs=numbers.tolist(), linear_vars=[variables[j] for j in columns])

    model.rows = pyo.ConstraintList()
    model.zero = pyo.Var(bounds=(0, 0), initialize=0)
    matrix = program.matrix
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        entries = slice(*matrix.indptr[row : row + 2])
        body = linear(matrix.indices[entries].tolist(), matrix.data[entries])
        if row >= first_rows and matrix.indices[entries].max(initial=-1) < first_columns:
            # The L-shaped method would take this row for the first stage's, and keep only the first scenario's.
            body = body + model.zero
        if lower > -math.inf or upper < math.inf:
            model.rows.add((_finite(lower), body, _finite(upper)))

    costly = np.flatnonzero(program.cost)
    model.cost = pyo.Objective(expr=linear(costly.tolist(), program.cost[costly]))
    attach_root_node(model, linear(range(first_columns), first.cost), [model.first])
    return model


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
