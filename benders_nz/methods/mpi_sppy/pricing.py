"""What a trial plan costs, with a dispatch to show for it.

mpi-sppy's L-shaped method has no upper bound of its own, and its spokes hold the budgets fixed as well as the plan. Our
own decomposition, with only the plan fixed, shares each limit among the scenarios at the least cost.
"""

from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.mpi_sppy.bundles import Bundles
from benders_nz.methods.mpi_sppy.tracker import Progress
from benders_nz.methods.solution import SMALLEST_GAP, Operation, Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Floats, Problem, no_rows

_SHARE_OF_THE_GAP = 0.1


class Pricing:
    """All ranks make one, and call it together."""

    def __init__(self, bundles: Bundles, ranks: Ranks, progress: Progress) -> None:
        self._bundles, self._ranks, self._progress = bundles, ranks, progress
        self._benders = Benders(bundles.original, ranks)

    def price(self, first_stage: Floats) -> None:
        """Offer the plan to the run's progress, if it is shown to be feasible in the time that is left."""
        progress, columns, rows = self._progress, self._bundles.problem.plan, self._bundles.problem.plan_rows
        scaled = np.clip(first_stage[: len(columns)], columns.lower, columns.upper)
        scaled = np.where(columns.integer, np.round(scaled), scaled)
        activity = rows.on_plan @ scaled
        breach = np.maximum(rows.lower - activity, activity - rows.upper).max(initial=0)
        seconds = self._ranks.on_root(lambda: 0.0 if progress.reason_to_stop else progress.clock.remaining)
        if breach > tolerances.FEASIBILITY or not seconds:
            return
        began = progress.clock.elapsed
        self._benders.revise(_with_plan_fixed(self._bundles.original, self._bundles.plan(scaled)))
        solution = self._benders.solve(Options(max(SMALLEST_GAP, _SHARE_OF_THE_GAP * progress.options.gap), seconds))
        progress.pricing_seconds += progress.clock.elapsed - began
        if solution.plan is not None:
            # With the plan fixed, the duals are not the prices of the whole problem.
            operation = solution.operation and Operation(solution.operation.values, None)
            progress.offer(replace(solution, plan_duals=None, coupling_duals=None, operation=operation))


def _with_plan_fixed(problem: Problem, plan: Floats) -> Problem:
    return replace(
        problem,
        plan=replace(problem.plan, lower=plan, upper=plan, integer=np.zeros(len(plan), dtype=bool)),
        plan_rows=no_rows(len(plan), len(problem.recourse)),
    )
