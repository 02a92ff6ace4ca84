"""Which columns are eliminated together, and which rows each such front holds.

Nodes are numbered by `rank`, their place in the order of elimination. Those from `count` on are the border: they are
in the fronts' rows, but are left for a later elimination.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.kernel import inlined, kernel
from benders_nz.problem.arrays import Ints


@dataclass(frozen=True, eq=False)
class AssemblyTree:
    """The fronts, in postorder. A front's pivots are a contiguous part of `order`."""

    order: Ints
    """The nodes that are eliminated, and then the border."""
    parent: Ints
    pivots: Ints
    inner: Ints
    """How many later pivots are among each front's rows."""
    outer: Ints
    """How many nodes of the border are among each front's rows."""
    nanoseconds: float
    """A guess at the time to factor, and to solve a few times."""

    @staticmethod
    def of(graph: csr_array, order: Ints, count: int) -> "AssemblyTree":
        """`graph` gives each node's neighbours."""
        edges = _edges(graph, order)
        parent, marks = np.full(count, -1), np.full(count, -1)
        _find_parents(*edges, parent, marks)
        inner, outer, nowhere = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(0, np.int64)
        _add_rows(*edges, np.arange(count), parent, 0, count, np.full(count, -1), inner, nowhere)
        _add_rows(*edges, np.arange(count), parent, count, len(order), np.full(count, -1), outer, nowhere)

        pivots, head, place = np.ones(count, np.int64), np.arange(count), np.zeros(count, np.int64)
        nanoseconds = _amalgamate(parent, inner, outer, pivots, head)
        size, low, high = np.zeros((3, count + 1), np.int64)
        _postorder(parent, head, size, low, high, place)
        heads = np.flatnonzero(head == np.arange(count))
        heads = heads[np.argsort(place[heads])]
        front = np.full(count + 1, -1)
        front[heads] = np.arange(len(heads))
        front[:-1] = front[head]
        reordered = order.copy()
        reordered[place] = order[:count]
        return AssemblyTree(reordered, front[parent[heads]], pivots[heads], inner[heads], outer[heads], nanoseconds)

    @property
    def front_of(self) -> Ints:
        """The front of each pivot, indexed by the pivot's rank."""
        return np.repeat(np.arange(len(self.pivots)), self.pivots)

    def rows(self, graph: csr_array, starts: Ints) -> Ints:
        """The ranks of each front's rows, in rising order from its start. Any room after them holds the next rank."""
        rows, front_of = np.full(starts[-1], len(self.order)), self.front_of
        marks = np.full(len(self.pivots), -1)
        _add_rows(
            *_edges(graph, self.order), front_of, self.parent, 0, len(self.order), marks, starts[:-1].copy(), rows
        )
        return rows


def _edges(graph: csr_array, order: Ints) -> tuple[Ints, Ints]:
    ranked, rank = graph[order], np.empty_like(order)
    rank[order] = np.arange(len(order))
    return ranked.indptr.astype(np.int64), rank[ranked.indices]


@kernel
def _find_parents(start: Ints, neighbour: Ints, parent: Ints, ancestor: Ints) -> None:
    """Liu's elimination tree."""
    for row in range(len(parent)):
        for k in range(start[row], start[row + 1]):
            node = neighbour[k]
            while 0 <= node < row:
                above, ancestor[node] = ancestor[node], row
                if above < 0:
                    parent[node] = row
                node = above


@kernel
def _add_rows(
    start: Ints,
    neighbour: Ints,
    front_of: Ints,
    parent: Ints,
    first: int,
    last: int,
    marks: Ints,
    ends: Ints,
    rows: Ints,
) -> None:
    """Add each of these rows to the fronts that hold it. Without `rows`, only count it in their `ends`.

    Those are the fronts on the way up from each of its earlier neighbours to its own. Each node must be its own
    neighbour.
    """
    for row in range(first, last):
        own = front_of[row] if row < len(front_of) else -1
        for k in range(start[row], start[row + 1]):
            front = front_of[neighbour[k]] if neighbour[k] <= min(row, len(front_of) - 1) else -1
            while front >= 0 and marks[front] != row:
                marks[front] = row
                if len(rows):
                    rows[ends[front]] = row
                ends[front] += 1 if len(rows) or front != own else 0
                front = -1 if front == own else parent[front]


@inlined
def _nanoseconds(pivots: int, inner: int, outer: int) -> float:
    """The time for a front, fitted to the kernels: a part for the front, for each row and for each number."""
    width, height = pivots + inner + 3.5, pivots + inner + outer + 3.5
    return 250 + height * (5 + 2.0 * pivots + 0.3 * width) + 0.01 * pivots * height * height


@kernel
def _amalgamate(parent: Ints, inner: Ints, outer: Ints, pivots: Ints, head: Ints) -> float:
    """Merge each front into its parent if that saves time. A front is then known by its `head`, the last pivot."""
    time = 0.0
    for node in range(len(parent)):
        above, own = parent[node], _nanoseconds(pivots[node], inner[node], outer[node])
        if above >= 0:
            before = _nanoseconds(pivots[above], inner[above], outer[above])
            if _nanoseconds(pivots[above] + pivots[node], inner[above], outer[above]) <= before + own:
                pivots[above] += pivots[node]
                head[node], own = above, 0.0
        time += own
    for node in range(len(parent) - 1, -1, -1):
        head[node] = head[head[node]]
    return time


@kernel
def _postorder(parent: Ints, head: Ints, size: Ints, low: Ints, high: Ints, place: Ints) -> None:
    """Give each subtree a run of places, which its children's subtrees fill from `low`, and its pivots from `high`.

    The latest child is usually the largest. It goes first, so that few fronts wait for their parents at a time.
    """
    for node in range(len(parent)):
        size[head[node]] += 1
        if head[node] == node and parent[node] >= 0:
            size[head[parent[node]]] += size[node]
    for node in range(len(parent) - 1, -1, -1):
        if head[node] == node:
            above = head[parent[node]] if parent[node] >= 0 else len(parent)
            low[node], high[node] = low[above], low[above] + size[node]
            low[above] = high[node]
        high[head[node]] -= 1
        place[node] = high[head[node]]
