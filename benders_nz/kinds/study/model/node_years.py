"""Compile the yearly model of each node. Capital costs, and what may be kept, are left to the pathway."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from benders_nz.kinds.study.inputs.save import describe
from benders_nz.kinds.study.inputs.service_years import whole_industries
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.problem.compile import Compiled

_OF_A_VINTAGE: dict[str, Any] = {
    **dict.fromkeys(("capital_cost", "lead_time"), 0.0),
    **dict.fromkeys(("overnight_cost", "lifetime", "build_rate")),
}


def yearly_studies(tree: Tree[Study]) -> list[Study]:
    return [_without_vintages(x.study, sizes) for x, sizes in zip(tree.nodes, whole_industries(tree), strict=True)]


def _without_vintages(study: Study, sizes: Mapping[PlantKey, tuple[float, float]]) -> Study:
    system = study.system
    sized = (
        replace(x, existing=sizes[x.key][0], potential=sizes[x.key][1]) if x.key in sizes else x for x in system.plants
    )
    plants = tuple(replace(plant, **_OF_A_VINTAGE, unit_size=None, closes=None, fixed_cost=0.0) for plant in sized)
    lines = tuple(replace(line, **_OF_A_VINTAGE) for line in system.lines)
    settings = study.settings.model_copy(update={"extend": None})  # The whole pathway's result names it.
    return replace(study, settings=settings, system=replace(system, plants=plants, lines=lines))


class NodeYears:
    """Nodes that differ only in what it costs to build share one model."""

    def __init__(self, extend: Extension | None = None) -> None:
        self._extend, self._compiled = extend, dict[str, Compiled]()

    def of(self, tree: Tree[Study]) -> list[Compiled]:
        return list(map(self._year, yearly_studies(tree)))

    def _year(self, study: Study) -> Compiled:
        if (key := json.dumps(describe(study))) not in self._compiled:
            self._compiled[key] = compile_study(study, self.leave_keeping_to_the_tree)
        return self._compiled[key]

    def leave_keeping_to_the_tree(self, model: Any) -> None:
        model.plan.keep_what_stands.deactivate()
        model.plan.no_idle_retirement.deactivate()
        if self._extend is not None:
            self._extend(model)
