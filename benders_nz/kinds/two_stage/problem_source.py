"""Any two-stage problem, in its own names. A kind with no more to show derives from this, and overrides `load`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from benders_nz.errors import InputError
from benders_nz.kinds.two_stage.loaded import TwoStageProblem, with_warnings_issued
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.results.result import Result
from benders_nz.source import Request, Source, Views

if TYPE_CHECKING:
    from benders_nz.analysis.assessment import Assessment


class ProblemSource(Source):
    def __init__(self, loaded: TwoStageProblem) -> None:
        self.loaded, self.warnings, self.drawn = loaded, loaded.warnings, (loaded.sample_size, loaded.seed)

    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, TwoStageProblem)

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        if request.extend is not None:
            raise InputError("`extend` changes a study's model. Change a problem of your own where it is written.")
        if request.assignments:
            raise InputError(f"--set changes a study, and {given} is not one. Edit it, or use a model's own arguments.")
        loaded = given if isinstance(given, TwoStageProblem) else with_warnings_issued(cls.load(given, request))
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

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
        from benders_nz.kinds.two_stage.problem_result import problem_result
        from benders_nz.methods.counterflows import without_counterflows

        if per_scenario:  # No other table shows the second stage's values.
            solution, _ = without_counterflows(self.problem, solution)
        return problem_result(self.loaded, solution, ranks=ranks, per_scenario=per_scenario)

    def assess(self, asked: "Assessment") -> Result:
        from benders_nz.analysis.assessment import assess_problem

        return assess_problem(self.loaded, asked)

    @classmethod
    def made(cls, result: Result) -> bool:
        return "problem" in result.summary and "network" not in result.summary

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.two_stage import of_problem

        return of_problem


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
