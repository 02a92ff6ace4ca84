"""The rules that keep the model physical, each against a value worked out by hand."""

import pytest
from pytest import approx
from tiny_studies import (
    METHODS,
    TWO_BLOCKS,
    TWO_SEASONS,
    H,
    energy_mwh,
    line,
    says_both_ways,
    solved,
    tiny_study,
)


@pytest.fixture(params=METHODS)
def tiny(request, tmp_path):
    return lambda gap=1e-8, **study: solved(tiny_study(tmp_path, **study), request.param, gap)


@pytest.fixture
def optimum(tmp_path):
    """Where only the cost is at stake, one method will do: the other has the same model."""
    return lambda **study: cost(solved(tiny_study(tmp_path, **study), "benders"))


def cost(result):
    return result.summary["objective"]


def mesh(plants=None, spurs=(), weak_mw=10):
    """A third of what a sends to b goes by way of c, whose line to b is weak. So b gets 30 MW, and a MW more for
    each MW that c draws."""
    lines = [line(*ends, mw, reactance=0.1) for ends, mw in (("ab", 200), ("ac", 200), ("cb", weak_mw))]
    plants = {"hydro a": 200, "gas b": 200, **(plants or {})}
    return {"demand": {"a": 0, "b": 100, "c": 0, "d": 0}, "plants": plants, "lines": [*lines, *spurs], "retire": False}


def mesh_cost(drawn_mw):
    return H * (10 * (30 + 2 * drawn_mw) + 100 * (70 - drawn_mw))


NO_SINKS = {
    "a battery without losses": mesh({"battery c": {"existing": 2400, "efficiency": 1}}),
    "pumps without losses": mesh({"pump c": {"existing": 50, "efficiency": 1}}),
    "a line without losses": mesh(spurs=[line("c", "d", 50)]),
    "a mill without load": mesh({"mill c": 50}),
    "a plant that spills its own output": mesh({"wind c": {"existing": 5, "min_output": 1}}),
}


@pytest.mark.parametrize("name", NO_SINKS)
def test_nothing_at_an_empty_bus_swallows_power(tiny, name):
    result = tiny(**NO_SINKS[name])
    assert cost(result) == approx(mesh_cost(0))
    assert not says_both_ways(result)


SINKS = {
    # A cycle a day is 10 MW, of which a fifth is lost.
    "battery": (mesh({"battery c": 240}), 2),
    "pumps": (mesh({"pump c": 8}), 2),
    # 10 MW go out, and what arrives comes back.
    "line": (mesh(spurs=[line("c", "d", 10, loss=0.1)]), 0.1 * (10 + 10 * 0.95 / 1.05)),
}


@pytest.mark.parametrize("name", SINKS)
def test_the_notes_say_where_burning_power_pays(tiny, name):
    study, burnt_mw = SINKS[name]
    result = tiny(**study)
    assert cost(result) == approx(mesh_cost(burnt_mw))
    assert says_both_ways(result)


@pytest.mark.parametrize("reach", [None, 1])
def test_free_power_is_not_burnt_for_nothing(tiny, reach):
    """Wind is spare but for the peak, when b needs 20 MW from its battery."""
    result = tiny(
        hours=TWO_BLOCKS,
        demand={"a": 10, "b": (70, 10)},
        plants={"wind a": 500, "battery b": 5000, "gas b": {"existing": 10, "maintenance_cost": 1000}},
        profiles={"wind a": (0.125, 1)},
        lines=[line("a", "b", 200, loss=0.1), line("b", "a", 100, loss=0.2)],
        battery_reach=reach,
        retire=False,
    )
    assert cost(result) == approx(10_000)
    assert not says_both_ways(result)
    assert energy_mwh(result, "discharge", "battery") == approx(760 * (70 - 52.5 * 0.95 / 1.05))


def test_a_line_of_no_size_does_not_block_the_others(tiny):
    assert cost(tiny(**mesh(weak_mw=0))) == approx(10 * 100 * H)


def test_a_line_of_no_size_does_not_block_one_beside_it(tiny):
    lines = [line("a", "b", mw, reactance=0.1) for mw in (0, 60)]
    result = tiny(demand={"a": 0, "b": 100}, plants={"hydro a": 200, "gas b": 200}, lines=lines)
    assert cost(result) == approx(H * (10 * 60 + 100 * 40))


def test_two_industries_together_shut_no_more_than_the_demand(tiny):
    result = tiny(demand={"a": 100, "b": 10}, plants={"mill b": 6, "smelter b": 80}, lines=[line("a", "b", 100)])
    assert cost(result) == approx(H * (6 * 500 + 4 * 600 + 100 * 10_000))


def test_a_shutdown_cannot_charge_a_battery(tiny):
    """It lasts all season, so the lowest block holds it to 30 MW."""
    result = tiny(hours=TWO_BLOCKS, demand={"a": (100, 30)}, plants={"mill a": 80, "battery a": 5000})
    assert cost(result) == approx(30 * 500 * H + 70 * 760 * 10_000)


