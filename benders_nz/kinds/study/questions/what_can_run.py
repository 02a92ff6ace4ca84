"""Work out when a given plan's vintages enter, and how much it can keep, by the model's own rules."""

from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.service_years import Timing
from benders_nz.kinds.study.inputs.study import Plant
from benders_nz.kinds.study.model.study_model import is_one_year
from benders_nz.kinds.study.model.vintages import Keeping, Vintages
from benders_nz.kinds.study.questions.plan_table import Asked
from benders_nz.kinds.study.results.stock import ByYear, PlantStock, in_one_run, without_pauses
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.pyomo_start import pyo


def is_in_whole_units(plant: Plant, size: float) -> bool:
    return not plant.unit_size or abs(size - plant.unit_size * round(size / plant.unit_size)) <= tolerances.SIZE


def when_it_enters(timing: Timing[Any], asked: Asked) -> ByYear:
    """Each vintage serves for as nearly the asked share of its node as it can. By default it enters early.

    What a lead time keeps out of a node enters at the next that it can reach. What is too large for its build rate
    enters evenly.
    """
    parts, new = [], asked.new
    waiting: dict[int | None, float] = {None: 0.0}
    for n, (node, shares) in enumerate(zip(timing.tree.nodes, timing.shares, strict=True)):
        late = waiting[node.parent]
        size, waiting[n] = (late + new[n], 0.0) if shares else (0.0, late + new[n])
        room = np.full(len(shares), max(timing.rate(n), size / max(1, len(shares))))
        mean = late + new[n] * np.nan_to_num(asked.share[n], nan=1.0)
        parts.append(dict(zip(shares, in_one_run(shares, room, size, mean).tolist(), strict=True)))
    return parts


def what_can_run(timing: Timing[Plant], asked: Asked) -> PlantStock:
    """Keep as much as can be kept, up to what is asked. Pumps are never taken out."""
    paths, plants = timing.tree.paths, timing.assets
    pumps = np.array([np.fmax.reduce(asked.pumps[list(path)]) for path in paths])
    pumps[[plant.pump_cost is None for plant in plants]] = np.nan
    if is_one_year(timing.tree):
        return PlantStock.overnight(timing, asked.new, np.fmin(asked.kept, plants[0].existing + asked.new), pumps)
    return _by_vintage(timing, when_it_enters(timing, asked), asked.kept, asked.mean_kept, pumps)


def _by_vintage(timing: Timing[Plant], parts: ByYear, wanted: Floats, mean: Floats, pumps: Floats) -> PlantStock:
    """Where there is a choice of what to retire, come as near to the `mean` size as can be, or else to the largest."""
    new, nodes = [sum(own.values()) for own in parts], range(len(parts))
    plants = [x if is_in_whole_units(x, new[n]) else replace(x, unit_size=None) for n, x in enumerate(timing.assets)]
    sizes = [unit * round(new[n] / unit) if (unit := plants[n].unit_size) else new[n] for n in nodes]
    model = pyo.ConcreteModel()
    model.plant, model.rules = pyo.Block(), pyo.ConstraintList()
    vintages = Vintages(model.plant, Timing(timing.tree, plants), sizes)
    for n in model.plant.by_year:
        given = timing.mean(n, parts[n]) * sizes[n] / new[n]
        model.rules.add((given - tolerances.NEAR_ZERO, vintages.counted(n, n), given + tolerances.NEAR_ZERO))
    model.mean, model.kept, model.miss = (pyo.Var(nodes, bounds=(0, None)) for _ in range(3))
    keeping = Keeping(vintages, dict(model.mean.items()), set(nodes))
    for n in nodes:
        model.kept[n].setub(None if np.isnan(wanted[n]) else wanted[n] + tolerances.NEAR_ZERO)
        model.rules.add(model.kept[n] == keeping.kept[n])
        target = timing.assets[0].existing + sum(sizes) if np.isnan(mean[n]) else mean[n]
        for sign in (1, -1):
            model.rules.add(sign * (model.mean[n] - target) <= model.miss[n])
    # A MW less at one node moves each node's mean by a MW at most, so this weight puts what is kept first.
    model.cost = pyo.Objective(expr=sum(model.miss.values()) - 2 * len(nodes) * sum(model.kept.values()))

    compiled = Compiled(model, model.component_data_objects(pyo.Var), Uncertainty(("all",), np.ones(1)))
    columns = compiled.problem.plan
    solver = Solver(replace(Program.of(columns, compiled.problem.plan_rows), integer=columns.integer), mip_rel_gap=0.0)
    if solver.settle("what a plan can keep") != "optimal":
        solver.give_up("what a plan can keep")
    plan = without_pauses(vintages, keeping.dropped, compiled, np.array(solver.solution()[0]))
    stock = PlantStock.read(keeping, compiled, plan, pumps)
    kept = np.fmin(stock.kept, wanted)
    return replace(stock, timing=timing, kept=kept, mean_kept=np.minimum(stock.mean_kept, kept))
