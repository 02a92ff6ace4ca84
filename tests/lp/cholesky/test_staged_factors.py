"""The sparse factors of quasi-definite matrices, against dense algebra."""

import numpy as np
import pytest
from in_threads import in_threads, shared_among
from numpy.testing import assert_allclose

from benders_nz.lp.cholesky import ordering
from benders_nz.lp.cholesky.elimination import Elimination, MatrixTerms
from benders_nz.lp.cholesky.staged import StagedFactors
from benders_nz.lp.kernel import load_kernels
from benders_nz.lp.sharing import Shared

# The blocks of the first stage, the nodes of each, the share of its entries, the links, and the last stage's nodes.
SHAPES = {
    "one node": (1, 1, 1.0, 0, 0),
    "diagonal": (30, 1, 1.0, 0, 0),
    "only a border": (0, 1, 1.0, 9, 3),
    "tiny": (1, 2, 1.0, 1, 1),
    "one panel": (2, 8, 1.0, 8, 0),
    "sparse": (3, 70, 0.03, 5, 2),
    "dense": (1, 131, 1.0, 17, 9),
    "wide": (4, 45, 0.1, 139, 11),
    "tree": (16, 13, 0.2, 93, 4),
}


@pytest.fixture(autouse=True)
def kernels():
    load_kernels(lambda: None, lambda: None)


@pytest.fixture(params=["_minimum_degree", "_nested_dissection"])
def each_ordering(request, monkeypatch):
    chosen = getattr(ordering, request.param)
    for name in ("_minimum_degree", "_nested_dissection"):
        monkeypatch.setattr(ordering, name, chosen)


def quasi_definite(shape, rng):
    """A matrix, and each node's stage. The nodes of the stages are shuffled together."""
    blocks, size, density, links, last = SHAPES[shape]
    stage = np.repeat([0, 1, 2], [blocks * size, links, last])
    may_meet = np.zeros((len(stage),) * 2)
    for block in range(blocks):
        own = slice(block * size, (block + 1) * size)
        may_meet[own, own] = density
        # On the tree, a block sees three links of each node from the root to its leaf.
        seen = (
            [3 * (((16 + block) >> up) - 1) + k for up in range(5) for k in range(3)]
            if shape == "tree"
            else range(links)
        )
        may_meet[blocks * size + np.array(seen, int), own] = 0.2
    may_meet[stage == 2] = 0.3
    matrix = np.tril(rng.normal(size=may_meet.shape) * (rng.random(may_meet.shape) < may_meet), -1)
    matrix += matrix.T
    alike = (stage == 1) == (stage == 1)[:, None]
    matrix += np.diag(
        np.where(stage == 1, -1, 1) * (np.abs(matrix * alike).sum(axis=1) + rng.uniform(0.1, 1, len(stage)))
    )
    order = rng.permutation(len(stage))
    return matrix[order][:, order], stage[order]


def terms_of(matrix):
    """Each entry is the sum of two terms, of which one is given as its mirror."""
    row, column = np.nonzero(np.tril(matrix))
    source, ones = np.arange(len(row)), np.ones(len(row))
    return MatrixTerms.joined(
        MatrixTerms(row, column, source, 3 * ones), MatrixTerms(column, row, source, -2 * ones)
    ), matrix[row, column]


def factored(matrix, stage, shared=None):
    terms, values = terms_of(matrix)
    factors = StagedFactors(terms, len(values), stage, (1.0, -1.0, 1.0), shared or Shared())
    factors.values[: len(values)] = values
    factors.factor()
    return factors


@pytest.mark.parametrize("shape", SHAPES)
def test_solves_agree_with_numpy_also_after_the_numbers_change(shape, each_ordering):
    for rng in map(np.random.default_rng, range(3)):
        matrix, stage = quasi_definite(shape, rng)
        factors, side, units = (
            factored(matrix, stage),
            rng.normal(size=len(stage)),
            10 ** rng.uniform(-1, 3, len(stage)),
        )
        expected = np.linalg.solve(matrix, side)
        assert_allclose(factors.solve(side), expected, atol=1e-8)

        _, values = terms_of(units * matrix * units[:, None])
        factors.values[: len(values)] = values
        factors.factor()
        assert_allclose(units * factors.solve(units * side), expected, atol=1e-6)


