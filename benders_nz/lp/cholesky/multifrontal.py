"""The kernels that factor the fronts, and that solve with their factors.

A front is a dense matrix: its pivots' rows, then those of later pivots, then the border's. It has columns for the
first two kinds only. It is stored in panels of eight rows, one panel after another, and within a panel by columns. So
a column of a panel is one run of lanes, and eight of them make a tile. L is stored in the same way.
"""

import math
from typing import Any, NamedTuple

from benders_nz.lp.kernel import Places, inlined, kernel
from benders_nz.lp.lanes import (
    LANE_NUMBERS,
    WIDTH,
    filled,
    gather,
    if_positive,
    lanes,
    larger,
    new_tile,
    numbers,
    prefetch,
    scatter,
    spread,
    total,
)
from benders_nz.problem.arrays import Floats, Ints

BATCH = 120
"""How many columns of L go into the Schur complement at a time."""

# Fill-in dies away along a chain of steps. Left to become denormal, it would slow some processors a hundredfold.
_NEGLIGIBLE = 1e-100
# How many runs ahead L is prefetched. The processor's own prefetching comes too late.
_AHEAD = 48


class Factors(NamedTuple):
    """Each array whose name ends in `_at` says where each front's part of another one starts."""

    pivots: Ints
    columns: Ints
    rows_at: Ints
    rows: Places
    inverse: Floats
    """For each item of `rows`: 1 over the pivot, or 1 where the row is not one of the front's pivots."""
    lower_at: Ints
    lower: Floats
    """L, without its diagonal of ones."""


class Assembly(NamedTuple):
    """How each front is summed, at its place on the stack, from terms of the matrix and strips of its children."""

    stack_at: Ints
    stack: Floats
    terms_at: Ints
    term_place: Places
    term_source: Places
    term_weight: Floats
    strips_at: Ints
    strips: Places
    """A strip is the rows that one panel of a child gives to one panel of its parent. It has five numbers: its place on
    the stack, the parent's panel, the mask of its lanes there, and the start and count of its `lands`."""
    lands: Places
    """For each row of a child that is not a pivot, its number among its parent's rows."""


class Complement(NamedTuple):
    """The lower triangle of the Schur complement, by columns. Fronts with the same border rows make a group."""

    start: Ints
    rows: Ints
    values: Floats
    groups_at: Ints
    members: Ints
    outer: Ints
    """The count of each group's border rows."""
    batch: Floats
    sums: Floats


@inlined
def _subtract_products(tile: Any, left: Any, right: Any, depth: int) -> None:
    """tile −= left · rightᵀ, for the first `depth` columns of two panels."""
    for k in range(depth):
        column = left[k]
        for j in range(WIDTH):
            tile[j] -= column * right[WIDTH * k + j]


@inlined
def _copy_tile(source: Any, target: Any) -> None:
    for j in range(WIDTH):
        target[j] = source[j]


