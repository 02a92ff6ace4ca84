"""Split the second stage into subproblems that no row ties together. Each is solved, and approximated, alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import coo_array, csr_array

from benders_nz.problem.arrays import ON_A_ROW, Ints, Part, Problem, Rows, no_rows

# Below this, calling the solver costs more than the solve, so such subproblems are packed together.
_FEWEST_COLUMNS = 40
# Where there are very many, they are packed into about this many, as long as each is still quick to solve.
_PACKS, _MOST_PACKED_COLUMNS = 32, 1000
# Steps that repeat are better together, since they are then added up.
_COLUMNS_IF_ROWS_REPEAT = 5000


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The places, in the whole problem, of the subproblem's columns, rows, uncertain entries and priced rows."""

    columns: Ints
    rows: Ints
    entries: Ints
    priced: Ints
    node: int
    plan: Ints
    coupling: Ints
    """Its node's linking columns and coupling rows, which no other node touches. A lone node has them all."""

    def of(self, problem: Problem) -> Problem:
        """The problem with only this subproblem as its second stage, and only its node's part of the plan."""

        def narrowed(rows: Rows) -> Rows:
            on_plan, on_recourse = _within(rows.on_plan, self.plan), _within(rows.on_recourse, self.columns)
            return replace(rows, on_plan=on_plan, on_recourse=on_recourse)

        kept = {"plan": self.plan, "recourse": self.columns, "recourse_rows": self.rows, "coupling_rows": self.coupling}
        scenarios = problem.scenarios.only(self.entries).renumbered(**{x: own.searchsorted for x, own in kept.items()})
        return Problem(
            plan=problem.plan.take(self.plan),
            plan_rows=no_rows(len(self.plan), len(self.columns)),
            recourse=problem.recourse.take(self.columns),
            recourse_rows=narrowed(problem.recourse_rows.take(self.rows)),
            coupling_rows=narrowed(problem.coupling_rows.take(self.coupling)),
            scenarios=replace(scenarios, strata=None),
            priced_rows=np.searchsorted(self.rows, problem.priced_rows[self.priced]),
        )


def find_subproblems(problem: Problem, *, by_node: bool = False, packed: bool = True) -> list[Subproblem]:
    """With `by_node`, also find the nodes: sets of subproblems that share no linking column and no coupling row.

    Very many tiny subproblems are `packed` into a few large ones. Without that, they are joined only to the least size.
    """
    scenarios, width = problem.scenarios, len(problem.recourse)
    row, column = scenarios.places(Part.RECOURSE, problem.recourse_rows.on_recourse)
    component = _components(width + row, column, width + len(problem.recourse_rows))
    sizes = np.bincount(component[:width], minlength=component.max(initial=-1) + 1)
    one_node = (np.zeros(len(each), np.int64) for each in (sizes, problem.plan, problem.coupling_rows))
    node, of_plan, of_coupling = (by_node and _nodes(problem, component, sizes)) or one_node
    apart = node
    if (strata := scenarios.strata) is not None:
        apart = np.zeros_like(node)
        apart[component] = np.r_[strata.of_column, strata.of_row] + len(strata.probability) * node[component]

    subproblem, count = np.zeros_like(sizes), 0
    for components in filter(len, _members(apart)):
        own = sizes[components]
        subproblem[components] = count + _pack(own, _packed_size(problem, own) if packed else _FEWEST_COLUMNS)
        count = subproblem[components].max() + 1
    of_column, of_row = np.split(subproblem[component], [width])
    on_a_row = np.isin(scenarios.part, ON_A_ROW)
    of_entry = subproblem[component][np.where(on_a_row, width + scenarios.row, scenarios.column)]
    owners = of_column, of_row, of_entry, of_row[problem.priced_rows]
    columns, rows, entries, priced = (_members(owner, count) for owner in owners)
    plan, coupling = (_members(owner, node.max(initial=0) + 1) for owner in (of_plan, of_coupling))
    nodes = enumerate(int(node[components[0]]) for components in _members(subproblem, count))
    return [Subproblem(columns[n], rows[n], entries[n], priced[n], own, plan[own], coupling[own]) for n, own in nodes]


