"""Where to cut a problem: into groups of scenarios, and each scenario into stretches of steps or subproblems."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from benders_nz.lp.kernel import Places, as_places, kernel
from benders_nz.methods.barrier.standard_form import LONG_COLUMN, LONG_ROW
from benders_nz.problem.arrays import Bools, Floats, Ints, Part, Problem

_NOWHERE = np.iinfo(np.int32).max
# A dense front of n rows costs about as much as n² entries. Above this many rows, the cubic term counts too.
_WIDE_FRONT = 1000


class Spans:
    """For each column or row, the `first` and the `last` stretch that holds it. Those between them hold it too."""

    def __init__(self, first: Places, last: Places) -> None:
        self.first, self.last, self.shared = first, last, np.flatnonzero(first < last)

    def hold(self, stretch: int, chosen: Ints) -> Bools:
        return (self.first[chosen] <= stretch) & (stretch <= self.last[chosen])

    def members(self, stretches: int) -> list[Ints]:
        """For each stretch, the sorted columns or rows that it holds."""
        ends = np.zeros(stretches + 1, np.int64)
        _list_members(self.first, self.last, ends[1:], ends[:0])
        starts, members = np.cumsum(ends), np.empty(ends.sum(), np.int64)
        _list_members(self.first, self.last, starts[:-1].copy(), members)
        return np.split(members, starts[1:-1])


class Partition(NamedTuple):
    """Each group of scenarios has each of the stretches, and each such pair is a piece."""

    groups: int
    stretches: int
    columns: Spans
    """The second stage's columns. A long one is in every stretch, and any other in only one."""
    rows: Spans
    coupling_rows: Spans


