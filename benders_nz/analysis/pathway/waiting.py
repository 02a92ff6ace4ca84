"""What it is worth to wait: a pathway against plans that know less of the future, and against one that knows all.

    perfect foresight ≤ the pathway ≤ one plan for all futures ≤ the mean future's plan

The last two fix only what is built. Each future still retires and runs its plants as suits it.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.analysis.assessment import Assessment
from benders_nz.analysis.information import Bounds
from benders_nz.analysis.pathway.mean_future import common_starts, mean_future
from benders_nz.analysis.solves import Solves
from benders_nz.errors import InputError
from benders_nz.inputs.study import Study
from benders_nz.inputs.tree import Tree
from benders_nz.methods.benders.solver import Benders
from benders_nz.model.node_years import NodeYears
from benders_nz.model.pathway import Pathway
from benders_nz.problem.arrays import Problem
from benders_nz.problem.variants import with_equal, with_plan
from benders_nz.results.headlines import amount
from benders_nz.results.pathway.pathway_result import pathway_result
from benders_nz.results.problem_result import finite
from benders_nz.results.result import Result
from benders_nz.results.study.solved_model import labels

_UNKNOWN = Bounds(math.nan, math.nan)
_VALUES = {"value_of_waiting": "one_plan", "vss": "mean_future", "vss_now": "mean_future_then_adapt"}
_IMPOSSIBLE = {
    "one_plan": "No one plan can be carried out in every future, so the value of waiting is infinite.",
    "mean_future": "The mean future's plan cannot be carried out in every future.",
    "mean_future_then_adapt": "Even the mean future's first decisions leave some future without a plan.",
}


def assess_pathway(study: Study, years: NodeYears, asked: Assessment) -> Result:
    if asked.plan is not None or asked.size is not None:
        raise InputError("--plan and --sample cannot take a tree. Leave them out, or try a given plan with `evaluate`.")
    assert study.tree is not None
    tree, solves, pathway = study.tree, asked.solves, Pathway(study.tree, years.of(study.tree))
    solver = Benders(pathway.problem, solves.ranks)
    optimum = solves.solve(pathway.problem, "pathway", by=solver)
    result = pathway_result(study, pathway, solves.break_ties(pathway, optimum), ranks=solves.ranks.size)
    facts = {"analysis": "assess", **dict.fromkeys([*_VALUES, "evpi"])}
    if optimum.status != "optimal":
        return solves.conclude(result, facts, {}, [])

    def cost(problem: Problem | None, label: str) -> Bounds:
        if problem is None:
            return Bounds(math.inf, math.inf)
        solution = None if solves.stopped else solves.solve(problem, label, by=solver)
        return _UNKNOWN if solution is None or solves.stopped else Bounds.of(solution)

    optima = {"pathway": Bounds(optimum.lower_bound, result.summary["objective"])}
    optima["one_plan"], notes = cost(_one_plan(pathway), "one plan"), []
    mean = Pathway(chain := mean_future(tree), years.of(chain))
    if solves.stopped or (plan := solves.solve(mean.problem, "mean future").plan) is None or solves.stopped:
        optima |= dict.fromkeys(("mean_future_then_adapt", "mean_future"), _UNKNOWN)
        notes += [] if solves.stopped else ["The mean future has no feasible plan to compare."]
    else:
        optima["mean_future_then_adapt"] = cost(_following(pathway, mean, plan, only_now=True), "its first decisions")
        optima["mean_future"] = cost(_following(pathway, mean, plan, only_now=False), "its whole plan")
    optima = _in_order({"perfect_foresight": _foresight(tree, years, solves)} | optima)

    best = optima["pathway"].upper
    facts |= {key: finite(optima[name].upper - best) for key, name in _VALUES.items()}
    facts["evpi"] = finite(best - optima["perfect_foresight"].upper)
    doubt = max(filter(math.isfinite, (bounds.upper - bounds.lower for bounds in optima.values())))
    notes += [note for name, note in _IMPOSSIBLE.items() if optima[name].lower == math.inf]
    notes.append(f"Each value of waiting is right to within ${amount(doubt)}. A smaller --gap narrows that.")
    worth = labels(zip(optima), "plan").assign(
        objective_dollars=[bounds.upper for bounds in optima.values()],
        lower_bound_dollars=[bounds.lower for bounds in optima.values()],
    )
    return solves.conclude(result, facts, {"waiting": worth}, notes)


def _in_order(optima: dict[str, Bounds]) -> dict[str, Bounds]:
    """Within the gaps, each takes over any better plan from a problem whose plans it allows."""
    for freer, bound in (
        *((name, "mean_future") for name in ("one_plan", "mean_future_then_adapt")),
        *(("pathway", name) for name in ("one_plan", "mean_future_then_adapt")),
        ("perfect_foresight", "pathway"),
    ):
        if optima[bound].upper < optima[freer].upper:
            optima[freer] = replace(optima[freer], upper=optima[bound].upper)
    return optima


def _orders(pathway: Pathway) -> dict[tuple[str, object], dict[int, int]]:
    """For each thing that can be built, its column at each node that has one."""
    sizes = {("built", key): vintages.built for key, vintages in pathway.vintages.items()}
    sizes |= {("pumps", key): pumps for key in pathway.plants if (pumps := pathway.at_nodes("pump_capacity", key))}
    return {thing: {n: pathway.compiled.plan_column(x) for n, x in own.items()} for thing, own in sizes.items()}


def _one_plan(pathway: Pathway) -> Problem:
    tree, starts = pathway.tree, common_starts(pathway.tree)
    peers, pairs, none = defaultdict(list), [], np.zeros(len(pathway.problem.plan), dtype=bool)
    for n, node in enumerate(tree.nodes):
        peers[node.first_year].append(n)
    for (kind, _), column in _orders(pathway).items():
        for n, own in column.items():
            node = tree.nodes[n]
            if node.first_year in starts and all(peer in column for peer in peers[node.first_year]):
                pairs.append((own, column[peers[node.first_year][0]]))
            elif kind == "pumps" and node.parent in column:
                pairs.append((own, column[node.parent]))
            else:
                none[own] = True
    return with_plan(with_equal(pathway.untidy_problem, pairs), np.zeros(len(none)), none)


def _following(pathway: Pathway, mean: Pathway, plan: np.ndarray, *, only_now: bool) -> Problem | None:
    """With the builds of the mean future's `plan`: all, or those that the root must order. None if one is too large."""
    tree, columns, theirs = pathway.tree, pathway.problem.plan, _orders(mean)
    sizes, pinned = np.zeros(len(columns)), np.zeros(len(columns), dtype=bool)
    for (kind, key), column in _orders(pathway).items():
        for n, own in column.items():
            year = tree.nodes[n].first_year
            period = max(p for p, node in enumerate(mean.tree.nodes) if node.first_year <= year)
            applies = kind == "pumps" or mean.tree.nodes[period].first_year == year
            sizes[own] = plan[theirs[kind, key][period]] if applies and period in theirs.get((kind, key), {}) else 0.0
            pinned[own] = not only_now or (n if kind == "pumps" else pathway.vintages[key].deciders[n]) == 0
    if (sizes > columns.upper + tolerances.SIZE)[pinned].any():
        return None
    return with_plan(pathway.untidy_problem, np.clip(sizes, columns.lower, columns.upper), pinned)


def _foresight(tree: Tree[Study], years: NodeYears, solves: Solves) -> Bounds:
    """The mean of each future's own optimum."""
    total = np.zeros(2)
    for count, leaf in enumerate(tree.leaves, start=1):
        if solves.stopped:
            break
        solves.say(f"With foresight: future {count} of {len(tree.leaves)}")
        chain = tree.chain([tree.nodes[n] for n in tree.paths[leaf]])
        solution = solves.solve(Pathway(chain, years.of(chain)).problem)
        total += tree.chances[leaf] * np.array([solution.lower_bound, solution.objective])
    return _UNKNOWN if solves.stopped else Bounds(*total.tolist())
