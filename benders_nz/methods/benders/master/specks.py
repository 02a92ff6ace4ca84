"""A proven plan without its specks.

The incumbent is a mean of trial points, so it may build a little of what only one of them built. Those columns are held
at their corners, and those points are asked again. If need be, the loop goes on until it has a plan within the gap.
"""

from contextlib import suppress

import numpy as np

from benders_nz.errors import SolverError
from benders_nz.methods.benders.master.combination import Combination
from benders_nz.methods.benders.master.loop import converge
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.sector_specks import clear_in_sectors
from benders_nz.methods.benders.messages import Query
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats
from benders_nz.tolerances import SMALLEST_GAP

_ROUNDS = 5


def converge_without_specks(search: Search, gap: float) -> MasterSolution:
    """As `converge`. The plan to report is then `search.choice`, if that is set, and else the incumbent."""
    master, optimum = search.master, search.master.polish(converge(search, gap))
    if search.incumbent is None or (len(master.sectors) == 1 and not _has_specks(search, search.incumbent)):
        return optimum
    master.pin(optimum.cut_duals > 0)
    # The gap is closed already, so nothing that goes wrong from here on may cost the answer.
    with suppress(Stopped, SolverError):
        if len(master.sectors) > 1:
            clear_in_sectors(search, search.incumbent, gap)
        else:
            _clear(search, search.incumbent, optimum, gap)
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


def _with_corners_held(
    search: Search, plan: Combination, corner: Floats, gap: float, cutoff: float
) -> Combination | None:
    master, held = search.master, ~np.isnan(corner)
    lower, upper = master.lower, master.upper
    master.restrict(np.where(held, corner, lower), np.where(held, corner, upper))
    try:
        if master.solve().bound >= cutoff:
            return None
        # The heaviest first, since it may then do without the others.
        for point in (plan.points[j] for j in np.argsort(-plan.weights[:, 0])):
            if (found := search.proven()) and search.measure.between(search.lower_bound, found.cost) <= gap:
                return found
            if (point.plan != corner)[held].any():
                search.before_iteration()
                search.ask(Query(master.repaired(point.plan), point.prices), exact=True)
                search.after_iteration()
        search.level.plan = master.repaired(plan.plan)
        converge(search, gap, cutoff)
        return search.proven()
    finally:
        master.restrict(lower, upper)


def _has_specks(search: Search, combination: Combination) -> bool:
    corner = search.master.corners_near(combination.plan)
    return bool((np.abs(corner - combination.plan) > 0).any())
