"""Prices against closed forms, finite differences, and the zero profit of a plant at the margin."""

import numpy as np
import pytest
from pytest import approx
from small_system import ENERGY_MWH, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import load_study, solve

SWITCH_PRICE = (100 - 10) / (1 - 0.5)
"""Dollars a tonne, to run the peaker in place of coal."""


@pytest.fixture(params=["barrier", "benders", "extensive"])
def exactly(request):
    return lambda study: solve(study, method=request.param, gap=1e-8, per_scenario=True)


def test_prices_follow_the_screening_curve(tmp_path, exactly):
    top = 100 + 40_000 / 10
    low = 10 + (200_000 - 10 * (top - 10) - 990 * (100 - 10)) / 7760
    prices = exactly(write_study(tmp_path)).prices
    assert list(prices.block) == ["top", "middle", "low"]
    assert list(prices.price_dollars_per_mwh) == approx([top, 100, low], rel=1e-5)


def test_a_scenario_price_is_free_of_the_chance_of_its_event(tmp_path, exactly):
    events = "event,technology,region,block,factor,all\ntrip,peaker,,top,0.5,0.2\n"
    result = exactly(write_study(tmp_path, events=events))
    # Load is shed in a trip, where half the peaker earns the value of lost load. The normal peak pays the rest.
    normal = 100 + (40_000 - 0.2 * 10 * 0.5 * (10_000 - 100)) / (0.8 * 10)
    top = result.scenario_prices.query("block == 'top'")
    assert list(top.event) == ["normal", "trip"]
    assert list(top.probability) == approx([0.8, 0.2])
    assert list(top.price_dollars_per_mwh) == approx([normal, 10_000], rel=1e-5)
    assert result.prices.price_dollars_per_mwh[0] == approx(0.8 * normal + 0.2 * 10_000, rel=1e-5)
    assert result.summary["lost_load_mwh"] == approx(0.2 * 10 * 25, rel=1e-4)


def test_an_event_has_no_price_in_a_season_that_it_never_strikes(tmp_path):
    path = write_study(
        tmp_path,
        hours="season,top\nwet,4380\ndry,4380\n",
        demand="case,region,season,top\nbase,here,wet,50\nbase,here,dry,50\n",
        plants=STANDING_PLANTS,
        events="event,technology,region,block,factor,wet,dry\ntrip,coal,,,0,0,0.25\n",
    )
    result = solve(path, method="extensive", per_scenario=True)
    assert list(result.scenario_prices.price_dollars_per_mwh) == approx([10, 10, np.nan, 100], nan_ok=True)
    assert list(result.prices.price_dollars_per_mwh) == approx([10, 0.75 * 10 + 0.25 * 100])


def co2_limit(folder, keys):
    limit = f"limit = [{{ quantity = 'co2', bound = {0.8 * ENERGY_MWH}, {keys} }}]"
    return write_study(folder, limit, plants=STANDING_PLANTS, years=THREE_YEARS)


def test_the_carbon_price_is_the_cost_of_switching_fuel(tmp_path, exactly):
    result = exactly(co2_limit(tmp_path, "reduction = 0.25"))
    assert result.summary["carbon_price"] == approx(SWITCH_PRICE, rel=1e-5)
    assert [*result.limits.level, *result.limits.value] == approx([0.6 * ENERGY_MWH] * 2, rel=1e-6)
    assert list(result.prices.price_dollars_per_mwh) == approx([10 + SWITCH_PRICE] * 3, rel=1e-5)
    assert not result.limits.price_may_not_be_unique[0]


def test_an_always_limit_has_a_price_for_each_scenario(tmp_path, exactly):
    result = exactly(co2_limit(tmp_path, "form = 'always'"))
    scenarios = result.scenario_limits
    assert list(scenarios.year) == ["low", "usual", "high"]
    assert list(scenarios.value / ENERGY_MWH) == approx([0.5, 0.8, 0.8], rel=1e-6)
    assert list(scenarios.shadow_price_dollars_per_unit) == approx([0, 0.3 * SWITCH_PRICE, 0.2 * SWITCH_PRICE])
    assert not scenarios.exceeds.any()
    assert result.summary["carbon_price"] == approx(0.5 * SWITCH_PRICE)


def test_a_chance_limit_names_the_years_that_exceed_it(tmp_path, exactly):
    # Only one year can be let off: `usual` would save 0.3 × 0.2 of a year's switching, and `high` 0.2 × 0.4.
    result = exactly(co2_limit(tmp_path, "form = 'chance', probability = 0.35"))
    assert list(result.scenario_limits.query("exceeds").year) == ["high"]
    limit = result.limits.iloc[0]
    assert (limit.allowed_probability, limit.exceeded_probability) == (0.35, 0.2)
    assert limit.value == approx(0.8 * ENERGY_MWH, rel=1e-6)
    assert limit.shadow_price_dollars_per_unit == approx(0.3 * SWITCH_PRICE, rel=1e-5)


