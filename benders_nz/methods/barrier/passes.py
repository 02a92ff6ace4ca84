"""The kernels that pass over every column and its two bounds. docs/reference/barrier.md has their formulas.

They are limited by memory, and not by arithmetic. So a direction stores only two things, and each pass recomputes the
rest. `shift` is a column's move apart from its owner's. `push` is the change in its bounds' duals if their slacks stay
the same. An owner's *rent* is Σ slope·z over its bounds, and its *pull* is their part in its right-hand side.
"""

from typing import Any, NamedTuple

import numpy as np

from benders_nz.lp.kernel import inlined, kernel
from benders_nz.lp.lanes import WIDTH, filled, if_positive, lanes, larger, largest, new_tile, square_root, total
from benders_nz.problem.arrays import Floats, Ints

NO_BOUND = 1e100
"""The slack of a bound that is not there. Its dual is 0, so every formula holds for it as it stands."""

TRIAL_LENGTHS = 0.6 ** np.arange(WIDTH)

_REGULARISATION = 1e-12
_SHARE_OF_THE_PRODUCT, _MOST_OF_AN_OVERSHOOT = 0.78, 0.7


class BoundState(NamedTuple):
    """Each bound's slack s and dual z, and how far the point is from meeting the bounds and the dual rows."""

    runs_at: Ints
    slope: Floats
    s: Floats
    z: Floats
    bound_residual: Floats
    dual_residual: Floats
    free_weight: float
    """The regularisation that takes the place of θ for a free column."""


class Direction(NamedTuple):
    shift: Floats
    push: Floats
    dy: Floats
    dv: Floats
    """The move of each linking column, and a last 0 for the columns that have no owner."""


