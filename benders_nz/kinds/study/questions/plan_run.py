"""Find the cheapest way to run a given plan at one node, waiving only what it cannot meet."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from benders_nz.kinds.study.questions.fixed_plan import FixedPlan, NodePlan, fix_plan
from benders_nz.kinds.study.questions.supply_first import limits_overrun, put_supply_first
from benders_nz.kinds.study.results.shadow_prices import leeway
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.methods.solution import Solution
from benders_nz.solves import Solves


class PlanRun(NamedTuple):
    fixed: FixedPlan
    solution: Solution

    @property
    def misses_a_rule(self) -> bool:
        """Whether the plan misses a storage target or a limit."""
        compiled, plan = self.fixed.compiled, self.solution.plan
        if self.fixed.shortfalls or self.fixed.waived or plan is None:
            return True
        rows = list(compiled.model.plan.capacity_limit.values())
        totals = compiled.linear_map(row.body for row in rows).at(plan, np.zeros(len(compiled.problem.recourse)))
        levels = np.array([row.ub for row in rows])
        return bool((totals > levels + leeway(levels)).any())


def run_plan(plan: NodePlan, solves: Solves) -> PlanRun:
    """If the plan cannot be run as it is, it gives up as few of its advance choices as it can."""
    first = _run_within_limits(plan, solves)
    if first.solution.status != "infeasible":
        return first
    targets = first.fixed.compiled.model.plan.set_point
    charging = {plant.key for plant in plan.study.stores if plant.charges}
    in_advance = {
        "shutdowns of industry": {name for name in plan.choices if name.startswith("plan.shutdown[")},
        "targets for the stores that charge": {x.name for index, x in targets.items() if index[:2] in charging},
    }
    held = [what for what, names in in_advance.items() if names & plan.choices.keys()]
    for given_up in (*combinations(held, 1), *combinations(held, 2)):
        freed = set().union(*(in_advance[what] for what in given_up))
        looser = replace(plan, choices={name: value for name, value in plan.choices.items() if name not in freed})
        if (run := _run_within_limits(looser, solves)).solution.status != "infeasible":
            what = " and its ".join(given_up)
            run.fixed.findings.append(f"The plan's {what} are impossible in this study, so they were chosen anew.")
            return run
    return first


def _run_within_limits(plan: NodePlan, solves: Solves) -> PlanRun:
    """Run the plan within those of the study's limits that it can keep."""

    def attempt(waived: list[int]) -> PlanRun:
        fixed = fix_plan(plan, waived)
        return PlanRun(fixed, solves.solve(fixed.compiled.problem, plan.label("given plan")))

    run = attempt([])
    # Shedding load can keep most caps on output, but not a floor or a cap on lost load. So those are waived first.
    if run.solution.status == "infeasible" and (other := run_supply_first(plan, solves, [])):
        limits, overrun = plan.study.settings.limit, limits_overrun(*other)
        hard = [n for n in overrun if limits[n].at_least or limits[n].quantity == "lost_load"]
        for waived in filter(None, [hard] if hard == overrun else [hard, overrun]):
            if (run := attempt(waived)).solution.status != "infeasible":
                break
    return run


def run_supply_first(plan: NodePlan, solves: Solves, waived: list[int]) -> tuple[SolvedModel, Solution] | None:
    """Run the plan without shedding load for the sake of a limit. Gives None if that finds no optimum."""
    compiled = fix_plan(plan, waived, put_supply_first).compiled
    solution = solves.solve(compiled.problem, plan.label("supply first, with penalties"))
    if solution.status != "optimal":
        return None
    assert solution.plan is not None and solution.operation is not None
    return SolvedModel(compiled, solution.plan, replace(solution.operation, duals=None)), solution
