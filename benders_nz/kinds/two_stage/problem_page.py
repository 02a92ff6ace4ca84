"""The page of a user's own problem, which has variables and scenarios, and nothing of electricity."""

import hashlib
import shlex
from functools import partial

import pandas as pd

from benders_nz.results.headlines import count, terms_of
from benders_nz.results.result import Result
from benders_nz.text import spell
from benders_nz.tolerances import ZERO
from benders_nz.views.comparability import Results, having
from benders_nz.views.figures.analysis_figures import draw_scenarios
from benders_nz.views.report.comparison_page import (
    gap_of,
    side_by_side_page,
    solves_section,
    spelt_out,
    spread,
    with_statuses,
)
from benders_nz.views.report.page import Answer, Page, Tile
from benders_nz.views.report.solve_sections import convergence_section, gap_tiles, is_given, warning, with_analysis
from benders_nz.views.sections import Chart, Section, Table
from benders_nz.views.words import joined, value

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
        sections.insert(0, first_stage_section(result.plan.set_index("variable").rename(columns=str.capitalize)))
    scope = f"{summary['sense'].capitalize()} · {count(summary['scenarios'], 'scenario')}"
    if summary["sample"]:
        scope += ", sampled"
    return with_analysis(Page("Two-stage problem", summary["problem"], scope, _answer(result), sections), result)


def first_stage_section(plans: pd.DataFrame) -> Section:
    """From a frame of variables × plans."""
    nonzero = plans[plans.abs().max(axis=1) >= ZERO]
    rows = [[name, *map(value, values)] for name, *values in nonzero.head(_MOST_VARIABLES).itertuples()]
    caption = f"The first {len(rows)}. The table plan has them all." if len(nonzero) > len(rows) else ""
    finding = f"The first stage has {count(len(plans), 'variable')}, with {len(plans) - len(nonzero):,} at zero."
    table = Table("The variables that are not zero", ["Variable", *plans.columns], rows, caption=caption)
    return Section("First stage", finding, [table])


def _answer(result: Result) -> Answer:
    summary = result.summary
    if summary["objective"] is None:
        return Answer((), warning=warning(result), causes=summary["conflict"])
    objective = value(summary["objective"])
    best = "greatest" if summary["sense"] == "maximise" else "least"
    words = f"The {best} expected objective is" if summary["status"] == "optimal" else "The best plan found reaches"
    where = f" on this sample of {count(summary['scenarios'], 'scenario')}" if summary["sample"] else ""
    tiles = [Tile("Objective", objective, "expected"), *gap_tiles(result)]
    return Answer(
        [f"{words} {objective}{where}."] * (not is_given(result)), tiles, warning(result), notes=summary["notes"]
    )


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
    objectives = pd.Series({name: result.summary["objective"] for name, result in results.items()}, dtype=float)
    sentences = spread("The objective", objectives, value)
    rows = [
        [name, result.summary["problem"], result.summary["sense"], value(objectives[name]), gap_of(result)]
        for name, result in results.items()
    ]
    table = Table(
        "The main figures", [varied or "Result", "Problem", "Sense", "Objective", "Proven gap"], rows, names=3
    )
    plans = {name: result.plan.set_index("variable").value for name, result in having(results, "plan").items()}
    sections = [first_stage_section(pd.concat(plans, axis=1, sort=False))] if plans else []
    answer = with_statuses(Answer(sentences, tables=[table]), results)
    return side_by_side_page(
        results, answer, [*sections, solves_section(results)], [] if varied else _what_differs(results)
    )


def _what_differs(results: Results) -> list[str]:
    """A summary does not have the data, so a difference in that can only be suspected."""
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
