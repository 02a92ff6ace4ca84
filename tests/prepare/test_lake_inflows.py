"""`scenarios derive` on inflows as their publishers give them."""

import shlex

import numpy as np
import pandas as pd
import pytest

from benders_nz.cli import main

DAYS = pd.date_range("2019", "2020-12-31")
SPLIT = {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}
MINIMAL = "--system minimal --seasons summer=1-6,winter=7-12"
DAYS_IN_SEASONS = np.array([[181, 184], [182, 184]])
GWH_AT_FULL_OUTPUT = 650 * 4380 / 1000


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def derive(records, options):
    pd.DataFrame(records).to_csv("records.csv", index=False)
    return main(["scenarios", "derive", "records.csv", "--out", "years.csv", *shlex.split(options)])


def gwh():
    return pd.read_csv("years.csv")[["summer", "winter"]].to_numpy() * GWH_AT_FULL_OUTPUT


@pytest.mark.parametrize(
    ("records", "options", "gwh_a_day"),
    [
        ({**SPLIT, "Inflow [GWh]": 8}, "", 8),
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
    assert factors["HYDROs"].to_dict() == pytest.approx({"NI": 300e3 / 1051 / 2160, "SI": 1500e3 / 2573 / 2160})


@pytest.mark.parametrize(
    ("records", "options", "fault"),
    [
        ({"Lake_A": 1}, MINIMAL, "--unit GWh"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit cumecs", "--mw-per-cumec Lake_A="),
        ({"Lake_A": 1}, "--system nz2035 --unit GWh", "--regions SI=Lake_A"),
        ({"Lake_A": 1}, f"{MINIMAL} --unit GWh --technology hydr", 'Did you mean "hydro"'),
        ({"Inflow (GWh)": 1, "Spill (GWh)": 2}, MINIMAL, "--columns"),
    ],
)
def test_what_the_file_cannot_show_is_asked_for(records, options, fault, capsys):
    assert derive({**SPLIT, **records}, options) == 2
    assert fault in capsys.readouterr().err
