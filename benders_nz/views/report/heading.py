"""What heads any page: the title, currency, notes and warnings of the results on it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from benders_nz.results.headlines import currency_sentence, study_notes
from benders_nz.results.result import Result
from benders_nz.results.words import count, joined
from benders_nz.views.private_paths import without_folders
from benders_nz.views.report.page import Page

_MOST_WARNINGS = 5
MADE_UP = "The hours are made up"
"""The start of the note on invented hours. Only that note tells where a saved result's hours came from."""


def headed(page: Page, results: Mapping[str, Result], title: str | None = None) -> Page:
    """Add the heading. If all the results have one title, it replaces the page's own, which moves down a line."""
    summaries = [result.summary for result in results.values()]
    titles = {summary.get("title") for summary in summaries}
    if len(titles) == 1 and (shared := titles.pop()):
        page = replace(page, title=shared, scope=f"{page.title} · {page.scope}")
    return replace(
        page,
        title=title or page.title,
        currency=currency_sentence(*summaries),
        about=study_notes(*summaries),
        warnings=_warnings(results),
    )


def _warnings(results: Mapping[str, Result]) -> list[str]:
    """The first few of the results' warnings. A warning that the model has been corrected comes first."""
    corrections = [(name, [text]) for name, result in results.items() if (text := result.correction)]
    of_summaries = [(name, result.summary.get("warnings", ())) for name, result in results.items()]
    of_inputs = [(name, result.study.warnings) for name, result in results.items() if result.study]
    # Results that were saved in different folders may have the same warning.
    every = ((name, map(without_folders, own)) for name, own in (*corrections, *of_summaries, *of_inputs))
    texts = attributed(((name, [x for x in own if MADE_UP.lower() not in x]) for name, own in every), len(results))
    if len(texts) <= _MOST_WARNINGS + 1:
        return texts
    rest = count(len(texts) - _MOST_WARNINGS, "more warning")
    return [*texts[:_MOST_WARNINGS], f"There are {rest}, which the Inputs section of each result's own page lists."]


def plain_notes(result: Result) -> list[str]:
    """The result's notes, without the one on invented hours, which a page shows as a caution."""
    return [note for note in result.summary.get("notes", ()) if not note.startswith(MADE_UP)]


def attributed(sentences: Iterable[tuple[str, Iterable[str]]], results: int) -> list[str]:
    """Give each sentence once, after the names of the results that have it, unless all of the `results` do."""
    whose: dict[str, dict[str, None]] = {}
    for name, own in sentences:
        for text in own:
            whose.setdefault(text, {})[name] = None
    return [text if len(names) == results else f"For {joined(names)}: {text}" for text, names in whose.items()]
