"""A solution, scenario by scenario, in the names that a rank's model knows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from benders_nz.problem.arrays import Floats, Problem

Column = tuple[str, bool]
"""A name, and whether it is an integer of the second stage."""


@dataclass(frozen=True, eq=False)
class ScenarioAnswer:
    columns: Mapping[Column, int]
    rows: Mapping[str, int]
    """The places in `values` and in `duals`. All scenarios share them."""
    values: Floats
    duals: Floats | None
    """The first stage's rows, and then the priced ones, as if the scenario were certain."""
    plan_rows: int

    def values_of(self, columns: Iterable[Column]) -> Floats:
        return self.values[[self.columns[column] for column in columns]]

    def duals_of(self, rows: Iterable[str], weight: float, shared_weight: float = 1.0) -> Floats:
        """The scenario's own count by one weight, and the first stage's by another. NaN for a row that has none."""
        places = np.array([self.rows.get(row, -1) for row in rows], dtype=np.int64)
        duals = np.full(len(places), np.nan) if self.duals is None else np.append(self.duals, np.nan)[places]
        return duals * np.where(places < self.plan_rows, shared_weight, weight)


def answers_of(
    problem: Problem, plan: Floats, values: Floats, plan_duals: Floats | None, duals: Floats | None
) -> dict[str, ScenarioAnswer]:
    """`values` and `duals` have a row for each scenario."""
    keys = [(name, False) for name in problem.plan.names]
    keys += zip(problem.recourse.names, problem.recourse.integer.tolist(), strict=True)
    names = [*problem.plan_rows.names, *(problem.recourse_rows.names[row] for row in problem.priced_rows.tolist())]
    columns, rows = {key: n for n, key in enumerate(keys)}, {name: n for n, name in enumerate(names)}
    return {
        name: ScenarioAnswer(
            *(columns, rows, np.r_[plan, values[number]]),
            None if duals is None or plan_duals is None else np.r_[plan_duals, duals[number]],
            len(problem.plan_rows),
        )
        for number, name in enumerate(problem.scenarios.names)
    }
