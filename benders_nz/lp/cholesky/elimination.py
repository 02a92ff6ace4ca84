"""Eliminate some nodes of a symmetric matrix, and leave the Schur complement on the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, triu

from benders_nz.lp.cholesky import multifrontal
from benders_nz.lp.cholesky.fronts import AssemblyTree
from benders_nz.lp.cholesky.multifrontal import BATCH, Assembly, Complement, Factors
from benders_nz.lp.cholesky.ordering import assembly_tree
from benders_nz.lp.kernel import Places, kernel
from benders_nz.lp.lanes import WIDTH, aligned_zeros, whole_lanes
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.problem.hashing import mixed

# A pivot that vanishes is raised, and never dropped, since a later stage may still have to meet its row.
_SHARE_OF_THE_DIAGONAL = 1e-14
_LEAST_PIVOT = 1e-12


class MatrixTerms(NamedTuple):
    """A symmetric matrix whose numbers change: each term adds weight × values[source] to an entry and its mirror."""

    row: Places
    column: Places
    source: Places
    weight: Floats

    @staticmethod
    def joined(*parts: Sequence[np.ndarray]) -> "MatrixTerms":
        """Concatenate several sets of terms, whose indices may have any integer type."""
        *indices, weights = zip(*parts, strict=True)
        row, column, source = (np.concatenate(each, dtype=np.uint32, casting="unsafe") for each in indices)
        return MatrixTerms(row, column, source, np.concatenate(weights))

    def take(self, chosen: Bools | Ints) -> "MatrixTerms":
        return MatrixTerms(self.row[chosen], self.column[chosen], self.source[chosen], self.weight[chosen])


class Elimination:
    """Eliminates the `chosen` nodes, whose pivots all have this `sign`. Each term has at least one end among them."""

    def __init__(self, terms: MatrixTerms, chosen: Bools, sign: float) -> None:
        nodes, self._sign = np.flatnonzero(chosen), sign
        ends = [np.concatenate([end, nodes], dtype=np.int32, casting="unsafe") for end in (terms.row, terms.column)]
        graph = csr_array((np.ones(len(ends[0]), bool), ends), shape=(len(chosen),) * 2)
        graph = graph + graph.T
        tree = assembly_tree(graph, chosen)

        columns = tree.pivots + tree.inner
        heights = whole_lanes(columns + tree.outer)
        rows_at, lower_at = _starts(heights), _starts(heights * tree.pivots)
        ranks = tree.rows(graph, rows_at)
        # Rows that only pad a panel point to a dummy node, after the last real one.
        rows = np.r_[tree.order, len(chosen)].astype(np.uint32)[ranks]
        lower = aligned_zeros(lower_at[-1] + WIDTH * (tree.pivots.max() + 1))
        self._factors = Factors(tree.pivots, columns, rows_at, rows, np.ones(len(rows)), lower_at, lower)
        self._assembly = _assembly(tree, self._factors, terms)
        self._complement = _complement(tree, self._factors)
        self._work = aligned_zeros(WIDTH * tree.pivots.max())
        start = self._complement.start
        self.row, self.column = self._complement.rows, np.repeat(np.arange(len(start) - 1), np.diff(start))

    def factor(self, values: Floats, scale: float) -> Floats:
        """Give the Schur complement's entry at each `row` and `column`. `scale` multiplies the least pivot."""
        least = _LEAST_PIVOT * scale
        multifrontal.factor(self._factors, self._assembly, values, self._sign, _SHARE_OF_THE_DIAGONAL, least)
        self._complement.values[:] = 0
        multifrontal.complement(self._factors, self._complement, self._sign)
        return self._complement.values

    def forward(self, x: Floats) -> None:
        multifrontal.forward(self._factors, x, self._work)

    def backward(self, x: Floats) -> None:
        multifrontal.backward(self._factors, x, self._work)


