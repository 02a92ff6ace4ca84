"""`assess`, against linear programs written out here, the extensive form, and a newsvendor's closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog
from small_networks import town
from small_system import THREE_YEARS, write_study

import benders_nz
from benders_nz import InputError, assess, load_problem, load_study
from benders_nz.kinds.study.inputs.study import Years

FACTORS, CHANCES = np.array([0.5, 1, 1.2]), np.array([0.5, 0.3, 0.2])
CO2_CAP = 250_000
CAPPED = f'limit = [{{ quantity = "co2", bound = {CO2_CAP} }}]'


def small_optimum(factors, chances, cap=None, *, foresight=False, plan=None):
    """The small system's cost and first plan. Each year has columns for 2 capacities and 3 × 3 sources by block."""
    hours, count = np.array([10, 990, 7760]), len(factors)
    each = np.eye(count)
    cost = np.r_[200_000, 40_000, np.kron([10, 100, 10_000], hours)]
    within = np.hstack([-np.kron(np.eye(2), np.ones((3, 1))), np.eye(6, 9)])
    supply = np.hstack([np.zeros((3, 2)), np.tile(np.eye(3), 3)])
    co2 = np.kron(chances, np.r_[0, 0, np.kron([1, 0.5, 0], hours)])
    same_plan = np.kron(np.diff(each, axis=0), np.eye(2, 11))[: 0 if foresight else None]
    sizes = [(0, 1000)] * 2 if plan is None else [(size, size) for size in plan]
    solved = linprog(
        np.kron(chances, cost),
        np.vstack([np.kron(each, within), co2]),
        np.r_[np.zeros(6 * count), cap or 1e9],
        np.vstack([np.kron(each, supply), same_plan]),
        np.r_[np.kron(factors, [100, 80, 50]), np.zeros(len(same_plan))],
        (sizes + [(0, None)] * 9) * count,
    )
    return solved.fun, solved.x[:2]


def newsvendor(folder, stoch, *, must_serve=False, whole=False):
    """Buy at 1, and sell at 4 as much as is demanded. The profit is maximised."""
    order = " buy profit -1 stock -1\n"
    if whole:
        order = f" m 'MARKER' 'INTORG'\n{order} m 'MARKER' 'INTEND'\n"
    files = {
        "cor": f"NAME news\nOBJSENSE\n MAX\nROWS\n N profit\n L stock\n {'E' if must_serve else 'L'} demand\nCOLUMNS\n"
        f"{order} sell profit 4 stock 1\n sell demand 1\nRHS\n rhs demand 50\nBOUNDS\n UP b buy 200\nENDATA\n",
        "tim": "TIME news\nPERIODS\n buy profit one\n sell stock two\nENDATA\n",
        "sto": f"STOCH news\n{stoch}\nENDATA\n",
    }
    for suffix, text in files.items():
        (folder / f"news.{suffix}").write_text(text)
    return load_problem(folder)


UNIFORM = "INDEP UNIFORM\n rhs demand 0 two 100"
THREE_DEMANDS = "INDEP DISCRETE\n rhs demand 10 two 0.5\n rhs demand 40.5 two 0.3\n rhs demand 90 two 0.2"


def true_profit(order):
    """Under UNIFORM. The best order is 75."""
    return 4 * (order - order**2 / 200) - order


@pytest.mark.parametrize(("keys", "cap"), [("", None), (CAPPED, CO2_CAP)])
def test_the_three_optima_of_a_study(keys, cap, tmp_path):
    summary = assess(write_study(tmp_path, keys, years=THREE_YEARS), replications=0, gap=1e-8).summary
    foresight, stochastic = (small_optimum(FACTORS, CHANCES, cap, foresight=known)[0] for known in (True, False))
    mean_plan = small_optimum([FACTORS @ CHANCES], [1], cap)[1]
    on_the_mean = small_optimum(FACTORS, CHANCES, cap, plan=mean_plan)[0]
    assert foresight < stochastic < on_the_mean
    found = [summary[key] for key in ("wait_and_see", "objective", "mean_value_plan", "evpi", "vss")]
    expected = [foresight, stochastic, on_the_mean, stochastic - foresight, on_the_mean - stochastic]
    assert found == pytest.approx(expected, rel=1e-5)
    assert summary["interval"] is None


