"""Checks with a margin, for a softened problem.

A relaxation hides the hardest steps, so its best plan nearly always falls a little short in them, and bounds nothing.
After such a check, the next is of a plan that is larger all round, by a share of the gap.
"""

from benders_nz.methods.benders.master.combination import TrialPoint
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.messages import CutRequest

_SHARE_OF_THE_GAP, _SHARE_OF_THE_AIM = 0.2, 0.9
_WIDEST = 0.1


def with_margin(search: Search, unverified: TrialPoint, gap: float) -> TrialPoint:
    """A slightly larger point to check in place of this one, if the margin costs more than the last penalty did."""
    problem, penalty = search.problem, search.last_penalty
    sizes = unverified.plan * (problem.plan.cost > 0) * ~problem.plan.integer * (unverified.plan > 0)
    cost, lower, capital = unverified.cost(problem), search.lower_bound, float(problem.plan.cost @ sizes)
    to_spare = _SHARE_OF_THE_AIM * gap * search.measure.size(cost) - (cost - lower)
    margin = min(_WIDEST * capital, max(to_spare, _SHARE_OF_THE_GAP * (search.upper_bound - lower)))
    if not 0 < penalty < margin:
        return unverified
    plan = search.master.repaired(unverified.plan + margin / capital * sizes)
    return search.ask(CutRequest(plan, unverified.prices)) or unverified
