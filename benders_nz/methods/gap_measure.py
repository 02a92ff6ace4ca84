"""How far apart two bounds are. Nothing here depends on the unit of money."""

import math
from dataclasses import dataclass, replace

from benders_nz.tolerances import CANCELLING


def relative_gap(lower: float, upper: float, floor: float = 0.0) -> float:
    """The distance between the bounds as a share of the objective, or of the `floor` if that is larger."""
    if upper <= lower < math.inf:
        return 0.0
    size = max(abs(upper), floor)
    return (upper - lower) / size if 0 < size < math.inf else math.inf


@dataclass(frozen=True)
class GapMeasure:
    """What a solve measures its gap against. The costs that it takes leave out the problem's constant.

    An objective near 0 cannot be proven to a share of itself. It is known only to a small share of the amounts
    that cancel in it, so the solve asks for no more than that.
    """

    gap: float
    """The gap that is asked for."""
    constant: float
    least: float
    """A cost that is small for this problem. It sets the floor where nothing cancels."""
    cancelled: float = 0.0

    def at(self, cost: float, earnings: float) -> "GapMeasure":
        """The measure near a plan of this cost, whose negative terms add up to minus its `earnings`."""
        earnings = max(earnings, -cost)
        return replace(self, cancelled=min(cost + earnings + max(self.constant, 0), earnings + max(-self.constant, 0)))

    @property
    def floor(self) -> float:
        """The smallest objective that can be proven to the gap."""
        return max(self.cancelled, self.least) * min(1, CANCELLING / self.gap)

    def size(self, cost: float) -> float:
        """The objective, or the cost if that is smaller, so that a large constant cannot pass off a poor plan."""
        return max(min(abs(cost + self.constant), abs(cost)), self.floor)

    def between(self, lower: float, upper: float) -> float:
        return max(0.0, upper - lower) / self.size(upper) if math.isfinite(upper) else math.inf
