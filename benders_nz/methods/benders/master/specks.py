"""A proven plan without its specks.

The incumbent is a mean of trial points, so it may build a little of what only one of them built. Those columns are held
at their corners, and those points are asked again. If need be, the loop goes on until it has a plan within the gap.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from benders_nz.errors import SolverError
from benders_nz.methods.benders.master.combination import Combination
from benders_nz.methods.benders.master.loop import converge
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.repairs import onto_rows, rows_held
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import Query
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats
from benders_nz.tolerances import PLAN, SMALLEST_GAP

_ROUNDS = 5


def converge_without_specks(search: Search, gap: float) -> MasterSolution:
    """As `converge`. The plan to report is then `search.choice`, if that is set, and else the incumbent."""
    master, optimum = search.master, search.master.polish(converge(search, gap))
    if search.incumbent is None or (len(master.sectors) == 1 and not _has_specks(search, search.incumbent)):
        return optimum
    master.pin(optimum.cut_duals > 0)
    # The gap is closed already, so nothing that goes wrong from here on may cost the answer.
    with suppress(Stopped, SolverError):
        _clear(search, search.incumbent, optimum, gap)
        if len(master.sectors) > 1:
            _clear_slack(search, search.choice or search.incumbent, gap)
    master.clock = Clock(heeds_signals=False)
    search.update_bounds(optimum := master.solve(), None)  # Bounds that have crossed are still an error.
    return optimum


def _clear(search: Search, plan: Combination, optimum: MasterSolution, gap: float) -> None:
    """A small size that is worth more than the gap is no speck. Once that shows, only those that the master's optimum
    has at a corner are held."""
    master, aim, every = search.master, gap, True
    for _ in range(_ROUNDS):
        corner = master.corners_near(plan.plan)
        if not every:
            corner[~np.isclose(corner, optimum.plan)] = np.nan
        if not (np.abs(corner - plan.plan) > 0).any():
            return
        too_much = search.upper_bound + gap * search.measure.size(search.upper_bound)
        found = _with_corners_held(search, plan, corner, aim, too_much)
        optimum = master.solve()
        search.update_bounds(optimum, None)
        if found and search.measure.between(search.lower_bound, found.cost) <= gap:
            plan = search.choice = found
        elif found and search.measure.between(search.upper_bound, found.cost) < gap:
            aim = max(aim / 3, SMALLEST_GAP)
            optimum = master.polish(converge(search, aim))
        elif every:
            every = False
        else:
            return


def _clear_slack(search: Search, plan: Combination, gap: float) -> None:
    """A speck may also be a row's slack, as what a node retires is. The sectors' points are combined anew with such
    rows held. If that costs more than the gap has room for, one more pass gives each sector a point that meets them."""
    master, rows, corners, has_asked = search.master, search.problem.plan_rows, search.problem.corners, False
    own = replace(master.feasible_set, matrix=rows.on_plan, row_lower=rows.lower, row_upper=rows.upper)
    for _ in range(_ROUNDS):
        row_lower, row_upper = rows_held(plan.plan, corners, own)
        corner = master.corners_near(plan.plan)
        lower, upper = (np.where(np.isnan(corner), side, corner) for side in master.bounds)
        held = replace(own, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        if held.violation(plan.plan) <= PLAN:
            return
        found = search.points.cheapest(search.points.exact, held.bounds)
        if found and search.measure.between(search.lower_bound, found.cost) <= gap:
            plan = search.choice = found
        elif has_asked:
            return
        else:
            search.before_iteration()
            search.ask(Query(onto_rows(plan.plan, corners, master.feasible_set), plan.prices), exact=True)
            search.after_iteration()
            has_asked = True


def _with_corners_held(
    search: Search, plan: Combination, corner: Floats, gap: float, cutoff: float
) -> Combination | None:
    master, held = search.master, ~np.isnan(corner)
    lower, upper = master.lower, master.upper
    master.restrict(np.where(held, corner, lower), np.where(held, corner, upper))
    try:
        if master.solve().bound >= cutoff:
            return None
        for query in search.points.behind(plan):
            if found := _within_the_gap(search, gap):
                return found
            if (query.plan != corner)[held].any():
                search.before_iteration()
                search.ask(replace(query, plan=master.repaired(query.plan)), exact=True)
                search.after_iteration()
        if found := _within_the_gap(search, gap):
            return found
        search.level.plan = master.repaired(plan.plan)
        converge(search, gap, cutoff)
        return search.proven()
    finally:
        master.restrict(lower, upper)


def _within_the_gap(search: Search, gap: float) -> Combination | None:
    found = search.proven()
    return found if found and search.measure.between(search.lower_bound, found.cost) <= gap else None


def _has_specks(search: Search, combination: Combination) -> bool:
    corner = search.master.corners_near(combination.plan)
    return bool((np.abs(corner - combination.plan) > 0).any())
