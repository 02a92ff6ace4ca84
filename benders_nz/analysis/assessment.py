"""`assess`: what the uncertainty is worth, and how far a plan that was made from a sample can be trusted."""

import math
from collections import Counter
from dataclasses import replace

from benders_nz.analysis.conclusion import concluded
from benders_nz.analysis.replications import Replicating, with_intervals
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.planners import Case, Cost, Costs, Planners
from benders_nz.problem.arrays import Floats
from benders_nz.results.headlines import objective_in_words
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite
from benders_nz.solves import Solves
from benders_nz.source import GivenPlan, Source
from benders_nz.tolerances import ROUND_OFF

_OF_A_SAMPLE = "The objective, its bounds, the VSS and the EVPI are the sample's. The intervals are for the whole."
_MANY_SOLVES = "an assessment solves many like problems"
_NO_STAND_IN = (
    "There is no VSS at shadow prices: with whole-number choices, those prices are too low to stand in for the limits."
)


def assess_source(source: Source, plan: GivenPlan | None, asked: Replicating, solves: Solves) -> Result:
    source = source if asked.size is None else source.sampled(asked.size, asked.seed)
    tested = None if plan is None else source.given(plan)
    solves.options = replace(solves.options, why_iterate=source.why_iterate or _MANY_SOLVES)
    planners = source.planners()
    # Keeping a solver warm pays only if several rivals follow.
    solver = solves.series() if len(planners.values) > 1 else None
    optimum = solves.solve(source.problem, planners.stochastic, by=solver)
    result = source.result(source.break_ties(optimum, solves), ranks=solves.ranks.size)
    result = _with_values(result, planners, optimum, solves, solver)
    if planners.is_certain and plan is None and asked.size is None:
        asked = replace(asked, count=0)  # Every sample would be the problem that has just been solved.
    if planners.always_replicates or plan is not None or asked.size is not None:
        result = with_intervals(result, source, tested, optimum, asked, solves)
    if asked.size is not None:
        result = result.extended(notes=[_OF_A_SAMPLE])
    return concluded("assess", source, solves, result)


def _with_values(
    result: Result, planners: Planners, optimum: Solution, solves: Solves, solver: Method | None
) -> Result:
    """Add each planner's cost, and the differences between them."""
    costs = dict.fromkeys((planners.seer, planners.stochastic, *planners.values.values()), Cost())
    priced: Costs = {}
    if optimum.status == "optimal":
        costs[planners.stochastic] = Cost(optimum.lower_bound, optimum.objective, planners.figures(optimum))
        if planners.is_certain:
            costs = dict.fromkeys(costs, costs[planners.stochastic])
        else:
            mean_plan = _mean_plan(planners, solves)
            costs |= {name: _cost(case, solves, solver) for name, case in planners.rivals(mean_plan).items()}
            costs[planners.seer] = _with_foresight(planners, solves)
            _put_in_order(costs, planners)
            priced = _at_shadow_prices(planners, optimum, mean_plan, costs, solves)
        result = result.extended(tables=planners.tables(costs, priced))

    best = costs[planners.stochastic].upper
    facts = {key: finite(costs[name].upper - best) for key, name in planners.values.items()}
    facts["evpi"] = finite(best - costs[planners.seer].upper)
    notes = [note for name, note in planners.impossible.items() if costs[name].lower == math.inf]
    if costs[planners.seer].upper == -math.inf:
        notes.append("With foresight some scenario is unbounded, so the EVPI is infinite.")
    widths = (cost.upper - cost.lower for cost in (*costs.values(), *priced.values()))
    if planners.is_certain:
        notes.append("There is only one scenario, so nothing is uncertain, and the VSS and the EVPI are 0.")
    elif (width := max(filter(math.isfinite, widths), default=0.0)) > ROUND_OFF * optimum.size:
        notes.append(
            f"The solves' gaps leave these values uncertain by up to {objective_in_words(result.summary, width)}."
        )
    return result.extended(planners.facts(costs, priced) | facts, notes=[*planners.notes, *notes])


def _cost(case: Case, solves: Solves, by: Method | None = None) -> Cost:
    if case.problem is None:
        return Cost(math.inf, math.inf)
    solution = None if solves.stopped else solves.solve(case.problem, case.label, by=by)
    if solution is None or solves.stopped:
        return Cost()
    if solution.status == "optimal":
        return Cost(solution.lower_bound, solution.objective, case.figures(solution))
    return Cost(solution.lower_bound, -math.inf if solution.status == "unbounded" else solution.objective)


def _mean_plan(planners: Planners, solves: Solves) -> Floats | None:
    if solves.stopped:
        return None
    mean = solves.solve(planners.for_the_mean(), "mean value", gap=solves.options.gap * planners.mean_gap_share)
    if mean.plan is None and not solves.stopped:
        planners.notes.append(f"The mean-value problem is {mean.status}, so it has no plan to compare.")
    return None if solves.stopped else mean.plan


def _with_foresight(planners: Planners, solves: Solves) -> Cost:
    parts, figures = [], Counter[str]()
    for weight, case in planners.with_foresight():
        parts.append((weight, cost := _cost(case, solves)))
        figures.update({name: weight * figure for name, figure in cost.figures.items()})
        if solves.stopped:
            break
    if not parts or solves.stopped:
        return Cost()
    return Cost(sum(w * cost.lower for w, cost in parts), sum(w * cost.upper for w, cost in parts), figures)


def _put_in_order(costs: dict[str, Cost], planners: Planners) -> None:
    """The solves stop at a gap, so a planner may have missed a better plan that one with fewer choices found."""
    rivals = ((planners.stochastic, rival) for rival in planners.values.values())
    for freer, other in (*planners.allows, *rivals, (planners.seer, planners.stochastic)):
        if costs[other].upper < costs[freer].upper:
            costs[freer] = replace(costs[other], lower=costs[freer].lower)


def _at_shadow_prices(
    planners: Planners, optimum: Solution, mean_plan: Floats | None, costs: Costs, solves: Solves
) -> Costs:
    best, solver, priced = costs[planners.stochastic], solves.series(), {}
    for name, case in ({} if solves.stopped else planners.at_shadow_prices(optimum, mean_plan, costs)).items():
        cost = _cost(case, solves, solver)
        if cost.upper < best.lower - 2 * solves.options.gap * optimum.size:
            planners.notes.append(_NO_STAND_IN)
        elif math.isfinite(cost.upper):
            # The rival could still keep the limits, and would then pay nothing for them.
            priced[name] = replace(cost, upper=max(min(cost.upper, costs[name].upper), best.upper))
    return priced
