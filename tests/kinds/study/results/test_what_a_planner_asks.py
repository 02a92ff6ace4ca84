"""Lines, utilisation, potentials and the summary's figures, against values by hand and finite differences."""

import math

import pytest
from pytest import approx
from signable import assert_signable
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, TABLES, THREE_YEARS, write_study

from benders_nz import load_study, solve

TECHNOLOGIES = (
    "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,charge_rate,efficiency\n"
    "coal,generator,no,200000,0,10,1,,\n"
    "peaker,generator,no,40000,0,100,0.5,,\n"
    "wind,generator,yes,100000,0,1,0,,\n"
    "dam,generator,yes,100000,0,2,0,,\n"
    "battery,battery,yes,1000,0,0,0,0.5,0.8\n"
    "pump,pumped,yes,10000,0,0,0,,0.75\n"
    "mill,demand_response,yes,10000,0,50,0,,\n"
)
TWO_REGIONS = {
    "demand": TABLES["demand"] + "base,far,all,0,0,0\n",
    "plants": "technology,region,existing,potential\ncoal,far,500,0\npeaker,here,500,0\n",
}
WET_AND_DRY = {
    "hours": "season,all\nwet,4380\ndry,4380\n",
    "demand": "case,region,season,all\nbase,here,wet,50\nbase,here,dry,100\n",
}


@pytest.fixture(params=["barrier", "benders", "extensive"])
def exactly(request, tmp_path):
    def run(keys=None, **tables):
        study = load_study(write_study(tmp_path, technologies=TECHNOLOGIES, **tables), keys)
        result = solve(study, method=request.param, gap=1e-8, per_scenario=True)
        assert_signable(study, result)
        return result

    return run


def by_technology(table):
    return table.set_index("technology")


@pytest.mark.parametrize(("ends", "way"), [("far,here", "forward_mwh"), ("here,far", "backward_mwh")])
def test_a_full_line_earns_the_difference_in_prices(exactly, ends, way):
    """It is full for the 1,000 hours in which the peaker sets the price. In the rest, prices differ by its losses."""
    line = exactly(**TWO_REGIONS, lines=f"from,to,capacity_mw,loss\n{ends},60,0.1\n").transmission.iloc[0]
    sent = 60 * 1000 + 50 / 0.95 * 7760
    assert (line[way], line.forward_mwh + line.backward_mwh, line.loss_mwh) == approx((sent, sent, 0.1 * sent))
    assert line.hours_at_limit == approx(1000)
    assert line.congestion_rent_dollars == approx(60 * 1000 * (0.95 * 100 - 1.05 * 10))


def test_hours_at_the_limit_count_each_year_and_event_by_its_chance(exactly):
    """Of the years, only `usual` and `high` fill 55 MW: for 1,000 and 8,760 hours. In a trip nothing flows."""
    lines, events = "from,to,capacity_mw,loss\nfar,here,55,0\n", "event,technology,region,block,factor,all\n"
    result = exactly(**TWO_REGIONS, lines=lines, years=THREE_YEARS, events=events + "trip,coal,,,0,0.25\n")
    hours = 0.75 * (0.3 * 1000 + 0.2 * 8760)
    assert result.transmission.hours_at_limit[0] == approx(hours)
    assert result.transmission.congestion_rent_dollars[0] == approx(hours * 55 * 90)


def test_a_new_line_at_the_margin_earns_its_cost(exactly):
    """A MW pays if it runs for 50,000 / 90 = 556 hours, so it grows to the 80 MW of the middle block."""
    lines = "from,to,capacity_mw,loss,potential_mw,capital_cost\nfar,here,20,0,500,50000\n"
    result = exactly(**TWO_REGIONS, lines=lines)
    line = result.transmission.iloc[0]
    assert (line.existing_mw, line.new_mw, line.capacity_mw, line.investment_dollars) == approx((20, 60, 80, 3e6))
    assert (line.hours_at_limit, line.congestion_rent_dollars) == approx((1000, 80 * 50_000), rel=1e-5)
    assert (result.potentials.binds[0], result.potentials.shadow_price_dollars_per_unit[0]) == (False, 0)


