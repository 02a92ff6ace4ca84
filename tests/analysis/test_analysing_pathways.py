"""`assess`, `evaluate`, `ranges` and `sweep` on trees, against values worked out on paper."""

from dataclasses import replace

import pandas as pd
import pytest
from by_node import method_of
from pytest import approx
from tiny_trees import GAS, H, tiny_tree

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import world

FORK = ["demand_scale", "now,,,2026,2026,1", "high,now,0.25,2027,2027,3", "low,now,0.75,2027,2027,1"]
WIND = GAS / 2
PLANTS = {"gas": {"existing": 300}, "wind": {"potential": 1000, "capital_cost": WIND}}


def worth(study):
    result = benders_nz.assess(study, gap=1e-8)
    return result.summary, dict(zip(result.waiting.plan, result.waiting.objective_dollars / WIND, strict=True))


def test_what_it_is_worth_to_wait(tmp_path, monkeypatch):
    """Wind for the high future alone pays only once that is known. The mean future has 150 MW of demand."""
    method_of("benders by node", monkeypatch)
    summary, costs = worth(tiny_tree(tmp_path, FORK, PLANTS))
    assert costs == approx(
        {
            **dict.fromkeys(("perfect_foresight", "pathway", "mean_future_then_adapt"), 100 + 150),
            "one_plan": 100 + 100 + 0.25 * 200 * 2,
            "mean_future": 100 + 150 + 0.25 * 150 * 2,
        }
    )
    assert [summary[key] / WIND for key in ("value_of_waiting", "vss", "evpi")] == approx([50, 75, 0], abs=1e-4)


def test_with_a_lead_time_waiting_is_worth_nothing_and_foresight_is_worth_the_rest(tmp_path):
    summary, _ = worth(tiny_tree(tmp_path, FORK, PLANTS, **{"plant.wind.here.lead_time": 1}))
    values = [summary[key] / WIND for key in ("value_of_waiting", "vss", "vss_now", "evpi")]
    assert values == approx([0, 25, 25, 50], abs=1e-4)


def test_one_plan_builds_only_in_years_when_every_future_can(tmp_path):
    rows = ["now,,,2026,2026,1", "a,now,0.5,2027,2028,1", "b,now,0.5,2027,2027,1", "late,b,,2028,2028,2"]
    _, costs = worth(tiny_tree(tmp_path, ["demand_scale", *rows], PLANTS))
    assert (costs["pathway"], costs["one_plan"]) == approx((300 + 0.5 * 100, 300 + 0.5 * 100 * 2))


def test_one_plan_may_retire_at_once_what_was_free_to_build(tmp_path):
    summary, _ = worth(tiny_tree(tmp_path, FORK, {"wind": {"potential": 1000, "maintenance_cost": 1e5, "lifetime": 1}}))
    assert summary["value_of_waiting"] == approx(0, abs=1)


def test_no_one_plan_may_exist(tmp_path):
    rows = ["now,,,2026,2026,0,false", "green,now,0.5,2027,2027,50,true", "grey,now,0.5,2027,2027,0,false"]
    limit = [{"quantity": "capacity", "technologies": ["wind"], "bound": 0}]
    summary, costs = worth(
        tiny_tree(tmp_path, ["limit.bound,limit.at_least", *rows], PLANTS, limit=limit, retire=False)
    )
    assert (summary["value_of_waiting"], costs["one_plan"]) == (None, float("inf"))
    assert any("No one plan" in note for note in summary["notes"])


def test_a_plan_is_run_under_other_prices_and_demand(tmp_path):
    study = tiny_tree(tmp_path, FORK, PLANTS)
    result = benders_nz.solve(study, gap=1e-8, out=tmp_path / "out")
    other = tiny_tree(tmp_path / "other", [*FORK[:3], "low,now,0.75,2027,2027,1.5"], PLANTS, **{"tax.co2": 200})
    expected = 250 * WIND + 0.75 * 50 * 2 * GAS
    for plan in (result, tmp_path / "out", tmp_path / "out/capacity.csv", result.capacity):
        assert benders_nz.evaluate(plan, other).summary["objective"] == approx(expected)
    with pytest.raises(InputError, match="The plan is a pathway, but the study has no tree"):
        benders_nz.evaluate(result, revise(study, {"tree": "none"}))
    with pytest.raises(InputError, match="The plan is for one year"):
        benders_nz.evaluate(benders_nz.solve(revise(study, {"tree": "none"})), study)


