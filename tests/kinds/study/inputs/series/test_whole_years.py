"""A study's series as whole years, and written back."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from pydantic import ValidationError

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.table import Hints
from benders_nz.kinds.study.inputs.record import Record, write_record
from benders_nz.kinds.study.inputs.season_days import parse_seasons
from benders_nz.kinds.study.inputs.series.reading import read_record
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys

NZ = "Pacific/Auckland"


def series(first, end, step="h", seed=0):
    times = pd.date_range(first, end, freq=step, inclusive="left", name="time")
    return pd.Series(np.random.default_rng(seed).integers(1, 1000, len(times)) / 1000, times, name="town")


def read(folder, **keys):
    errors = ErrorLog()
    keys = SeriesKeys.model_validate({"demand": "load.csv"} | keys)
    return read_record(keys, folder, "study.toml", Hints(), errors), errors.warnings


def test_whole_years_lose_their_leap_day_and_share_the_shortest_step(tmp_path):
    load, wind = series("2023", "2025-03", "3h"), series("2022-12-31 12:00", "2025", "6h", seed=1)
    load.to_csv(tmp_path / "load.csv")
    wind.to_csv(tmp_path / "wind.csv")
    record, warnings = read(tmp_path, profiles={"WIND": "wind.csv"})
    kept = [each["2023":"2024"].drop(each["2024-02-29":"2024-02-29"].index) for each in (load, wind)]
    assert (record.years, record.step_minutes) == ((2023, 2024), 180)
    assert record.demand["town"].ravel().tolist() == kept[0].tolist()
    assert record.profiles["WIND", "town"].ravel().tolist() == kept[1].repeat(2).tolist()
    assert len(warnings) == 1
    assert "left out: 2025 (" in warnings[0]


@pytest.mark.parametrize("spelling", ["local", "local with a zone", "offsets", "UTC with a zone", "by the month"])
def test_years_are_in_standard_time(spelling, tmp_path):
    load = series("2022-12-31 23:00", "2024")
    local = load.tz_localize("Etc/GMT-12").tz_convert(NZ)
    written = {"offsets": local, "UTC with a zone": local.tz_convert("UTC")}.get(spelling, local.tz_localize(None))
    for name, part in written.groupby(written.index.strftime("%Y%m" if spelling == "by the month" else "all")):
        part.to_csv(tmp_path / f"load_{name}.csv")
    keys = {"timezone": NZ} if "zone" in spelling else {}
    assert read(tmp_path, demand="load_*.csv", **keys)[0].demand["town"].tolist() == [load["2023":].tolist()]


def test_a_clock_that_never_changes_is_standard_time_beside_one_that_does(tmp_path):
    load = series("2023", "2024")
    load.tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin").tz_localize(None).to_csv(tmp_path / "load.csv")
    load.to_csv(tmp_path / "wind.csv")
    record, warnings = read(tmp_path, profiles={"wind": "wind.csv"})
    assert record.demand["town"].tolist() == record.profiles["wind", "town"].tolist() == [load.tolist()]
    assert "taken as standard time" in warnings[1]


def test_daily_energy_on_a_local_clock(tmp_path):
    load = series("2023", "2024", "D")
    load.to_csv(tmp_path / "load.csv")
    record, _ = read(tmp_path, demand={"file": "load.csv", "unit": "GWh"}, timezone=NZ)
    assert record.demand["town"][0] == pytest.approx(load.to_numpy() * 1000 / 24)


def test_short_gaps_are_filled_and_a_long_one_breaks_its_year(tmp_path):
    load = series("2022", "2024")
    load.drop(load.index[[5, *range(100, 124), *range(9000, 9049)]]).to_csv(tmp_path / "load.csv")
    record, warnings = read(tmp_path)
    expected = load.to_numpy()[:8760].copy()
    expected[5] = (expected[4] + expected[6]) / 2
    expected[100:124] = (expected[76:100] + expected[124:148]) / 2
    assert record.years == (2022,)
    assert record.demand["town"][0] == pytest.approx(expected)
    assert "lacks 2.04 days" in record.broken[2023]
    assert "filled from those around them: 25 in 2022" in warnings[0]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({}, "study.toml, key series: no year is whole: .* has 2023-01-01 00:00 to 2023-01-02 23:30"),
        ({"demand": "absent*.csv"}, "study.toml, key series.demand: .*no such file"),
        ({"demand": "energy.csv"}, 'series.demand.unit = "MWh"'),
        ({"profiles": {"WIND": "energy.csv"}}, "series.profiles.WIND.capacity"),
        ({"profiles": {"WIND": {"file": "load.csv", "timezone": "UTC"}}}, "Add series.timezone"),
    ],
)
def test_an_error_names_the_study_key(keys, fault, tmp_path):
    load = series("2023-01-01", "2023-01-03", "30min")
    load.to_csv(tmp_path / "load.csv")
    (100 * load).rename("energy").to_csv(tmp_path / "energy.csv")
    with pytest.raises(InputError, match=fault):
        read(tmp_path, **keys)


def through_toml(keys):
    text = tomli_w.dumps(keys.model_dump(exclude_none=True, exclude_defaults=True))
    return SeriesKeys.model_validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "regions",
    [
        ["Total", "time", "region", "=1+1", "Ōhau, upper", "Demand (GWh)", "price", "Year", "unit", "NA", "#1", "a*"],
        [str(number) for number in range(1, 25)],
        ["2020-01-01", "a;b|c", '"', "'=a", "local_time", "00:00", "hour"],
        ["MW"],
        ["region"],
    ],
)
@pytest.mark.parametrize("step", [720, 1440])
def test_a_written_record_reads_back_bit_for_bit(regions, step, tmp_path):
    random, shape = np.random.default_rng(0), (3, 365 * 1440 // step)
    demand = {region: random.random(shape) * 10.0 ** random.integers(-9, 9, shape) for region in regions}
    demand[regions[-1]] = np.ones(shape)
    profiles = {(name, region): random.random(shape) for name in ("../wind", "demand") for region in regions[:2]}
    record = Record((1999, 2016, 2017), step, demand, profiles)
    errors = ErrorLog()
    again = read_record(
        SeriesKeys(**write_record(record, record.years, tmp_path)), tmp_path, "study.toml", Hints(), errors
    )
    assert (again.years, again.step_minutes) == (record.years, step)
    # Loads that span eighteen orders of size are odd, but nothing else is to be said.
    assert [warning for warning in errors.warnings if "but usually" not in warning] == []
    for written, found in ((demand, again.demand), (profiles, again.profiles)):
        assert [(key, each.tobytes()) for key, each in found.items()] == [(k, v.tobytes()) for k, v in written.items()]


def test_keys_survive_toml():
    wind = [{"file": "a.csv", "regions": {"SI": "electricity"}, "capacity": 3}, {"file": "b.csv", "regions_file": "c"}]
    keys = SeriesKeys.model_validate({"demand": ["a.csv", "/b.csv"], "profiles": {"WIND": wind}, "step_hours": 3})
    assert through_toml(keys) == keys


@pytest.mark.parametrize(
    "keys",
    [{}, {"demand": "a", "made_up": 0}, {"made_up": -1}, {"made_up": True}, {"demand": []}, {"demand": {"fil": 1}}],
)
def test_bad_keys_are_refused(keys):
    with pytest.raises(ValidationError):
        SeriesKeys.model_validate(keys)


def test_bad_seasons_name_their_key():
    with pytest.raises(InputError, match=r"^key series\.seasons: "):
        parse_seasons("summer", "key series.seasons")
