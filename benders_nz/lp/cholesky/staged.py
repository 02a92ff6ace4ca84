"""Factor a symmetric matrix in stages, each of which eliminates some of what the one before it left.

The matrix may be a sum of pieces, each with its own thread or rank. A piece first eliminates the nodes of the first
stage that it alone holds. It then takes in what each of its children has left, eliminates the nodes whose holders have
now all contributed, and passes the rest to its parent. Only the first piece takes the later stages.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.cholesky.elimination import Elimination, MatrixTerms
from benders_nz.lp.lanes import aligned_zeros
from benders_nz.lp.sharing import Shared
from benders_nz.parallel.channels import Channel
from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import Bools, Floats, Ints

_NEVER = -1


class StagedFactors:
    """`stage` is each node's, and `signs` has the sign of each stage's pivots.

    The terms draw on the first `sources` of `values`. The pieces' right-hand sides add up too, and every holder of a
    node gets its part of the solution.
    """

    def __init__(self, terms: MatrixTerms, sources: int, stage: Ints, signs: Sequence[float], shared: Shared) -> None:
        comm, schedule = shared.comm, _schedule(stage, shared)
        self._steps: dict[Elimination | _FromChild | _ToParent, slice] = {}
        """Each step adds terms to the remaining matrix, whose numbers go in this part of `values`."""
        self._size = len(schedule.turn)

        def add(step: Elimination | _FromChild, kept: MatrixTerms) -> MatrixTerms:
            nonlocal sources
            own = self._steps[step] = slice(sources, sources := sources + len(step.row))
            return MatrixTerms.joined(kept, (step.row, step.column, np.r_[own], np.ones(len(step.row))))

        for turn in range(len(comm.children) + len(signs)):
            if 0 < turn <= len(comm.children):
                terms = add(_FromChild(comm, comm.children[turn - 1], schedule.of_children[turn - 1]), terms)
            if (nodes := schedule.turn == turn).any():
                own, sign = nodes[terms.row] | nodes[terms.column], signs[max(turn - len(comm.children), 0)]
                terms = add(Elimination(terms.take(own), nodes, sign), terms.take(~own))
        if comm.parent:
            self._steps[_ToParent(comm, comm.parent, np.flatnonzero(schedule.turn == _NEVER), terms, sources)] = slice(
                0
            )
        self.values = aligned_zeros(sources)

    def factor(self, scale: float = 1.0) -> None:
        """Where the pivots are known to be small, `scale` lowers their floor with them."""
        for step, own in self._steps.items():
            self.values[own] = step.factor(self.values, scale)

    def solve(self, side: Floats) -> Floats:
        x = np.zeros(self._size + 1)
        x[: len(side)] = side
        for step in self._steps:
            step.forward(x)
        for step in reversed(self._steps):
            step.backward(x)
        return x[: len(side)]


class _Schedule(NamedTuple):
    turn: Ints
    """The turn on which each node is eliminated: first the piece's own nodes, then those that its children bring. Turn
    0 comes before any child, turn k after the k-th, and then the later stages. The parent's are `_NEVER`."""
    of_children: list[Ints]
    """For each child, the places of its nodes in `turn`."""


def _schedule(stage: Ints, shared: Shared) -> _Schedule:
    comm, ids = shared.comm, np.full(len(stage), -1)
    ids[shared.places] = shared.ids
    holders, heard = shared.combine(np.ones(len(stage), np.int64)), np.ones(len(stage), np.int64)
    turn, of_children = np.where((stage == 0) & (holders == 1), 0, _NEVER), []
    for number, child in enumerate(comm.children, start=1):
        its_ids, its_stage, its_holders, its_heard = child.receive_object()
        place = np.full(shared.count + 1, -1)  # The last is for the nodes that have no id.
        place[ids[ids >= 0]] = np.flatnonzero(ids >= 0)
        places = place[its_ids]
        new: Bools = places < 0
        places[new] = len(ids) + np.arange(new.sum())
        ids, stage, holders = np.r_[ids, its_ids[new]], np.r_[stage, its_stage[new]], np.r_[holders, its_holders[new]]
        heard, turn = np.pad(heard, (0, new.sum())), np.pad(turn, (0, new.sum()), constant_values=_NEVER)
        heard[places] += its_heard
        turn[(turn == _NEVER) & (stage == 0) & (heard == holders)] = number
        of_children.append(places)
    if comm.parent:
        comm.parent.send_object([numbers[turn == _NEVER] for numbers in (ids, stage, holders, heard)])
    else:
        turn[stage > 0] = len(comm.children) + stage[stage > 0]
    return _Schedule(turn, of_children)


class _FromChild:
    """Takes in what a child piece has left: a term at each `row` and `column`."""

    def __init__(self, comm: Communicator, child: Channel, nodes: Ints) -> None:
        self._comm, self._child, self._nodes = comm, child, nodes
        self.row, self.column = nodes[child.receive_object()]

    def factor(self, values: Floats, scale: float) -> Floats:
        return self._comm.receive(self._child, len(self.row))

    def forward(self, x: Floats) -> None:
        x[self._nodes] += self._comm.receive(self._child, len(self._nodes))

    def backward(self, x: Floats) -> None:
        self._child.send(x[self._nodes])


class _ToParent:
    """Sends what remains to the parent piece. The terms of each entry are summed first."""

    def __init__(self, comm: Communicator, parent: Channel, nodes: Ints, terms: MatrixTerms, sources: int) -> None:
        self._comm, self._parent, self._nodes = comm, parent, nodes
        ends = np.sort(np.searchsorted(nodes, [terms.row, terms.column]), axis=0)
        entries, entry = np.unique(ends[0] * len(nodes) + ends[1], return_inverse=True)
        self._sums = csr_array((terms.weight, (entry, terms.source)), shape=(len(entries), sources))
        parent.send_object(np.array(np.divmod(entries, len(nodes))))

    def factor(self, values: Floats, scale: float) -> Floats:
        self._parent.send(self._sums @ values)
        return np.zeros(0)

    def forward(self, x: Floats) -> None:
        self._parent.send(x[self._nodes])

    def backward(self, x: Floats) -> None:
        x[self._nodes] = self._comm.receive(self._parent, len(self._nodes))
