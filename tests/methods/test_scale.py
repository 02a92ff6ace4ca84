"""The unit of money, a constant, and a bound that does not bind change no answer."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from random_programs import random_program
from random_studies import random_study
from small_system import OBJECTIVE, TABLES, write_study

import benders_nz
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Part

GAP, ROUND_OFF = 1e-4, 1e-8
each_method = pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])


def solve(problem, method):
    return method_class(method)(Ranks()).solve(problem, Options(GAP, max_iterations=500))


def in_other_money(problem, factor):
    scenarios = problem.scenarios
    by_entry = np.where(scenarios.part == Part.COST, factor, 1)
    return replace(
        problem,
        plan=replace(problem.plan, cost=factor * problem.plan.cost),
        recourse=replace(problem.recourse, cost=factor * problem.recourse.cost),
        scenarios=replace(scenarios, values=lambda numbers: scenarios.values(numbers) * by_entry),
        constant=factor * problem.constant,
    )


def with_idle_bounds(problem, rng):
    """Most of the bounds that it lacks become one number, or each its own, from 1e9 to 1e30."""
    powers = [rng.integers(9, 31)] if rng.random() < 0.5 else np.arange(9, 31)

    def closed(side):
        chosen = np.isinf(side) & (rng.random(len(side)) < 0.8)
        return np.where(chosen, np.copysign(10.0 ** rng.choice(powers, len(side)), side), side)

    parts = {
        name: getattr(problem, name) for name in ("plan", "plan_rows", "recourse", "recourse_rows", "coupling_rows")
    }
    return replace(problem, **{n: replace(x, lower=closed(x.lower), upper=closed(x.upper)) for n, x in parts.items()})


def assert_solved(solution, optimum, slack, allowed):
    """Every bound is true but for the `slack`, and the plan costs at most what is `allowed` more than the optimum."""
    assert (solution.status, solution.gap <= GAP) == ("optimal", True)
    for lower, upper in [
        (solution.lower_bound, solution.objective),
        *((step.lower_bound, step.upper_bound) for step in solution.history),
    ]:
        assert lower - slack <= optimum <= upper + slack
    assert solution.objective <= optimum + allowed + slack


def check(seed, method):
    problem, dense, units = random_program(seed, spread=seed % 2)
    status, optimum = dense.solve()
    if status != "optimal":
        assert solve(in_other_money(problem, 1e-6), method).status == status
        assert (
            status == "unbounded"
            or solve(with_idle_bounds(problem, np.random.default_rng(seed)), method).status == status
        )
        return
    problem, optimum = replace(problem, constant=0.0), optimum - dense.constant
    plain = solve(problem, method)
    terms = np.abs(dense.cost) @ np.abs(np.r_[plain.plan, plain.operation.values.ravel()] * units)
    slack, allowed = ROUND_OFF * max(terms, 1), 1.001 * GAP * abs(optimum)

    for factor in (1e-9, 1e-6, 1e6):
        solution = solve(in_other_money(problem, factor), method)
        assert_solved(solution, factor * optimum, factor * slack, factor * allowed)
        if abs(optimum) > 1e-3 * terms > 0:
            assert solution.gap == approx((solution.objective - solution.lower_bound) / abs(solution.objective))
    for share in (0, 1e-3, 1e6):
        solution = solve(replace(problem, constant=(share - 1) * optimum), method)
        assert_solved(solution, share * optimum, slack, min(share, 1) * allowed)
    solution = solve(with_idle_bounds(problem, np.random.default_rng(seed)), method)
    assert_solved(solution, optimum, slack, allowed)
    assert dense.violation(np.r_[solution.plan, solution.operation.values.ravel()] * units) <= 1e-6


@each_method
@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=pytest.mark.slow) if seed % 5 else seed for seed in [*range(24), 290, 344, 450]]
)
def test_random_programs(seed, method):
    check(seed, method)


def priced_in(study, factor):
    def dearer(thing):
        costs = {name: x for name, x in vars(thing).items() if name.endswith("_cost") and x}
        return replace(thing, **{name: factor * cost for name, cost in costs.items()})

    keys, system = study.settings, study.system
    tax = keys.tax.model_copy(update={name: factor * rate for name, rate in keys.tax})
    return replace(
        study,
        settings=keys.model_copy(update={"voll": factor * keys.voll, "tax": tax}),
        system=replace(system, plants=tuple(map(dearer, system.plants)), lines=tuple(map(dearer, system.lines))),
    )


def check_study(seed, method):
    study = random_study(seed)
    optimum = benders_nz.solve(study, method="extensive", gap=1e-7).summary["objective"]
    for factor in (1e-12, 1e6):
        summary = benders_nz.solve(priced_in(study, factor), method=method, max_iterations=500).summary
        assert summary["status"] == "optimal"
        assert summary["lower_bound"] / factor <= optimum + ROUND_OFF * abs(optimum)
        assert summary["objective"] / factor == approx(optimum, rel=GAP)


@each_method
@pytest.mark.parametrize("seed", [1, 3, 10])
@pytest.mark.slow
def test_random_studies_in_other_money(seed, method):
    check_study(seed, method)


def test_the_tables_keep_their_digits_in_a_large_unit_of_money(tmp_path):
    study, unit = benders_nz.load_study(write_study(tmp_path)), 1e-12
    dollars, trillions = (benders_nz.solve(priced_in(study, factor), method="extensive") for factor in (1, unit))
    assert trillions.costs.cost_dollars.sum() / unit == approx(OBJECTIVE)
    for name, table in dollars.tables.items():
        for column in table.filter(like="dollars"):
            scaled = trillions.tables[name][column].to_numpy() / unit
            assert scaled == approx(table[column].to_numpy(), rel=1e-6, abs=0.01, nan_ok=True), (name, column)


@each_method
@pytest.mark.parametrize("potential", [1e9, 1e17, 1e30])
def test_a_potential_that_stands_for_none(tmp_path, method, potential):
    study = write_study(tmp_path, plants=TABLES["plants"].replace("1000", f"{potential}"))
    assert benders_nz.solve(study, method=method).summary["objective"] == approx(OBJECTIVE, rel=GAP)


def newsvendor(folder, *, cost=1.0, constant=0.0, stock="", demands=(30, 60, 90), price=3.0):
    """Unless the `stock` is bounded, 60 are bought at 1, and 50 are sold at 3."""
    files = {
        "cor": f"NAME\nROWS\n N COST\n G FIRST\n L STOCK\n L DEMAND\nCOLUMNS\n BOUGHT COST {cost} FIRST 1\n"
        f" BOUGHT STOCK -1\n SOLD COST {-price * cost} STOCK 1\n SOLD DEMAND 1\nRHS\n RHS COST {-constant}\nBOUNDS\n"
        + (stock and f" UP BOUND BOUGHT {stock}\n"),
        "tim": "TIME\nPERIODS\n BOUGHT FIRST ONE\n SOLD STOCK TWO\n",
        "sto": "STOCH\nINDEP DISCRETE\n" + "".join(f" RHS DEMAND {demand} {1 / len(demands)}\n" for demand in demands),
    }
    for suffix, text in files.items():
        (folder / f"news.{suffix}").write_text(f"{text}ENDATA\n")
    return folder


@pytest.mark.parametrize("cost", [1e-9, 1, 1e9])
def test_an_optimum_of_0_is_proven_and_both_methods_agree_on_it(tmp_path, cost):
    comparison = benders_nz.compare(newsvendor(tmp_path, cost=cost, constant=90 * cost))
    assert comparison.agree
    for result in comparison.results.values():
        assert abs(result.summary["objective"]) <= 1e-8 * 150 * cost
        assert result.summary["gap_floor"] == approx(1e-8 / GAP * 150 * cost, rel=0.5)


def test_two_small_objectives_that_differ_do_not_agree(tmp_path):
    comparison = benders_nz.compare(newsvendor(tmp_path, cost=1e-9))
    off = replace(comparison.benders, summary=comparison.benders.summary | {"objective": -89e-9})
    changed = replace(comparison, results=comparison.results | {"benders": off})
    assert (changed.agree, changed.difference) == (False, approx(1 / 90))


@each_method
@pytest.mark.parametrize("far", [1e9, 1e17])
def test_a_bound_that_is_idle_in_only_some_scenarios(tmp_path, method, far):
    summary = benders_nz.solve(newsvendor(tmp_path, demands=(30, 60, 90, far)), method=method).summary
    assert summary["objective"] == approx(90 - 3 * (30 + 60 + 90 + 90) / 4, rel=GAP)


@each_method
@pytest.mark.parametrize(("stock", "far"), [(1e9, 1e17), (1e17, 1e10), (1e15, math.inf)])
def test_a_far_bound_that_binds_still_holds(tmp_path, method, stock, far):
    summary = benders_nz.solve(newsvendor(tmp_path, stock=stock, demands=(30, far)), method=method).summary
    optimum = -0.5 * min(stock, far) - 1.5 * 30
    assert summary["objective"] == approx(optimum, rel=GAP)
    assert summary["lower_bound"] <= optimum * (1 - ROUND_OFF)
