"""Benders against the extensive form, and its dispatch against the mathematics."""

import math

import pytest
from as_if_large import as_if_large
from random_studies import random_study
from signable import assert_signable

import benders_nz

SEEDS = range(56)


def check(seed):
    study, gap = random_study(seed), (1e-4, 1e-6)[seed % 2]
    result = benders_nz.solve(study, gap=gap, per_scenario=True, max_iterations=2000)
    found, known = result.summary, benders_nz.solve(study, method="extensive", gap=1e-7).summary
    assert found["status"] == known["status"]
    if known["status"] == "optimal":
        assert found["gap"] <= gap
        assert found["lower_bound"] <= known["objective"] + 1e-8 * abs(known["objective"])
        assert found["objective"] >= known["lower_bound"] - 1e-8 * abs(known["lower_bound"])
        assert_signable(study, result)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=pytest.mark.slow) if seed % 7 else seed for seed in SEEDS])
def test_benders_agrees_with_the_extensive_form(seed):
    check(seed)


@pytest.mark.parametrize("seed", SEEDS[::9])
@pytest.mark.slow
def test_it_agrees_by_the_methods_for_large_problems_too(seed, monkeypatch):
    as_if_large(monkeypatch)
    check(seed)


def test_the_seeds_draw_every_option():
    studies = [random_study(seed) for seed in SEEDS]
    plants = [plant for study in studies for plant in study.system.plants]
    settings = [study.settings for study in studies]
    assert {limit.form for keys in settings for limit in keys.limit} == {"expected", "always", "chance"}
    assert {keys.demand_response for keys in settings} == {"scenario", "year", "none"}
    for option in ("unit_size", "fixed_cost", "release_gwh", "pump_cost", "min_storage_gwh"):
        assert any(getattr(plant, option) for plant in plants)
    for option in ("risk", "whole_shutdown", "battery_reach", "storage_band_gwh"):
        assert any(getattr(keys, option) for keys in settings)


def test_the_seeds_draw_every_option_of_a_planner():
    studies = [random_study(seed) for seed in SEEDS]
    plants = [plant for study in studies for plant in study.system.plants]
    lines = [line for study in studies for line in study.system.lines]
    limits = [limit for study in studies for limit in study.settings.limit]
    for option in ("overnight_cost", "discharge_rate", "min_output"):
        assert any(getattr(plant, option) for plant in plants)
    for option in ("co2_t_per_mwh", "variable_cost"):
        assert any(getattr(plant, option) < 0 for plant in plants)
    assert any(plant.potential == math.inf for plant in plants)
    assert len({(line.capacity_mw > 0, line.potential_mw > 0) for line in lines}) == 4
    assert any(line.overnight_cost for line in lines)
    for option in ("regions", "at_least", "share"):
        assert any(getattr(limit, option) for limit in limits)
    assert {limit.form for limit in limits if limit.quantity == "lost_load"} == {"expected", "always", "chance"}
    assert any(study.settings.demand_scale != 1 for study in studies)
    assert any(key[0] == "cost" for study in studies for key in study.years.factors)
    assert any(0 in event.probability.values() for study in studies for event in study.events)
