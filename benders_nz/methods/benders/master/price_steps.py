"""The level method's step in the prices: to where no trial point's Lagrangian is much below the estimate."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.program import Program
from benders_nz.lp.projection import project
from benders_nz.methods.benders.master.combination import Combination, TrialPoint, totals
from benders_nz.methods.benders.master.master_problem import Master
from benders_nz.problem.arrays import Floats

_HALVINGS = 14


def nearest_prices(
    master: Master, points: Sequence[TrialPoint], estimate: Combination, last: Floats, box: Floats, fall: float
) -> Floats:
    """To the `last`. A price is the difference of two non-negative ones: on its row's upper bound, and on its lower."""
    rows, (cost, usage) = master.problem.coupling_rows, totals(master.problem, points)
    bound, box = np.concatenate([rows.upper, -rows.lower]), np.tile(box, 2)
    finite, level = np.isfinite(bound), estimate.cost - fall
    excess = np.vstack([usage, -usage]) - np.where(finite, bound, 0)[:, None]
    nothing = np.zeros(len(box))
    program = Program(nothing, nothing, box * finite, csr_array(excess.T), level - cost, np.full(len(cost), np.inf))
    found = project(program, np.inf, np.concatenate([last, -last]), box, master.clock)
    return estimate.prices if found is None else np.subtract(*np.split(found[0], 2))


def prices_by_sector(
    master: Master,
    points: Sequence[TrialPoint],
    estimate: Combination,
    last: Floats,
    box: Floats,
    fall: float,
    plan: Floats,
) -> Floats:
    """Each sector's move towards the estimate's own, until its Lagrangian is within its share of the `fall`.

    The next `plan` may shift a row's level, as it does a node's part of a budget. What the shift gains from prices
    that are not the estimate's counts against them, or the query could keep both promises and teach nothing.
    """
    rows, sectors = master.problem.coupling_rows, master.sectors
    plans, usage = np.array([point.plan for point in points]), np.array([point.recourse_usage for point in points])
    cost = np.array([point.recourse_cost for point in points]) + sectors.plan.gathered(plans * estimate.worth).sum(
        axis=2
    )
    usage = sectors.coupling.gathered(usage + rows.on_plan @ estimate.plan)
    shift = rows.on_plan @ (plan - estimate.plan)
    lower, upper, start, end, shift = (
        sectors.coupling.gathered(np.where(np.isfinite(x), x, 0))
        for x in (rows.lower, rows.upper, last, estimate.prices, shift)
    )

    def along(way: Floats) -> Floats:
        return start + way[:, None] * (end - start)

    def lagrangian(prices: Floats) -> Floats:
        least = (cost + np.vecdot(usage - np.where(prices > 0, upper, lower), prices)).min(axis=0)
        return least + np.minimum(0, np.vecdot(prices - end, shift))

    level, short = lagrangian(end) - fall * sectors.share, np.zeros(len(sectors))
    enough = np.where(lagrangian(start) < level, 1.0, 0.0)
    for _ in range(_HALVINGS):
        meets = lagrangian(along(middle := (short + enough) / 2)) >= level
        short, enough = np.where(meets, short, middle), np.where(meets, middle, enough)
    return np.clip(sectors.coupling.scattered(along(enough)), -box, box)