@pytest.mark.parametrize("shape", ["tiny", "sparse", "wide", "tree"])
def test_the_schur_complement_is_right_and_as_sparse_as_it_can_be(shape, each_ordering):
    matrix, stage = quasi_definite(shape, np.random.default_rng(0))
    first, (terms, values) = stage == 0, terms_of(matrix)
    elimination = Elimination(terms.take(first[terms.row] | first[terms.column]), first, 1.0)
    row, column, found = elimination.row, elimination.column, np.zeros_like(matrix)
    found[row, column] = found[column, row] = elimination.factor(values, 0.0)
    border = matrix[first] * ~first
    expected = -border.T @ np.linalg.solve(matrix[first][:, first], border)
    assert_allclose(found, expected, atol=1e-10)
    assert len(row) == np.count_nonzero(np.tril(expected))


def test_a_row_that_only_the_border_can_meet_is_not_lost(each_ordering):
    """The second pivot is 1 − 1, yet the whole matrix is regular."""
    matrix, side = np.array([[1.0, 1, 0], [1, 1, 2], [0, 2, -1]]), np.array([1.0, 5, 3])
    factors, x = factored(matrix, np.array([0, 0, 1])), np.zeros(3)
    for _ in range(4):
        x += factors.solve(side - matrix @ x)
    assert_allclose(x, np.linalg.solve(matrix, side), atol=1e-9)


def test_dependent_rows_that_agree_are_met(each_ordering):
    rows = np.random.default_rng(0).normal(size=(12, 30))
    rows = np.vstack([rows, rows[:3] + rows[3:6], rows[:1]])
    matrix, side = rows @ rows.T, rows @ np.arange(30)
    assert_allclose(matrix @ factored(matrix, np.zeros(16, int)).solve(side), side, atol=1e-8)


def solved_in_pieces(matrix, stage, piece_of_entry, side):
    """Each piece's nodes, its part of the solution, and its factors. A node's holders each get a share of the side."""
    count = int(piece_of_entry.max()) + 1
    parts = [matrix * (piece_of_entry == piece) for piece in range(count)]
    held = np.array([part.any(axis=0) for part in parts])

    def solve(comm):
        nodes, shared = shared_among(comm, held)
        factors = factored(parts[comm.number][nodes][:, nodes], stage[nodes], shared)
        return nodes, factors.solve((side / held.sum(axis=0))[nodes]), factors

    return in_threads(count, solve)


@pytest.mark.parametrize("pieces", [2, 3, 7])
@pytest.mark.parametrize("shape", ["only a border", "diagonal", "sparse", "wide", "tree"])
def test_a_sum_of_pieces_gives_every_holder_the_solution(shape, pieces):
    rng = np.random.default_rng(pieces)
    matrix, stage = quasi_definite(shape, rng)
    piece, side = rng.integers(pieces, size=len(stage)), rng.normal(size=len(stage))
    for nodes, x, _ in solved_in_pieces(matrix, stage, np.maximum.outer(piece, piece), side):
        assert_allclose(x, np.linalg.solve(matrix, side)[nodes], atol=1e-8)


def test_neighbours_merge_in_pairs_so_no_piece_has_all_the_cuts_of_a_chain():
    size, nodes = 16 * 5, np.arange(16 * 5)
    matrix, side = 3 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1), np.cos(nodes)
    pieces = solved_in_pieces(matrix, 0 * nodes, np.minimum.outer(nodes, nodes) // 5, side)
    for own, x, _ in pieces:
        assert_allclose(x, np.linalg.solve(matrix, side)[own], atol=1e-12)
    # Of the 15 cuts, a piece meets one more at each of the four levels, and each message has at most two.
    assert max(factors._size - len(own) for own, _, factors in pieces) == 3
    assert max(len(list(factors._steps)[-1]._nodes) for _, _, factors in pieces[1:]) == 2
