"""Where a problem is cut, and that its pieces add up to it."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_programs import KINDS, awkward_program, cut_anywhere
from numpy.testing import assert_allclose, assert_array_equal
from places import ROOT
from scipy.sparse import block_diag, csr_array, eye_array, hstack, kron, random_array, vstack

from benders_nz.kinds.catalogue import open_source
from benders_nz.lp.kernel import load_kernels
from benders_nz.lp.program import Program
from benders_nz.methods.barrier.division import Division
from benders_nz.methods.barrier.stretches import choose_cuts
from benders_nz.methods.flat_form import all_rows
from benders_nz.problem.arrays import Columns, Problem, Repeats, Rows, no_rows, one_scenario
from benders_nz.problem.flatten import flatten


@pytest.fixture(autouse=True)
def kernels():
    load_kernels(lambda: None, lambda: None)


def program_of(problem):
    flat = flatten(problem)
    return Program.of(flat.plan + flat.recourse, all_rows(flat))


def assert_adds_up(problem, most):
    (division, pieces), whole = Division.of(problem, most), program_of(problem)
    (height, width), pieces = whole.matrix.shape, list(pieces)
    matrix, holders, ids = csr_array((height, width)), np.zeros(width + height), {}
    for number, piece in enumerate(pieces):
        own, numbers = program_of(piece.problem), division.numbers(number)
        columns, rows, entries = numbers[numbers < width], numbers[numbers >= width] - width, own.matrix.tocoo()
        matrix += csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape=matrix.shape)
        holders[numbers] += 1
        assert_allclose(own.cost, whole.cost[columns], rtol=1e-15)
        assert_array_equal(own.bounds, np.array(whole.bounds)[:, numbers])
        for kind, (among, shared) in enumerate(zip((columns, width + rows), piece.shared, strict=True)):
            places, own_ids, count = shared.places, shared.ids, shared.count
            assert all(
                ids.setdefault(n, (kind, i)) == (kind, i) and i < count
                for n, i in zip(among[places], own_ids, strict=True)
            )
    assert abs(matrix - whole.matrix).sum() <= 1e-15 * abs(whole.matrix).sum()
    assert holders.all() and set(np.flatnonzero(holders > 1)) == set(ids) and len(set(ids.values())) == len(ids)
    assert len(pieces) <= most
    return len(pieces)


@pytest.mark.parametrize("long_column", [None, 2])
@pytest.mark.parametrize("kind", [*KINDS[-5:], "coupling_rows", "free_columns"])
def test_the_pieces_add_up_to_the_problem(kind, long_column):
    with cut_anywhere(long_column):
        counts = [assert_adds_up(awkward_program(kind, seed)[0], most) for seed in range(4) for most in (2, 5, 30)]
    assert max(counts) > 5


@pytest.mark.slow
def test_the_pieces_of_a_tree_add_up_to_it():
    assert assert_adds_up(open_source(ROOT / "examples/pathways/ring_budget.toml").problem, 7) > 5


def of_matrix(matrix, repeats=None):
    height, width = matrix.shape
    plan, recourse = (Columns(range(n), np.ones(n), np.zeros(n), np.ones(n), np.zeros(n, bool)) for n in (0, width))
    rows = Rows(range(height), np.zeros(height), np.zeros(height), csr_array((height, 0)), csr_array(matrix), repeats)
    return Problem(plan, no_rows(0, width), recourse, rows, no_rows(0, width), one_scenario("all"))


def year(stores=3, hours=2400):
    """Each hour has a balance of the stores' powers, and each store's level carries on round the year."""
    same, before = eye_array(hours), eye_array(hours, k=-1) + eye_array(hours, k=hours - 1)
    carry = hstack([eye_array(stores * hours), kron(eye_array(stores), same - before)])
    balance = hstack([*[same] * stores, csr_array((hours, stores * hours))])
    return vstack([carry, balance]), Repeats(*np.divmod(np.arange((stores + 1) * hours), hours))


@pytest.mark.parametrize("pieces", [2, 3, 64])
def test_a_year_is_cut_into_equal_stretches_and_only_the_rows_of_storage_cross(pieces):
    cuts = choose_cuts(of_matrix(*year()), pieces)
    crossing = np.flatnonzero(cuts.rows.first < cuts.rows.last)
    assert (cuts.stretches, len(crossing), crossing.max() < 3 * 2400) == (pieces, 3 * pieces, True)
    assert np.ptp(np.bincount(cuts.columns.first)) <= 2 * 6


def test_a_year_whose_steps_are_not_known_is_cut_by_its_matrix():
    rng, (matrix, _) = np.random.default_rng(0), year()
    cuts = choose_cuts(of_matrix(csr_array(matrix)[rng.permutation(4 * 2400)][:, rng.permutation(6 * 2400)]), 4)
    assert cuts.stretches == 4 and (cuts.rows.first < cuts.rows.last).sum() <= 3 * 2 * 4


def test_parts_with_no_narrow_place_inside_are_still_parted_from_each_other():
    parts = block_diag([random_array((3000, 6000), density=0.002, rng=seed) for seed in range(4)])
    cuts = choose_cuts(of_matrix(parts), 64)
    assert cuts.stretches >= 4 and len(cuts.rows.shared) < 100


def test_a_problem_with_no_narrow_place_stays_whole():
    assert len(Division.of(of_matrix(random_array((3000, 6000), density=0.002, rng=0)), 8)[0]) == 1


@pytest.mark.parametrize(("scenarios", "pieces", "expected"), [(4, 2, (2, 1)), (3, 2, (1, 2)), (3, 6, (3, 2))])
def test_scenarios_are_cut_only_if_they_do_not_divide_evenly(scenarios, pieces, expected):
    problem = of_matrix(*year())
    several = replace(problem.scenarios, names=range(scenarios), probability=np.full(scenarios, 1 / scenarios))
    assert choose_cuts(replace(problem, scenarios=several), pieces)[:2] == expected
