"""Any two-stage problem as a source. A file format for such problems subclasses it, with its `takes` and `load`."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.kinds.two_stage.loaded import TwoStageProblem, issue_warnings
from benders_nz.methods.solution import Solution
from benders_nz.planners import Planners
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import Listed, Population
from benders_nz.results.result import Result
from benders_nz.source import Fixed, GivenPlan, NamedPlan, Request, Source, Total, Views

if TYPE_CHECKING:
    from benders_nz.kinds.two_stage.given_values import GivenValues

_NO_KEYS = "An SMPS or Pyomo problem has no keys to set or vary. Edit its files, or use a model's own arguments."
_OF_A_SAMPLE = "The bounds hold for this sample. `assess` bounds the true optimum."


class ProblemSource(Source):
    at_risk: Sequence[str] = ()
    """The names of any variables that are the threshold of a CVaR."""
    _notes: Sequence[str] = ()

    def __init__(self, loaded: TwoStageProblem) -> None:
        self.loaded, self.name, self.warnings = loaded, loaded.name, loaded.warnings
        self.drawn = loaded.sample_size, loaded.seed
        self._notes = [_OF_A_SAMPLE] if loaded.sample_size else []

    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, TwoStageProblem)

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        if request.extend is not None:
            raise InputError("`extend` changes a study's model. Change a problem of your own where it is written.")
        if request.changes:
            raise InputError(_NO_KEYS)
        if (loaded := cls.load(given, request)) is not given:
            issue_warnings(loaded.warnings)
        return cls(loaded if request.sample is None else loaded.sample(request.sample, request.seed or 0))

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        return given

    @property
    def problem(self) -> Problem:
        return self.loaded.arrays

    def size(self) -> dict[str, Any]:
        """With too many scenarios to list, there is no extensive form to count, and a note says why."""
        try:
            problem, notes = self.problem, []
        except InputError as refusal:
            problem, notes = self.loaded.sample(1).arrays, [str(refusal)]
        plan, recourse = problem.plan, problem.recourse
        return {
            "problem": self.loaded.name,
            "sense": "maximise" if problem.maximise else "minimise",
            "scenarios": None if self.loaded.scenarios == math.inf else self.loaded.scenarios,
            "first_stage_variables": len(plan),
            "first_stage_integer_variables": int(plan.integer.sum()),
            "first_stage_constraints": len(problem.plan_rows),
            "second_stage_variables": len(recourse),
            "second_stage_integer_variables": int(recourse.integer.sum()),
            "second_stage_constraints": len(problem.recourse_rows),
            **{key: None if notes else number for key, number in problem.extensive_size().items()},
            "notes": notes,
            "warnings": list(self.warnings),
        }

    def fingerprint(self) -> dict[str, str]:
        return self.loaded.description

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool = False) -> Result:
        from benders_nz.kinds.two_stage.problem_result import problem_result
        from benders_nz.methods.counterflows import without_counterflows

        if per_scenario:  # No other table shows the second stage's values.
            solution, _ = without_counterflows(self.problem, solution)
        return problem_result(self.loaded, solution, ranks=ranks, per_scenario=per_scenario).extended(notes=self._notes)

    def varied(self, changes: Mapping[str, Any]) -> Source:
        raise InputError(_NO_KEYS)

    def given(self, plan: GivenPlan) -> Fixed:
        from benders_nz.kinds.two_stage.given_values import read_plan

        return self.pinning(read_plan(plan, list(self.problem.plan.names)))

    def pinning(self, values: Mapping[str, float]) -> "GivenValues":
        """Fix these first-stage variables, and leave any others to the solve."""
        from benders_nz.kinds.two_stage.given_values import GivenValues, PinnedPopulation, as_array, broken_rules

        plan = as_array(values, self.problem.plan)
        pinned = replace(self.loaded, population=PinnedPopulation(self.population, plan))
        return GivenValues(self._with(pinned), list(broken_rules(plan, self.problem)))

    def sampled(self, size: int, seed: int) -> Self:
        return self._with(self.loaded.sample(size, seed))

    def posed(self, problem: Problem) -> Self:
        """The same input, to read the answer of a problem that was made from its own. Any new columns come last."""
        return self._with(replace(self.loaded, population=Listed(problem)))

    def _with(self, loaded: TwoStageProblem) -> Self:
        other = copy.copy(self)
        other.loaded, other.drawn = loaded, (loaded.sample_size, loaded.seed)
        return other

    @property
    def population(self) -> Population:
        return self.loaded.population

    def named_plan(self) -> NamedPlan:
        from pandas import DataFrame

        names = list(self.problem.plan.names)
        totals = [
            Total(name, "", csr_array(([1.0], ([0], [j])), shape=(1, len(names)))) for j, name in enumerate(names)
        ]
        return NamedPlan(
            self.problem, "variable", totals, lambda x: {"plans": DataFrame({"variable": names, "value": x})}
        )

    def planners(self) -> Planners:
        shared = np.array([name in self.at_risk for name in self.problem.plan.names], dtype=bool)
        implied = np.zeros(len(self.problem.plan_rows), dtype=bool)
        return Planners(self.problem, ~shared, shared, implied, is_certain=len(self.problem.scenarios) == 1)

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.two_stage import of_problem

        return of_problem


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
