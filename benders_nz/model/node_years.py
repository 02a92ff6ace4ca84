"""The yearly model of a tree's nodes. What it costs to build, and what may be kept, is left to the tree."""

import json
from dataclasses import replace
from typing import Any

from benders_nz.inputs.save import describe
from benders_nz.inputs.study import Study
from benders_nz.inputs.tree import Tree
from benders_nz.model.build import compile_study
from benders_nz.model.extension import Extension
from benders_nz.problem.compile import Compiled

_OF_A_VINTAGE: dict[str, Any] = {
    **dict.fromkeys(("capital_cost", "lead_time"), 0.0),
    **dict.fromkeys(("overnight_cost", "lifetime", "build_rate")),
}


def without_vintages(study: Study) -> Study:
    system = study.system
    plants = tuple(
        replace(plant, **_OF_A_VINTAGE, unit_size=None, closes=None, fixed_cost=0.0) for plant in system.plants
    )
    lines = tuple(replace(line, **_OF_A_VINTAGE) for line in system.lines)
    settings = study.settings.model_copy(update={"extend": None})  # The whole pathway's result names it.
    return replace(study, settings=settings, system=replace(system, plants=plants, lines=lines))


class NodeYears:
    """Nodes that differ only in what it costs to build share one model."""

    def __init__(self, extend: Extension | None = None) -> None:
        self._extend, self._compiled = extend, dict[str, Compiled]()

    def of(self, tree: Tree[Study]) -> list[Compiled]:
        return [self._year(without_vintages(node.study)) for node in tree.nodes]

    def _year(self, study: Study) -> Compiled:
        if (key := json.dumps(describe(study))) not in self._compiled:
            self._compiled[key] = compile_study(study, self._leave_keeping_to_the_tree)
        return self._compiled[key]

    def _leave_keeping_to_the_tree(self, model: Any) -> None:
        model.plan.keep_what_stands.deactivate()
        model.plan.no_idle_retirement.deactivate()
        if self._extend is not None:
            self._extend(model)
