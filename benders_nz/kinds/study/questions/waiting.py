"""What it is worth to wait: a pathway against plans that know less of the future, and against one that knows all.

    perfect foresight ≤ the pathway ≤ one plan for all futures ≤ the mean future's plan

The last two fix only what is built. Each future still retires and runs its plants as suits it.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, cast

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.node_years import NodeYears
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.vintages import Vintages
from benders_nz.kinds.study.questions.limit_pricing import lost_load, with_charges
from benders_nz.kinds.study.questions.mean_future import common_starts, mean_future
from benders_nz.kinds.study.results.solved_model import labels
from benders_nz.kinds.study.results.stock import parts_of, steadily_built
from benders_nz.methods.solution import Solution
from benders_nz.planners import Case, Cost, Costs, Figures, Planners
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.variants import with_equal, with_plan
from benders_nz.results.run_summary import finite

_LABELS = {"one_plan": "one plan", "mean_future_then_adapt": "its first decisions", "mean_future": "its whole plan"}
_MUCH = 0.1
"""A rival is also run at shadow prices if lost load makes up this share of its extra cost."""


class TreePlanners(Planners):
    seer, stochastic = "perfect_foresight", "pathway"
    values: ClassVar = {"value_of_waiting": "one_plan", "vss_now": "mean_future_then_adapt", "vss": "mean_future"}
    always_replicates = False
    allows = (("one_plan", "mean_future"), ("mean_future_then_adapt", "mean_future"))
    impossible: ClassVar = {
        "one_plan": "No one plan can be carried out in every future, so the value of waiting is infinite.",
        "mean_future": "The mean future's plan cannot be carried out in every future.",
        "mean_future_then_adapt": "Even the mean future's first decisions leave some future without a plan.",
    }

    def __init__(self, pathway: Pathway, years: NodeYears) -> None:
        self._pathway, self._years, self.notes = pathway, years, []
        self._mean = self._model_of(mean_future(pathway.tree))

    def figures(self, optimum: Solution) -> Figures:
        return lost_load(self._pathway, optimum)

    def with_foresight(self) -> Iterator[tuple[float, Case]]:
        tree = self._pathway.tree
        for count, leaf in enumerate(tree.leaves, start=1):
            future = self._model_of(tree.chain([tree.nodes[n] for n in tree.paths[leaf]]))
            label = f"foreseeing future {count} of {len(tree.leaves)}"
            yield tree.chances[leaf], Case(future.problem, label, partial(lost_load, future))

    def for_the_mean(self) -> Problem:
        return self._mean.problem

    def rivals(self, mean_plan: Floats | None) -> dict[str, Case]:
        return self._cases(self._pathway, mean_plan, ["one_plan"] if mean_plan is None else _LABELS, "")

    def at_shadow_prices(self, optimum: Solution, mean_plan: Floats | None, costs: Costs) -> dict[str, Case]:
        shedding = [name for name in _LABELS if _sheds_more(costs[name], costs[self.stochastic])]
        charged = shedding and with_charges(self._pathway, optimum, self._years.leave_keeping_to_the_tree)
        return self._cases(charged, mean_plan, shedding, ", at shadow prices") if isinstance(charged, Pathway) else {}

    def facts(self, costs: Costs, priced: Costs) -> dict[str, Any]:
        best = costs[self.stochastic].upper
        return {f"{key}_at_shadow_prices": finite(priced.get(x, Cost()).upper - best) for key, x in self.values.items()}

    def tables(self, costs: Costs, priced: Costs) -> dict[str, Any]:
        worth = labels(zip(costs), "plan").assign(
            objective_dollars=[cost.upper for cost in costs.values()],
            lower_bound_dollars=[cost.lower for cost in costs.values()],
            lost_load_mwh=[cost.figures.get("lost_load_mwh", math.nan) for cost in costs.values()],
            lost_load_dollars=[cost.figures.get("lost_load_dollars", math.nan) for cost in costs.values()],
            at_shadow_prices_dollars=[priced.get(name, Cost()).upper for name in costs],
        )
        return {"waiting": worth}

    def _model_of(self, tree: Tree[Study]) -> Pathway:
        return Pathway(tree, self._years.of(tree)).on_sample(self._pathway.drawn)

    def _cases(self, model: Pathway, mean_plan: Floats | None, names: Iterable[str], how: str) -> dict[str, Case]:
        def problem(name: str) -> Problem | None:
            if name == "one_plan" or mean_plan is None:
                return _one_plan(model)
            return _following(model, self._mean, mean_plan, only_now=name == "mean_future_then_adapt")

        return {name: Case(problem(name), _LABELS[name] + how, partial(lost_load, model)) for name in names}


def _sheds_more(rival: Cost, best: Cost) -> bool:
    more = rival.figures.get("lost_load_dollars", math.nan) - best.figures.get("lost_load_dollars", math.nan)
    return more > _MUCH * (rival.upper - best.upper) > 0


def _openers(vintages: Vintages[Any], periods: list[int]) -> Iterator[list[int]]:
    """For each period, yield the first node of each future at which a lead time lets something enter.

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
    equal = with_equal(pathway.without_tie_breaks(), ((column(one), column(other)) for one, other in pairs))
    return with_plan(equal, np.zeros(len(none)), none)


def _following(pathway: Pathway, mean: Pathway, plan: Floats, *, only_now: bool) -> Problem | None:
    """Fix all that the mean future's `plan` builds, or only the root's orders. None if one is too large."""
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
    return with_plan(pathway.without_tie_breaks(), np.clip(sizes, columns.lower, columns.upper), pinned)
