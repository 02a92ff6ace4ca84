"""Whole weather years of load and output, which is all that the rest of a study knows of its series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benders_nz.problem.arrays import Floats


HOURS_A_YEAR = 8760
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
    """The other years that the load runs through, and why each is not whole."""
