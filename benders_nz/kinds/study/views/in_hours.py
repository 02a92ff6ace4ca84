"""Words and tables for a series study, which runs through its hours in order."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benders_nz.problem.arrays import Floats
from benders_nz.results.headlines import lost_hours
from benders_nz.results.result import Result
from benders_nz.results.words import capitalised, cell, fitting_unit, hours_in_words, quantity, short
from benders_nz.views.sections import Table

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
OPERATIONS = {"limits_first": "keeping the limits", "supply_first": "with supply first"}
TRY_IN_HOURS = "benders-nz evaluate RESULT STUDY"

_NEW_YEAR = np.datetime64("2001-01-01T00:00")
"""Dates are counted in a year that has no 29 February."""


class Shortage(NamedTuple):
    """The load that is lost in one way of running a plan."""

    operation: str
    """How the plan was run, in words. It is empty if there was only one way."""
    mwh: float
    in_hours: Mapping[str, Any]
    spells: pd.DataFrame

    def titled(self, title: str) -> str:
        return f"{title}, {self.operation}" if self.operation else title

    def worst(self, most: int) -> pd.DataFrame:
        return self.spells.nlargest(most, "lost_load_mwh")


def shortages(result: Result) -> list[Shortage]:
    """The lost load of each way in which the plan was run. The list is empty for load blocks, or without a dispatch."""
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
    """Whether the result has a plan that was run only in load blocks."""
    studies = [node.study for node in result.study.tree.nodes] if result.study.tree else [result.study]
    return "capacity" in result.tables and all(study.series is None for study in studies)


def steps_in_words(outline: Mapping[str, Any]) -> str:
    """Such as 2,920 steps of 3 hours."""
    return f"{outline['steps']:,} steps of {hours_in_words(outline['step_hours'])}"


def day_of(start: str) -> str:
    """Turn "07-31 18:00" into "31 Jul"."""
    return f"{int(start[3:5])} {MONTHS[int(start[:2]) - 1]}"


def moment(start: str) -> str:
    """Turn "07-31 18:00" into "31 Jul 18:00"."""
    return day_of(start) + start[5:]


def days_into_year(starts: Iterable[str]) -> Floats:
    stamps = np.array([f"2001-{start}" for start in starts], dtype="datetime64[m]")
    return (stamps - _NEW_YEAR) / np.timedelta64(1, "D")


def shortage_sentence(shortage: Shortage) -> str:
    loses = "no load in any step of any year"
    if not shortage.spells.empty:
        loses = f"{quantity(shortage.mwh, 'MWh')} in {lost_hours(shortage.in_hours)}"
    return f"{capitalised(shortage.operation) or 'Run through its hours'}, it loses {loses}."


def spells_table(result: Result, shortage: Shortage, most: int) -> Table:
    spells, events = shortage.worst(most), len(result.study.events) > 1
    unit = fitting_unit("MWh", spells.lost_load_mwh)
    rows = [
        [x.year, *[x.event] * events, moment(x.start), short(x.hours), cell(x.lost_load_mwh, unit), cell(x.peak_mw)]
        for x in spells.itertuples()
    ]
    header = ["Weather year", *["Event"] * events, "From", "Hours", f"Lost, {unit.name}", "At most, MW"]
    some = len(spells) < len(shortage.spells)
    title = f"The {len(spells)} worst of {len(shortage.spells):,} spells" if some else "Every spell"
    return Table(shortage.titled(title), header, rows, names=2 + events)


def demand_table(outline: Mapping[str, Any] | None) -> Table:
    """Each region's demand in a series study. Any other study has no `outline`, and gets an empty table."""
    if outline is None:
        return Table("", (), ())
    rows = [[region, cell(x["gwh_a_year"]), cell(x["peak_mw"])] for region, x in outline["demand"].items()]
    caption = "The expected energy, and the highest step of any year, with any scale and factors on demand."
    return Table(f"Demand, in {steps_in_words(outline)}", ["Region", "GWh a year", "Peak MW"], rows, caption=caption)
