"""The Benders loop, as docs/reference/method.md numbers its steps."""

import math
from itertools import count

from benders_nz.methods.benders.master.checking import check, worth_checking
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.salvage import EarlyPlans
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.stall import Stall
from benders_nz.methods.solution import relative_gap


def converge(search: Search, gap: float, cutoff: float = math.inf) -> MasterSolution:
    """Solve the continuous problem within the master's bounds, or show that it costs at least `cutoff`."""
    master, level, stall = search.master, search.level, Stall(len(search.problem.plan))
    early_plans = EarlyPlans(search)
    for iteration in count():
        # 1. The master's optimum is the lower bound.
        points, estimate = search.usable, search.estimate()
        optimum = search.solve_master(estimate, gap, stall)

        # 2. The cheapest combination of the trial points that have seen every scenario is the upper bound.
        proven = search.proven()
        search.update_bounds(optimum, proven)
        if iteration:
            search.after_iteration()

        # 3. Stop if the two have met.
        if optimum.bound >= cutoff or (proven and relative_gap(optimum.bound, proven.cost) <= gap):
            break
        search.before_iteration()

        # 4. Choose a trial point, and add the cuts that the subproblems give there.
        if estimate and level.widen_box(estimate, optimum):
            estimate = search.estimate()
        stall.note(optimum, estimate)
        if optimum.bound == -math.inf and len(master.cuts):
            search.follow_ray()
        elif estimate is None:
            level.seek_feasibility(master)
            search.ask(level.query)
        elif doubted := worth_checking(search, points, estimate, optimum.bound, gap):
            check(search, doubted, estimate, gap)
        else:
            search.points.age(estimate, proven, search.incumbent, search.choice)
            search.step(optimum, points, estimate, stall, gap)
        early_plans.seek()

        # 5. Drop what no cut and no trial point needs.
        search.oracle.forget(master.cuts, search.points)
    return optimum
