"""A saved study loads bit for bit, and no name becomes a formula."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.table import Layout, read_table
from benders_nz.files.text_files import bundled
from benders_nz.files.write import write_csv
from benders_nz.kinds.study.inputs.load import load_study, revise
from benders_nz.kinds.study.inputs.save import describe, save_study
from benders_nz.kinds.study.prepare.sample import sample_years


def assert_round_trip(study, folder):
    again = load_study(save_study(study, folder))
    assert (again.name, again.system, again.events) == (study.name, study.system, study.events)
    assert again.years.names == study.years.names
    assert again.years.probability.tobytes() == study.years.probability.tobytes()
    assert {k: v.tobytes() for k, v in again.years.factors.items()} == {
        k: v.tobytes() for k, v in study.years.factors.items()
    }
    assert describe(again) == describe(study)
    return again


@pytest.mark.parametrize("name", bundled("study"))
def test_bundled_studies(name, tmp_path):
    assert_round_trip(load_study(name), tmp_path)


def test_replaced_years(tmp_path):
    study = load_study("ring")
    assert_round_trip(replace(study, years=sample_years(study.years, 49, seed=1)), tmp_path)


def test_a_saved_study_keeps_its_other_demand_cases(tmp_path):
    again = assert_round_trip(load_study("co2_cap"), tmp_path)
    assert revise(again, {"demand": "base"}).system.demand == load_study("base").system.demand


def test_awkward_names(ring, tmp_path):
    ring.rename(
        {
            "west": "=1+1",
            "north": "''@a",
            "east": 'a,"b";c',
            "gas": "-5",
            "y1": "+1.234",
            "trip": "../..",
            "peak": "=A1",
        }
    )
    ring.rename({"wet": "weight", "dry": "year", "low": "region", "high": "notes", "base": "Ōhau"})
    study = ring.load({"demand": "ōhau"})
    assert study.system.regions == ("=1+1", "'@a", 'a,"b";c')
    assert_round_trip(study, tmp_path / "saved")
    for path in (tmp_path / "saved").glob("*.csv"):
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines()):
            assert not any(cell.startswith(("=", "+", "-", "@")) for cell in row)


def test_a_first_season_with_fewer_blocks(ring, tmp_path):
    header, wet, dry = ring.rows("hours")
    ring.write("hours", [header, dry, wet])
    for table in ("hours", "demand", "profiles"):
        ring.write(table, [[*row[:-2], row[-1], row[-2]] for row in ring.rows(table)])
    again = assert_round_trip(ring.load(), tmp_path / "saved")
    assert list(again.system.hours["wet"]) == ["peak", "high", "low", "middle"]


@pytest.mark.parametrize(
    ("overrides", "differing"),
    [
        ({"tax.co2": 1}, {"tax.co2"}),
        ({"limit.reduction": 1e-12}, {"limit"}),
        ({"demand": "base"}, {"demand", "demand.csv"}),
        ({"plant.WIND.SI.potential": 1}, {"plants.csv and technologies.csv"}),
        ({"years": "record"}, {"years"}),
        ({"events": "none"}, {"events"}),
        ({"years": "history", "voll": 10_000, "name": "other"}, set()),
    ],
)
def test_describe_says_which_input_differs(overrides, differing):
    before, after = describe(load_study()), describe(load_study("co2_cap", overrides))
    assert {key for key in before if before[key] != after[key]} == differing


def test_write_csv_guards_names_and_leaves_numbers(tmp_path):
    names = ["=SUM(A1)", "-1", "'=x", "'plain", "NA"]
    frame = pd.DataFrame({"name": names, "@mw": [-1.5, 0.1 + 0.2, np.nan, -1e-20, 3], "count": [-1, 2, 3, 4, 5]})
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[:2] == ["name,'@mw,count", "'=SUM(A1),-1.5,-1"]
    table = read_table(tmp_path / "t.csv", Layout(("name",), ("@mw", "count")), ErrorLog())
    assert table.names("name") == names
    np.testing.assert_array_equal(table.numbers("@mw", blank=np.nan, least=-2), frame["@mw"])


def test_saving_adds_no_warning_about_a_cost_that_a_key_replaced(tmp_path):
    keys = {"discount_rate": 0.06, "technology.wind.overnight_cost": 1.7e6, "technology.wind.lifetime": 20}
    study = load_study("ring", keys)
    assert load_study(save_study(study, tmp_path), saved=True).warnings == study.warnings == ()
