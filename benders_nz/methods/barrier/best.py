"""The best plan and the best bound so far. Each is checked on the whole program, as it was before presolve.

Each piece keeps its own part of the values and the duals. The bounds, and every verdict, are the same in all.
"""

import math
from collections.abc import Callable

import numpy as np

from benders_nz import tolerances
from benders_nz.methods.flat_form import FlatForm
from benders_nz.problem.arrays import Floats


class Best:
    """Costs and duals are in money, without the problem's constant."""

    def __init__(self, form: FlatForm) -> None:
        self._form = form
        self.values: Floats | None = None
        self.duals: Floats | None = None
        self.lower, self.upper, self.measure = -math.inf, math.inf, form.measure(None)
        self.is_clean = False
        """Whether the values lie exactly on the bounds that hold at the optimum."""
        self._checked = -math.inf
        self._unchecked: Callable[[], Floats] | None = None

    def offer_values(self, values: Floats, *, is_clean: bool = False) -> bool:
        """Say if the values are feasible. Keep them if they are the cheapest so far, or clean and within the gap."""
        form = self._form
        values = form.program.sharing.columns.spread(np.clip(values, form.program.lower, form.program.upper) + 0.0)
        if form.is_too_far(values) or not form.meets_the_rows(values):
            return False
        cost, measure = form.cost(values), form.measure(values)
        is_clean &= measure.between(self.lower, cost) <= measure.gap
        if is_clean or cost < self.upper:
            self.values, self.upper, self.measure, self.is_clean = values, cost, measure, is_clean
        return True

    def offer_bound(self, lower: float, duals: Callable[[], Floats]) -> None:
        """Take a bound of the presolved program. Most are soon bettered, so it is checked only when it is used."""
        if lower > self.lower:
            self.lower, self._unchecked = lower, duals

    def check_bound(self) -> None:
        if self._unchecked is not None:
            duals, self._unchecked = self._unchecked(), None
            if (proven := min(self._proven_by(duals), self.lower)) > self._checked:
                self.duals, self._checked = duals, proven
            self.lower = self._checked

    def clean_duals(self) -> None:
        """Zero the tiny duals of rows that have slack, if the duals then still prove the gap."""
        if self.values is None or self.duals is None:
            return
        form, activity = self._form, self._form.program.sharing.rows.combine(self._form.program.matrix @ self.values)
        room = np.minimum(activity - form.program.row_lower, form.program.row_upper - activity)
        duals = np.where(room > tolerances.FEASIBILITY * np.maximum(1, np.abs(activity)), 0.0, self.duals)
        if self.measure.between(self._proven_by(duals), self.upper) <= self.measure.gap:
            self.duals = duals

    def _proven_by(self, duals: Floats) -> float:
        return self._form.unit * self._form.program.dual_bound(duals / self._form.unit)

    @property
    def has_crossed(self) -> bool:
        """Whether the bounds have crossed, as when the cost falls along a ray too gently for the duals to show it."""
        return self.lower - self.upper > tolerances.DESCENT * self.measure.size(self.upper)

    def is_within_the_gap(self) -> bool:
        if self.measure.between(self.lower, self.upper) <= self.measure.gap:
            self.check_bound()
        return self.measure.between(self.lower, self.upper) <= self.measure.gap
