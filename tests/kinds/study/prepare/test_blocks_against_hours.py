"""The cost of a plan on 30 blocks a season, beside that of the same year in order."""

import shutil

import numpy as np
import pandas as pd
import pytest
from places import ROOT
from scipy.signal import lfilter
from scipy.special import ndtr

from benders_nz import load_study, solve
from benders_nz.cli import main

pytestmark = pytest.mark.slow

SUNNY = {
    "technologies": """\
technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,charge_rate,efficiency
gas,generator,no,90000,15000,90,0.5,,
solar,generator,yes,55000,12000,0,0,,
wind,generator,yes,170000,35000,0,0,,
battery,battery,yes,22000,3000,0,0,0.25,0.88
""",
    "plants": """technology,region,existing,potential
gas,coast,600,2000
solar,coast,0,1500
solar,desert,0,10000
wind,coast,0,500
battery,coast,0,30000
battery,desert,0,30000
""",
    "lines": "from,to,capacity_mw,loss\ndesert,coast,1500,0.03\n",
}


def write_sunny(folder, seed):
    """A made-up system at 28° north, with little wind and no hydro. Its load peaks on summer evenings."""
    times, random = pd.date_range("2023", "2024", freq="h", inclusive="left", name="time"), np.random.default_rng(seed)
    hour, summer = times.hour.to_numpy(), -np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365)

    def weather(hours):
        return lfilter([np.sqrt(1 - np.exp(-2 / hours))], [1, -np.exp(-1 / hours)], random.normal(size=len(times)))

    north, tilt = np.radians(28), np.radians(23.4) * summer
    sun = (np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(np.pi * (hour - 11.5) / 12)).clip(0)
    cloud, evening = weather(40), np.exp(-(((hour - 18) / 4) ** 2))
    load = 800 + 80 * summer + (300 + 150 * summer) * evening + 40 * weather(60)
    series = {
        "demand": {"coast": load, "desert": 0.2 * load},
        "solar": {"coast": sun * (1 - 0.8 * ndtr(cloud - 0.7)), "desert": sun * (1 - 0.7 * ndtr(cloud - 1.4))},
        "wind": {"coast": ndtr(1.2 * weather(18) - 0.9)},
    }
    for name, columns in series.items():
        pd.DataFrame(columns, times).round(3).to_csv(folder / f"hourly_{name}.csv")
    for name, text in SUNNY.items():
        (folder / f"{name}.csv").write_text(text)


def write_new_zealand(folder, seed):
    assert (
        main(["invent", "--years", "2017", "--seed", str(seed), "--demand", "increased", "--out", f"{folder}/made"])
        == 0
    )
    for name in ("demand", "wind", "solar"):
        shutil.copy(folder / "made" / f"{name}.csv", folder / f"hourly_{name}.csv")
    for name in ("technologies", "plants", "lines"):
        shutil.copy(ROOT / "data/nz2035" / f"{name}.csv", folder)
    years = pd.read_csv(ROOT / "scenarios/three_years.csv").query("year == 2017")
    years.rename(columns={str(n): f"q{n + 1}" for n in range(4)}).to_csv(folder / "years.csv", index=False)


def cost(folder, tonnes, series=""):
    keys = f'system = "."\nevents = "none"\nlimit = [{{ quantity = "co2", bound = {tonnes} }}]\n'
    (folder / "study.toml").write_text(keys + series)
    return solve(load_study(folder), gap=1e-3).summary["objective"]


def cost_in_order(folder, tonnes, step_hours):
    files = 'demand = "hourly_demand.csv"\nprofiles = { wind = "hourly_wind.csv", solar = "hourly_solar.csv" }'
    return cost(folder, tonnes, f"[series]\n{files}\nstep_hours = {step_hours}")


def cost_in_blocks(folder, tonnes, *options):
    profiles = [f"--profile={name}={folder}/hourly_{name}.csv" for name in ("wind", "solar")]
    arguments = [
        f"{folder}/hourly_demand.csv",
        *profiles,
        "--blocks",
        "30",
        "--calm",
        "none",
        "--out",
        str(folder),
        "--force",
    ]
    assert main(["blocks", *arguments, *options]) == 0
    return cost(folder, tonnes)


@pytest.mark.parametrize(
    ("write", "tonnes", "step_hours"), [(write_new_zealand, 150_000, 3), (write_sunny, 400_000, 1)]
)
def test_grouped_blocks_come_within_a_twentieth_and_those_by_load_do_not(tmp_path, write, tonnes, step_hours):
    write(tmp_path, seed=0)
    in_order = cost_in_order(tmp_path, tonnes, step_hours)
    assert cost_in_blocks(tmp_path, tonnes) == pytest.approx(in_order, rel=0.05)
    assert cost_in_blocks(tmp_path, tonnes, "--by-load") < 0.9 * in_order
