"""A record as files that read back bit for bit."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.record import Record
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile, SeriesKeys
from benders_nz.problem.arrays import Floats


def write_record(record: Record, folder: Path) -> SeriesKeys:
    """The keys that read it from that folder. Files are numbered, since a technology's name may not suit a file."""
    times = _times(record)
    demand = _write(folder / "series_demand.csv", times, record.demand, "MW")
    profiles: dict[str, tuple[SeriesFile, ...]] = {}
    for number, technology in enumerate(dict.fromkeys(name for name, _ in record.profiles), start=1):
        shares = {region: values for (name, region), values in record.profiles.items() if name == technology}
        profiles[technology] = (_write(folder / f"series_profile_{number}.csv", times, shares, "share"),)
    return SeriesKeys(demand=(demand,), profiles=profiles)


def _times(record: Record) -> list[str]:
    clock = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60, record.step_minutes)]
    days = [str(day)[4:] for day in np.arange("2001", "2002", dtype="datetime64[D]")]
    return [f"{year}{day} {time}" for year in record.years for day in days for time in clock]


def _write(path: Path, times: Sequence[str], columns: Mapping[str, Floats], unit: str) -> SeriesFile:
    write_rows(path, ("time", *columns), ())
    cells = [map(repr, values.ravel().tolist()) for values in columns.values()]
    with path.open("a", encoding="utf-8", newline="") as file:
        file.writelines(f"{row}\n" for row in map(",".join, zip(times, *cells, strict=True)))
    # With these stated, no region's name is taken for a time, a total or a unit.
    return SeriesFile(file=(path.name,), time=("time",), columns=("*",), unit=unit)
