"""Make a linear program smaller and better posed for a barrier method, and turn its answer back.

A barrier method needs an interior, both for the values and for the duals. Fixed columns and forcing rows leave the
values none. Free columns, and capacities that cost nothing, leave the duals none.

The pieces of a program are presolved together, and all holders of a shared column or row treat it alike.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.lp.program import Program
from benders_nz.lp.sharing import Sharing
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.problem.hashing import mixed

_MOST_ROUNDS = 30
# A free column is substituted if it has no more entries than this, by an entry of at least this share of its largest.
_MOST_ENTRIES, _LEAST_PIVOT = 2, 0.01
_MOST_FILL = 100


class Contradiction(Exception):
    """Some rows and bounds cannot all hold."""


class _Undo(NamedTuple):
    kept: Bools
    """Marks the columns, or the rows, that a reduction keeps."""
    fill: Callable[[Floats], None] = lambda _: None
    """Fills in the values, or the duals, of those that it removes."""


class _Smaller(NamedTuple):
    program: Program
    """The changed program, from which no column or row has been removed yet."""
    columns: _Undo
    rows: _Undo


class Presolved:
    def __init__(self, program: Program) -> None:
        self._column_steps: list[_Undo] = []
        self._row_steps: list[_Undo] = []
        if not program.matrix.data.all():
            program = replace(program, matrix=program.matrix.copy())
            program.matrix.eliminate_zeros()
        self.program, (self.rows, self.columns) = program, map(np.arange, program.matrix.shape)
        """The smaller program, and the numbers that its rows and columns had."""
        for rules in (
            [_tightened, _without_costless_room],
            [_without_free_columns],
            [_without_parallel_rows, _tightened],
        ):
            for _ in range(_MOST_ROUNDS):
                if not program.sharing.comm.any(sum(map(self._apply, rules))):
                    break

    def values(self, values: Floats) -> Floats:
        """Turn the smaller program's values into the original program's."""
        return _undone(values, self._column_steps)

    def duals(self, duals: Floats) -> Floats:
        return _undone(duals, self._row_steps)

    def _apply(self, rule: Callable[[Program], _Smaller | None]) -> bool:
        if (reduction := rule(self.program)) is None:
            return False
        columns, rows = reduction.columns.kept, reduction.rows.kept
        program = reduction.program.only_rows(rows)
        cost, lower, upper = program.cost[columns], program.lower[columns], program.upper[columns]
        matrix = program.matrix if columns.all() else program.matrix[:, columns]
        sharing = Sharing(program.sharing.columns.take(columns), program.sharing.rows.take(rows))
        self.program = replace(program, cost=cost, lower=lower, upper=upper, matrix=matrix, sharing=sharing)
        self.rows, self.columns = self.rows[rows], self.columns[columns]
        self._column_steps.append(reduction.columns)
        self._row_steps.append(reduction.rows)
        return True


def _undone(numbers: Floats, steps: list[_Undo]) -> Floats:
    for step in reversed(steps):
        kept, numbers = numbers, np.zeros(len(step.kept))
        numbers[step.kept] = kept
        step.fill(numbers)
    return numbers


def _activities(program: Program) -> tuple[Floats, Floats]:
    """The least and the greatest activity of each row."""
    matrix, width = program.matrix, len(program.cost)
    places = matrix.indices + (matrix.data < 0) * matrix.indices.dtype.type(width)
    by_sign = csr_array((matrix.data, places, matrix.indptr), shape=(matrix.shape[0], 2 * width))
    ends = np.r_[program.lower, program.upper], np.r_[program.upper, program.lower]
    least, most = (program.sharing.rows.combine(by_sign @ end) for end in ends)
    return least, most


def _require_room(program: Program, lower: Floats, upper: Floats) -> None:
    if program.sharing.comm.any((lower > upper + tolerances.FEASIBILITY).any()):
        raise Contradiction


def _tightened(program: Program) -> _Smaller | None:
    """Remove the rows that always hold or only bound their columns, and the columns that are then fixed.

    A row only bounds its columns if it has one entry, or if it holds only with every column at a bound.
    """
    matrix, (least, most), near = program.matrix, _activities(program), tolerances.PRESOLVE
    shared_columns, shared_rows = program.sharing
    _require_room(program, np.maximum(least, program.row_lower), np.minimum(most, program.row_upper))
    needless = (least >= program.row_lower - near) & (most <= program.row_upper + near)
    down, up = least >= program.row_upper - near, most <= program.row_lower + near
    bounding = np.flatnonzero(~needless & (down | up | (shared_rows.combine(np.diff(matrix.indptr)) == 1)))
    entries = matrix[bounding].tocoo()
    row, column, entry = bounding[entries.row], entries.col, entries.data

    sides = np.array([program.row_lower[row], program.row_upper[row]]) / entry
    at_lower, at_upper = (np.where(side, down[row], up[row]) for side in (entry > 0, entry < 0))
    floor = np.where(at_upper, program.upper[column], np.where(at_lower, -np.inf, sides.min(axis=0)))
    ceiling = np.where(at_lower, program.lower[column], np.where(at_upper, np.inf, sides.max(axis=0)))
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, column, floor)
    np.minimum.at(upper, column, ceiling)
    _require_room(program, shared_columns.combine(lower, np.maximum), shared_columns.combine(upper, np.minimum))
    rows, fixed = ~needless, upper - lower <= near
    rows[bounding] = False
    if not program.sharing.comm.any(fixed.any() or not rows.all()):
        return None

    # For each side of each column, one entry whose row has moved it.
    setter = np.full((2, len(lower)), -1)
    for side, (new, given, old) in enumerate(((lower, floor, program.lower), (upper, ceiling, program.upper))):
        sets = np.flatnonzero((given == new[column]) & (given != old[column]))
        setter[side, column[sets]] = sets
    moved = (lower != program.lower) | (upper != program.upper)
    setter, cost, own, shared = setter[:, moved], program.cost[moved], matrix[:, moved].T, shared_columns.take(moved)
    setter[~shared.is_first(setter >= 0)] = -1
    value = np.clip(lower, program.lower, program.upper)[fixed]

    def fill_values(values: Floats) -> None:
        values[fixed] = value

    def fill_duals(duals: Floats) -> None:
        """Give each removed row the least dual that accounts for the reduced costs at the bounds that it set."""
        reduced = shared.combine(cost - own @ duals)
        pressed = np.where(reduced > 0, *setter)
        wanted, to = reduced[pressed >= 0] / entry[pressed[pressed >= 0]], row[pressed[pressed >= 0]]
        for extreme, chosen in ((np.maximum, wanted > 0), (np.minimum, wanted < 0)):
            extreme.at(duals, to[chosen], wanted[chosen])
            shared_rows.combine(duals, extreme)

    held = np.zeros(len(lower))
    held[fixed] = value
    shifted = replace(_shifted(program, matrix @ held, program.cost @ held), lower=lower, upper=upper)
    return _Smaller(shifted, _Undo(~fixed, fill_values), _Undo(rows, fill_duals))


def _shifted(program: Program, activity: Floats, cost: Floats) -> Program:
    """Move these constants out of the program's rows and its objective."""
    shift = program.sharing.rows.combine(activity)
    lower, upper = program.row_lower - shift, program.row_upper - shift
    return replace(program, row_lower=lower, row_upper=upper, offset=program.offset + float(cost))


