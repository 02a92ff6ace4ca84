"""A large master of one node is solved only inexactly: to a share of the gap, which is all that the level method needs.

The bound is computed from the duals. The simplex method takes over if they prove nothing, and at the end.
"""

from dataclasses import replace

import numpy as np

from benders_nz.lp.interior import Guess, InteriorPoint
from benders_nz.lp.normal_equations import CORE
from benders_nz.methods.benders.master.level import Level
from benders_nz.methods.benders.master.master_problem import Master, MasterSolution

# The bound may fall short by this share of its distance from the approximate point.
_SHARE_OF_THE_DISTANCE = 0.3
# Where the bound may be about to close the requested gap, it may fall short only by this share of that gap.
_SHARE_OF_THE_GAP = 0.03


class InexactSolver:
    def __init__(self, master: Master, level: Level) -> None:
        self._master, self._level = master, level
        self._bound, self._values, self._duals = -np.inf, np.zeros(0), np.zeros(0)
        """The last solution, from which the next solve starts."""

    def solve(self, approximate: float, wanted: float) -> MasterSolution:
        """Solve the master. `approximate` is the best approximate cost, and `wanted` is the requested gap in money."""
        master, unit = self._master, self._master.unit

        def close(lower: float, upper: float) -> bool:
            lower, upper = unit * lower, unit * upper
            if approximate - upper <= wanted < approximate - lower:
                return upper - lower <= _SHARE_OF_THE_GAP * wanted
            return upper - lower <= _SHARE_OF_THE_DISTANCE * max(abs(approximate - lower), wanted)

        last = self._values if len(self._values) == master.width else np.zeros(master.width)
        if not np.isfinite(start := master.with_least_costs(self._level.plan, last)).all():
            return master.solve()
        duals = np.zeros(master.width + master.own_rows)
        if len(self._duals):
            duals[np.r_[: len(master.linking), master.width : len(duals)]] = self._duals / unit
        error = min(max(abs(approximate - self._bound), wanted), master.objective_size) / unit
        width, groups = len(master.linking), len(master.linking) + np.arange(master.groups)
        block = np.r_[
            np.where(master.linking, CORE, np.arange(width)), groups, groups.repeat(master.nodes.coupling.width)
        ]
        scale = self._level.scale(master, self._level.plan)
        interior = InteriorPoint(master.program, block, scale, Guess(start, duals, error), master.clock)
        optimum = master.solution(*found, inexact=True) if (found := interior.minimise(close)) else master.solve()
        if not np.isfinite(optimum.bound):
            return optimum
        self._bound, self._values = optimum.bound, optimum.values
        self._duals = np.r_[master.reduced_costs(optimum), optimum.plan_duals, optimum.coupling_duals]
        return replace(optimum, interior=interior)
