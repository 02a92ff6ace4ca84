"""A study's plan by technology, for `ranges`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.results.capacities import capacity_table
from benders_nz.kinds.study.results.pathway_result import stocks_of
from benders_nz.kinds.study.results.size_tables import size_tables
from benders_nz.kinds.study.results.transmission import transmission_table
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled
from benders_nz.source import NamedPlan, Total

Terms = list[tuple[Plant | Line, str, Any]]
"""For each part of a total: its plant or line, the words that follow the total's name, and its size."""


def by_technology(model: StudyModel) -> NamedPlan:
    """In one year, what is kept. On a tree, what is ordered now, and what is kept at the end, on average."""
    peak = max(node.study.peak_mw for node in model.tree.nodes)
    if isinstance(model, Pathway):

        def on_the_tree(plan: Floats) -> dict[str, Any]:
            tables = size_tables(model.tree, stocks_of(model, plan))
            return {"plans": tables["capacity"], "lines": tables["transmission"]}

        totals = _totals(model.compiled, _now_and_at_the_end(model))
        return NamedPlan(model.untidy_problem, "technology", totals, on_the_tree, peak)

    def in_the_year(plan: Floats) -> dict[str, Any]:
        return {"plans": capacity_table(year, plan), "lines": transmission_table(year, plan)}

    (year,), problem = model.years, model.problem
    block, data = year.model.plan, year.model.inputs
    terms: Terms = [(data.plants[key], "", kept) for key, kept in block.kept_capacity.items()]
    terms += [(data.system.lines[number], "", built) for number, built in block.new_line.items()]
    ties = [year.row(row) for row in block.no_idle_retirement.values() if row.active]
    rows = problem.plan_rows.take(np.setdiff1d(np.arange(len(problem.plan_rows)), ties))
    return NamedPlan(replace(problem, plan_rows=rows), "technology", _totals(year, terms), in_the_year, peak)


def _now_and_at_the_end(pathway: Pathway) -> Terms:
    tree, now, at_the_end = pathway.tree, Terms(), Terms()
    end = f" in {max(node.last_year for node in tree.nodes)}"
    for key, vintages in pathway.vintages.items():
        asset, deciders = vintages.timing.assets[0], vintages.timing.deciders
        # Nodes that share an order share one variable, which must count once.
        now += [(asset, " ordered now", size) for n, size in vintages.block.built.items() if deciders[n] == 0]
        for leaf in tree.leaves:
            keeping = pathway.keeping.get(key)
            left = vintages.standing(leaf) if keeping is None else keeping.kept[leaf] - keeping.closing[leaf]
            at_the_end.append((asset, end, tree.chances[leaf] * left))
    return now + at_the_end


def _totals(compiled: Compiled, terms: Terms) -> list[Total]:
    sums = defaultdict[tuple[str, str], Any](float)
    for asset, when, size in terms:
        if isinstance(asset, Line):
            sums[f"new line {asset.start} to {asset.end}{when}", "MW"] += size
        else:
            sums[asset.technology + when, "MWh" if asset.kind == "battery" else "MW"] += size
    linear = compiled.linear_map(sums.values())
    constants = linear.at(np.zeros(len(compiled.problem.plan)), np.zeros(len(compiled.problem.recourse)))
    return [Total(name, unit, linear.on_plan[[n]], float(constants[n])) for n, (name, unit) in enumerate(sums)]
