"""A solution by scenario, and how it is put into a rank's linopy model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from benders_nz.kinds.two_stage.family_names import FamilyNames
from benders_nz.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ScenarioAnswer:
    columns: FamilyNames
    rows: FamilyNames
    """The names of `values` and of `duals`. All scenarios share them."""
    values: Floats
    duals: Floats | None
    """The duals of the first stage's rows, and then of the priced ones, as if the scenario were certain."""
    plan_rows: int
    probability: float

    def duals_of(self, rows: FamilyNames, weight: float, shared_weight: float = 1.0) -> Floats:
        """The rows' duals times `weight`, or `shared_weight` in the first stage. A row without a dual gives NaN."""
        places = self.rows.places_of(rows)
        duals = np.full(len(places), np.nan) if self.duals is None else np.append(self.duals, np.nan)[places]
        return duals * np.where(places < self.plan_rows, shared_weight, weight)


class Labelled(NamedTuple):
    """Some columns or rows: their names in the problem, and their numbers in linopy."""

    names: FamilyNames
    labels: Ints


@dataclass(frozen=True, eq=False)
class ModelLabels:
    scenarios: Sequence[tuple[Labelled, Labelled]]
    """Each scenario's columns and priced rows."""
    set_aside: tuple[Ints, Floats]
    """The labels and the values of the columns that are in no program."""
    unit: float
    """The factor from linopy's objective to the programs'."""

    def assign(self, model: Any, answers: Sequence[ScenarioAnswer], probabilities: Floats, objective: float) -> None:
        """Give the model a solution, as a solver would. The scenarios' duals count by these probabilities."""
        from linopy.constants import Result, Solution, Status

        values, duals = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
        values[self.set_aside[0]] = self.set_aside[1]
        for (columns, rows), answer, probability in zip(self.scenarios, answers, probabilities, strict=True):
            values[columns.labels] = answer.values[answer.columns.places_of(columns.names)]
            duals[rows.labels] = answer.duals_of(rows.names, probability) / self.unit
        solution = Solution(values + 0.0, duals[:0] if answers[0].duals is None else duals + 0.0, objective / self.unit)
        model.assign_result(Result(Status.process("ok", "optimal"), solution))
