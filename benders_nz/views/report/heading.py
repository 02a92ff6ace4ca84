"""What heads any page: the title, currency and notes of the studies on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from benders_nz.results.headlines import currency_sentence, study_notes
from benders_nz.views.report.page import Page


def headed(page: Page, summaries: Sequence[Mapping[str, Any]], title: str | None = None) -> Page:
    """A title that all the studies share takes the place of the page's own, which moves down a line."""
    titles = {summary.get("title") for summary in summaries}
    if len(titles) == 1 and (shared := titles.pop()):
        page = replace(page, title=shared, scope=f"{page.title} · {page.scope}")
    about = [*filter(None, [currency_sentence(*summaries)]), *study_notes(*summaries)]
    return replace(page, title=title or page.title, about=about)
