"""Merge the scenarios' programs into one problem. Variables and constraints are matched by name."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.kinds.two_stage.family_names import FamilyNames
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram, Template
from benders_nz.problem.arrays import Bools, Columns, Floats, Ints, Part, Problem, Rows, Scenarios, no_rows
from benders_nz.problem.open_bounds import close_open_bounds


class Merged(NamedTuple):
    """The names are the programs' own. `close_open_bounds` may have added unnamed columns and rows after them."""

    problem: Problem
    columns: FamilyNames
    """The columns of both stages."""
    plan_rows: FamilyNames
    recourse_rows: FamilyNames


def require_agreement(programs: Sequence[ScenarioProgram], plural: str, remedy: str) -> None:
    """All must have one sense and the same first-stage variables. `plural` is what the user calls the programs."""
    first, *others = programs
    plan = set(first.template.columns[: first.template.plan])
    for other in others:
        only_one = f"Of the {plural} {first.name} and {other.name}, only one"
        if odd := plan.symmetric_difference(other.template.columns[: other.template.plan]):
            raise InputError(f"{only_one} chooses {min(odd)} in the first stage. {remedy}")
        if other.maximise != first.maximise:
            raise InputError(f"{only_one} maximises. Give all one sense.")


def merge(programs: Sequence[ScenarioProgram], noise: float = 0.0) -> Merged:
    """The first stage takes the mean costs, the tightest bounds, and the rows on it that all scenarios share.

    Call `require_agreement` first. Numbers whose relative difference is within `noise` count as the same.
    """
    probability = np.array([program.probability for program in programs])
    union, places_of = _union(list(dict.fromkeys(program.template for program in programs)))

    def numbers_of(program: ScenarioProgram) -> Floats:
        if program.template is union:
            return program.numbers()
        numbers = union.numbers.copy()
        numbers[places_of[program.template]] = program.numbers()
        return numbers

    plan, first = union.plan, numbers_of(programs[0])
    of_plan, differs = union.edges[:3, None] + np.arange(plan), np.zeros(len(first), dtype=bool)
    for program in programs[1:]:
        differs |= numbers_of(program) != first
    differs[of_plan] = True
    places = np.flatnonzero(differs)
    table = np.array([numbers_of(program)[places] for program in programs])
    least, most, (part, row, column) = table.min(axis=0), table.max(axis=0), _located(union, places)
    mean_cost, (_, floors, ceilings) = first[:plan].copy(), places.searchsorted(of_plan)
    for costs, weight in zip(table[:, :plan], probability / probability.sum(), strict=True):
        mean_cost += weight * (costs - first[:plan])

    varies, is_late = ~np.isclose(least, most, rtol=noise, atol=0), (row >= 0) | (column >= plan)
    uncertain = varies & is_late
    table, part, row, column = (np.compress(uncertain, array, axis=-1) for array in (table, part, row, column))
    # A row's entries are in order, so its last shows whether it has any in the second stage.
    late = np.diff(union.row_starts) > 0
    late[late] = union.entry_columns[union.row_starts[1:][late] - 1] >= plan
    late[row[row >= 0]] = True
    scenarios = Scenarios(
        [program.name for program in programs],
        probability,
        part,
        np.where(row < 0, 0, row - np.flatnonzero(~late).searchsorted(row)),
        np.where(column >= plan, column - plan, np.maximum(column, 0)),
        lambda chosen: table[chosen],
    )
    *of_columns, row_lower, row_upper, entries = np.split(first, union.edges[1:-1])
    cost, lower, upper = (numbers[plan:].copy() for numbers in of_columns)
    on_plan, on_recourse = _by_stage(union, entries)
    # Only second-stage rows have entries in second-stage columns, so those arrays can be reused without a copy.
    starts, shape = on_recourse.indptr[np.r_[late, True]], (late.sum(), on_recourse.shape[1])
    on_recourse, nothing = csr_array((on_recourse.data, on_recourse.indices, starts), shape), on_recourse[~late]
    plan_rows, recourse_rows = union.rows.take(~late), union.rows.take(late)
    problem = Problem(
        plan=Columns(union.columns[:plan], mean_cost, most[floors], least[ceilings], union.integer[:plan]),
        plan_rows=Rows(plan_rows, row_lower[~late], row_upper[~late], on_plan[~late], nothing),
        recourse=Columns(union.columns.take(slice(plan, None)), cost, lower, upper, union.integer[plan:]),
        recourse_rows=Rows(recourse_rows, row_lower[late], row_upper[late], on_plan[late], on_recourse),
        coupling_rows=no_rows(plan, len(union.columns) - plan),
        scenarios=scenarios,
        constant=float(np.average([program.constant for program in programs], weights=probability)),
        maximise=programs[0].maximise,
        has_mean_plan=bool((varies & ~is_late).any()),
    )
    problem = close_open_bounds(problem, (np.isinf(least) | np.isinf(most))[uncertain])
    return Merged(problem, union.columns, plan_rows, recourse_rows)


