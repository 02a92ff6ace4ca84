"""The operations on eight numbers at once, against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benders_nz.lp import lanes as on
from benders_nz.lp.lanes import WIDTH, aligned_zeros, lanes, whole_lanes


@numba.njit(error_model="numpy")
def each_operation(x, places, bits, out, scattered):
    a, b, results, tile = lanes(x)[1], lanes(x, 19)[0], lanes(out), on.new_tile(0)
    results[0], results[1], results[2], results[3] = a + b, a - b, a * b, a / b
    results[4], results[5], results[6] = 2 - a, a / 4.0, on.filled(on.numbers(x, 5)[1])
    results[7], results[8], results[9] = on.if_positive(a, b, 7.0), on.larger(a, b), on.square_root(b * b)
    results[10], results[11] = on.gather(x, places), on.spread(on.numbers(x, 3), bits)
    for k in range(WIDTH):
        tile[k] = b * k
    tile[2] -= tile[7]
    results[12] = tile[2]
    on.scatter(scattered, places, b)
    return on.total(b), on.largest(b), b[5]


@pytest.mark.parametrize("bits", [0, 1, 0b10000000, 0b01101001, 255])
def test_each_operation_agrees_with_numpy(bits):
    rng = np.random.default_rng(bits)
    x, places = rng.normal(size=40), rng.permutation(40)[:WIDTH].astype(np.uint32)
    x[8:10] = 0, np.nan
    out, scattered, a, b = np.zeros(13 * WIDTH), np.zeros(40), x[8:16], x[19:27]
    assert each_operation(x, places, bits, out, scattered) == (pytest.approx(b.sum()), b.max(), b[5])

    spread, chosen = np.zeros(WIDTH), np.flatnonzero(bits >> np.arange(WIDTH) & 1)
    spread[chosen] = x[3 : 3 + len(chosen)]
    arithmetic = [a + b, a - b, a * b, a / b, 2 - a, a / 4, np.full(WIDTH, x[6])]
    others = [np.where(a > 0, b, 7), np.fmax(a, b), np.sqrt(b * b), x[places], spread, b * 2 - b * 7]
    assert_array_equal(out.reshape(-1, WIDTH), arithmetic + others)
    assert_array_equal(scattered, np.bincount(places, b, 40))


def test_arrays_are_aligned_and_counts_round_up():
    arrays = [aligned_zeros(count) for count in range(1, 20)]
    assert [(len(x), x.ctypes.data % 64, x.any()) for x in arrays] == [(count, 0, False) for count in range(1, 20)]
    assert list(whole_lanes(np.array([0, 1, 8, 9]))) == [0, 8, 8, 16]
