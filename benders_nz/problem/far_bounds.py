"""Bounds that are far beyond a problem's other numbers. They mostly stand for no bound, and they cost a solver digits.

So a problem is first solved without them. That is a relaxation, whose lower bounds are true. Its plans are true as long
as no value passes the `horizon`. If one does, or if the cost falls for ever, the nearest of those bounds are put back.
"""

import math
from dataclasses import replace

import numpy as np

from benders_nz.problem.arrays import ON_A_ROW, Floats, Part, Problem, Rows
from benders_nz.problem.scaling import Scaling
from benders_nz.tolerances import INFINITY

# In the scaled problem, a bound is far if no values under this can reach it.
_FAR = 1e7
# Bounds within this factor of the nearest one are put back with it.
_ALIKE = 10
# A scenario's entry must be finite, so that a mean can be taken. Any mean with this in it still counts as no bound.
_NO_BOUND = 1e50


def without_far_bounds(problem: Problem, scaling: Scaling, trusted: float) -> tuple[Problem, float | None]:
    """The scaled problem without its far bounds. A bound stays if, as it is written, it is smaller than `trusted`.

    Also returns the next `trusted` to try, which puts the nearest of them back, or None if there are none.
    """
    scaled, any_far, least_written, horizon = scaling.apply(problem), False, math.inf, math.inf
    scenarios = scaled.scenarios
    table = scenarios.values(np.arange(len(scenarios)))
    largest = np.abs(table).max(axis=0)

    def opened(upper: Floats, factor: Floats, weight: Floats, instead: float = math.inf) -> Floats:
        """Takes upper bounds that scaling multiplied by `factor`, on sums whose entries have this total `weight`."""
        nonlocal any_far, least_written, horizon
        written, reach = upper / factor, upper / np.maximum(weight, 1 / INFINITY)
        far = np.isfinite(upper) & (written >= min(trusted, INFINITY)) & (reach >= _FAR)
        real, any_far = far & (written < INFINITY), any_far or bool(far.any())
        least_written, horizon = written[real].min(initial=least_written), reach[real].min(initial=horizon)
        return np.where(far, instead, upper)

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
        parts[name] = replace(part, lower=-opened(-part.lower, *size), upper=opened(part.upper, *size))
    for side, sign in ((Part.LOWER, -1), (Part.UPPER, 1), (Part.ROW_LOWER, -1), (Part.ROW_UPPER, 1)):
        chosen = scenarios.part == side
        name, place = ("recourse_rows", scenarios.row) if side in ON_A_ROW else ("recourse", scenarios.column)
        factor, weight = (numbers[place[chosen]] for numbers in sizes[name])
        table[:, chosen] = sign * opened(sign * table[:, chosen], factor, weight, _NO_BOUND)
    if not any_far:
        return scaled, None
    relaxed = replace(scaled, scenarios=replace(scenarios, values=table.__getitem__), horizon=horizon, **parts)
    return relaxed, _ALIKE * least_written if least_written < math.inf else None