@pytest.mark.parametrize(
    ("limits", "flags"),
    [
        ("{ quantity = 'co2', bound = 0 }", [True]),
        ("{ quantity = 'co2', bound = 3e5 }, { quantity = 'co2', bound = 6e5, reduction = 0.5 }", [True, True]),
        ("{ quantity = 'co2', bound = 3e5 }, { quantity = 'co2', bound = 4e5 }", [False, False]),
        ("{ quantity = 'capacity', bound = 20, technologies = ['coal'] }", [True]),
        ("{ quantity = 'capacity', bound = 30, technologies = ['coal'] }", [False]),
    ],
)
def test_a_price_at_a_kink_is_flagged(tmp_path, limits, flags):
    plants = "technology,region,existing,potential\ncoal,here,20,1000\npeaker,here,0,1000\n"
    result = solve(write_study(tmp_path, f"limit = [{limits}]", plants=plants), method="extensive")
    assert list(result.limits.price_may_not_be_unique) == flags
    assert any("not be unique" in note for note in result.summary["notes"]) == any(flags)


def test_risk_weights_fall_on_the_dearest_years(tmp_path, exactly):
    keys = "risk = { weight = 0.5, tail = 0.4 }"
    result = exactly(write_study(tmp_path, keys, plants=STANDING_PLANTS, years=THREE_YEARS))
    # The tail is all of `high`, and 0.2 of the 0.3 of `usual`.
    weights = [0.5, 0.5 + 0.5 / 0.4 * 2 / 3, 0.5 + 0.5 / 0.4]
    assert list(result.years.risk_weight) == approx(weights, rel=1e-5)
    assert list(result.scenario_prices.price_dollars_per_mwh) == approx(np.repeat(weights, 3) * 10, rel=1e-5)
    premium = result.costs.set_index("part").cost_dollars["risk_premium"]
    assert premium == approx(0.5 * (1.1 - 0.79) * 10 * ENERGY_MWH, rel=1e-5)
    assert any("risk-weighted" in note for note in result.summary["notes"])


ALWAYS = {"quantity": "co2", "form": "always", "bound": 3e5}
ENERGY = {"quantity": "energy", "bound": 1.7e5}
CAPACITY = {"quantity": "capacity", "bound": 49}
POLICIES = {
    "expected": {},
    "always": {"limit": [ALWAYS]},
    "energy": {"limit": [ENERGY]},
    "capacity": {"limit": [CAPACITY]},
    "risk and taxes": {"risk": {"weight": 0.6, "tail": 0.3}, "tax": {"co2": 5, "energy": 3, "capacity": 1000}},
}


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.slow
def test_a_plant_at_the_margin_makes_no_profit(policy, method):
    # Cheap gas makes a plant that is built, and pays for its carbon and its capacity.
    study = load_study(
        "ring", {"plant.gas.west.capital_cost": 1000, "plant.gas.west.variable_cost": 30, **POLICIES[policy]}
    )
    result = solve(study, method=method, gap=1e-8)
    assert (result.limits.shadow_price_dollars_per_unit > 0).all()
    plants = {plant.key: plant for plant in study.system.plants}
    at_the_margin = []
    for sizes, money in zip(result.capacity.itertuples(), result.profits.itertuples(), strict=True):
        new, potential = np.nansum([sizes.new_mw, sizes.new_mwh]), plants[sizes.technology, sizes.region].potential
        if 1 < new < potential - 1:
            assert money.profit_on_new_dollars == approx(0, abs=1e-3 * money.revenue_dollars), money
            at_the_margin.append(sizes.technology)
        elif new > 1:
            assert money.profit_on_new_dollars > 0
    assert {"gas", "wind", "pump"} <= set(at_the_margin)


@pytest.mark.parametrize("limit", [ALWAYS, ENERGY, CAPACITY], ids=lambda limit: limit["quantity"])
@pytest.mark.slow
def test_a_shadow_price_lies_between_the_slopes_of_the_optimum(limit):
    step = 0.01 * limit["bound"]
    tighter, base, looser = (
        solve(load_study("ring", {"limit": [limit | {"bound": limit["bound"] + change}]}), method="extensive")
        for change in (-step, 0, step)
    )
    steep, gentle = -np.diff([result.summary["objective"] for result in (tighter, base, looser)]) / step
    assert 0.5 * steep < gentle
    assert gentle * (1 - 1e-4) <= base.limits.shadow_price_dollars_per_unit[0] <= steep * (1 + 1e-4)
