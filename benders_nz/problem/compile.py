"""Compile one Pyomo model, whose mutable parameters stand for the uncertain numbers, to sparse arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Columns, Floats, Ints, LazyNames, Part, Problem, Rounding, Rows, Scenarios
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.terms import TermReader, is_plain

_MOST_CACHED_ENTRIES = 5_000_000


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The scenarios, and for each uncertain Pyomo parameter its value in all of them."""

    names: Sequence[str]
    probability: Floats
    parameters: Sequence[tuple[Any, Floats]] = ()


@dataclass(frozen=True, eq=False)
class LinearMap:
    """Linear expressions: constant + on_plan · v + on_recourse · y, plus any terms that differ by scenario."""

    constant: Floats
    on_plan: csr_array
    on_recourse: csr_array
    uncertain: Callable[[Floats, Floats, slice], None] | None
    """Adds those terms to its first argument, given (v, y, 1) for each of the scenarios in the slice."""

    def at(self, plan: Floats, recourse: Floats, scenarios: slice = slice(0, 1)) -> Floats:
        """Evaluate the expressions. The result, like `recourse`, has a row for each of these `scenarios`."""
        values = self.constant + self.on_plan @ plan + (self.on_recourse @ recourse.T).T
        if self.uncertain is None:
            return values
        count, total = len(recourse), np.zeros(values.shape)
        self.uncertain(total, np.hstack([np.tile(plan, (count, 1)), recourse, np.ones((count, 1))]), scenarios)
        return values + total