@inlined
def _pair(array: Floats, j: int) -> tuple[Any, Any]:
    """The j-th run of the lower bounds, and of the upper."""
    return lanes(array)[j], lanes(array, len(array) // 2)[j]


@inlined
def _set_pair(array: Floats, j: int, lower: Any, upper: Any) -> None:
    lanes(array)[j], lanes(array, len(array) // 2)[j] = lower, upper


@inlined
def _weights(at: BoundState, j: int) -> tuple[Any, Any, Any, Any, Any]:
    """θ = z / s for each bound, D = 1 / Σθ, and each slack's lean: how far it moves with the owner."""
    (s_low, s_high), (z_low, z_high), (slope_low, slope_high) = _pair(at.s, j), _pair(at.z, j), _pair(at.slope, j)
    low, high = z_low / s_low, z_high / s_high
    raised = low + if_positive(z_low + z_high, _REGULARISATION, at.free_weight)
    freedom = 1.0 / (raised + high)
    opening = freedom * (slope_low + slope_high)
    return low, high, freedom, opening * high, opening * raised


@inlined
def _moves(at: BoundState, d: Direction, dv: float, j: int) -> tuple[Any, Any, Any, Any]:
    """ds for the lower and the upper bounds, and then dz."""
    low, high, _, lean_low, lean_high = _weights(at, j)
    shift, (off_low, off_high), (push_low, push_high) = lanes(d.shift)[j], _pair(at.bound_residual, j), _pair(d.push, j)
    up, down = lean_low * dv + shift, lean_high * dv - shift
    return up + off_low, down + off_high, push_low - low * up, push_high - high * down


@inlined
def _size(x: Any) -> Any:
    return larger(x, 0.0 - x)


@kernel
def residuals(
    at: BoundState, w: Floats, side: Floats, first: int, last: int
) -> tuple[float, float, float, float, float]:
    """Set both residuals of the columns of a range of owners. `dual_residual` comes holding c − Aᵀy.

    Gives s·z, the sums of s and of z, the residuals at their prices, and the most by which w breaks a bound.
    """
    products = slacks = duals = residual = breach = filled(0.0)
    owners = len(at.runs_at) - 2
    for owner in range(first, last):
        own, rent = WIDTH * at.runs_at[owners] + owner, filled(0.0)
        v = w[own] if owner < owners else 0.0
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            (s_low, s_high), (z_low, z_high), x = _pair(at.s, j), _pair(at.z, j), lanes(w)[j]
            (slope_low, slope_high), (side_low, side_high) = _pair(at.slope, j), _pair(side, j)
            off_low, off_high = slope_low * v + x - side_low - s_low, slope_high * v - x - side_high - s_high
            missed = lanes(at.dual_residual)[j] - z_low + z_high
            _set_pair(at.bound_residual, j, off_low, off_high)
            lanes(at.dual_residual)[j] = missed
            rent += slope_low * z_low + slope_high * z_high
            products += s_low * z_low + s_high * z_high
            slacks += if_positive(z_low, s_low, 0.0) + if_positive(z_high, s_high, 0.0)
            duals += z_low + z_high
            breach = larger(larger(0.0 - s_low - off_low, 0.0 - s_high - off_high), breach)
            residual += _size(off_low) * z_low + _size(off_high) * z_high + _size(missed * x)
        if owner < owners:
            at.dual_residual[own] -= total(rent)
    return total(products), total(slacks), total(duals), total(residual), largest(breach)


@kernel
def least_cost(
    at: BoundState, w: Floats, side: Floats, reduced: Floats, first: int, last: int
) -> tuple[float, float, float]:
    """Minimise reduced·w within the bounds. A column at a variable bound passes its reduced cost on to its owner.

    A column whose reduced cost points to an infinite bound is left out. Also returns the largest such reduced cost, and
    the sum of them all times their columns' sizes.
    """
    least = worst = unproven = filled(0.0)
    owners = len(at.runs_at) - 2
    for owner in range(first, last):
        rent = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            (slope_low, slope_high), (side_low, side_high), price = (
                _pair(at.slope, j),
                _pair(side, j),
                lanes(reduced)[j],
            )
            rent += price * if_positive(price, slope_low, 0.0 - slope_high)
            bound = if_positive(price, side_low, side_high)
            is_there = bound + NO_BOUND / 2
            least += if_positive(is_there, _size(price) * bound, 0.0)
            loose = if_positive(is_there, 0.0, _size(price))
            worst, unproven = larger(loose, worst), unproven + loose * (1.0 + _size(lanes(w)[j]))
        if owner < owners:
            reduced[WIDTH * at.runs_at[owners] + owner] -= total(rent)
    return total(least), largest(worst), total(unproven)


@kernel
def weigh(at: BoundState, freedom: Floats, follows: Floats, curvature: Floats) -> None:
    """Compute each column's D and g, and the curvature H that each owner's bounds give it."""
    for owner in range(len(at.runs_at) - 1):
        curve = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            _, high, lanes(freedom)[j], lean_low, lean_high = _weights(at, j)
            slope_low, slope_high = _pair(at.slope, j)
            lanes(follows)[j] = lean_low - slope_low
            curve += high * lean_high * (slope_low + slope_high)
        curvature[owner] = total(curve)


@inlined
def _take_push(at: BoundState, d: Direction, j: int, push_low: Any, push_high: Any) -> Any:
    """Set the push, and the shift that it gives while the rows' duals stay. Gives the pull on the owner."""
    _, _, freedom, lean_low, lean_high = _weights(at, j)
    missed = lanes(at.dual_residual)[j]
    _set_pair(d.push, j, push_low, push_high)
    lanes(d.shift)[j] = freedom * (push_low - push_high - missed)
    return lean_low * push_low + lean_high * push_high - (lean_low - lanes(at.slope)[j]) * missed


@kernel
def take_push(at: BoundState, d: Direction) -> None:
    """Turn the `push` into shifts. Like the two kernels below, it leaves the owners' pulls in `dv`."""
    for owner in range(len(at.runs_at) - 1):
        pull = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            push_low, push_high = _pair(d.push, j)
            pull += _take_push(at, d, j, push_low, push_high)
        d.dv[owner] = total(pull)


@kernel
def predict(at: BoundState, d: Direction) -> None:
    """Set the predictor's push, which would take every product s·z to 0."""
    for owner in range(len(at.runs_at) - 1):
        pull = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            low, high, _, _, _ = _weights(at, j)
            (z_low, z_high), (off_low, off_high) = _pair(at.z, j), _pair(at.bound_residual, j)
            pull += _take_push(at, d, j, 0.0 - z_low - low * off_low, 0.0 - z_high - high * off_high)
        d.dv[owner] = total(pull)


@inlined
def _correction(s: Any, z: Any, ds: Any, dz: Any, target: float) -> Any:
    """Mehrotra's correction. His product grows as the square of an overshoot, so it is capped at a multiple of that."""
    primal, dual = ds / s, dz / z
    product = 0.0 - larger(primal * dual, -_MOST_OF_AN_OVERSHOOT * _size(primal - dual))
    return if_positive(z, target / s + _SHARE_OF_THE_PRODUCT * z * product, 0.0)


@kernel
def correct(at: BoundState, d: Direction, target: float) -> None:
    """Turn the predictor's push into the corrector's, which would take every product to the target."""
    for owner in range(len(at.runs_at) - 1):
        pull = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            ds_low, ds_high, dz_low, dz_high = _moves(at, d, d.dv[owner], j)
            (s_low, s_high), (z_low, z_high), (push_low, push_high) = _pair(at.s, j), _pair(at.z, j), _pair(d.push, j)
            push_low += _correction(s_low, z_low, ds_low, dz_low, target)
            push_high += _correction(s_high, z_high, ds_high, dz_high, target)
            pull += _take_push(at, d, j, push_low, push_high)
        d.dv[owner] = total(pull)


@kernel
def take_prices(at: BoundState, d: Direction, priced: Floats, dw: Floats, rent: Floats) -> None:
    """Shift each column by D times `priced`. Write its whole move to `dw`, and each owner's rise in `rent`."""
    for owner in range(len(at.runs_at) - 1):
        rise = filled(0.0)
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            (slope_low, slope_high), (_, _, freedom, lean_low, _) = _pair(at.slope, j), _weights(at, j)
            lanes(d.shift)[j] += freedom * lanes(priced)[j]
            _, _, dz_low, dz_high = _moves(at, d, d.dv[owner], j)
            lanes(dw)[j] = lanes(d.shift)[j] + (lean_low - slope_low) * d.dv[owner]
            rise += slope_low * dz_low + slope_high * dz_high
        rent[owner] = total(rise)


@inlined
def _add_overshoots(sums: Any, x: Any, dx: Any, price: Any) -> None:
    for k in range(WIDTH):
        sums[k] += price * larger(0.0 - x - TRIAL_LENGTHS[k] * dx, 0.0)


@kernel
def overshoots(
    at: BoundState, d: Direction, least_dual: float, least_slack: float, costs: Floats
) -> tuple[float, float]:
    """Write to `costs` the slacks' overshoots at each trial length, priced at their duals, and then the converse.

    Returns the largest relative fall of any slack in a whole step, and that of any dual.
    """
    primal, dual, by_slacks, by_duals = filled(0.0), filled(0.0), new_tile(0), new_tile(0)
    for k in range(WIDTH):
        by_slacks[k] = by_duals[k] = filled(0.0)
    for owner in range(len(at.runs_at) - 1):
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            (s_low, s_high), (z_low, z_high) = _pair(at.s, j), _pair(at.z, j)
            ds_low, ds_high, dz_low, dz_high = _moves(at, d, d.dv[owner], j)
            primal = larger(0.0 - ds_low / s_low, larger(0.0 - ds_high / s_high, primal))
            dual = larger(0.0 - dz_low / z_low, larger(0.0 - dz_high / z_high, dual))
            _add_overshoots(by_slacks, s_low, ds_low, z_low + larger(dz_low, 0.0) + least_dual)
            _add_overshoots(by_slacks, s_high, ds_high, z_high + larger(dz_high, 0.0) + least_dual)
            _add_overshoots(by_duals, z_low, dz_low, s_low + larger(ds_low, 0.0) + least_slack)
            _add_overshoots(by_duals, z_high, dz_high, s_high + larger(ds_high, 0.0) + least_slack)
    for k in range(WIDTH):
        costs[k], costs[WIDTH + k] = total(by_slacks[k]), total(by_duals[k])
    return largest(primal), largest(dual)


@inlined
def _moved(s: Any, z: Any, ds: Any, dz: Any, least: float) -> tuple[Any, Any]:
    """Step s and z. If their product would be below `least`, raise the one that has fallen further to meet it."""
    primal, dual, wanted = 1.0 + ds / s, 1.0 + dz / z, least / (s * z)
    leader = larger(larger(primal, dual), square_root(wanted))
    follower = larger(0.0 - larger(0.0 - primal, 0.0 - dual), wanted / leader)
    new_s, new_z = s * if_positive(primal - dual, leader, follower), z * if_positive(primal - dual, follower, leader)
    return if_positive(z, new_s, s), if_positive(z, new_z, z)


@kernel
def advance(at: BoundState, d: Direction, primal: float, dual: float, least_product: float) -> None:
    for owner in range(len(at.runs_at) - 1):
        for j in range(at.runs_at[owner], at.runs_at[owner + 1]):
            ds_low, ds_high, dz_low, dz_high = _moves(at, d, d.dv[owner], j)
            (s_low, s_high), (z_low, z_high) = _pair(at.s, j), _pair(at.z, j)
            s_low, z_low = _moved(s_low, z_low, primal * ds_low, dual * dz_low, least_product)
            s_high, z_high = _moved(s_high, z_high, primal * ds_high, dual * dz_high, least_product)
            _set_pair(at.s, j, s_low, s_high)
            _set_pair(at.z, j, z_low, z_high)
