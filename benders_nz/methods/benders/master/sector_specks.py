"""A proven plan of many sectors, without its specks: in its columns, and in the slack of its own rows.

The sectors' points can mostly be combined anew without them. A speck that would cost more than the gap to lose stays.
"""

import numpy as np

from benders_nz import tolerances
from benders_nz.methods.benders.master.combination import Combination
from benders_nz.methods.benders.master.repairs import onto_rows, row_specks
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.trial_points import SectorPoints
from benders_nz.methods.benders.messages import Query
from benders_nz.problem.arrays import Floats

_ROUNDS, _FIRST_BOLDNESS = 8, 100.0
# A smaller one is charged for at the rate of one of this size.
_LEAST_SPECK = 1e-2


def clear_in_sectors(search: Search, plan: Combination, gap: float) -> None:
    """If any are left, one more pass, at the plan without them, gives every sector a point that has none."""
    master, search.choice = search.master, _recombined(search, plan, gap)
    if not np.isnan(_remedies(search, chosen := search.choice.plan)).all():
        tidy = master.with_corners(chosen, master.corners_near(chosen))
        search.before_iteration()
        search.ask(Query(onto_rows(tidy, search.problem.corners, master.feasible_set), plan.prices), exact=True)
        search.after_iteration()
        search.choice = _recombined(search, search.choice, gap)


def _remedies(search: Search, plan: Floats) -> Floats:
    """For each column, and then each row: the value at which it would have no speck, or NaN if it has none."""
    rows = search.problem.plan_rows
    activity, speck = rows.on_plan @ plan, row_specks(search.problem.corners, rows.on_plan)
    side = np.where(
        rows.upper - activity < speck, rows.upper, np.where(activity - rows.lower < speck, rows.lower, np.nan)
    )
    remedy = np.r_[search.master.corners_near(plan), side]
    return np.where(np.abs(remedy - np.r_[plan, activity]) > tolerances.PLAN, remedy, np.nan)


def _recombined(search: Search, plan: Combination, gap: float) -> Combination:
    """Each speck may only shrink, and is charged for. That may leave others, which are charged for in turn."""
    rows, hull, boldness = search.problem.plan_rows, search.points, _FIRST_BOLDNESS
    assert isinstance(hull, SectorPoints)
    lower, upper = np.r_[search.master.lower, rows.lower], np.r_[search.master.upper, rows.upper]
    for _ in range(_ROUNDS):
        level, remedy = np.r_[plan.plan, rows.on_plan @ plan.plan], _remedies(search, plan.plan)
        if not (speck := ~np.isnan(remedy)).any():
            break
        lower[speck], upper[speck] = np.minimum(level, remedy)[speck], np.maximum(level, remedy)[speck]
        # At a boldness of 1, to lose them all costs no more than the gap has room for.
        room, size = (
            gap * search.measure.size(plan.cost) - (plan.cost - search.lower_bound),
            np.nan_to_num(level - remedy),
        )
        charge = boldness * room / speck.sum() * np.sign(size) / np.maximum(np.abs(size), _LEAST_SPECK)
        on_columns, on_rows = np.split(charge, [len(plan.plan)])
        found = hull.nudged((lower, upper), on_columns + on_rows @ rows.on_plan)
        if found and search.measure.between(search.lower_bound, found.cost) <= gap:
            plan = found
        else:
            boldness = max(0.9, boldness / 10)
    return plan