def test_a_typed_plan_runs_and_is_told_which_rules_of_building_it_breaks(tmp_path):
    rules = {"plant.wind.here.lead_time": 1, "plant.wind.here.build_rate": 150, "plant.wind.here.lifetime": 1}
    rows = [("high", 200, None), ("low", 0, 100)]
    plan = pd.DataFrame(rows, columns=["node", "new", "kept"]).assign(technology="wind", region="here")
    summary = benders_nz.evaluate(plan, tiny_tree(tmp_path, FORK, PLANTS, **rules)).summary
    assert summary["objective"] == approx(WIND * 0.25 * 200 + GAS * 200)
    said = "\n".join(summary["findings"])
    assert all(x in said for x in ("build rate allows 150", "before it knows which comes", "but only 0 can run"))


def test_a_typed_plan_is_told_which_rules_of_keeping_it_breaks(tmp_path):
    plants = {"wind": {"potential": 200, "unit_size": 100}, "pump": {"potential": 50, "pump_cost": 1000}}
    rows = ["a,,,2026,2026,", "b,a,,2027,2027,", "c,b,,2028,2028,false"]
    cells = [
        ("a", "wind", 200, None, None),
        ("b", "wind", 0, 130, None),
        ("a", "pump", 50, 50, 50),
        ("b", "pump", 0, 50, 0),
    ]
    plan = pd.DataFrame(cells, columns=["node", "technology", "new", "kept", "pumps_mw"]).assign(region="here")
    summary = benders_nz.evaluate(plan, tiny_tree(tmp_path, ["retire", *rows], plants)).summary
    assert summary["objective"] == approx(3 * 50 * 1000)
    assert summary["findings"] == [
        'At "b", wind in here: the plan keeps 130 MW, but only 100 can run in whole units.',
        'At "b", pump in here: pumps are never taken out, so 50 MW stay, not 0.',
    ]


def test_a_budget_is_shared_out_anew_and_a_broken_one_is_named(tmp_path):
    budget = [{"quantity": "lost_load", "form": "budget", "bound": 100 * H}]
    study = tiny_tree(tmp_path, FORK, {"wind": PLANTS["wind"]}, limit=budget)
    plan = pd.DataFrame({"node": ["now"], "technology": "wind", "region": "here", "new": 100})
    summary = benders_nz.evaluate(plan, study).summary
    assert summary["verdicts"] == ["broken", "broken", "holds"]
    assert summary["findings"][0].startswith('On the way to "high", the plan breaks limit 1')

    budget = [{"quantity": "co2", "form": "budget", "bound": 75 * H}]
    rationed = benders_nz.evaluate(plan, tiny_tree(tmp_path, FORK, PLANTS, limit=budget))
    assert list(rationed.nodes.lost_load_mwh) == approx([0, 50 * H, 0], abs=1)
    assert rationed.summary["verdicts"] == ["holds", "needs_lost_load", "holds"]
    assert rationed.summary["headline"] == ['Limit 1 holds only by shedding load at "high".']
    assert rationed.summary["findings"][-1].endswith("leave out the capital cost of new plant and lines.")
    assert not any("Only lost load" in note for note in rationed.summary["notes"])


def test_a_sweep_does_not_mix_a_pathway_with_one_year():
    study = benders_nz.load_study("pathway")
    with pytest.raises(benders_nz.InputError, match="With tree=none: The cost of a pathway cannot be compared"):
        benders_nz.sweep(study, {"tree": ["none"]}, tornado=True)


