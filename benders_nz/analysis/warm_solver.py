"""One study after another, each starting from what the last one learnt."""

from collections.abc import Callable
from dataclasses import replace

from benders_nz.analysis.tail_ties import cheapest_in_expectation
from benders_nz.errors import InputError
from benders_nz.inputs.names import suggestion
from benders_nz.inputs.study import Study
from benders_nz.methods.benders.master.state import Checkpoint
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.choice import AUTO, METHODS
from benders_nz.methods.extensive import solve_extensive
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.model.build import compile_study
from benders_nz.model.node_years import NodeYears
from benders_nz.model.pathway import Pathway
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result

_METHODS = ("benders", "extensive")


class WarmSolver:
    """The first rank calls `solve`, while it leads."""

    def __init__(self, ranks: Ranks, options: Options, method: str = "benders") -> None:
        method = "benders" if method == AUTO else method
        if method not in _METHODS:
            raise InputError(f"A sweep has no method {method!r}. {suggestion(method, _METHODS)}")
        self.ranks, self.options, self.method = ranks, options, method
        self._compiled: Compiled | None = None
        self._benders: Benders | None = None

    def forget(self) -> None:
        """So that the next solve starts from its checkpoint instead."""
        self._benders = None

    def solve(self, study: Study, watch: Watch | None, checkpoint: Callable[[Problem], Checkpoint | None]) -> Result:
        from benders_nz.results.pathway.pathway_result import pathway_result
        from benders_nz.results.study.study_result import build_result

        model = self._compile(study) if study.tree is None else Pathway(study.tree, NodeYears().of(study.tree))
        clock = Clock()
        solution = self._solve(model.problem, watch, checkpoint(model.problem))

        def solve_again(other: Problem, gap: float) -> Solution:
            return METHODS[self.method](other, self.options.after(clock.elapsed, gap), self.ranks, lambda _: None)

        solution = cheapest_in_expectation(model, solution, self.options.gap, self.ranks, solve_again)
        if isinstance(model, Pathway):
            return pathway_result(study, model, solution, method=self.method, ranks=self.ranks.size)
        return build_result(study, model, solution, method=self.method, ranks=self.ranks.size)

    def _solve(self, problem: Problem, watch: Watch | None, checkpoint: Checkpoint | None) -> Solution:
        if self.method == "extensive":
            return solve_extensive(problem, self.options, self.ranks)
        self._benders = self._benders or Benders(problem, self.ranks)
        self._benders.revise(problem)
        return self._benders.solve(self.options, watch, checkpoint)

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
