"""Each key of a series changes what is read, or is refused. A key that is added must say here how it does."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from small_system import write_study

from benders_nz import InputError, load_study
from benders_nz.cli import main
from benders_nz.kinds.study.inputs.save import describe
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile, SeriesKeys

DAYS = pd.date_range("2020-12-30", "2022-01-02")
A, B = np.random.default_rng(0).uniform(0.2, 0.5, (2, len(DAYS)))
PLAIN = {"time": DAYS, "here": A}
IN_ROWS = {"time": DAYS.repeat(2), "owner": ["here", "x"] * len(DAYS), "value": np.c_[A, B].ravel()}
KINDS = {"load": {}, "profile": {}, "inflows": {"unit": "MW"}}

# key → its value, a file that needs it, and the other keys of that file
OF_A_FILE = {
    "file": ("other.csv", PLAIN, {}),
    "sheet": ("Later", PLAIN, {}),
    "time": ("then", PLAIN | {"then": DAYS + pd.Timedelta("1D")}, {}),
    "times_mark": ("end", PLAIN, {}),
    "timezone": ("Pacific/Kiritimati", PLAIN, {}),
    "day_first": (False, PLAIN | {"time": DAYS.strftime("%d/%m/%Y")}, {}),
    "year_first": (True, PLAIN | {"time": DAYS.strftime("%y-%m-%d")}, {}),
    "start": ("2020-12-31", {"here": A}, {"start": "2020-12-30", "step_minutes": 1440}),
    "step_minutes": (720, {"here": A}, {"start": "2020-12-30", "step_minutes": 1440}),
    "columns": ("x", PLAIN | {"x": B}, {"regions": {"here": "*"}}),
    "site": ("owner", IN_ROWS, {"regions": {"here": "*"}}),
    "where": ({"owner": "x"}, IN_ROWS, {"site": "owner", "regions": {"here": "*"}}),
    "regions": ({"here": ["here", "x"]}, PLAIN | {"x": B}, {}),
    "regions_file": ("sites.csv", PLAIN | {"x": B}, {}),
    "missing": ("zero", PLAIN | {"here": np.where(DAYS == "2021-05-05", np.nan, A)}, {}),
    "unit": ("GW", PLAIN, {}),
    "capacity": (2, PLAIN, {}),
    "mw_per_cumec": (2, PLAIN, {}),
}
# What these say of a plain file is true already, so they need not change it.
TRUE_OF_A_PLAIN_FILE = {"day_first", "year_first", "missing"}

OF_THE_SERIES = {
    "demand": "other.csv",
    "profiles": {"coal": "other.csv"},
    "made_up": 1,
    "step_hours": 48,
    "seasons": "a=1-6,b=7-12",
    "timezone": "Pacific/Honolulu",
    "day_first": False,
}


@pytest.fixture(autouse=True)
def system(tmp_path, in_scratch_folder):
    write_study(tmp_path, plants="technology,region,existing\ncoal,here,1\n")
    pd.DataFrame(PLAIN).to_csv("plain.csv", index=False)
    pd.DataFrame({"time": DAYS, "here": B}).to_csv("other.csv", index=False)
    pd.DataFrame({"site": ["here", "x"], "region": ["none", "here"]}).to_csv("sites.csv", index=False)


def study(series):
    try:
        return describe(load_study("small.toml", {"series": series}))
    except InputError:
        return None


def outcome(kind, keys):
    """What the file gives as that kind of series, or None if it is refused."""
    keys = {"file": "given.csv", **KINDS[kind], **keys}
    if kind != "inflows":
        series = {"demand": keys} if kind == "load" else {"demand": "plain.csv", "profiles": {"coal": keys}}
        return study(series | {"timezone": "Pacific/Fiji"})
    file = keys.pop("file")
    options = [f"--set=inflows.{key}={toml(value)}" for key, value in keys.items()]
    if main(["scenarios", "derive", file, "--system=.", "--technology=coal", "--out=made.csv", "--force", *options]):
        return None
    return pd.read_csv("made.csv").to_dict()


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {entry!r}" for key, entry in value.items()) + "}"
    return str(value).lower() if isinstance(value, bool) else value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("key", SeriesFile.model_fields)
def test_a_key_of_a_file_changes_it_or_is_refused(key, kind):
    value, columns, others = OF_A_FILE[key]
    pd.DataFrame(columns).to_csv("given.csv", index=False)
    before, after = outcome(kind, others), outcome(kind, others | {key: value})
    assert after != before
    plain = outcome(kind, {"file": "plain.csv"})
    assert plain is not None
    assert key in TRUE_OF_A_PLAIN_FILE or outcome(kind, {"file": "plain.csv", key: value}) != plain


def test_a_workbook_gives_the_sheet_that_is_named():
    book = openpyxl.Workbook()
    for sheet, values in ((book.active, A), (book.create_sheet("Later"), B)):
        for row in [("time", "here"), *zip(DAYS.to_pydatetime(), values.round(3), strict=True)]:
            sheet.append(row)
    book.save("book.xlsx")
    read = load_study("small.toml", {"series.demand": {"file": "book.xlsx", "sheet": "Later"}})
    assert read.series.record.demand["here"].tolist() == [B[2:367].round(3).tolist()]


@pytest.mark.parametrize("source", [{"demand": "given.csv"}, {"made_up": 0}], ids=["read", "made up"])
@pytest.mark.parametrize("key", SeriesKeys.model_fields)
def test_a_key_of_the_series_changes_the_study_or_is_refused(key, source):
    pd.DataFrame({"time": DAYS.strftime("%d/%m/%Y 00:00Z"), "here": A}).to_csv("given.csv", index=False)
    before = study(source)
    assert before is not None
    assert study(source | {key: OF_THE_SERIES[key]}) != before