def test_a_line_of_no_size_is_never_at_its_limit(exactly):
    line = exactly(**TWO_REGIONS, lines="from,to,capacity_mw,loss\nfar,here,0,0\n").transmission.iloc[0]
    assert (line.hours_at_limit, line.congestion_rent_dollars) == (0, 0)


def test_capacity_factors_and_the_cost_of_a_mwh(exactly):
    result = exactly()
    assert list(result.utilisation.capacity_factor) == approx([1, (50 * 10 + 30 * 990) / (50 * 8760)], rel=1e-5)
    assert result.utilisation.unused_mwh.isna().all()
    summary = result.summary
    assert (summary["demand_mwh"], summary["cost_per_mwh"]) == approx((ENERGY_MWH, OBJECTIVE / ENERGY_MWH))
    assert summary["renewable_share"] == 0


def test_wind_beyond_the_load_goes_unused(exactly):
    """It offers 20, 40 and 70 MW, but nothing in a calm, and the low block takes only 50."""
    result = exactly(
        plants=STANDING_PLANTS + "wind,here,100,0\n",
        profiles="technology,region,season,top,middle,low\nwind,here,all,0.2,0.4,0.7\n",
        events="event,technology,region,block,factor,all\ncalm,wind,,,0,0.1\n",
    )
    wind, used = by_technology(result.utilisation).loc["wind"], 0.9 * (20 * 10 + 40 * 990 + 50 * 7760)
    assert (wind.energy_mwh, wind.unused_mwh) == approx((used, 0.9 * 20 * 7760))
    assert (wind.capacity_factor, result.summary["renewable_share"]) == approx((used / 876_000, used / ENERGY_MWH))


def test_water_that_the_reservoir_cannot_hold_goes_unused(exactly):
    """The wet season brings 438 GWh, of which 219 are used and 100 stored. The dry one brings 87.6."""
    result = exactly(
        **WET_AND_DRY,
        plants="technology,region,existing,potential,storage_gwh\ndam,here,100,0,100\npeaker,here,100,0,\n",
        years="year,factor,technology,region,wet,dry\nonly,energy,dam,here,1,0.2\n",
    )
    dam = by_technology(result.utilisation).loc["dam"]
    assert (dam.available_mwh, dam.unused_mwh) == approx((525_600, 119_000))


def test_stores_and_shutdowns_are_no_part_of_the_renewable_share(exactly):
    plants = (
        "technology,region,existing,potential\ndam,here,30,0\npeaker,here,30,0\nmill,here,5,0\nbattery,here,500,0\n"
    )
    result = exactly(plants=plants)
    # The battery gives 35 and 15 MW in the upper blocks, and the peaker makes up its losses.
    made = ENERGY_MWH - 5 * 8760 + 0.25 * (35 * 10 + 15 * 990)
    assert result.summary["renewable_share"] == approx(30 * 8760 / made)
    assert math.isnan(by_technology(result.utilisation).capacity_factor["battery"])


def test_the_worst_year_is_the_most_expensive(exactly):
    plants = "technology,region,existing,potential\ncoal,here,110,0\n"
    summary = exactly(plants=plants, years=THREE_YEARS).summary
    served = 1.2 * ENERGY_MWH - 100
    worst = {"year": "high", "total_cost_dollars": 10 * served + 1e6, "co2_t": served, "lost_load_mwh": 100}
    assert summary["worst_year"] == approx(worst)
    assert summary["demand_mwh"] == approx(0.79 * ENERGY_MWH)


def test_a_potential_is_worth_what_the_next_best_plant_costs_more(exactly):
    potentials = exactly({"plant.coal.here.potential": 30}).potentials
    assert list(potentials.binds) == [True, False]
    assert list(potentials.shadow_price_dollars_per_unit) == approx([40_000 + 90 * 8760 - 200_000, 0], rel=1e-6)


def test_an_unlimited_potential_has_no_row(exactly):
    assert list(exactly({"plant.coal.here.potential": math.inf}).potentials.technology) == ["peaker"]


def test_a_potential_binds_when_no_more_whole_units_fit(exactly):
    coal = exactly({"plant.coal.here.potential": 35, "plant.coal.here.unit_size": 15}).potentials.iloc[0]
    assert (coal.new, coal.binds) == (30, True)
    assert math.isnan(coal.shadow_price_dollars_per_unit)


