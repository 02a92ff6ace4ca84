"""Extra passes that give a stopped or resumed solve a plan to report, with its second stage."""

from itertools import count

from benders_nz import tolerances
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import CutRequest


def salvage(search: Search) -> None:
    """After an early stop with no incumbent, fix the most promising plan, and seek prices that make it feasible."""
    if not (held := search.approximate()) or not search.points.is_whole(held):
        return
    before = search.oracle.requests if len(search.master.nodes) == 1 else 0
    search.ask(CutRequest(held.plan, search.level.prices), exact=True)
    # Raise prices in the nodes that break a coupling row, until the points after request `before` make a plan.
    rows = search.master.nodes.coupling
    for attempt in count(1):
        tried = [point for point in search.points.exact if point.request > before]
        penalised = search.combine(tried, search.level.box * 8**attempt)
        if penalised is None or not penalised.breach.any() or attempt == 2 + 3 * rows.width:
            break
        broken = rows.gathered(penalised.breach).sum(axis=1) > 0
        search.ask(CutRequest(held.plan, penalised.prices, nodes=broken), exact=True)
    if (found := search.points.whole(tried, held)) and found.cost < search.upper_bound:
        search.incumbent = found


def recover(search: Search, gap: float) -> bool:
    """Solve again at the answer's points whose values a checkpoint left out. Return whether that succeeded.

    Where a subproblem has several optima, the new points may use the coupling rows otherwise. This fails if they then
    make no plan that is as good, or within the gap.
    """
    oracle, chosen = search.oracle, search.choice or search.incumbent
    if chosen is None or not oracle.has_lost(chosen):
        return True
    asked = (
        oracle.evaluate(CutRequest(point.plan, point.prices), exact=True)[1] if point.request in oracle.lost else point
        for point in chosen.points
    )
    points = [point for point in asked if point]
    if (found := search.points.whole(points, chosen)) is None:
        return False
    if search.measure.between(chosen.cost, found.cost) > tolerances.ROUND_OFF and not search.closes(found, gap):
        return False
    search.points[:] = [point for point in search.points if point not in chosen.points] + points
    search.choice = found
    return True