def test_a_plan_that_breaks_one_budget_keeps_the_other_and_is_assessed_with_a_warning(tmp_path):
    """The plan has 100 MW of wind and 100 of gas. The CO2 budget lets half that gas run in the high future."""
    bounds = {"lost_load": 10 * H, "co2": 25 * H}
    budgets = [{"quantity": quantity, "form": "budget", "bound": bound} for quantity, bound in bounds.items()]
    study = tiny_tree(tmp_path, FORK, PLANTS | {"gas": {"existing": 100}}, limit=budgets, voll=1000)
    plan = pd.DataFrame({"node": ["now"], "technology": "wind", "region": "here", "new": 100})
    cost = 200 * WIND + 0.25 * (50 * GAS + 150 * H * 1000)
    run = benders_nz.evaluate(plan, study, gap=1e-8)
    assert run.summary["objective"] == approx(cost)
    assert list(run.budgets.query("node == 'high'").value) == approx([150 * H, 25 * H])
    summary = benders_nz.assess(study, plan=plan, replications=2, gap=1e-8).summary
    assert summary["interval"]["plan_objective"] == approx(cost)
    assert any("flatters" in note for note in summary["notes"])


def test_a_size_is_never_negative_by_round_off_and_a_plan_that_was_saved_so_is_read(tmp_path):
    source = StudySource(tiny_tree(tmp_path, FORK, PLANTS))
    solution = Extensive(world()).solve(source.problem, Options())
    for nudge in (1e-5, -1e-5):
        result = source.result(replace(solution, plan=solution.plan + nudge), ranks=1)
        assert result.capacity.select_dtypes("number").min().min() >= 0 and result.plan.value.min() >= 0
    saved = result.capacity.assign(retired_mw=-1.2e-6)
    assert benders_nz.evaluate(saved, source.study).summary["objective"] == approx(250 * WIND, rel=1e-4)
    with pytest.raises(InputError, match=r"retired_mw.*is negative"):
        benders_nz.evaluate(saved.assign(retired_mw=-1), source.study)


def test_a_sweep_saves_resumes_and_reports(tmp_path, monkeypatch):
    method_of("benders by node", monkeypatch)
    study, prices = tiny_tree(tmp_path, FORK, PLANTS), [WIND, 3 * WIND]
    swept = benders_nz.sweep(study, "plant.wind.here.capital_cost", prices, out=tmp_path / "out", gap=1e-8)
    assert list(swept.table.objective_dollars) == approx([250 * WIND, 250 * GAS])
    assert list(swept.table.ordered_wind_mw) == approx([100, 0])
    again = benders_nz.sweep(study, swept.key, prices, out=tmp_path / "out", resume=True)
    assert list(again.table.seconds) == list(swept.table.seconds)
    assert "What each commits to now" in benders_nz.report(tmp_path / "out").read_text(encoding="utf-8")


DECADES = ["", "a,,,2021,2030", "b,a,,2031,2040"]


def typed(*rows, columns=("node", "new")):
    return pd.DataFrame(rows, columns=columns).assign(technology="wind", region="here")


def test_what_a_lead_time_keeps_out_of_a_node_enters_later(tmp_path):
    study = tiny_tree(tmp_path, DECADES, PLANTS, **{"plant.wind.here.lead_time": 13})
    result = benders_nz.evaluate(typed(("a", 100)), study)
    assert result.summary["objective"] == approx(100 * (13 * GAS + 7 * WIND))
    assert result.schedule[["node", "year", "size"]].to_numpy().tolist() == [["b", 2034, 100]]
    assert "its lead time lets none enter before 2034" in result.summary["findings"][0]


@pytest.mark.parametrize(
    ("new", "share", "years", "finding"),
    [
        (50, None, {2021: 20, 2022: 20, 2023: 10}, None),
        (40, 0.35, {2027: 20, 2028: 20}, None),
        (40, 0.0, {2029: 20, 2030: 20}, None),
        (250, None, dict.fromkeys(range(2021, 2031), 25), "the build rate allows 200"),
    ],
)
def test_a_typed_plan_enters_as_early_as_it_can_or_for_its_share(tmp_path, new, share, years, finding):
    study = tiny_tree(tmp_path, DECADES[:2], PLANTS, **{"plant.wind.here.build_rate": 20, "demand_scale": 3})
    result = benders_nz.evaluate(typed(("a", new, share), columns=("node", "new", "new_share")), study)
    assert dict(zip(result.schedule.year, result.schedule["size"], strict=True)) == approx(years, abs=1e-3)
    served = sum(size * (2031 - year) for year, size in years.items())
    assert result.summary["objective"] == approx(served * WIND + (3000 - served) * GAS)
    assert [finding in text for text in result.summary["findings"]] == [True] * bool(finding)


