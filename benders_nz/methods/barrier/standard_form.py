"""A linear program in the form that the barrier method takes:

    minimise c·w  subject to  A w = b,  and for each column j    w_j + slope·v ≥ side   (its lower bound)
                                                                −w_j + slope·v ≥ side   (its upper bound)

v is the column's owner, if it has one. Most rows of a planning model say that an output is at most a share of a
capacity. As variable bounds, which slope with the capacity, those need no place in the matrix that is factored.

Where pieces share a column or a row, only the original has its bounds or its right-hand side. So the pieces' equations
add up to the whole program's.
"""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from benders_nz import tolerances
from benders_nz.lp.lanes import WIDTH, aligned_zeros, whole_lanes
from benders_nz.lp.program import Program
from benders_nz.methods.barrier.passes import NO_BOUND, BoundState
from benders_nz.problem.arrays import Bools, Floats, Ints

LONG_COLUMN, LONG_ROW = 100, 500
"""A column or a row with more entries would fill in the factors of the rest, so it joins the border."""


class _VariableBounds(NamedTuple):
    """The rows that become bounds. `slot` is the column's number, plus the count of columns for an upper bound."""

    row: Ints
    slot: Ints
    owner: Ints
    slope: Floats
    side: Floats
    factor: Floats
    """What the row was multiplied by."""


