"""What HiGHS finds for a presolved program must be feasible, optimal and proven in the first one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from in_threads import in_threads, shared_among
from pytest import approx
from scipy.sparse import csr_array

from benders_nz.lp import presolve
from benders_nz.lp.highs import Solver
from benders_nz.lp.presolve import Contradiction, Presolved
from benders_nz.lp.program import Program
from benders_nz.lp.sharing import Sharing

INF = np.inf
SEEDS = 400


def program(columns, rows):
    """Columns are (cost, lower, upper), and rows (lower, entries, upper). Every entry is stored, even if it is 0."""
    cost, lower, upper = np.array(columns, float).reshape(-1, 3).T
    entries = np.array([row[1] for row in rows], float).reshape(len(rows), len(cost))
    matrix = csr_array(np.ones(entries.shape))
    matrix.data[:] = entries.ravel()
    return Program(cost, lower, upper, matrix, *(np.array([row[k] for row in rows], float) for k in (0, 2)), offset=5.0)


def reducible(seed):
    """It is feasible at `x`, and bounded, since its costs are made from duals that are feasible."""
    rng = np.random.default_rng(seed)
    width = rng.integers(2, 16)
    x = rng.integers(-4, 5, width).astype(float)
    lower, upper = (x + sign * rng.choice([0, 3, INF], width) for sign in (-1, 1))
    costless, rows = (upper == INF) & (rng.random(width) < 0.3), []
    for kind in rng.choice(["singleton", "forcing", "parallel", "equation", "any"], rng.integers(1, 12)):
        entries = np.zeros(width)
        chosen = rng.permutation(width)[: 1 if kind == "singleton" else rng.integers(2, 5)]
        entries[chosen] = rng.choice([-3, -1, -0.1, 0.5, 1, 7], len(chosen))
        below, above = (0, 0) if kind == "equation" else rng.choice([0, 2, INF], 2)
        if kind == "forcing":
            entries, above = np.abs(entries) * np.where(x == lower, 1, -1) * ((x == lower) | (x == upper)), 0
        if kind == "parallel" and rows:
            entries = rows[rng.integers(len(rows))][1] * rng.choice([-2, -1, 0.5, 1])
        entries = np.where(costless, np.abs(entries) * (above == INF), entries)
        sign = rng.choice([-1, 1])
        floor, ceiling = sorted([sign * (entries @ x - below), sign * (entries @ x + above)])
        rows.append((floor, sign * entries, ceiling))
    drawn = program(np.c_[x, lower, upper], rows)

    def prices(floor, ceiling):
        return rng.random(len(floor)) * (floor > -INF) - rng.random(len(floor)) * (ceiling < INF)

    duals = prices(drawn.row_lower, drawn.row_upper) * (abs(drawn.matrix) @ costless == 0)
    return replace(drawn, cost=duals @ drawn.matrix + prices(lower, upper) * ~costless)


def by_simplex(program):
    solver = Solver(program, presolve="off", solver="simplex")
    assert solver.run() == "optimal"
    return tuple(map(np.array, solver.solution()))


def restored(program):
    presolved = Presolved(program)
    values, duals = by_simplex(presolved.program)
    assert presolved.program.objective(values) == approx(program.objective(presolved.values(values)))
    assert list(presolved.values(values)[presolved.columns]) == list(values)
    return presolved.values(values), presolved.duals(duals)


@pytest.mark.parametrize("first", range(0, SEEDS, 100))
@pytest.mark.parametrize("rounds", [1, presolve._MOST_ROUNDS])
def test_values_are_optimal_and_duals_prove_it(first, rounds, monkeypatch):
    monkeypatch.setattr(presolve, "_MOST_ROUNDS", rounds)
    for seed in range(first, first + 100):
        drawn = reducible(seed)
        optimum, (values, duals) = drawn.objective(by_simplex(drawn)[0]), restored(drawn)
        assert drawn.violation(values) <= 1e-9, seed
        assert (drawn.objective(values), drawn.dual_bound(duals, 1e-9)) == approx((optimum, optimum), abs=1e-7), seed


def in_pieces(whole, count, rng):
    """A function from a communicator to its piece, with the numbers of its rows and columns. Entries go anywhere."""
    matrix = whole.matrix.toarray()
    of_row, of_column = (rng.integers(count, size=size) for size in matrix.shape)
    of_entry = np.where(rng.random(len(of_row))[:, None] < 0.6, of_row[:, None], of_column)
    parts = [matrix * (of_entry == piece) for piece in range(count)]
    held_rows = np.array([part.any(axis=1) | (of_row == piece) for piece, part in enumerate(parts)])
    held_columns = np.array([part.any(axis=0) for part in parts])
    held_columns[0] |= ~held_columns.any(axis=0)

    def piece(comm):
        (rows, shared_rows), (columns, shared) = shared_among(comm, held_rows), shared_among(comm, held_columns)
        own = Program(
            shared.once(whole.cost[columns]),
            whole.lower[columns],
            whole.upper[columns],
            csr_array(parts[comm.number][rows][:, columns]),
            whole.row_lower[rows],
            whole.row_upper[rows],
            offset=whole.offset * (comm.number == 0),
            sharing=Sharing(shared, shared_rows),
        )
        return own, rows, columns

    return piece


@pytest.mark.parametrize("count", [2, 3])
def test_pieces_that_are_presolved_together_add_up_to_a_program_with_the_same_answer(count):
    removed = Counter()
    for seed in range(SEEDS // 2):
        drawn = reducible(seed)
        piece, (height, width) = in_pieces(drawn, count, np.random.default_rng(seed)), drawn.matrix.shape
        cost, sides, matrix = np.zeros(width), np.zeros((2, width + height)), np.zeros((height, width))
        values, duals, answer = np.full(width, np.nan), np.full(height, np.nan), []

        def solve(comm, piece=piece, cost=cost, sides=sides, matrix=matrix, answer=answer):
            own, rows, columns = piece(comm)
            presolved = Presolved(own)
            left = rows[presolved.rows], columns[presolved.columns]
            for smaller, kept_rows, kept in comm.gather((presolved.program, *left)):
                cost[kept] += smaller.cost
                matrix[np.ix_(kept_rows, kept)] += smaller.matrix.toarray()
                sides[:, np.r_[kept, len(cost) + kept_rows]] = smaller.bounds
            if comm.number == 0:
                (lower, row_lower), (upper, row_upper) = (np.split(side, [len(cost)]) for side in sides)
                answer.extend(by_simplex(Program(cost, lower, upper, csr_array(matrix), row_lower, row_upper)))
                removed.update(columns=len(own.sharing.columns.ids) - len(presolved.program.sharing.columns.ids))
                removed.update(rows=len(own.sharing.rows.ids) - len(presolved.program.sharing.rows.ids))
            comm.any(True)
            x, y = presolved.values(answer[0][left[1]]), presolved.duals(answer[1][left[0]])
            return rows, columns, x, y, own.dual_bound(y, 1e-9)

        optimum = drawn.objective(by_simplex(drawn)[0])
        for rows, columns, x, y, proven in in_threads(count, solve):
            assert not (abs(values[columns] - x) > 0).any() and not (abs(duals[rows] - y) > 0).any(), seed
            values[columns], duals[rows] = x, y
            assert proven == approx(optimum, abs=1e-7), seed
        assert drawn.violation(values) <= 1e-9, seed
        assert (drawn.objective(values), drawn.dual_bound(duals, 1e-9)) == approx((optimum, optimum), abs=1e-7), seed
    assert min(removed["rows"], removed["columns"]) > 50


def test_the_seeds_use_every_rule(monkeypatch):
    uses, apply = Counter(), Presolved._apply

    def counted(self, rule):
        uses[rule.__name__] += (applied := apply(self, rule))
        return applied

    monkeypatch.setattr(Presolved, "_apply", counted)
    for seed in range(150):
        Presolved(reducible(seed))
    assert min(uses.values()) >= 10, uses


def test_rings_of_angles_with_no_reference_keep_their_rule():
    """Once all but one angle of a ring are substituted, that one's entries cancel, though not to the last digit."""
    for rng in map(np.random.default_rng, range(40)):
        count = rng.integers(3, 9)
        ease, one = rng.uniform(1, 9, count), np.eye(count)
        rows = [(0, row, 0) for row in np.c_[one, ease[:, None] * (one - np.roll(one, 1, axis=1))]]
        left = Presolved(program([(1, -9, 9)] * count + [(0, -INF, INF)] * count, rows)).program.matrix
        assert left.data / left.data[0] == approx(ease[0] / ease)


