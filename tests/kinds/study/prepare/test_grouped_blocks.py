"""Blocks grouped by load, wind and sun, and their spells, against the hours that they stand for."""

import re
import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear

import benders_nz
from benders_nz.cli import main
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.prepare.k_means import k_means
from benders_nz.kinds.study.prepare.levelling import levelled

SOLAR_AT_NIGHT = Path(__file__).parent / "cases" / "solar-at-night"
TIMES = pd.date_range("2023", "2024", freq="h", inclusive="left")
TABLES = ("hours", "demand", "profiles", "events", "spells")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "figure" not in request.node.name:
        monkeypatch.setattr("benders_nz.kinds.study.views.figures.load_curves.draw_blocks", lambda *_: None)


def blocks(*options, times=TIMES, **series):
    """Each series is for one region, or is a frame."""
    for name, values in series.items():
        frame = values if isinstance(values, pd.DataFrame) else pd.DataFrame({"town": values})
        frame.set_axis(times).to_csv(f"{name}.csv", index_label="time")
    profiles = [f"--profile={name}={name}.csv" for name in series if name != "load"]
    assert main(["blocks", "load.csv", *profiles, "--seasons", "year", "--out", "out", "--force", *options]) == 0
    return {name: pd.read_csv(f"out/{name}.csv") for name in TABLES}


def random_series(seed=0):
    random = np.random.default_rng(seed)
    return {"load": random.uniform(100, 200, len(TIMES)), "wind": random.uniform(0, 1, len(TIMES)) ** 2}


@pytest.mark.parametrize("size", [0.01, 1, 8, 1000])
def test_levelling_gives_the_least_squares_that_a_battery_can(size):
    load = np.random.default_rng(1).integers(0, 5, 60).astype(float)
    charging = np.eye(60, 59) - np.eye(60, 59, -1)
    best = lsq_linear(charging, -load, bounds=(-size / 2, size / 2), method="bvls", tol=1e-14)
    assert levelled(load, size) == pytest.approx(load + charging @ best.x)


def test_k_means_finds_plain_groups_and_leaves_none_empty():
    truth = np.arange(90) % 3
    points = np.array([[0, 0], [10, 0], [0, 30]])[truth] + np.random.default_rng(0).normal(size=(90, 2))
    assert len(set(zip(truth, k_means(points, np.ones(90), 3), strict=True))) == 3
    assert sorted(k_means(np.ones((5, 2)), np.ones(5), 5)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("step", "years"), [("h", 1), ("30min", 2)])
def test_spells_are_the_runs_of_their_blocks_in_an_average_year(step, years):
    times = pd.date_range("2021", str(2021 + years), freq=step, inclusive="left")
    dark = (times.hour < 6) | (times.hour >= 18) | (times.day_of_year % 7 < 2)
    # The peak block of three has a ninth of the periods.
    evenings_first = np.argsort((times.hour < 16) | (times.hour >= 20), kind="stable")
    peak = np.isin(np.arange(len(times)), evenings_first[: round(len(times) / 9)])
    made = blocks("--blocks", "3", times=times, load=100.0 + 50 * peak, solar=0.8 * ~dark)
    solar = made["profiles"].iloc[0]
    night, day = sorted(["b2", "b3"], key=solar.get)
    assert (solar[night], solar[day]) == (0, 0.8)
    block = np.where(peak, "b1", np.where(dark, night, day))
    assert len(made["spells"]) > 3
    for _, row in made["spells"].iterrows():
        inside = np.isin(block, row[2:].dropna().index)
        runs = sum(key for key, _ in groupby(inside)) - (inside[0] and inside[-1])
        assert row["spells"] == pytest.approx(runs / years)


def test_the_peak_block_and_its_calm_event_are_those_of_blocks_by_load():
    grouped, by_load = blocks(**random_series()), blocks("--by-load", **random_series())
    for name in ("hours", "demand", "profiles"):
        assert grouped[name]["b1"].tolist() == pytest.approx(by_load[name]["b1"].tolist())
    assert grouped["events"].equals(by_load["events"])
    assert grouped["events"]["all"][0] > 0
    assert grouped["demand"].iloc[0, 3:].is_monotonic_decreasing
    assert np.ptp(grouped["profiles"].iloc[0, 3:]) > 0.5 > 0.1 > np.ptp(by_load["profiles"].iloc[0, 4:])


