import numpy as np
import pytest
from places import ROOT
from pytest import approx

from benders_nz.errors import InputError
from benders_nz.kinds.smps.population import Smps
from benders_nz.problem.sampling import Listed

BAKERY = ROOT / "examples" / "bakery_smps"


@pytest.fixture(params=["independent", "listed"])
def population(request):
    smps = Smps(BAKERY)
    return smps if request.param == "independent" else Listed(smps.listed())


def draws(population, size, seed):
    return population.sample(size, seed).scenarios.values(np.arange(size))


def test_draws_follow_the_probabilities(population):
    _, counts = np.unique(draws(population, 40_000, 3), axis=0, return_counts=True)
    assert counts / 40_000 == approx(np.outer([0.25, 0.5, 0.25], [0.3, 0.4, 0.3]).ravel(), abs=0.007)


def test_a_draw_does_not_depend_on_which_others_are_asked_for(population):
    every, some = draws(population, 1000, 5), np.array([999, 3, 500, 3, 256])
    scenarios = population.sample(5000, 5).scenarios
    assert np.array_equal(scenarios.values(some), every[some])
    assert scenarios.values(some[:0]).shape == (0, 2)
    assert len(set(scenarios.names)) == 5000


def test_seeds_give_different_samples(population):
    assert len({draws(population, 50, seed).tobytes() for seed in (0, 1, (1, 0), (1, 1), (0, 1))}) == 5


@pytest.mark.parametrize(("size", "seed"), [(0, 0), (10**9, 0), (2.5, 0), (5, -1), (5, "a")])
def test_bad_sizes_and_seeds(population, size, seed):
    with pytest.raises(InputError, match="Give a whole number"):
        population.sample(size, seed)