def _without_parallel_rows(program: Program) -> _Smaller | None:
    """Merge unshared rows that are multiples of each other. Two of them may make an equation."""
    matrix, lengths = program.matrix, np.diff(program.matrix.indptr)
    matrix.sort_indices()
    lead = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    shapes = csr_array((matrix.data / np.repeat(lead, lengths), matrix.indices, matrix.indptr), shape=matrix.shape)
    sketch = shapes @ (1 + mixed(np.arange(matrix.shape[1])) / 2.0**64)
    sketch[program.sharing.rows.mask(len(sketch)) | (lengths == 0)] = np.nan
    order = np.argsort(sketch)
    follows = np.diff(sketch[order], prepend=np.nan) == 0
    twin, first = order[follows], order[np.maximum.accumulate(np.where(follows, 0, np.arange(len(order))))[follows]]
    same = np.diff((shapes[twin] != shapes[first]).indptr) == 0
    if not program.sharing.comm.any(same.any()):
        return None
    twin, first = twin[same], first[same]

    ratio = lead[first] / lead[twin]
    floor, ceiling = np.sort([program.row_lower[twin] * ratio, program.row_upper[twin] * ratio], axis=0)
    lower, upper, rows = program.row_lower.copy(), program.row_upper.copy(), np.ones(len(lengths), bool)
    np.maximum.at(lower, first, floor)
    np.minimum.at(upper, first, ceiling)
    _require_room(program, lower, upper)
    rows[twin] = False

    def fill_duals(duals: Floats) -> None:
        """Give the merged row's dual to a row that set its active bound."""
        takes = np.flatnonzero(np.where(duals[first] > 0, floor == lower[first], ceiling == upper[first]))
        takes = takes[np.unique(first[takes], return_index=True)[1]]
        duals[twin[takes]], duals[first[takes]] = duals[first[takes]] * ratio[takes], 0

    merged = replace(program, row_lower=lower, row_upper=np.where(upper - lower <= tolerances.PRESOLVE, lower, upper))
    return _Smaller(merged, _Undo(np.ones(matrix.shape[1], bool)), _Undo(rows, fill_duals))


