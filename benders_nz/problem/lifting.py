"""Move the second stage's integers to the first, so that the subproblems are LPs whose duals give cuts."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from benders_nz.problem.arrays import Bools, Floats, Problem, Rows
from benders_nz.problem.flatten import flatten

MOST_LIFTED_INTEGERS = 1000


def lifted_integers(problem: Problem) -> int:
    return int(problem.recourse.integer.sum()) * len(problem.scenarios)


class Lifting:
    """An equivalent `problem` with one scenario, whose plan ends with every scenario's integers, and any `others`.

    Rows that are left without a second-stage variable follow the plan's own rows.
    """

    def __init__(self, original: Problem, others: Bools | None = None) -> None:
        self._original = original
        flat = flatten(original)
        self._lifted = flat.recourse.integer | (others is not None and np.tile(others, len(original.scenarios)))
        plan_rows, rows, coupling = map(self._moved, (flat.plan_rows, flat.recourse_rows, flat.coupling_rows))
        stays, self._still_couples = (np.diff(family.on_recourse.indptr) > 0 for family in (rows, coupling))
        stays[flat.priced_rows] = True
        self.problem = replace(
            flat,
            plan=flat.plan + flat.recourse.take(self._lifted),
            plan_rows=Rows.stacked([plan_rows, coupling.take(~self._still_couples), rows.take(~stays)]),
            recourse=flat.recourse.take(~self._lifted),
            recourse_rows=rows.take(stays),
            coupling_rows=coupling.take(self._still_couples),
            priced_rows=np.cumsum(stays)[flat.priced_rows] - 1,
        )

    def plan(self, plan: Floats) -> Floats:
        return plan[: len(self._original.plan)]

    def values(self, plan: Floats, values: Floats) -> Floats:
        whole = np.empty(len(self._lifted))
        whole[self._lifted], whole[~self._lifted] = plan[len(self._original.plan) :], values[0]
        return whole.reshape(len(self._original.scenarios), -1)

    def duals(self, of_plan: Floats, of_coupling: Floats, priced: Floats) -> tuple[Floats, Floats, Floats]:
        """The duals of the original's plan rows, coupling rows and priced rows, from those of the lifted problem."""
        original, moved = self._original, ~self._still_couples
        (of_plan, of_moved), whole = np.split(of_plan, [len(original.plan_rows)]), np.zeros(len(moved))
        whole[~moved], whole[moved] = of_coupling, of_moved[: moved.sum()]
        priced = priced.reshape(len(original.scenarios), -1)
        return of_plan, whole, original.scenarios.per_probability(priced, original.priced_rows)

    def _moved(self, rows: Rows) -> Rows:
        on_plan = hstack([rows.on_plan, rows.on_recourse[:, self._lifted]], format="csr")
        return replace(rows, on_plan=on_plan, on_recourse=csr_array(rows.on_recourse[:, ~self._lifted]))
