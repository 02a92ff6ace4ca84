"""Merge the scenarios' programs into one problem. Variables and constraints are matched by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz.problem.arrays import Bools, Columns, Floats, Ints, Part, Problem, Rows, Scenarios, no_rows
from benders_nz.problem.open_bounds import close_open_bounds
from benders_nz.readers.scenario_program import ScenarioProgram, Template


class _Union:
    """Every column, row and matrix entry that any scenario has, with numbers in the order of a template's.

    Where a scenario lacks a column, that column is in none of its rows. Where it lacks a row, the row says 0 = 0.
    """

    def __init__(self, templates: Sequence[Template]) -> None:
        self.plan = templates[0].plan
        # A second-stage variable that is integer in only some scenarios becomes two columns.
        columns: dict[tuple[str, bool], int] = {}
        rows: dict[str, int] = {}
        placed = [
            (
                np.array([columns.setdefault(key, len(columns)) for key in _column_keys(t)], dtype=np.int64),
                np.array([rows.setdefault(name, len(rows)) for name in t.rows], dtype=np.int64),
            )
            for t in templates
        ]
        self.columns, self.rows = [name for name, _ in columns], list(rows)
        width, height = len(columns), len(rows)
        cells = [i[t.entry_rows] * width + j[t.entry_columns] for t, (j, i) in zip(templates, placed, strict=True)]
        every_cell = np.unique(np.concatenate(cells))
        entry_rows, entry_columns = np.divmod(every_cell, width)

        parts = [Part.COST, Part.LOWER, Part.UPPER, Part.ROW_LOWER, Part.ROW_UPPER]
        self.part = np.r_[
            np.repeat(parts, [width] * 3 + [height] * 2),
            np.where(entry_columns < self.plan, Part.TECHNOLOGY, Part.RECOURSE),
        ]
        self.row = np.r_[np.full(3 * width, -1), np.tile(np.arange(height), 2), entry_rows]
        self.column = np.r_[np.tile(np.arange(width), 3), np.full(2 * height, -1), entry_columns]

        self.integer = np.zeros(width, dtype=bool)
        self._places: dict[Template, Ints] = {}
        known = np.zeros(len(self.part))
        for template, (j, i), own_cells in reversed(list(zip(templates, placed, cells, strict=True))):
            sides = 3 * width + np.r_[i, height + i]
            entries = 3 * width + 2 * height + np.searchsorted(every_cell, own_cells)
            self._places[template] = np.r_[j, width + j, 2 * width + j, sides, entries]
            self.integer[j] |= template.integer
            known[self._places[template]] = template.numbers
        self._absent = np.where(np.isinf(known) | np.isin(self.part, (Part.LOWER, Part.UPPER)), known, 0.0)
        crossed = np.flatnonzero(known[width : 2 * width] > known[2 * width : 3 * width])
        self._absent[width + crossed] = self._absent[2 * width + crossed]

    def numbers(self, program: ScenarioProgram) -> Floats:
        numbers = self._absent.copy()
        numbers[self._places[program.template]] = program.numbers()
        return numbers


def _column_keys(template: Template) -> list[tuple[str, bool]]:
    return [(name, j >= template.plan and bool(template.integer[j])) for j, name in enumerate(template.columns)]


def merge(programs: Sequence[ScenarioProgram], probability: Floats, noise: float = 0.0) -> Problem:
    """The first stage has its mean costs and its tightest bounds, and the rows that are the same in every scenario.

    All must have the same first-stage variables. Numbers that differ only by the share `noise` count as the same.
    """
    union = _Union(list(dict.fromkeys(program.template for program in programs)))
    part, row, column, plan = union.part, union.row, union.column, union.plan
    first = union.numbers(programs[0])
    least, most, mean_cost = first.copy(), first.copy(), first[:plan].copy()
    for program, weight in zip(programs, probability / probability.sum(), strict=True):
        numbers = union.numbers(program)
        least, most = np.minimum(least, numbers), np.maximum(most, numbers)
        mean_cost += weight * (numbers[:plan] - first[:plan])

    uncertain = np.flatnonzero(~np.isclose(least, most, rtol=noise, atol=0) & ((row >= 0) | (column >= plan)))
    late = np.isin(np.arange(len(union.rows)), np.r_[row[uncertain], row[part == Part.RECOURSE]])
    table = np.array([union.numbers(program)[uncertain] for program in programs])
    scenarios = Scenarios(
        [program.name for program in programs],
        probability,
        part[uncertain],
        np.r_[np.cumsum(late) - 1, 0][row[uncertain]],
        np.where(column >= plan, column - plan, np.maximum(column, 0))[uncertain],
        lambda chosen: table[chosen],
    )
    tightest = _columns(union, np.where(part == Part.LOWER, most, least), slice(plan))
    problem = Problem(
        plan=replace(tightest, cost=mean_cost),
        plan_rows=_rows(union, first, ~late),
        recourse=_columns(union, first, slice(plan, None)),
        recourse_rows=_rows(union, first, late),
        coupling_rows=no_rows(plan, len(union.columns) - plan),
        scenarios=scenarios,
        constant=float(np.average([program.constant for program in programs], weights=probability)),
        maximise=programs[0].maximise,
    )
    return close_open_bounds(problem, (np.isinf(least) | np.isinf(most))[uncertain])


def _columns(union: _Union, numbers: Floats, chosen: slice) -> Columns:
    cost, lower, upper = (numbers[union.part == part][chosen] for part in (Part.COST, Part.LOWER, Part.UPPER))
    return Columns(union.columns[chosen], cost, lower, upper, union.integer[chosen])


def _rows(union: _Union, numbers: Floats, chosen: Bools) -> Rows:
    entries = (union.row >= 0) & (union.column >= 0) & (numbers != 0)
    shape = len(union.rows), len(union.columns)
    matrix = csr_array((numbers[entries], (union.row[entries], union.column[entries])), shape=shape)[chosen]
    lower, upper = (numbers[union.part == part][chosen] for part in (Part.ROW_LOWER, Part.ROW_UPPER))
    names = [union.rows[row] for row in np.flatnonzero(chosen)]
    return Rows(names, lower, upper, matrix[:, : union.plan], matrix[:, union.plan :])