def test_a_planned_shutdown_fits_the_year_of_least_demand(tiny):
    years = ["low,demand,,a,0.5", "high,demand,,a,1"]
    result = tiny(demand={"a": 50}, demand_scale=2, plants={"mill a": 80}, years=years, demand_response="none")
    assert cost(result) == approx(H * (50 * 500 + 0.5 * 50 * 10_000))


def shut(mw):
    """A year's cost with this much of the mill closed, 60 MW of gas and 100 MW of load."""
    return H * (500 * mw + 100 * min(60, 100 - mw) + 10_000 * max(0, 40 - mw))


SLUMP = {"events": ["slump,mill,,,0.9,0.25"]}
LEAN_YEAR = {"years": ["lean,power,mill,a,0.9", "full,power,mill,a,1"]}
WINTER_SLUMP = {"hours": TWO_SEASONS, "events": ["slump,mill,,,0.9,0,0.25"]}
WHOLE_SHUTDOWNS = {
    "the least of its blocks": ({"hours": TWO_BLOCKS, "profiles": {"mill a": (1, 0.9)}}, shut(45)),
    "each season its own": ({"hours": TWO_SEASONS, "profiles": {"mill a": (1, 0.9)}}, (shut(50) + shut(45)) / 2),
    "each event its own": (SLUMP, 0.75 * shut(50) + 0.25 * shut(45)),
    "the least of its events": (SLUMP | {"demand_response": "year"}, shut(45)),
    "each year its own": (LEAN_YEAR | {"demand_response": "year"}, (shut(50) + shut(45)) / 2),
    "the least of its years": (LEAN_YEAR | {"demand_response": "none"}, shut(45)),
    "a year's possible events": (WINTER_SLUMP | {"demand_response": "year"}, (shut(50) + shut(45)) / 2),
    "the plan's possible events": (WINTER_SLUMP | {"demand_response": "none"}, (shut(50) + shut(45)) / 2),
    "with its potential": (
        {"plants": {"gas a": 60, "mill a": {"existing": 30, "potential": 20, "capital_cost": 1000}}},
        shut(50) + 20 * 1000,
    ),
    "never above the demand": ({"plants": {"gas a": 60, "mill a": 101}}, shut(0)),
}


@pytest.mark.parametrize("name", WHOLE_SHUTDOWNS)
def test_a_whole_shutdown_is_all_that_is_there_throughout(optimum, name):
    changes, right = WHOLE_SHUTDOWNS[name]
    study = {"demand": {"a": 100}, "plants": {"gas a": 60, "mill a": 50}, "whole_shutdown": True}
    assert optimum(**study | changes) == approx(right)


def test_an_impossible_event_has_no_say_in_a_partial_shutdown(tiny):
    study = {"hours": TWO_SEASONS, "demand": {"a": 100}, "plants": {"gas a": 60, "mill a": 50}}
    result = tiny(**study, events=["slump,mill,,,0.2,0,0.25"], demand_response="year")
    assert cost(result) == approx((shut(40) + shut(10)) / 2)


def test_an_impossible_event_has_no_say_in_what_is_kept(tiny):
    """Coal is always derated by half, and has just the fuel for its minimum output then."""
    result = tiny(
        hours=TWO_SEASONS,
        demand={"a": 100},
        plants={"coal a": {"existing": 100, "min_output": 1}, "gas a": 100},
        years=["only,energy,coal,a,0.5,1"],
        events=["derated,coal,,,0.5,1,0.5"],
    )
    assert cost(result) == approx(H * (0.75 * (50 * 50 + 50 * 100) + 0.25 * 100 * 50))


UNITS = {"potential": 500, "unit_size": 100, "capital_cost": 100_000}
WHOLE_UNITS = {
    "old plant makes room": (UNITS | {"existing": 50, "maintenance_cost": 50_000}, {}, 1e7 + 130 * 50_000, 130),
    "a tax on capacity": (UNITS, {"tax": {"capacity": 50_000}}, 2e7 + 200 * 50_000, 200),
    "a minimum output": (UNITS | {"min_output": 0.8}, {}, 2e7 + 30 * 100 * H, 200),
}


@pytest.mark.parametrize("name", WHOLE_UNITS)
def test_only_existing_capacity_may_retire(tiny, name):
    gas, keys, extra, kept = WHOLE_UNITS[name]
    result = tiny(demand={"a": 130}, plants={"gas a": gas}, **keys)
    assert (cost(result), result.capacity.kept_mw[0]) == approx((extra + 130 * 100 * H, kept))


SEASON_MWH = 100 * H / 2
BACKUPS = {
    "always": ({"gas a": 100}, [{"quantity": "co2", "form": "always", "bound": SEASON_MWH / 2}], 100, 10_000),
    "chance": (
        {"gas a": 100},
        [{"quantity": "energy", "form": "chance", "probability": 0.9, "bound": SEASON_MWH}],
        100,
        10_000,
    ),
    "release": ({"pump a": {"existing": 100, "variable_cost": 100, "release_gwh": SEASON_MWH / 1000}}, [], 100, 10_000),
    "lost load": (
        {"gas a": {"existing": 100, "variable_cost": 20_000}},
        [{"quantity": "lost_load", "form": "always", "bound": SEASON_MWH}],
        10_000,
        20_000,
    ),
}


