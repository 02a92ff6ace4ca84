"""A technology's output as a share of its capacity."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from benders_nz.files.names import fold
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.series import Series
from benders_nz.kinds.study.inputs.series.titles import matches
from benders_nz.text import quoted

# Output may pass the nameplate a little. Beyond this, the numbers are surely not shares of capacity.
_LARGEST_SHARE = 1.5
# An idle plant draws a little power.
_SMALLEST_SHARE = -0.05

Existing = Mapping[tuple[str, str], float]
"""(technology, region), both folded → MW"""


def number_for(name: str, numbers: Mapping[str, float]) -> float | None:
    """Look up the number for a name, or else that of the first pattern that the name matches."""
    exact = (number for pattern, number in numbers.items() if fold(pattern) == fold(name))
    return next(exact, None) or next((number for key, number in numbers.items() if matches(name, [key])), None)


def as_shares(series: Series, request: FileRequest, existing: Existing | None, *, are_shares: bool) -> Series:
    divided = not are_shares
    option = request.option("capacity") if request.options.study else f"--plants or {request.option('capacity')}"
    if divided and request.in_shares:
        raise request.refusal(series.name, f"it is power, and not a share. Give the MW to divide by with {option}.")
    if are_shares and request.keys.capacity:
        raise request.refusal(series.name, f"it is a share of capacity already. Remove {request.option('capacity')}.")
    request.require_matches("capacity", request.keys.capacity, series.columns, series.name)
    sizes = [_capacity(series, region, request, existing) if divided else 1.0 for region in series.columns]
    shares = series.values / sizes
    for region, column, size in zip(series.columns, shares.T, sizes, strict=True):
        place, known = f"{series.name}, column {region}", column[~np.isnan(column)]
        if known.max(initial=0) > _LARGEST_SHARE:
            remedy = f"For per cent, add {request.setting('unit', '%')}; for series in MW, add {option}."
            remedy = "Check the plant's size, and the unit." if divided else remedy
            raise request.refusal(place, f"it reaches {known.max():g} times the capacity. {remedy}")
        if known.min(initial=0) < _SMALLEST_SHARE:
            remedy = "Output cannot be negative: leave a missing value blank."
            raise request.refusal(place, f"it falls to {known.min() * size:g}. {remedy}")
        if (known < 0).any():
            request.errors.warn(place, f"{(known < 0).sum():,} slightly negative values are taken as 0.")
    return replace(series, values=shares.clip(min=0))


def _capacity(series: Series, region: str, request: FileRequest, existing: Existing | None) -> float:
    size = number_for(region, request.keys.capacity) or (existing or {}).get((fold(request.subject), fold(region)))
    if size:
        return size
    if existing is None:
        message = f"{request.option('capacity')} has no MW for it. Add them."
    else:
        message = f"the plants have no existing {quoted(request.subject)} here to divide by. Add its MW."
    raise request.refusal(f"{series.name}, column {region}", message)
