"""A study with a given plan in it."""

from copy import copy
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.questions.given_pathway import read_pathway_plan
from benders_nz.kinds.study.questions.pathway_evaluation import evaluate_pathway
from benders_nz.kinds.study.questions.plan_run import evaluate_year, run_plan
from benders_nz.kinds.study.questions.plans import read_plan, with_its_lines
from benders_nz.methods.solution import Solution
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, Source


class GivenStudy(Fixed):
    def __init__(self, source: Any, plan: GivenPlan) -> None:
        self._source = source
        self._plan: Any = (read_plan if source.study.tree is None else read_pathway_plan)(
            with_its_lines(plan), source.study
        )

    def run(self, solves: Solves) -> tuple[Source, Solution]:
        source = copy(self._source)
        _, fixed, run = run_plan(source.study, self._plan, solves, source.extend)
        source.model, source.drawn = StudyModel(tree_of(source.study), [fixed.compiled]), (None, None)
        self.findings = fixed.findings
        if fixed.shortfalls or fixed.waived or _breaks_a_capacity_limit(fixed.compiled, run):
            self.findings = [*self.findings, "The plan misses a limit or a storage target."]
        return source, run

    def result(self, solves: Solves, *, per_scenario: bool) -> Result:
        source = self._source
        evaluate = evaluate_year if source.study.tree is None else evaluate_pathway
        return evaluate(source.study, self._plan, solves, source.extend, per_scenario)


def _breaks_a_capacity_limit(compiled: Compiled, run: Solution) -> bool:
    rows = list(compiled.model.plan.capacity_limit.values())
    if run.plan is None or not rows:
        return False
    totals = compiled.linear_map(row.body for row in rows).at(run.plan, np.zeros(len(compiled.problem.recourse)))
    return any(
        total > row.ub + tolerances.AT_BOUND * max(1.0, abs(row.ub)) for total, row in zip(totals, rows, strict=True)
    )