def choose_cuts(problem: Problem, most_pieces: int) -> Partition:
    """Choose the splits that leave the busiest piece the least work, avoiding any that too many rows cross."""
    line, scenarios = _Line(problem), len(problem.scenarios)

    def work(stretches: int) -> float:
        groups = min(scenarios, most_pieces // stretches)
        coupling = (groups > 1) * _work_of_a_front(line.short_coupling_rows)
        return math.ceil(scenarios / groups) * line.cut(stretches)[1] + coupling

    for_each_grouping = (most_pieces // groups for groups in range(1, min(scenarios, most_pieces) + 1))
    halved = (most_pieces >> times for times in range(most_pieces.bit_length()))
    stretches = min(sorted({*for_each_grouping, *halved}), key=work)
    cuts = line.cut(stretches)[0]
    stretch = np.searchsorted(cuts, np.arange(line.length), "right").astype(np.uint32)
    columns, rows, coupling_rows = (Spans(stretch.take(first), stretch.take(last)) for first, last in line.spans)
    return Partition(min(scenarios, most_pieces // stretches), len(cuts) + 1, columns, rows, coupling_rows)


class _Line:
    """The second stage's columns at positions along a line, such that those of a row lie close together."""

    def __init__(self, problem: Problem) -> None:
        rows, width = problem.recourse_rows, len(problem.recourse)
        own = _pattern(problem, rows.on_recourse, Part.RECOURSE)
        coupling = _pattern(problem, problem.coupling_rows.on_recourse, Part.COUPLING)
        position, entries = np.full(width, _NOWHERE, np.uint32), np.zeros(width, np.uint32)
        steps = np.full(len(rows), -1) if rows.repeats is None else rows.repeats.step.astype(np.int64, copy=False)
        _find_first_steps(as_places(own.indptr), as_places(own.indices), steps, position, entries)
        long = np.flatnonzero(entries > LONG_COLUMN)
        if rows.repeats is None:
            position = _by_neighbours(own, entries > LONG_COLUMN)
        position[position == _NOWHERE] = entries[long] = position[long] = 0
        self.length, columns = int(position.max(initial=0)) + 1, (position.copy(), position.copy())
        columns[1][long], position[long] = self.length - 1, _NOWHERE

        self.spans = columns, *(_spans(matrix, position) for matrix in (own, coupling))
        work = np.zeros(self.length)
        _add_work(columns[0], entries, work)
        _add_work(self.spans[1][0], as_places(np.diff(rows.on_plan.indptr)), work)
        self._work_before = np.r_[0, np.cumsum(work)]

        # A long row is in the border whether or not it is cut.
        crossing, self.short_coupling_rows = np.zeros(self.length + 1), (np.diff(coupling.indptr) <= LONG_ROW).sum()
        for matrix, (first, last) in zip((own, coupling), self.spans[1:], strict=True):
            wide = np.flatnonzero(first < last)
            wide = wide[matrix.indptr[wide + 1] - matrix.indptr[wide] <= LONG_ROW]
            starts, ends = (np.bincount(end[wide], minlength=self.length) for end in (first, last))
            crossing[1:] += starts - ends
        self._work_of_a_cut = _work_of_a_front(np.cumsum(crossing))

    def cut(self, stretches: int) -> tuple[Ints, float]:
        """Where each stretch but the first starts, and the busiest one's work. There may be fewer `stretches`."""
        before, share = self._work_before, self._work_before[-1] / stretches
        loss = np.abs(before - share * np.round(before / (share or 1))) + self._work_of_a_cut
        windows = np.searchsorted(before, share * (np.arange(stretches) + 0.5))
        cuts = np.array([low + loss[low:high].argmin() for low, high in pairwise(windows) if low < high], np.int64)
        cuts = cuts[self._work_of_a_cut[cuts] <= share]
        return cuts, np.diff(before[np.r_[0, cuts, -1]]).max() + self._work_of_a_cut[cuts].max(initial=0)


def _work_of_a_front(rows: Any) -> Any:
    return rows**2 * (1 + rows / _WIDE_FRONT)


def _pattern(problem: Problem, matrix: csr_array, part: Part) -> csr_array:
    """The matrix's sparsity pattern, with the entries that the scenarios set."""
    if not (problem.scenarios.part == part).any():
        return matrix
    places = problem.scenarios.places(part, matrix)
    return csr_array((np.ones(len(places[0])), places), shape=matrix.shape)


def _by_neighbours(matrix: csr_array, is_long: Bools) -> Places:
    """Order the columns by subproblem, and within each by their distance in the graph from one end."""
    width, is_short = matrix.shape[1], np.diff(matrix.indptr) <= LONG_ROW
    links = csr_array((~is_long[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape)[is_short]
    links.eliminate_zeros()
    graph = block_array([[csr_array((width, width), dtype=bool), links.T], [links, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True) if graph.shape[0] else np.zeros(0, np.int32)
    order, position = order[order < width], np.zeros(width, np.uint32)
    position[order[np.argsort(connected_components(graph)[1][order], kind="stable")]] = np.arange(width)
    return position


def _spans(matrix: csr_array, position: Places) -> tuple[Places, Places]:
    first, last = (np.empty(matrix.shape[0], np.uint32) for _ in range(2))
    _find_spans(as_places(matrix.indptr), as_places(matrix.indices), position, first, last)
    return first, last


@kernel
def _find_first_steps(start: Places, column: Places, step: Ints, position: Places, entries: Places) -> None:
    """Put each column at the first step of its rows, and count its entries."""
    for row in range(len(step)):
        for k in range(start[row], start[row + 1]):
            j = column[k]
            entries[j] += 1
            if 0 <= step[row] < position[j]:
                position[j] = step[row]


@kernel
def _find_spans(start: Places, column: Places, position: Places, first: Places, last: Places) -> None:
    """The first and the last position of each row's columns. A row whose columns are all nowhere is at the start."""
    for row in range(len(first)):
        low, high = _NOWHERE, 0
        for k in range(start[row], start[row + 1]):
            own = position[column[k]]
            if own != _NOWHERE:
                low, high = min(low, own), max(high, own)
        first[row], last[row] = min(low, high), high


@kernel
def _add_work(position: Places, entries: Places, work: Floats) -> None:
    for k in range(len(position)):
        work[position[k]] += 1 + entries[k]


@kernel
def _list_members(first: Places, last: Places, ends: Ints, members: Ints) -> None:
    """Append each item to its stretches' lists. Without `members`, only count it in their `ends`."""
    for k in range(len(first)):
        for stretch in range(first[k], last[k] + 1):
            if len(members):
                members[ends[stretch]] = k
            ends[stretch] += 1
