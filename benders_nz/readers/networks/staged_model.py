"""A linopy model, parted into a program for each of its scenarios; and the way back, for their solution.

In a stochastic network, the second stage is the variables that have a scenario. In a plain one, it is those that have
a snapshot. A row belongs to the scenario whose variables it has. If it has those of several, it couples them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Bools, Floats, Ints, Repeats, with_infinities
from benders_nz.problem.row_moves import tightened_by
from benders_nz.readers.networks.answers import ScenarioAnswer
from benders_nz.readers.networks.indexing import Indexing
from benders_nz.readers.networks.model_rows import rows_of
from benders_nz.readers.scenario_program import ScenarioProgram, Template

_ALL, _SEVERAL = -1, -2
"""The owner of what is in the first stage, and of a row that couples scenarios."""


@dataclass(frozen=True, eq=False)
class RowRoles:
    """For each row of a scenario's template."""

    names: tuple[str, ...]
    repeats: Repeats
    priced: Bools
    balance: Bools
    coupling: Bools


ScenarioRows = tuple[ScenarioProgram, RowRoles]


class StagedModel:
    def __init__(self, model: Any, snapshots: Any, weights: Any, *, dated: bool) -> None:
        """`weights` are those of the network's scenarios, if it has any. Names have their snapshot if `dated`, and
        otherwise its number, so that those of different years match."""
        _refuse_what_is_not_linear(model)
        self._model, self._arrays = model, model.matrices
        arrays, axes = self._arrays, (snapshots, weights.index, dated)
        self._row_labels, self._matrix, self._sides = rows_of(model, arrays)
        self._weights = weights.to_numpy() if len(weights) else np.ones(1)
        self._columns = columns = Indexing.of(model.variables.items(), arrays.vlabels, *axes)
        self._rows = rows = Indexing.of(model.constraints.items(), self._row_labels, *axes)
        self._unit = (-1 if model.objective.sense == "max" else 1) / model.objective.scaling
        self._cost, self._integer = arrays.c * self._unit, arrays.vtypes != "C"
        self._bounds = with_infinities(arrays.lb), with_infinities(arrays.ub)
        self._balance = rows.where(ends="nodal_balance")
        self._priced = self._balance | rows.where(starts="GlobalConstraint-")

        self._column_owner = columns.scenario if len(weights) else np.where(columns.step < 0, _ALL, 0)
        self._row_owner = self._owners_of_rows()
        self._live_columns, self._live_rows = (np.ones(len(x.family), dtype=bool) for x in (columns, rows))
        self._set_constants_aside()
        self._price_the_risk()
        self._bound_the_plan()
        self._spelt: dict[bytes, tuple[str, ...]] = {}

    def programs(self, probabilities: Mapping[str, float], like: ScenarioRows | None) -> Iterator[ScenarioRows]:
        """For its scenarios in turn, which have these names. Each shares what it can with the one before."""
        (template, roles), maximise = (like[0].template, like[1]) if like else (None, None), self._unit < 0
        for number, (name, probability) in enumerate(probabilities.items()):
            columns, rows, column_names, row_names = self._places(number)
            late, coupling = self._column_owner[columns] >= 0, self._row_owner[rows] == _SEVERAL
            entries, certain = self._matrix[rows][:, columns].sorted_indices().tocoo(), 1 / self._weights[number]
            numbers = np.concatenate(
                [
                    self._cost[columns] * np.where(late, certain, 1),
                    *(bound[columns] for bound in self._bounds),
                    *(side[rows] for side in self._sides),
                    entries.data * np.where(coupling[entries.row] & late[entries.col], certain, 1),
                ]
            )
            places = entries.row.astype(np.int64), entries.col.astype(np.int64)
            own = Template(int((~late).sum()), column_names, self._integer[columns], row_names, *places, numbers)
            program = ScenarioProgram.of(name, probability, maximise, self._constant, own, template)
            if roles is None or program.template is not template:
                step, template = self._rows.step[rows], program.template
                repeats = Repeats(np.where(step < 0, -1, self._rows.family[rows]), step)
                roles = RowRoles(row_names, repeats, self._priced[rows], self._balance[rows], coupling)
            yield program, roles

    def assign(self, answers: list[ScenarioAnswer], probabilities: Floats, objective: float) -> None:
        """Give the model a solution, as a solver would. The scenarios' duals count by these probabilities."""
        from linopy.constants import Result, Solution, Status

        arrays, values = self._arrays, np.clip(0.0, *self._bounds)
        duals = np.full(len(self._live_rows), np.nan)
        for number, (answer, probability) in enumerate(zip(answers, probabilities, strict=True)):
            columns, rows, column_names, row_names = self._places(number)
            whole = self._integer[columns] & (self._column_owner[columns] >= 0)
            values[columns] = answer.values_of(zip(column_names, whole.tolist(), strict=True))
            priced = np.flatnonzero(self._priced[rows])
            duals[rows[priced]] = answer.duals_of((row_names[place] for place in priced.tolist()), probability)

        def by_label(numbers: Floats, labels: Ints, items: Any) -> Floats:
            spread = np.full(max((item.range[1] for _, item in items.items()), default=0), np.nan)
            spread[labels] = numbers + 0.0
            return spread

        primal = by_label(values, arrays.vlabels, self._model.variables)
        dual = by_label(duals / self._unit, self._row_labels, self._model.constraints)
        solution = Solution(primal, dual[:0] if answers[0].duals is None else dual, objective / self._unit)
        self._model.assign_result(Result(Status.process("ok", "optimal"), solution))

    def _places(self, scenario: int) -> tuple[Ints, Ints, tuple[str, ...], tuple[str, ...]]:
        """A scenario's columns, those of the first stage first, and its rows; and the names of each."""
        owned = (self._columns.in_order(self._live_columns & (self._column_owner == who)) for who in (_ALL, scenario))
        columns = np.concatenate(list(owned))
        rows = self._rows.in_order(self._live_rows & np.isin(self._row_owner, (_ALL, _SEVERAL, scenario)))
        return columns, rows, self._names(self._columns, columns), self._names(self._rows, rows)

    def _names(self, indexing: Indexing, places: Ints) -> tuple[str, ...]:
        """Most scenarios have the same, which are spelt once."""
        key = np.r_[indexing is self._rows, indexing.family[places], indexing.step[places]].tobytes()
        if key not in self._spelt:
            self._spelt[key] = indexing.names(places)
        return self._spelt[key]

    def _owners_of_rows(self) -> Ints:
        """It also gives each row the name under which it is matched across scenarios."""
        entries, rows = self._matrix.tocoo(), self._rows
        owner = self._column_owner[entries.col]
        least, most = np.full(len(rows.family), len(self._weights)), rows.scenario.copy()
        np.minimum.at(least, entries.row[owner >= 0], owner[owner >= 0])
        np.maximum.at(most, entries.row, owner)
        least = np.where(rows.scenario >= 0, np.minimum(least, rows.scenario), least)
        owners = np.where(least < most, _SEVERAL, most)

        # PyPSA names this row after its scenario. A coupling row is in every scenario, so its own must be in its name.
        families, family = list(rows.families), rows.family.copy()
        if len(excess := np.flatnonzero(rows.where(starts="CVaR-excess-") & (owners >= 0))) == len(self._weights):
            family[excess] = len(families)
            families.append(("CVaR-excess", ()))
        if len(spanning := np.flatnonzero((owners == _SEVERAL) & (rows.scenario >= 0))):
            pairs, pair = np.unique([family[spanning], rows.scenario[spanning]], axis=1, return_inverse=True)
            family[spanning] = len(families) + pair.ravel()
            families += [(families[own][0], (*families[own][1], f"scenario {n + 1}")) for own, n in pairs.T.tolist()]
        self._rows = replace(rows, families=families, family=family)
        return owners

    def _set_constants_aside(self) -> None:
        """PyPSA states what the existing capacity cost as a fixed variable."""
        lower, upper = self._bounds
        fixed = self._columns.where(starts="objective_constant") & (lower == upper)
        fixed[self._matrix.indices] = False
        self._constant = float(self._cost[fixed] @ lower[fixed])
        self._live_columns &= ~fixed

    def _price_the_risk(self) -> None:
        """The row CVaR-def only defines a variable of the objective. Written out there, it couples nothing."""
        rows = np.flatnonzero(self._rows.where(starts="CVaR-def"))
        columns = np.flatnonzero(self._columns.where(starts="CVaR", ends="CVaR"))
        if len(rows) != 1 or len(columns) != 1 or self._matrix[:, columns].nnz != 1:
            return
        row, (column,) = self._matrix[rows].toarray()[0], columns
        free = all(np.isinf(bound[column]) for bound in self._bounds)
        if free and row[column] < 0 <= self._cost[column] and self._sides[1][rows[0]] == 0:
            self._cost = self._cost - row * self._cost[column] / row[column]
            self._live_rows[rows] = self._live_columns[column] = False

    def _bound_the_plan(self) -> None:
        """PyPSA's variables are free, and rows bound them. The master's steps are measured against bounds."""
        rows = np.flatnonzero((np.diff(self._matrix.indptr) == 1) & ~self._priced & self._live_rows)
        rows = rows[self._column_owner[self._matrix[rows].indices] == _ALL]
        entries, (lower, upper) = self._matrix[rows], self._sides
        self._bounds = tightened_by(self._bounds, entries.indices, entries.data, (lower[rows], upper[rows]))
        self._live_rows[rows] = False


def _refuse_what_is_not_linear(model: Any) -> None:
    if model.is_quadratic:
        raise InputError(
            "its objective is quadratic, and only linear ones can be solved. Set marginal_cost_quadratic to 0, "
            "or state the cost in steps, with a generator for each."
        )
    for what, items in (
        ("a special ordered set", model.variables.sos),
        ("semi-continuous", model.semi_continuous),
        ("an indicator constraint", model.indicator_constraints),
    ):
        if names := list(items):
            raise InputError(f"{names[0]} is {what}, which cannot be solved. Restate it with binary variables.")
