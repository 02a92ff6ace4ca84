"""Values in periods of equal length, and how several such series become one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from benders_nz.files.names import fold, listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.series.dates import DAY, as_text
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.text import quoted

some = partial(listing, most=5, spell=str)


@dataclass(frozen=True)
class Series:
    """Periods in order, in minutes since 1970. Some may be absent, and some values NaN."""

    name: str
    columns: list[str]
    """Its sites or regions."""
    values: Floats
    start: Ints
    """When each period starts, on a fixed clock without daylight saving."""
    offset: Ints
    """The minutes by which the local clock was ahead of the fixed one."""
    step: int
    in_utc: bool
    """Whether the fixed clock is UTC, and not local standard time."""

    @property
    def wall(self) -> Ints:
        return self.start + self.offset

    @property
    def clock_changes(self) -> dict[int, int]:
        """Local time → the minutes that a change of the clocks added to that day."""
        changed = np.flatnonzero((np.diff(self.offset) != 0) & (np.diff(self.start) < 7 * DAY)) + 1
        return {int(self.start[at] + self.offset[at]): int(self.offset[at - 1] - self.offset[at]) for at in changed}

    def take(self, which: Any) -> Self:
        return replace(self, values=self.values[which], start=self.start[which], offset=self.offset[which])

    def in_steps(self, step: int, origin: int) -> Self:
        """Resample to an equal or shorter `step`, aligned with `origin`. Each period gets the mean of its span."""
        series = self
        if (count := self.step // step) > 1:
            require_size(self.name, "cells in a series", self.values.size * count)
            start = np.add.outer(self.start, np.arange(0, self.step, step)).ravel()
            values, offset = self.values.repeat(count, axis=0), self.offset.repeat(count)
            series = replace(self, values=values, start=start, offset=offset, step=step)
        if not (late := (series.start - origin) % step).any():
            return series
        earlier = np.roll(series.values, 1, axis=0)
        known = (np.diff(series.start, prepend=series.start[0]) == step)[:, None] & ~np.isnan(earlier)
        values = series.values + np.where(known, earlier - series.values, 0) * late[:, None] / step
        return replace(series, values=values, start=series.start - late)


def in_common_steps(series: Sequence[Series]) -> list[Series]:
    """Resample all to their shortest step, so that none loses its peaks, and align them with the first."""
    step = math.gcd(*(each.step for each in series))
    return [each.in_steps(step, int(series[0].start[0])) for each in series]


def merged(parts: Sequence[Series], request: FileRequest) -> Series:
    """Join files that hold other times or other sites into one series. Where they overlap, they must agree."""
    if len(parts) == 1:
        return replace(parts[0], name=request.name)
    require_one_clock(parts, request)
    parts = in_common_steps(parts)
    names = {fold(name): name for part in reversed(parts) for name in part.columns}
    order = {key: at for at, key in enumerate(dict.fromkeys(fold(name) for part in parts for name in part.columns))}
    start, first = np.unique(np.concatenate([part.start for part in parts]), return_index=True)
    require_size(request.name, "cells in a series", len(start) * len(order))
    values = np.full((len(start), len(order)), np.nan)
    for part in parts:
        cells = np.ix_(np.searchsorted(start, part.start), np.array([order[fold(name)] for name in part.columns]))
        earlier = values[cells]
        if (clash := np.abs(earlier - part.values) > 0).any():
            row, column = np.argwhere(clash)[0]
            cause = f"{quoted(part.columns[column])} at {as_text(part.wall[row])} has another value in an earlier file"
            remedy = f"Keep one of them, or give each its own {request.option('regions')}."
            raise request.refusal(part.name, f"{cause}. {remedy}")
        values[cells] = np.where(np.isnan(earlier), part.values, earlier)
    offset = np.concatenate([part.offset for part in parts])[first]
    return Series(request.name, [names[key] for key in order], values, start, offset, parts[0].step, parts[0].in_utc)


def require_one_clock(series: Sequence[Series], request: FileRequest) -> None:
    if len({each.in_utc for each in series}) > 1:
        plain = next(each for each in series if not each.in_utc)
        remedy = f"Add {request.options.timezone_option}."
        raise request.refusal(plain.name, f"its times have no offset from UTC, but another file's do. {remedy}")


def span(times: Ints) -> str:
    return " to ".join(dict.fromkeys(as_text(time) for time in times[[0, -1]])) if len(times) else "none"
