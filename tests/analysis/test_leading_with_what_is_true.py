"""The first figures of `assess` and `evaluate`, and prices that do not exist, against sums done on paper.

The system has one block, with 100 MW of demand times the year's factor. Wind is always there, and a MW of it costs
$150 an hour. Gas stands already, costs $100/MWh and emits 0.5 t/MWh. Costs below are by the hour.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from tiny_studies import H, tiny_study

from benders_nz import assess, evaluate, solve, sweep
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.results.whole_result import read_result
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.kinds.study.views.of_study import show_result
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.sampling import Listed

WIND = {"potential": 1000, "capital_cost": 150 * H}


def system(folder, limits, factors=(0.5, 1, 1.5), wind=WIND, **keys):
    years = [f"y{number},demand,,here,{factor}" for number, factor in enumerate(factors)]
    plants = {"gas here": 200, "wind here": wind}
    return tiny_study(folder, demand={"here": 100}, plants=plants, years=years, limit=limits, retire=False, **keys)


def gas_at_most(mw, **keys):
    return {"quantity": "co2", "bound": 0.5 * H * mw, **keys}


def test_the_vss_leads_at_the_shadow_price_and_the_other_has_its_lost_load(tmp_path, capsys):
    # The optimum builds 120 MW, and costs 18,000 + 1,000. A MW more of mean gas would save 3 × 150 − 100 = 350.
    # The mean-value plan builds 90 MW, and needs (10 + 60) / 3 MW of gas, which is 40 / 3 too much.
    result = assess(system(tmp_path, [gas_at_most(10)]), replications=0, gap=1e-8)
    summary, over = result.summary, 40 / 3
    assert summary["vss_at_shadow_prices"] / H == approx(13_500 + 7000 / 3 + 350 * over - 19_000, rel=1e-5)
    assert summary["vss"] / H == approx(13_500 + 1000 + 10_000 * over - 19_000, rel=1e-5)
    assert summary["mean_value_lost_load_mwh"] == approx({"limits_kept": over * H, "at_shadow_prices": 0}, abs=0.1)
    assert summary["priced_limits"] == [approx({"limit": 1, "price": 700, "value": 0.5 * H * 70 / 3}, rel=1e-5)]
    show_result(result)
    shown = capsys.readouterr().out
    assert shown.split("\n")[0].strip() == summary["headline"][0]
    assert "worth $13.1 million a year, if the limit on CO2 is paid for" in summary["headline"][0]
    assert "a VSS of $1.129 billion, since it then loses 117 GWh" in shown


@pytest.mark.parametrize(
    ("limits", "keys", "vss"),
    [
        # 120 MW against 70. A MW more gas in the high year would save 150 − 100 / 3, and 50 are needed.
        ([gas_at_most(30, form="always")], {}, 10_500 + 11_000 / 3 + 50 * 350 / 3 - 19_000),
        # The highest year is exempt: 105 MW against 90. A MW more gas in the next would save 150 − 50.
        (
            [gas_at_most(10, form="chance", probability=0.25)],
            {"factors": (0.4, 0.95, 1.15, 1.5)},
            13_500 + 9000 / 4 + 15 * 100 - (15_750 + 5500 / 4),
        ),
        # As in the first test, beside a limit that has no worth at the optimum, and so costs nothing to miss.
        ([gas_at_most(10), {"quantity": "energy", "form": "always", "bound": 50 * H}], {}, 1500),
        # The same again, as a floor. The mean-value plan has no way to keep it.
        ([{"quantity": "energy", "technologies": ["wind"], "at_least": True, "bound": 90 * H}], {}, 1500),
        # The high year weighs 2/3 and the others 1/6, but the limit still goes by chance: its price is 450 − 200.
        (
            [gas_at_most(10)],
            {"risk": {"weight": 0.5, "tail": 1 / 3}},
            13_500 + 1000 / 6 + 4000 + 250 * 40 / 3 - (18_000 + 2000),
        ),
    ],
    ids=["always", "chance", "two limits", "floor", "risk"],
)
def test_each_form_of_limit_is_paid_for_at_its_own_prices(limits, keys, vss, tmp_path):
    summary = assess(system(tmp_path, limits, **keys), replications=0, gap=1e-8).summary
    assert summary["vss_at_shadow_prices"] / H == approx(vss, rel=1e-4)
    assert "at its shadow price" in summary["headline"][0]


def test_a_sample_is_priced_by_its_own_years(tmp_path):
    study = system(tmp_path, [gas_at_most(30, form="always")])
    drawn = Listed(compile_study(study).problem).sample(7, 1).scenarios.names
    demand = np.array([{"y0": 50, "y1": 100, "y2": 150}[name[:2]] for name in drawn])
    assert set(demand) == {50, 100, 150}
    built, price = demand.mean() - 30, 150 - 100 * np.mean(demand == 150)
    best, on_the_mean = (150 * mw + 100 * np.maximum(demand - mw, 0).mean() for mw in (120, built))
    summary = assess(study, sample=7, seed=1, replications=0, gap=1e-8).summary
    assert summary["vss_at_shadow_prices"] / H == approx(on_the_mean + price * (120 - built) - best, rel=1e-4)


def test_whole_units_can_leave_no_price_to_stand_in_for_a_limit(tmp_path):
    # The optimum needs 3 units of 50 MW, and then has room to spare. The mean-value plan builds 2, and costs less.
    summary = assess(system(tmp_path, [gas_at_most(10)], wind=WIND | {"unit_size": 50}), replications=0).summary
    assert summary["vss_at_shadow_prices"] is None
    assert summary["vss"] / H == approx(15_000 + 1000 + 10_000 * 20 / 3 - 22_500, rel=1e-3)
    assert any("too low to stand in" in note for note in summary["notes"])
    assert "loses 58.4 GWh of load" in summary["headline"][2]


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize(
    "limit",
    [
        gas_at_most(0),
        gas_at_most(0, form="always"),
        gas_at_most(0, form="chance", probability=0.4),
        {"quantity": "energy", "bound": 5, "reduction": 1},
        {"quantity": "lost_load", "bound": 0},
        {"quantity": "energy", "technologies": ["wind"], "at_least": True, "share": 1},
    ],
    ids=["co2", "always", "chance", "energy", "lost load", "all renewable"],
)
def test_a_limit_that_cannot_be_tighter_has_no_price(limit, method, tmp_path):
    result = solve(system(tmp_path, [limit]), method=method, gap=1e-8)
    assert result.limits.shadow_price_dollars_per_unit.isna().all()
    assert result.limits.price_may_not_be_unique.all()
    assert result.summary["carbon_price"] is None
    assert "scenario_limits" not in result.tables or result.scenario_limits.shadow_price_dollars_per_unit.isna().all()


def test_a_sweep_has_a_price_beside_zero_that_is_the_slope_of_its_cost(tmp_path):
    table = sweep(system(tmp_path, [gas_at_most(0)]), "limit.bound", [2000, 1000, 0], gap=1e-8).table
    assert list(table.carbon_price_dollars_per_t) == approx([700, 700, np.nan], rel=1e-3, nan_ok=True)
    assert list(np.diff(table.objective_dollars) / 1000) == approx([700, 700], rel=1e-3)


def test_a_price_that_the_gap_could_hide_is_left_out(tmp_path):
    # The whole first tonne is worth $700, and a gap of $50,000 would fit a price 70 times that.
    study = system(tmp_path, [{"quantity": "co2", "bound": 1}])
    model = StudySource(study).model
    exact = Extensive(Ranks()).solve(model.problem, Options(1e-9))
    loose = replace(exact, lower_bound=exact.objective - 50_000)
    prices = [read_result(study, model, solution).summary["carbon_price"] for solution in (exact, loose)]
    assert prices == [approx(700, rel=1e-3), None]


def test_two_different_limits_that_both_bind_keep_their_prices(tmp_path):
    # With coal to spare, the limit on each year sets the wind, and the limit on the mean sets the fuel.
    years = [f"y{number},demand,,here,{factor}" for number, factor in enumerate((0.5, 1, 1.5))]
    plants = {"gas here": 200, "coal here": 200, "wind here": WIND}
    limits = [{"quantity": "co2", "bound": 21 * H}, {"quantity": "co2", "form": "always", "bound": 40 * H}]
    study = tiny_study(tmp_path, demand={"here": 100}, plants=plants, years=years, limit=limits, retire=False)
    limits = solve(study, method="extensive").limits
    assert (limits.shadow_price_dollars_per_unit > 0).all()


@pytest.mark.parametrize("gas_mw", [0, 200])
@pytest.mark.parametrize("form", ["expected", "always"])
def test_a_limit_that_holds_by_shedding_comes_first_and_has_no_price(gas_mw, form, tmp_path, capsys):
    plan = pd.DataFrame({"technology": ["wind", "gas"], "region": "here", "kept": [90, gas_mw]})
    result = evaluate(plan, system(tmp_path, [gas_at_most(1, form=form)]))
    sentence = f"Load is lost in {result.summary['years_with_lost_load']} of 3 years, and the limit on CO2 holds only"
    assert result.summary["years_with_lost_load"] == 2
    assert result.summary["verdicts"] == ["needs_lost_load"]
    assert result.summary["carbon_price"] is None
    assert result.summary["headline"][0].startswith(sentence)
    show_result(result)
    shown = capsys.readouterr().out
    assert shown.strip().startswith(sentence)
    assert "/t" not in shown


def test_load_that_is_lost_with_room_under_the_limit_is_not_blamed_on_it(tmp_path):
    plan = pd.DataFrame({"technology": ["wind", "gas"], "region": "here", "kept": [120, 0]})
    summary = evaluate(plan, system(tmp_path, [gas_at_most(11)])).summary
    assert (summary["verdicts"], summary["headline"]) == (["holds"], ["Load is lost in 1 of 3 years."])


def test_industry_that_is_shut_down_is_not_hidden_behind_no_lost_load(tmp_path):
    study = tiny_study(tmp_path, demand={"here": 100}, plants={"gas here": 90, "mill here": 20}, retire=False)
    (sentence,) = evaluate(solve(study)).summary["headline"]
    assert sentence == "No load is lost, but demand response gives up 87.6 GWh a year, which is 10.0% of demand."
