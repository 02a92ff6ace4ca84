"""Compile a model in which one step stands for all the steps of a stretch, by tiling its arrays.

A variable or a constraint whose index ends in a stretch and the step's label has a copy for each step. Anywhere else,
a term that differs by step is added up over them, and so must be weighted by the step's length. Pyomo's work is then
the same however many steps there are.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Columns, Floats, Ints, LazyNames, Part, Repeats, Rows, Scenarios
from benders_nz.problem.compile import Compiled, LinearMap, Uncertainty
from benders_nz.problem.step_weights import addends, is_linear_in, weights
from benders_nz.problem.terms import Linear, is_plain

Chosen = Ints | slice


@dataclass(frozen=True, eq=False)
class Stretches:
    """The runs of time steps. A parameter's table has a column for each step of its stretch, or just one."""

    step: str
    lengths: Mapping[Hashable, Any]
    """For each stretch, the parameter that gives each step's length."""
    lagged: Sequence[tuple[Any, Any, bool]]
    """Triples of a variable, the variable whose previous step it stands for, and whether the stretch is cyclic. If it
    is not, a constraint with the first variable starts at the second step."""


@dataclass(frozen=True, eq=False)
class _Tile:
    """One term at each of its steps. A plan's column, or the constant, has the same `column` throughout."""

    row: Ints
    column: Ints
    values: Callable[[Chosen], Any]
    """Gives anything that broadcasts to a row for each of the scenarios, and a column for each step."""
    certain: bool

    def at(self, scenarios: Chosen, count: int) -> Floats:
        return np.broadcast_to(self.values(scenarios), (count, len(self.row)))

    @property
    def first(self) -> Floats:
        """The values in the first scenario, which are the ones stored in the arrays."""
        return self.at(slice(0, 1), 1)[0]