def _union(templates: Sequence[Template]) -> tuple[Template, dict[Template, Ints]]:
    """Make a template with the columns, rows and matrix entries of all, and find where each one's numbers go in it.

    Its own numbers fill in what a scenario lacks. A missing column is in no row, and a missing row says 0 = 0.
    """
    if len(templates) == 1:
        return templates[0], {}
    columns, rows = (reduce(FamilyNames.union, (getattr(t, name) for t in templates)) for name in ("columns", "rows"))
    width, height = len(columns), len(rows)
    placed = [(columns.places_of(t.columns), rows.places_of(t.rows)) for t in templates]
    cells = [
        np.repeat(i * width, np.diff(t.row_starts)) + j[t.entry_columns]
        for t, (j, i) in zip(templates, placed, strict=True)
    ]
    # np.unique hashes whole numbers, which is many times slower than sorting them.
    (every_cell := np.concatenate(cells)).sort()
    every_cell = every_cell[np.diff(every_cell, prepend=-1) > 0]

    places, integer = {}, np.zeros(width, dtype=bool)
    known = np.zeros(3 * width + 2 * height + len(every_cell))
    for template in reversed(templates):
        (j, i), entries = placed.pop(), 2 * height + every_cell.searchsorted(cells.pop())
        places[template] = np.r_[j, width + j, 2 * width + j, 3 * width + np.r_[i, height + i, entries]]
        integer[j] |= template.integer
        known[places[template]] = template.numbers
    absent, (lower, upper) = np.where(np.isinf(known), known, 0.0), known[width : 3 * width].reshape(2, width)
    absent[width : 3 * width] = np.r_[np.where(lower > upper, upper, lower), upper]
    pattern = every_cell.searchsorted(width * np.arange(height + 1)), every_cell % width
    return Template(templates[0].plan, columns, integer, rows, *pattern, absent), places


def _by_stage(template: Template, entries: Floats) -> tuple[csr_array, csr_array]:
    """Fill the template's matrix with these entries, drop the zeros, and split its columns into the two stages."""
    plan, starts, columns = template.plan, template.row_starts, template.entry_columns

    def stage(is_own: Bools, first: int, width: int) -> csr_array:
        kept, before = is_own & (entries != 0), np.zeros(len(entries) + 1, dtype=starts.dtype)
        np.cumsum(kept, dtype=starts.dtype, out=before[1:])
        return csr_array((entries[kept], columns[kept] - first, before[starts]), (len(template.rows), width))

    return stage(columns < plan, 0, plan), stage(columns >= plan, plan, len(template.columns) - plan)


def _located(template: Template, places: Ints) -> tuple[Ints, Ints, Ints]:
    """Find the part, row and column of these places in the template's numbers. An index that does not apply is −1."""
    part = template.edges.searchsorted(places, "right") - 1
    within, is_entry = places - template.edges[part], part == Part.TECHNOLOGY
    row, column = np.where(part > Part.UPPER, within, -1), np.where(part > Part.UPPER, -1, within)
    row[is_entry], column[is_entry] = template.row_of(within[is_entry]), template.entry_columns[within[is_entry]]
    return np.where(is_entry & (column >= template.plan), Part.RECOURSE, part), row, column
