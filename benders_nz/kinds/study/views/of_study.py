"""The views of a study, whether of one year or of a tree."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, in_own_units
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.views import in_hours, pathway_tables, plan_tables, use_tables
from benders_nz.kinds.study.views.study_analyses import STUDY_ANALYSES
from benders_nz.results.result import Result
from benders_nz.results.words import cell, count
from benders_nz.views.analysis_views import view_of
from benders_nz.views.sections import FEW_ROWS, Table
from benders_nz.views.terminal.layout import print_paragraphs, print_table, show_table
from benders_nz.views.terminal.solved import show_solved

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

_MOST_ROWS, _WORST_SPELLS = 8, 5


def opening(result: Result) -> list[str]:
    return view_of(result, STUDY_ANALYSES).opening(result)


def show_size(size: dict[str, Any]) -> None:
    def counts(*nouns: str) -> str:
        return ", ".join(count(size[f"{noun}s"], noun.replace("_", " ")) for noun in nouns)

    outline, system = size.get("in_hours"), counts("region", "plant", "line", "season")
    if "nodes" in size:
        hourly = f", {size['nodes_in_hours']:,} of the nodes in hours" if size["nodes_in_hours"] else ""
        tree = f"{counts('node', 'future')}, from {size['first_year']} to {size['last_year']}{hourly}"
        rows = {"Tree": tree, "System": system, "At all nodes": counts("scenario", "limit")}
    else:
        system += f", {counts('block') if outline is None else count(outline['steps'], 'step')}"
        rows = {"System": system, "Uncertainty": counts("year", "event", "scenario"), "Policy": counts("limit")}
    rows["First stage"] = count(size["first_stage_variables"], "variable")
    rows["Extensive form"] = counts("variable", "integer_variable", "constraint")
    print_table(f"{size['study']} has no errors", [], rows.items(), names=2)
    show_table(in_hours.demand_table(outline))


def show_result(result: Result) -> None:
    show_solved(pathway_tables.with_shortage(result), _show_tree if result.study.tree else _show_year, STUDY_ANALYSES)
    if in_hours.is_untried(result) and "analysis" not in result.summary:
        print(f"Not tried in hours. With a series study, run: {in_hours.TRY_IN_HOURS}")


def _show_year(result: Result) -> None:
    """Print the plan, except after an analysis other than `evaluate`, whose own answer should fit on a screen."""
    if result.summary.get("analysis", "evaluate") != "evaluate":
        return
    show_table(in_hours.demand_table(outline_of(result.study)))
    if "capacity" in result.tables:
        show_table(plan_tables.sizes_table(result))
        show_table(use_tables.potentials_table(result), _MOST_ROWS)
    if "transmission" in result.tables:
        show_table(use_tables.lines_table(_built_or_full(result.transmission)), _MOST_ROWS)
    print_paragraphs("", use_tables.unused_sentences(result))
    if "costs" in result.tables:
        show_table(plan_tables.cost_table(result))
        for shortage in in_hours.shortages(result):
            print_paragraphs("", [in_hours.shortage_sentence(shortage)])
            show_table(in_hours.spells_table(result, shortage, _WORST_SPELLS))
        show_table(plan_tables.limits_table(result))


def _built_or_full(lines: pd.DataFrame) -> pd.DataFrame:
    lines = lines[(lines.new_mw >= SMALLEST_SIZE) | (lines.get("hours_at_limit", 0.0) >= 0.5)]
    return lines.sort_values([x for x in ("new_mw", "congestion_rent_dollars") if x in lines], ascending=False)


def _show_tree(result: Result) -> None:
    if caution := pathway_tables.averaging(result):
        print_paragraphs("", [" ".join(caution)])
    if "decisions" in result.tables:
        now = pathway_tables.commitments(result)
        show_table(now if now.rows else Table(now.title, [], [["Nothing need be built or retired yet."]]))
        show_table(pathway_tables.waits(result))
    makers = {"schedule": pathway_tables.closures, "costs": pathway_tables.by_node, "budgets": pathway_tables.budgets}
    for table, make in makers.items():
        if table in result.tables:
            show_table(make(result), FEW_ROWS)


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    if pathway_tables.are_pathways(results):
        return pathway_tables.first_decisions(results)
    keys = ["technology", "region", "unit"]
    kept = {name: in_own_units(r.capacity).set_index(keys).kept for name, r in results.items() if "plan" in r.tables}
    return pd.DataFrame(kept).reset_index().reindex(columns=[*keys, *results])


def show_plans(results: Mapping[str, Result]) -> None:
    if pathway_tables.are_pathways(results):
        show_table(pathway_tables.first_decisions_table(results))
        return
    kept = plans(results).set_index(["technology", "region", "unit"])
    kept = kept.where(kept >= SMALLEST_SIZE).dropna(how="all")
    rows = [[*names, *map(cell, sizes)] for names, *sizes in kept.itertuples()]
    built = [use_tables.built_lines(result) for result in results.values()]
    for ends in dict.fromkeys(ends for lines in built for ends in lines.index):
        rows.append(["new line", " to ".join(ends), "MW", *(cell(lines.get(ends)) for lines in built)])
    show_table(Table("Capacity kept", ["Technology", "Region", "Unit", *results], rows, 3))


def page(result: Result) -> "Page":
    from benders_nz.kinds.study.views.report.study_page import study_page

    return study_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    from benders_nz.kinds.study.views.report.studies_page import studies_page

    return studies_page(results, varied)
