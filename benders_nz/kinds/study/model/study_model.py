"""A study's whole model: the yearly model at each node of its tree."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.sampling import Listed, Seed


def tree_of(study: Study) -> Tree[Study]:
    """A study of one year is a tree of one node, which has no name and is built overnight."""
    if study.tree is not None:
        return study.tree
    plants = tuple(replace(x, lead_time=0.0, build_rate=None, closes=None) for x in study.system.plants)
    lines = tuple(replace(x, lead_time=0.0, build_rate=None) for x in study.system.lines)
    overnight = replace(study, system=replace(study.system, plants=plants, lines=lines))
    return Tree((Node("", None, 1.0, 0, 0, {}, "", overnight),), 0.0)


def is_one_year(tree: Tree[Study]) -> bool:
    return not tree.nodes[0].name


def prefix_of(node: Node[Study]) -> str:
    """The text that starts the name of each of a node's rows and columns in the whole problem."""
    return node.name and f"{node.name}: "


class StudyModel:
    """The model of a one-year study, whose yearly model is the whole problem. `Pathway` ties several nodes together.

    It is also the `Population` of the study's weather years.
    """

    drawn: tuple[int, int] | None = None
    """The size and the seed of the sample that `problem` has in place of the weather years, if it has one."""

    def __init__(self, tree: Tree[Study], years: Sequence[Compiled]) -> None:
        self.tree, self.years = tree, years
        self.compiled = years[0]
        """The Pyomo model that has the whole first stage."""
        self.problem = self._listed = years[0].problem

    def with_years(self, years: Sequence[Compiled]) -> Self:
        """The same tree and sample, with other yearly models."""
        return type(self)(self.tree, years).on_sample(self.drawn)

    def on_sample(self, drawn: tuple[int, int] | None) -> Self:
        model = copy(self)
        model.drawn, model.problem = drawn, self.sample(*drawn) if drawn else self._listed
        return model

    @property
    def count(self) -> int:
        return len(self._listed.scenarios)

    def listed(self) -> Problem:
        return self._listed

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        return Listed(self._listed).sample(size, seed)

    def at_nodes(self, family: str, index: Any) -> dict[int, Any]:
        """For each node that has this variable of the yearly model, the term that stands for it in the first stage."""
        own = getattr(self.compiled.model.plan, family)
        return {0: own[index]} if index in own else {}

    def at_node(self, solution: Solution, n: int) -> Solution:
        """A node's part of a solution, as a solution of its yearly model."""
        return solution

    def cost_of(self, solution: Solution) -> float:
        """The objective at the plan and the operation of a solution, which may have been found under other costs."""
        return solution.cost_in(self.problem)

    def without_tie_breaks(self) -> Problem:
        """The problem without the rules that only choose between plans of equal cost."""
        ties = [self.compiled.row(row) for row in self.compiled.model.plan.no_idle_retirement.values() if row.active]
        rows = self.problem.plan_rows
        return replace(self.problem, plan_rows=rows.take(np.setdiff1d(np.arange(len(rows)), ties)))
