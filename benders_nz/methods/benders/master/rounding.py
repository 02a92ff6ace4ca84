"""Round the near-zero values out of a plan that has closed the gap.

The incumbent is a mean of trial points, so it may build a little of what only one of them built. Those columns are
fixed at their rounding targets, and the points are solved again. If need be, the loop goes on until it has a plan
within the gap.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from benders_nz.errors import SolverError
from benders_nz.lp.program import Program
from benders_nz.methods.benders.master.combination import Combination
from benders_nz.methods.benders.master.loop import converge
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.repairs import onto_rows, rows_held
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats
from benders_nz.tolerances import PLAN, SMALLEST_GAP

_ROUNDS = 5


def converge_and_round(search: Search, gap: float) -> MasterSolution:
    """Run `converge`, then round. The plan to report is `search.choice` if that is set, and else the incumbent."""
    master, optimum = search.master, search.master.polish(converge(search, gap))
    if (best := search.incumbent) is None:
        return optimum
    if len(master.nodes) == 1 and not (np.abs(master.rounding_targets(best.plan) - best.plan) > 0).any():
        return optimum
    master.pin(optimum.cut_duals > 0)
    # The gap is closed already, so nothing that goes wrong from here on may cost the answer.
    with suppress(Stopped, SolverError):
        _clear(search, best, optimum, gap)
        if len(master.nodes) > 1:
            _clear_slack(search, search.choice or search.incumbent or best, gap)
    master.clock = Clock(heeds_signals=False)
    search.update_bounds(optimum := master.solve(), None)  # Bounds that have crossed are still an error.
    return optimum


def _clear(search: Search, plan: Combination, optimum: MasterSolution, gap: float) -> None:
    """Round the plan's columns. A small size may be worth more than the gap, and must then stay. If rounding them all
    costs too much, round only the columns that the master's optimum has at a target."""
    master, aim, every = search.master, gap, True
    for _ in range(_ROUNDS):
        targets = master.rounding_targets(plan.plan)
        if not every:
            targets[~np.isclose(targets, optimum.plan)] = np.nan
        if not (np.abs(targets - plan.plan) > 0).any():
            return
        too_much = search.upper_bound + gap * search.measure.size(search.upper_bound)
        found = _with_targets_held(search, plan, targets, aim, too_much)
        optimum = master.solve()
        search.update_bounds(optimum, None)
        if found and search.closes(found, gap):
            plan = search.choice = found
        elif found and search.measure.between(search.upper_bound, found.cost) < gap:
            aim = max(aim / 3, SMALLEST_GAP)
            optimum = master.polish(converge(search, aim))
        elif every:
            every = False
        else:
            return


def _clear_slack(search: Search, plan: Combination, gap: float) -> None:
    """Round away near-zero slacks in the plan's rows, such as a tiny retirement at a node.

    The nodes' points are combined anew with those rows held tight. If that costs more than the gap allows, one more
    pass gives each node a point that meets them.
    """
    master, rounding, has_asked = search.master, search.problem.rounding, False
    own = replace(Program.of_plan(search.problem), lower=master.lower, upper=master.upper)
    for _ in range(_ROUNDS):
        row_lower, row_upper = rows_held(plan.plan, rounding, own)
        targets = master.rounding_targets(plan.plan)
        held = replace(own.holding(~np.isnan(targets), targets), row_lower=row_lower, row_upper=row_upper)
        if held.violation(plan.plan) <= PLAN:
            return
        found = search.points.cheapest(search.points.exact, held.bounds)
        if found and search.closes(found, gap):
            plan = search.choice = found
        elif has_asked:
            return
        else:
            search.before_iteration()
            search.ask(CutRequest(onto_rows(plan.plan, rounding, master.feasible_set), plan.prices), exact=True)
            search.after_iteration()
            has_asked = True


def _with_targets_held(
    search: Search, plan: Combination, targets: Floats, gap: float, cutoff: float
) -> Combination | None:
    master, held = search.master, ~np.isnan(targets)
    lower, upper = master.lower, master.upper
    master.restrict(np.where(held, targets, lower), np.where(held, targets, upper))
    try:
        if master.solve().bound >= cutoff:
            return None
        for request in search.points.behind(plan):
            if (found := search.proven()) and search.closes(found, gap):
                return found
            if (request.plan != targets)[held].any():
                search.before_iteration()
                search.ask(replace(request, plan=master.repaired(request.plan)), exact=True)
                search.after_iteration()
        if (found := search.proven()) and search.closes(found, gap):
            return found
        search.level.plan = master.repaired(plan.plan)
        converge(search, gap, cutoff)
        return search.proven()
    finally:
        master.restrict(lower, upper)
