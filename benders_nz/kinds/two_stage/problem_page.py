"""The page of a user's own problem, which has variables and scenarios, and nothing of electricity."""

import hashlib
import shlex
from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.kinds.two_stage.first_stage import first_stage_section
from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import count, joined, value
from benders_nz.text import spell
from benders_nz.views.comparability import Results, having
from benders_nz.views.figures.analysis_figures import draw_scenarios
from benders_nz.views.report.comparison_page import main_figures, side_by_side_page, spelt_out, spread
from benders_nz.views.report.page import Answer, Page, Tile
from benders_nz.views.report.solve_sections import convergence_section, gap_tiles, is_given, warning, with_analysis
from benders_nz.views.sections import Chart, Section, Table

_MOST_VARIABLES = 200
_OF_A_PROBLEM = {
    "sense": "Sense",
    "scenarios": "Number of scenarios",
    "sample": "Sample",
    "seed": "Seed",
    "arguments": "Arguments",
    "settings": "Settings",
    "risk": "Risk",
    "extend": "Extension",
}


def problem_page(result: Result) -> Page:
    summary = result.summary
    sections = [convergence_section(result), inputs_section(result)]
    if "scenario_objectives" in result.tables and summary["scenarios"] > 1:
        sections.insert(0, _scenarios_section(result))
    if "plan" in result.tables:
        sections.insert(0, first_stage_section({"Value": result}, _MOST_VARIABLES))
    scope = f"{summary['sense'].capitalize()} · {count(summary['scenarios'], 'scenario')}"
    if summary["sample"]:
        scope += ", sampled"
    return with_analysis(Page("Two-stage problem", summary["problem"], scope, _answer(result), sections), result)


def _answer(result: Result) -> Answer:
    summary = result.summary
    if summary["objective"] is None:
        return Answer((), warning=warning(result), causes=summary["conflict"], notes=summary["notes"])
    objective = value(summary["objective"])
    best = "greatest" if summary["sense"] == "maximise" else "least"
    words = f"The {best} expected objective is" if summary["status"] == "optimal" else "The best plan found reaches"
    where = f" on this sample of {count(summary['scenarios'], 'scenario')}" if summary["sample"] else ""
    tiles = [Tile("Objective", objective, "expected"), *gap_tiles(result)]
    sentences = [] if is_given(result) else [f"{words} {objective}{where}."]
    return Answer(sentences, tiles, warning(result), notes=summary["notes"])


def _scenarios_section(result: Result) -> Section:
    second = result.scenario_objectives.set_index("scenario").second_stage_objective
    finding = (
        f"The second stage's objective runs from {value(second.min())}, in scenario {second.idxmin()}, "
        f"to {value(second.max())}, in scenario {second.idxmax()}."
    )
    return Section("Scenarios", finding, [Chart(partial(draw_scenarios, result), "The second stage, by scenario")])


def inputs_section(result: Result) -> Section:
    summary = result.summary
    facts = {
        terms_of(summary).subject.capitalize(): summary["problem"],
        "Settings": ", ".join(f"{key}={spell(given)}" for key, given in summary.get("settings", {}).items()),
        "Arguments": shlex.join(summary["arguments"]),
        "Sample": summary["sample"] and f"{count(summary['sample'], 'draw')}, with the seed {summary['seed']}",
    }
    rows = [
        *((label, words) for label, words in facts.items() if words),
        *(("Warning", w) for w in summary["warnings"]),
    ]
    files = [[name, hashlib.sha256(data).hexdigest()[:16], f"{len(data):,}"] for name, data in result.files.items()]
    tables = [
        Table("The problem", (), rows, names=2),
        Table("Its files", ["File", "SHA-256 begins", "Bytes"], files, 2),
    ]
    return Section("Inputs", blocks=tables)


def problems_page(results: Results, varied: str | None = None) -> Page:
    facts = pd.DataFrame([result.summary for result in results.values()], list(results))
    objectives = facts.objective.astype(float)
    columns = {"Problem": facts.problem, "Sense": facts.sense, "Objective": objectives.map(value)}
    sentences = [*([] if varied else _what_differs(results)), *spread("The objective", objectives, value)]
    answer = Answer(sentences, tables=[replace(main_figures(results, varied, columns), names=3)])
    sections = [first_stage_section(results, _MOST_VARIABLES)] if having(results, "plan") else []
    return side_by_side_page(results, answer, sections)


def _what_differs(results: Results) -> list[str]:
    """Say which settings differ. A summary does not hold the data, so the data cannot be compared."""
    summaries = [result.summary for result in results.values()]
    kind = terms_of(summaries[0]).subject
    keys = {kind: kind.capitalize()} | _OF_A_PROBLEM
    rows = [{label: spell(summary.get(key) or "none") for key, label in keys.items()} for summary in summaries]
    facts = pd.DataFrame(rows, list(results))
    facts = facts.loc[:, facts.nunique() > 1]
    caution = "Their data is not compared here, and may differ too, in size or in unit."
    if facts.columns.empty:
        return [f"These results are of {kind}s with the same name and settings.", caution.replace(" too", "")]
    topics = {label: "the attitude to risk" if label == "Risk" else f"the {label.lower()}" for label in facts}
    return [f"These results differ in {joined(topics.values())}.", *spelt_out(facts, topics), caution]