class Compiled:
    """A model's `problem`, and the way back from a solution to the model's own expressions and constraints.

    The model holds the first stage and one scenario; its objective is their joint cost. `plan` lists the first stage's
    variables. In a `coupling` constraint, the second-stage terms stand for their expectation. A certain constraint on
    the plan alone belongs to the first stage, unless it is `priced`: the solution has those duals by scenario. Each
    item of `rounding` gives a variable of the plan, a rounding target and its reach.
    """

    def __init__(
        self,
        model: Any,
        plan: Iterable[Any],
        uncertainty: Uncertainty,
        coupling: Iterable[Any] = (),
        priced: Iterable[Any] = (),
        rounding: Iterable[tuple[Any, float, float]] = (),
    ) -> None:
        _refuse_what_arrays_cannot_hold(model)
        self.model, self._uncertainty = model, uncertainty
        self._entries: list[Any] = []
        plan, priced = list(plan), list(priced)
        in_plan = {id(variable): column for column, variable in enumerate(plan)}
        recourse = [v for v in model.component_data_objects(pyo.Var) if id(v) not in in_plan]
        self._widths = len(plan), len(recourse)
        tables = {id(parameter): table for parameter, table in uncertainty.parameters}
        self._terms = TermReader(in_plan, {id(variable): column for column, variable in enumerate(recourse)}, tables)

        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        maximise = objective.sense == pyo.maximize
        self.cost = -objective.expr if maximise else objective.expr
        """The objective as it is minimised."""
        cost = self._terms.linear(self.cost, objective)
        first, second, across = self._sort_constraints(set(map(id, coupling)), set(map(id, priced)))
        self._row = {id(row[0]): number for rows in (first, second, across) for number, row in enumerate(rows)}
        columns = self._columns(recourse, cost.on_recourse)
        self.problem = Problem(
            plan=self._columns(plan, {column: self._expected(a) for column, a in cost.on_plan.items()}, is_plan=True),
            plan_rows=self._rows(first, Part.RECOURSE),
            recourse=columns,
            recourse_rows=self._rows(second, Part.RECOURSE),
            coupling_rows=self._rows(across, Part.COUPLING),
            scenarios=self._scenarios(),
            constant=self._expected(cost.constant),
            maximise=maximise,
            priced_rows=np.concatenate([np.zeros(0, dtype=np.int64), *map(self.rows, priced)]),
            rounding=self._rounding(rounding),
        )
        self._price_column = np.full(len(self.problem.recourse_rows), -1)
        self._price_column[self.problem.priced_rows] = np.arange(len(self.problem.priced_rows))

    def plan_column(self, variable: Any) -> int:
        return self._terms.plan_column[id(variable)]

    def row(self, constraint: Any) -> int:
        """The constraint's number among the plan's rows, the recourse rows or the coupling rows."""
        return int(self.rows(constraint)[0])

    def rows(self, constraint: Any) -> Ints:
        """All the constraint's rows. Here it has one, but in a `Tiled` model it may have one for each step."""
        return np.array([self._row[id(constraint)]])

    def price_columns(self, constraint: Any) -> Ints:
        """Where a priced constraint's rows stand in a solution's duals."""
        return self._price_column[self.rows(constraint)]

    def recourse_column(self, variable: Any) -> int:
        return self._terms.recourse_column[id(variable)]

    def stretch_of(self, component: Any) -> Any:
        """The stretch of steps over which a variable or a constraint is copied. Only a `Tiled` model has any."""
        return None

    def step_map(self, expressions: Iterable[Any], stretches: Iterable[Any]) -> LinearMap:
        """Map each expression at every step of its stretch, in turn. Here a stretch has a single step."""
        return self.linear_map(expressions)

    def linear_map(self, expressions: Iterable[Any]) -> LinearMap:
        terms = [self._terms.linear(expression, expression) for expression in expressions]
        widths, loose = self._widths, list[tuple[int, int, Any]]()

        def certain(place: int, numbers: dict[int, Any], start: int) -> dict[int, float]:
            """Return the certain terms. The uncertain ones go into `loose`, with their column in (v, y, 1)."""
            if all(map(is_plain, numbers.values())):
                return numbers
            loose.extend((place, start + column, a) for column, a in numbers.items() if not is_plain(a))
            return {column: a for column, a in numbers.items() if is_plain(a)}

        def uncertain(total: Floats, levels: Floats, scenarios: slice) -> None:
            for place, column, number in loose:
                total[:, place] += self._terms.evaluate(number, scenarios) * levels[:, column]

        return LinearMap(
            np.array([certain(n, {0: term.constant}, sum(widths)).get(0, 0.0) for n, term in enumerate(terms)], float),
            matrix_of([certain(n, term.on_plan, 0) for n, term in enumerate(terms)], widths[0]),
            matrix_of([certain(n, term.on_recourse, widths[0]) for n, term in enumerate(terms)], widths[1]),
            uncertain if loose else None,
        )

    def _sort_constraints(self, coupling: set[int], priced: set[int]) -> tuple[list[Any], list[Any], list[Any]]:
        first: list[Any] = []
        second: list[Any] = []
        across: list[Any] = []
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression()
            terms = self._terms.linear(body, constraint)
            lower = -np.inf if lower is None else self._terms.simplify(lower - terms.constant)
            upper = np.inf if upper is None else self._terms.simplify(upper - terms.constant)
            row = (constraint, lower, upper, terms)
            certain = all(map(self._is_certain, (lower, upper, *terms.on_plan.values())))
            if id(constraint) not in coupling:
                (first if certain and not terms.on_recourse and id(constraint) not in priced else second).append(row)
            elif certain:
                across.append(row)
            else:
                raise InputError(f"{constraint} spans scenarios, so only its second-stage terms may be uncertain.")
        return first, second, across

    def _is_certain(self, number: Any) -> bool:
        return is_plain(number)

    def _expected(self, number: Any) -> float:
        chances, values = self._uncertainty.probability, np.ravel(self._total(number, slice(None)))
        return float(np.average(np.broadcast_to(values, len(chances)), weights=chances))

    def _total(self, number: Any, scenarios: Ints | slice) -> Any:
        return self._terms.evaluate(number, scenarios)

    def _place(self, number: Any, part: Part, row: int = 0, column: int = 0) -> float:
        """The number to store in the arrays. An uncertain one is recorded, and its first scenario's value is stored."""
        if is_plain(number):
            return number
        self._entries.append((part, row, column, number))
        return float(self._terms.evaluate(number, slice(0, 1))[0])

    def _columns(self, variables: Sequence[Any], costs: dict[int, Any], is_plan: bool = False) -> Columns:
        cost, lower, upper = np.zeros((3, len(variables)))
        for column, variable in enumerate(variables):
            least, most = self._terms.bounds(variable)
            if is_plan and not (is_plain(least) and is_plain(most)):
                raise InputError(f"The bounds of {variable} are uncertain. Write them as a constraint.")
            cost[column] = self._place(costs.get(column, 0.0), Part.COST, column=column)
            lower[column] = self._place(least, Part.LOWER, column=column)
            upper[column] = self._place(most, Part.UPPER, column=column)
        integer = np.array([not variable.is_continuous() for variable in variables], dtype=bool)
        return Columns(LazyNames(len(variables), lambda column: variables[column].name), cost, lower, upper, integer)

    def _rows(self, rows: Sequence[Any], recourse_part: Part) -> Rows:
        bounds = np.zeros((2, len(rows)))
        on_plan, on_recourse = [], []
        for row, (_, lower, upper, terms) in enumerate(rows):
            bounds[:, row] = self._place(lower, Part.ROW_LOWER, row), self._place(upper, Part.ROW_UPPER, row)
            on_plan.append({j: self._place(a, Part.TECHNOLOGY, row, j) for j, a in terms.on_plan.items()})
            on_recourse.append({j: self._place(a, recourse_part, row, j) for j, a in terms.on_recourse.items()})
        matrices = matrix_of(on_plan, self._widths[0]), matrix_of(on_recourse, self._widths[1])
        return Rows(LazyNames(len(rows), lambda row: rows[row][0].name), bounds[0], bounds[1], *matrices)

    def _rounding(self, rounding: Iterable[tuple[Any, float, float]]) -> Rounding:
        column, level, reach = np.array([(self.plan_column(x), *rest) for x, *rest in rounding]).reshape(-1, 3).T
        return Rounding(column.astype(np.int64), level, reach)

    def _scenarios(self) -> Scenarios:
        part, row, column = np.array([entry[:3] for entry in self._entries], dtype=np.int64).reshape(-1, 3).T

        def evaluated(scenarios: Ints) -> Floats:
            table = np.empty((len(scenarios), len(self._entries)))
            for place, entry in enumerate(self._entries):
                table[:, place] = self._terms.evaluate(entry[3], scenarios)
            return table

        count = len(self._uncertainty.probability)
        whole_table = cache(lambda: evaluated(np.arange(count)))

        def values(scenarios: Ints) -> Floats:
            """Evaluating an entry costs about as much for one scenario as for all, so a small table is cached."""
            return whole_table()[scenarios] if count * len(part) <= _MOST_CACHED_ENTRIES else evaluated(scenarios)

        return Scenarios(self._uncertainty.names, self._uncertainty.probability, part, row, column, values)


