"""Which potentials hold the plan back, and what a little more of each would be worth."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.results.infeasibility import ASSET_COLUMNS, asset_cells
from benders_nz.kinds.study.results.solved_model import clean_money, clean_size, labels
from benders_nz.methods.solution import Solution
from benders_nz.problem.compile import Compiled


def potentials_table(compiled: Compiled, solution: Solution) -> pd.DataFrame:
    """A row for each plant and each line that may grow, but not without limit."""
    rows = [row for row in _savings(compiled, solution) if 0 < row[0].potential < math.inf]
    numbers = [(asset.potential, getattr(asset, "unit_size", 0) or 0, *rest) for asset, *rest in rows]
    potential, step, new, worth = np.array(numbers, dtype=float).reshape(-1, 4).T
    room = potential - new
    binds = np.where(step > 0, (room < step - tolerances.SIZE) & (new > 0), room <= tolerances.AT_BOUND * potential)
    # With whole units, a MW more is worth nothing or a great deal, and no dual shows which.
    worth = np.where(binds & (step > 0), np.nan, np.maximum(worth, 0) * binds)
    return labels((asset_cells(asset) for asset, *_ in rows), *ASSET_COLUMNS).assign(
        potential=potential,
        new=clean_size(new),
        binds=binds,
        shadow_price_dollars_per_unit=clean_money(worth, compiled.model.inputs.settings),
    )


def _savings(compiled: Compiled, solution: Solution) -> Iterator[tuple[Plant | Line, float, float]]:
    """Yield each plant and line, with what is built of it, and what a MW more of its potential would save."""
    block, data, plan = compiled.model.plan, compiled.model.inputs, solution.plan
    assert plan is not None

    def saving(variable: Any) -> float:
        """The saving from raising a variable's upper bound. It is NaN if the variable is fixed."""
        if solution.reduced_costs is None or variable.lb == variable.ub:
            return math.nan
        return max(0.0, -float(solution.reduced_costs[compiled.plan_column(variable)]))

    for key, plant in data.plants.items():
        sizes = (block.new_capacity, block.kept_capacity, block.pump_capacity)
        worth = sum(saving(size[key]) for size in sizes if key in size)
        if key in block.pay_to_build and block.pay_to_build[key].active and solution.plan_duals is not None:
            worth -= solution.plan_duals[compiled.row(block.pay_to_build[key])]
        if plant.kind == "demand_response" and data.settings.whole_shutdown:
            worth = math.nan  # The potential sizes the shutdown too, which no dual shows.
        yield plant, plan[compiled.plan_column(block.new_capacity[key])], worth
    for number, built in block.new_line.items():
        yield data.system.lines[number], plan[compiled.plan_column(built)], saving(built)
