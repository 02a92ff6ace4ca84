"""Load blocks from time series: sort each season's periods by total load, cut them, and average every series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import Names, fold
from benders_nz.files.sizes import require_size
from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.events import COLUMNS
from benders_nz.kinds.study.inputs.record import DAYS_IN_MONTH, MONTHS
from benders_nz.kinds.study.inputs.save import write_by_block, write_hours, write_spells
from benders_nz.kinds.study.inputs.season_days import Seasons
from benders_nz.kinds.study.inputs.study import Spells
from benders_nz.kinds.study.prepare.periods import Periods
from benders_nz.text import quoted

_DIGITS = 12


@dataclass(frozen=True)
class Season:
    """A season's periods, block by block and in each from the highest load down, and where each block starts."""

    rows: NDArray[np.int64]
    hours: NDArray[np.float64]
    starts: NDArray[np.int64]
    spells: tuple[Spells, ...] = ()

    @property
    def block_hours(self) -> NDArray[np.float64]:
        return np.add.reduceat(self.hours, self.starts)

    def average(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each block's mean of a series that has a value for each period."""
        return np.add.reduceat(self.hours * series[self.rows], self.starts) / self.block_hours


def block_name(place: int) -> str:
    return f"b{place + 1}"


def default_widths(count: int) -> list[float]:
    """Make blocks narrow at the peak, where capacity is decided, and equally wide from the middle on."""
    require_size("--blocks", "blocks in a year", count)
    return [min(number, count // 2 + 1) ** 2 for number in range(1, count + 1)]


def cut_blocks(periods: Periods, seasons: Seasons, widths: Sequence[float], errors: ErrorLog) -> dict[str, Season]:
    """Cut each season into blocks of whole periods, with lengths as near as can be to the ratios of `widths`."""
    require_size("--blocks", "blocks in a year", len(widths) * len(seasons))
    total, edges = periods.load.sum(axis=1).to_numpy(), np.cumsum([0, *widths[:-1]]) / np.sum(widths)
    cut = {}
    for name, months in seasons.items():
        rows = np.flatnonzero(np.isin(periods.month, months))
        if len(rows) < len(widths):
            remedy = "Give a whole year of data, or change --seasons or --blocks."
            errors.add(f"season {name}", f"{len(rows)} periods cannot make {len(widths)} blocks. {remedy}")
            continue
        rows = rows[np.argsort(-total[rows], kind="stable")]
        hours = periods.hours[rows]
        if absent := sorted(set(months) - set(periods.month[rows].tolist())):
            listed = ", ".join(MONTHS[month].title() for month in absent)
            errors.warn(f"season {name}", f"there is no data for {listed}. Its other months stand in.")
            days = sum(DAYS_IN_MONTH[month] for month in absent)
            hours = hours * (1 + 24 * days / hours.sum())
        starts = np.searchsorted(np.cumsum(hours) - hours / 2, edges * hours.sum())
        # Every block needs a period, however narrow it was asked to be.
        order = np.arange(len(widths))
        starts = np.minimum(np.maximum.accumulate(starts - order), len(rows) - len(widths)) + order
        cut[name] = Season(rows, hours, starts)
    errors.raise_any()
    return cut


@dataclass(frozen=True)
class Calm:
    technology: str
    chance: Mapping[str, float]
    """season → the probability that it stops in the peak block. Otherwise, it has the profile."""


def calm_peaks(periods: Periods, cut: Mapping[str, Season], technology: str | None, below: float) -> Calm | None:
    """The share of each season's peak periods in which the regions' mean output is under `below`."""
    if technology == "none" or (technology is None and "wind" not in map(fold, periods.shares)):
        return None
    technology = technology or "wind"
    known = Names("among the --profile series", periods.shares)
    if not periods.shares or (name := known.find(technology)) is None:
        raise refusal("--calm", f"{quoted(technology)} has no series. Add --profile {technology}=FILE.")
    shares, chance = periods.shares[name], {}
    is_calm = shares.mean(axis=1).to_numpy() < below
    for season, blocks in cut.items():
        best = max(blocks.average(shares[region].to_numpy())[0] for region in shares)
        # The other peaks must make up the mean, at no more than full output. If there are none, the profile has it all.
        share = float(blocks.average(is_calm)[0]) if blocks.average(~is_calm)[0] else 0.0
        chance[season] = min(share, max(0.0, 1 - best))
    return Calm(name, chance)


def write_blocks(periods: Periods, cut: Mapping[str, Season], calm: Calm | None, case: str, folder: Path) -> None:
    hours = {season: _by_block(blocks.block_hours) for season, blocks in cut.items()}
    write_hours(hours, folder / "hours.csv")
    write_by_block(_means({case: periods.load}, cut), "case", hours, folder / "demand.csv")
    profiles = _means(periods.shares, cut)
    for key in profiles:
        # The peak block's mean has the calm periods in it, which the event must not take away again.
        if calm and (key[0], key[3]) == (calm.technology, block_name(0)):
            profiles[key] = _rounded(profiles[key] / (1 - calm.chance[key[2]]))
    write_by_block(profiles, "technology", hours, folder / "profiles.csv")
    rows = [("calm", calm.technology, "", block_name(0), 0, *map(_rounded, calm.chance.values()))] if calm else []
    write_rows(folder / "events.csv", (*COLUMNS, *cut), rows)
    # Write this even with no rows, to replace the spells of any earlier blocks.
    write_spells({season: blocks.spells for season, blocks in cut.items()}, hours, folder / "spells.csv")


def _means(frames: Mapping[str, pd.DataFrame], cut: Mapping[str, Season]) -> dict[tuple[str, str, str, str], float]:
    return {
        (owner, region, season, block): value
        for owner, frame in frames.items()
        for region, series in frame.items()
        for season, blocks in cut.items()
        for block, value in _by_block(blocks.average(series.to_numpy())).items()
    }


def _by_block(values: NDArray[np.float64]) -> dict[str, float]:
    return {block_name(place): _rounded(value) for place, value in enumerate(values)}


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
