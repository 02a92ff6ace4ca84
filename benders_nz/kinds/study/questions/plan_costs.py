"""How much of a pathway's cost is lost load, and the same pathway with its limits paid for instead of kept.

A plan that cannot adapt may keep a limit only by shedding load, and its cost is then mostly the value of that.
"""

import math
from dataclasses import replace

import numpy as np

from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.questions.limit_pricing import priced_limits, with_charges
from benders_nz.kinds.study.results.pathway_result import node_solution
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean
from benders_nz.kinds.study.results.totals import risk_weight
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats


def lost_load(pathway: Pathway, solution: Solution) -> Floats:
    """The expected MWh over all the years, and their present value. At a risk weight of 1, ties leave them open."""
    tree, total = pathway.tree, np.zeros(2)
    if solution.status != "optimal":
        return total + math.nan
    for n, node in enumerate(tree.nodes):
        solved = _solved(pathway, solution, n)[0]
        cost = math.nan if risk_weight(solved) == 1 else solved.mean([solved.year.lost_load_cost])[0]
        total += cost * np.array([tree.chances[n] * node.years / node.study.settings.voll, tree.weights[n]])
    return clean(total)


def at_shadow_prices(pathway: Pathway, optimum: Solution, years: NodeYears) -> Pathway | None:
    """None if no limit has a price."""
    charged = list(pathway.years)
    for n in range(len(charged)):
        solved, own = _solved(pathway, optimum, n)
        limits = priced_limits(solved, own)
        if len(limits):
            year, constant = with_charges(solved, own, list(limits.index), years.leave_keeping_to_the_tree)
            year.problem = replace(year.problem, constant=year.problem.constant + constant)
            charged[n] = year
    return None if charged == list(pathway.years) else Pathway(pathway.tree, charged)


def _solved(pathway: Pathway, solution: Solution, n: int) -> tuple[SolvedModel, Solution]:
    own = node_solution(pathway, solution, n)
    assert own.plan is not None and own.operation is not None
    return SolvedModel(pathway.years[n], own.plan, own.operation), own