@pytest.mark.parametrize(
    ("options", "names"),
    [(["--by-load"], ["load", "wind"]), (["--blocks", "1,4,15"], ["load", "wind"]), ([], ["load"])],
)
def test_blocks_by_load_have_no_spells_and_leave_none_behind(options, names):
    series = random_series()
    assert not blocks(**series)["spells"].empty
    made = blocks(*options, **{name: series[name] for name in names})
    assert made["spells"].empty
    edges = np.cumsum(made["hours"].iloc[0, 1:-1].to_numpy(dtype=float)).round().astype(int)
    means = [part.mean() for part in np.split(np.sort(series["load"])[::-1], edges)]
    assert made["demand"].iloc[0, 3:].tolist() == pytest.approx(means)
    for name in ("plants.csv", "technologies.csv", "study.toml"):
        shutil.copy(SOLAR_AT_NIGHT / name, "out")
    Path("out/technologies.csv").write_text(
        (SOLAR_AT_NIGHT / "technologies.csv").read_text() + "wind,generator,yes,1,0,0,0\n"
    )
    assert not load_study("out").system.spells


@pytest.mark.parametrize(
    ("load", "wind", "count"),
    [
        ({"a": 5.0, "b": 0.0}, {"b": 0.5}, 10),
        ({"a": 0.0}, {"a": 0.5}, 10),
        ({"a": 5.0}, {"a": 0.0}, 10),
        ({"a": 5.0}, {"a": 0.5}, 1),
        ({"a": 5.0}, {"a": 0.5}, 48),
    ],
)
def test_series_that_never_vary_still_make_their_blocks(load, wind, count):
    frames = {name: pd.DataFrame(values, range(48)) for name, values in {"load": load, "wind": wind}.items()}
    made = blocks("--blocks", str(count), times=TIMES[:48], **frames)
    hours = made["hours"].iloc[0, 1:]
    assert (len(hours), hours.min() > 0, hours.sum()) == (count, True, pytest.approx(8760))
    assert (made["demand"].iloc[0, 3:] == load["a"]).all()


def test_the_printed_match_is_that_of_the_files_and_the_figure_is_drawn(capsys):
    series = random_series()
    made = blocks(**series)
    printed = capsys.readouterr().out
    load, wind, hours = (made[name].filter(regex=r"^b\d").iloc[0] for name in ("demand", "profiles", "hours"))
    wind["b1"] *= 1 - made["events"]["all"][0]
    fleet = 0.6 * series["load"].mean() / series["wind"].mean()
    expected = {
        "net load above zero, GWh": [
            np.maximum(series["load"] - fleet * series["wind"], 0).sum() / 1000,
            np.maximum(load - fleet * wind, 0) @ hours / 1000,
        ],
        "hours with wind under 10% of capacity": [(series["wind"] < 0.1).sum(), hours[wind < 0.1].sum()],
    }
    for what, figures in expected.items():
        assert re.search(f"{what} +{figures[0]:,.0f} +{figures[1]:,.0f} ", printed)
    assert "wind makes 60% of demand" in printed
    assert Path("out/blocks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_solar_without_storage_does_not_serve_the_night():
    shutil.copytree(SOLAR_AT_NIGHT, "out")
    load, solar = (pd.read_csv(f"out/{name}.csv", index_col=0) for name in ("load", "solar"))
    blocks(times=load.index, load=load, solar=solar)
    result = benders_nz.solve("out/study.toml", method="extensive")
    built = result.tables["capacity"].set_index("technology")["kept_mw"]
    gas = np.maximum(load["town"] - built["solar"] * solar["town"], 0)
    assert result.summary["co2_t"] == pytest.approx(0.5 * 8760 * gas.mean(), rel=0.02)
