"""`scenarios derive` on inflows as their publishers give them."""

import shlex

import numpy as np
import pandas as pd
import pytest
from small_system import write_study

from benders_nz.cli import main

DAYS = pd.date_range("2019", "2020-12-31")
SPLIT = {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}
MINIMAL = "--system minimal --seasons summer=1-6,winter=7-12"
DAYS_IN_SEASONS = np.array([[181, 184], [182, 184]])


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def derive(records, options):
    pd.DataFrame(records).to_csv("records.csv", index=False)
    return main(["scenarios", "derive", "records.csv", "--out", "years.csv", *shlex.split(options)])


def gwh():
    years = pd.read_csv("years.csv")
    assert set(years.factor) == {"inflow_gwh"}
    return years[["summer", "winter"]].to_numpy()


@pytest.mark.parametrize(
    ("records", "options", "gwh_a_day"),
    [
        ({**SPLIT, "Inflow [GWh]": 8}, "", 8),
        ({**SPLIT, "Inflow (GWh/day)": 8}, "", 8),
        ({**SPLIT, "Inflow (GWh per week)": 56}, "", 8),
        ({**SPLIT, "Inflow (MWh/h)": 250}, "", 6),
        ({**SPLIT, "A": 1, "B": 2}, "--unit GWh --regions south=B --regions none=*", 2),
        ({**SPLIT, "technology": "hydro", "region": "south", "inflow_gwh": 8}, "--unit GWh", 8),
        ({**SPLIT, "technology": "hydro", "region": "south", "inflow_gwh": 8}, "", 8),
        ({"Date": DAYS, "Tekapo": 100, "Pukaki": 150}, "--unit MW", 6),
        ({"Date": DAYS, "Tekapo": 100, "Pukaki": 150}, "--unit MWh --regions south=Pukaki", 0.15),
        ({"Date": DAYS, "A (m³/s)": 100, "B (m³/s)": 50}, "--mw-per-cumec 'A*=2' --mw-per-cumec 1", 6),
        ({"Date": DAYS.repeat(2), "Lake": ["a", "b"] * len(DAYS), "GWh": 3}, "--technology hydro", 6),
    ],
)
def test_daily_inflows(records, options, gwh_a_day):
    assert derive(records, f"{MINIMAL} {options}") == 0
    assert gwh() == pytest.approx(gwh_a_day * DAYS_IN_SEASONS)


@pytest.mark.parametrize("weeks", [52, 53])
def test_weeks_from_new_year_cover_the_year(weeks):
    records = {"YEAR": np.repeat([2019, 2020], weeks), "WEEK": [*range(1, weeks + 1)] * 2, "Lake_A": 50, "Lake_B": 20}
    assert derive(records, f"{MINIMAL} --unit GWh") == 0
    assert gwh().sum(axis=1) == pytest.approx([70 * weeks] * 2)
    assert gwh()[:, 0] == pytest.approx([1810, 1820])
    assert derive(records, f"{MINIMAL} --unit MW --force") == 0
    assert gwh() == pytest.approx(70 * 24 / 1000 * DAYS_IN_SEASONS)


@pytest.mark.parametrize(("unit", "mw"), [("cumecs --mw-per-cumec 2", 2), ("GWh", 1000 / 168)])
def test_a_system_of_weeks_takes_each_row_as_it_is(unit, mw, tmp_path):
    weeks, flows = [f"w{number:02}" for number in range(1, 53)], np.random.default_rng(0).uniform(20, 90, (2, 52))
    write_study(
        tmp_path / "weekly",
        hours="season,all\n" + "".join(f"{week},168\n" for week in weeks),
        demand="case,region,season,all\n" + "".join(f"base,here,{week},100\n" for week in weeks),
        plants="technology,region,existing,storage_gwh\ncoal,here,400,10\n",
    )
    records = {"year": np.repeat([2019, 2020], 52), "week": [*range(1, 53)] * 2, "Lake_A": flows.ravel()}
    assert derive(records, f"--system weekly --unit {unit}") == 0
    assert pd.read_csv("years.csv")[weeks].to_numpy() == pytest.approx(flows * mw * 168 / 1000)


