"""What a trial plan costs, with a dispatch to show for it.

mpi-sppy's L-shaped method has no upper bound of its own, and its spokes hold the budgets fixed as well as the plan. Our
own decomposition, with only the plan fixed, shares each limit among the scenarios at the least cost.
"""

from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.methods.interface import Method
from benders_nz.methods.mpi_sppy.bundles import Bundles
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.methods.solution import Operation, Options
from benders_nz.problem.arrays import Floats, no_rows
from benders_nz.problem.variants import with_plan
from benders_nz.tolerances import SMALLEST_GAP

_SHARE_OF_THE_GAP = 0.1


class Pricing:
    """All ranks make one, and call it together."""

    def __init__(self, bundles: Bundles, method: Method, tracker: Tracker) -> None:
        self._bundles, self._method, self._tracker = bundles, method, tracker
        problem = bundles.original
        self._problem = replace(problem, plan_rows=no_rows(len(problem.plan), len(problem.recourse)))

    def price(self, first_stage: Floats) -> None:
        """Offer the plan to the run's tracker, if it is shown to be feasible in the time that is left."""
        tracker, columns, rows = self._tracker, self._bundles.problem.plan, self._bundles.problem.plan_rows
        scaled = np.clip(first_stage[: len(columns)], columns.lower, columns.upper)
        scaled = np.where(columns.integer, np.round(scaled), scaled)
        activity = rows.on_plan @ scaled
        breach = np.maximum(rows.lower - activity, activity - rows.upper).max(initial=0)
        seconds = self._method.ranks.on_root(lambda: 0.0 if tracker.reason_to_stop else tracker.clock.remaining)
        if breach > tolerances.FEASIBILITY or not seconds:
            return
        began = tracker.clock.elapsed
        fixed = with_plan(self._problem, self._bundles.plan(scaled))
        solution = self._method.solve(
            fixed, Options(max(SMALLEST_GAP, _SHARE_OF_THE_GAP * tracker.options.gap), seconds)
        )
        tracker.pricing_seconds += tracker.clock.elapsed - began
        if solution.plan is not None:
            # With the plan fixed, the duals are not the prices of the whole problem.
            operation = solution.operation and Operation(solution.operation.values, None)
            tracker.offer(
                replace(solution, plan_duals=None, coupling_duals=None, reduced_costs=None, operation=operation)
            )