def plant(technology, potential, **columns):
    keys = {f"plant.{technology}.here.{column}": value for column, value in columns.items()}
    return f"plant.{technology}.here.potential", potential, keys


PEAKER_ALONE = {"plants": "technology,region,existing,potential\npeaker,here,0,1000\n"}
SHORT_OF_COAL = {"plants": "technology,region,existing,potential\ncoal,here,60,0\npeaker,here,0,1000\n"}
RESERVOIR = WET_AND_DRY | {
    "plants": "technology,region,existing,potential,storage_gwh\ndam,here,60,1,100\npeaker,here,0,1000,\n",
    "years": "year,factor,technology,region,wet,dry\nlean,energy,dam,here,0.8,0.1\nfull,energy,dam,here,1,0.3\n",
}
LINE = TWO_REGIONS | {"lines": "from,to,capacity_mw,loss,capital_cost\nfar,here,20,0.1,50000\n"}
HELD_BACK = {
    "old and new plant": ({}, *plant("coal", 20, existing=10, maintenance_cost=5000)),
    "no retirement": ({}, "plant.coal.here.potential", 30, {"retire": False}),
    "a fixed cost": ({}, *plant("coal", 30, fixed_cost=1e6)),
    "a minimum output": ({"years": THREE_YEARS}, *plant("coal", 30, min_output=1)),
    "a reservoir": (RESERVOIR, *plant("dam", 10)),
    "a reservoir with a band": (RESERVOIR, "plant.dam.here.potential", 10, {"storage_band_gwh": 10}),
    "a battery": (SHORT_OF_COAL, *plant("battery", 20, discharge_rate=0.2)),
    "pumps": (SHORT_OF_COAL, *plant("pump", 5)),
    "pumps of their own size": (SHORT_OF_COAL, *plant("pump", 5, pump_cost=1000, fixed_cost=1e4)),
    "pumps that are as large as may be": (SHORT_OF_COAL, *plant("pump", 5, pump_cost=100, efficiency=0.12)),
    "an industry": (PEAKER_ALONE, *plant("mill", 10)),
    "a limit and risk": (
        {"years": THREE_YEARS},
        "plant.wind.here.potential",
        10,
        {"limit": [{"quantity": "co2", "bound": 2e5}], "risk": {"weight": 0.5, "tail": 0.3}},
    ),
    "a line": (LINE, "line.far.here.potential_mw", 10, {}),
}


@pytest.mark.parametrize("name", HELD_BACK)
def test_the_price_of_a_potential_is_the_slope_of_the_optimum(exactly, name):
    tables, key, potential, keys = HELD_BACK[name]
    result = exactly(keys | {key: potential}, **tables)
    more = solve(load_study(result.study.path, keys | {key: potential + 0.5}), method="extensive", gap=1e-9)
    slope = (result.summary["objective"] - more.summary["objective"]) / 0.5
    assert slope > 100
    binding = result.potentials[result.potentials.binds]
    assert list(binding.shadow_price_dollars_per_unit) == approx([slope], rel=1e-4)


def test_an_industry_that_shuts_whole_has_no_price_for_its_potential(exactly):
    result = exactly({"plant.mill.here.potential": 10, "whole_shutdown": True}, **PEAKER_ALONE)
    mill = by_technology(result.potentials).loc["mill"]
    assert mill.binds
    assert math.isnan(mill.shadow_price_dollars_per_unit)


def test_a_plant_that_spills_all_it_must_make_earns_what_its_potential_is_worth(exactly):
    """The dam's subsidy makes the price negative, but spilt wind is not sold at it, and has a subsidy of its own."""
    keys = {"plant.wind.here.min_output": 1, "plant.wind.here.variable_cost": -70, "plant.dam.here.variable_cost": -30}
    result = exactly(keys, plants="technology,region,existing,potential\nwind,here,0,10\ndam,here,200,0\n")
    worth = 70 * 8760 - 100_000
    assert list(result.prices.price_dollars_per_mwh) == approx([-30] * 3)
    assert result.potentials.shadow_price_dollars_per_unit[0] == approx(worth)
    assert by_technology(result.profits).profit_on_new_dollars["wind"] == approx(10 * worth)
