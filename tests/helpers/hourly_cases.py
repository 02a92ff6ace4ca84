"""A year of hours whose shortages can be worked out on paper. Each result is solved once.

Demand is 50 MW, but for two spikes. Gas gives 100 MW, the wind 20 MW until noon, and the battery holds 30 MWh.

| From         | Hours | Demand | Short by | Lost, after the battery |
| 3 Feb 06:00  | 6     | 150 MW | 30 MW    | 150 MWh                 |
| 10 Jul 12:00 | 12    | 130 MW | 30 MW    | 330 MWh                 |

That is the year "hard". The year "mild" is as likely, has half the demand, and loses nothing.
"""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import benders_nz

HARD_YEAR_MWH = 50 * 8760 + 100 * 6 + 80 * 12
TABLES = {
    "technologies": (
        "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,charge_rate,efficiency,label\n"
        "G,generator,no,0,0,100,0.5,,,Gas turbine\n"
        "W,generator,yes,0,0,0,0,,,Wind farm\n"
        "B,battery,yes,0,0,0,0,1,1,Battery\n"
    ),
    "plants": "technology,region,existing,potential\nG,here,100,0\nW,here,40,0\nB,here,30,0\n",
    "regions": "region,label\nhere,The town\n",
    "years": ("year,series_year,factor,technology,region,all\nhard,2001,demand,,here,1\nmild,2001,demand,,here,0.5\n"),
}
_KEYS = """
system = "."
years = "years.csv"
retire = false
voll = 10000
[series]
demand = { file = "load.csv", unit = "MW" }
profiles = { W = { file = "wind.csv", unit = "share" } }
step_hours = 6
seasons = "all=jan-dec"
"""


def write_hourly(folder, **tables):
    """Write the system, with any `tables` in place of its own, and give the study file."""
    times = pd.date_range("2001-01-01", periods=8760, freq="h", name="time")
    load = pd.Series(50, times, name="here")
    load["2001-02-03 06:00":"2001-02-03 11:00"] = 150
    load["2001-07-10 12:00":"2001-07-10 23:00"] = 130
    load.to_csv(folder / "load.csv")
    pd.Series(0.5 * (times.hour < 12), times, name="here").to_csv(folder / "wind.csv")
    for name, text in (TABLES | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "spikes.toml").write_text(
        ('events = "events.csv"' if "events" in tables else "") + _KEYS, encoding="utf-8"
    )
    return folder / "spikes.toml"


def study(overrides=None, **tables):
    with tempfile.TemporaryDirectory() as folder:
        return benders_nz.load_study(write_hourly(Path(folder), **tables), overrides)


def solved(overrides=None, **tables):
    return benders_nz.solve(study(overrides, **tables), method="extensive", gap=1e-7)


@cache
def spiky():
    return solved()


@cache
def ample():
    """Enough gas for any step of a day, and neither wind nor a battery."""
    plants = "technology,region,existing,potential\nG,here,200,0\n"
    return solved({"series.step_hours": 24, "limit": [{"quantity": "co2", "bound": 1e6}]}, plants=plants)


@cache
def capped():
    """In steps of a day, under a cap that only lost load can keep. With supply first, none is lost."""
    keys = {"series.step_hours": 24, "limit": [{"quantity": "co2", "bound": 100_000}]}
    return benders_nz.evaluate(spiky().capacity, study(keys))


@cache
def outage():
    """In steps of a day. One year in ten has only 20 MW of gas."""
    events = "event,technology,region,block,factor,all\nbroken,G,,,0.2,0.1\n"
    return solved({"series.step_hours": 24}, events=events)
