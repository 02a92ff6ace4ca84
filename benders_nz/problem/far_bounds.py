"""Bounds that are far beyond a problem's other numbers. They mostly stand for no bound, and they cost a solver digits.

So a problem is first solved without them. That is a relaxation, whose lower bounds are true. Its plans are true as long
as no value passes the `horizon`. If one does, or if the cost falls for ever, the nearest of those bounds are put back.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from benders_nz.problem.arrays import Floats, Part, Problem, Rows
from benders_nz.problem.scaling import Scaling
from benders_nz.tolerances import INFINITY

# In the scaled problem, a bound is far if no values under this can reach it.
_FAR = 1e7
# The bounds that are put back together are within this factor of each other.
_ALIKE = 10
# A scenario's entry must be finite, so that a mean can be taken. Any mean with this in it still counts as no bound.
_NO_BOUND = 1e50


@dataclass(frozen=True, eq=False)
class Relaxed:
    problem: Problem
    """It is scaled, and has its horizon."""
    next_trusted: float | None
    """The `trusted` that puts the nearest bounds back, if there are any to put back."""


class _Opener:
    """Takes far bounds out, and remembers the nearest of them."""

    def __init__(self, trusted: float) -> None:
        self._trusted, self.any_opened = trusted, False
        self.least_written = self.horizon = math.inf

    def opened(self, upper: Floats, factor: Floats, weight: Floats, instead: float = math.inf) -> Floats:
        """For upper bounds that scaling multiplied by `factor`, on sums whose entries have this total `weight`."""
        written, reach = upper / factor, upper / np.maximum(weight, 1 / INFINITY)
        far = np.isfinite(upper) & (written >= self._trusted) & (reach >= _FAR)
        real = far & (written < INFINITY)
        self.any_opened |= bool(far.any())
        self.least_written = written[real].min(initial=self.least_written)
        self.horizon = reach[real].min(initial=self.horizon)
        return np.where(far, instead, upper)


def without_far_bounds(problem: Problem, scaling: Scaling, trusted: float) -> Relaxed:
    """A bound stays if it is smaller than `trusted`, as it is written."""
    scaled, opener = scaling.apply(problem), _Opener(min(trusted, INFINITY))
    scenarios = scaled.scenarios
    table = scenarios.values(np.arange(len(scenarios)))
    largest = np.abs(table).max(axis=0)

    def weights(rows: Rows, *uncertain: Part) -> Floats:
        chosen = np.isin(scenarios.part, uncertain)
        certain = abs(rows.on_plan).sum(axis=1) + abs(rows.on_recourse).sum(axis=1)
        return certain + np.bincount(scenarios.row[chosen], largest[chosen], len(rows))

    sizes = {
        "plan": (1 / scaling.plan, np.ones(len(scaled.plan))),
        "recourse": (1 / scaling.recourse, np.ones(len(scaled.recourse))),
        "plan_rows": (scaling.plan_rows, weights(scaled.plan_rows)),
        "recourse_rows": (scaling.recourse_rows, weights(scaled.recourse_rows, Part.TECHNOLOGY, Part.RECOURSE)),
        "coupling_rows": (scaling.coupling_rows, weights(scaled.coupling_rows, Part.COUPLING)),
    }
    parts = {}
    for name, size in sizes.items():
        part = getattr(scaled, name)
        parts[name] = replace(part, lower=-opener.opened(-part.lower, *size), upper=opener.opened(part.upper, *size))
    for side, sign, name, place in (
        (Part.LOWER, -1, "recourse", scenarios.column),
        (Part.UPPER, 1, "recourse", scenarios.column),
        (Part.ROW_LOWER, -1, "recourse_rows", scenarios.row),
        (Part.ROW_UPPER, 1, "recourse_rows", scenarios.row),
    ):
        chosen = scenarios.part == side
        factor, weight = (numbers[place[chosen]] for numbers in sizes[name])
        table[:, chosen] = sign * opener.opened(sign * table[:, chosen], factor, weight, _NO_BOUND)
    if not opener.any_opened:
        return Relaxed(scaled, None)
    relaxed = replace(scaled, scenarios=replace(scenarios, values=table.__getitem__), horizon=opener.horizon, **parts)
    return Relaxed(relaxed, _ALIKE * opener.least_written if opener.least_written < math.inf else None)
