"""How far a page's figures can be trusted in real hours."""

from collections.abc import Iterable, Mapping

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.in_hours import TRY_IN_HOURS, is_untried
from benders_nz.results.result import Result
from benders_nz.views.report.page import Caution
from benders_nz.views.report.solve_sections import is_given
from benders_nz.views.words import joined

_MADE_UP = "The hours are made up"
"""How that note starts. A saved result has its hours as files, so only the note tells of their origin."""
_HOW = (
    "Load blocks can hide a shortage. To find out, take a STUDY with a [series] table, such as “hourly” for the "
    "bundled New Zealand, and run"
)
_NO_EVIDENCE = "They are no evidence about any real system."


def plain_notes(result: Result) -> list[str]:
    """Those that no caution takes the place of."""
    return [note for note in result.summary.get("notes", ()) if not note.startswith(_MADE_UP)]


def cautions(result: Result) -> list[Caution]:
    if is_untried(result):
        # A given plan may have been made in hours.
        lead = "This test is not in hours." if is_given(result) else "This plan has not been tried in hours."
        return [Caution(lead, _HOW, TRY_IN_HOURS)]
    return [Caution(f"{_MADE_UP}.", _NO_EVIDENCE)] if _is_made_up(result) else []


def shared_cautions(results: Mapping[str, Result]) -> list[Caution]:
    def whose(names: list[str]) -> str:
        return "all of these" if len(names) == len(results) else joined(names)

    found = []
    if untried := [name for name, result in results.items() if is_untried(result)]:
        found.append(Caution(f"Not tried in hours: {whose(untried)}.", _HOW, TRY_IN_HOURS))
    if made_up := [name for name, result in results.items() if _is_made_up(result)]:
        found.append(Caution(f"{_MADE_UP} in {whose(made_up)}.", _NO_EVIDENCE))
    return found


def shared_storage_rules(results: Mapping[str, Result]) -> list[str]:
    return attributed(((name, x.summary.get("storage_rules", ())) for name, x in results.items()), len(results))


def attributed(sentences: Iterable[tuple[str, Iterable[str]]], results: int) -> list[str]:
    """From results' names, each with some sentences. A sentence names its results, unless it is of them all."""
    whose: dict[str, dict[str, None]] = {}
    for name, own in sentences:
        for text in own:
            whose.setdefault(text, {})[name] = None
    return [text if len(names) == results else f"For {joined(names)}: {text}" for text, names in whose.items()]


def _is_made_up(result: Result) -> bool:
    keys = study_of(result).settings.series
    return (keys is not None and keys.made_up is not None) or plain_notes(result) != result.summary["notes"]