def test_wait_and_see_is_the_mean_of_the_years_alone():
    study = load_study("ring", {"limit": [], "plant.pump.east.potential": 0, "events": "none", "tax.co2": 60})
    years = study.years

    def alone(year):
        one = Years(("one",), np.ones(1), {key: factors[[year]] for key, factors in years.factors.items()})
        return benders_nz.solve(replace(study, years=one), method="extensive", gap=1e-7).summary["objective"]

    expected = years.probability @ [alone(year) for year in range(len(years.names))]
    assert assess(study, replications=0).summary["wait_and_see"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        "risk = { weight = 0.8, tail = 0.25 }",
        'limit = [{ quantity = "co2", bound = 250000, form = "always" }]',
        'limit = [{ quantity = "co2", bound = 200000, form = "chance", probability = 0.25 }]',
        CAPPED + '\nplant = [{ technology = "coal", region = "here", unit_size = 17 }]',
    ],
)
def test_the_order_holds_in_every_form(keys, tmp_path):
    study = write_study(tmp_path, keys, years=THREE_YEARS)
    result = assess(study, replications=2)
    optimum = benders_nz.solve(study, method="extensive", gap=1e-7).summary["objective"]
    worth = result.worth.set_index("problem")
    assert worth.objective["wait_and_see"] < optimum < worth.bound["mean_value_plan"]
    assert worth.objective["stochastic"] == pytest.approx(optimum, rel=1e-4)
    assert any("only a guide" in note for note in result.summary["notes"]) == ("chance" in keys)


@pytest.mark.parametrize("whole", [False, True])
def test_the_three_optima_of_a_maximisation(whole, tmp_path):
    demands = np.array([10, 40.5, 90])

    def best(demands, chances):
        orders = np.arange(0, 100, 1 if whole else 0.05)
        profits = 4 * np.minimum.outer(orders, demands) @ chances - orders
        return profits.max(), orders[profits.argmax()]

    foresight = CHANCES @ [best([demand], [1])[0] for demand in demands]
    mean_order = best([CHANCES @ demands], [1])[1]
    on_the_mean, stochastic = 4 * CHANCES @ np.minimum(demands, mean_order) - mean_order, best(demands, CHANCES)[0]
    summary = assess(newsvendor(tmp_path, THREE_DEMANDS, whole=whole), replications=0, gap=1e-8).summary
    found = [summary[key] for key in ("wait_and_see", "objective", "mean_value_plan", "evpi", "vss")]
    assert found == pytest.approx(
        [foresight, stochastic, on_the_mean, foresight - stochastic, stochastic - on_the_mean]
    )


def test_a_plan_that_is_infeasible_somewhere_has_no_finite_figures(tmp_path):
    problem = newsvendor(tmp_path, UNIFORM, must_serve=True)
    result = assess(problem, sample=3, seed=2, replications=8)
    most = [problem.population.sample(3, (2, n)).scenarios.values(np.arange(3)).max() for n in range(1, 9)]
    assert list(result.replications.gap == np.inf) == list(most > result.plan.value[0])
    summary = result.summary
    assert (summary["status"], summary["vss"], summary["interval"]["gap_at_most"]) == ("optimal", None, None)
    assert summary["interval"]["optimum_at_least"] is None
    assert summary["interval"]["optimum_at_most"] > 100
    assert sum("infeasible" in note for note in summary["notes"]) == 2
    result.save(tmp_path / "out")
    assert benders_nz.load_result(tmp_path / "out").replications.gap.max() == np.inf


def test_each_replication_and_the_interval_match_the_closed_form(tmp_path):
    problem = newsvendor(tmp_path, UNIFORM)
    result = assess(problem, sample=12, seed=5, replications=6, confidence=0.9, gap=1e-8)
    order, gaps = result.plan.value[0], []
    for row in result.replications.itertuples():
        demands = problem.population.sample(12, (5, row.replication)).scenarios.values(np.arange(12))[:, 0]
        profits = [4 * np.minimum(demands, batch).mean() - batch for batch in (order, *demands)]
        assert (row.plan_objective, row.bound) == pytest.approx((profits[0], max(profits)))
        gaps.append(max(profits) - profits[0])
    assert len(set(gaps)) > 3
    expected = stats.ttest_1samp(gaps, 0, alternative="less").confidence_interval(0.9).high
    assert result.summary["interval"]["gap_at_most"] == pytest.approx(expected, rel=1e-4)


