"""Check an approximate point against the real subproblems, and refine the clusters or time aggregation behind it."""

import numpy as np

from benders_nz.methods.benders.master.combination import Combination, TrialPoint, totals
from benders_nz.methods.benders.master.repairs import rounded_to
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.stall import Stall
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.problem.arrays import Floats
from benders_nz.problem.nodes import Nodes

_FIRST_ACCURACY, _FIRST_ACCURACY_WITH_NODES = 0.03, 0.1
# Each refinement aims to divide the relaxations' error by this.
_REFINEMENT = 30
# A full pass refines the time aggregation less, as it shows the duals at only one point.
_REFINEMENT_IN_TIME = 5
# The shares of the requested gap that are allowed for the approximate point, and for the clusters' error.
_APPROXIMATE_SHARE = 0.7
_CLUSTERS_SHARE = 0.25
# If rounding cost more than this share, the approximate point would never close its gap.
_ROUNDING_SHARE = 0.5
# A margin costs one share of the present gap, or fills another of the gap asked for. The last is its largest size.
_MARGIN_SHARE, _SHARE_OF_THE_AIM, _WIDEST_MARGIN = 0.2, 0.9, 0.1


def first_accuracy(nodes: Nodes) -> float:
    """The gap at which the first check comes. It is sooner with several nodes, whose first plan comes from it."""
    return _FIRST_ACCURACY if len(nodes) == 1 else _FIRST_ACCURACY_WITH_NODES


def worth_checking(
    search: Search, approximate: Combination, lower: float, gap: float, stall: Stall
) -> TrialPoint | None:
    """The unverified point to check next, once the relaxation has closed its own gap or has stalled."""
    alone = len(search.master.nodes) == 1
    # With many nodes, one nearly always breaks a row, so a check cannot wait until none does. Nor can it wait for a
    # softened problem's shortfalls, which only a check can find. The approximate cost includes both penalties.
    if alone and approximate.breach[: len(approximate.breach) - search.problem.is_softened].any():
        return None
    is_open = search.measure.between(lower, approximate.cost) > max(search.oracle.accuracy, _APPROXIMATE_SHARE * gap)
    if is_open and not stall.wants_a_check:
        return None
    return search.points.unverified(approximate)


def check(search: Search, unverified: TrialPoint, approximate: Combination, gap: float) -> None:
    """Solve again at an unverified point: with a finer relaxation if one is called for, and otherwise exactly."""
    oracle = search.oracle
    plan = _rounded(search, unverified.plan, approximate, gap)
    is_there = np.allclose(plan, unverified.plan, rtol=0)
    if (unverified.stale or not is_there) and _is_replaced(search, unverified, plan, approximate, gap):
        search.points.withdraw(unverified)
        return
    tight, unverified = unverified, with_margin(search, unverified, gap)
    # Prefer the rounded plan where they nearly agree, since even round-off would cost a full pass to clear.
    request = CutRequest(plan if is_there and unverified is tight else unverified.plan, unverified.prices)
    size = search.measure.size(unverified.cost(search.problem))

    def refine(error: float) -> None:
        tolerance = max(_CLUSTERS_SHARE * gap, error / _REFINEMENT) * size
        (oracle.aggregation or oracle.clusters).refine(oracle.ask, tolerance)

    if oracle.aggregation:
        finer = oracle.aggregation.next_level(oracle.ask)
    else:
        suspected = oracle.sampled_error(request) / size if oracle.accuracy * _REFINEMENT > 2 * gap else 0.0
        if finer := suspected > gap:
            refine(suspected)
    point = search.ask(request, exact=not finer)
    search.points.withdraw(unverified)
    if point is None:
        search.points.drop_approximate()
        return
    if search.problem.is_softened and point.exact:
        search.last_penalty = (unverified is tight) * point.prices[-1] * point.recourse_usage[-1]
    error = float(np.sum(point.priced_cost(oracle.nodes) - unverified.priced_cost(oracle.nodes))) / size
    oracle.accuracy = error / (_REFINEMENT_IN_TIME if oracle.aggregation else _REFINEMENT) / 2
    if oracle.aggregation:
        oracle.accuracy = min(oracle.accuracy, first_accuracy(oracle.nodes))
    if finer or error > _CLUSTERS_SHARE * gap:
        search.points.correct_approximate(unverified, point)
        if not finer:
            refine(error)


def _rounded(search: Search, plan: Floats, approximate: Combination, gap: float) -> Floats:
    """Near the end, round the plan to the targets that the best approximate combination is near.

    Points that are rounded alike combine without near-zero values, which spares a full pass to clear them. With several
    nodes the approximate point rests on many points, and rounding each in turn would put off the check for ever.
    """
    if len(search.master.nodes) == 1 and search.oracle.accuracy < _REFINEMENT * gap:
        return rounded_to(plan, search.master.rounding_targets(approximate.plan), search.master.feasible_set)
    return plan


def _is_replaced(search: Search, unverified: TrialPoint, plan: Floats, approximate: Combination, gap: float) -> bool:
    """Solve the relaxation at this plan. Say if that replaces the unverified point: a stale one, or at little cost."""
    moved = search.ask(CutRequest(plan, unverified.prices))
    if unverified.stale or moved is None:
        return True
    rest = search.combine([point for point in search.usable if point is not unverified], search.level.box)
    if rest is None or (rest.breach > approximate.breach).any():
        return False
    cost, usage = totals(search.problem, [unverified, moved])
    before, after = cost + unverified.prices @ usage
    return bool(after - before <= _ROUNDING_SHARE * gap * search.measure.size(cost[0]))


def with_margin(search: Search, unverified: TrialPoint, gap: float) -> TrialPoint:
    """A slightly larger point to check in place of this one, if the margin costs more than the last penalty did.

    A relaxation hides the hardest steps, so a softened problem's best plan nearly always falls a little short in them.
    """
    problem, penalty = search.problem, search.last_penalty
    sizes = unverified.plan * (problem.plan.cost > 0) * ~problem.plan.integer * (unverified.plan > 0)
    cost, lower, capital = unverified.cost(problem), search.lower_bound, float(problem.plan.cost @ sizes)
    to_spare = _SHARE_OF_THE_AIM * gap * search.measure.size(cost) - (cost - lower)
    margin = min(_WIDEST_MARGIN * capital, max(to_spare, _MARGIN_SHARE * (search.upper_bound - lower)))
    if not 0 < penalty < margin:
        return unverified
    plan = search.master.repaired(unverified.plan + margin / capital * sizes)
    return search.ask(CutRequest(plan, unverified.prices)) or unverified