def _refuse_what_arrays_cannot_hold(model: Any) -> None:
    """Refuse components that compiling would ignore, since that would silently solve a different problem."""
    objectives = len(list(model.component_data_objects(pyo.Objective, active=True)))
    if objectives != 1:
        raise InputError(f"The model has {objectives} active objectives. Leave exactly one active.")
    for kind in model.collect_ctypes(active=True) - {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}:
        if issubclass(kind, pyo.base.component.ActiveComponent) and (
            parts := list(model.component_data_objects(kind, active=True))
        ):
            raise InputError(
                f"{parts[0]} is a {kind.__name__}, and only linear constraints can be solved. Restate it with binary "
                "variables, as Pyomo's gdp.bigm does for a Disjunction, and pw_repn='CC' for a Piecewise."
            )
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name == "sosno" and len(suffix):
            raise InputError(f"{suffix} states special ordered sets. Restate them with binary variables.")
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
            raise InputError(f"The domain of {variable} is {variable.domain}. Use a range of reals or of integers.")


def matrix_of(rows: Sequence[dict[int, float]], width: int) -> csr_array:
    """The sparse matrix whose rows have these entries, by column."""
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    numbers = np.array([number for row in rows for number in row.values()], dtype=float)
    matrix = csr_array((numbers, columns, starts), shape=(len(rows), width))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
