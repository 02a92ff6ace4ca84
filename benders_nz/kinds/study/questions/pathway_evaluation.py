"""How a given pathway fares under a study with a tree. With its sizes held, each node is evaluated by itself."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.node_years import yearly_studies
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.questions.given_pathway import GivenPathway
from benders_nz.kinds.study.questions.plan_run import evaluate_year, run_plan
from benders_nz.kinds.study.questions.plans import Plan, Sizes
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.pathway_conflict import at_node
from benders_nz.kinds.study.results.pathway_result import assembled
from benders_nz.methods.solution import Solution
from benders_nz.results.headlines import amount
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.text import quoted

Allowances = dict[tuple[int, int], float]
"""A year's share of a budget, by the node's number and the limit's."""


def evaluate_pathway(
    study: Study, given: GivenPathway, solves: Solves, extend: Extension | None, per_scenario: bool
) -> Result:
    assert study.tree is not None
    tree, quiet = study.tree, replace(solves, progress=False)
    nodes = [_at_node(own, tree.nodes[n].name, given, n) for n, own in enumerate(yearly_studies(tree))]
    allowances, least = _share_out_budgets(tree, nodes, quiet, extend)
    years: list[Result] = []
    for n, (own, plan) in enumerate(nodes):
        if quiet.stopped or (years and years[-1].summary["objective"] is None):
            break
        solves.say(f"Node {n + 1} of {len(tree)}: {tree.nodes[n].name}")
        years.append(evaluate_year(_within(own, n, allowances), plan, quiet, extend, per_scenario))
        if "limits" in years[-1].tables:
            years[-1].limits["form"] = pd.Series([limit.form for limit in own.settings.limit], dtype=str)
    solves.stopped = quiet.stopped

    if len(years) < len(tree) or "costs" not in years[-1].tables:
        causes = [at_node(tree.nodes[len(years) - 1].name, x) for year in years[-1:] for x in year.summary["conflict"]]
        solution, years = Solution(solves.stopped or "infeasible", math.inf, -math.inf, 0.0, conflict=tuple(causes)), []
    else:
        capital = float(np.dot(tree.weights, [given.stocks.capital_cost(n) for n in range(len(tree))]))
        lower, upper, floor = (
            float(np.array([x.summary[key] for x in years], float) @ tree.weights)
            for key in ("lower_bound", "objective", "gap_floor")
        )
        solution = Solution("optimal", capital + upper, capital + (lower if least is None else least), 0.0, floor=floor)
    findings = [text for node, year in zip(tree.nodes, years, strict=False) for text in _findings(node.name, year)]
    method, reason = quiet.first_method
    solution = replace(solution, method=method, method_reason=reason)
    result = assembled(study, solution, given.stocks, years, ranks=solves.ranks.size, given=True)
    overspent = _overspent(tree, result)
    verdicts = list(result.limits.verdict) if years else None
    facts: dict[str, Any] = {
        "verdicts": verdicts,
        "findings": [*given.findings, *overspent, *findings],
    }
    return result.extended(facts)


def _findings(name: str, year: Result) -> list[str]:
    """A node's own costs lack the capital, which is the tree's. Only its finding on supply first gives them."""
    findings = [f"At {quoted(name)}: {finding}" for finding in year.summary["findings"]]
    if year.summary["supply_first"]:
        findings[-1] += " Both leave out the capital cost of new plant and lines."
    return findings


def _at_node(study: Study, name: str, given: GivenPathway, n: int) -> tuple[Study, Plan]:
    """A study of one year, and its plan, in which all the living vintages are new. Each size is the node's mean."""
    stocks, system, prefix = given.stocks, study.system, f"{name}: "
    pumps = {key: None if np.isnan(x.pumps[n]) else float(x.pumps[n]) for key, x in stocks.plants.items()}
    plan = Plan(
        {key: Sizes(float(x.mean_living[n]), float(x.mean_kept[n]), pumps[key]) for key, x in stocks.plants.items()},
        {name.removeprefix(prefix): value for name, value in given.choices.items() if name.startswith(prefix)},
        {number: float(stock.mean_living[n]) for number, stock in stocks.lines.items()},
        made_in_blocks=name in given.made_in_blocks,
    )

    # A potential binds full sizes, against which it has been checked already.
    def as_it_stands(plant: Plant) -> Plant:
        if plant.key not in stocks.plants:
            return plant
        timing, potential = stocks.plants[plant.key].timing, max(plant.potential, plan.sizes[plant.key].new)
        return replace(plant, existing=timing.assets[0].existing * timing.open_share(n), potential=potential)

    lines = tuple(replace(x, potential_mw=max(x.potential_mw, plan.lines[k])) for k, x in enumerate(system.lines))
    system = replace(system, plants=tuple(map(as_it_stands, system.plants)), lines=lines)
    settings = study.settings.model_copy(update={"retire": True})  # Much may have retired at earlier nodes.
    return replace(study, settings=settings, system=system), plan


def _share_out_budgets(
    tree: Tree[Study], nodes: list[tuple[Study, Plan]], solves: Solves, extend: Extension | None
) -> tuple[Allowances, float | None]:
    """At least cost, with a lower bound on that. There are none if the plan cannot keep its budgets."""
    numbers = [number for number, limit in enumerate(nodes[0][0].settings.limit) if limit.form == "budget"]
    if not numbers:
        return {}, None
    pathway = Pathway(tree, [run_plan(*node, solves, extend)[1].compiled for node in nodes], pinned=True)
    if (solution := solves.solve(pathway.problem)).status != "optimal" or (plan := solution.plan) is None:
        return {}, None
    allowances: Allowances = {}
    for number in numbers:
        own = {n: plan[pathway.compiled.plan_column(x)] for n, x in pathway.at_nodes("allowance", number).items()}
        spare = dict.fromkeys(range(len(tree)), math.inf)
        for path in (tree.paths[leaf] for leaf in tree.leaves):
            years = [tree.nodes[n].years for n in path]
            left = tree.nodes[path[-1]].study.settings.limit[number].level - np.dot(
                years, [own.get(n, 0) for n in path]
            )
            spare |= {n: min(spare[n], max(0.0, left) / sum(years)) for n in path}
        allowances |= {(n, number): float(allowance + spare[n]) for n, allowance in own.items()}
    return allowances, solution.lower_bound


def _within(study: Study, n: int, allowances: Allowances) -> Study:
    limits = tuple(
        limit.model_copy(update={"form": "expected", "bound": allowances[n, number], "reduction": 0.0})
        if (n, number) in allowances
        else limit
        for number, limit in enumerate(study.settings.limit)
    )
    return replace(study, settings=study.settings.model_copy(update={"limit": limits}))


def _overspent(tree: Tree[Study], result: Result) -> list[str]:
    """A budget that is broken on a path is so at each of its nodes."""
    findings, number = [], {node.name: n for n, node in enumerate(tree.nodes)}
    for row in result.budgets.itertuples() if "budgets" in result.tables else ():
        if row.value > row.level + tolerances.AT_BOUND * max(1.0, abs(row.level)):
            path, limits = [tree.nodes[n] for n in tree.paths[number[row.node]]], result.limits
            limits.loc[limits.node.isin([node.name for node in path]) & (limits.limit == row.limit), "verdict"] = (
                "broken"
            )
            broken = f"the plan breaks {describe_limit(row.limit, path[-1].study)}"
            findings.append(f"On the way to {quoted(row.node)}, {broken}. It reaches {amount(row.value)} {row.unit}.")
    return findings
