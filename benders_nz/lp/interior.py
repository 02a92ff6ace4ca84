"""Mehrotra's interior-point method, for a large master problem: an inexact optimum, then an inexact projection.

A general solver treats such a problem as sparse, starts cold, and works to eight digits. This one uses dense algebra,
starts from the last duals, and stops at one digit. `Program.dual_bound` computes the bound from its duals, so the bound
is valid however inexact they are.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from benders_nz import tolerances
from benders_nz.lp.normal_equations import CORE, NormalEquations, sums_by
from benders_nz.lp.program import Program
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats, Ints

_TO_THE_BOUNDARY = 0.95
# After a shorter predictor than this, its second-order term would mislead the corrector.
_SHORT_STEP = 0.1
# The first duality gap, as a multiple of the guess's error. One that starts too small takes many steps to grow.
_FIRST_GAP = 60
# If two steps leave this much of the residuals, it starts again from a gap that is this many times as wide.
_JAMMED, _WIDER_START = 0.9, 30
# Each row is loosened by this share of its usual slack, so that an equation has an interior too.
_LOOSENING, _MOST_USUAL_SLACK = 1e-5, 10
# This proximal weight keeps a column that lacks a bound from diverging.
_DAMPING = 1e-4
# An iterate with no more than this share of its first residuals is as good as feasible.
_NEARLY_FEASIBLE = 0.1
_GAP_FOR_A_BASIS = 1e-4
# The level's dual is at first taken as this share of the squared distance, over the objective's room to fall.
_FIRST_LEVEL_DUAL = 0.15
# A projection ends once its duality gap is this share of the squared distance.
_PROJECTION_GAP = 0.5
_MOST_STEPS = 25


@dataclass(frozen=True, eq=False)
class Guess:
    """A starting point. `error` is about how far the optimum's objective is from that of `values`."""

    values: Floats
    duals: Floats
    """The columns' reduced costs, and then the duals of the first few rows. Any other row has a dual of 1 at most."""
    error: float


@dataclass(frozen=True, eq=False)
class _Iterate:
    x: Floats
    slack: Floats
    dual: Floats
    primal_error: float = 1.0
    dual_error: float = 1.0
    """The shares of the first residuals that are left."""

    @property
    def gap(self) -> float:
        return float(self.slack @ self.dual)


@dataclass(frozen=True, eq=False)
class _Inequalities:
    """G x + slack = side, with a row for each finite bound. `place` numbers the bounded columns, and then rows."""

    equations: NormalEquations
    place: Ints
    sign: Floats
    side: Floats

    def times(self, x: Floats) -> Floats:
        return self.sign * np.concatenate([x, self.equations.times(x)])[self.place]

    def transposed_times(self, dual: Floats) -> Floats:
        on_columns, on_rows = self.by_place(self.sign * dual)
        return on_columns + self.equations.transposed_times(on_rows)

    def by_place(self, numbers: Floats) -> tuple[Floats, Floats]:
        """Sum a number for each inequality into one for each column, and one for each row."""
        height, width = self.equations.shape
        sums = sums_by(self.place, numbers, width + height)
        return sums[:width], sums[width:]