BY_HAND = {
    "the tighter of two singletons": ([(3, 0, INF)], [(2, [1], INF), (-INF, [-2], -8)], [4], [0, -1.5]),
    "a stored zero": ([(1, 0, INF), (1, 0, INF)], [(2, [1, 0], INF), (3, [0, 1], INF)], [2, 3], [1, 1]),
    "a forcing row takes the least dual": (
        [(-2, 0, 9), (-9, 0, 9), (4, -1, 1)],
        [(-INF, [1, 3, -1], -1)],
        [0, 0, 1],
        [-4],
    ),
    "a chain": (
        [(1, 0, INF), (2, 0, INF), (4, 0, INF)],
        [(3, [1, 0, 0], 3), (1, [-1, 1, 0], 1), (2, [0, -1, 2], 2)],
        [3, 4, 3],
        [5, 4, 2],
    ),
    "an equation in two rows": (
        [(1, 0, INF), (3, 0, INF)],
        [(-INF, [1, 1], 4), (-INF, [-2, -2], -8)],
        [4, 0],
        [0, -0.5],
    ),
    "a free column": ([(2, -INF, INF), (1, 1, 9)], [(6, [4, -2], 6)], [2, 1], [0.5]),
    "a capacity that costs nothing is no larger than need be": (
        [(0, 1, INF), (-1, 0, 3), (-1, 0, 5)],
        [(-INF, [-0.5, 1, 0], 0), (0, [1, 0, -1], INF)],
        [6, 3, 5],
        [0, 0],
    ),
    "and only one of two is built": ([(0, 0, INF), (0, 0, INF), (-1, 0, 3)], [(0, [1, 1, -1], INF)], [3, 0, 3], [0]),
    "no rows": ([(1, 2, 2), (0, -INF, INF), (-1, 0, 3)], [], [2, 0, 3], []),
    "no columns": ([], [(-1, [], 0), (-INF, [], INF)], [], [0, 0]),
    "nothing": ([], [], [], []),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_by_hand(case):
    columns, rows, values, duals = BY_HAND[case]
    given = program(columns, rows)
    assert tuple(map(list, restored(given))) == (approx(values), approx(duals))
    assert given.matrix.nnz == len(columns) * len(rows)


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ([(1, 2, 1)], []),
        ([(1, 0, 9)], [(8, [0], 8)]),
        ([(1, 0, 9)], [(5, [1], INF), (-INF, [2], 9)]),
        ([(1, 0, 9), (1, 0, 9)], [(18.001, [1, 1], INF)]),
        ([(1, 0, 9), (1, 0, 9)], [(5, [1, 1], INF), (-8, [-2, -2], INF)]),
        ([(1, 0, 9), (1, 0, 9)], [(-INF, [1, 1], 0), (9, [1, -1], INF)]),
        ([(0, -INF, INF), (0, -INF, INF)], [(1, [1, -1], 1), (2, [-1, 1], 2)]),
    ],
)
def test_a_contradiction_is_never_dropped(columns, rows):
    with pytest.raises(Contradiction):
        Presolved(program(columns, rows))
