"""A battery's running cost, emissions and availability, and its MW, against values worked out on paper.

Demand is 150 MW for half of the year, and 50 for the rest. Coal gives 100 MW at $50, and gas the rest at $100.
A battery of 600 MWh cycles once a day, so it draws 50 MW of coal for half of the year, and gives back 40 MW.
"""

import pytest
from pytest import approx
from tiny_studies import METHODS, H, solved, tiny_study

HALF = H / 2
WITHOUT = HALF * (150 * 50 + 50 * 100)
SAVING = HALF * (40 * 100 - 50 * 50)
CO2_WITHOUT = HALF * (150 + 50 * 0.5)


def study(folder, battery=(), **more):
    plants = {"coal a": 100, "gas a": 100, "battery a": {"existing": 600, "charge_rate": 0.25, **dict(battery)}}
    hours = {"year": {"peak": HALF, "rest": HALF}}
    return tiny_study(folder, demand={"a": (150, 50)}, plants=plants, hours=hours, **more)


SAVINGS = {
    "as it is": ({}, {}, SAVING),
    "a running cost is paid on what it gives": ({"variable_cost": 10}, {}, SAVING - 10 * 40 * HALF),
    "too high a cost leaves it idle": ({"variable_cost": 40}, {}, 0),
    "the cost follows its factor": (
        {"variable_cost": 10},
        {"years": ["cheap,cost,battery,a,1", "dear,cost,battery,a,9"]},
        (SAVING - 10 * 40 * HALF) / 2,
    ),
    "half available is half the size": ({"availability": 0.5}, {}, SAVING / 2),
    "so is half its power factor": ({}, {"years": ["1,power,battery,a,0.5"]}, SAVING / 2),
    "an outage takes it out": ({}, {"events": ["fire,battery,,,0,0.25"]}, 0.75 * SAVING),
    "an outage at the peak does too": ({}, {"events": ["fire,battery,,peak,0,0.25"]}, 0.75 * SAVING),
    "a profile limits what it gives": ({}, {"profiles": {"battery a": (0.1, 1)}}, SAVING / 10),
    "and a slight one only slightly": ({"charge_rate": 0.1}, {"profiles": {"battery a": (0.99, 1)}}, SAVING * 0.99),
    "by its own rate if it has one": ({"discharge_rate": 0.5}, {"profiles": {"battery a": (0.1, 1)}}, SAVING * 30 / 40),
    "and what it draws": ({}, {"profiles": {"battery a": (1, 0.1)}}, SAVING * 15 / 50),
    "a limit may name it": (
        {},
        {"limit": [{"quantity": "energy", "technologies": ["battery"], "bound": 10 * HALF}]},
        SAVING / 4,
    ),
    "in every year or in some": (
        {},
        {
            "years": ["1,demand,,a,1", "2,demand,,a,1"],
            "limit": [
                {"quantity": "energy", "technologies": ["battery"], "bound": 0, "form": "chance", "probability": 0.5}
            ],
        },
        SAVING / 2,
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", SAVINGS)
def test_what_a_battery_saves(tmp_path, case, method):
    battery, more, saving = SAVINGS[case]
    assert solved(study(tmp_path, battery, **more), method).summary["objective"] == approx(WITHOUT - saving)


def test_its_emissions_are_counted_taxed_and_paid_for(tmp_path):
    result = solved(study(tmp_path, {"co2_t_per_mwh": 0.1, "variable_cost": 2}, tax={"co2": 10}), "benders")
    co2 = CO2_WITHOUT + HALF * (50 - 40 * 0.5 + 40 * 0.1)
    assert result.summary["co2_t"] == approx(co2)
    assert result.summary["objective"] == approx(WITHOUT - SAVING + 2 * 40 * HALF + 10 * co2)
    battery = result.profits.set_index("technology").loc["battery"]
    assert (battery.running_cost_dollars, battery.tax_dollars) == approx((2 * 40 * HALF, 40 * HALF))


@pytest.mark.parametrize(("rates", "mw"), [({}, 150), ({"discharge_rate": 0.1}, 60)])
def test_it_counts_as_capacity_by_its_mw_and_never_as_energy(tmp_path, rates, mw):
    keys = {"technology.battery.renewable": False, "retire": False, "tax": {"capacity": 1000, "energy": 1}}
    result = solved(study(tmp_path, rates, limit=[{"quantity": "capacity", "bound": 200 + mw}], **keys), "benders")
    assert result.limits.value[0] == approx(200 + mw)
    assert result.summary["taxes"] == approx(1000 * (200 + mw) + HALF * 210)


@pytest.mark.parametrize("method", METHODS)
def test_no_event_lifts_a_plant_above_its_capacity(tmp_path, method):
    windy = tiny_study(
        tmp_path,
        demand={"a": 150},
        plants={"wind a": 100, "gas a": 150},
        profiles={"wind a": 0.8},
        events=["windy,wind,,,1.5,0.5"],
    )
    assert solved(windy, method).summary["objective"] == approx(100 * H * (70 + 50) / 2)