class StandardForm:
    """The columns are in order of their owners, and each owner's fill whole runs of lanes. Those of no owner come last,
    led by the `linking` columns: the plan, and any long or shared ones. The lower bounds precede the upper."""

    def __init__(self, program: Program, is_plan: Bools) -> None:
        matrix, width = program.matrix, len(program.cost)
        shared_columns, self.comm = program.sharing.columns, program.sharing.comm
        candidates = _could_be_bounds(program)
        links = is_plan | shared_columns.mask(width) | _is_long(program, candidates)
        self._width, (self._sloped, self.is_kept_row) = width, _variable_bounds(program, candidates, links)
        sloped, count = self._sloped, int(links.sum())
        self.shared_rows, self.shared_links = program.sharing.rows.take(self.is_kept_row), shared_columns.take(links)

        kept = program.only_rows(self.is_kept_row)
        matrix, lower, upper = kept.matrix, kept.row_lower, kept.row_upper
        lengths, short = self.shared_rows.combine(np.array([np.diff(matrix.indptr), abs(matrix) @ ~links]))
        self.slack_rows = loose = np.flatnonzero(self.shared_rows.once(lower < upper))
        self.b = self.shared_rows.once(np.where(np.isfinite(lower), lower, upper))
        self.is_border_row = (lengths > LONG_ROW) | ((short == 0) & (lower == upper))
        slacks = csr_array((-np.ones(len(loose)), (loose, np.arange(len(loose)))), shape=(len(lower), len(loose)))
        matrix = hstack([matrix, slacks], format="csr")
        links = np.pad(links, (0, len(loose)))

        owner = np.where(links, count, count + 1)
        owner[sloped.slot % width] = np.cumsum(links)[sloped.owner] - 1
        order, counts = np.argsort(owner, kind="stable"), np.bincount(np.minimum(owner, count), minlength=count + 1)
        starts = np.r_[0, np.cumsum(whole_lanes(counts))]
        self.place = place = np.empty(len(order), np.int32)
        """The place in w of each of the program's columns, and then of the slack of each of the `slack_rows`."""
        place[order] = np.arange(len(order)) + np.repeat(starts[:-1] - np.cumsum(counts) + counts, counts)
        size = int(starts[-1])
        self.runs_at, self.linking = starts // WIDTH, slice(int(starts[-2]), int(starts[-2]) + count)
        self.A = csr_array((matrix.data, place[matrix.indices], matrix.indptr.astype(np.int32)), (len(lower), size))

        self.c, self.slope, self.side = aligned_zeros(size), aligned_zeros(2 * size), aligned_zeros(2 * size)
        self.c[place[:width]], self.side[:] = program.cost, -NO_BOUND
        self.side[place] = np.r_[program.lower, (lower - self.b)[loose]].clip(min=-NO_BOUND)
        self.side[size + place] = -np.r_[program.upper, (upper - self.b)[loose]].clip(max=NO_BOUND)
        self._bounds = place[sloped.slot % width] + size * (sloped.slot // width)
        self.slope[self._bounds], self.side[self._bounds] = sloped.slope, sloped.side
        self.shared_columns = replace(shared_columns, places=place[shared_columns.places].astype(np.int64))
        self.side.reshape(2, -1)[:, self.shared_columns.copies] = -NO_BOUND
        self.is_bound, self.offset = self.side > -NO_BOUND, program.offset

    def of_owners(self, numbers: Floats) -> Floats:
        """Give each column its owner's number, or 0 if it has no owner."""
        return np.repeat(np.append(numbers, 0), WIDTH * np.diff(self.runs_at))

    def by_owner(self, numbers: Floats) -> Floats:
        """For each linking column, sum the numbers of the columns that it owns."""
        return np.add.reduceat(np.append(numbers, 0), WIDTH * self.runs_at[:-1])[:-1] * (np.diff(self.runs_at)[:-1] > 0)

    def limits(self, w: Floats) -> tuple[Floats, Floats]:
        """Each column's lower and upper bound, at its owner's value in w."""
        lower, upper = self.side.reshape(2, -1) - self.slope.reshape(2, -1) * self.of_owners(w[self.linking])
        return lower, -upper

    def slacks(self, w: Floats) -> Floats:
        lower, upper = self.limits(w)
        return np.r_[w - lower, upper - w]

    def weighted(self, weight: Floats | float, free_weight: float) -> BoundState:
        """Bounds with no residuals, whose duals are `weight` times their slacks."""
        s, z, residual = (aligned_zeros(len(self.side)) for _ in range(3))
        s[:], z[:] = np.where(self.is_bound, 1, NO_BOUND), self.is_bound * weight
        return BoundState(self.runs_at, self.slope, s, z, residual, aligned_zeros(len(self.c)), free_weight)

    def layout(self) -> str:
        """A digest that two forms share if they have the same matrix and the same kinds of bounds."""
        parts = self.A.indptr, self.A.indices, self.A.data, self.runs_at, self.slope, self.is_bound
        shared = self.shared_rows.followed_by(self.shared_links, len(self.b))
        sharing = shared.places, shared.ids, shared.is_copy, np.array([shared.count])
        return " ".join(f"{zlib.crc32(part.data):08x}" for part in (*parts, *sharing))

    def values(self, w: Floats) -> Floats:
        return w[self.place[: self._width]]

    def point(self, values: Floats) -> Floats:
        """The w that has these values of the program's columns, and whose slack columns make up its rows."""
        w = np.zeros(len(self.c))
        w[self.place[: self._width]] = values
        w[self.place[self._width :]] = self.shared_rows.collect(self.A @ w - self.b)[self.slack_rows]
        return w

    def duals(self, y: Floats) -> Floats:
        """Turn y into the program's duals. A row that became a bound takes the least dual that its column needs."""
        reduced, duals = self.c - y @ self.A, np.zeros(len(self.is_kept_row))
        duals[self.is_kept_row] = y
        duals[self._sloped.row] = np.maximum(np.r_[reduced, -reduced][self._bounds], 0) * self._sloped.factor
        return duals


def _could_be_bounds(program: Program) -> Ints:
    """The unshared rows that have two entries and one side."""
    is_one_sided, lengths = np.isinf(program.row_lower) != np.isinf(program.row_upper), np.diff(program.matrix.indptr)
    return np.flatnonzero((lengths == 2) & is_one_sided & ~program.sharing.rows.mask(len(lengths)))


def _is_long(program: Program, candidates: Ints) -> Bools:
    """A column that could own many bounds counts as long at half the length, since those rows then leave the matrix."""
    matrix, width, first = program.matrix, len(program.cost), program.matrix.indptr[candidates]
    could_own = np.bincount(matrix.indices[np.r_[first, first + 1]], minlength=width)
    return np.bincount(matrix.indices, minlength=width) + could_own > LONG_COLUMN


def _variable_bounds(program: Program, row: Ints, links: Bools) -> tuple[_VariableBounds, Bools]:
    """Choose the rows that become variable bounds. Also mark all the rows that must stay in the matrix."""
    matrix, width = program.matrix, len(links)
    first = matrix.indptr[row]
    leads = links[matrix.indices[first]]
    mixed = leads != links[matrix.indices[first + 1]]
    row, own, other = row[mixed], (first + leads)[mixed], (first + ~leads)[mixed]
    has_lower = np.isfinite(program.row_lower[row])
    factor = np.where(has_lower, 1, -1) / np.abs(matrix.data[own])
    side = factor * np.where(has_lower, program.row_lower[row], program.row_upper[row])
    column, owner, slope = matrix.indices[own], matrix.indices[other], factor * matrix.data[other]
    slot = column + width * (factor * matrix.data[own] < 0)

    def always(slopes: Floats, sides: Floats) -> Bools:
        """For each candidate, whether slope·v ≥ side holds for every value of its owner."""
        worst = np.where(slopes > 0, program.lower[owner], np.where(slopes < 0, program.upper[owner], 0))
        return slopes * worst >= sides

    slopes, sides = np.zeros(2 * width), np.r_[program.lower, -program.upper]
    fits = always(-slope, sides[slot] - side)
    owner_of = np.full(width, -1)
    owner_of[column[fits]] = owner[fits]
    fits &= owner == owner_of[column]
    least, best = np.full(2 * width, np.inf), np.full(2 * width, -1)
    np.minimum.at(least, slot[fits], slope[fits])
    fits &= slope == least[slot]
    best[slot[fits]] = np.flatnonzero(fits)

    # Two bounds that can cross also bound their owner, and the duals of one bound at a time would not prove that.
    chosen, opposite = best[best >= 0], (slot + width) % (2 * width)
    slopes[slot[chosen]], sides[slot[chosen]] = slope[chosen], side[chosen]
    apart = always(slopes[slot] + slopes[opposite], sides[slot] + sides[opposite] - tolerances.PRESOLVE)
    chosen, rival = chosen[apart[chosen]], best[slot]

    needed = np.ones(matrix.shape[0], bool)
    needed[row] = ~((rival >= 0) & (owner == owner[rival]) & apart & always(slope - slope[rival], side - side[rival]))
    return _VariableBounds(*(part[chosen] for part in (row, slot, owner, slope, side, factor))), needed