def test_a_loose_solver_gap_only_widens_the_interval(tmp_path):
    problem = newsvendor(tmp_path, UNIFORM)
    plan = benders_nz.solve(problem.sample(5, 1))
    tight, loose = (assess(problem, plan=plan, sample=40, replications=4, gap=gap).replications for gap in (1e-8, 0.5))
    assert (loose.gap >= tight.gap - 1e-6).all()


@pytest.mark.slow
def test_the_intervals_cover_the_known_optimum_and_gap(tmp_path):
    problem, trials = newsvendor(tmp_path, UNIFORM), 30
    covered = np.zeros(2)
    for seed in range(trials):
        result = assess(problem, sample=10, seed=seed, replications=4, confidence=0.8)
        interval, true_gap = result.summary["interval"], true_profit(75) - true_profit(result.plan.value[0])
        covered[0] += true_gap <= interval["gap_at_most"]
        covered[1] += interval["optimum_at_least"] <= true_profit(75) <= interval["optimum_at_most"]
    assert (covered >= 0.8 * trials).all()


@pytest.mark.slow
def test_with_an_expected_limit_the_samples_still_bracket_the_truth(tmp_path):
    study = write_study(tmp_path, CAPPED, years=THREE_YEARS)
    plan = pd.DataFrame({"technology": ["coal", "peaker"], "region": "here", "kept": [45, 80]})
    optimum, cost = (small_optimum(FACTORS, CHANCES, CO2_CAP, plan=sizes)[0] for sizes in (None, [45, 80]))
    result = assess(study, plan=plan, sample=60, replications=20)
    interval = result.summary["interval"]
    assert interval["optimum_at_least"] <= optimum <= cost <= interval["optimum_at_most"]
    assert cost - optimum <= interval["gap_at_most"] <= 1.5 * (cost - optimum)


def test_a_plan_that_breaks_a_capacity_limit_comes_with_a_caution(tmp_path):
    study = write_study(tmp_path, 'limit = [{ quantity = "capacity", bound = 110 }]', years=THREE_YEARS)
    for peaker in (60, 70):
        plan = pd.DataFrame({"technology": ["coal", "peaker"], "region": "here", "kept": [50, peaker]})
        notes = assess(study, plan=plan, replications=2).summary["notes"]
        assert any("flatters" in note for note in notes) == (peaker == 70)


def test_the_seed_decides_the_samples(tmp_path):
    problem = newsvendor(tmp_path, UNIFORM)
    first, again, other = (assess(problem.sample(5, seed), replications=2).replications for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--sample N"),
        ({"sample": 0}, "sample size"),
        ({"sample": 5, "seed": -1}, "seed"),
        ({"sample": 5, "replications": 1}, "2 or more"),
        ({"sample": 5, "confidence": 95}, "such as 0.95"),
    ],
)
def test_bad_options_are_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        assess(newsvendor(tmp_path, UNIFORM), **options)


def test_a_plan_of_another_problem_is_refused(tmp_path):
    with pytest.raises(InputError, match="another problem"):
        assess(newsvendor(tmp_path, THREE_DEMANDS), plan=benders_nz.solve(write_study(tmp_path / "study")))


def test_the_intervals_hold_what_was_proven_though_no_sample_drew_the_rare_scenario(tmp_path):
    """All demand must be served, so 20 are bought for the rare day. That earns 4 × 10.001 − 20."""
    stoch = "INDEP DISCRETE\n rhs demand 10 two 0.9999\n rhs demand 20 two 0.0001"
    problem = newsvendor(tmp_path, stoch, must_serve=True)
    interval = assess(problem).summary["interval"]
    assert interval["optimum_at_least"] <= 20.004 + 1e-9 and interval["optimum_at_most"] >= 20.004
    too_few = pd.DataFrame({"variable": ["buy"], "value": [10.0]})
    assert assess(problem, plan=too_few).summary["interval"]["gap_at_most"] is None


def test_there_is_no_evpi_if_foresight_of_the_capital_cost_would_be_left_out():
    cheap, dear = town(), town()
    cheap.generators.loc["base", "capital_cost"] = 0.1
    summary = assess({"cheap": cheap, "dear": dear}, replications=0).summary
    assert summary["evpi"] is None and any("There is no EVPI" in note for note in summary["notes"])
