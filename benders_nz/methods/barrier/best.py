"""The best plan and the best bound so far. Each is checked on the whole program, before presolve."""

import math

import numpy as np

from benders_nz.methods.flat_form import FlatForm
from benders_nz.problem.arrays import Floats


class TooFar(Exception):
    """An optimum may break the far bounds that were left out."""


class Best:
    def __init__(self, form: FlatForm) -> None:
        self._form = form
        self.values: Floats | None = None
        self.duals: Floats | None = None
        self.lower, self.upper, self.measure = -math.inf, math.inf, form.measure(None)

    @property
    def is_within_the_gap(self) -> bool:
        return self.measure.between(self.lower, self.upper) <= self.measure.gap

    def offer_values(self, values: Floats, *, even_if_dearer: bool = False) -> bool:
        """Whether they are feasible. They are kept if they are the cheapest, or if asked and within the gap."""
        form = self._form
        values = np.clip(values, form.program.lower, form.program.upper) + 0.0
        if form.is_too_far(values) or not form.meets_the_rows(values):
            return False
        cost, measure = form.cost(values), form.measure(values)
        if cost < self.upper or (even_if_dearer and measure.between(self.lower, cost) <= measure.gap):
            self.values, self.upper, self.measure = values, cost, measure
        return True

    def offer_duals(self, duals: Floats, claimed: float) -> None:
        """The bound is what they prove, or what is `claimed` for them if that is less."""
        form = self._form
        if (lower := min(claimed, form.unit * form.program.dual_bound(duals / form.unit))) > self.lower:
            self.duals, self.lower = duals, lower
