"""A result in a terminal, whatever its kind."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import currency_sentence, headlines, shortage_lines, study_notes
from benders_nz.results.result import Result
from benders_nz.results.words import precise
from benders_nz.text import printable
from benders_nz.views.analysis_views import ANALYSES, Analyses, view_of
from benders_nz.views.terminal.layout import print_paragraphs, print_table, show_section


def show_solved(result: Result, show_plan: Callable[[Result], None], analyses: Analyses = ANALYSES) -> None:
    """Print the answer of any analysis, the kind's own tables, the analysis's tables, and how the solve ended."""
    summary, view = result.summary, view_of(result, analyses)
    with in_currency(summary):
        print_paragraphs("", view.opening(result))
        show_heading(summary)
        show_plan(result)
        for section in view.sections(result):
            show_section(section)
    print_table("Result", [], headlines(summary), names=2)
    for note in dict.fromkeys([*summary.get("notes", ()), *summary.get("findings", ())]):
        print(printable(note))


def show_heading(*summaries: Mapping[str, Any]) -> None:
    """Print the titles, currency and notes. For a single result, also print its lost load and its storage rules."""
    titles = "; ".join(dict.fromkeys(filter(None, (summary.get("title") for summary in summaries))))
    alone = summaries[0] if len(summaries) == 1 else {}
    lost = [f"{label}: {text}" for label, text in shortage_lines(alone)]
    rest = [" ".join(alone.get("storage_rules", ())), currency_sentence(*summaries), *study_notes(*summaries)]
    print_paragraphs(titles, [*lost, *[""] * bool(lost and any(rest)), *filter(None, rest)])


def explain_status(result: Result) -> str | None:
    """What to tell someone whose solve did not end at an optimum."""
    summary = result.summary
    match summary["status"]:
        case "optimal":
            return None
        case "infeasible":
            parts = "".join(f"\n  - {part}" for part in summary.get("conflict", ()))
            if summary.get("analysis") == "evaluate":
                return "The given plan cannot be run." + (f" These cannot all hold:{parts}" if parts else "")
            cause = f" These cannot all hold:{parts}\nLoosen one of them." if parts else " Loosen a limit."
            return f"No plan is feasible.{cause}"
        case "unbounded":
            return "The problem is unbounded: its objective can improve without end. Add the bound that is missing."
    if summary["objective"] is None:
        return "Stopped early, before any feasible plan was found."
    return "Stopped early: the plan is the best so far, and is not proven to be within the gap."


def show_verdict(comparison: dict[str, Any], methods: Sequence[str]) -> None:
    """Print how two methods compare, from the summary of their comparison."""
    agree, difference = comparison["agree"], comparison["difference"]
    summaries = [comparison[method] for method in methods]
    bound = "upper_bound" if summaries[0].get("sense") == "maximise" else "lower_bound"
    spellings: dict[str, Any] = {"status": str, "objective": precise, bound: precise, "seconds": "{:.2f}".format}
    facts = (
        [key.replace("_", " "), *("-" if summary[key] is None else spell(summary[key]) for summary in summaries)]
        for key, spell in spellings.items()
    )
    print_table("Result", ["", *methods], facts)
    if agree is None:
        print("No verdict: a method stopped early.")
    elif difference is None:
        print(f"The methods {'agree' if agree else 'DISAGREE'} on whether there is an optimum.")
    else:
        verdict = "agree, within" if agree else "DISAGREE, by more than"
        print(f"The methods {verdict} the gap of {comparison['gap']:g}: they differ by {difference:.1e}.")
