"""Benders on series studies, against a program that shares no code with the model."""

import math

import pytest
from hourly_program import optimum
from random_cases import random_case
from signable import assert_signable

from benders_nz import solve

# In the last four, the optimum has a size that is small enough to be taken for a speck.
SEEDS = [*range(20), 128, 199, 270, 280]
ROUND_OFF = 1e-7


def check(seed, folder, method="benders"):
    case, gap = random_case(seed), (1e-4, 1e-6)[seed % 2]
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
    check(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20, 26))
def test_the_extensive_form_reaches_it_too(seed, tmp_path):
    check(seed, tmp_path, "extensive")
