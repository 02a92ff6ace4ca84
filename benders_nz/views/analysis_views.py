"""How each analysis is shown, whatever the kind of input. A new analysis adds a line to `ANALYSES`."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from benders_nz.results.result import Result
from benders_nz.views import assessment_view, difference_view, evaluation_view, ranges_view
from benders_nz.views.sections import Section


class AnalysisView(NamedTuple):
    """Both functions give an empty list if the analysis ended without an answer."""

    opening: Callable[[Result], list[str]] = lambda _: []
    """Makes the sentences that answer the question."""
    sections: Callable[[Result], list[Section]] = lambda _: []
    """Makes the tables and charts, for the terminal and the page alike."""


Analyses = Mapping[str, AnalysisView]

ANALYSES = {
    "evaluate": AnalysisView(evaluation_view.opening, evaluation_view.sections),
    "assess": AnalysisView(assessment_view.opening, assessment_view.sections),
    "ranges": AnalysisView(ranges_view.opening, ranges_view.sections),
    "difference": AnalysisView(difference_view.opening, difference_view.sections),
}
"""A kind that has more to say makes a copy, with views of its own in place of some of these."""


def view_of(result: Result, analyses: Analyses = ANALYSES) -> AnalysisView:
    """The view of a plain solve is empty."""
    return analyses.get(result.summary.get("analysis", ""), AnalysisView())


def opening(result: Result) -> list[str]:
    return view_of(result).opening(result)
