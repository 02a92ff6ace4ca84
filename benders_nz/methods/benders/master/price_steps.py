"""The level method's step in the prices: to where no trial point's Lagrangian is much below the approximate point."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.program import Program
from benders_nz.lp.projection import project
from benders_nz.methods.benders.master.combination import Combination, TrialPoint, totals
from benders_nz.methods.benders.master.master_problem import Master
from benders_nz.problem.arrays import Floats


def nearest_prices(
    master: Master, points: Sequence[TrialPoint], approximate: Combination, last: Floats, box: Floats, fall: float
) -> Floats:
    """To the `last`. A price is the difference of two non-negative ones: on its row's upper bound, and on its lower."""
    rows, (cost, usage) = master.problem.coupling_rows, totals(master.problem, points)
    bound, box = np.concatenate([rows.upper, -rows.lower]), np.tile(box, 2)
    finite, level = np.isfinite(bound), approximate.cost - fall
    excess = np.vstack([usage, -usage]) - np.where(finite, bound, 0)[:, None]
    nothing = np.zeros(len(box))
    program = Program(nothing, nothing, box * finite, csr_array(excess.T), level - cost, np.full(len(cost), np.inf))
    found = project(program, np.inf, np.concatenate([last, -last]), box, master.clock)
    return approximate.prices if found is None else np.subtract(*np.split(found[0], 2))
