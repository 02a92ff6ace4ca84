"""One study after another, each starting from what the last one learnt."""

from collections.abc import Callable
from dataclasses import replace

from benders_nz.analysis.asked_method import method_for_analysis
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.questions.tail_ties import cheapest_in_expectation
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.methods.solution import Options, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result
from benders_nz.solves import Solves


class WarmSolver:
    """The first rank calls `solve`, while it leads."""

    def __init__(self, ranks: Ranks, options: Options, method: str = DEFAULT_METHOD) -> None:
        self.ranks, self.options = ranks, replace(options, why_iterate="it is a small study")
        self._method = method_for_analysis(method, "sweep")(ranks)
        self._compiled: Compiled | None = None

    def forget(self) -> None:
        """So that the next solve starts from its checkpoint instead."""
        self._method = type(self._method)(self.ranks)

    def solve(
        self,
        study: Study,
        watch: Watch | None,
        checkpoint: Callable[[Problem], CheckpointFile | None],
        *,
        in_series: bool,
    ) -> Result:
        from benders_nz.kinds.study.results.pathway_result import pathway_result
        from benders_nz.kinds.study.results.year_result import build_result

        model = self._compile(study) if study.tree is None else Pathway(study.tree, NodeYears().of(study.tree))
        clock = Clock()
        options, store = replace(self.options, in_series=in_series), checkpoint(model.problem)
        method = self._method.chosen_for(model.problem, options, store)
        solution = method.solve(model.problem, options, watch, store)
        whole = model if isinstance(model, Pathway) else StudyModel(tree_of(study), [model])
        further = Solves(type(method.for_further_solves()), self.options, False, self.ranks, clock=clock)
        solution = cheapest_in_expectation(whole, solution, further)
        if isinstance(model, Pathway):
            return pathway_result(study, model, solution, ranks=self.ranks.size)
        return build_result(study, model, solution, ranks=self.ranks.size)

    def _compile(self, study: Study) -> Compiled:
        if self._compiled is None or not _differ_only_in_levels(self._compiled.model.inputs.study, study):
            self._compiled = compile_study(study)
        else:
            _move_levels(self._compiled, study)
        return self._compiled


def _differ_only_in_levels(old: Study, new: Study) -> bool:
    """Those of limits on capacity or in expectation, each of which is the bound of one row."""

    def without_levels(study: Study) -> object:
        limits = tuple(
            limit.model_copy(update={"bound": 0, "reduction": 0, "share": None}) if limit.form == "expected" else limit
            for limit in study.settings.limit
        )
        return study.settings.model_copy(update={"limit": limits}).model_dump(), study.system, study.events

    return old.years is new.years and without_levels(old) == without_levels(new)


def _move_levels(compiled: Compiled, study: Study) -> None:
    """Turn a compiled model to the study's levels. Compiling it afresh can take longer than a warm solve."""
    model, problem = compiled.model, compiled.problem
    old, new = ([x.sign * each.level(x) for x in each.settings.limit] for each in (model.inputs.study, study))
    moved = {}
    for part, family in (("plan_rows", model.plan.capacity_limit), ("coupling_rows", model.on_average.expected_limit)):
        upper = getattr(problem, part).upper.copy()
        for number, constraint in family.items():
            row = compiled.row(constraint)
            upper[row] = upper[row] - old[number] + new[number]
            constraint.set_value(constraint.body <= new[number])
        moved[part] = replace(getattr(problem, part), upper=upper)
    compiled.problem = replace(problem, **moved)
    model.inputs.study, model.inputs.settings = study, study.settings