class Tiled(Compiled):
    """A compiled model whose steps are tiled. In a `linear_map`, one step's expression gives its stretch's mean."""

    def __init__(self, stretches: Stretches, model: Any, uncertainty: Uncertainty, **parts: Any) -> None:
        tables = [(parameter, table.reshape(len(table), -1)) for parameter, table in uncertainty.parameters]
        self._stretches, self._copies = stretches, dict[int, Ints]()
        self._lengths = {
            stretch: next(table[0] for parameter, table in tables if parameter is length)
            for stretch, length in stretches.lengths.items()
        }
        ends = np.cumsum([len(lengths) for lengths in self._lengths.values()])
        self._steps = dict(zip(self._lengths, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        """Each stretch's steps, numbered through all the stretches in turn."""
        self._steps[None] = np.array([-1])
        self._length_ids = set(map(id, stretches.lengths.values()))
        super().__init__(model, uncertainty=replace(uncertainty, parameters=tables), **parts)

    def rows(self, constraint: Any) -> Ints:
        return self._copies[id(constraint)]

    def recourse_column(self, variable: Any) -> int:
        return int(self._column_copies[super().recourse_column(variable)][0])

    def stretch_of(self, component: Any) -> Hashable | None:
        index = component.index()
        stepwise = isinstance(index, tuple) and index[-1] == self._stretches.step and index[-2] in self._lengths
        return index[-2] if stepwise else None

    @property
    def step_of_column(self) -> Ints:
        """For each of the second stage's columns, its step among those of all stretches in turn, or else −1."""
        step = np.full(self._widths[1], -1)
        for copies, stretch in zip(self._column_copies, self._stretch_of_column, strict=True):
            step[np.sort(copies)] = self._steps[stretch]
        return step

    def linear_map(self, expressions: Iterable[Any]) -> LinearMap:
        terms = [self._terms.linear(expression, expression) for expression in expressions]
        return self._map([tile for row, x in enumerate(terms) for tile in self._totalled(x, row)], len(terms))

    def step_map(self, expressions: Iterable[Any], stretches: Iterable[Any]) -> LinearMap:
        """A stretch of None gives a total, as in `linear_map`."""
        tiles, height = list[_Tile](), 0
        for expression, stretch in zip(expressions, stretches, strict=True):
            terms = self._terms.linear(expression, expression)
            rows = height + np.arange(self._count(stretch))
            tiles += self._totalled(terms, height) if stretch is None else self._stepwise(terms, rows, slice(None))
            height += len(rows)
        return self._map(tiles, height)

    def _is_certain(self, number: Any) -> bool:
        return all(len(self._terms.tables[parameter]) == 1 for parameter in self._terms.parameters(number))

    def _columns(self, variables: Sequence[Any], costs: dict[int, Any], is_plan: bool = False) -> Columns:
        if is_plan:
            return super()._columns(variables, costs, is_plan)
        self._stretch_of_column = [self.stretch_of(variable) for variable in variables]
        place = self._terms.recourse_column
        lags = {place[id(before)]: (place[id(now)], wraps) for before, now, wraps in self._stretches.lagged}
        self._lacks_first = {column for column, (_, wraps) in lags.items() if not wraps}
        counts = [0 if n in lags else self._count(stretch) for n, stretch in enumerate(self._stretch_of_column)]
        starts = np.cumsum([0, *counts])
        self._column_copies = list(map(np.arange, starts, starts[1:]))
        for before, (now, _) in lags.items():
            self._column_copies[before] = np.roll(self._column_copies[now], 1)
        self._widths = len(self._terms.plan_column), int(starts[-1])

        cost, lower, upper = np.zeros((3, starts[-1]))
        self._require_lengths(Linear(0.0, {}, costs), "the objective")
        for number, variable in enumerate(variables):
            copies, numbers = self._column_copies[number], (costs.get(number, 0.0), *self._terms.bounds(variable))
            if number in lags and not _is_bare(variable, costs.get(number, 0.0)):
                raise InputError(
                    f"{variable} only stands for {variables[lags[number][0]]} a step earlier, so it can have no cost, "
                    "bound or domain of its own. Give those to that variable, or write a constraint."
                )
            for part, array, x in zip(Part, (cost, lower, upper), numbers, strict=False) if counts[number] else ():
                summed = part == Part.COST and self._stretch_of_column[number] is None
                tile = self._tile(np.zeros_like(copies), copies, x, self._total if summed else None)
                array[copies] = self._noted(tile, part)
        integer = np.repeat([not variable.is_continuous() for variable in variables], counts).astype(bool)
        return Columns(_names(variables, starts, np.zeros(len(variables), int)), cost, lower, upper, integer)

    def _rows(self, rows: Sequence[Any], recourse_part: Part) -> Rows:
        tiles, starts, skipped, sides, steps = list[_Tile](), [0], [], [], []
        for constraint, lower, upper, terms in rows:
            terms = replace(terms, constant=0.0)
            stretch = self.stretch_of(constraint) if self._differs_by_step(terms, lower, upper) else None
            first = int(stretch is not None and not self._lacks_first.isdisjoint(terms.on_recourse))
            copies = self._copies[id(constraint)] = starts[-1] + np.arange(self._count(stretch) - first)
            if stretch is None:
                for side in (lower, upper):
                    self._require_lengths(replace(terms, constant=side), constraint)
                tiles += self._totalled(terms, starts[-1])
            else:
                self._require_one_step(terms, stretch, constraint, lower, upper)
                tiles += self._stepwise(terms, copies, slice(first, None))
            way = self._total if stretch is None else partial(self._at_steps, steps=slice(first, None))
            sides.append([self._tile(copies, np.zeros_like(copies), side, way) for side in (lower, upper)])
            starts.append(starts[-1] + len(copies))
            skipped.append(first)
            steps.append(self._steps[stretch][first:])

        lower, upper = (
            np.concatenate([np.zeros(0), *(self._noted(pair[end], part) for pair in sides)])
            for end, part in enumerate((Part.ROW_LOWER, Part.ROW_UPPER))
        )
        stages = self._by_stage(tiles)[:2]
        on_plan, on_recourse = (
            _matrix(own, [self._noted(tile, part) for tile in own], (starts[-1], width))
            for own, part, width in zip(stages, (Part.TECHNOLOGY, recourse_part), self._widths, strict=True)
        )
        step = np.concatenate([np.zeros(0, dtype=np.int64), *steps])
        family = np.where(step < 0, -1, np.repeat(np.arange(len(rows)), np.diff(starts)))
        names = _names([row[0] for row in rows], np.array(starts), np.array(skipped))
        return Rows(names, lower, upper, on_plan, on_recourse, Repeats(family, step) if (step >= 0).any() else None)

    def _scenarios(self) -> Scenarios:
        tiles = [tile for _, tile in self._entries]
        part = np.repeat(np.array([part for part, _ in self._entries], np.int64), [len(tile.row) for tile in tiles])

        def values(scenarios: Ints) -> Floats:
            return np.hstack([np.zeros((len(scenarios), 0)), *(tile.at(scenarios, len(scenarios)) for tile in tiles)])

        return Scenarios(self._uncertainty.names, self._uncertainty.probability, part, *_indices(tiles), values)

    def _map(self, tiles: list[_Tile], height: int) -> LinearMap:
        certain, loose = self._by_stage([x for x in tiles if x.certain]), [x for x in tiles if not x.certain]
        on_plan, on_recourse, constant = (
            _matrix(own, [tile.first for tile in own], (height, width))
            for own, width in zip(certain, (*self._widths, 1), strict=True)
        )

        def uncertain(total: Floats, levels: Floats, scenarios: slice) -> None:
            for tile in loose:
                np.add.at(total.T, tile.row, (tile.at(scenarios, len(total)) * levels[:, tile.column]).T)

        return LinearMap(constant.toarray()[:, 0], on_plan, on_recourse, uncertain if loose else None)

    def _by_stage(self, tiles: list[_Tile]) -> tuple[list[_Tile], list[_Tile], list[_Tile]]:
        """Sort tiles whose columns are numbered in (v, y, 1) into those of v, of y and of the constant."""
        starts, stages = np.cumsum([0, *self._widths]), ([], [], [])  # type: ignore[var-annotated]
        for tile in tiles:
            stage = int(np.searchsorted(starts, tile.column[0], side="right")) - 1
            stages[stage].append(replace(tile, column=tile.column - starts[stage]))
        return stages

    def _places(self, terms: Linear) -> Iterator[tuple[Ints, Hashable | None, Any]]:
        """Each term's columns in (v, y, 1), its variable's stretch, and its coefficient."""
        yield from ((np.array([column]), None, number) for column, number in terms.on_plan.items())
        for column, number in terms.on_recourse.items():
            yield self._widths[0] + self._column_copies[column], self._stretch_of_column[column], number
        if not is_plain(terms.constant) or terms.constant:
            yield np.array([sum(self._widths)]), None, terms.constant

    def _stepwise(self, terms: Linear, rows: Ints, steps: slice) -> Iterator[_Tile]:
        for columns, stretch, number in self._places(terms) if len(rows) else ():
            columns = np.repeat(columns, len(rows)) if stretch is None else columns[steps]
            yield self._tile(rows, columns, number, partial(self._at_steps, steps=steps))

    def _totalled(self, terms: Linear, row: int) -> Iterator[_Tile]:
        """Sum the terms over their steps. A term that is not weighted by the step's length gives its mean."""
        for columns, stretch, number in self._places(terms):
            way = self._total if stretch is None else partial(self._weighted, stretch=stretch)
            yield self._tile(np.full(len(columns), row), columns, number, way)

    def _tile(self, rows: Ints, columns: Ints, number: Any, way: Callable[..., Any] | None) -> _Tile:
        return _Tile(rows, columns, partial(way or self._terms.evaluate, number), self._is_certain(number))

    def _noted(self, tile: _Tile, part: Part) -> Floats:
        if not tile.certain:
            self._entries.append((part, tile))
        return tile.first

    def _at_steps(self, number: Any, scenarios: Chosen, steps: slice) -> Any:
        values = self._terms.evaluate(number, scenarios)
        return values[:, steps] if self._varies(number) else values

    def _weighted(self, number: Any, scenarios: Chosen, stretch: Hashable) -> Any:
        values, lengths = self._terms.evaluate(number, scenarios), self._lengths[stretch]
        return values if self._has_length(number) else values * lengths[None] / lengths.sum()

    def _total(self, number: Any, scenarios: Chosen) -> Any:
        """Sum a number over all steps. Its terms may belong to different stretches, or to none."""
        if not self._varies(number):
            return self._terms.evaluate(number, scenarios)
        if is_linear_in(number, self._varies):
            return number._apply_operation([self._total(argument, scenarios) for argument in number.args])
        add_up = np.sum if self._has_length(number) else np.mean
        return add_up(self._terms.evaluate(number, scenarios), axis=1, keepdims=True)

    def _count(self, stretch: Hashable | None) -> int:
        return len(self._steps[stretch])

    def _varies(self, number: Any) -> bool:
        return any(self._terms.tables[parameter].shape[1] > 1 for parameter in self._terms.parameters(number))

    def _has_length(self, number: Any) -> bool:
        return not self._length_ids.isdisjoint(self._terms.parameters(number))

    def _differs_by_step(self, terms: Linear, *sides: Any) -> bool:
        varying = (stretch is not None or self._varies(number) for _, stretch, number in self._places(terms))
        return any(varying) or any(map(self._varies, sides))

    def _require_lengths(self, terms: Linear, owner: Any) -> None:
        """Refuse a sum that is not weighted by the steps' lengths. It was probably meant to hold at each step."""
        for _, stretch, number in self._places(terms):
            if stretch is None:
                weighted = all(len(weights(x, self._length_ids) or ()) == 1 for x in addends(number, self._varies))
            else:
                weighted = weights(number, self._length_ids) == [id(self._stretches.lengths[stretch])]
            if not weighted:
                raise InputError(
                    f"{owner} has a term that differs by step. To hold at each step, its index must end in "
                    "model.inputs.periods. To add up over the steps, multiply the term once by model.inputs.hours. "
                    "For the length of a whole season, use model.inputs.season_hours(season)."
                )

    def _require_one_step(self, terms: Linear, stretch: Hashable, owner: Any, *sides: Any) -> None:
        """Refuse a total in a rule for each step, where it would be read as that step's part alone."""
        places = list(self._places(terms))
        if any(own not in (None, stretch) for _, own, _ in places):
            raise InputError(f"{owner} holds at each step, but has a variable of another season's steps. Remove it.")
        if any(map(self._has_length, (*sides, *(number for *_, number in places)))):
            raise InputError(
                f"{owner} holds at each step, but has a sum weighted by model.inputs.hours, such as a season's energy. "
                "Give that sum a variable of its own. For the length of one step, use model.inputs.step_hours(*period)."
            )


def _is_bare(variable: Any, cost: Any) -> bool:
    is_free = variable.bounds == (None, None) and variable.is_continuous() and not variable.fixed
    return is_free and is_plain(cost) and cost == 0


def _indices(tiles: Sequence[_Tile]) -> tuple[Ints, Ints]:
    nowhere = np.zeros(0, dtype=np.int64)
    return np.concatenate([nowhere, *(x.row for x in tiles)]), np.concatenate([nowhere, *(x.column for x in tiles)])


def _matrix(tiles: Sequence[_Tile], numbers: Sequence[Floats], shape: tuple[int, int]) -> csr_array:
    matrix = csr_array((np.concatenate([np.zeros(0), *numbers]), _indices(tiles)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _names(components: Sequence[Any], starts: Ints, skipped: Ints) -> LazyNames:
    def spell(place: int) -> str:
        number = int(np.searchsorted(starts, place, side="right")) - 1
        step = place - starts[number] + skipped[number] + 1
        return components[number].name + (f" in step {step}" if starts[number + 1] - starts[number] > 1 else "")

    return LazyNames(int(starts[-1]), spell)