def _assembly(tree: AssemblyTree, factors: Factors, terms: MatrixTerms) -> Assembly:
    count, spans = len(tree.pivots), whole_lanes(factors.columns)
    sizes, stack_at = np.diff(factors.rows_at) * spans, np.zeros(count, np.int64)
    room = _stack(tree.parent, sizes, np.zeros_like(sizes), np.zeros_like(sizes), stack_at)
    local = np.zeros(len(tree.order), np.uint32)

    def positions(asked_at: Ints, nodes: Places) -> Places:
        _locate(factors.rows_at, factors.rows, asked_at, found := nodes.astype(np.uint32, copy=False), local)
        return found

    front = np.full(len(tree.order), count, np.int32)
    front[tree.order[: tree.pivots.sum()]] = tree.front_of
    terms_at, by_front = _grouped(np.minimum(front[terms.row], front[terms.column]), count)
    terms = terms.take(by_front)
    one, other = positions(terms_at, terms.row), positions(terms_at, terms.column)
    row, column = np.maximum(one, other), np.minimum(one, other)
    place = (row // WIDTH * np.repeat(spans.astype(np.uint32), np.diff(terms_at)) + column) * WIDTH + row % WIDTH

    # Every row that a child hands to its parent, parent by parent.
    children = np.flatnonzero(tree.parent >= 0)
    children = children[np.argsort(tree.parent[children], kind="stable")]
    child, offset = _ranges(children, (tree.inner + tree.outer)[children])
    row, parent = tree.pivots[child] + offset, tree.parent[child]
    lands = positions(np.searchsorted(parent, np.arange(count + 1)), factors.rows[factors.rows_at[child] + row])
    lands = lands.astype(np.int64)
    first = np.flatnonzero((offset == 0) | (row % WIDTH == 0) | (np.diff(lands // WIDTH, prepend=-1) != 0))
    bits, lengths = np.add.reduceat(1 << lands % WIDTH, first), np.diff(first, append=len(lands))
    child, offset, row, parent = child[first], offset[first], row[first], parent[first]
    strips = (
        stack_at[child] + (row & -WIDTH) * spans[child] + WIDTH * tree.pivots[child] + row % WIDTH,
        (lands[first] & -WIDTH) * spans[parent],
        bits,
        first - offset,
        np.minimum(offset + lengths, tree.inner[child]),
    )
    return Assembly(
        stack_at,
        aligned_zeros(room),
        terms_at,
        place,
        terms.source.astype(np.uint32),
        terms.weight,
        np.searchsorted(parent, np.arange(count + 1)),
        np.column_stack(strips).astype(np.uint32).ravel(),
        lands.astype(np.uint32),
    )


def _complement(tree: AssemblyTree, factors: Factors) -> Complement:
    fronts, size = np.flatnonzero(tree.outer), len(tree.order)
    front, offset = _ranges(fronts, tree.outer[fronts])
    rows = factors.rows[factors.rows_at[front] + factors.columns[front] + offset]
    starts = _starts(tree.outer[fronts])
    patterns, group = np.unique(np.add.reduceat(mixed(np.arange(size))[rows], starts[:-1]), return_inverse=True)
    groups_at, members = _grouped(group, len(patterns))

    # A root's border rows take in all of its descendants', and any two of them meet in the complement.
    roots = np.flatnonzero(tree.parent[fronts] < 0)
    roots = roots[np.unique(group[roots], return_index=True)[1]]
    borders = csr_array((np.ones(len(rows), bool), rows, starts), shape=(len(fronts), size))[roots]
    pattern = triu(borders.T @ borders, format="csr")
    pattern.sort_indices()
    most = whole_lanes(tree.outer.max())
    return Complement(
        pattern.indptr.astype(np.int64),
        pattern.indices.astype(np.int64),
        np.zeros(pattern.nnz),
        groups_at,
        fronts[members],
        tree.outer[fronts[members[groups_at[:-1]]]],
        aligned_zeros(most * BATCH),
        aligned_zeros(most * (most + WIDTH) // 2),
    )


def _starts(lengths: Ints) -> Ints:
    return np.r_[0, np.cumsum(lengths)]


def _ranges(labels: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Repeat each label by its length, and number the repeats from 0."""
    starts = _starts(lengths)
    return np.repeat(labels, lengths), np.arange(starts[-1]) - np.repeat(starts[:-1], lengths)


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each key's run starts in a stable order by key, and that order. It takes linear time."""
    table = csr_array(
        (np.ones(len(keys), bool), keys, np.arange(len(keys) + 1, dtype=np.int32)), shape=(len(keys), count)
    ).tocsc()
    return table.indptr.astype(np.int64), table.indices


@kernel
def _stack(parent: Ints, size: Ints, side: Ints, waiting: Ints, start: Ints) -> int:
    """Place the fronts, and give the room that they need. A front and its children are on different ones of two stacks,
    which grow towards each other, so that none need move."""
    for s in range(len(parent) - 1, -1, -1):
        side[s] = 1 - side[parent[s]] if parent[s] >= 0 else 0
    low = high = room = 0
    for s in range(len(parent)):
        if side[s]:
            high += size[s]
            start[s], room, low = -high, max(room, low + high), low - waiting[s]
        else:
            start[s], room, high = low, max(room, low + high + size[s]), high - waiting[s]
            low += size[s] if parent[s] >= 0 else 0
        if parent[s] >= 0:
            waiting[parent[s]] += size[s]
    for s in range(len(parent)):
        start[s] += room * side[s]
    return room


@kernel
def _locate(rows_at: Ints, rows: Places, asked_at: Ints, asked: Places, local: Places) -> None:
    """Turn the nodes that each front is asked for into their numbers among its rows."""
    for s in range(len(rows_at) - 1):
        for k in range(rows_at[s], rows_at[s + 1]):
            if rows[k] < len(local):
                local[rows[k]] = k - rows_at[s]
        for k in range(asked_at[s], asked_at[s + 1]):
            asked[k] = local[asked[k]]
