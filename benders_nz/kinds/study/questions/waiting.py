"""What it is worth to wait: a pathway against plans that know less of the future, and against one that knows all.

    perfect foresight ≤ the pathway ≤ one plan for all futures ≤ the mean future's plan

The last two fix only what is built. Each future still retires and runs its plants as suits it.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from benders_nz import tolerances
from benders_nz.analysis.assessment import Assessment
from benders_nz.analysis.information import Bounds
from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.vintages import Vintages
from benders_nz.kinds.study.questions.mean_future import common_starts, mean_future
from benders_nz.kinds.study.questions.plan_costs import at_shadow_prices, lost_load
from benders_nz.kinds.study.results.pathway_result import pathway_result, steadily_built
from benders_nz.kinds.study.results.solved_model import labels
from benders_nz.kinds.study.results.stock import parts_of
from benders_nz.kinds.study.views.pathway_words import with_headline
from benders_nz.kinds.two_stage.problem_result import finite
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.variants import with_equal, with_plan
from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import money
from benders_nz.results.result import Result
from benders_nz.solves import Solves


class _Run(NamedTuple):
    """The bounds on a plan's cost, and the load that it loses, as `lost_load` gives it."""

    lower: float
    upper: float
    lost_mwh: float = math.nan
    lost_dollars: float = math.nan

    @staticmethod
    def of(pathway: Pathway, solution: Solution) -> "_Run":
        bounds = Bounds.of(solution)
        return _Run(bounds.lower, bounds.upper, *lost_load(pathway, solution).tolist())


_UNKNOWN = _Run(math.nan, math.nan)
_MUCH = 0.1
_LABELS = {"one_plan": "one plan", "mean_future_then_adapt": "its first decisions", "mean_future": "its whole plan"}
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
    solver = solves.series()
    optimum = solves.solve(pathway.problem, "pathway", by=solver)
    result = pathway_result(study, pathway, solves.break_ties(pathway, optimum), ranks=solves.ranks.size)
    facts = {"analysis": "assess", **dict.fromkeys([*_VALUES, *(f"{key}_at_shadow_prices" for key in _VALUES), "evpi"])}
    if optimum.status != "optimal":
        return solves.conclude(result, facts, {}, [])

    def run(model: Pathway, problem: Problem | None, label: str, by: Method | None) -> _Run:
        if problem is None:
            return _Run(math.inf, math.inf)
        solution = None if solves.stopped else solves.solve(problem, label, by=by)
        return _UNKNOWN if solution is None or solves.stopped else _Run.of(model, solution)

    rivals: dict[str, Callable[[Pathway], Problem | None]] = {"one_plan": _one_plan}
    optima = {"pathway": _Run.of(pathway, optimum)._replace(upper=result.summary["objective"])}
    optima["one_plan"], notes = run(pathway, _one_plan(pathway), _LABELS["one_plan"], solver), []
    mean = Pathway(chain := mean_future(tree), years.of(chain))
    if solves.stopped or (plan := solves.solve(mean.problem, "mean future").plan) is None or solves.stopped:
        optima |= dict.fromkeys(("mean_future_then_adapt", "mean_future"), _UNKNOWN)
        notes += [] if solves.stopped else ["The mean future has no feasible plan to compare."]
    else:
        for name, only_now in (("mean_future_then_adapt", True), ("mean_future", False)):
            rivals[name] = partial(_following, mean=mean, plan=plan, only_now=only_now)
            optima[name] = run(pathway, rivals[name](pathway), _LABELS[name], solver)
    optima = _in_order({"perfect_foresight": _foresight(tree, years, solves)} | optima)

    best, at_prices = optima["pathway"], {}
    shedding = [name for name in rivals if _sheds_more(optima[name], best)]
    if shedding and not solves.stopped and (priced := at_shadow_prices(pathway, optimum, years)):
        solver = solves.series()
        for name in shedding:
            found = run(priced, rivals[name](priced), f"{_LABELS[name]}, at shadow prices", solver)
            # With whole-number choices, the prices may be too low to stand in for the limits.
            if found.upper >= best.lower - 2 * solves.options.gap * optimum.size:
                at_prices[name] = found._replace(upper=max(min(found.upper, optima[name].upper), best.upper))
    for key, name in _VALUES.items():
        facts[key] = finite(optima[name].upper - best.upper)
        facts[f"{key}_at_shadow_prices"] = finite(at_prices.get(name, _UNKNOWN).upper - best.upper)
    facts["evpi"] = finite(best.upper - optima["perfect_foresight"].upper)
    doubt = max(filter(math.isfinite, (x.upper - x.lower for x in (*optima.values(), *at_prices.values()))))
    notes += [note for name, note in _IMPOSSIBLE.items() if optima[name].lower == math.inf]
    worth = labels(zip(optima), "plan").assign(
        objective_dollars=[x.upper for x in optima.values()],
        lower_bound_dollars=[x.lower for x in optima.values()],
        lost_load_mwh=[x.lost_mwh for x in optima.values()],
        lost_load_dollars=[x.lost_dollars for x in optima.values()],
        at_shadow_prices_dollars=[at_prices.get(name, _UNKNOWN).upper for name in optima],
    )
    with in_currency(result.summary):
        notes.append(f"Each value of waiting is right to within {money(doubt)}. A smaller --gap narrows that.")
    return with_headline(solves.conclude(result, facts, {"waiting": worth}, notes))


def _sheds_more(plan: _Run, best: _Run) -> bool:
    """Whether a part of its extra cost that is worth a further solve is lost load."""
    return plan.lost_dollars - best.lost_dollars > _MUCH * (plan.upper - best.upper) > 0


