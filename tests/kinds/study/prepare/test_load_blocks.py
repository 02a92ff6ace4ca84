"""Blocks against sums taken straight from the series."""

import numpy as np
import pandas as pd
import pytest

from benders_nz.cli import main

ZONE = "Pacific/Auckland"


def series(times, seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame({"Ōhau": random.uniform(100, 200, len(times)), "NA": random.uniform(0, 50, len(times))}, times)


def year(first=2023, last=None, step="h", zone=None):
    return pd.date_range(str(first), str((last or first) + 1), freq=step, inclusive="left", tz=zone)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "figure" not in request.node.name:
        monkeypatch.setattr("benders_nz.kinds.study.views.figures.load_curves.draw_blocks", lambda *_: None)


def save(frame, name="load.csv", stamps=None):
    (frame if stamps is None else frame.set_axis(stamps)).to_csv(name, index_label="time")


def blocks(*options):
    return main(["blocks", "load.csv", "--out", "out", *options])


def table(name, index):
    return pd.read_csv(f"out/{name}.csv", keep_default_na=False, index_col=index)


def energy(name="demand"):
    """MWh a year for each (case or technology, region)."""
    values = table(name, [0, 1, 2])
    return values.mul(table("hours", 0), level="season").sum(axis=1).groupby(level=[0, 1]).sum()


def test_blocks_are_means_over_the_same_sorted_periods():
    load, wind = series(year()), series(year(), 1) / 200
    peak = load[load.index.month <= 6].sum(axis=1).nlargest(543).index
    wind.loc[peak[:181]] = 0.01
    save(load)
    save(wind[["NA", "Ōhau"]], "wind.csv")
    assert blocks("--profile", "Wind=wind.csv", "--seasons", "a=jan-jun,b=7-12", "--blocks", "1,3,4") == 0
    assert table("hours", 0).loc["a"].tolist() == [543, 1629, 2172]
    assert table("demand", [1, 2]).loc[("NA", "a"), "b1"] == pytest.approx(load.loc[peak, "NA"].mean())
    assert table("profiles", [1, 2]).loc[("Ōhau", "a"), "b1"] * 2 / 3 == pytest.approx(wind.loc[peak, "Ōhau"].mean())
    assert table("events", 0).loc["calm"].tolist() == ["Wind", "", "b1", 0, pytest.approx(1 / 3), 0]


@pytest.mark.slow
def test_energy_is_conserved_over_a_leap_year_and_another():
    load, wind = series(year(2023, 2024)), series(year(2023, 2024, "30min"), 1)
    save(load)
    save(wind, "wind.csv")
    pd.DataFrame({"technology": "wind", "region": ["ōhau", "NA"], "existing": [400, 50], "potential": 0}).to_csv(
        "plants.csv", index=False
    )
    assert blocks("--profile", "wind=wind.csv", "--plants", "plants.csv") == 0
    hours = table("hours", 0)
    assert hours.sum().sum() == pytest.approx(8772)
    assert (hours["b1"] < 12).all()
    assert energy()["base"].to_dict() == pytest.approx((load.sum() / 2).to_dict(), rel=1e-10)
    assert energy("profiles")["wind"].to_dict() == pytest.approx((wind.sum() / 4 / [400, 50]).to_dict(), rel=1e-10)


@pytest.mark.parametrize("spelling", ["offsets", "local", "local with a zone", "UTC with a zone", "trading periods"])
def test_daylight_saving_days_count_each_period_once(spelling, capsys):
    times = year(step="30min", zone=ZONE)
    load, local = series(times), times.tz_localize(None)
    if spelling == "trading periods":
        periods = load.groupby(local.date).cumcount() + 1
        load.assign(date=local.strftime("%d/%m/%Y"), period=periods).to_csv("load.csv", index=False)
    else:
        save(load, stamps={"offsets": times, "UTC with a zone": times.tz_convert("UTC")}.get(spelling, local))
    assert blocks(*(["--timezone", ZONE] if "zone" in spelling else [])) == 0
    assert table("hours", 0).sum(axis=1).tolist() == pytest.approx([2160, 2185, 2207, 2208])
    assert energy()["base", "NA"] == pytest.approx(load["NA"].sum() / 2, rel=1e-10)
    (warning,) = capsys.readouterr().err.splitlines()
    assert "the clocks changed on 2023-04-02, 2023-09-24" in warning


def test_gaps_and_copied_rows_are_named(capsys):
    load = series(year())
    whole = load.drop(load.index[100:124]).drop(load.index[5000])
    holed = load.drop(load.index[100:124]).astype(object)
    holed.loc[load.index[5000], "NA"] = "#N/A"
    save(pd.concat([holed, holed.iloc[[12]]]).sample(frac=1, random_state=0))
    assert blocks() == 0
    warnings = capsys.readouterr().err
    assert "missing for 25 periods, 2023-01-05 04:00 to 2023-01-06 03:00, 2023-07-28 08:00" in warnings
    assert "counted once: 2023-01-01 12:00" in warnings
    by_month = whole["NA"].groupby(whole.index.month).mean() * load.groupby(load.index.month).size()
    assert energy()["base", "NA"] == pytest.approx(by_month.sum())


@pytest.mark.parametrize(
    ("calm", "windy", "days"), [(0, 0.6, 182), (0.04, 0.6, 182), (0.04, 1, 300), (0.04, 0.5, 364), (0.02, 0.5, 365)]
)
def test_the_calm_event_leaves_the_peak_its_mean_wind(calm, windy, days):
    times = year(step="6h")
    wind = np.where(times.day_of_year <= days, calm, windy)
    save(pd.DataFrame({"a": 100 + 100 * (times.hour == 18)}, times))
    save(pd.DataFrame({"a": wind}, times), "wind.csv")
    assert blocks("--profile", "wind=wind.csv", "--seasons", "year", "--blocks", "1,3") == 0
    profile, chance = table("profiles", 0).loc["wind", "b1"], table("events", 0).loc["calm", "all"]
    assert min(profile, 1) * (1 - chance) == pytest.approx(wind.mean())


def test_a_daily_profile_leaves_the_load_its_peaks():
    load, river = series(year(step="6h")), series(year(step="D"), 1) / 200
    save(load)
    save(river, "river.csv")
    assert blocks("--profile", "river=river.csv", "--seasons", "year", "--blocks", "1,1459") == 0
    assert table("demand", 1)["b1"].sum() == pytest.approx(load.sum(axis=1).max())
    assert energy("profiles")["river"].to_dict() == pytest.approx((24 * river.sum()).to_dict())


def test_no_load_is_lost_to_the_gaps_of_a_profile(capsys):
    times = year(step="3h")
    load, is_day = series(times), (times.hour >= 6) & (times.hour < 18)
    solar = pd.DataFrame({"NA": 0.5 * is_day}, times)
    save(load)
    options = ["--profile", "solar=solar.csv", "--seasons", "year", "--blocks", "1,9", "--force"]
    for kept, cause in ((is_day, "182 days"), (times.month != 7, "31 days"), (times.year == 0, "no rows")):
        save(solar[kept], "solar.csv")
        assert blocks(*options) == 2
        assert cause in capsys.readouterr().err
    for kept, more in ((is_day, ["--set", "solar.missing=zero"]), (times.day_of_year != 40, [])):
        save(solar[kept], "solar.csv")
        assert blocks(*options, *more) == 0
        assert energy()["base"].to_dict() == pytest.approx((3 * load.sum()).to_dict())
        assert energy("profiles")["solar", "NA"] == pytest.approx(0.5 * 4380)


@pytest.mark.parametrize("kept", ["hour > 5", "hour != 18", "weekday < 5"])
def test_other_load_never_stands_in_for_every_night_or_weekend(kept, capsys):
    times = year(step="3h")
    save(series(times)[pd.DataFrame({"hour": times.hour, "weekday": times.day_of_week}, times).eval(kept)])
    assert blocks() == 2
    assert "again and again" in capsys.readouterr().err


def test_an_input_is_never_replaced(tmp_path, capsys):
    save(series(year()[:96]), "demand.csv")
    before = (tmp_path / "demand.csv").read_bytes()
    assert main(["blocks", "dem*.csv", "--seasons", "year", "--out", ".", "--force"]) == 2
    assert '"demand.csv" is an input' in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_closing_midnight_does_not_stand_for_its_month():
    times = pd.date_range("2023", "2023-12-01", freq="6h")
    save(pd.DataFrame({"a": np.where(times.hour, 200, 100)}, times))
    assert blocks("--seasons", "year") == 0
    assert energy()["base", "a"] == pytest.approx(175 * 8760)


def test_a_part_year_does_not_tilt_the_seasons():
    load = series(pd.date_range("2023", "2024-02", freq="h", inclusive="left"))
    save(load)
    assert blocks("--seasons", "year") == 0
    januaries = load.index.month == 1
    assert energy()["base", "NA"] == pytest.approx(load["NA"][januaries].sum() / 2 + load["NA"][~januaries].sum())


def test_a_region_column_and_times_that_end_their_period():
    load = series(year())
    tall = load.set_axis(load.index + pd.Timedelta(hours=1)).melt(var_name="region", ignore_index=False)
    save(tall)
    assert blocks() == 0
    assert energy()["base"].to_dict() == pytest.approx(load.sum().to_dict(), rel=1e-10)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--profile", "wind=load.csv"], "for series in MW, add --plants"),
        (["--profile", "wind=other_region.csv"], '"south" is not a region'),
        (["--profile", "wind=other_year.csv"], "No period has a value in every column"),
        (["--profile", "wind=utc.csv"], "Add --timezone"),
        (["--profile", "wind=twice.csv"], "row 50, column time: 2023-01-01 12:00 is in an earlier row"),
        (["--profile", "wind=weekly.csv"], "168 hours apart"),
        (["--plants", "load.csv"], "Add a --profile"),
        (["--calm-below", "0.2"], "no profile has calm peaks"),
        (["--start", "2023"], "Remove --start"),
        (["--regions", "a.csv", "--regions", "b.csv"], "a second table"),
        (["--profile", "wind=absent.csv"], "no such file"),
        (["--profile", "wind.csv"], "TECHNOLOGY=FILE"),
        (["--seasons", "quarters"], "season q2: 0 periods cannot make 10 blocks"),
        (["--seasons", "a=1-5,b=7-12"], "cover one year"),
        (["--blocks", "0"], "positive widths"),
        (["--blocks", "1000000000"], "more than the limit"),
        (["--calm", "wind"], "Add --profile wind=FILE"),
        (["--timezone", "Auckland"], "not a time zone"),
        (["--decimal", ";"], "decimal"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(options, fault, capsys, tmp_path):
    load = series(year()[:48])
    save(load)
    save(load.rename(columns={"NA": "south"}) / 200, "other_region.csv")
    save(load / 200, "other_year.csv", year(2020)[:48])
    save(load.tz_localize("UTC") / 200, "utc.csv")
    save(pd.concat([load / 200, load.iloc[[12]] / 300]), "twice.csv")
    save(load / 200, "weekly.csv", year(step="7D")[:48])
    assert blocks("--seasons", "year", *options) == 2
    assert fault in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_figure_is_drawn_and_files_are_replaced_only_with_force(tmp_path):
    save(series(year()[:96]))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "demand.csv").write_text("mine")
    options = ["--seasons", r"$\oops$=1-12"]
    assert blocks(*options) == 2
    assert [(path.name, path.read_text()) for path in (tmp_path / "out").iterdir()] == [("demand.csv", "mine")]
    assert blocks(*options, "--force") == 0
    assert (tmp_path / "out" / "blocks.png").read_bytes().startswith(b"\x89PNG")
