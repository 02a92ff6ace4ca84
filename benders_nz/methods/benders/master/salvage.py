"""Passes that give a solve a plan to report, and a way to run that plan."""

import math
from itertools import count

from benders_nz import tolerances
from benders_nz.methods.benders.master.combination import Combination
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import Query

_PASS_OF_A_LONG_SOLVE = 3000
"""In LPs."""
_GOOD_ENOUGH = 0.02


def salvage(search: Search) -> None:
    """After an early stop with no incumbent, hold the most promising plan, and seek prices at which it is one."""
    if (estimate := search.estimate()) and search.points.is_whole(estimate):
        before = search.oracle.queries if len(search.master.sectors) == 1 else 0
        search.ask(Query(estimate.plan, search.level.prices), exact=True)
        _raise_prices(search, estimate, before)


class EarlyPlans:
    """With many sectors, the loop finds a plan only once every one of them meets its coupling rows, which is late.

    So after a full pass, a long solve mends those that do not, each time its work has doubled, until its plan is good.
    """

    def __init__(self, search: Search) -> None:
        self._search, full_pass = search, len(search.oracle.subproblems) * len(search.problem.scenarios)
        self._due = 0 if len(search.master.sectors) > 1 and full_pass >= _PASS_OF_A_LONG_SOLVE else math.inf

    def seek(self) -> None:
        search, points = self._search, self._search.points
        if search.oracle.solves < self._due or not (points and points[-1].exact):
            return
        if search.gap > _GOOD_ENOUGH:
            if (best := search.combine(points.exact, search.level.box)) and points.is_whole(best):
                _raise_prices(search, best, 0)
            self._due = 2 * search.oracle.solves


def _raise_prices(search: Search, held: Combination, before: int) -> None:
    """In the sectors that break a coupling row, until the exact points since that query combine into a plan."""
    rows = search.master.sectors.coupling
    for attempt in count(1):
        tried = [point for point in search.points.exact if point.query > before]
        penalised = search.combine(tried, search.level.box * 8**attempt)
        if penalised is None or not penalised.breach.any() or attempt == 2 + 3 * rows.width:
            break
        broken = rows.gathered(penalised.breach).sum(axis=1) > 0
        search.ask(Query(held.plan, penalised.prices, sectors=broken), exact=True)
    if (found := search.points.whole(tried, held)) and found.cost < search.upper_bound:
        search.incumbent = found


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
        search.measure.between(chosen.cost, found.cost) > tolerances.ROUND_OFF
        and search.measure.between(search.lower_bound, found.cost) > gap
    ):
        return False
    search.points[:] = [point for point in search.points if point not in chosen.points] + points
    search.choice = found
    return True