def _without_costless_room(program: Program) -> _Smaller | None:
    """Remove the columns that can grow without limit at no cost and only loosen their rows, and those rows too.

    Each of those rows is later met by one of its columns, which is made no larger than its rows need.
    """
    matrix, shared, is_private = program.matrix, program.sharing.columns, _is_private(program)
    no_lower, no_upper = (
        np.repeat(np.isinf(x) & is_private, np.diff(matrix.indptr)) for x in (program.row_lower, program.row_upper)
    )
    gone = (program.cost == 0) & np.isinf(program.upper)
    gone[matrix.indices[np.where(matrix.data > 0, ~no_upper, ~no_lower)]] = False
    if not program.sharing.comm.any(shared.combine(gone, np.minimum).any()):
        return None
    loosened, shared = abs(matrix) @ gone > 0, shared.take(gone)
    own, lower = matrix[loosened], program.lower[gone]
    entries = own[:, gone]
    column, entry = entries.indices[entries.indptr[:-1]], entries.data[entries.indptr[:-1]]
    side = np.where(entry > 0, program.row_lower[loosened], program.row_upper[loosened])

    def fill_values(values: Floats) -> None:
        values[gone] = start = np.where(np.isfinite(lower), lower, 0.0)
        growth = np.zeros(len(start))
        np.maximum.at(growth, column, (side - own @ values) / entry)
        values[gone] = start + shared.combine(growth, np.maximum)

    return _Smaller(program, _Undo(~gone, fill_values), _Undo(~loosened))


def _is_private(program: Program) -> Bools:
    return ~program.sharing.rows.mask(len(program.row_lower))


def _substitutions(program: Program) -> tuple[Ints, Ints, Floats]:
    """Find short, unshared free columns that are only in equations, each with one such equation and its entry there."""
    matrix, lengths = program.matrix, np.diff(program.matrix.indptr)
    is_free = np.isinf(program.lower) & np.isinf(program.upper)
    free = np.flatnonzero(is_free & ~program.sharing.columns.mask(len(is_free)))
    own = matrix[:, free].tocsc()
    counts = np.diff(own.indptr)
    fits = (counts > 0) & (counts <= _MOST_ENTRIES) & ((program.row_lower < program.row_upper) @ abs(own) == 0)
    if not fits.any():
        return free[:0], free[:0], np.zeros(0)
    free, own, counts = free[fits], own[:, fits], counts[fits]
    size = np.abs(own.data)
    steady = size >= _LEAST_PIVOT * np.repeat(np.maximum.reduceat(size, own.indptr[:-1]), counts)
    fill = (lengths[own.indices] - 1) * np.repeat(counts - 1, counts)
    fill = np.where(steady & _is_private(program)[own.indices], fill, np.inf)
    best = np.lexsort((fill, np.repeat(np.arange(len(free)), counts)))[own.indptr[:-1]]
    free, best = free[fill[best] <= _MOST_FILL], best[fill[best] <= _MOST_FILL]

    # Where one column is in another's equation, only the one with the higher hash is substituted in this round.
    clashes, draw = matrix[own.indices[best]][:, free].tocoo(), mixed(free)
    one, other = (end[clashes.row != clashes.col] for end in clashes.coords)
    goes = np.ones(len(free), bool)
    goes[np.where(draw[one] < draw[other], one, other)] = False
    return free[goes], own.indices[best[goes]], own.data[best[goes]]


def _without_free_columns(program: Program) -> _Smaller | None:
    """Substitute out the columns that `_substitutions` finds, and remove their equations."""
    matrix, (free, equations, pivot) = program.matrix, _substitutions(program)
    if not program.sharing.comm.any(len(free)):
        return None
    formulas, level = matrix[equations], program.row_lower[equations] / pivot
    formulas.data /= np.repeat(pivot, np.diff(formulas.indptr))
    uses, cost = matrix[:, free], program.cost[free]
    # Entries that cancel must go. A later round could take their round-off for a pivot, and so lose a row.
    left = matrix - uses @ formulas
    left -= left.multiply(abs(left) < tolerances.ROUND_OFF * abs(uses) @ abs(formulas))
    rows, columns = np.ones(matrix.shape[0], bool), np.ones(matrix.shape[1], bool)
    rows[equations] = columns[free] = False
    substituted = replace(
        _shifted(program, uses @ level, cost @ level), cost=program.cost - cost @ formulas, matrix=left
    )

    def fill_values(values: Floats) -> None:
        values[free] = level - formulas @ values

    def fill_duals(duals: Floats) -> None:
        duals[equations] = (cost - duals @ uses) / pivot

    return _Smaller(substituted, _Undo(columns, fill_values), _Undo(rows, fill_duals))
