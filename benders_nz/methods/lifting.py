"""Move the second stage's integers to the first, so that the subproblems are LPs whose duals give cuts."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Bools, Problem, Rows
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

    def restore(self, solution: Solution) -> Solution:
        """Turn a solution of `problem` into one of the original."""
        original, width, moved = self._original, len(self._original.plan), ~self._still_couples
        if (plan := solution.plan) is None or (operation := solution.operation) is None:
            return solution if plan is None else replace(solution, plan=plan[:width])
        values, shape = np.empty(len(self._lifted)), (len(original.scenarios), -1)
        values[self._lifted], values[~self._lifted] = plan[width:], operation.values[0]
        if (duals := operation.duals) is not None:
            assert solution.plan_duals is not None and solution.reduced_costs is not None
            (of_plan, of_moved), coupling = (
                np.split(solution.plan_duals, [len(original.plan_rows)]),
                np.zeros(len(moved)),
            )
            coupling[~moved], coupling[moved] = solution.coupling_duals, of_moved[: moved.sum()]
            duals = original.scenarios.per_probability(duals.reshape(shape), original.priced_rows)
            reduced_costs = solution.reduced_costs[:width]
            solution = replace(solution, plan_duals=of_plan, coupling_duals=coupling, reduced_costs=reduced_costs)
        return replace(solution, plan=plan[:width], operation=Operation(values.reshape(shape), duals))

    def _moved(self, rows: Rows) -> Rows:
        on_plan = hstack([rows.on_plan, rows.on_recourse[:, self._lifted]], format="csr")
        return replace(rows, on_plan=on_plan, on_recourse=csr_array(rows.on_recourse[:, ~self._lifted]))
