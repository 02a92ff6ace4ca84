"""A series study in a terminal: the demand that it has, and the load that it loses."""

from collections.abc import Mapping
from typing import Any

from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.in_hours import moment, shortages, steps_in_words
from benders_nz.results.headlines import amount, lost_hours
from benders_nz.results.result import Result
from benders_nz.views.terminal.layout import print_table

_WORST_SPELLS = 5


def show_demand(outline: Mapping[str, Any] | None) -> None:
    if outline is not None:
        rows = [[region, *map(amount, (x["gwh_a_year"], x["peak_mw"]))] for region, x in outline["demand"].items()]
        print_table(f"Demand, in {steps_in_words(outline)}", ["region", "GWh a year", "peak MW"], rows)


def show_steps(result: Result) -> None:
    show_demand(outline_of(study_of(result)))


def show_shortages(result: Result) -> None:
    names = ["year", *["event"] * (len(study_of(result).events) > 1)]
    for shortage in shortages(result):
        title = shortage.titled("Lost load")
        if shortage.spells.empty:
            print_table(title, [], [["none, in any step of any year"]])
            continue
        rows = [
            [*map(spell.get, names), moment(spell["start"])]
            + [amount(spell[column]) for column in ("hours", "lost_load_mwh", "peak_mw")]
            for spell in shortage.worst(_WORST_SPELLS).to_dict("records")
        ]
        print_table(title, [], [[f"{amount(shortage.mwh)} MWh in {lost_hours(shortage.in_hours)}"]])
        header = [*names, "from", "hours", "MWh", "peak MW"]
        print_table(shortage.titled("The worst spells"), header, rows, names=len(names) + 1)
