"""Closing dates, lead times and build rates, against values worked out on paper. Demand is 100 MW unless scaled."""

import pyomo.environ as pyo
import pytest
from by_node import method_of
from pytest import approx
from tiny_trees import GAS, H, by_node, tiny_tree

import benders_nz
from benders_nz.kinds.study.inputs.service_years import depends_on_timing

A, B, C = "a,,,2021,2030", "b,a,,2031,2040", "c,b,,2041,2050"
OLD_GAS, WIND = {"existing": 100}, {"potential": 100, "capital_cost": 1000}
FORK = ["demand_scale", "now,,,2026,2026,0", "high,now,0.5,2027,2030,1", "low,now,0.5,2027,2030,0"]


@pytest.fixture
def solve(tmp_path):
    def solved(*arguments, method="extensive", extend=None, **keys):
        """Its table of capacities is a whole plan, which costs the same when it is given back."""
        study = tiny_tree(tmp_path, *arguments, **keys)
        result = benders_nz.solve(study, method=method, gap=1e-8, extend=extend)
        assert result.summary["status"] == "optimal"
        assert result.costs.present_value_dollars.sum() == cost(result)
        again = benders_nz.evaluate(result.capacity, study, extend=extend).summary
        breaches = [finding for finding in again["findings"] if "Only lost load keeps" not in finding]
        assert (again["objective"], breaches) == (cost(result), [])
        return result

    return solved


def cost(result):
    return approx(result.summary["objective"], rel=1e-6)


def schedule(result, technology="wind"):
    rows = result.schedule.query("technology == @technology and size > 1e-3")
    return [(x.node, x.year, x.event, round(x.size, 2)) for x in rows.itertuples()]


@pytest.mark.parametrize("way", ["extensive", "benders by node"])
class TestWorkedExamples:
    def test_coal_that_closes_inside_the_last_node(self, solve, monkeypatch, way):
        coal = {"existing": 100, "variable_cost": 20, "closes": 2032}
        plants = {"gas": coal, "wind": {"potential": 500, "capital_cost": 300_000}}
        result = solve(
            ["", "now,,,2026,2030", "later,now,,2031,2050"], plants, rate=0.1, method=method_of(way, monkeypatch)
        )
        years = [1.1**-n for n in range(25)]
        assert cost(result) == 100 * (20 * H * sum(years[:6]) + 300_000 * sum(years[6:])) == approx(239_753_302)
        assert schedule(result, "gas") == [("later", 2032, "closes", 100)]
        assert by_node(result, "mean_kept_mw", "gas") == [100, round(100 * years[5] / sum(years[5:]), 3)]
        assert by_node(result, "closing_mw", "gas") == [0, 100]

    def test_ten_years_of_lead_time(self, solve, monkeypatch, way):
        nuclear = {"potential": 100, "capital_cost": 300_000, "variable_cost": 10, "lead_time": 10}
        rows = ["", "now,,,2026,2030", "next,now,,2031,2035", "last,next,,2036,2040"]
        result = solve(rows, {"gas": OLD_GAS, "wind": nuclear}, method=method_of(way, monkeypatch))
        assert cost(result) == 1_069_800_000
        assert [(x["year"], x["size"]) for x in result.summary["commit_now"]] == [(2036, approx(100))]

    def test_ten_years_of_building(self, solve, monkeypatch, way):
        nuclear = {"potential": 100, "capital_cost": 300_000, "variable_cost": 10, "build_rate": 10}
        result = solve(["", "now,,,2026,2035"], {"gas": OLD_GAS, "wind": nuclear}, method=method_of(way, monkeypatch))
        assert cost(result) == 607_380_000
        assert schedule(result) == [("now", year, "enters", 10) for year in range(2026, 2036)]
        assert [(x["year"], x["last_year"]) for x in result.summary["commit_now"]] == [(2026, 2035)]


@pytest.mark.parametrize(("closes", "years"), [(2032, 11), (2032.5, 12), (2040, 19), (2041, 20), (2051, 30)])
@pytest.mark.parametrize("retire", [True, False])
def test_a_plant_runs_and_is_maintained_in_the_years_before_it_closes(solve, closes, years, retire):
    plants = {"wind": {"existing": 100, "closes": closes, "maintenance_cost": 50}, "gas": OLD_GAS}
    result = solve(["", A, B, C], plants, retire=retire)
    assert cost(result) == 100 * (years * 50 + (30 - years) * GAS)
    assert [row[1:] for row in schedule(result)] == [(2021 + years, "closes", 100)] * (years < 30)


def test_what_has_closed_stays_closed(solve):
    futures = ["plant.wind.here.closes", f"{A},2026", f"{B},2060"]
    assert cost(solve(futures, {"wind": {"existing": 100}, "gas": OLD_GAS})) == 15 * 100 * GAS


