"""Benders on series studies, against a program that shares no code with the model."""

import math
from dataclasses import replace

import pytest
from hourly_program import optimum
from random_cases import in_blocks, random_case, storing_case
from signable import assert_signable

from benders_nz import solve

# In the last four, the optimum has a size that is small enough to count as near zero.
SEEDS = [*range(20), 128, 199, 270, 280]
STORING_SEEDS = [*range(9), 14]
ROUND_OFF = 1e-7


def check(case, seed, folder, method="benders"):
    gap = (1e-4, 1e-6)[seed % 2]
    study, known = case.load(folder), optimum(case)
    result = solve(study, method=method, gap=gap, per_scenario=True, max_iterations=2000)
    assert result.summary["status"] == ("optimal" if known < math.inf else "infeasible")
    if known < math.inf:
        assert result.summary["objective"] == pytest.approx(known, rel=gap + ROUND_OFF)
        assert not (result.iterations.lower_bound > known * (1 + ROUND_OFF)).any()
        assert not (result.iterations.upper_bound < known * (1 - ROUND_OFF)).any()
        assert_signable(study, result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_benders_reaches_the_optimum_and_no_bound_passes_it(seed, tmp_path):
    check(random_case(seed), seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20, 26))
def test_the_extensive_form_reaches_it_too(seed, tmp_path):
    check(random_case(seed), seed, tmp_path, "extensive")


@pytest.mark.slow
@pytest.mark.parametrize("seed", STORING_SEEDS)
def test_stores_that_fill_and_empty_reach_it(seed, tmp_path):
    check(storing_case(seed), seed, tmp_path, "benders" if seed % 3 else "extensive")


@pytest.mark.slow
@pytest.mark.parametrize("seed", STORING_SEEDS[::2])
def test_they_reach_it_in_blocks_too(seed, tmp_path):
    check(in_blocks(storing_case(seed)), seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("technology", "column", "looser"),
    [
        ("hydro", "storage_gwh", 1000),
        ("hydro", "min_storage_gwh", 0),
        ("pump", "storage_gwh", 1000),
        ("battery", "charge_rate", 0.04),
        ("coal", "ramp_rate", 1),
        ("coal", "min_output", 0),
    ],
)
def test_each_limit_of_a_store_or_a_ramp_binds_for_some_seed(technology, column, looser):
    def binds(case, name):
        loosened = replace(case, plants=case.plants | {name: case.plants[name] | {column: looser}})
        return optimum(loosened) < optimum(case) * (1 - 1e-3)

    plants = ((case, name) for case in map(storing_case, STORING_SEEDS) for name in case.plants)
    assert any(binds(case, name) for case, name in plants if technology in name and column in case.plants[name])


def test_the_seeds_draw_each_kind_of_inflow_with_bands_years_and_events():
    cases = [storing_case(seed) for seed in STORING_SEEDS]
    inflows = {(factor, technology) for case in cases for factor, technology, _ in case.factors}
    assert inflows >= {(factor, technology) for factor in ("energy", "inflow_gwh") for technology in ("hydro", "pump")}
    varied = [case for case in cases if len(case.years) > 1 and len(case.seasons) > 1 and case.events]
    assert {bool(case.keys["storage_band_gwh"]) for case in varied} == {True, False}
