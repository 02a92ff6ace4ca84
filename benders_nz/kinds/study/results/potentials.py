"""Which potentials hold the plan back, and what a little more of each would be worth."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.results.infeasibility import unit_of
from benders_nz.kinds.study.results.solved_model import clean_money, clean_size, labels
from benders_nz.methods.solution import Solution
from benders_nz.problem.compile import Compiled

_NAMES = ("technology", "region", "from", "to", "unit")


def potentials_table(compiled: Compiled, solution: Solution) -> pd.DataFrame:
    """A row for each plant and each line that may grow, but not without limit."""
    rows = list(_potentials(compiled, solution))
    potential, new, step, worth = np.array([row[len(_NAMES) :] for row in rows], dtype=float).reshape(-1, 4).T
    room = potential - new
    binds = np.where(step > 0, (room < step - tolerances.SIZE) & (new > 0), room <= tolerances.AT_BOUND * potential)
    # With whole units, a MW more is worth nothing or a great deal, and no dual shows which.
    worth = np.where(binds & (step > 0), np.nan, np.maximum(worth, 0) * binds)
    return labels((row[: len(_NAMES)] for row in rows), *_NAMES).assign(
        potential=potential,
        new=clean_size(new),
        binds=binds,
        shadow_price_dollars_per_unit=clean_money(worth, compiled.model.inputs.settings),
    )


def _potentials(compiled: Compiled, solution: Solution) -> Iterator[tuple[Any, ...]]:
    """Yield each row's names, its potential, what is built, the size of a unit, and what a unit more saves."""
    block, data, plan = compiled.model.plan, compiled.model.inputs, solution.plan
    assert plan is not None

    def saving(variable: Any) -> float:
        """The saving from raising a variable's upper bound. It is NaN if the variable is fixed."""
        if solution.reduced_costs is None or variable.lb == variable.ub:
            return math.nan
        return max(0.0, -float(solution.reduced_costs[compiled.plan_column(variable)]))

    for key, plant in data.plants.items():
        if 0 < plant.potential < math.inf:
            sizes = (block.new_capacity, block.kept_capacity, block.pump_capacity)
            worth = sum(saving(size[key]) for size in sizes if key in size)
            if key in block.pay_to_build and block.pay_to_build[key].active and solution.plan_duals is not None:
                worth -= solution.plan_duals[compiled.row(block.pay_to_build[key])]
            if plant.kind == "demand_response" and data.settings.whole_shutdown:
                worth = math.nan  # The potential sizes the shutdown too, which no dual shows.
            new, unit = plan[compiled.plan_column(block.new_capacity[key])], unit_of(plant)
            yield *key, "", "", unit, plant.potential, new, plant.unit_size or 0, worth
    for number, built in block.new_line.items():
        if (line := data.system.lines[number]).potential_mw < math.inf:
            new = plan[compiled.plan_column(built)]
            yield "", "", line.start, line.end, "MW", line.potential_mw, new, 0, saving(built)
