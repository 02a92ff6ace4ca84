"""Years derived, sampled and reduced."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tiny_studies import solved, tiny_study

from benders_nz.cli import main
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import Years
from benders_nz.kinds.study.prepare.match import compare_years
from benders_nz.kinds.study.prepare.reduce import reduce_years
from benders_nz.kinds.study.prepare.sample import as_matrix, sample_years


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def moments(years):
    values = as_matrix(years)
    covariance = np.cov(values.T, aweights=years.probability, ddof=0)
    spread = np.sqrt(np.diag(covariance))
    return years.probability @ values, spread, covariance / np.outer(spread, spread)


def years_of(values, weights=None):
    weights = np.ones(len(values)) if weights is None else np.array(weights)
    names = tuple(map(str, range(len(values))))
    return Years(names, weights / weights.sum(), {("energy", "dam", "west"): np.array(values, dtype=float)})


@pytest.mark.parametrize("study", ["co2_cap_record", "base", "ring"], ids=["91 years", "13 years", "6 weighted years"])
def test_a_sample_keeps_means_and_spreads(study):
    source = load_study(study).years
    (mean, spread, _), drawn = moments(source), moments(sample_years(source, 40_000, seed=1))
    assert drawn[0] == pytest.approx(mean, rel=0.01)
    assert drawn[1] == pytest.approx(spread, rel=0.03)


@pytest.mark.parametrize("study", ["co2_cap_record", "base"], ids=["91 years", "fewer years than factors"])
def test_a_sample_keeps_correlations(study):
    source = load_study(study).years
    assert moments(sample_years(source, 40_000, seed=1))[2] == pytest.approx(moments(source)[2], abs=0.025)


def test_a_correlation_that_no_log_normal_has_becomes_the_nearest_that_one_does():
    wide, narrow = np.sqrt(np.log(1 + 0.5**2)), np.sqrt(np.log(1 + 0.05**2))
    drawn = sample_years(years_of([[0.5, 0.95], [1.5, 1.05]]), 100_000, seed=1)
    assert moments(drawn)[2][0, 1] == pytest.approx(np.expm1(wide * narrow) / (0.5 * 0.05), abs=0.005)


def test_a_sample_copes_with_zeros_and_constants():
    values = as_matrix(sample_years(years_of([[0, 0.7, 0, 1], [0, 0.7, 2, 0]], [1, 3]), 100_000, seed=0))
    assert (values[:, :2] == [0, 0.7]).all()
    assert (values >= 0).all()
    assert values.mean(axis=0)[2:] == pytest.approx([1.5, 0.25], rel=0.02)
    assert as_matrix(sample_years(years_of([[0.3, 0]]), 2, seed=0)).tolist() == [[0.3, 0], [0.3, 0]]


def test_the_seed_decides_the_sample(tmp_path):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        assert main(["scenarios", "sample", "history", "-n", "30", "--seed", seed, "--out", f"{name}.csv"]) == 0
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text() != (tmp_path / "c.csv").read_text()
    assert load_study("base", {"years": "a.csv"}).scenarios == 60


def test_a_reduction_keeps_real_years_and_the_dry_tail():
    study = load_study("co2_cap_record")
    source = sample_years(study.years, 1000, seed=0)
    kept = reduce_years(source, 20, study.system)
    rows = [source.names.index(name) for name in kept.names]
    assert len(set(rows)) == 20
    assert (as_matrix(kept) == as_matrix(source)[rows]).all()
    assert moments(kept)[0] == pytest.approx(moments(source)[0], rel=0.02)
    assert moments(kept)[1] == pytest.approx(moments(source)[1], rel=0.15)

    capacity = {plant.key: plant.existing for plant in study.system.plants}
    hours = [sum(blocks.values()) for blocks in study.system.hours.values()]
    energy = sum(capacity[key[1:]] * values @ hours for key, values in source.factors.items())
    assert energy.argmin() in rows
    dry = energy[rows] <= np.sort(energy)[99]
    assert kept.probability[dry].sum() == pytest.approx(0.1)
    assert np.average(energy[rows][dry], weights=kept.probability[dry]) == pytest.approx(
        np.sort(energy)[:100].mean(), rel=0.01
    )


@pytest.mark.parametrize("count", range(3, 9))
@pytest.mark.parametrize("tail", [0.01, 0.5, 0.99])
def test_any_count_can_be_had_even_from_equal_years(count, tail):
    kept = reduce_years(years_of([[1, 2]] * 5 + [[1, 0], [1, 3], [1, 3]], [1, 1, 1, 1, 9, 1, 1, 1]), count, tail=tail)
    assert len(set(kept.names)) == count
    assert kept.probability[kept.names.index("5")] == pytest.approx(1 / 16)
    assert kept.probability.sum() == pytest.approx(1)


def test_the_match_is_measured_against_the_source():
    source = years_of([[1, 1], [3, 3]])
    match = compare_years(
        source, replace(source, factors={("energy", "dam", "west"): np.array([[1, 4], [3, 1]])}), None, 0.5
    )
    assert (match.mean[1], match.spread[1], match.correlation[1]) == pytest.approx((0.25, 0.5, 2))
    assert match.dry_tail == pytest.approx((-0.5, 0))


def test_reduce_reports_its_match_and_writes_weights(capsys):
    assert main(["scenarios", "reduce", "co2_cap_record", "--count", "12", "--out", "few.csv"]) == 0
    assert "driest 10% of years" in capsys.readouterr().out
    assert load_study("base", {"years": "few.csv"}).years.probability.min() == pytest.approx(1 / 91)


def derive(records, *options):
    pd.DataFrame(records).assign(technology="hydro", region="south").to_csv("records.csv", index=False)
    return main(["scenarios", "derive", "records.csv", "--system", "minimal", "--out", "years.csv", *options])


def derived(factor="energy", gwh=4380 / 1000):
    years = load_study("base", {"system": "minimal", "years": "years.csv"}).years
    return dict(zip(years.names, years.factors[factor, "hydro", "south"] * gwh, strict=True))


def test_nu_is_generation_and_the_rise_in_storage_over_capacity_and_hours(capsys):
    records = {
        "year": [2000, 2001, 2001, 2002, 2002],
        "season": ["winter", "summer", "winter", "summer", "winter"],
        "generation_gwh": [None, 1000, 1600, 900, 100],
        "storage_gwh": [300, 600, 300, 400, 250],
        "capacity_mw": [None, 500, None, None, None],
    }
    assert derive(records) == 0
    assert derived() == {"2001": pytest.approx([1300 / 500, 1300 / 650]), "2002": pytest.approx([1000 / 650, 0])}
    (warning,) = capsys.readouterr().err.splitlines()
    assert "set to 0" in warning


@pytest.mark.parametrize("step", ["D", "7D", "MS", "ME"])
def test_dated_inflows_are_summed_by_season(step, capsys):
    dates = pd.date_range("2018-09-01", "2022-12-31", freq=step)
    days = dates.days_in_month if "M" in step else np.full(len(dates), int(step[:-1] or 1))
    records = pd.DataFrame({"date": dates, "inflow_gwh": 6.5 * days})[dates.to_period("M") != "2021-02"]
    assert derive(records, "--seasons", "summer=oct-mar,winter=apr-sep") == 0
    days_in_seasons = {"2019": [182, 183], "2020": [183, 183], "2022": [182, 183]}
    assert derived("inflow_gwh", 1) == {
        year: pytest.approx(6.5 * np.array(days)) for year, days in days_in_seasons.items()
    }
    assert 'incomplete years are left out: "2021"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("records", "cost"),
    [
        ({"inflow_gwh": 438}, 43.8e6),
        ({"generation_gwh": 438}, 43.8e6),
        ({"inflow_gwh": 438, "capacity_mw": 100}, 43.8e6),
        ({"inflow_gwh": 438, "factor": "energy"}, 10e6),
        ({"generation_gwh": 219, "capacity_mw": 50}, 10e6),
    ],
)
def test_more_turbines_make_no_more_water_unless_the_records_go_by_the_mw(records, cost, tmp_path):
    """The river meets half of the load, and gas the rest. Twice the turbines cost $10 million."""
    plants = {"hydro a": {"existing": 100, "potential": 100, "capital_cost": 1e5, "variable_cost": 0}, "gas a": 100}
    path = tiny_study(tmp_path / "river", demand={"a": 100}, plants=plants).path
    pd.DataFrame([{"technology": "hydro", "region": "a", "year": 2020, "season": "year"} | records]).to_csv(
        "records.csv", index=False
    )
    assert main(["scenarios", "derive", "records.csv", "--system", "river", "--out", "river/years.csv"]) == 0
    assert solved(path, "benders").summary["objective"] == pytest.approx(cost)


def test_the_output_of_a_plant_with_a_profile_goes_by_the_mw():
    records = {"year": 2020, "season": ["summer", "winter"], "technology": "wind", "region": "north"}
    pd.DataFrame(records).assign(generation_gwh=219).to_csv("records.csv", index=False)
    assert main(["scenarios", "derive", "records.csv", "--system", "minimal", "--out", "years.csv"]) == 0
    assert pd.read_csv("years.csv").loc[0, ["factor", "summer"]].tolist() == ["energy", 0.5]


def test_an_inflow_in_gwh_counts_for_dryness_as_its_energy_factor_does():
    study = load_study("co2_cap_record")
    key, hours = ("HYDROs", "SI"), np.array([sum(blocks.values()) for blocks in study.system.hours.values()])
    factors = dict(study.years.factors)
    factors["inflow_gwh", *key] = factors.pop(("energy", *key)) * hours * 2573 / 1000
    matches = [compare_years(x, x, study.system, 0.1) for x in (study.years, replace(study.years, factors=factors))]
    assert matches[0].dry_tail == pytest.approx(matches[1].dry_tail)


def test_records_by_season_take_no_months(capsys):
    assert derive({"year": 2020, "season": ["summer", "winter"], "inflow_gwh": 1}, "--seasons", "year") == 2
    assert "Remove --seasons" in capsys.readouterr().err


def test_a_power_factor_gives_back_the_recorded_output():
    records = {"year": 2020, "season": ["summer", "winter"], "technology": "wind", "region": "north", "factor": "power"}
    pd.DataFrame(records).assign(generation_gwh=[150, 200]).to_csv("records.csv", index=False)
    assert main(["scenarios", "derive", "records.csv", "--system", "minimal", "--out", "years.csv"]) == 0
    usual_gwh = [100 * (100 * 0.33 + 2500 * 0.38 + 1780 * 0.36) / 1000, 100 * (100 * 0.3 + 4280 * 0.4) / 1000]
    assert pd.read_csv("years.csv").loc[0, ["summer", "winter"]].tolist() == pytest.approx(
        np.array([150, 200]) / usual_gwh
    )


@pytest.mark.parametrize(
    ("records", "fault"),
    [
        ({"date": ["2020-01-01"], "inflow_gwh": 1}, "--seasons summer=FIRST-LAST,winter=FIRST-LAST"),
        ({"year": [2020], "season": "summer", "inflow_gwh": 1}, "no year is complete"),
        ({"year": [2020, 2020], "season": "summer", "inflow_gwh": 1}, "row 3, column season"),
        ({"year": [2020], "season": "summer"}, "no column generation_gwh or inflow_gwh"),
        ({"year": [2020], "inflow_gwh": 1}, "no column date, nor both year and season"),
        ({"year": [2020], "season": "summer", "generation_gwh": 1, "capacity_mw": 0}, "has no capacity"),
        ({"year": [2020], "season": "summer", "inflow_gwh": 1, "capacity_mw": 9}, "does not grow with the turbines"),
    ],
)
def test_bad_records_are_refused(records, fault, capsys):
    assert derive(records) == 2
    assert fault in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "fault"),
    [
        ("sample history -n 0", "1 or more"),
        ("sample history -n 5 --seed -1", "seed from 0 up"),
        ("sample history -n 1000000000", "more than the limit"),
        ("sample histry -n 5", 'Did you mean "history"'),
        ("reduce history -n 2", "at least 3"),
        ("reduce history -n 5 --tail 10", "between 0 and 1"),
    ],
)
def test_bad_options_are_refused(command, fault, capsys):
    assert main(["scenarios", *command.split(), "--out", "years.csv"]) == 2
    assert fault in capsys.readouterr().err


@pytest.mark.parametrize("command", ["sample", "reduce"])
def test_new_years_get_the_given_hours_in_turn(command, capsys):
    arguments = ["scenarios", command, "history", "--count", "5", "--out", "years.csv", "--series-years"]
    assert main([*arguments, "2023-2024"]) == 2
    assert "such as 2023,2024" in capsys.readouterr().err
    assert main([*arguments, "2023, 2024"]) == 0
    assert pd.read_csv("years.csv").drop_duplicates("year").series_year.tolist() == [2023, 2024, 2023, 2024, 2023]
