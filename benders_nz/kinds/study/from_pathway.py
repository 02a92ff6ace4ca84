"""A study with a tree of futures."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from benders_nz.analysis.asked_method import A_STUDY
from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.checks import oversized_potentials
from benders_nz.kinds.study.inputs.save import describe, describe_as_formerly_read
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.extension import Extension, with_extension
from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.questions.tail_ties import Solve, cheapest_in_expectation
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.results.result import Result
from benders_nz.source import Request, Source, Views
from benders_nz.text import printable

if TYPE_CHECKING:
    from benders_nz.analysis.assessment import Assessment


class PathwaySource(Source):
    """A file is read as a study first, since only its keys show that it has a tree."""

    study: Study
    why_iterate = A_STUDY

    def __init__(self, study: Study, extend: Extension | None = None) -> None:
        assert study.tree is not None
        self.study, extend = with_extension(study, extend)
        self.warnings, self.drawn = study.warnings, (None, None)
        self._tree, self._years = study.tree, NodeYears(extend)

    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, Study) and given.tree is not None

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        return cls(given, request.extend)

    @cached_property
    def _pathway(self) -> Pathway:
        return Pathway(self._tree, self._years.of(self._tree))

    @property
    def problem(self) -> Problem:
        return self._pathway.problem

    def require_method(self, method: type[Method]) -> None:
        if method.on_every_rank:
            raise InputError(
                f"The method {method.name} cannot take a tree. Use --method benders or --method extensive."
            )

    def size(self) -> dict[str, Any]:
        tree, system, problem = self._tree, self.study.system, self.problem
        return {
            "study": self.study.name,
            "nodes": len(tree),
            "futures": len(tree.leaves),
            "first_year": tree.nodes[0].first_year,
            "last_year": max(node.last_year for node in tree.nodes),
            "regions": len(system.regions),
            "plants": len(system.plants),
            "lines": len(system.lines),
            "seasons": len(system.seasons),
            "nodes_in_hours": sum(node.study.series is not None for node in tree.nodes),
            "scenarios": self.study.scenarios,
            "limits": sum(len(node.study.settings.limit) for node in tree.nodes),
            "first_stage_variables": len(problem.plan),
            **problem.extensive_size(),
            "warnings": self.study.warnings,
        }

    def fingerprint(self) -> dict[str, str]:
        return describe(self.study)

    def former_fingerprint(self) -> dict[str, str]:
        return describe_as_formerly_read(self.study)

    def suspect_inputs(self) -> list[str]:
        suspects = (suspect for node in self._tree.nodes for suspect in oversized_potentials(node.study))
        return [printable(f"{place}: {complaint}") for place, complaint in dict.fromkeys(suspects)]

    def break_ties(self, solution: Solution, gap: float, solve: Solve) -> Solution:
        return cheapest_in_expectation(self._pathway, solution, gap, world(), solve)

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
        from benders_nz.kinds.study.results.pathway_result import pathway_result

        return pathway_result(self.study, self._pathway, solution, ranks=ranks, per_scenario=per_scenario)

    def assess(self, asked: "Assessment") -> Result:
        from benders_nz.kinds.study.questions.waiting import assess_pathway

        return assess_pathway(self.study, self._years, asked)

    @classmethod
    def made(cls, result: Result) -> bool:
        return "pathway" in result.summary

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.study.views import of_pathway

        return of_pathway
