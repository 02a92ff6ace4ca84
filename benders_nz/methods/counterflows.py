"""Stop a store from charging while it discharges, and two opposed links from both running, unless that pays.

Two columns are opposed if neither can be negative, and their entries in two equations have opposite signs. Where it
costs nothing to run both, a vertex sometimes does, and an interior point always does.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array, triu

from benders_nz import tolerances
from benders_nz.methods.redispatch import best_step
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Floats, Ints, Problem
from benders_nz.problem.flatten import in_batches
from benders_nz.problem.row_moves import tightened_by
from benders_nz.problem.scaling import typical

# An equation with more entries is a total, and not the balance of one place and time.
_LONGEST_BALANCE = 300
_MOST_ROUNDS = 50
# The columns within this many equations of a pair are solved again. The smallest reach usually suffices.
_REACHES = (4, 16, 64)
# The simplex method is quick on a program of the first size, and would rival the solve on one above the second.
_COLUMNS_IN_A_PROGRAM, _MOST_COLUMNS_IN_A_PROGRAM = 5_000, 40_000
_WEAR = 1e-3
"""The cost that settles ties, as a share of the least true cost."""
_NOISE_IN_PRICES = 1e-4


def without_counterflows(problem: Problem, solution: Solution) -> tuple[Solution, tuple[str, ...]]:
    """Remove counterflows. The plan stays, no row is met worse and the cost does not rise, so the duals still hold.

    It also names the two columns that still run against each other the most, if any do. A solve that was stopped gets
    only the changes that need no linear program.
    """
    if (plan := solution.plan) is None or (operation := solution.operation) is None:
        return solution, ()
    values, objective, most, names = operation.values.copy(), solution.objective, tolerances.SIZE, tuple[str, ...]()
    for some, flat in in_batches(problem):
        opposed, before = _Opposed(flat, plan), values[some].ravel()
        if not (opposed.overlap(before) > tolerances.ZERO).any():
            continue
        now = opposed.cancelled(before)
        if solution.status == "optimal":
            duals = np.full(len(flat.recourse_rows), np.nan)
            if operation.duals is not None:
                chances = problem.scenarios.of_rows(problem.priced_rows)[some]
                duals[flat.priced_rows] = (operation.duals[some] * chances).ravel()
            now = opposed.solved_again(now, ~opposed.pay(duals))
        values[some] = now.reshape(len(some), -1)
        objective += min(float(flat.recourse.cost @ (now - before)), 0)
        if (left := opposed.overlap(now)).max() > most:
            pair = opposed.pairs[:, left.argmax()] % len(problem.recourse)
            most, names = left.max(), tuple(problem.recourse.names[column] for column in pair.tolist())
    return solution.improved(plan, values, objective), names


class _Lowerings(NamedTuple):
    """Ways to lower both columns of a `pair`, at these `rates`, that leave a `surplus` in only one `row`."""

    pair: Ints
    rates: Floats
    row: Ints
    surplus: Floats


class _Opposed:
    """The opposed columns of a flattened problem, under a plan."""

    def __init__(self, flat: Problem, plan: Floats) -> None:
        self._flat, self._plan, columns, rows = flat, plan, flat.recourse, flat.recourse_rows
        self._equations = np.flatnonzero(rows.lower == rows.upper)
        self._matrix = matrix = rows.on_recourse[self._equations]
        self._entries = np.bincount(matrix.indices, minlength=len(columns))
        self._balances = matrix[np.diff(matrix.indptr) <= _LONGEST_BALANCE]
        one_way = np.flatnonzero((self._entries > 1) & (columns.lower >= 0) & ~columns.integer)
        signs = self._balances[:, one_way]
        meetings = (signs > 0).astype(float).T @ (signs < 0).astype(float)
        self.pairs = one_way[np.array(triu(meetings + meetings.T > 1).nonzero())]

    def overlap(self, values: Floats) -> Floats:
        """For each pair, by how much the lesser of the two is above its bound."""
        return (values - self._flat.recourse.lower)[self.pairs].min(axis=0)

    def cancelled(self, now: Floats) -> Floats:
        """Lower both columns of each pair. A third column that is in no other equation, such as a wind farm's output,
        falls by the losses that this saves."""
        columns, ways, alone = self._flat.recourse, self._lowerings, np.flatnonzero(self._entries == 1)
        running = self.overlap(now)[ways.pair] > 0
        lossless, lossy = (np.flatnonzero(running & chosen) for chosen in (ways.surplus == 0, ways.surplus != 0))
        takers = self._matrix[:, alone][ways.row[lossy]].tocoo()
        way = np.r_[lossless, lossy[takers.row]]
        moved = np.vstack([self.pairs[:, ways.pair[way]], np.r_[self.pairs[0, ways.pair[lossless]], alone[takers.col]]])
        rates = np.vstack([ways.rates[:, way], -ways.surplus[way] / np.r_[np.ones(len(lossless)), takers.data]])
        cost = (columns.cost[moved] * rates).sum(axis=0)
        live = np.argsort(cost, kind="stable")[: (cost <= 0).sum()]

        (down, up), step = self._room(now, moved[:, live].ravel()), np.zeros(len(now))
        for _ in range(_MOST_ROUNDS):
            at, rate = moved[:, live], rates[:, live]
            room = np.where(rate < 0, down[at], up[at]) - step[at]
            amount = np.divide(room, rate, out=np.full(rate.shape, np.inf), where=rate != 0).min(axis=0)
            if not (can := amount > tolerances.ROUND_OFF * now[at[0]]).any():
                break
            live, at, change = live[can], at[:, can], (rate * amount)[:, can]
            # Of the moves that share a column, only the cheapest goes in this round.
            first, order = np.full(len(now), len(live)), np.arange(len(live))
            np.minimum.at(first, at.ravel(), np.tile(order, 3))
            goes = (first[at] == order).all(axis=0)
            np.add.at(step, at[:, goes], change[:, goes])
        return self._moved(now, step)

    def pay(self, duals: Floats) -> Bools:
        """The pairs that these duals, NaN where unknown, show cannot be lowered without cost."""
        ways, prices, cost = self._lowerings, duals[self._equations], self._flat.recourse.cost
        own = (cost[self.pairs[:, ways.pair]] * ways.rates).sum(axis=0)
        dear = own - prices[ways.row] * ways.surplus > _NOISE_IN_PRICES * max(typical(cost, 1), typical(prices, 0))
        return np.bincount(ways.pair[dear], minlength=self.pairs.shape[1]) > 0

    def solved_again(self, now: Floats, suspect: Bools) -> Floats:
        """Solve again around the `suspect` pairs that still overlap, with a small charge on opposed columns."""
        columns, wear = self._flat.recourse, np.zeros(len(now))
        wear[self.pairs] = _WEAR * np.abs(columns.cost[columns.cost != 0]).min(initial=1)
        links = abs(self._balances).sign()
        for reach in _REACHES:
            near = np.zeros(len(now), dtype=bool)
            near[self.pairs[:, suspect & (self.overlap(now) > tolerances.SIZE)]] = True
            if not near.any():
                break
            for _ in range(reach):
                near = (links @ near) @ links > 0
            if reach > _REACHES[0] and near.sum() > 2 * _MOST_COLUMNS_IN_A_PROGRAM:
                break  # So many pairs are left that they most likely pay.
            for chosen in _programs(links, np.flatnonzero(near & ~columns.integer)):
                moving = np.bincount(chosen, minlength=len(now)) > 0
                now = self._moved(now, best_step(self._flat, self._plan, now, moving, wear))
        return now

    @cached_property
    def _lowerings(self) -> _Lowerings:
        """The two ways to lower each pair whose columns are in only two equations."""
        pair = np.flatnonzero((self._entries[self.pairs] == 2).all(axis=0))
        by_column = self._matrix.tocsc()
        places = by_column.indptr[self.pairs[:, pair]]
        kept, other = np.hstack([places, places + 1]), np.hstack([places + 1, places])
        rates = -np.abs(by_column.data[kept[0]] / by_column.data[kept])
        terms = rates * by_column.data[other]
        surplus = np.where(np.abs(total := terms.sum(axis=0)) > tolerances.ROUND_OFF * np.abs(terms[0]), total, 0)
        return _Lowerings(np.tile(pair, 2), rates, by_column.indices[other[0]].astype(np.int64), surplus)

    def _room(self, now: Floats, moving: Ints) -> tuple[Floats, Floats]:
        """How far the `moving` columns can all go at once, down and up, by the inequalities. The columns of one row
        share its slack equally. A coupling row has none to give, since other scenarios may count on it."""
        columns, rows, coupling = self._flat.recourse, self._flat.recourse_rows, self._flat.coupling_rows
        room, is_moving = (columns.lower - now, columns.upper - now), np.bincount(moving, minlength=len(now)) > 0
        activity, ends = rows.on_plan @ self._plan + rows.on_recourse @ now, np.array([coupling.lower, coupling.upper])
        for matrix, chosen, (below, above) in (
            (rows.on_recourse, rows.lower < rows.upper, (rows.lower - activity, rows.upper - activity)),
            (coupling.on_recourse, np.ones(len(coupling), dtype=bool), np.where(np.isinf(ends), ends, 0)),
        ):
            counts = np.diff(matrix.indptr)
            entries = np.flatnonzero(is_moving[matrix.indices] & np.repeat(chosen, counts))
            row = matrix.indptr.searchsorted(entries, "right") - 1
            slack = below[row] / counts[row], above[row] / counts[row]
            room = tightened_by(room, matrix.indices[entries], matrix.data[entries], slack)
        down, up = np.where(columns.integer, 0, [np.minimum(room[0], 0), np.maximum(room[1], 0)])
        return down, up

    def _moved(self, now: Floats, step: Floats) -> Floats:
        """Apply a step. A value that comes within round-off of its lower bound is put exactly on it."""
        lower = self._flat.recourse.lower
        return np.where(np.abs(now + step - lower) < tolerances.ROUND_OFF * np.abs(step), lower, now + step)


def _programs(links: csr_array, columns: Ints) -> list[Ints]:
    """Split these columns into groups that share no equation. A group that is too large to solve is left out."""
    own = links[:, columns]
    _, part = sparse.csgraph.connected_components(own.T @ own, directed=False)
    sizes = np.bincount(part)
    fits = sizes <= _MOST_COLUMNS_IN_A_PROGRAM
    program = np.where(fits, np.cumsum(sizes * fits) // _COLUMNS_IN_A_PROGRAM, -1)[part]
    return [columns[program == number] for number in np.unique(program[program >= 0])]
