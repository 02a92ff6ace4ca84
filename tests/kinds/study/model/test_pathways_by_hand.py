"""Each rule of a pathway, against a value worked out on paper. Demand is 100 MW in every hour, unless it is scaled."""

import pytest
from by_node import method_of
from pytest import approx
from tiny_trees import GAS, H, by_node, tiny_tree

import benders_nz

WIND = {"potential": 1000, "capital_cost": 1000}
DECADES = ["a,,,2021,2030", "b,a,,2031,2040", "c,b,,2041,2050"]
FORK = ["demand_scale", "now,,,2026,2030,1", "high,now,0.25,2031,2040,2", "low,now,0.75,2031,2040,1"]


@pytest.fixture(params=["extensive", "benders by node"])
def solve(request, monkeypatch, tmp_path):
    method = method_of(request.param, monkeypatch)

    def solved(*arguments, **keys):
        result = benders_nz.solve(tiny_tree(tmp_path, *arguments, **keys), method=method, gap=1e-8)
        assert result.summary["status"] == "optimal"
        assert result.nodes.present_value_dollars.sum() == approx(result.summary["objective"], rel=1e-7)
        assert result.costs.present_value_dollars.sum() == approx(result.summary["objective"], rel=1e-7)
        return result

    return solved


def decades(column, *cells):
    return [column, *(f"{row},{cell}" for row, cell in zip(DECADES, cells, strict=False))]


def cost(result):
    return approx(result.summary["objective"], rel=1e-6)


def test_the_first_year_is_not_discounted_and_each_later_one_is(solve):
    result = solve(["", "a,,,2026,2027", "b,a,,2028,2028"], {"gas": {"existing": 100}}, rate=0.25)
    assert cost(result) == 100 * GAS * (1 + 0.8 + 0.64)
    assert list(result.nodes.cost_dollars) == approx([100 * GAS] * 2)


def test_at_a_rate_of_zero_an_overnight_cost_is_paid_exactly_once(solve):
    wind = {"potential": 100, "overnight_cost": 30_000, "lifetime": 30}
    assert cost(solve(["", *DECADES], {"wind": wind})) == 100 * 30_000


def test_the_horizon_pays_only_for_the_years_that_it_uses(solve):
    wind = {"potential": 100, "overnight_cost": 1000, "lifetime": 2}
    # Two payments of 562.50, at the ends of the years, repay 1,000 at 8⅓%.
    annuity = 1000 / (12 / 13 + (12 / 13) ** 2)
    assert cost(solve(["", "a,,,2026,2026"], {"wind": wind}, rate=1 / 12)) == 100 * annuity


def test_uneven_periods_and_branches(solve):
    rows = ["now,,,2026,2026,1", "short,now,0.3,2027,2027,2", "long,now,0.7,2027,2028,3", "on,long,,2029,2029,4"]
    result = solve(["demand_scale", *rows], {"gas": {"existing": 400}}, rate=1)
    assert cost(result) == 100 * GAS * (1 + 0.3 * 2 / 2 + 0.7 * (3 / 2 + 3 / 4 + 4 / 8))
    assert result.summary["total_co2_t"] == approx(50 * H * (1 + 0.3 * 2 + 0.7 * (3 + 3 + 4)))


def test_plant_expires_and_is_replaced_on_its_own_site_at_the_new_price(solve):
    wind = {"potential": 100, "capital_cost": 1000, "lifetime": 20}
    result = solve(decades("plant.wind.here.capital_cost", "", 700, 400), {"wind": wind})
    assert cost(result) == 100 * (20 * 1000 + 10 * 400)
    assert [by_node(result, f"{size}_mw") for size in ("new", "expired", "retired")] == [
        [100, 0, 100],
        [0, 0, 100],
        [0] * 3,
    ]


def test_a_plant_that_is_alive_when_a_node_starts_serves_all_of_it(solve):
    wind = {"potential": 100, "capital_cost": 1000, "lifetime": 21}
    assert cost(solve(decades("plant.wind.here.capital_cost", "", 700, 400), {"wind": wind})) == 100 * 30 * 1000


def test_capital_is_still_paid_after_a_plant_retires(solve):
    result = solve(decades("demand_scale", 1, 0.4), {"wind": WIND | {"maintenance_cost": 50}})
    assert cost(result) == 20 * 100 * 1000 + 10 * 50 * (100 + 40)
    assert by_node(result, "retired_mw") == [0, 60]


def test_what_has_retired_cannot_return(solve):
    plants = {"wind": {"existing": 100, "maintenance_cost": 50}}
    assert cost(solve(decades("demand_scale", 1, 0.2, 0.7), plants)) == 10 * 50 * (100 + 70 + 70)


def test_without_retirement_a_plant_stays_until_it_closes(solve):
    plants = {"wind": {"existing": 300, "maintenance_cost": 50, "closes": 2041}, "gas": {"existing": 100}}
    result = solve(["", *DECADES], plants, retire=False)
    assert cost(result) == 20 * 50 * 300 + 10 * 100 * GAS
    assert by_node(result, "expired_mw") == [0, 0, 300]


