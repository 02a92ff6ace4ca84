"""The parts of a page that any solve has: how it ended, and how its bounds closed."""

from dataclasses import replace
from functools import partial

from benders_nz.results.headlines import bound_text, headlines
from benders_nz.results.result import Result
from benders_nz.results.words import count, gap_in_words
from benders_nz.views.analysis_views import ANALYSES, Analyses, view_of
from benders_nz.views.figures.convergence import draw_convergence
from benders_nz.views.report.page import Page, Tile
from benders_nz.views.sections import Chart, Section, Table
from benders_nz.views.terminal.solved import explain_status


def with_analysis(page: Page, result: Result, analyses: Analyses = ANALYSES) -> Page:
    """Put the answer and the sections of any analysis before what a plain solve would show."""
    view, answer = view_of(result, analyses), page.answer
    if (sentences := view.opening(result)) and is_given(result):
        answer = replace(answer, sentences=[*sentences, *answer.sentences])
    elif sentences:
        answer = replace(answer, sentences=sentences, assumptions=[*answer.sentences, *answer.assumptions])
    return replace(page, answer=answer, sections=[*view.sections(result), *page.sections])


def is_given(result: Result) -> bool:
    """Whether `evaluate` was given the plan, so that the bounds say nothing of other plans."""
    return result.summary.get("analysis") == "evaluate"


def status_in_words(result: Result) -> str:
    status = dict(headlines(result.summary))["Status"]
    return f"a given plan: {status.replace('optimal', 'run at least cost')}" if is_given(result) else status


def warning(result: Result) -> str:
    """The warning at the top of a page, if any. The page lists the causes of a conflict under it."""
    summary = result.summary
    if summary["status"] == "infeasible":
        verdict = "The plan cannot be run under this input." if is_given(result) else "No plan is feasible."
        return f"{verdict} These cannot all hold:" if summary["conflict"] else verdict
    if "analysis" in summary and summary["status"] not in ("optimal", "unbounded"):
        return "The analysis stopped early. This is what it had found by then."
    return explain_status(result) or ""


def gap_tiles(result: Result) -> list[Tile]:
    gap = result.summary["gap"]
    detail = "the most left to gain" + " on this sample" * bool(result.summary.get("sample"))
    return [] if gap is None or is_given(result) else [Tile("Proven gap", gap_in_words(gap), detail)]


def convergence_section(result: Result) -> Section:
    summary = result.summary
    subject = (
        "The plan's cost" if is_given(result) else "The sample's optimum" if summary.get("sample") else "The optimum"
    )
    bounds = {"least": summary["lower_bound"], "most": summary.get("upper_bound", summary["objective"])}
    ends = [f"at {end} {bound_text(summary, at, up=end == 'most')}" for end, at in bounds.items() if at is not None]
    finding = f"{subject} is {' and '.join(ends)}." if ends else ""

    facts = [
        ("Status", status_in_words(result)),
        ("Method", ", since ".join(filter(None, [summary["method"], summary.get("method_reason")]))),
        ("Size", f"{count(summary['scenarios'], 'scenario')} on {count(summary['ranks'], 'rank')}"),
        *([("Iterations", f"{summary['iterations']:,}")] if summary["iterations"] else []),
        ("Time", f"{summary['seconds']:,.2f} s, without reading, building or saving"),
        ("Solved by", f"benders-nz {summary['version']}"),
    ]
    blocks: list[Chart | Table] = [Table("The solve", (), facts, names=2)]
    if (
        not is_given(result)
        and "iterations" in result.tables
        and result.iterations[["lower_bound", "upper_bound"]].count().max() > 1
    ):
        caption = (
            "One bound is the best feasible plan so far, and starts when the first is found. The other is proof that "
            "no plan can do better."
        )
        blocks.insert(0, Chart(partial(draw_convergence, result), "The bounds at each iteration", caption))
    return Section("Convergence", finding, blocks)
