"""Series of load and output for the same periods, each weighted by the hours of a year that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.names import Names, fold
from benders_nz.inputs.sizes import LARGEST
from benders_nz.inputs.system import LAYOUTS
from benders_nz.inputs.table import read_table
from benders_nz.prepare.dates import HOUR, as_text
from benders_nz.prepare.series import Series, SeriesOptions, align, read_series
from benders_nz.text import quoted

# Output may pass the nameplate a little. Beyond this, the numbers are surely not shares of capacity.
_LARGEST_SHARE = 1.5
# An idle plant draws a little power.
_SMALLEST_SHARE = -0.05


@dataclass(frozen=True)
class Periods:
    """Aligned series: a row for each period."""

    load: pd.DataFrame
    """MW; a column a region."""
    shares: Mapping[str, pd.DataFrame]
    """technology → share of capacity; a column a region."""
    month: NDArray[np.int64]
    hours: NDArray[np.float64]
    """How many hours of an average year each period stands for."""


def read_periods(
    load: Path, profiles: Mapping[str, Path], plants: Path | None, options: SeriesOptions, errors: ErrorLog
) -> Periods:
    """With `plants`, the profiles' files are in MW, and are divided by each plant's existing capacity."""
    files = [
        read_series(load, options, errors),
        *(read_series(p, options, errors, -LARGEST) for p in profiles.values()),
    ]
    capacity = _existing_capacity(plants, options, errors) if plants else None
    errors.raise_any()
    aligned = align([series for file in files for series in file], errors)
    remaining = iter(aligned)
    frames = [pd.concat([next(remaining).values for _ in file], axis=1) for file in files]
    regions = Names(f"a region of {files[0][0].name}", frames[0].columns)
    shares = {
        technology: _as_shares(frame, technology, file[0].name, regions, capacity, errors)
        for technology, frame, file in zip(profiles, frames[1:], files[1:], strict=True)
    }
    errors.raise_any()
    first, last = aligned[0].wall[0], aligned[0].wall[-1] + aligned[0].step
    if not all(as_text(time).endswith("-01 00:00") for time in (first, last)):
        span = f"the series run from {as_text(first)} to {as_text(last)}"
        errors.warn(aligned[0].name, f"{span}. A part of a month stands in for all of it.")
    return Periods(frames[0], shares, *_months_and_hours(aligned[0]))


def _existing_capacity(path: Path, options: SeriesOptions, errors: ErrorLog) -> dict[tuple[str, str], float]:
    table = read_table(path, LAYOUTS["plants"], errors, options.hints)
    keys = zip(map(fold, table.names("technology")), map(fold, table.names("region")), strict=True)
    existing = table.numbers("existing", blank=0)
    return {key: existing[row] for key, row in table.distinct(keys, "region").items()}


def _as_shares(
    frame: pd.DataFrame,
    technology: str,
    file: str,
    regions: Names,
    capacity: Mapping[tuple[str, str], float] | None,
    errors: ErrorLog,
) -> pd.DataFrame:
    shares = {}
    for header, series in frame.items():
        place, region = f"{file}, column {header}", regions.find(header)
        size = 1 if capacity is None else capacity.get((fold(technology), fold(header)))
        if region is None:
            errors.add(place, f"{regions.complaint(header)} A region without demand needs a column of zeros there.")
        elif not size:
            errors.add(place, f"the plants have no existing {quoted(technology)} here to divide by. Add its MW.")
        elif series.max() / size > _LARGEST_SHARE:
            remedy = "Check the plant's size." if capacity else "Write 35% as 0.35; for series in MW, add --plants."
            errors.add(place, f"it reaches {series.max() / size:g} times the capacity. {remedy}")
        elif series.min() / size < _SMALLEST_SHARE:
            errors.add(place, f"it falls to {series.min():g}. Output cannot be negative: leave a missing value blank.")
        else:
            if series.min() < 0:
                errors.warn(place, f"{(series < 0).sum():,} slightly negative values are taken as 0.")
            shares[region] = series.clip(lower=0) / size
    return pd.DataFrame(shares)


def _months_and_hours(series: Series) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The periods of each calendar month share its mean length, so a part year or a gap tilts nothing."""
    months = series.wall.astype("datetime64[m]").astype("datetime64[M]")
    seen = np.unique(months)
    minutes = ((seen + 1).astype("datetime64[m]") - seen.astype("datetime64[m]")).astype(float)
    for time, added in series.clock_changes.items():
        minutes[seen == np.datetime64(time, "m").astype("datetime64[M]")] += added
    month = months.astype(np.int64) % 12
    mean_length = pd.Series(minutes / HOUR).groupby(seen.astype(np.int64) % 12).mean()
    return month, mean_length[month].to_numpy() / np.bincount(month)[month]