def subproblem_of_column(subproblems: Sequence[Subproblem]) -> Ints:
    numbers = np.zeros(sum(len(subproblem.columns) for subproblem in subproblems), dtype=np.int64)
    for number, subproblem in enumerate(subproblems):
        numbers[subproblem.columns] = number
    return numbers


def _nodes(problem: Problem, component: Ints, sizes: Ints) -> tuple[Ints, Ints, Ints] | None:
    """The node of each component, plan column (−1 unless it is linking) and coupling row. None if there is only one."""
    count, plan, width = len(sizes), len(problem.plan), len(problem.recourse)
    row, linking = problem.scenarios.places(Part.TECHNOLOGY, problem.recourse_rows.on_plan)
    coupled, column = problem.scenarios.places(Part.COUPLING, problem.coupling_rows.on_recourse)
    ends = np.r_[component[width + row], component[column]], count + np.r_[linking, plan + coupled]
    if not len(ends[0]):
        return None
    family = _components(*ends, count + plan + len(problem.coupling_rows))
    # A column or a row that links nothing may join any node.
    family[~np.isin(family, family[ends[0]])] = family[ends[0][0]]
    family = np.unique(family, return_inverse=True)[1]
    # A node with coupling rows gains by having its own prices, however small it is.
    own_size = np.bincount(family[:count], sizes).astype(np.int64)
    own_size[family[count + plan + coupled]] += _FEWEST_COLUMNS
    node = _pack(own_size, _FEWEST_COLUMNS)[family]
    if not node.any():
        return None
    node[count + np.setdiff1d(np.arange(plan), linking)] = -1
    return node[:count], node[count : count + plan], node[count + plan :]


def _components(one_end: Ints, other_end: Ints, nodes: int) -> Ints:
    graph = coo_array((np.ones(len(one_end)), (one_end, other_end)), shape=(nodes, nodes))
    return sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


def _members(owner: Ints, count: int | None = None) -> list[Ints]:
    """For each owner from 0, the sorted places that it owns."""
    order = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[order], np.arange((owner.max(initial=-1) + 1 if count is None else count) + 1))
    return [order[start:end] for start, end in pairwise(starts)]


def _packed_size(problem: Problem, sizes: Ints) -> int:
    """The fewest columns for a subproblem, among components of these sizes."""
    if problem.recourse_rows.repeats is not None and len(sizes) > _PACKS:
        return max(_COLUMNS_IF_ROWS_REPEAT, int(sizes.sum()) // _PACKS)
    return int(np.clip(sizes[sizes < _FEWEST_COLUMNS].sum() // _PACKS, _FEWEST_COLUMNS, _MOST_PACKED_COLUMNS))


def _pack(sizes: Ints, fewest: int) -> Ints:
    """Put each item in a bin, so that no bin has fewer than `fewest`. Any remainder joins the last bin."""
    packed = np.zeros(len(sizes), dtype=np.int64)
    number = filled = 0
    for item in np.argsort(-sizes, kind="stable"):
        packed[item] = number
        filled += sizes[item]
        if filled >= fewest:
            number, filled = number + 1, 0
    return np.minimum(packed, max(0, number - 1))


def _within(matrix: csr_array, columns: Ints) -> csr_array:
    """matrix[:, columns], for sorted columns, in a time that does not grow with all the others."""
    place = np.searchsorted(columns, matrix.indices)
    kept = np.append(columns, -1)[place] == matrix.indices
    starts = np.r_[0, np.cumsum(kept)][matrix.indptr].astype(matrix.indptr.dtype)
    return csr_array((matrix.data[kept], place[kept].astype(starts.dtype), starts), (matrix.shape[0], len(columns)))