def test_a_potential_binds_a_typed_plans_full_size(tmp_path):
    study = tiny_tree(tmp_path, DECADES[:2], PLANTS, **{"plant.wind.here.lead_time": 9})
    assert benders_nz.evaluate(typed(("a", 1200)), study).summary["findings"] == [
        'At "a", wind in here: the plan has 1,200 MW of new capacity, though the potential is 1,000.'
    ]


def test_a_plan_keeps_its_years_at_another_discount_rate(tmp_path):
    """Wind is needed only in the second decade, when none can be built. It enters at the end of the first."""
    futures = ["demand_scale,plant.wind.here.build_rate", "a,,,2021,2030,0,50", "b,a,,2031,2040,1,0"]
    result = benders_nz.solve(tiny_tree(tmp_path, futures, PLANTS), gap=1e-8)
    again = benders_nz.evaluate(result, revise(result.study, {"discount_rate": 0.2}))
    for own in (result, again):
        assert dict(zip(own.schedule.year, own.schedule["size"], strict=True)) == approx({2029: 50, 2030: 50}, abs=1e-3)


@pytest.mark.parametrize("rate", [None, 1000])
def test_one_plan_builds_in_the_same_years_so_a_loose_build_rate_changes_nothing(tmp_path, rate):
    """As in the first test, but the futures last two years, and their plants enter in the first."""
    rows = [FORK[0], FORK[1], "high,now,0.25,2027,2028,3", "low,now,0.75,2027,2028,1"]
    wind = PLANTS["wind"] | {"potential": 300} | ({"build_rate": rate} if rate else {})
    _, costs = worth(tiny_tree(tmp_path, rows, PLANTS | {"wind": wind}))
    assert [costs[name] for name in ("pathway", "one_plan")] == approx([100 + 2 * 150, 100 + 2 * 200])
    assert costs["mean_future"] == approx(100 + 2 * 225)


def test_one_plan_may_build_after_a_lead_time_that_ends_in_nodes_of_different_starts(tmp_path):
    rows = ["", "now,,,2026,2026", "a,now,0.5,2027,2030", "b,now,0.5,2027,2027", "late,b,,2028,2030"]
    wind = {"potential": 100, "capital_cost": WIND, "lead_time": 3}
    _, costs = worth(tiny_tree(tmp_path, rows, PLANTS | {"wind": wind}))
    assert costs == approx(dict.fromkeys(costs, 100 * (3 * 2 + 2)))


@pytest.mark.parametrize("limit", [{"bound": 5 * H}, {"bound": 5 * H, "form": "always"}])
def test_a_saving_that_is_load_shed_for_a_limit_is_given_at_the_limits_shadow_price_first(tmp_path, limit):
    """The limit lets gas give 10 MW. Wind costs twice as much, so the limit's price makes gas cost the same as wind.

    The mean future has 140 MW of wind. That is 150 too few for the high future, and 40 more than the low one can use.
    """
    plants = {"gas": {"existing": 300}, "wind": {"potential": 1000, "capital_cost": 2 * GAS}}
    result = benders_nz.assess(tiny_tree(tmp_path, FORK, plants, limit=[{"quantity": "co2"} | limit]), gap=1e-8)
    summary, lost = result.summary, result.waiting.set_index("plan").lost_load_mwh
    assert (lost["pathway"], lost["mean_future"]) == approx((0, 0.25 * 150 * H), abs=1)
    assert summary["vss"] == approx(0.25 * 150 * (100 - 2) * GAS + 0.75 * (50 * 2 - 10) * GAS)
    assert summary["vss_at_shadow_prices"] == approx(0.75 * 40 * 2 * GAS, rel=1e-4)
    said = " ".join(summary["headline"])
    assert said.index("$52.6 million against the mean future's plan") < said.index("loses 328 GWh more load")


