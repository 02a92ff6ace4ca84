"""What the terminal, the figures and the page all say of hours in order."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.problem.arrays import Floats
from benders_nz.results.headlines import hours_in_words
from benders_nz.results.result import Result

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
OPERATIONS = {"limits_first": "keeping the limits", "supply_first": "with supply first"}
TRY_IN_HOURS = "benders-nz evaluate RESULT STUDY"

_NEW_YEAR = np.datetime64("2001-01-01T00:00")
"""Of a year without 29 February."""


class Shortage(NamedTuple):
    """The load that is lost in one way of running a plan."""

    operation: str
    """In words. Empty if there is only one way."""
    mwh: float
    in_hours: Mapping[str, Any]
    spells: pd.DataFrame

    def titled(self, title: str) -> str:
        return f"{title}, {self.operation}" if self.operation else title

    def worst(self, most: int) -> pd.DataFrame:
        return self.spells.nlargest(most, "lost_load_mwh")


def shortages(result: Result) -> list[Shortage]:
    """One, or two if `evaluate` also ran the plan with supply first. None for load blocks, or without a dispatch."""
    summary = result.summary
    if not summary.get("in_hours"):
        return []
    usual = Shortage("", summary["lost_load_mwh"], summary["in_hours"], result.lost_load_spells)
    if not (other := summary.get("supply_first")):
        return [usual]
    return [
        usual._replace(operation=OPERATIONS["limits_first"]),
        Shortage(OPERATIONS["supply_first"], other["lost_load_mwh"], other["in_hours"], result.supply_first_spells),
    ]


def is_untried(result: Result) -> bool:
    """Whether it has a plan, and has run it only in load blocks."""
    return "capacity" in result.tables and study_of(result).series is None


def steps_in_words(outline: Mapping[str, Any]) -> str:
    """Such as 2,920 steps of 3 hours."""
    return f"{outline['steps']:,} steps of {hours_in_words(outline['step_hours'])}"


def day_of(start: str) -> str:
    """31 Jul, from 07-31 18:00."""
    return f"{int(start[3:5])} {MONTHS[int(start[:2]) - 1]}"


def moment(start: str) -> str:
    """31 Jul 18:00, from 07-31 18:00."""
    return day_of(start) + start[5:]


def days_into_year(starts: Iterable[str]) -> Floats:
    stamps = np.array([f"2001-{start}" for start in starts], dtype="datetime64[m]")
    return (stamps - _NEW_YEAR) / np.timedelta64(1, "D")