def test_a_week_ending_is_dated_by_its_last_day():
    sundays = pd.date_range("2019-01-06", "2021-01-03", freq="7D")
    assert derive({"Week ending": sundays, "inflow_gwh": 70 * (sundays != "2019-07-07")}, MINIMAL) == 0
    assert gwh() == pytest.approx(10 * DAYS_IN_SEASONS - [[0, 70], [0, 0]])


def test_each_file_keeps_its_own_unit_and_step():
    hours = pd.date_range("2020", "2021", freq="6h", inclusive="left")
    pd.DataFrame({"time": hours, "lake": "A", "MWh": 2000}).to_csv("later.csv", index=False)
    assert derive({"time": DAYS[:365], "lake": "A", "GWh": 8}, f"later.csv {MINIMAL}") == 0
    assert gwh() == pytest.approx(8 * DAYS_IN_SEASONS)


def test_an_inflow_that_stands_for_a_missing_one_is_named(capsys):
    assert derive({**SPLIT, "Inflow (GWh)": np.where(DAYS == "2019-02-01", -999, 8)}, MINIMAL) == 0
    assert "records.csv, row 33, column Inflow (GWh)" in capsys.readouterr().err


def test_iso_weeks():
    mondays = pd.date_range("2018-12-31", "2021-01-04", freq="7D").isocalendar()
    assert derive({"year": mondays["year"], "week": mondays["week"], "inflow_gwh": 70}, MINIMAL) == 0
    assert gwh() == pytest.approx(10 * DAYS_IN_SEASONS)


def test_months_go_to_the_reservoir_of_each_region():
    records = {"Year": 2020, "Month": range(1, 13), "Taupo": 100, "Tekapo": 200, "Pukaki": 300}
    assert (
        derive(
            records, "--system nz2035 --seasons 0=1-3,1=4-6,2=7-9,3=10-12 --unit GWh --regions NI=Taupo --regions SI=*"
        )
        == 0
    )
    factors = pd.read_csv("years.csv").set_index(["technology", "region"])["0"]
    assert factors["HYDROs"].to_dict() == pytest.approx({"NI": 300, "SI": 1500})


@pytest.mark.parametrize(
    ("records", "options", "fault"),
    [
        ({"Lake_A": 1}, MINIMAL, "--unit GWh"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit cumecs", "--mw-per-cumec Lake_A="),
        ({"Lake_A": 1}, "--system nz2035 --unit GWh", "--regions SI=Lake_A"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit GWh --technology hydr", 'Did you mean "hydro"'),
        ({"Lake_A (m3/day)": 1}, f"{MINIMAL} --mw-per-cumec 2", '"m3/day" is not a known unit'),
        ({"Lake_A (cfs)": 1}, f"{MINIMAL} --mw-per-cumec 2", '"cfs" is not a known unit'),
        ({"Lake_A": 1}, f"{MINIMAL} --unit GWh --mw-per-cumec 2", "Remove it, or correct the unit"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit cumecs --mw-per-cumec 2 --mw-per-cumec Lake_B=3", 'mean "Lake_A"'),
        ({"Lake_A": 1}, "--system minimal --unit GWh --seasons summer=1-3,winter=4-12", "lasts 182 days in hours.csv"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit GWh --out records.csv --force", "is an input"),
        ({"technology": "wind", "region": "south", "inflow": 1}, f"{MINIMAL} --unit MW", "a table by plant"),
        ({"Inflow (GWh)": 1, "Spill (GWh)": 2}, MINIMAL, "--columns"),
    ],
)
def test_what_the_file_cannot_show_is_asked_for(records, options, fault, capsys):
    assert derive({**SPLIT, **records}, options) == 2
    assert fault in capsys.readouterr().err


def test_times_may_end_their_periods():
    times = pd.date_range("2019-01-01 06:00", "2020-01-01 06:00", freq="6h")
    records = {"time": times, "south": np.where(times <= "2019-07-01", 1000, 500)}
    assert derive(records, f"{MINIMAL} --unit MW --times-mark end") == 0
    assert gwh().ravel() == pytest.approx([181 * 24, 184 * 12])