@pytest.mark.parametrize(("lead_time", "year"), [(2.1, 2024), (9, 2030), (10, 2031), (12, 2033)])
def test_a_vintage_is_paid_for_and_runs_from_its_year(solve, lead_time, year):
    result = solve(["", A, B], {"gas": OLD_GAS, "wind": WIND | {"lead_time": lead_time, "maintenance_cost": 50}})
    assert cost(result) == 100 * ((year - 2021) * GAS + (2041 - year) * 1050)
    assert result.decisions[["node", "year", "size"]].to_numpy().tolist() == [["a", year, approx(100)]]


def test_a_life_is_counted_from_the_year_of_entry(solve):
    """It enters in 2024 and lives to 2032, so it is alive when the second node starts. There, none may be built."""
    wind = WIND | {"lead_time": 3, "lifetime": 8}
    result = solve(["plant.wind.here.build_rate", f"{A},", f"{B},0", f"{C},0"], {"gas": OLD_GAS, "wind": wind})
    assert cost(result) == 100 * (17 * 1000 + 13 * GAS)
    assert schedule(result) == [("a", 2024, "enters", 100), ("c", 2041, "closes", 100)]
    assert result.schedule.end_of_life[0] == 2032


def test_a_build_rate_starts_after_the_lead_time_and_each_year_has_its_own_discounted_share(solve):
    wind = WIND | {"lead_time": 1, "build_rate": 30}
    result = solve(["", "a,,,2026,2028"], {"gas": OLD_GAS, "wind": wind}, rate=1)
    assert cost(result) == 100 * GAS + (30 * 1000 + 70 * GAS) / 2 + (60 * 1000 + 40 * GAS) / 4


def test_a_node_runs_its_mean_size_and_the_next_inherits_the_full_one(solve):
    result = solve(["", A, B], {"gas": OLD_GAS, "wind": WIND | {"potential": 160, "lead_time": 5}})
    assert cost(result) == 10 * (80 * 1000 + 20 * GAS + 160 * 1000)
    assert [by_node(result, column) for column in ("kept_mw", "mean_kept_mw")] == [[160, 160], [80, 160]]


def test_units_bind_the_full_size_though_its_years_need_not_be_whole(solve):
    """The potential has room for two units. They take 30, 30 and 20 MW in three years."""
    result = solve(["", "a,,,2026,2029"], {"gas": OLD_GAS, "wind": WIND | {"unit_size": 40, "build_rate": 30}})
    assert cost(result) == (served := 30 + 60 + 80 + 80) * 1000 + (400 - served) * GAS


def test_a_fixed_cost_counts_for_the_whole_node(solve):
    result = solve(["", A], {"gas": OLD_GAS, "wind": WIND | {"lead_time": 6, "fixed_cost": 7000}})
    assert cost(result) == 10 * 7000 + 100 * (6 * GAS + 4 * 1000)


def test_pumps_count_for_the_whole_node(solve):
    """Turbines of 150 MW for half the node give 75 MW by day, which takes 100 MW of pumps by night."""
    tables = {
        "hours": "season,day,night\nyear,4380,4380\n",
        "demand": "case,region,season,day,night\nbase,here,year,75,0\n",
        "profiles": "technology,region,season,day,night\nwind,here,year,0,1\n",
    }
    plants = {"wind": {"existing": 200}, "pump": {"potential": 150, "pump_cost": 30, "lead_time": 5}}
    assert cost(solve(["", A], plants, tables=tables)) == 10 * 30 * 100


def test_taxes_and_limits_on_capacity_count_the_mean_size(solve):
    """100 MW for four years in ten are 40 MW, so the limit of 30 lets 75 MW stay."""
    limit = [{"quantity": "capacity", "bound": 30}]
    result = solve(["", A], {"gas": OLD_GAS | {"closes": 2025}}, limit=limit, **{"tax.capacity": 500})
    assert cost(result) == 10 * (30 * (500 + GAS) + 70 * 10_000 * H)
    assert schedule(result, "gas") == [("a", 2021, "retires", 25), ("a", 2025, "closes", 75)]


def test_inflow_follows_the_mean_size(solve, tmp_path):
    tables = {"dry": "year,factor,technology,region,all\nonly,energy,wind,here,0.5\n"}
    tables |= {"hours": f"season,all\nall,{H}\n", "demand": "case,region,season,all\nbase,here,all,100\n"}
    plants = {"gas": OLD_GAS, "wind": {"existing": 100, "closes": 2025}}
    assert cost(solve(["", A], plants, tables=tables, years=tmp_path / "dry.csv")) == 10 * (100 - 20) * GAS


def test_futures_share_an_orders_total_and_each_chooses_its_years(solve):
    """The future that has no use for it takes it as late as it can, and retires it as it comes."""
    wind = WIND | {"lead_time": 1, "build_rate": 50, "maintenance_cost": 70}
    result = solve(FORK, {"gas": OLD_GAS, "wind": wind})
    assert cost(result) == 0.5 * (350 * 1070 + 50 * GAS) + 0.5 * 150 * 1000
    late = [("low", year, event, 50) for year in (2029, 2030) for event in ("enters", "retires")]
    assert schedule(result) == [("high", 2027, "enters", 50), ("high", 2028, "enters", 50), *late]
    assert [(x["year"], x["last_year"], x["size"]) for x in result.summary["commit_now"]] == [(2027, 2030, approx(100))]


