"""A primal and dual point near the central path, and the step from one to the next.

A textbook step stops short of the first slack or dual that it would take to 0. Among a million there is always one
close by, so such steps are short. Ours lets a few overshoot, and puts those back inside. That leaves a small residual,
which the next step makes up.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.lanes import aligned_zeros
from benders_nz.methods.barrier import passes
from benders_nz.methods.barrier.newton import NewtonSystem
from benders_nz.methods.barrier.passes import TRIAL_LENGTHS
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.problem.arrays import Floats

# The first slacks and duals are at least these multiples of their means. Large duals soon lead to a feasible plan. For
# this, a far bound counts as no larger than the last number.
_FIRST_SLACKS, _FIRST_DUALS, _DUALS_FOR_A_PLAN, _FAR = 5.0, 10.0, 3000.0, 1e5
# Each step's centring is within the first two numbers, and aims no lower than this share of the priced residuals.
_LEAST_CENTRING, _MOST_CENTRING, _RESIDUAL_SHARE = 0.005, 0.5, 0.3
# At full boldness: the share of s·z that overshoots may cost, and the least product as a share of the mean product.
_OVERSHOOT, _LEAST_PRODUCT = 0.2, 0.5
# A slack's overshoot costs its own dual and this share of the mean dual, and a dual's likewise.
_SHARE_OF_THE_MEAN = 0.2
_SHARE_OF_THE_WAY_TO_A_BOUND = 0.95
# Where the rows leave no room inside some bounds, their duals would grow without end. So all bounds are eased, by an
# amount that vanishes with the products. That holds such duals to about the second number times the largest cost.
_MOST_RELIEF, _LARGE_DUAL = 0.1, 3.0
# Columns that can grow at no cost would diverge too. A vanishing cost holds them to about this size.
_LARGE_AMOUNT = 1e4
_LEAST_FREE_WEIGHT, _FIRST_FREE_WEIGHT, _MOST_FREE_WEIGHT = 1e-9, 1e-6, 1e-4
# A warm start's products are raised to so many times its priced residuals.
_PRODUCTS_A_RESIDUAL = 10.0


@dataclass(frozen=True)
class Residuals:
    cost: float
    """The cost of the point, which may break its bounds."""
    earnings: float
    """The size of the negative terms of that cost."""
    lower_bound: float
    """The lower bound that the duals prove."""
    products: float
    """s·z, which would be the gap if there were no residuals."""
    residual: float
    """The sum of the residuals, each weighted by its dual or its value."""
    violation: float
    """The most by which the point breaks a row or a bound."""
    mean_product: float
    mean_slack: float
    mean_dual: float
    largest_free: float
    """The size of the largest column that has no bounds, or 1."""

    @property
    def error(self) -> float:
        """How far the point may be from an optimum."""
        return abs(self.cost - self.lower_bound) + self.residual

    @property
    def is_feasible(self) -> bool:
        """Whether the point counts as feasible. A breach must also be cheap, or the cost could be below the optimum."""
        return self.violation <= tolerances.FEASIBILITY and self.residual <= self.products / 3

    @property
    def borderline_slack(self) -> float:
        """The size of slack at which a bound is as likely to be active at the optimum as not."""
        return float(np.sqrt(self.mean_product * self.mean_slack / self.mean_dual))


class Iterate:
    """The columns' values `w`, the rows' duals `y`, and the slacks and duals of the `bounds`."""

    now: Residuals

    def __init__(self, form: StandardForm, system: NewtonSystem) -> None:
        self.form, self.system, (rows, size) = form, system, form.A.shape
        self.w, self.y, self._row_residual = aligned_zeros(size), np.zeros(rows), np.zeros(rows)
        self.bounds = form.weighted(1.0, _FIRST_FREE_WEIGHT)
        self._count, dearest = form.comm.summarise([form.is_bound.sum()], [np.abs(form.c).max(initial=0)])
        self._large_dual = _LARGE_DUAL * (dearest or 1.0)
        self._open_side = np.subtract(*(form.side > -tolerances.LARGE_BOUND).reshape(2, -1), dtype=float)
        self._free = np.flatnonzero(form.shared_columns.once(~np.logical_or(*form.is_bound.reshape(2, -1))))

    @property
    def arrays(self) -> dict[str, Floats]:
        return {"w": self.w, "y": self.y, "s": self.bounds.s, "z": self.bounds.z}

    def start_at(self, arrays: Mapping[str, Floats]) -> None:
        for name, own in self.arrays.items():
            own[:] = arrays[name]
        self._measure()

    def move_inside(self) -> None:
        """Another problem's point has residuals here. Unless its products outweigh them, it sticks to the wrong bounds.

        So each product is raised, by the smaller of its slack and its dual, which is the less sure of the two.
        """
        now, bounds, there = self.now, self.bounds, self.form.is_bound
        product = now.mean_product * max(1.0, _PRODUCTS_A_RESIDUAL * now.residual / now.products)
        ratio = now.mean_slack / now.mean_dual
        s, z, least = bounds.s[there], bounds.z[there] * ratio, product * ratio
        larger = np.maximum(np.maximum(s, z), np.sqrt(least))
        smaller = np.maximum(np.minimum(s, z), least / larger)
        bounds.s[there], bounds.z[there] = np.where(s >= z, larger, smaller), np.where(s >= z, smaller, larger) / ratio
        self._measure()

    def start(self, *, for_a_plan: bool) -> None:
        """Start from the least-squares values and duals that meet their equations, moved well inside their bounds."""
        form, system, there = self.form, self.system, self.form.is_bound
        bounds = self.bounds = form.weighted(1.0, _FIRST_FREE_WEIGHT)
        system.factor(bounds)
        self.w[:] = system.move(bounds, there * form.side.clip(-_FAR, _FAR), form.b)
        bounds.dual_residual[:] = form.c
        z = np.abs(form.slacks(system.move(bounds, 0.0, 0 * form.b)) - form.slacks(0 * self.w))[there]
        s, self.y[:] = np.abs(form.slacks(self.w))[there], system.direction.dy

        mean_slack, mean_dual = map(self._mean, form.comm.summarise([np.minimum(s, _FAR).sum(), z.sum()]))
        least_slack = _FIRST_SLACKS * mean_slack
        least_dual = (_DUALS_FOR_A_PLAN if for_a_plan else _FIRST_DUALS) * mean_dual
        s, z = np.maximum(s, least_slack), np.maximum(z, least_dual)
        # The products stay alike, though a far bound has a large slack, and two near ones have small slacks.
        width = np.where(form.slope.reshape(2, -1).any(axis=0), np.inf, -form.side.reshape(2, -1).sum(axis=0))
        bounds.s[there] = np.minimum(s, np.tile(width, 2)[there])
        bounds.z[there] = z * np.minimum(s, 100 * least_slack) / bounds.s[there]
        self._measure()

    def step(self, boldness: float, least_centring: float) -> None:
        """Take one step. With a `boldness` of 1 it overshoots as far as pays, and near 0 it is a textbook step.

        A step with a `least_centring` aims to land on a feasible point, so it meets the rows and bounds exactly.
        """
        now, system, direction = self.now, self.system, self.system.direction
        free_weight = min(max(now.mean_product / np.square(now.largest_free), _LEAST_FREE_WEIGHT), _MOST_FREE_WEIGHT)
        bounds = self.bounds = self.bounds._replace(free_weight=free_weight)
        system.factor(bounds, now.mean_product)
        if not least_centring:
            relief = now.mean_product / (self._large_dual + now.mean_product / _MOST_RELIEF)
            bounds.bound_residual[:] += np.minimum(bounds.s, relief)

        # 1. Predict: how far could a step go that aimed straight at the optimum?
        passes.predict(bounds, direction)
        system.solve(bounds, self._row_residual)
        centring = np.clip((1 - sum(self._lengths(boldness)) / 2) ** 1.5, _LEAST_CENTRING, _MOST_CENTRING)
        # If the products fell far below the residuals, the point would stick to the wrong bounds.
        centring = max(centring, least_centring, min(1, _RESIDUAL_SHARE * now.residual / now.products))

        # 2. Correct: aim at the point of the central path with that share of the products.
        target = centring * now.mean_product
        bounds.dual_residual[:] += target * self._open_side / np.maximum(np.abs(self.w), _LARGE_AMOUNT)
        passes.correct(bounds, direction, target)
        system.solve(bounds, self._row_residual)
        system.refine(bounds, self._allowed_errors(exactly=least_centring > 0))

        # 3. Move, and put back inside whatever has overshot.
        primal, dual = self._lengths(boldness)
        mean_product = now.mean_product * (1 - (1 - centring) * (primal + dual) / 2)
        passes.advance(bounds, direction, primal, dual, _LEAST_PRODUCT * boldness * mean_product)
        self.w += primal * system.dw
        self.y += dual * direction.dy
        self._measure()

    def _mean(self, total: float) -> float:
        return total / self._count if total > 0 else 1.0

    def _measure(self) -> None:
        form, bounds, w, linking = self.form, self.bounds, self.w, self.form.linking
        self._row_residual, reduced = form.shared_rows.collect(form.b - form.A @ w), self.system.priced(self.y)
        bounds.dual_residual[:] = np.subtract(form.c, reduced, out=reduced)

        def pass_over(first: int, last: int) -> list[float]:
            *sums, breach = passes.residuals(bounds, w, form.side, first, last)
            least, pressed, unproven = passes.least_cost(bounds, w, form.side, reduced, first, last)
            return [*sums, least - tolerances.REACH * unproven, breach, pressed]

        # Columns without an owner come last, after every piece has passed its prices on to the linking columns.
        owners = linking.stop - linking.start
        owned = pass_over(0, owners)
        prices = np.array([bounds.dual_residual[linking], reduced[linking]])
        bounds.dual_residual[linking], reduced[linking] = form.shared_links.collect(prices)
        both, missed, costs = np.array([owned, pass_over(owners, owners + 1)]), np.abs(self._row_residual), form.c * w
        cost, earnings = costs.sum() + form.offset, max(-form.offset, 0) - np.minimum(costs, 0, out=costs).sum()
        *sums, breach, pressed, worst, largest_free = form.comm.summarise(
            [cost, earnings, form.b @ self.y + form.offset, missed @ np.abs(self.y), *both[:, :-2].sum(axis=0)],
            [*both[:, -2:].max(axis=0), missed.max(initial=0), np.abs(w[self._free]).max(initial=1)],
        )
        cost, earnings, paid, in_rows, products, slacks, duals, residual, least = sums
        self.now = Residuals(
            cost=cost,
            earnings=earnings,
            lower_bound=paid + least if pressed <= tolerances.DUAL_FEASIBILITY / 10 else -np.inf,
            products=products or tolerances.ROUND_OFF,
            residual=residual + in_rows,
            violation=np.maximum(worst, breach),
            mean_product=products / max(self._count, 1),
            mean_slack=self._mean(slacks),
            mean_dual=self._mean(duals),
            largest_free=largest_free,
        )

    def _allowed_errors(self, *, exactly: bool) -> Floats:
        """How far a direction may miss each row, and then each linking column's dual row.

        Later steps correct an error, so it need only be small beside the slacks, and cheap beside s·z.
        """
        now, least = self.now, tolerances.FEASIBILITY / 10
        size = least if exactly else max(least, 1e-3 * now.borderline_slack)
        rows = np.minimum(size, 1e-2 * now.products / (np.abs(self.y) + tolerances.ZERO))
        links = 1e-3 * now.products / (np.abs(self.w[self.form.linking]) + 1)
        return np.r_[rows, links].clip(min=tolerances.ROUND_OFF)

    def _lengths(self, boldness: float) -> tuple[float, float]:
        """The longest primal and dual steps whose overshoots cost no more than their share of the products."""
        now, costs = self.now, np.zeros((2, len(TRIAL_LENGTHS)))
        prices = _SHARE_OF_THE_MEAN * now.mean_dual, _SHARE_OF_THE_MEAN * now.mean_slack
        falls = passes.overshoots(self.bounds, self.system.direction, *prices, costs.ravel())
        *totals, primal_fall, dual_fall = self.form.comm.summarise([*costs.flat], falls)
        primal_costs, dual_costs = np.reshape(totals, costs.shape)

        def longest(fall: float, cost: Floats) -> float:
            inside = _SHARE_OF_THE_WAY_TO_A_BOUND / max(fall, _SHARE_OF_THE_WAY_TO_A_BOUND)
            tried = np.flatnonzero(inside < TRIAL_LENGTHS)[::-1]
            budget = _OVERSHOOT * boldness * now.products
            return float(np.interp(budget, np.r_[0, cost[tried]], np.r_[inside, TRIAL_LENGTHS[tried]]))

        return longest(primal_fall, primal_costs), longest(dual_fall, dual_costs)