@pytest.mark.parametrize(
    ("calm", "dull", "within", "beyond"),
    [("0.1,0.1", "0.1,0.1", 2, 0), ("0.1,0.2", "0.1,0.1", 1, 1), ("0.1,0.1", "0.1,0", 1, 0)],
    ids=["each event holds all year", "events combine", "only possible events combine"],
)
@pytest.mark.parametrize("name", BACKUPS)
def test_an_annual_limit_holds_however_the_seasons_combine(optimum, name, calm, dull, within, beyond):
    """A calm takes away summer's supply, and dull weather winter's. The limit allows for one such season a year."""
    backup, limits, price_within, price_beyond = BACKUPS[name]
    found = optimum(
        hours=TWO_SEASONS,
        demand={"a": 100},
        plants={"wind a": 300, "sun a": 300, **backup},
        profiles={"wind a": (1, 0), "sun a": (0, 1)},
        events=[f"calm,wind,,,0,{calm}", f"dull,sun,,,0,{dull}"],
        limit=limits,
    )
    assert found == approx(0.1 * SEASON_MWH * (within * price_within + beyond * price_beyond))


def test_at_a_risk_weight_of_one_the_other_years_run_at_least_cost(tiny):
    plants = {"gas a": 100, "hydro a": 60}
    years = ["low,demand,,a,0.5", "high,demand,,a,1"]
    result = tiny(demand={"a": 100}, plants=plants, years=years, risk={"weight": 1, "tail": 0.5})
    assert cost(result) == approx(H * (60 * 10 + 40 * 100))
    assert list(result.years.operating_cost_dollars) == approx([H * 50 * 10, cost(result)])


def test_at_a_risk_weight_of_one_the_plan_is_the_cheapest_in_expectation(tiny):
    """Free wind does nothing for the calm year, which is the tail, but serves the other."""
    plants = {"gas a": 100, "wind a": {"potential": 80}}
    years = ["calm,power,wind,a,0", "windy,power,wind,a,1"]
    result = tiny(demand={"a": 100}, plants=plants, years=years, risk={"weight": 1, "tail": 0.5})
    assert list(result.years.operating_cost_dollars) == approx([H * 100 * 100, H * 20 * 100], rel=1e-4)


def test_wind_is_curtailed_before_a_plant_that_must_run_is_spilled(tiny):
    plants = {"coal a": {"existing": 100, "min_output": 0.6}, "wind a": 200}
    result = tiny(demand={"a": 100}, plants=plants, retire=False)
    assert (energy_mwh(result, "spill"), energy_mwh(result, "output", "wind")) == approx((0, 40 * H))


@pytest.mark.parametrize("fixed_cost", [0, 1e6])
def test_a_plan_at_a_loose_gap_has_no_near_zero_sizes(tiny, fixed_cost):
    """Gas alone is right. The audit finds whatever a solve leaves of the rest."""
    dear = {"potential": 300, "capital_cost": 2e6, "fixed_cost": fixed_cost}
    result = tiny(
        gap=1e-3,
        demand={"a": 100, "b": 0},
        plants={"gas a": {"existing": 300, "maintenance_cost": 20_000, **dear}, "wind a": dear, "sun b": dear},
        lines=[line("a", "b", 0, potential_mw=100, capital_cost=1e4)],
    )
    assert not result.capacity.new_mw.any() and not result.transmission.new_mw.any()


def test_a_small_size_that_is_worth_more_than_the_gap_is_built(tiny):
    """Half a MW would count as near zero. With so many years, it is the clusters' means that first ask for it."""
    years = [f"y{n},power,wind,a,{1 + n / 400}" for n in range(80)]
    plants = {"gas a": {"existing": 99.5, "potential": 50, "capital_cost": 1e5}, "wind a": 10}
    result = tiny(
        gap=1e-4, hours=TWO_BLOCKS, demand={"a": 100}, plants=plants, profiles={"wind a": (0, 0.5)}, years=years
    )
    assert result.capacity.new_mw.sum() == approx(0.5, abs=0.1)
    assert cost(result) == approx(0.5e5 + 100 * (100 * H - 8000 * 5 * (1 + 39.5 / 400)), rel=1e-4)


def test_an_industry_in_a_region_without_load_does_not_upset_its_price(tiny):
    """A first MWh in one block would not let the mill shut, since the other block still has no load."""
    plants = {"hydro b": 40, "mill b": 80}
    result = tiny(hours=TWO_BLOCKS, demand={"a": 100, "b": 0}, plants=plants, lines=[line("a", "b", 100)])
    assert list(result.prices.price_dollars_per_mwh.fillna(10_000)) == approx([10_000] * 4)
