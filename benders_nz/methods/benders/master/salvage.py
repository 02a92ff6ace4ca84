"""The last passes of a solve, which give it a plan to report, and a way to run that plan."""

from benders_nz import tolerances
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import Query
from benders_nz.methods.solution import relative_gap


def salvage(search: Search) -> None:
    """After an early stop with no incumbent, hold the most promising plan, and seek prices at which it is one."""
    box, estimate = search.level.box, search.estimate()
    if estimate is None or not search.points.is_whole(estimate):
        return
    prices, tried = search.level.prices, []
    for attempt in range(2 + 3 * search.master.sectors.coupling.width):
        if (point := search.ask(Query(estimate.plan, prices), exact=True)) is None:
            return
        tried.append(point)
        search.incumbent = search.points.whole(tried, estimate)
        if search.incumbent or not (penalised := search.combine(tried, box * 8 ** (1 + attempt))):
            return
        prices = penalised.prices


def recover(search: Search, gap: float) -> bool:
    """Ask again at those of the answer's points whose values a checkpoint left out.

    Where a subproblem has several optima, the new points may use the coupling rows otherwise. This fails if they then
    make no plan that is as good, or within the gap.
    """
    oracle, chosen = search.oracle, search.choice or search.incumbent
    if chosen is None or not oracle.has_lost(chosen):
        return True
    asked = (
        oracle.evaluate(Query(point.plan, point.prices), exact=True)[1] if point.query in oracle.lost else point
        for point in chosen.points
    )
    points = [point for point in asked if point]
    if (found := search.points.whole(points, chosen)) is None:
        return False
    if (
        relative_gap(chosen.cost, found.cost) > tolerances.ROUND_OFF
        and relative_gap(search.lower_bound, found.cost) > gap
    ):
        return False
    search.points[:] = [point for point in search.points if point not in chosen.points] + points
    search.choice = found
    return True
