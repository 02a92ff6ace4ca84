"""Split a linopy model into a program for each scenario, and keep the labels by which it takes their solution.

In a stochastic network, the second stage is the variables that have a scenario. In a plain one, it is those that have
a snapshot. A row belongs to the scenario whose variables it has. If it has those of several, it couples them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.answers import Labelled, ModelLabels
from benders_nz.kinds.network.reading.indexing import Indexing
from benders_nz.kinds.network.reading.model_rows import BALANCE, LIMIT, ConstraintRows, is_priced, rows_of
from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram, Template
from benders_nz.problem.arrays import Bools, Ints, with_infinities
from benders_nz.problem.row_moves import tightened_by

_ALL, _SEVERAL = -1, -2
"""These stand for a scenario's number: in the first stage, and in a row that couples scenarios."""


class _Part(NamedTuple):
    """A scenario's columns and rows of the model, and its matrix. The first stage's `plan` columns come first."""

    weight: float
    plan: int
    columns: Ints
    rows: Ints
    matrix: csr_array


class StagedModel:
    """Removes the rows from the model, since they are most of its memory. The model can still take an answer."""

    def __init__(self, model: Any, snapshots: Any, weights: Any, *, dated: bool) -> None:
        """`weights` are those of the network's scenarios, if it has any. Names have their snapshot if `dated`, and
        otherwise its number, so that those of different years match."""
        _refuse_what_is_not_linear(model)
        self._times = list(map(str, snapshots)) if dated else [f"snapshot {n + 1}" for n in range(len(snapshots))]
        self._weights, axes = weights.to_numpy() if len(weights) else np.ones(1), (snapshots, weights.index)
        self._unit = (-1 if model.objective.sense == "max" else 1) / model.objective.scaling
        self._take_rows(model, axes)
        arrays = model.matrices
        self._cost, self._integer = arrays.c * self._unit, arrays.vtypes != "C"
        self._bounds = with_infinities(arrays.lb), with_infinities(arrays.ub)
        variables = ((name, own.labels, own.labels.to_numpy().ravel() >= 0) for name, own in model.variables.items())
        columns = Indexing.of(variables, *axes)
        self._column_owner = columns.scenario if len(weights) else np.minimum(columns.step, 0)
        whole = np.bincount(columns.family[self._integer & (self._column_owner >= 0)], minlength=len(columns.families))
        families = [family._replace(integer=bool(n)) for family, n in zip(columns.families, whole, strict=True)]
        self._columns = replace(columns, families=families)

        self._priced = self._rows.where(ends=BALANCE) | self._rows.where(starts=LIMIT)
        self._row_owner = self._owners_of_rows()
        self._coupling = self._row_owner == _SEVERAL
        self.coupling_rows = self._names(self._rows, np.flatnonzero(self._coupling))
        """The rows that hold in expectation."""
        self._live_columns, self._live_rows = (np.ones(len(x.family), dtype=bool) for x in (columns, self._rows))
        self._set_constants_aside()
        self._price_the_risk()
        self._bound_the_plan()

    def programs(
        self, probabilities: Mapping[str, float], like: Template | None
    ) -> tuple[list[ScenarioProgram], ModelLabels]:
        """Make a program for each named scenario. Each shares what it can with the one before. Call it only once."""
        parts = list(self._parts())
        del self._matrix
        programs, labelled = [], []
        for name, probability in probabilities.items():
            columns, rows = parts[0].columns, parts[0].rows
            own = self._template(parts.pop(0))
            programs.append(ScenarioProgram.of(name, probability, self._unit < 0, self._constant, own, like))
            like, priced = programs[-1].template, rows[self._priced[rows]]
            prices = Labelled(self._names(self._rows, priced), self._rows.label[priced])
            labelled.append((Labelled(like.columns, self._columns.label[columns]), prices))
        aside = np.flatnonzero(~self._live_columns)
        values = np.clip(0.0, *(bound[aside] for bound in self._bounds))
        return programs, ModelLabels(labelled, (self._columns.label[aside], values), self._unit)

    def _take_rows(self, model: Any, axes: tuple[Any, Any]) -> None:
        """Move one constraint at a time, so that none is held twice. A priced one stays behind, without its terms."""
        from linopy import Constraint

        scaling, width = None, model.variables.label_index.n_active_vars
        if any((own.solver_scaling != 1).any() for _, own in model.variables.items()):
            scaling = model.matrices.var_scaling
        parts = [ConstraintRows(np.zeros(0, dtype=bool), csr_array((0, width)), np.zeros(0), np.zeros(0))]

        def taken() -> Iterator[tuple[str, Any, Bools]]:
            for name in list(model.constraints):
                parts.append(rows_of(name, constraint := model.constraints[name], scaling))
                model.constraints.remove(name)
                if is_priced(name):
                    model.constraints.add(Constraint(constraint.data.isel(_term=[]), model, name, skip_broadcast=True))
                yield name, constraint.labels, parts[-1].kept

        self._rows = Indexing.of(taken(), *axes)
        self._matrix = vstack([part.matrix for part in parts], format="csr")
        self._sides = np.concatenate([part.lower for part in parts]), np.concatenate([part.upper for part in parts])

    def _parts(self) -> Iterator[_Part]:
        """Cut out each scenario's part. Its entries in coupling rows are divided by its weight."""
        plan, *own_columns = self._by_owner(self._column_owner, self._live_columns)
        shared, *own_rows = self._by_owner(self._row_owner, self._live_rows)
        plan, place = self._columns.in_order(plan), np.full(self._matrix.shape[1], -1, self._matrix.indices.dtype)
        for weight in self._weights:
            columns = np.r_[plan, self._columns.in_order(own_columns.pop(0))]
            matrix = self._matrix[rows := self._rows.in_order(np.r_[shared, own_rows.pop(0)])]
            place[columns] = np.arange(len(columns))
            matrix.indices, matrix.has_sorted_indices = place[matrix.indices], False
            place[columns] = -1
            if (coupling := self._coupling[rows]).any():
                matrix.data[np.repeat(coupling, np.diff(matrix.indptr)) & (matrix.indices >= len(plan))] *= 1 / weight
                matrix.data[matrix.indices < 0] = 0
                matrix.eliminate_zeros()
            matrix.sort_indices()
            yield _Part(weight, len(plan), columns, rows, matrix)

    def _by_owner(self, owner: Ints, live: Bools) -> list[Ints]:
        """Group the live columns or rows: first those that no single scenario owns, and then each scenario's."""
        places = np.flatnonzero(live)
        owner = np.maximum(owner[places], _ALL) + 1
        counts = np.bincount(owner, minlength=len(self._weights) + 1)
        return np.split(places[np.argsort(owner, kind="stable")], np.cumsum(counts)[:-1])

    def _names(self, indexing: Indexing, places: Ints) -> FamilyNames:
        return FamilyNames.of(indexing.families, self._times, indexing.family[places], indexing.step[places])

    def _template(self, part: _Part) -> Template:
        """Gather a part's numbers. The second stage's costs are divided by the scenario's weight."""
        weight, plan, columns, rows, matrix = part
        names = self._names(self._columns, columns), self._integer[columns], self._names(self._rows, rows)
        numbers = np.empty(3 * len(columns) + 2 * len(rows) + matrix.nnz)
        own = Template(plan, *names, matrix.indptr, matrix.indices, numbers)
        *vectors, entries = np.split(numbers, own.edges[1:-1])
        entries[:] = matrix.data
        del part, matrix
        sources = self._cost, *self._bounds, *self._sides
        for vector, source, places in zip(vectors, sources, [columns] * 3 + [rows] * 2, strict=True):
            # With the default mode, NumPy would write to a copy first.
            source.take(places, out=vector, mode="clip")
        vectors[0][plan:] *= 1 / weight
        return own

    def _owners_of_rows(self) -> Ints:
        """Find each row's scenario, and give the row the name under which it is matched across scenarios."""
        rows, count = self._rows, len(self._weights)
        owner = self._column_owner.astype(small := np.min_scalar_type(-1 - count))[self._matrix.indices]
        has_terms = np.diff(self._matrix.indptr) > 0
        starts, most = self._matrix.indptr[:-1][has_terms], rows.scenario.astype(small)
        least = np.where(most < 0, count, most)
        most[has_terms] = np.maximum(most[has_terms], np.maximum.reduceat(owner, starts))
        if count > 1:
            owner[owner < 0] = count
            least[has_terms] = np.minimum(least[has_terms], np.minimum.reduceat(owner, starts))
        owners = np.where(least < most, _SEVERAL, most)

        # PyPSA names this row after its scenario. A coupling row is in every scenario, so its own must be in its name.
        families, family = list(rows.families), rows.family
        if len(excess := np.flatnonzero(rows.where(starts="CVaR-excess-") & (owners >= 0))) == count:
            family[excess] = len(families)
            families.append(Family("CVaR-excess"))
        if len(spanning := np.flatnonzero((owners == _SEVERAL) & (rows.scenario >= 0))):
            pairs, pair = np.unique([family[spanning], rows.scenario[spanning]], axis=1, return_inverse=True)
            family[spanning] = len(families) + pair.ravel()
            for own, number in pairs.T.tolist():
                families.append(Family(families[own].name, (*families[own].coordinates, f"scenario {number + 1}")))
        self._rows = replace(rows, families=families)
        return owners

    def _set_constants_aside(self) -> None:
        """PyPSA states the cost of existing capacity as a fixed variable. Make that the objective's constant."""
        lower, upper = self._bounds
        fixed = self._columns.where(starts="objective_constant") & (lower == upper)
        fixed[self._matrix.indices] = False
        self._constant = float(self._cost[fixed] @ lower[fixed])
        self._live_columns &= ~fixed

    def _price_the_risk(self) -> None:
        """Substitute the row CVaR-def into the objective, where it no longer couples the scenarios."""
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
        """PyPSA bounds its capacities by rows. Make those into bounds, by which the master measures its steps."""
        rows = np.flatnonzero((np.diff(self._matrix.indptr) == 1) & ~self._priced & self._live_rows)
        rows = rows[self._column_owner[self._matrix.indices[self._matrix.indptr[rows]]] == _ALL]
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
