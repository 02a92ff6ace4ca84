"""Benders against the extensive form, and its dispatch against the mathematics."""

import pytest
from feasibility import assert_feasible
from random_studies import random_study

import benders_nz

SEEDS = range(80)


def check(seed):
    study, gap = random_study(seed), (1e-4, 1e-6)[seed % 2]
    result = benders_nz.solve(study, gap=gap, per_scenario=True, max_iterations=2000)
    found, known = result.summary, benders_nz.solve(study, method="extensive", gap=1e-7).summary
    assert found["status"] == known["status"]
    if known["status"] == "optimal":
        assert found["gap"] <= gap
        assert found["lower_bound"] <= known["objective"] * (1 + 1e-8)
        assert found["objective"] >= known["lower_bound"] * (1 - 1e-8)
        assert_feasible(study, result)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=pytest.mark.slow) if seed % 7 else seed for seed in SEEDS])
def test_benders_agrees_with_the_extensive_form(seed):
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
