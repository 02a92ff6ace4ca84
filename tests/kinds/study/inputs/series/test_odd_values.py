"""Values that can hardly be what they are given as are taken as given, with a warning that names their row."""

import numpy as np
import pandas as pd
import pytest
from series_files import HOUR, HOURS, NORTH, NZ, SOUTH, read, save, warnings

SUN = np.cos(2 * np.pi * (HOURS.hour - 12) / 24).to_numpy().clip(0) * 0.8


@pytest.mark.parametrize("value", [99999, 0])
def test_a_load_far_from_the_others(value):
    south = np.where(HOURS[100] == HOURS, value, SOUTH)
    table = pd.DataFrame({"time": HOURS, "north": NORTH, "south": south})
    save(table)
    (warning,) = warnings()
    assert f'row 102, column south: at 2023-01-13 04:00, "south" is {value} MW' in warning
    assert read()["south"].tolist() == south.tolist()
    save(table.melt("time", var_name="site")[::-1])
    assert f"load.csv, row {len(HOURS) - 100 + 1}: " in warnings()[0]


def test_the_row_is_that_of_the_site_and_the_file_with_the_spike():
    days = {f"TP{n}": 50 for n in range(1, 49)}
    for name, dates in {"a.csv": HOURS.date[:168:24], "b.csv": HOURS.date[168::24]}.items():
        table = pd.concat(pd.DataFrame({"site": site, "date": dates, **days}) for site in "pq")
        table.iloc[9, 20] = 50 if name == "a.csv" else 99999
        save(table, name)
    (warning,) = warnings("?.csv", unit="MW", regions={"town": "*"})
    assert warning.startswith('b.csv, row 11: at 2023-01-18 09:00, "town" is 100049 MW')


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (NORTH * np.where(HOURS.day > 20, 1000, 1), "but usually"),
        (NORTH / np.where(HOURS.day > 20, 1000, 1), "but usually"),
        (NORTH.cumsum(), "as a meter's count does"),
    ],
)
def test_a_load_that_changes_its_unit_or_only_rises(load, words):
    save({"time": HOURS, "north": load})
    assert words in warnings()[0]


@pytest.mark.parametrize(
    ("technology", "times", "shares", "words"),
    [
        ("solar", HOURS, SUN, None),
        ("solar", HOURS[::6], SUN.reshape(-1, 6).mean(axis=1), None),
        ("solar", HOURS + 2 * HOUR, SUN, None),
        ("wind", HOURS, SOUTH / 2000, None),
        ("solar", HOURS - 12 * HOUR, SUN, "row 14, column a: at 2023-01-09 00:00"),
        ("Rooftop PV", HOURS + 5 * HOUR, SUN, "far from noon"),
        ("solar", HOURS, SOUTH / 2000, "far from noon"),
        ("solar", HOURS[::24], 0.2, "far from noon"),
        ("wind", HOURS, SUN, "like the sun"),
        ("wind", HOURS, SOUTH / 2e6, "Check the unit"),
        ("wind", HOURS, SOUTH / 1500, "Check the unit"),
    ],
)
def test_a_profile_unlike_its_technology(technology, times, shares, words):
    save({"time": HOURS, "a": NORTH})
    save({"time": times, "a": shares}, "profile.csv")
    found = warnings(profiles={technology: "profile.csv"})
    assert [words in warning for warning in found] == [True] * bool(words), found


def test_noon_is_judged_only_on_a_local_clock():
    utc = (HOURS - 12 * HOUR).tz_localize("UTC")
    save({"time": utc, "a": NORTH})
    save({"time": utc, "a": SUN}, "solar.csv")
    assert warnings(profiles={"solar": "solar.csv"}) == warnings(profiles={"solar": "solar.csv"}, zone=NZ) == []
    assert "far from noon" in warnings(profiles={"solar": "solar.csv"}, zone="Europe/London")[0]
