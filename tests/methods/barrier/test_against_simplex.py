"""The barrier method against HiGHS's simplex method, and against values worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_programs import INF, KINDS, Draft, assert_agrees, awkward_program, by_barrier, grid
from pytest import approx

from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 12), marks=pytest.mark.slow)], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_status_bounds_and_plan(kind, seeds):
    for seed in seeds:
        print("seed", seed)
        problem, dense, units = awkward_program(kind, seed)
        assert_agrees(by_barrier(problem), dense, units)


@pytest.mark.parametrize("seed", [72, 84])
def test_round_off_in_a_ring_of_angles_loses_no_row(seed):
    problem, dense, units = awkward_program("mixed", seed)
    assert_agrees(by_barrier(problem), dense, units)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_long_rows_and_columns_of_many_scenarios(seed):
    problem, dense, units = next(
        drawn
        for drawn in (awkward_program("coupling_rows", 100 * seed + n, 130) for n in range(100))
        if len(drawn[0].scenarios) == 130 and 1500 < len(drawn[1].cost) < 3000
    )
    assert_agrees(by_barrier(problem), dense, units)


@pytest.mark.parametrize("kind", ["plain", "free_columns", "must_run", "coupling_rows", "zero_costs"])
def test_each_price_lies_between_the_slopes_on_either_side(kind):
    """Where the two are equal, the price is unique."""
    unique, step = 0, 1e-3
    for seed in range(3):
        problem, dense, _ = awkward_program(kind, seed, most_scenarios=3)
        solution, optimum = by_barrier(problem), dense.solve()[1]
        own = solution.operation.duals * problem.scenarios.probability[:, None]
        duals = np.r_[solution.plan_duals, own.ravel(), solution.coupling_duals]
        for row in {0, len(problem.plan_rows), int(np.abs(duals).argmax()), len(duals) - 2, len(duals) - 1}:
            slopes = []
            for move in (-step, step):
                shift = move * (np.arange(len(duals)) == row)
                moved = replace(dense, row_lower=dense.row_lower + shift, row_upper=dense.row_upper + shift).solve()[1]
                slopes.append(((INF if moved is None else moved) - optimum) / move)
            assert slopes[0] - 1e-4 <= duals[row] <= slopes[1] + 1e-4, (seed, row)
            unique += slopes[0] == approx(slopes[1]) and abs(slopes[0]) > 0.01
    assert unique >= 3


@pytest.mark.parametrize("seed", range(6))
def test_what_is_not_built_or_used_is_exactly_zero(seed):
    problem, _, _ = awkward_program("plain", seed)
    solution = by_barrier(problem, gap=1e-4)
    values = np.abs(np.r_[solution.plan, solution.operation.values.ravel()])
    assert (solution.is_interior, list(values[(values > 1e-9) & (values < 1e-4)])) == (False, [])
    vertex = method_class("extensive")(Ranks()).solve(problem, Options())
    assert list(solution.plan == 0) == list(vertex.plan < 1e-9)


def test_a_later_solve_of_a_changed_problem_starts_warm_and_is_right():
    warm_iterations = cold_iterations = 0
    for seed in range(4):
        draft, method = grid(np.random.default_rng(seed), {"coupling_rows"}), method_class("barrier")(Ranks())
        method.solve(draft.problem()[0], Options(1e-8))
        for _ in range(2):
            draft.columns["plan"]["size0"][0] *= 1.05
            draft.rows["coupling"]["cap"][2] *= 0.95
            problem, units = draft.problem()
            assert_agrees(solution := method.solve(problem, Options(1e-8)), draft.dense(), units)
            warm_iterations += len(solution.history)
            cold_iterations += len(by_barrier(problem).history)
    assert warm_iterations < 0.8 * cold_iterations


def test_a_warm_start_survives_any_change():
    draft, method = grid(np.random.default_rng(1), {"coupling_rows"}), method_class("barrier")(Ranks())
    plan, land = draft.columns["plan"], draft.rows["plan"]["land"]
    changes = [
        (land, 2, 200),
        (plan["size0"], 0, 1e5),
        (land, 2, 31),
        (draft.rows["coupling"]["quota"], 1, 1e4),
        (draft.rows["coupling"]["quota"], 1, 10),
        (land[0], "size1", 7.0),
        (plan["size1"], 2, 0),
    ]
    for numbers, place, number in changes:
        numbers[place] = number
        problem, units = draft.problem()
        assert_agrees(method.solve(problem, Options(1e-8)), draft.dense(), units)


@pytest.mark.parametrize(("most", "optimum"), [(1e9, 20), (INF, None)])
def test_a_profit_that_looks_like_round_off_is_not_passed_over(most, optimum):
    draft = Draft()
    size, made, sold = draft.column("size", 5, stage="plan"), draft.column("made", 2), draft.column("sold", -7.00000007)
    draft.row("capacity", {made: 1, size: -1}, upper=3)
    draft.row("balance", {made: 1, sold: -1}, 10, 10)
    draft.row("market", {made: 1, sold: 1}, upper=most)
    draft.row("share", {made: 1, draft.column("other", 1): -1}, lower=0)
    solution = by_barrier(draft.problem()[0], gap=1e-4)
    assert (solution.status, solution.objective) == (
        ("optimal", approx(optimum, rel=1e-4)) if optimum else ("unbounded", INF)
    )


FREE = (0, -INF, INF)
# Columns are (cost, lower, upper), of which the first is the plan. Rows are (terms, lower, upper).
BY_HAND = {
    "dependent rows": (
        {"a": (4,), "b": (7,), "c": (6,), "d": (3,)},
        [
            *(({x: 1, y: 1}, side, side) for x, y, side in (("a", "b", 30), ("c", "d", 45), ("a", "c", 50))),
            *(({"b": 1, "d": 1}, 25, 25), ({"a": 0.1, "b": 0.1}, 3, 3)),
        ],
        4 * 30 + 6 * 20 + 3 * 25,
    ),
    "every column is fixed": ({"x": (3, 7, 7), "y": (-2, -3, -3)}, [({"x": 1, "y": 2}, 1, 1), ({}, 0, 0)], 27),
    "free columns": (
        {"north": (50,), "south": (10,), "flow": FREE, "here": FREE, "there": FREE, "idle": FREE},
        [
            *(({"north": 1, "flow": -1}, 60, 60), ({"south": 1, "flow": 1}, 20, 20), ({"flow": 1}, -35, INF)),
            ({"flow": 1, "here": -8, "there": 8}, 0, 0),
        ],
        50 * 25 + 10 * 55,
    ),
    "only free columns": ({"x": (1, -INF), "y": (1, -INF)}, [({"x": 1, "y": 2}, 4, 4), ({"x": 1, "y": -1}, 1, 1)], 3),
    "a costless column that may fall for ever": (
        {"x": (1, 0, 9), "y": (2,), "debt": (0, -INF, 5)},
        [({"x": 1, "y": 1}, 12, INF), ({"x": 1, "y": 3, "debt": 1}, -INF, 0)],
        9 + 2 * 3,
    ),
    "huge bounds": (
        {"x": (3, -1e30, 1e20), "y": (2, 0, 1e17), "z": (1, 0, 1e25), "w": (0.5, -1e19, 1e19)},
        [
            *(({"x": 1, "y": 1, "z": 1}, 12.5, INF), ({"x": 1, "y": -1}, 1.5, INF), ({"w": 1, "z": -1}, -7.25, -7.25)),
            *(({"x": 1, "y": 1}, -INF, 9.5), ({"x": 1, "z": 1}, -INF, 1e30), ({"z": 1, "x": -1}, -INF, 4)),
        ],
        505 / 24,
    ),
    "entries from 1e-9 to 1e9": (
        {"gw": (1e9,), "joules": (4e-9,), "mw": (3,)},
        [
            *(({"joules": 1e-9, "mw": -2}, 0, INF), ({"mw": 1, "gw": 1000}, 500, INF)),
            ({"gw": 1e9, "mw": -1e6}, -2e8, INF),
        ],
        0.15 * 1e9 + 350 * (3 + 8),
    ),
    "earnings that cancel": (
        {"x": (-3e6,), "y": (-5e6,), "rent": (29e6, 1, 1)},
        [({"x": 1, "y": 2}, -INF, 11), ({"x": 3, "y": 1}, -INF, 13)],
        0,
    ),
    "no costs": ({"x": (0,), "y": (0, 0, 4)}, [({"x": 1, "y": 1}, 6, 6), ({"x": 1, "y": -2}, -INF, 1)], 0),
    "an output that must run sets the capacity": (
        {"size": (10,), "made": (1, 5)},
        [({"made": 1, "size": -1}, -INF, 0)],
        55,
    ),
    "an empty row": ({"gas": (2,)}, [({"gas": 1}, 5, INF), ({}, 8, 8)], "infeasible"),
    "a thousandth short": (
        {"coal": (12,), "gas": (40, 0, 50)},
        [({"coal": 1, "gas": 1}, 90.001, 90.001), ({"coal": 2, "gas": 1}, -INF, 130)],
        "infeasible",
    ),
    "no plan and no prices": (
        {"x": (-1,), "y": (-1,), "z": (0,)},
        [({"x": 1, "y": -1, "z": 1}, -INF, -1), ({"x": -1, "y": 1, "z": 2}, -INF, -1)],
        "infeasible",
    ),
    "a cent a unit for ever": (
        {"size": (5,), "made": (2,), "sold": (-7.01,)},
        [({"made": 1, "size": -1}, -INF, 3), ({"made": 1, "sold": -1}, 10, 10)],
        "unbounded",
    ),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_by_hand(case):
    (columns, rows, answer), draft = BY_HAND[case], Draft()
    for number, (name, column) in enumerate(columns.items()):
        draft.column(name, *column, stage="recourse" if number else "plan")
    for number, row in enumerate(rows):
        draft.row(f"row {number}", *row)
    solution = by_barrier(draft.problem()[0])
    if isinstance(answer, str):
        assert (solution.status, solution.method) == (answer, "extensive")
        assert "barrier" in solution.method_reason
        assert any(name.startswith(f"row {len(rows) - 1}") for name in solution.conflict) == (answer == "infeasible")
    else:
        assert (solution.status, solution.method) == ("optimal", "barrier")
        assert (solution.lower_bound, solution.objective) == approx((answer, answer), abs=2e-8 * solution.size)