class _Newton:
    """The optimality conditions, linearised at an iterate, where the objective has this gradient and curvature."""

    def __init__(self, bounds: _Inequalities, point: _Iterate, gradient: Floats, curvature: Floats) -> None:
        self._bounds, self._point, self._gradient = bounds, point, gradient
        on_columns, on_rows = bounds.by_place(point.dual / point.slack)
        self._solve = bounds.equations.factorise(curvature + on_columns, on_rows)

    def step(self) -> _Iterate:
        point, slack, dual = self._point, self._point.slack, self._point.dual
        excess = self._bounds.times(point.x) + slack - self._bounds.side
        to_x, to_slack, to_dual = self._direction(excess, -slack * dual)
        along, across = _reach(slack, to_slack), _reach(dual, to_dual)
        centre = ((slack + along * to_slack) @ (dual + across * to_dual) / point.gap) ** 3 * point.gap / len(slack)
        second_order = to_slack * to_dual * (1 if min(along, across) > _SHORT_STEP else along * across)
        to_x, to_slack, to_dual = self._direction(excess, centre - slack * dual - second_order)
        along, across = _reach(_TO_THE_BOUNDARY * slack, to_slack), _reach(_TO_THE_BOUNDARY * dual, to_dual)
        return _Iterate(
            *(point.x + along * to_x, slack + along * to_slack, dual + across * to_dual),
            *((1 - along) * point.primal_error, (1 - across) * point.dual_error),
        )

    def balanced_duals(self) -> Floats:
        """The nearest duals that are exactly dual feasible. The second round removes the first one's round-off."""
        bounds, dual, weight = self._bounds, self._point.dual, self._point.dual / self._point.slack
        for _ in range(2):
            dual = dual + weight * bounds.times(self._solve(-self._gradient - bounds.transposed_times(dual)))
        return dual

    def _direction(self, excess: Floats, change: Floats) -> tuple[Floats, Floats, Floats]:
        """The direction that removes the residuals, and makes this `change` to each product of a slack and its dual."""
        bounds, slack, dual = self._bounds, self._point.slack, self._point.dual
        to_x = self._solve(-self._gradient - bounds.transposed_times(dual + (change + dual * excess) / slack))
        to_slack = -excess - bounds.times(to_x)
        return to_x, to_slack, (change - dual * to_slack) / slack