def _in_order(optima: dict[str, _Run]) -> dict[str, _Run]:
    """Within the gaps, each takes over any better plan from a problem whose plans it allows."""
    for freer, bound in (
        *((name, "mean_future") for name in ("one_plan", "mean_future_then_adapt")),
        *(("pathway", name) for name in ("one_plan", "mean_future_then_adapt")),
        ("perfect_foresight", "pathway"),
    ):
        if optima[bound].upper < optima[freer].upper:
            optima[freer] = optima[bound]._replace(lower=optima[freer].lower)
    return optima


def _openers(vintages: Vintages[Any], periods: list[int]) -> Iterator[list[int]]:
    """For each period, the first node of each future at which a lead time lets something enter.

    A plan that does not wait builds only at these, and only if every future that is still going on has one.
    """
    tree, shares = vintages.tree, vintages.timing.shares

    def from_node(n: int, end: float) -> list[int | None]:
        if shares[n]:
            return [n if n in vintages.built else None]
        later = (from_node(child, end) if tree.nodes[child].first_year < end else [None] for child in tree.children[n])
        return [found for own in later for found in own]

    for start, end in pairwise([*periods, math.inf]):
        found = [x for n, node in enumerate(tree.nodes) if node.first_year == start for x in from_node(n, end)]
        yield [] if None in found else cast(list[int], found)


def _one_plan(pathway: Pathway) -> Problem:
    """Every future builds the same totals, and with a build rate, in the same years."""
    tree, starts, pairs, zeros = pathway.tree, common_starts(pathway.tree), list[Any](), list[Any]()
    for vintages in pathway.vintages.values():
        periods = list(_openers(vintages, starts))
        zeros += [size for n, size in vintages.built.items() if not any(n in peers for peers in periods)]
        for peers in periods:
            pairs += pairwise(vintages.built[n] for n in peers)
            spread = [vintages.parts[n] for n in peers if vintages.timing.assets[n].build_rate]
            for year in {year for parts in spread for year in parts}:
                own = [parts[year] for parts in spread if year in parts]
                pairs += pairwise(own)
                zeros += own if len(own) < len(spread) else ()
    for key in pathway.plants:
        for n, size in (pumps := pathway.at_nodes("pump_capacity", key)).items():
            node = tree.nodes[n]
            peers = [m for m, other in enumerate(tree.nodes) if other.first_year == node.first_year]
            if node.first_year in starts and all(peer in pumps for peer in peers):
                pairs.append((size, pumps[peers[0]]))
            elif node.parent in pumps:
                pairs.append((size, pumps[node.parent]))
            else:
                zeros.append(size)
    column = pathway.compiled.plan_column
    none = np.isin(np.arange(len(pathway.problem.plan)), list(map(column, zeros)))
    equal = with_equal(pathway.untidy_problem, ((column(one), column(other)) for one, other in pairs))
    return with_plan(equal, np.zeros(len(none)), none)


def _following(pathway: Pathway, mean: Pathway, plan: Floats, *, only_now: bool) -> Problem | None:
    """With the builds of the mean future's `plan`: all, or those that the root must order. None if one is too large."""
    tree, columns, column = pathway.tree, pathway.problem.plan, pathway.compiled.plan_column
    starts, plan, held = common_starts(tree), steadily_built(mean, plan), dict[int, float]()
    for key, vintages in pathway.vintages.items():
        theirs = parts_of(mean.vintages[key], mean.compiled, plan) if key in mean.vintages else [{}] * len(starts)
        wanted = {n: parts for parts, peers in zip(theirs, _openers(vintages, starts), strict=True) for n in peers}
        for n, built in vintages.built.items():
            if only_now and vintages.timing.deciders[n]:
                continue
            parts, own = wanted.get(n, {}), vintages.parts[n]
            held[column(built)] = sum(parts.values())
            # A future whose lead time or build rate rules out the mean future's years chooses its own.
            room = {year: columns.upper[column(part)] for year, part in own.items()}
            if not (only_now and n) and all(x <= room.get(year, 0) + tolerances.SIZE for year, x in parts.items()):
                held |= {column(part): parts.get(year, 0.0) for year, part in own.items()}
    for key in pathway.plants:
        pumps = mean.at_nodes("pump_capacity", key)
        for n, size in pathway.at_nodes("pump_capacity", key).items():
            if not (only_now and n):
                period = bisect_right(starts, tree.nodes[n].first_year) - 1
                held[column(size)] = plan[mean.compiled.plan_column(pumps[period])] if period in pumps else 0.0
    sizes, pinned = np.zeros(len(columns)), np.isin(np.arange(len(columns)), list(held))
    sizes[list(held)] = list(held.values())
    if (sizes > columns.upper + tolerances.SIZE)[pinned].any():
        return None
    return with_plan(pathway.untidy_problem, np.clip(sizes, columns.lower, columns.upper), pinned)


def _foresight(tree: Tree[Study], years: NodeYears, solves: Solves) -> _Run:
    """The mean of each future's own optimum."""
    total = np.zeros(4)
    for count, leaf in enumerate(tree.leaves, start=1):
        if solves.stopped:
            break
        solves.say(f"With foresight: future {count} of {len(tree.leaves)}")
        chain = tree.chain([tree.nodes[n] for n in tree.paths[leaf]])
        future = Pathway(chain, years.of(chain))
        total += tree.chances[leaf] * np.array(_Run.of(future, solves.solve(future.problem)))
    return _UNKNOWN if solves.stopped else _Run(*total.tolist())
