"""Made-up hours against the blocks that they are made for."""

import numpy as np
import pytest

from benders_nz.kinds.study.inputs.invented import invented_record
from benders_nz.kinds.study.inputs.load import load_study

QUARTERS = dict(zip("0123", np.split(np.arange(8760), [2160, 4344, 6552]), strict=True))


@pytest.fixture(scope="module")
def system():
    return load_study("co2_cap").system


@pytest.fixture(scope="module")
def record(system):
    return invented_record(system, range(2000, 2040), seed=1)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_a_year_depends_only_on_the_seed_and_its_number(system, record):
    alone, other = (invented_record(system, [2017], seed) for seed in (1, 2))
    for key, shares in record.profiles.items():
        assert np.array_equal(alone.profiles[key][0], shares[17])
        assert not np.array_equal(other.profiles[key][0], shares[17])
    assert np.array_equal(alone.demand["NI"][0], record.demand["NI"][17])


def test_sorting_a_season_by_load_gives_its_blocks_back(system, record):
    for season, hours in QUARTERS.items():
        order = hours[np.argsort(-sum(record.demand.values())[3, hours], kind="stable")]
        edges = np.cumsum(list(system.hours[season].values()), dtype=int)[:-1]
        for region, load in record.demand.items():
            blocks = [system.demand[region, season, block] for block in system.hours[season]]
            assert [part.mean() for part in np.split(load[3, order], edges)] == pytest.approx(blocks, abs=0.5)


def test_load_follows_the_day_and_the_week(record):
    days = record.demand["NI"][17].reshape(365, 24)
    assert days.mean(axis=0).argmin() in range(1, 5)
    assert days[151:243].mean(axis=0).argmax() == 18
    # 1 January 2017 was a Sunday.
    assert sorted(np.argsort(days[:364].reshape(52, -1, 24).mean(axis=(0, 2)))[:2]) == [0, 6]


def test_wind_and_sun_have_the_means_of_their_blocks_over_many_years(system, record):
    for (technology, region), shares in record.profiles.items():
        assert 0 <= shares.min() < shares.max() <= 1
        for season, hours in QUARTERS.items():
            blocks = system.hours[season]
            mean = np.average(
                [system.profiles[technology, region, season, b] for b in blocks], weights=[*blocks.values()]
            )
            assert shares[:, hours].mean() == pytest.approx(mean, rel=0.08)


def test_the_wind_lasts_and_is_shared_and_the_night_is_dark(record):
    wind = record.profiles["WIND", "NI"]
    assert correlation(wind[:, 1:], wind[:, :-1]) > 0.9
    assert 0.2 < correlation(wind[:, 24:], wind[:, :-24]) < 0.4
    assert 0.2 < correlation(wind, record.profiles["WIND", "HAY"]) < 0.4
    assert not record.profiles["SOLAR", "SI"].reshape(-1, 24)[:, [21, 22, 23, 0, 1, 2, 3]].any()


@pytest.mark.parametrize("name", ["minimal", "ring"])
def test_another_system_keeps_its_energy_and_its_spelling(name):
    study = load_study("base", {"system": name, "demand": "base"})
    made = invented_record(study.system, [2001], seed=0)
    in_blocks = sum(mw * study.system.hours[season][block] for (_, season, block), mw in study.system.demand.items())
    assert sum(load.sum() for load in made.demand.values()) == pytest.approx(in_blocks, rel=1e-3)
    assert set(made.profiles) == {key[:2] for key in study.system.profiles}
