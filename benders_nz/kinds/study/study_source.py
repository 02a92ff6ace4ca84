"""A study of a power system, for one year or on a tree of futures."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.checks import oversized_potentials
from benders_nz.kinds.study.inputs.load import load_study, revise
from benders_nz.kinds.study.inputs.save import describe, describe_as_formerly_read, differences
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension, with_extension
from benders_nz.kinds.study.model.moved_limits import differ_only_in_levels, move_levels
from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import FreeToRetire, Pathway
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.questions.tail_ties import cheapest_in_expectation
from benders_nz.kinds.study.results.series_outline import outline_of, outline_of_tree
from benders_nz.kinds.study.results.study_result import StudyResult, require_inputs_kept
from benders_nz.methods.checkpoint.identity import REVISION
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.sampling import Population
from benders_nz.results.result import Result
from benders_nz.results.sweep.measures import Measures
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, NamedPlan, Request, Source, Views
from benders_nz.text import printable

if TYPE_CHECKING:
    from benders_nz.planners import Planners


class StudySource(Source):
    results = StudyResult
    has_keys = True
    limit_keys: ClassVar = {".bound": True, ".share": True, ".reduction": False}
    why_iterate = "it is a small study"

    def __init__(self, study: Study, extend: Extension | None = None) -> None:
        self._users_function = extend
        self.study, self.extend = with_extension(study, extend)
        self.name, self.warnings, self.node_years = study.name, study.warnings, NodeYears(self.extend)
        self.read_from = study.read_from

    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, Study | str | PathLike)

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        def load() -> Study:
            return revise(given, request.changes) if isinstance(given, Study) else load_study(given, request.changes)

        study = given if isinstance(given, Study) and not request.changes else world().on_root(load)
        if stray := " ".join(request.arguments):
            raise InputError(f"Unexpected arguments: {stray}. Change a study with --set KEY=VALUE.")
        if request.sample is not None or request.seed is not None:
            raise InputError("--sample and --seed are for SMPS and Pyomo models. For a study, use `scenarios sample`.")
        return cls(study, request.extend)

    @classmethod
    def of_result(cls, result: Result, request: Request) -> Self:
        """A path in --set starts from the working folder, since the study's file is only a copy inside the result."""

        def from_here(key: str, value: Any) -> Any:
            if key not in ("system", "years", "events", "tree") or not value:
                return value
            path = Path(str(value)).expanduser()
            return str(path.resolve()) if path.is_file() or (key == "system" and path.is_dir()) else value

        changes = {key: from_here(key, value) for key, value in request.changes.items()}
        return cls.read(result.study, replace(request, changes=changes))

    def size(self) -> dict[str, Any]:
        study, system, problem, nodes = self.study, self.study.system, self.problem, tree_of(self.study).nodes
        if study.tree is None:
            own = {"blocks": sum(map(len, system.hours.values())), "in_hours": outline_of(study)}
            own |= {"years": len(problem.scenarios), "events": len(study.events)}
        else:
            own = dict(outline_of_tree(study.tree))
            own["nodes_in_hours"] = sum(node.study.series is not None for node in nodes)
        return {
            "study": study.name,
            **{part: len(getattr(system, part)) for part in ("regions", "plants", "lines", "seasons")},
            **own,
            "scenarios": study.scenarios,
            "limits": sum(len(node.study.settings.limit) for node in nodes),
            "first_stage_variables": len(problem.plan),
            **problem.extensive_size(),
            "warnings": study.warnings,
        }

    def fingerprint(self) -> dict[str, str]:
        return describe(self.study)

    def former_fingerprint(self) -> dict[str, str]:
        return describe_as_formerly_read(self.study)

    def changed_since(self, old: Mapping[str, str]) -> set[str]:
        return differences(old, self.fingerprint())

    def gave(self, result: Result) -> bool:
        is_current = result.summary.get("revision") == REVISION
        return is_current and result.study is not None and describe(result.study) == self.fingerprint()

    @cached_property
    def model(self) -> StudyModel:
        if (tree := self.study.tree) is None:
            return StudyModel(tree_of(self.study), [compile_study(self.study, self.extend)])
        return Pathway(tree, self.node_years.of(tree))

    @property
    def problem(self) -> Problem:
        return self.model.problem

    def require_method(self, method: type[Method]) -> None:
        if method.on_every_rank and self.study.tree is not None:
            raise InputError(
                f"The method {method.name} cannot take a tree. Use --method benders or --method extensive."
            )

    def require_saving(self, folder: Path) -> None:
        world().on_root(lambda: require_inputs_kept(folder, self.study))

    def suspect_inputs(self) -> list[str]:
        suspects = (suspect for node in tree_of(self.study).nodes for suspect in oversized_potentials(node.study))
        return [printable(f"{place}: {complaint}") for place, complaint in dict.fromkeys(suspects)]

    def break_ties(self, solution: Solution, solves: Solves) -> Solution:
        return solution if self.drawn[0] else cheapest_in_expectation(self.model, solution, solves)

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool = False) -> Result:
        from benders_nz.kinds.study.results.whole_result import read_result

        if (size := self.drawn[0]) is None:
            return read_result(self.study, self.model, solution, ranks=ranks, per_scenario=per_scenario)
        # A sample's years are not the study's, so its operation would be misread.
        result = read_result(self.study, self.model, solution.without_operation(), ranks=ranks)
        return result.extended({"scenarios": size * sum(len(node.study.events) for node in self.model.tree.nodes)})

    def varied(self, changes: Mapping[str, Any]) -> "StudySource":
        if ((study := revise(self.study, changes)).tree is None) != (self.study.tree is None):
            raise InputError("The cost of a pathway cannot be compared with that of one year. Solve them apart.")
        return StudySource(study, self._users_function)

    def take_over(self, finished: "StudySource") -> None:
        # A user's function may have read the levels.
        if self.extend is None and differ_only_in_levels(finished.study, self.study):
            move_levels(year := finished.model.years[0], self.study)
            self.model = StudyModel(tree_of(self.study), [year])

    @classmethod
    def measures(cls, results: Sequence[Result]) -> Measures:
        from benders_nz.kinds.study.views.study_measures import PathwayMeasures, YearMeasures

        return (YearMeasures if results[0].study.tree is None else PathwayMeasures)(results)

    def given(self, plan: GivenPlan) -> Fixed:
        from benders_nz.kinds.study.questions.given_study import GivenStudy

        return GivenStudy(self.study, self.extend, plan, self._of_model)

    def sampled(self, size: int, seed: int) -> Self:
        return self._of_model(self.model.on_sample((size, seed)))

    def _of_model(self, model: StudyModel) -> Self:
        source = copy(self)
        source.model, source.drawn = model, model.drawn or (None, None)
        return source

    @property
    def population(self) -> Population:
        return self.model

    def named_plan(self) -> NamedPlan:
        from benders_nz.kinds.study.questions.technology_totals import by_technology

        if (tree := self.study.tree) is None:
            return by_technology(self.model)
        source = self._of_model(FreeToRetire(tree, self.node_years.of(tree)))
        return replace(by_technology(source.model), source=source)

    def planners(self) -> "Planners":
        from benders_nz.kinds.study.questions.waiting import TreePlanners
        from benders_nz.kinds.study.questions.year_planners import YearPlanners

        if isinstance(self.model, Pathway):
            return TreePlanners(self.model, self.node_years)
        return YearPlanners(self.model, self.extend)

    def transfers(self, solution: Solution, result: Result) -> Floats:
        from benders_nz.kinds.study.questions.limit_pricing import solved_at

        def at(n: int) -> Floats:
            solved = solved_at(self.model, solution, n)[0]
            plan, year = solved.plan, solved.year
            return solved.by_year([plan.tax + year.tax + year.risk_weighted_cost - year.cost])[:, 0]

        return sum(weight * at(n) for n, weight in enumerate(self.model.tree.weights))  # type: ignore[return-value]

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.study.views import of_study

        return of_study
