"""A study's plan as totals by technology, for `ranges`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.results.infeasibility import unit_of
from benders_nz.kinds.study.results.size_tables import line_table, plant_table
from benders_nz.kinds.study.results.stock import stocks_of
from benders_nz.problem.arrays import Floats
from benders_nz.source import NamedPlan, Total

Terms = Iterator[tuple[Plant | Line, str, Any]]
"""For each part of a total: its plant or line, the words that follow the total's name, and its size."""


def by_technology(model: StudyModel) -> NamedPlan:
    def tables(plan: Floats) -> dict[str, Any]:
        stocks = stocks_of(model, plan)
        return {"plans": plant_table(stocks), "lines": line_table(stocks)}

    sums = defaultdict[tuple[str, str], Any](float)
    for asset, when, size in _now_and_at_the_end(model) if isinstance(model, Pathway) else _in_the_year(model):
        name = f"new line {asset.start} to {asset.end}" if isinstance(asset, Line) else asset.technology
        sums[name + when, unit_of(asset)] += size
    linear, own = model.compiled.linear_map(sums.values()), model.compiled.problem
    constants = linear.at(np.zeros(len(own.plan)), np.zeros(len(own.recourse)))
    totals = [Total(name, unit, linear.on_plan[[n]], float(constants[n])) for n, (name, unit) in enumerate(sums)]
    peak = max(node.study.peak_mw for node in model.tree.nodes)
    return NamedPlan(model.without_tie_breaks(), "technology", totals, tables, peak)


def _in_the_year(model: StudyModel) -> Terms:
    """What is kept of each plant, and what is added to each line."""
    block, data = model.compiled.model.plan, model.compiled.model.inputs
    yield from ((data.plants[key], "", kept) for key, kept in block.kept_capacity.items())
    yield from ((data.system.lines[number], "", built) for number, built in block.new_line.items())


def _now_and_at_the_end(pathway: Pathway) -> Terms:
    """What the root orders, and what stands in each future's last year, as an expectation over the futures."""
    tree = pathway.tree
    for vintages in pathway.vintages.values():
        # Nodes that share an order share one variable, which must count once.
        orders = (size for n, size in vintages.block.built.items() if vintages.timing.deciders[n] == 0)
        yield from ((vintages.timing.assets[0], " ordered now", size) for size in orders)
    last, *others = {tree.nodes[leaf].last_year for leaf in tree.leaves}
    for key, vintages in pathway.vintages.items():
        for leaf in tree.leaves:
            keeping = pathway.keeping.get(key)
            left = vintages.standing(leaf) if keeping is None else keeping.kept[leaf] - keeping.closing[leaf]
            yield vintages.timing.assets[0], " at the end" if others else f" in {last}", tree.chances[leaf] * left
