"""Where to cut a problem: into groups of scenarios, and each scenario into stretches of steps or subproblems."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from benders_nz.methods.barrier.standard_form import LONG_COLUMN, LONG_ROW
from benders_nz.problem.arrays import Bools, Ints, Part, Problem

_NOWHERE = np.iinfo(np.int32).max
# A dense front takes about as long as the square of its rows would as entries. Above so many rows, the cube counts too.
_WIDE_FRONT = 1000


class Spans(NamedTuple):
    """For each column or row, the first and the last stretch that holds it. Those between them hold it too."""

    first: Ints
    last: Ints

    def hold(self, stretch: int, chosen: Ints) -> Bools:
        return (self.first[chosen] <= stretch) & (stretch <= self.last[chosen])

    def members(self, stretches: int) -> list[Ints]:
        """Those that each stretch holds."""
        order, wide = np.argsort(self.first, kind="stable"), np.flatnonzero(self.first < self.last)
        starts = np.cumsum(np.bincount(self.first, minlength=stretches))[:-1]
        return [
            np.r_[own, wide[self.hold(stretch, wide) & (self.first[wide] < stretch)]]
            for stretch, own in enumerate(np.split(order, starts))
        ]


class Cuts(NamedTuple):
    """Each group of scenarios has each of the stretches, and each such pair is a piece."""

    groups: int
    stretches: int
    columns: Spans
    """Of the second stage. A long one is in every stretch, and any other in only one."""
    rows: Spans
    coupling_rows: Spans


def choose_cuts(problem: Problem, most_pieces: int) -> Cuts:
    """Those that leave the busiest piece the least work. A cut that would cross too many rows is not made."""
    line, scenarios = _Line(problem), len(problem.scenarios)

    def work(stretches: int) -> float:
        groups = min(scenarios, most_pieces // stretches)
        return math.ceil(scenarios / groups) * line.cut(stretches)[1] + (groups > 1) * _front(line.short_coupling_rows)

    stretches = min(
        sorted({1, *(most_pieces // groups for groups in range(1, min(scenarios, most_pieces) + 1))}), key=work
    )
    cuts = line.cut(stretches)[0]
    stretch = np.searchsorted(cuts, np.arange(line.length), "right").astype(np.min_scalar_type(-len(cuts) - 1))
    columns, rows, coupling_rows = (Spans(stretch[first], stretch[last]) for first, last in line.spans)
    return Cuts(min(scenarios, most_pieces // stretches), len(cuts) + 1, columns, rows, coupling_rows)


class _Line:
    """The second stage's columns at positions along a line, such that those of a row lie close together."""

    def __init__(self, problem: Problem) -> None:
        rows, width = problem.recourse_rows, len(problem.recourse)
        own = _pattern(problem, rows.on_recourse, Part.RECOURSE)
        coupling = _pattern(problem, problem.coupling_rows.on_recourse, Part.COUPLING)
        entries = np.bincount(own.indices, minlength=width)
        is_long = entries > LONG_COLUMN
        position = _by_neighbours(own, is_long) if rows.repeats is None else _by_steps(own, rows.repeats.step)
        self.length = int(position.max(initial=0)) + 1

        columns = Spans(np.where(is_long, 0, position), np.where(is_long, self.length - 1, position))
        self.spans = columns, *(_spans(matrix, position, is_long) for matrix in (own, coupling))
        of_rows = np.bincount(self.spans[1].first, 1 + np.diff(rows.on_plan.indptr), self.length)
        self._work_before = np.r_[0, np.cumsum(of_rows + np.bincount(position, 1 + entries * ~is_long, self.length))]

        # A long row is in the border whether or not it is cut.
        crossing, self.short_coupling_rows = np.zeros(self.length + 1), (np.diff(coupling.indptr) <= LONG_ROW).sum()
        for matrix, (first, last) in zip((own, coupling), self.spans[1:], strict=True):
            wide = np.flatnonzero((first < last) & (np.diff(matrix.indptr) <= LONG_ROW))
            np.add.at(crossing, first[wide] + 1, 1)
            np.add.at(crossing, last[wide] + 1, -1)
        self._work_of_a_cut = _front(np.cumsum(crossing))

    def cut(self, stretches: int) -> tuple[Ints, float]:
        """The position that starts each stretch but the first, and the work of the busiest. There may be fewer."""
        before, share = self._work_before, self._work_before[-1] / stretches
        loss = np.abs(before - share * np.round(before / (share or 1))) + self._work_of_a_cut
        windows = np.searchsorted(before, share * (np.arange(stretches) + 0.5))
        cuts = np.array([low + loss[low:high].argmin() for low, high in pairwise(windows) if low < high], np.int64)
        return cuts, np.diff(before[np.r_[0, cuts, -1]]).max() + self._work_of_a_cut[cuts].max(initial=0)


def _front(rows: Any) -> Any:
    return rows**2 * (1 + rows / _WIDE_FRONT)


def _pattern(problem: Problem, matrix: csr_array, part: Part) -> csr_array:
    """With the entries that the scenarios set."""
    scenarios, chosen = problem.scenarios, problem.scenarios.part == part
    if not chosen.any():
        return matrix
    row, column = np.r_[matrix.tocoo().row, scenarios.row[chosen]], np.r_[matrix.indices, scenarios.column[chosen]]
    return csr_array((np.ones(len(row)), (row, column)), shape=matrix.shape)


def _by_steps(matrix: csr_array, step: Ints) -> Ints:
    """Each column is at the first step of its rows."""
    position = np.full(matrix.shape[1], _NOWHERE, np.int32)
    steps = np.where(step < 0, _NOWHERE, step).astype(np.int32)
    np.minimum.at(position, matrix.indices, np.repeat(steps, np.diff(matrix.indptr)))
    return np.where(position == _NOWHERE, 0, position)


def _by_neighbours(matrix: csr_array, is_long: Bools) -> Ints:
    """One subproblem after another, and within each by the distance from one end."""
    width, is_short = matrix.shape[1], np.diff(matrix.indptr) <= LONG_ROW
    links = csr_array((~is_long[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape)[is_short]
    links.eliminate_zeros()
    graph = block_array([[csr_array((width, width), dtype=bool), links.T], [links, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True) if graph.shape[0] else np.zeros(0, np.int32)
    order, position = order[order < width], np.zeros(width, np.int32)
    position[order[np.argsort(connected_components(graph)[1][order], kind="stable")]] = np.arange(width)
    return position


def _spans(matrix: csr_array, position: Ints, is_long: Bools) -> Spans:
    """From a row's first column to its last, among those that are not long. Without any, it is at the start."""
    first, last = np.full(matrix.shape[0], _NOWHERE, np.int32), np.zeros(matrix.shape[0], np.int32)
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    np.minimum.at(first, row, np.where(is_long, _NOWHERE, position)[matrix.indices])
    np.maximum.at(last, row, np.where(is_long, 0, position)[matrix.indices])
    return Spans(np.minimum(first, last), last)
