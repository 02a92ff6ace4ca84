"""When a trial point that the clusters or the ladder gave is checked, and when those are refined."""

import numpy as np

from benders_nz.methods.benders.master.combination import Combination, TrialPoint, totals
from benders_nz.methods.benders.master.margin import with_margin
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.stall import Stall
from benders_nz.methods.benders.messages import Query
from benders_nz.problem.arrays import Floats
from benders_nz.problem.sectors import Sectors

_FIRST_ACCURACY, _FIRST_ACCURACY_WITH_SECTORS = 0.03, 0.1
# Each refinement aims to divide the relaxations' error by this.
_REFINEMENT = 30
# A pass refines a ladder less, as it only shows the duals at one point.
_REFINEMENT_OF_A_LADDER = 5
# Shares of the gap that is asked for: for an estimate, and for the clusters.
_ESTIMATES_SHARE = 0.7
_CLUSTERS_SHARE = 0.25
# A move to the corners that costs more than this share would keep the estimate from ever closing its gap.
_CORNERS_SHARE = 0.5


def first_accuracy(sectors: Sectors) -> float:
    """With sectors the first check comes sooner, since a first plan is made from it."""
    return _FIRST_ACCURACY if len(sectors) == 1 else _FIRST_ACCURACY_WITH_SECTORS


def worth_checking(search: Search, estimate: Combination, lower: float, gap: float, stall: Stall) -> TrialPoint | None:
    """The estimate's weightiest estimated point, once it has closed its gap."""
    alone = len(search.master.sectors) == 1
    # Among many sectors, one or another nearly always breaks a row. Its penalty is in the estimate.
    # So is that of a softened problem's shortfalls, which only a check can find.
    if alone and estimate.breach[: len(estimate.breach) - search.problem.is_softened].any():
        return None
    if (
        search.measure.between(lower, estimate.cost) > max(search.oracle.accuracy, _ESTIMATES_SHARE * gap)
        and not stall.wants_a_check
    ):
        return None
    return search.points.doubted(estimate)


def check(search: Search, doubted: TrialPoint, estimate: Combination, gap: float) -> None:
    """Ask again at an estimated point: of a finer relaxation if one is called for, and else of the whole problem."""
    oracle = search.oracle
    plan = _at_corners(search, doubted.plan, estimate, gap)
    is_there = np.allclose(plan, doubted.plan, rtol=0)
    if (doubted.stale or not is_there) and _is_replaced(search, doubted, plan, estimate, gap):
        search.points.withdraw(doubted)
        return
    tight, doubted = doubted, with_margin(search, doubted, gap)
    # Even a speck of round-off would cost a full pass to clear.
    query = Query(plan if is_there and doubted is tight else doubted.plan, doubted.prices)
    size = search.measure.size(doubted.cost(search.problem))

    def refine(error: float) -> None:
        (oracle.ladder or oracle.clusters).refine(oracle.ask, max(_CLUSTERS_SHARE * gap, error / _REFINEMENT) * size)

    if oracle.ladder:
        finer = oracle.ladder.climb(oracle.ask)
    else:
        suspected = oracle.sampled_error(query) / size if oracle.accuracy * _REFINEMENT > 2 * gap else 0.0
        if finer := suspected > gap:
            refine(suspected)
    point = search.ask(query, exact=not finer)
    search.points.withdraw(doubted)
    if point is None:
        search.points.drop_estimates()
        return
    if search.problem.is_softened and point.exact:
        search.last_penalty = (doubted is tight) * point.prices[-1] * point.recourse_usage[-1]
    error = float(np.sum(point.priced_cost(oracle.sectors) - doubted.priced_cost(oracle.sectors))) / size
    oracle.accuracy = error / (_REFINEMENT_OF_A_LADDER if oracle.ladder else _REFINEMENT) / 2
    if oracle.ladder:
        oracle.accuracy = min(oracle.accuracy, first_accuracy(oracle.sectors))
    if finer or error > _CLUSTERS_SHARE * gap:
        search.points.correct_estimates(doubted, point)
        if not finer:
            refine(error)


def _at_corners(search: Search, plan: Floats, estimate: Combination, gap: float) -> Floats:
    """Near the end, the plan is moved to the corners that the whole estimate is near.

    Points that agree on those corners combine without specks, which spares a full pass to clear them. With sectors
    the estimate rests on many points, and a move of each in turn would put off the check for ever.
    """
    if len(search.master.sectors) == 1 and search.oracle.accuracy < _REFINEMENT * gap:
        return search.master.with_corners(plan, search.master.corners_near(estimate.plan))
    return plan


def _is_replaced(search: Search, doubted: TrialPoint, plan: Floats, estimate: Combination, gap: float) -> bool:
    """By a new estimate at this plan, if it is stale or the move costs little."""
    moved = search.ask(Query(plan, doubted.prices))
    if doubted.stale or moved is None:
        return True
    rest = search.combine([point for point in search.usable if point is not doubted], search.level.box)
    if rest is None or (rest.breach > estimate.breach).any():
        return False
    cost, usage = totals(search.problem, [doubted, moved])
    before, after = cost + doubted.prices @ usage
    return bool(after - before <= _CORNERS_SHARE * gap * search.measure.size(cost[0]))
