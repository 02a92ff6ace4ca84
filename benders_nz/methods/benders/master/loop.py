"""The Benders loop, as docs/reference/method.md numbers its steps."""

import math
from itertools import count

from benders_nz.methods.benders.master.checking import check, worth_checking
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.stall import Stall


def converge(search: Search, gap: float, cutoff: float = math.inf) -> MasterSolution:
    """Solve the continuous problem within the master's bounds, or show that it costs at least `cutoff`."""
    master, level, stall = search.master, search.level, Stall(len(search.problem.plan))
    lower = -math.inf
    for iteration in count():
        # 1. The master's optimum is the lower bound.
        points, approximate = search.usable, search.approximate()
        optimum = search.solve_master(approximate, gap, stall)
        lower = max(lower, optimum.bound)
        # If dropping cuts has more than doubled the master's own gap, keep cuts longer.
        if approximate and lower - optimum.bound > approximate.cost - lower > 0:
            master.keep_cuts_longer()

        # 2. The cheapest combination of the trial points from full passes is the upper bound.
        proven = search.proven()
        search.update_bounds(optimum, proven)
        if iteration:
            search.after_iteration()

        # 3. Stop if the two have met.
        if optimum.bound >= cutoff or (proven and search.measure.between(optimum.bound, proven.cost) <= gap):
            break
        search.before_iteration()

        # 4. Choose a trial point, and add the cuts that the subproblems give there.
        if approximate and search.widen_box(approximate, optimum):
            approximate = search.approximate()
        stall.note(lower, approximate, proven)
        if stall.is_hopeless:
            raise search.stalled(stall.idle_iterations)
        if optimum.bound == -math.inf and len(master.cuts):
            search.follow_ray()
        elif approximate is None:
            level.seek_feasibility(master)
            search.ask(level.request)
        elif unverified := worth_checking(search, approximate, optimum.bound, gap, stall):
            check(search, unverified, approximate, gap)
        else:
            search.points.age(approximate, proven, search.incumbent, search.choice)
            search.step(optimum, points, approximate, stall, gap)

        # 5. Drop what no cut and no trial point needs.
        search.oracle.forget(master.cuts, search.points)
    return optimum
