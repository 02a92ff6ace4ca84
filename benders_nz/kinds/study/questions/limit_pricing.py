"""A study whose limits are paid for at their shadow prices, instead of being kept.

A plan that ignores the uncertainty can often keep a limit only by shedding load, and its extra cost is then mostly the
value of that lost load. Here the plan may miss a limit. It pays the optimum's shadow price on each unit over, and earns
it on each unit under. That is the Lagrangian, under which the optimum costs what it did and, without integers, is still
the best plan. So a plan's extra cost at these prices lies between 0 and its extra cost with the limits kept.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.limits import limit_rows
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.results.shadow_prices import limit_tables, scenario_rows, single_price
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled
from benders_nz.problem.sampling import Listed


def solved_at(model: StudyModel, solution: Solution, n: int) -> tuple[SolvedModel, Solution]:
    """Read a node's part of a solution.

    In a sample, each of the study's years has the mean of its draws, and their share of the sample as its probability.
    """
    own, year = model.at_node(solution, n), model.years[n]
    assert own.plan is not None and own.operation is not None
    if model.drawn is None:
        return SolvedModel(year, own.plan, own.operation), own
    numbered = replace(year.problem, scenarios=replace(year.problem.scenarios, values=np.asarray))
    drawn = Listed(numbered).sample(*model.drawn).scenarios
    years, count = drawn.values(np.arange(len(drawn))).astype(int), len(numbered.scenarios)

    def by_year(by_draw: Floats) -> Floats:
        totals = np.zeros((count, by_draw.shape[1]))
        np.add.at(totals, years, by_draw)
        return totals / np.maximum(1, np.bincount(years, minlength=count))[:, None]

    values, duals = own.operation.values, own.operation.duals
    solved = SolvedModel(year, own.plan, Operation(by_year(values), None if duals is None else by_year(duals)))
    solved.probability = np.bincount(years, drawn.probability, count).astype(float)
    return solved, own


def lost_load(model: StudyModel, solution: Solution) -> dict[str, float]:
    """The expected lost load over all the years, and its present value.

    They are unknown at a risk weight of 1, since the years outside the tail may then be run in any way.
    """
    tree, total = model.tree, np.zeros(2)
    for n, node in enumerate(tree.nodes):
        solved = solved_at(model, solution, n)[0]
        cost = math.nan if solved.risk_weight == 1 else solved.mean([solved.year.lost_load_cost])[0]
        total += cost * np.array([tree.chances[n] * node.years / node.study.settings.voll, tree.weights[n]])
    return dict(zip(("lost_load_mwh", "lost_load_dollars"), clean(total).tolist(), strict=True))


def with_charges(model: StudyModel, optimum: Solution, extend: Extension | None) -> StudyModel | None:
    """The model with a charge in place of each limit that has a shadow price. None if no limit has one."""
    charged = [_charged(*solved_at(model, optimum, n), extend) for n in range(len(model.years))]
    return None if charged == list(model.years) else model.with_years(charged)


def priced_limits(solved: SolvedModel, optimum: Solution) -> pd.DataFrame:
    """Choose the limits to be paid for. One on capacity is kept instead, as is one without a shadow price."""
    limits = limit_tables(solved, optimum)["limits"]
    return limits[(limits.quantity != "capacity") & limits.shadow_price_dollars_per_unit.notna()]


def _charged(solved: SolvedModel, optimum: Solution, extend: Extension | None) -> Compiled:
    """A node's yearly model, with its charges.

    A limit on each scenario has a price in each. A chance limit's is 0 in the years that the optimum exempts.
    A budget's level is the allowance that the optimum gives this node of a tree.
    """
    if not (numbers := list(priced_limits(solved, optimum).index)):
        return solved.compiled
    study, prices, constant = solved.data.study, dict[int, Floats](), 0.0
    for number in numbers:
        limit = study.settings.limit[number]
        level = limit.sign * study.level(limit)
        if number in solved.plan.allowance:
            level = float(solved.mean([solved.plan.allowance[number]])[0])
        rows = limit_rows(solved.model, number)
        single = np.full((len(solved.years), len(rows)), single_price(solved, optimum, number))
        prices[number] = np.maximum(-solved.duals(rows) if scenario_rows(solved, number) else single, 0.0)
        constant -= float((solved.probability @ prices[number]).sum()) * level

    def charge(model: Any) -> None:
        if extend is not None:
            extend(model)
        for number, own in prices.items():
            for row, price in zip(limit_rows(model, number), own.T, strict=True):
                row.deactivate()
                model.cost.expr += model.inputs.this_year(price) * row.expr.args[0]

    year = compile_study(study, charge)
    year.problem = replace(year.problem, constant=year.problem.constant + constant)
    return year
