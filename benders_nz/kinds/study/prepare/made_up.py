"""Made-up files to practise on: records for the minimal system, and hours like New Zealand's."""

from pathlib import Path

import numpy as np

from benders_nz.files.names import Names
from benders_nz.files.staging import staged
from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.invented import invented_record, weather
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.record import write_record

_REGIONS = ("north", "south")
_NOTE = """\
These hours are made up. Nothing in them was measured, and the weather of a year is not that year's. They come from

    benders-nz invent --years {first}-{last} --seed {seed} --demand {case}

demand.csv is in MW. Each quarter has the load-duration curve of the nz2035 system.
wind.csv and solar.csv are shares of capacity. Over many years, each quarter has that system's means.
Times are standard time, and mark the start of the hour. No year has a 29 February.
"""


def write_records(folder: Path) -> None:
    """Two years of hourly load, wind and solar, and thirty years of a hydro scheme by the month."""
    folder.mkdir()
    random = np.random.default_rng(0)
    times = np.arange("2023-01-01T00:00", "2025-01-01T00:00", 60, dtype="datetime64[m]")
    hour = np.arange(len(times))[:, None] % 24
    winter = -np.cos(2 * np.pi * (np.arange(len(times))[:, None] / 8766 - 0.04))
    daily = 0.22 * np.exp(-(((hour - 8) / 2.5) ** 2)) + 0.3 * np.exp(-(((hour - 18) / 3) ** 2)) + 0.1 * (hour > 6)
    cold, breeze, cloud = (weather(random, (len(times), len(_REGIONS)), {24: 1}, 0.64) for _ in range(3))
    daylight = np.maximum(np.cos(2 * np.pi * (hour - 12) / 24) - 0.25 * winter, 0)
    series = {
        "load": (np.array([600, 300]) * (0.8 + daily + 0.1 * winter + 0.04 * cold)).round(1),
        "wind": (np.clip([0.6, 0.65] + 0.25 * (breeze - 0.3 * cold), 0, 1) ** 2).round(3),
        "solar": ([0.75, 0.65] * daylight * np.clip(0.75 - 0.2 * cloud, 0.1, 1)).round(3),
    }
    stamps = [str(time).replace("T", " ") for time in times]
    for name, values in series.items():
        write_rows(folder / f"{name}.csv", ("time", *_REGIONS), zip(stamps, *values.T.tolist(), strict=True))
    header = ("date", "technology", "region", "generation_gwh", "storage_gwh")
    write_rows(folder / "hydro.csv", header, _hydro(random))


def _hydro(random: np.random.Generator) -> list[tuple[str, str, str, float | None, float]]:
    months = np.arange("1994-12", "2024-12", dtype="datetime64[M]")
    wetness = np.repeat(random.normal(0, 0.15, len(months) // 12), 12) + random.normal(0, 0.2, len(months))
    inflows = 270 * (1 + 0.3 * np.cos(2 * np.pi * np.arange(len(months)) / 12)) * np.exp(wetness)
    storage = 400.0
    rows: list[tuple[str, str, str, float | None, float]] = [("1994-11-01", "hydro", "south", None, storage)]
    for month, inflow in zip(months, inflows.tolist(), strict=True):
        generation = min(0.4 * (storage + inflow), 460)
        storage = min(storage + inflow - generation, 800)
        rows.append((f"{month}-01", "hydro", "south", round(generation, 1), round(storage, 1)))
    return rows


def write_invented(folder: Path, years: range, seed: int, demand: str, *, force: bool) -> None:
    cases = Names("a case of New Zealand's demand", load_study("base").system.catalogue.demand_cases)
    case = cases.required(demand, "--demand")
    record = invented_record(load_study("base", {"demand": case}).system, years, seed)
    with staged(folder, force=force) as scratch:
        keys = write_record(record, years, scratch)
        for name, own in {"demand": keys["demand"], **keys["profiles"]}.items():
            (scratch / own["file"]).rename(scratch / f"{name.lower()}.csv")
        note = _NOTE.format(first=years[0], last=years[-1], seed=seed, case=case)
        (scratch / "MADE_UP.txt").write_text(note, encoding="utf-8")