class InteriorPoint:
    """Works in the unfixed columns, measured from the guess. The objective is one more row, for the level."""

    def __init__(self, program: Program, block: Ints, scale: Floats, guess: Guess, clock: Clock) -> None:
        """`block` is as in `NormalEquations`, and `scale` is each column's natural size."""
        self._program, self._clock, self._start = program, clock, np.clip(guess.values, program.lower, program.upper)
        self._free = free = np.flatnonzero(program.lower < program.upper)
        matrix = vstack([program.matrix, csr_array(program.cost[None])], format="csr")[:, free]
        kept = np.r_[free, len(scale) + np.arange(len(program.row_lower))]
        lower, upper = ((side - np.r_[self._start, program.matrix @ self._start])[kept] for side in program.bounds)
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        place, sign = np.r_[below, above], np.repeat([-1.0, 1.0], [len(below), len(above)])

        # Near its optimum an objective rises about as the square of the distance.
        move = scale[free] * math.sqrt(guess.error / max(guess.error, abs(program.objective(self._start)))) / 2
        usual = np.r_[move, np.sqrt(matrix.power(2) @ (move * (block[free] == CORE)) ** 2)][place]
        usual[usual == 0] = 1
        loosening = _LOOSENING * np.minimum(usual, _MOST_USUAL_SLACK) * (place >= len(free))
        side = np.r_[-lower[below], upper[above]] + loosening
        self._bounds = _Inequalities(NormalEquations(matrix, block[free]), place, sign, side)
        self._damping = _DAMPING * guess.error / scale[free] ** 2 * np.isinf(upper - lower)[: len(free)]

        known = kept[place] < len(guess.duals)
        dual = np.maximum(-sign[known] * guess.duals[kept[place[known]]], 0)

        def first(gap: float) -> _Iterate:
            slack = np.maximum(side, 0) + 2 * (product := gap / len(place))
            slack[known] = np.maximum(side[known], product / (dual + product / usual[known]))
            return _Iterate(np.zeros(len(free)), slack, product / slack)

        self._first, self._path = first, [first(_FIRST_GAP * guess.error)]

    def minimise(self, close: Callable[[float, float], bool]) -> tuple[float, Floats, Floats] | None:
        """A lower bound, some values and the rows' duals, as soon as the bound is `close` to the values' objective."""
        program, bounds = self._program, self._bounds
        with _until_lost():
            for _ in range(_MOST_STEPS):
                self._clock.check()
                newton = _Newton(bounds, point := self._path[-1], program.cost[self._free], self._damping)
                values, breach = self._values(point), np.maximum(bounds.times(point.x) - bounds.side, 0)
                cost = program.objective(values) + float(point.dual @ breach)
                if point.primal_error < _NEARLY_FEASIBLE and close(cost - point.gap, cost):
                    duals = -bounds.by_place(bounds.sign * newton.balanced_duals())[1][:-1]
                    if (bound := program.dual_bound(duals, tolerances.MASTER)) > -math.inf and close(bound, cost):
                        return bound, values, duals
                self._path.append(newton.step())
                if len(self._path) == 3 and self._path[-1].primal_error > _JAMMED:
                    self._path = [self._first(_WIDER_START * self._path[0].gap)]
        return None

    def project(self, level: float, centre: Floats, scale: Floats) -> tuple[Floats, Floats] | None:
        """Project as `projection.project` does, from the path of `minimise`. The duals are divided by the level's."""
        program, free, own = self._program, self._free, self._bounds
        centre, weight = (np.clip(centre, program.lower, program.upper) - self._start)[free], scale[free] ** -2.0
        cost, room, last = program.cost[free], level - program.objective(self._start), self._path[-1]
        place = sum(own.equations.shape) - 1
        bounds = _Inequalities(own.equations, np.r_[own.place, place], np.r_[own.sign, 1], np.r_[own.side, room])
        if (fall := room - cost @ last.x + last.gap) <= 0:
            return None
        point = next((p for p in self._path if cost @ p.x < room and p.primal_error < _NEARLY_FEASIBLE), last)
        with _until_lost():
            dual = _FIRST_LEVEL_DUAL * weight @ (point.x - centre) ** 2 / fall * np.r_[point.dual, 1]
            point = _Iterate(point.x, np.r_[point.slack, max(room - cost @ point.x, fall / 10)], dual)
            for _ in range(_MOST_STEPS):
                self._clock.check()
                point = _Newton(bounds, point, weight * (point.x - centre), weight).step()
                settled = max(point.primal_error, point.dual_error) < 2 * _NEARLY_FEASIBLE
                if settled and point.gap < _PROJECTION_GAP * weight @ (point.x - centre) ** 2:
                    return self._values(point), bounds.by_place(point.dual / point.dual[-1])[1][:-1]
        return None

    def holding_bounds(self) -> Floats:
        """For each column, and then each row: 1 if its lower bound seems to hold, −1 if its upper does, or else 0.

        Towards the optimum, the slack of a bound that holds falls faster than its dual.
        """
        program, bounds, point = self._program, self._bounds, self._path[-1]
        before, enough = point, _GAP_FOR_A_BASIS * point.gap
        with _until_lost():
            for _ in range(_MOST_STEPS):
                if point.gap > enough:
                    before, point = point, _Newton(bounds, point, program.cost[self._free], self._damping).step()
        holds = point.slack / before.slack < point.dual / before.dual
        on_columns, on_rows = bounds.by_place(-bounds.sign * holds * point.dual)
        reduced = np.ones(len(self._start))
        reduced[self._free] = on_columns
        return np.sign(np.r_[reduced, on_rows[:-1]])

    def _values(self, point: _Iterate) -> Floats:
        values = self._start.copy()
        values[self._free] += point.x
        return np.clip(values, self._program.lower, self._program.upper)


@contextmanager
def _until_lost() -> Iterator[None]:
    """End the block quietly on an overflow or a singular matrix, as happens when a program has no optimum."""
    with suppress(FloatingPointError, np.linalg.LinAlgError), np.errstate(all="raise", under="ignore"):
        yield


def _reach(positive: Floats, direction: Floats) -> float:
    """The longest step, up to 1, that keeps every number non-negative."""
    return float(1 / max(1.0, (-direction / positive).max()))