def test_nodes_with_different_starts_share_an_order_for_the_same_year(solve):
    rows = [*FORK[:3], "low,now,0.5,2027,2027,0", "lower,low,,2028,2030,"]
    result = solve(rows, {"gas": OLD_GAS, "wind": WIND | {"lead_time": 3}})
    assert cost(result) == 100 * (2 * 1000 + 0.5 * 2 * GAS)
    assert len(result.decisions) == 1


def test_a_line_waits_for_its_lead_time(solve):
    line = {"from": "here", "to": "there", "potential_mw": 100, "capital_cost": 10, "lead_time": 12.5}
    result = solve(["", A, B], {"wind there": {"existing": 100}, "gas": OLD_GAS}, line=[line])
    assert cost(result) == 100 * (13 * GAS + 7 * 10)
    assert schedule(result, "") == [("b", 2034, "enters", 100)]


@pytest.mark.parametrize(
    ("industry", "years"),
    [
        ({"existing": 40, "closes": 2024}, 3),
        ({"potential": 40, "lead_time": 4}, 16),
        ({"existing": 40, "potential": 25, "lead_time": 30}, 20),
    ],
)
def test_a_whole_shutdown_is_of_the_industry_that_is_in_service(solve, industry, years):
    kinds = "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost\n"
    tables = {"technologies": f"{kinds}gas,generator,no,0,0,100\nmill,demand_response,yes,0,0,60\n"}
    result = solve(["", A, B], {"gas": OLD_GAS, "mill": industry}, tables=tables, whole_shutdown=True)
    assert cost(result) == 20 * 100 * GAS - years * 40 * 40 * H


def test_an_extension_sees_mean_sizes_and_may_bound_them(solve):
    def at_most_20(model):
        model.plan.new_capacity["wind", "here"].setub(20)

    result = solve(["", A], {"gas": OLD_GAS, "wind": WIND | {"lead_time": 5}}, extend=at_most_20)
    assert (cost(result), by_node(result, "new_mw")) == (10 * (20 * 1000 + 80 * GAS), [40])


def test_an_extension_may_have_a_plant_built_only_to_retire(tmp_path):
    def build_and_idle(model):
        model.plan.built = pyo.Constraint(expr=model.plan.new_capacity["wind", "here"] >= 20)
        model.plan.kept_capacity["wind", "here"].setub(0)

    study = tiny_tree(tmp_path, ["", A], {"gas": OLD_GAS, "wind": WIND | {"lead_time": 5}})
    assert cost(benders_nz.solve(study, method="extensive", extend=build_and_idle)) == 10 * (20 * 1000 + 100 * GAS)


@pytest.mark.parametrize(
    ("wind", "words"),
    [(WIND | {"lead_time": 20}, "nothing can enter service before 2041"), (OLD_GAS | {"closes": 20}, "never runs")],
)
def test_a_date_that_leaves_no_year_of_service_is_warned_of(solve, wind, words):
    result = solve(["", A, B], {"gas": OLD_GAS, "wind": wind})
    assert cost(result) == 20 * 100 * GAS
    assert sum(words in warning for warning in result.study.warnings) == 1


@pytest.mark.parametrize(
    ("plants", "keys", "words"),
    [
        ({"wind": WIND | {"lead_time": 10}}, {}, "before 2031 (lead_time)"),
        ({"wind": WIND | {"lead_time": 4}}, {}, "before 2025 (lead_time)"),
        ({"wind": WIND | {"build_rate": 5}}, {}, "at most 5 in a year (build_rate)"),
        ({"wind": OLD_GAS | {"closes": 2035}}, {}, "gone from 2035 (closes)"),
        (
            {"wind there": OLD_GAS},
            {"line": [{"from": "here", "to": "there", "potential_mw": 100, "capital_cost": 10, "lead_time": 10}]},
            "before 2031 (lead_time)",
        ),
    ],
)
def test_an_infeasible_pathway_names_the_date_in_its_way(tmp_path, plants, keys, words):
    study = tiny_tree(tmp_path, ["", A, B], plants, limit=[{"quantity": "lost_load", "bound": 0}], **keys)
    assert any(words in phrase for phrase in benders_nz.solve(study, method="extensive").summary["conflict"])


@pytest.mark.parametrize(
    ("wind", "depends"),
    [
        (WIND | {"lifetime": 7}, False),
        (OLD_GAS | {"closes": 2031}, False),
        (OLD_GAS | {"closes": 2032}, True),
        (OLD_GAS | {"lead_time": 3, "build_rate": 5}, False),
        (WIND | {"closes": 2032}, False),
        (WIND | {"lead_time": 0.5}, True),
        (WIND | {"lead_time": 10}, True),
        (WIND | {"build_rate": 5}, True),
        (WIND | {"build_rate": 0}, False),
    ],
)
def test_which_studies_depend_on_the_years_within_a_node(tmp_path, wind, depends):
    assert depends_on_timing(tiny_tree(tmp_path, ["", A, B], {"gas": OLD_GAS, "wind": wind})) == depends
