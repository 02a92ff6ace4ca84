"""A study with a given plan in it. With the sizes fixed, only budgets tie the nodes, so each is run by itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.node_years import yearly_studies
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.questions.fixed_plan import NodePlan, fix_plan
from benders_nz.kinds.study.questions.given_budgets import budgets_of, overspent, within_allowances
from benders_nz.kinds.study.questions.plan_run import PlanRun, run_plan
from benders_nz.kinds.study.questions.plans import read_plan
from benders_nz.kinds.study.questions.tail_ties import cheapest_in_expectation
from benders_nz.kinds.study.questions.verdicts import NOT_JUDGED, judged
from benders_nz.kinds.study.results.infeasibility import at_node
from benders_nz.kinds.study.results.study_conflict import explain_conflict
from benders_nz.kinds.study.results.tidying import tidied_year
from benders_nz.kinds.study.results.whole_result import assembled
from benders_nz.kinds.study.results.year_result import read_year
from benders_nz.methods.solution import Solution
from benders_nz.results.result import Result
from benders_nz.results.run_summary import run_tables
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, Source
from benders_nz.text import quoted


class GivenStudy(Fixed):
    def __init__(
        self, study: Study, extend: Extension | None, plan: GivenPlan, source_of: Callable[[StudyModel], Source]
    ) -> None:
        self._study, self._plan, self._source_of = study, read_plan(plan, study), source_of
        self._stocks, self._tree = self._plan.stocks, self._plan.stocks.tree
        studies = yearly_studies(self._tree) if study.tree else [study]
        self._nodes = [NodePlan.of(self._plan, n, own, extend) for n, own in enumerate(studies)]
        self._capital, self.findings = float(self._stocks.capital_cost @ self._tree.weights), self._plan.findings

    def run(self, solves: Solves) -> tuple[Source, Solution]:
        runs = [run_plan(node, solves) for node in self._nodes]
        model, solution, waived = self._together(runs, solves)
        self.findings = [*self._plan.findings, *(finding for run in runs for finding in run.fixed.findings)]
        if waived or any(run.misses_a_rule for run in runs):
            self.findings = [*self.findings, "The plan misses a limit or a storage target."]
        return self._source_of(model), solution

    def result(self, solves: Solves, *, per_scenario: bool) -> Result:
        nodes, least = self._nodes, None
        if budgets_of(nodes[0].study):
            model, together, waived = self._together([run_plan(node, solves) for node in nodes], solves)
            if together.status == "optimal":
                nodes, least = within_allowances(nodes, model, together, waived), together.lower_bound
        solutions, years = list[Solution](), list[Result]()
        for node in nodes:
            if solves.stopped or len(years) < node.n:
                break
            if len(nodes) > 1:
                solves.say(f"Node {node.n + 1} of {len(nodes)}: {node.name}")
            (fixed, solution), year = self._evaluate(node, solves, per_scenario)
            solutions.append(solution.without_operation())
            years += [year] if year else []
        years, ranks = years if len(years) == len(nodes) else [], solves.ranks.size
        if not self._study.tree:
            result = assembled(self._study, solution, self._stocks if years else None, years, ranks=ranks)
            facts: dict[str, Any] = {} if years else {**NOT_JUDGED, "findings": fixed.findings}
            return result.extended(facts, run_tables(fixed.compiled.problem, solution), self._plan.notes)
        solution = self._added_up(solutions, least) if years else _without_a_cost(solutions, solves)
        solution = replace(solution, method=solves.first_method[0], method_reason=solves.first_method[1])
        result = assembled(self._study, solution, self._stocks, years, ranks=ranks)
        found = ((node.name, year.summary["findings"]) for node, year in zip(nodes, years, strict=False))
        self.details = [f"At {quoted(name)}: {finding}" for name, findings in found for finding in findings]
        facts = {"findings": overspent(self._tree, result)}
        facts["verdicts"] = list(result.limits.verdict) if years else None
        return result.extended(facts, notes=self._plan.notes)

    def _together(self, runs: Sequence[PlanRun], solves: Solves) -> tuple[StudyModel, Solution, Sequence[int]]:
        """The model of all the nodes with the plan fixed, its optimum, and the budgets that it had to waive."""
        if not self._study.tree:
            return StudyModel(self._tree, [runs[0].fixed.compiled]), runs[0].solution, ()
        study = self._nodes[0].study
        budgets = tuple(budgets_of(study))
        on_lost_load = tuple(n for n in budgets if study.settings.limit[n].quantity == "lost_load")
        # Shedding load can keep most other budgets, so those on lost load are waived first.
        for waived in dict.fromkeys([(), on_lost_load, budgets]):
            years = (fix_plan(x.plan, [*x.waived, *waived]) if waived else x for x, _ in runs)
            model = Pathway(self._tree, [year.compiled for year in years], self._capital)
            if (solution := solves.solve(model.problem)).status != "infeasible":
                break
        return model, solution, waived

    def _evaluate(self, node: NodePlan, solves: Solves, per_scenario: bool) -> tuple[PlanRun, Result | None]:
        """Run the plan at one node, and read and judge the outcome. There is no result if it could not be run."""
        fixed, solution = run_plan(node, solves)
        model = StudyModel(tree_of(node.study), [fixed.compiled])
        if solution.operation is None:
            conflict = tuple(at_node(node.name, phrase) for phrase in explain_conflict(model, solution.conflict))
            return PlanRun(fixed, replace(solution, conflict=conflict)), None
        solution = cheapest_in_expectation(model, solution, solves)
        solution = tidied_year(fixed.compiled, solution, per_scenario=per_scenario, sizes_held=bool(node.name))
        year = read_year(fixed.compiled, solution, self._stocks, node.n, per_scenario=per_scenario, given=True)
        year = judged(year, fixed, solves)
        # A budget was run as a limit on this node alone.
        year.limits.loc[budgets_of(self._nodes[node.n].study), "form"] = "budget"
        return PlanRun(fixed, solution), year

    def _added_up(self, nodes: Sequence[Solution], least: float | None) -> Solution:
        """If budgets were shared out, the nodes' bounds hold only for those shares, and `least` is the true bound."""
        upper, lower, floor = np.dot(self._tree.weights, [(x.objective, x.lower_bound, x.floor) for x in nodes])
        least = self._capital + lower if least is None else least
        return Solution("optimal", self._capital + upper, least, 0.0, floor=float(floor))


def _without_a_cost(nodes: Sequence[Solution], solves: Solves) -> Solution:
    conflict = nodes[-1].conflict if nodes else ()
    return Solution(solves.stopped or "infeasible", math.inf, -math.inf, 0.0, conflict=conflict)