def test_the_old_plant_retires_so_that_the_new_one_can_serve_later(solve):
    """Building is only possible at first, and the 50 MW that exist close before the last node."""
    wind = {"existing": 50, "closes": 2041, "maintenance_cost": 50} | WIND
    result = solve(decades("plant.wind.here.build_rate", "", 0, 0), {"wind": wind})
    assert cost(result) == 30 * 100 * (1000 + 50)
    assert by_node(result, "retired_mw") == [50, 0, 0]


@pytest.mark.parametrize(("lead_time", "built", "decider"), [(0, [0, 100, 0], "high"), (1, [0, 100, 100], "now")])
def test_a_lead_time_hides_the_future(solve, lead_time, built, decider):
    result = solve(FORK, {"wind": WIND | {"existing": 100, "lead_time": lead_time}})
    assert cost(result) == 1000 * 10 * (0.25 * built[1] + 0.75 * built[2])
    assert by_node(result, "new_mw") == built
    assert result.decisions.query("year == 2031")[["node", "size"]].to_numpy().tolist() == [[decider, approx(100)]]


@pytest.mark.parametrize(("lead_time", "chance"), [(10, 0.25), (11, 1)])
def test_an_order_may_wait_for_the_last_node_that_leaves_time(solve, lead_time, chance):
    rows = ["a,,,2021,2030,0", "h,a,0.25,2031,2040,", "l,a,0.75,2031,2040,", "hh,h,,2041,2050,1", "ll,l,,2041,2050,"]
    result = solve(["demand_scale", *rows], {"wind": WIND | {"lead_time": lead_time}})
    assert cost(result) == chance * 10 * 100 * 1000


def test_units_are_built_and_retired_whole(solve):
    result = solve(decades("demand_scale", 1, 0.5), {"wind": WIND | {"unit_size": 40, "maintenance_cost": 50}})
    assert cost(result) == 20 * 120 * 1000 + 10 * 50 * (120 + 80)


def test_a_fixed_cost_is_paid_from_the_first_build_on_at_each_nodes_rate(solve):
    futures = ["demand_scale,plant.wind.here.fixed_cost", f"{DECADES[0]},0,", f"{DECADES[1]},1,", f"{DECADES[2]},0,300"]
    result = solve(futures, {"wind": WIND | {"fixed_cost": 7000, "lifetime": 10}})
    assert cost(result) == 10 * (100 * 1000 + 7000 + 300)
    assert cost(benders_nz.evaluate(result)) == result.summary["objective"]


@pytest.mark.parametrize(("column", "cell", "later"), [("potential", 0, 7000), ("fixed_cost", 9000, 9000)])
def test_a_fixed_cost_cannot_be_escaped(solve, column, cell, later):
    first = 7000 if column == "potential" else 0
    futures = [f"demand_scale,plant.wind.here.{column}", f"{DECADES[0]},1,", f"{DECADES[1]},0,{cell}"]
    assert cost(solve(futures, {"wind": WIND | {"fixed_cost": first, "lifetime": 10}})) == 10 * (1e5 + first + later)


def test_the_tables_follow_the_vintages_that_the_plan_keeps(solve):
    """The unit cannot be kept in part, so it is the existing plant that retires, and then the unit that expires."""
    wind = WIND | {"existing": 100, "unit_size": 100, "lifetime": 20, "maintenance_cost": 50}
    result = solve(decades("demand_scale", 2, 1.3, 0.3), {"wind": wind})
    assert [by_node(result, f"{size}_mw") for size in ("retired", "expired")] == [[0, 70, 0], [0, 0, 100]]


def test_a_closing_date_may_come_as_news(solve):
    futures = ["demand_scale,plant.wind.here.build_rate,plant.wind.here.closes"]
    futures += [f"{row},{cells}" for row, cells in zip(DECADES, ("2,,", "1,0,", ",,2041"), strict=True)]
    result = solve(futures, {"wind": WIND | {"existing": 100, "lifetime": 40, "maintenance_cost": 1000}})
    assert (cost(result), by_node(result, "kept_mw")) == (7e6, [200, 100, 100])
    assert cost(benders_nz.evaluate(result)) == 7e6


def test_pumps_are_never_taken_out(solve):
    """Wind blows only at night, so 100 MW by day takes 133⅓ MW of pumps."""
    tables = {
        "hours": "season,day,night\nyear,4380,4380\n",
        "demand": "case,region,season,day,night\nbase,here,year,100,0\n",
        "profiles": "technology,region,season,day,night\nwind,here,year,0,1\n",
    }
    plants = {"wind": {"existing": 200}, "pump": {"potential": 500, "pump_cost": 30}}
    assert cost(solve(decades("demand_scale", 1, 0), plants, tables=tables)) == 20 * 30 * 400 / 3


