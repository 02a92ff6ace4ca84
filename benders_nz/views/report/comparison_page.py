"""The page of several results."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import pandas as pd

from benders_nz.results.words import capitalised, cell, gap_in_words, joined
from benders_nz.views.comparability import Results
from benders_nz.views.report.heading import attributed, plain_notes
from benders_nz.views.report.page import Answer, Page
from benders_nz.views.report.solve_sections import is_given, status_in_words
from benders_nz.views.sections import Section, Table

_MOST_SPELT_OUT, _MOST_VALUES = 4, 4


def side_by_side_page(results: Results, answer: Answer, sections: list[Section]) -> Page:
    """Add to the kind's own answer and sections how each solve ended, and the results' notes."""
    causes = []
    for name, result in results.items():
        if result.summary["status"] != "optimal":
            conflict = "; ".join(result.summary.get("conflict", ()))
            causes.append(f"{name}: {status_in_words(result)}{conflict and f'. These cannot all hold: {conflict}'}")
    notes = attributed(((name, plain_notes(result)) for name, result in results.items()), len(results))
    warning = "Not every result is a proven optimum." if causes else ""
    answer = replace(answer, warning=warning, causes=causes, notes=notes)
    title, sections = f"{len(results):,} results side by side", [*sections, _solves_section(results)]
    return Page("Comparison", title, joined(results, most=8), answer, sections)


def main_figures(results: Results, varied: str | None, columns: Mapping[str, pd.Series], caption: str = "") -> Table:
    """A row for each result, with its cell in each of the `columns`, and then its gap."""
    gaps = ["given plan" if is_given(result) else gap_in_words(result.summary["gap"]) for result in results.values()]
    cells = pd.DataFrame({**columns, "Proven gap": gaps}, pd.Index(results, name=varied or "Result"))
    return Table.of("The main figures", cells, caption=caption)


def spelt_out(facts: pd.DataFrame, topics: Mapping[str, str]) -> list[str]:
    """From a frame of result × fact, a sentence for each of the first few facts, on which results have which value."""
    sentences = []
    for label in facts:
        if len(holders := facts.groupby(label, sort=False).groups) <= _MOST_VALUES:
            values = "; ".join(f"{words} ({joined(names, most=2)})" for words, names in holders.items())
            sentences.append(f"{capitalised(topics[label])}: {values}.")
    return sentences[:_MOST_SPELT_OUT]


def spread(subject: str, numbers: pd.Series, spell: Callable[[float], str]) -> list[str]:
    """A sentence on the least and the most of a figure, or none if no result has it."""
    if (numbers := numbers.dropna()).empty:
        return []
    least, most = spell(numbers.min()), spell(numbers.max())
    if least == most:
        return [f"{subject} is {most} ({joined(numbers.index)})."]
    return [f"{subject} runs from {least} ({numbers.idxmin()}) to {most} ({numbers.idxmax()})."]


def _solves_section(results: Results) -> Section:
    rows = []
    for name, result in results.items():
        summary = result.summary
        counts = (cell(summary[key], decimals=0) for key in ("scenarios", "ranks", "iterations"))
        rows.append([name, status_in_words(result), summary["method"], *counts, f"{summary['seconds']:,.2f}"])
    header = ["Result", "Status", "Method", "Scenarios", "Ranks", "Iterations", "Seconds"]
    return Section("Convergence", blocks=[Table("Each solve", header, rows, names=3)])
