"""Whole years of load and output in equal steps: what reading a series gives, and how it is saved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benders_nz.files.write import write_rows

if TYPE_CHECKING:
    from benders_nz.problem.arrays import Floats


HOURS_A_YEAR = 8760
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
OR_ZERO = 'If a site or a plant was idle where it has no value, give its file missing = "zero".'


@dataclass(frozen=True, eq=False)
class Record:
    """Each array has a row for each of the `years`, and a column for each step from 1 January, in standard time.

    No year has a 29 February, and no value is missing.
    """

    years: tuple[int, ...]
    step_minutes: int
    """It divides a day."""
    demand: Mapping[str, Floats]
    """region → MW"""
    profiles: Mapping[tuple[str, str], Floats]
    """(technology, region) → share of capacity"""
    broken: Mapping[int, str] = field(default_factory=dict)
    """year → why it is not whole, for the years that the load covers but that have too many gaps"""


def write_record(record: Record, years: Sequence[int], folder: Path, subfolder: str = "") -> dict[str, Any]:
    """Write these years as files that read back bit for bit, and return the keys of [series] for a study in `folder`.

    The profiles' files are numbered, since a technology's name may not suit a file.
    """
    clock = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60, record.step_minutes)]
    days = [str(day)[4:] for day in np.arange("2001", "2002", dtype="datetime64[D]")]
    times = [f"{year}{day} {time}" for year in years for day in days for time in clock]
    rows = list(map(record.years.index, years))
    (folder / subfolder).mkdir(exist_ok=True)

    def write(name: str, columns: Mapping[str, Floats], unit: str) -> dict[str, str]:
        path = Path(subfolder, f"series_{name}.csv")
        write_rows(folder / path, ("time", *columns), ())
        cells = [map(repr, values[rows].ravel().tolist()) for values in columns.values()]
        with (folder / path).open("a", encoding="utf-8", newline="") as file:
            file.writelines(f"{row}\n" for row in map(",".join, zip(times, *cells, strict=True)))
        # With these keys, no region's name can be taken for a time, a total or a unit.
        return {"file": path.as_posix(), "time": "time", "columns": "*", "unit": unit}

    profiles = {}
    for number, technology in enumerate(dict.fromkeys(name for name, _ in record.profiles), start=1):
        shares = {region: values for (name, region), values in record.profiles.items() if name == technology}
        profiles[technology] = write(f"profile_{number}", shares, "share")
    return {"demand": write("demand", record.demand, "MW"), "profiles": profiles}
