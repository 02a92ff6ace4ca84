"""How much of a plant a given pathway can keep at each node, by the model's own rules for vintages."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.inputs.study import Plant, Study
from benders_nz.inputs.tree import Tree
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.model.vintages import Keeping, Vintages
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.pyomo_start import pyo


def is_in_whole_units(plant: Plant, size: float) -> bool:
    return not plant.unit_size or abs(size - plant.unit_size * round(size / plant.unit_size)) <= tolerances.SIZE


def what_can_run(tree: Tree[Study], plants: Sequence[Plant], new: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The most that can be kept, up to what is `wanted` where that is given, and what then expires at each node."""
    free = [replace(plant, potential=math.inf, build_rate=None, lead_time=0.0, fixed_cost=0.0) for plant in plants]
    free = [x if is_in_whole_units(x, size) else replace(x, unit_size=None) for x, size in zip(free, new, strict=True)]
    model = pyo.ConcreteModel()
    model.plant = pyo.Block()
    vintages = Vintages(model.plant, tree, free)
    for n, built in vintages.built.items():
        size = float(new[n]) if not (unit := free[n].unit_size) else unit * round(new[n] / unit)
        built.bounds = size, size
    most = np.where(np.isnan(wanted), np.inf, wanted + tolerances.DUST).tolist()
    model.kept = pyo.Var(range(len(tree)), bounds=lambda _, n: (0, most[n]))
    keeping = Keeping(vintages, dict(model.kept.items()), set(range(len(tree))))
    model.most = pyo.Objective(expr=pyo.quicksum(model.kept.values()), sense=pyo.maximize)

    compiled = Compiled(model, model.component_data_objects(pyo.Var), Uncertainty(("all",), np.ones(1)))
    columns = compiled.problem.plan
    solver = Solver(replace(Program.of(columns, compiled.problem.plan_rows), integer=columns.integer), mip_rel_gap=0.0)
    if solver.settle("what a plan can keep") != "optimal":
        solver.give_up("what a plan can keep")
    found = compiled.linear_map([*model.kept.values(), *keeping.expired]).at(
        np.array(solver.solution()[0]), np.zeros(0)
    )
    return np.fmin(found[: len(tree)], wanted), found[len(tree) :]