def test_a_line_is_built_at_its_rate_and_expires(solve):
    """In each decade it grows from 6 MW to 60, which is 33 on average. All the years' parts expire together."""
    line = {"from": "here", "to": "there", "potential_mw": 100, "capital_cost": 10, "lifetime": 10, "build_rate": 6}
    result = solve(["", *DECADES[:2]], {"wind there": {"existing": 100}, "gas": {"existing": 100}}, line=[line])
    assert cost(result) == 20 * (10 * 33 + 67 * GAS)
    assert result.transmission[["new_mw", "expired_mw", "mean_capacity_mw"]].to_numpy().T.tolist() == [
        approx([60, 60]),
        approx([0, 60]),
        approx([33, 33]),
    ]


def test_a_budget_is_spent_first_where_it_saves_most_and_its_price_rises_with_the_rate(solve):
    """Wind costs $200/MWh and lasts a year, so a tonne saves $200. The budget covers a year and a half of gas."""
    plants = {"gas": {"existing": 100}, "wind": {"potential": 100, "capital_cost": 2 * GAS, "lifetime": 1}}
    budget = [{"quantity": "co2", "form": "budget", "bound": 75 * H}]
    result = solve(["", "a,,,2026,2026", "b,a,,2027,2027"], plants, rate=0.25, limit=budget)
    assert cost(result) == 100 * GAS + 0.8 * (50 * GAS + 50 * 2 * GAS)
    assert list(result.nodes.carbon_price_dollars_per_t) == approx([160, 200], rel=1e-4)
    assert list(result.budgets.value) == approx([75 * H])


def test_a_budget_holds_on_every_path_and_a_future_may_tighten_it(solve):
    plants = {"gas": {"existing": 100}, "wind": {"potential": 100, "capital_cost": 2 * GAS, "lifetime": 1}}
    rows = ["a,,,2026,2027,", f"strict,a,0.1,2028,2028,{100 * H}", "lax,a,0.9,2028,2028,"]
    result = solve(["limit.bound", *rows], plants, limit=[{"quantity": "co2", "form": "budget", "bound": 125 * H}])
    assert cost(result) == 100 * GAS * (2 + 0.1 * 2 + 0.9 * 1.5)


def test_each_node_has_its_own_weather_years_and_risk(solve):
    years = "year,factor,technology,region,weight,all\n"
    tables = {
        "hours": f"season,all\nall,{H}\n",
        "demand": "case,region,season,all\nbase,here,all,100\n",
        "two": years + "low,demand,,here,3,1\nhigh,demand,,here,1,2\n",
        "three": years + "x,demand,,here,1,1\ny,demand,,here,1,2\nz,demand,,here,2,4\n",
    }
    rows = ["a,,,2026,2026,,,", "b,a,,2027,2027,two.csv,,", "c,b,,2028,2028,three.csv,0.5,0.5"]
    result = solve(["years,risk.weight,risk.tail", *rows], {"gas": {"existing": 400}}, tables=tables)
    assert list(result.nodes.cost_dollars) == approx([100 * GAS * x for x in (1, 1.25, (2.75 + 4) / 2)])
    assert list(result.years.year[1:]) == ["low", "high", "x", "y", "z"]
    assert list(result.prices.price_dollars_per_mwh[:2]) == approx([100, 100])


def test_a_technology_may_arrive_later(solve):
    plants = {"gas": {"existing": 100}, "wind": {"capital_cost": 1000}}
    assert cost(solve(decades("plant.wind.here.potential", "", 100), plants)) == 10 * 100 * (GAS + 1000)


@pytest.mark.parametrize("name", ["ring", "whole_units", "onslow_pumps"])
@pytest.mark.slow
def test_a_tree_of_one_year_is_the_study_itself(tmp_path, name):
    (tmp_path / "one.csv").write_text("node,from,to\nonly,2035,2035\n")
    keys = {} if name == "ring" else {"years": "three_years"}
    plain, tree = (
        benders_nz.solve(benders_nz.load_study(name, keys | more)) for more in ({}, {"tree": tmp_path / "one.csv"})
    )
    assert tree.summary["objective"] == approx(plain.summary["objective"], rel=1e-4)


def test_a_period_split_in_two_costs_the_same(tmp_path):
    (tmp_path / "split.csv").write_text("node,parent,from,to\na,,2026,2028\nb,a,2029,2035\n")
    keys = {"tree": tmp_path / "split.csv", "discount_rate": 0.07, "system": "minimal", "tax.co2": 80}
    split = benders_nz.solve(benders_nz.load_study("base", keys), gap=1e-7).summary["objective"]
    year = benders_nz.solve(benders_nz.load_study("base", keys | {"tree": "none"}), gap=1e-7).summary["objective"]
    assert split == approx(year * sum(1.07**-n for n in range(10)), rel=1e-6)
