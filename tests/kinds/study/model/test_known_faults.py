"""The studies in cases/. Each shows a fault that planning tools are known for, and has an answer worked out by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from random_studies import first_years
from tiny_studies import METHODS, H, energy_mwh, says_both_ways, solved

from benders_nz import load_study, solve

CASES = Path(__file__).with_name("cases")


@pytest.fixture(params=METHODS)
def case(request):
    return lambda name, gap=1e-6: solved(CASES / name, request.param, gap)


def prices(result):
    return result.prices.set_index("region").price_dollars_per_mwh


def test_power_does_not_vanish_at_an_empty_bus(case):
    result = case("mesh-dumps-power")
    assert (result.summary["objective"], result.summary["co2_t"]) == approx((63_948_000, 306_600))
    assert list(prices(result)) == approx([10, 100, -80])


def test_a_limit_in_every_scenario_also_holds_in_expectation(case):
    result = case("always-limit-exceeded", gap=1e-8)
    assert result.summary["objective"] == approx(92_674_800)
    assert result.capacity.set_index("technology").new_mw["wind"] == approx(200 / 3, rel=1e-5)
    assert result.summary["co2_t"] <= 219_000


def test_an_event_runs_sensibly_in_a_season_that_it_never_strikes(case):
    calm = case("always-limit-exceeded", gap=1e-8).scenario_generation.query("event == 'calm' and season == 'summer'")
    power = calm.set_index(["activity", "technology"]).power_mw
    assert [power["output", "wind"], power["output", "gas"], power["lost_load", ""]] == approx(
        [100 / 3, 200 / 3, 0], abs=1e-3
    )


def test_a_shutdown_is_not_exported(case):
    summary = case("demand-response-exports").summary
    assert (summary["objective"], summary["lost_load_mwh"]) == approx((5_334_840_000, 525_600))


def test_a_mill_below_full_availability_can_shut_whole(case):
    summary = case("whole-shutdown-never").summary
    assert (summary["objective"], summary["lost_load_mwh"]) == approx((254_040_000, 0))


def test_a_new_unit_is_kept_whole(case):
    result = case("unit-built-then-retired")
    assert result.summary["objective"] == approx(143_880_000)
    assert (result.capacity.new_mw[0], result.capacity.kept_mw[0]) == approx((200, 200))


def test_a_unit_that_is_larger_than_a_capacity_limit_is_not_built(case):
    result = case("unit-built-then-retired/with-capacity-limit")
    assert result.summary["objective"] == approx(130 * H * 10_000)
    assert result.capacity.new_mw[0] == 0


def test_no_price_is_above_the_value_of_lost_load(case):
    assert list(prices(case("price-above-voll"))) == approx([10_000, 10_000])


def test_a_region_without_load_has_no_price_and_a_note_says_so(case):
    result = case("zero-demand-price")
    found = prices(result)
    assert [found["a"], found["b"]] == approx([100, 10_000])
    assert np.isnan(found[["c", "d"]]).all()
    assert [note for note in result.summary["notes"] if 'Prices in "c", "d" are blank' in note]


def test_a_scheme_does_not_pump_and_generate_for_nothing(case):
    result = case("pump-and-generate")
    assert energy_mwh(result, "output", "pump") == approx(11_400)
    assert energy_mwh(result, "pumping", "pump") == approx(11_400 / 0.7)
    assert not says_both_ways(result)


def test_a_plant_that_retires_is_not_also_built(case):
    result = case("build-while-retiring", gap=1e-4)
    assert (result.capacity.new_mw[0], result.capacity.retired_mw[0]) == (0, approx(200, rel=1e-4))
    assert result.summary["objective"] == approx(100 * (20_000 + 100 * H), rel=1e-4)


def test_a_huge_potential_is_solved(case):
    assert case("huge-potential").summary["objective"] == approx(77_887_847, rel=1.1e-6)


def test_costs_by_the_kw_get_a_warning():
    warnings = load_study(CASES / "overnight-cost").warnings
    assert [text for text in warnings if "row 2, column capital_cost" in text and "$/kW" in text]
    assert not [text for text in warnings if "row 3" in text]


def test_plants_need_no_column_of_potentials(case):
    assert not case("plants-optional-columns").capacity.new_mw.any()


def averse(weight):
    return load_study("base", {"risk": {"weight": weight, "tail": 0.1}})


@pytest.mark.slow
def test_years_outside_the_tail_run_at_least_cost():
    """The figures are those of the exact optimum at weights of 0.9999 and 0.99999, where there is no tie to settle.
    Run anyhow, those years bring the CO2 to 1,574,040 t."""
    summary = solved(averse(1), "benders", gap=1e-6).summary
    assert summary["co2_t"] == approx(1_321_090, rel=2e-3)
    assert summary["system_cost"] <= 1_166_418_750 * (1 + 1e-6)


@pytest.mark.slow
def test_the_extensive_form_runs_them_at_least_cost_too():
    """On four of the years, since it is slow on all."""
    wholly, nearly = (replace(study, years=first_years(study.years, 4)) for study in map(averse, (1, 0.9999)))
    found, known = solved(wholly, "extensive").summary, solve(nearly, method="extensive", gap=1e-9).summary
    assert found["co2_t"] == approx(known["co2_t"], rel=2e-3)
    assert found["system_cost"] == approx(known["system_cost"], rel=1e-4)