def test_a_budget_is_priced_too(tmp_path):
    """Only the futures have demand. Each has a budget for 10 MW of gas, so the costs are those of the last test."""
    plants = {"gas": {"existing": 300}, "wind": {"potential": 1000, "capital_cost": 2 * GAS}}
    budget = [{"quantity": "co2", "form": "budget", "bound": 5 * H}]
    study = tiny_tree(tmp_path, [FORK[0], "now,,,2026,2026,0", *FORK[2:]], plants, limit=budget)
    assert benders_nz.assess(study, gap=1e-8).summary["vss_at_shadow_prices"] == approx(60 * GAS, rel=1e-4)


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_ranges_are_of_what_is_ordered_now_and_of_what_stands_at_the_end(tmp_path, method):
    """The slack is 25 WIND. A MW of wind too few costs one WIND a year, and so does one too many.

    A MW too many now is also too many in the low future. Gas is free to keep, but no future needs it.
    """
    result = benders_nz.ranges(tiny_tree(tmp_path, FORK, PLANTS), slack=0.1, method=method)
    ranges = result.ranges.set_index("technology")
    expected = {
        "wind ordered now": (75, 100, 100 + 25 / 1.75),
        "gas in 2027": (0, 300, 300),
        "wind in 2027": (125, 150, 175),
    }
    assert list(ranges.index) == list(expected)
    for name, (least, optimal, most) in expected.items():
        row = ranges.loc[name]
        assert (row.least, row.optimal, row.most) == approx((least, optimal, most), abs=0.15)
        assert row.least_bound - 1e-3 <= least and most <= row.most_bound + 1e-3
    assert not result.capacity.retired_mw.any()
    plan = result.range_plans.query("end == 'least' and of == 'wind ordered now'").drop(columns=["end", "of"])
    cost = benders_nz.evaluate(plan, result.study).summary["objective"]
    assert cost <= ranges.least_objective_dollars["wind ordered now"] * (1 + 1e-6) <= 275 * WIND * (1 + 2e-6)


def test_futures_that_share_an_order_count_it_once_in_a_range(tmp_path):
    """The root orders 100 MW for both futures. A MW more saves half a WIND, in the high one, and costs a whole."""
    study = tiny_tree(tmp_path, FORK, PLANTS, **{"plant.wind.here.lead_time": 1})
    row = benders_nz.ranges(study, slack=0.1, of=["wind ordered*"], method="extensive").ranges.iloc[0]
    assert (row.least, row.optimal, row.most) == approx((100 - 40, 100, 100 + 40 / 0.5), abs=0.5)


def test_a_given_pathway_has_an_interval_on_its_gap(tmp_path):
    """It builds no more for the high future, and so burns gas for 200 MW there."""
    plan = typed(("now", 100))
    result = benders_nz.assess(tiny_tree(tmp_path, FORK, PLANTS), plan=plan, replications=2)
    interval = result.summary["interval"]
    assert "the given plan is within $21,900,0" in result.summary["headline"][-1]
    assert "from 2 samples of 1" in benders_nz.report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert (interval["plan_objective"], interval["gap_at_most"]) == approx((300 * WIND, 50 * WIND), rel=1e-3)


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_each_node_samples_its_own_weather_years(tmp_path, method):
    """Demand doubles in one year of two, but never in the low future. Gas meets that more cheaply if it is rare."""
    header = "year,factor,technology,region,year\n"
    tables = {"years": f"{header}calm,demand,,here,1\ncold,demand,,here,2\n", "mild": f"{header}calm,demand,,here,1\n"}
    rows = ["demand_scale,years", f"{FORK[1]},", f"{FORK[2]},", f"{FORK[3]},mild.csv"]
    study = tiny_tree(
        tmp_path, rows, {"gas": {"existing": 600}, "wind": PLANTS["wind"] | {"lifetime": 1}}, tables=tables
    )
    drawn = StudySource(revise(study, {"tree": "none"})).sampled(7, 2).problem.scenarios.names
    cold = sum(name.startswith("cold") for name in drawn) / 7
    assert 0 < cold < 0.5
    result = benders_nz.assess(study, sample=7, seed=2, replications=3, method=method, gap=1e-7)
    assert result.summary["objective"] == approx(WIND * (175 * (1 + 2 * cold) + 75))
    # In any other sample, that plan's cost is the same function of the number of cold draws.
    draws = (result.replications.plan_objective / WIND - 250) / 350 * 7
    assert list(draws) == approx(list(draws.round()), abs=1e-3)
    assert result.summary["interval"]["optimum_at_least"] < 425 * WIND < result.summary["interval"]["optimum_at_most"]