@kernel
def factor(f: Factors, a: Assembly, values: Floats, sign: float, share: float, least: float) -> None:
    """Factor all the fronts. Each pivot has this `sign`, and is regularised by a `share` of its diagonal entry plus
    `least`. It never falls below that amount."""
    tile, lane = new_tile(0), lanes(LANE_NUMBERS)[0]
    for s in range(len(f.pivots)):
        pivots, panels = f.pivots[s], (f.rows_at[s + 1] - f.rows_at[s]) // WIDTH
        span = (f.columns[s] + WIDTH - 1) // WIDTH * WIDTH
        front, lower = numbers(a.stack, a.stack_at[s]), numbers(f.lower, f.lower_at[s])
        inverse = numbers(f.inverse, f.rows_at[s])

        for k in range(panels * span):
            lanes(front)[k] = filled(0.0)
        first = a.terms_at[s]
        place, source = numbers(a.term_place, first), numbers(a.term_source, first)
        for k in range(a.terms_at[s + 1] - first):
            front[place[k]] += numbers(a.term_weight, first)[k] * values[source[k]]
        for j in range(pivots):
            diagonal = numbers(front, WIDTH * (j // WIDTH * span + j) + j % WIDTH)
            inverse[j] = share * abs(diagonal[0]) + least  # The pivot's floor, until it is known.
            diagonal[0] += sign * inverse[j]
        for k in range(a.strips_at[s], a.strips_at[s + 1]):
            strip = numbers(a.strips, 5 * k)
            child, panel, bits = numbers(a.stack, strip[0]), lanes(front, strip[1]), strip[2]
            lands = numbers(a.lands, strip[3])
            for j in range(strip[4]):
                panel[lands[j]] += spread(numbers(child, WIDTH * j), bits)

        for i in range(panels):
            row, factors = numbers(front, WIDTH * i * span), lanes(lower, WIDTH * i * pivots)
            for block in range(min(i + 1, span // WIDTH)):
                left, above = WIDTH * block, numbers(lower, WIDTH * block * pivots)
                _copy_tile(lanes(row, WIDTH * left), tile)
                _subtract_products(tile, lanes(row), above, min(left, pivots))
                for j in range(WIDTH):
                    if left + j < pivots:
                        column = if_positive(larger(tile[j], 0.0 - tile[j]) - _NEGLIGIBLE, tile[j], 0.0)
                        if block == i:
                            inverse[left + j] = sign / max(abs(column[j]), inverse[left + j])
                            column = if_positive(lane - j, column, 0.0)
                        prefetch(factors, left + j + _AHEAD)
                        tile[j], factors[left + j] = column, column * inverse[left + j]
                        for later in range(WIDTH):
                            if later > j:
                                tile[later] -= column * above[WIDTH * (left + j) + later]
                _copy_tile(tile, lanes(row, WIDTH * left))


@kernel
def complement(f: Factors, c: Complement, sign: float) -> None:
    """Subtract L D Lᵀ, for the border's rows of L. Each group's part is summed as a dense matrix first."""
    tile, lane = new_tile(0), lanes(LANE_NUMBERS)[0]
    for group in range(len(c.outer)):
        outer, held, last = c.outer[group], 0, c.groups_at[group + 1] - 1
        panels = (outer + WIDTH - 1) // WIDTH
        for k in range(WIDTH * panels * (panels + 1) // 2):
            lanes(c.sums)[k] = filled(0.0)
        for member in range(c.groups_at[group], last + 1):
            s = c.members[member]
            pivots, shift = f.pivots[s], f.columns[s] % WIDTH
            # The border's rows start within a panel, so each run of them is the end of one and the start of the next.
            start = f.lower_at[s] + (f.columns[s] - shift) * pivots + shift
            ends, starts = lanes(f.lower, start), lanes(f.lower, start + WIDTH * (pivots - 1))
            for j in range(pivots):
                root = 1 / math.sqrt(abs(f.inverse[f.rows_at[s] + j]))
                for i in range(panels):
                    run = if_positive(WIDTH - shift - lane, ends[i * pivots + j], starts[i * pivots + j])
                    lanes(c.batch)[i * BATCH + held] = root * run
                held += 1
                if held == BATCH or (member == last and j == pivots - 1):
                    for i in range(panels):
                        for block in range(i + 1):
                            sums = lanes(c.sums, WIDTH * WIDTH * (i * (i + 1) // 2 + block))
                            _copy_tile(sums, tile)
                            left, right = lanes(c.batch, WIDTH * BATCH * i), numbers(c.batch, WIDTH * BATCH * block)
                            _subtract_products(tile, left, right, held)
                            _copy_tile(tile, sums)
                    held = 0

        s = c.members[last]
        rows = numbers(f.rows, f.rows_at[s] + f.columns[s])
        for j in range(outer):
            k = c.start[rows[j]]
            for i in range(j, outer):
                while c.rows[k] != rows[i]:
                    k += 1
                panel = i // WIDTH
                c.values[k] += sign * c.sums[WIDTH * (WIDTH * panel * (panel + 1) // 2 + j) + i % WIDTH]


@kernel
def forward(f: Factors, x: Floats, work: Floats) -> None:
    """Solve with L and then with D, in place. The border's part of x is left as the right side of its own system."""
    for s in range(len(f.pivots)):
        pivots, first = f.pivots[s], f.rows_at[s]
        for i in range((f.rows_at[s + 1] - first) // WIDTH):
            top, panel = WIDTH * i, lanes(f.lower, f.lower_at[s] + WIDTH * i * pivots)
            rows, known = numbers(f.rows, first + top), min(top, pivots)
            run = gather(x, rows)
            for k in range(known):
                prefetch(panel, k + _AHEAD)
                run -= panel[k] * work[k]
            if top < pivots:
                for j in range(WIDTH):
                    if top + j < pivots:
                        prefetch(panel, top + j + _AHEAD)
                        run -= panel[top + j] * run[j]
                lanes(work)[i] = run
                run *= lanes(f.inverse, first)[i]
            scatter(x, rows, run)


@kernel
def backward(f: Factors, x: Floats, work: Floats) -> None:
    """Solve with Lᵀ in place, once the border's part of x is known."""
    sums, lane = lanes(work), lanes(LANE_NUMBERS)[0]
    for s in range(len(f.pivots) - 1, -1, -1):
        pivots, first = f.pivots[s], f.rows_at[s]
        for j in range(pivots):
            sums[j] = filled(0.0)
        for i in range((f.rows_at[s + 1] - first) // WIDTH - 1, -1, -1):
            top, panel = WIDTH * i, lanes(f.lower, f.lower_at[s] + WIDTH * i * pivots)
            rows = numbers(f.rows, first + top)
            run = gather(x, rows)
            if top < pivots:
                for j in range(WIDTH - 1, -1, -1):
                    if top + j < pivots:
                        prefetch(panel, top + j - _AHEAD)
                        run -= if_positive((lane - j) * (lane - j), 0.0, total(sums[top + j] + panel[top + j] * run))
                scatter(x, rows, run)
            for k in range(min(top, pivots) - 1, -1, -1):
                prefetch(panel, k - _AHEAD)
                sums[k] += panel[k] * run
