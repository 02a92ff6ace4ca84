"""A study of a power system."""

from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from benders_nz.analysis.asked_method import A_STUDY
from benders_nz.errors import InputError
from benders_nz.kinds.study.from_pathway import PathwaySource
from benders_nz.kinds.study.inputs.checks import oversized_potentials
from benders_nz.kinds.study.inputs.keys import parse_assignment
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.save import describe, describe_as_formerly_read
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension, with_extension
from benders_nz.kinds.study.questions.tail_ties import Solve, cheapest_in_expectation
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result
from benders_nz.source import Request, Source, Views
from benders_nz.text import printable

if TYPE_CHECKING:
    from benders_nz.analysis.assessment import Assessment


class StudySource(Source):
    study: Study
    why_iterate = A_STUDY

    def __init__(self, study: Study, extend: Extension | None = None) -> None:
        self.study, self._extend = with_extension(study, extend)
        self.warnings, self.drawn = study.warnings, (None, None)

    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, Study | str | PathLike)

    @classmethod
    def read(cls, given: Any, request: Request) -> Source:
        if isinstance(given, Study):
            return cls(given, request.extend)
        study = world().on_root(lambda: load_study(given, dict(map(parse_assignment, request.assignments))))
        if stray := " ".join(request.arguments):
            raise InputError(f"Unexpected arguments: {stray}. Change a study with --set KEY=VALUE.")
        if request.sample is not None or request.seed is not None:
            raise InputError("--sample and --seed are for SMPS and Pyomo models. For a study, use `scenarios sample`.")
        return (cls if study.tree is None else PathwaySource)(study, request.extend)

    @cached_property
    def _compiled(self) -> Compiled:
        return compile_study(self.study, self._extend)

    @property
    def problem(self) -> Problem:
        return self._compiled.problem

    def size(self) -> dict[str, Any]:
        study, system, problem = self.study, self.study.system, self.problem
        return {
            "study": study.name,
            "regions": len(system.regions),
            "plants": len(system.plants),
            "lines": len(system.lines),
            "seasons": len(system.seasons),
            "blocks": sum(map(len, system.hours.values())),
            "in_hours": outline_of(study),
            "years": len(problem.scenarios),
            "events": len(study.events),
            "scenarios": study.scenarios,
            "limits": len(study.settings.limit),
            "first_stage_variables": len(problem.plan),
            **problem.extensive_size(),
            "warnings": study.warnings,
        }

    def fingerprint(self) -> dict[str, str]:
        return describe(self.study)

    def former_fingerprint(self) -> dict[str, str]:
        return describe_as_formerly_read(self.study)

    def suspect_inputs(self) -> list[str]:
        return [printable(f"{place}: {complaint}") for place, complaint in oversized_potentials(self.study)]

    def break_ties(self, solution: Solution, gap: float, solve: Solve) -> Solution:
        return cheapest_in_expectation(self._compiled, solution, gap, world(), solve)

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
        from benders_nz.kinds.study.results.study_result import build_result

        return build_result(self.study, self._compiled, solution, ranks=ranks, per_scenario=per_scenario)

    def assess(self, asked: "Assessment") -> Result:
        from benders_nz.analysis.assessment import assess_study

        return assess_study(self.study, asked, self._extend)

    @classmethod
    def made(cls, result: Result) -> bool:
        return "study" in result.summary

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.study.views import of_study

        return of_study
