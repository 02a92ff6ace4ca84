"""Cautions on how far a page's figures would hold in real hours."""

from collections.abc import Mapping

from benders_nz.kinds.study.views.in_hours import TRY_IN_HOURS, is_untried
from benders_nz.kinds.study.views.pathway_tables import averaging
from benders_nz.results.result import Result
from benders_nz.results.words import joined
from benders_nz.views.report.heading import MADE_UP, attributed, plain_notes
from benders_nz.views.report.page import Caution
from benders_nz.views.report.solve_sections import is_given

_HOW = (
    "Load blocks can hide a shortage. To find out, take a STUDY with the same demand and policy, and with a "
    "[series] table like that of “hourly”, and run"
)
_HOW_ON_A_TREE = "Load blocks can hide a shortage. To find out, give the same tree a [series] table, and run"
_AT_MEAN_SIZES = "Each node is run at its mean sizes. Each result's own page names the year that is furthest below."
_NO_EVIDENCE = "They are no evidence about any real system."


def cautions(result: Result) -> list[Caution]:
    found = [Caution(*words)] if (words := averaging(result)) else []
    if is_untried(result):
        # A given plan may have been made in hours.
        lead = "This test is not in hours." if is_given(result) else "This plan has not been tried in hours."
        return [*found, _untried(lead, result)]
    return found + [Caution(f"{MADE_UP}.", _NO_EVIDENCE)] * _is_made_up(result)


def shared_cautions(results: Mapping[str, Result]) -> list[Caution]:
    def whose(names: list[str]) -> str:
        return "all of these" if len(names) == len(results) else joined(names)

    found = [Caution(words[0], _AT_MEAN_SIZES) for words in map(averaging, results.values()) if words][:1]
    if untried := [name for name, result in results.items() if is_untried(result)]:
        found.append(_untried(f"Not tried in hours: {whose(untried)}.", results[untried[0]]))
    if made_up := [name for name, result in results.items() if _is_made_up(result)]:
        found.append(Caution(f"{MADE_UP} in {whose(made_up)}.", _NO_EVIDENCE))
    return found


def _untried(lead: str, result: Result) -> Caution:
    return Caution(lead, _HOW_ON_A_TREE if result.study.tree else _HOW, TRY_IN_HOURS)


def _is_made_up(result: Result) -> bool:
    keys = result.study.settings.series
    return (keys is not None and keys.made_up is not None) or plain_notes(result) != result.summary["notes"]


def shared_storage_rules(results: Mapping[str, Result]) -> list[str]:
    return attributed(((name, x.summary.get("storage_rules", ())) for name, x in results.items()), len(results))
