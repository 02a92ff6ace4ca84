"""The views of a pathway: what to commit to now, what waits, and what it costs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from benders_nz.kinds.study.views import pathway_tables
from benders_nz.kinds.study.views.pathway_tables import MOST_NODES_LISTED, Listing
from benders_nz.kinds.study.views.pathway_words import pathway_opening
from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import count
from benders_nz.results.result import Result
from benders_nz.text import printable
from benders_nz.views.terminal.layout import print_paragraphs, print_table
from benders_nz.views.terminal.solved import show_heading, show_summary
from benders_nz.views.words import cell

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page


def show_size(size: dict[str, Any]) -> None:
    def counts(*nouns: str) -> str:
        return ", ".join(count(size[f"{noun}s"], noun.replace("_", " ")) for noun in nouns)

    in_hours = f", {size['nodes_in_hours']:,} of the nodes in hours" if size["nodes_in_hours"] else ""
    rows = [
        ("Tree", f"{counts('node', 'future')}, from {size['first_year']} to {size['last_year']}{in_hours}"),
        ("System", counts("region", "plant", "line", "season")),
        ("At all nodes", counts("scenario", "limit")),
        ("First stage", count(size["first_stage_variables"], "variable")),
        ("Extensive form", counts("variable", "integer_variable", "constraint")),
    ]
    print_table(f"{size['study']} has no errors", [], rows, names=2)


def show_result(result: Result) -> None:
    result = pathway_tables.with_shortage(result)
    with in_currency(result.summary):
        print_paragraphs("", pathway_opening(result))
    show_heading(result.summary)
    if caution := pathway_tables.averaging(result):
        print_paragraphs("", [" ".join(caution)])
    with in_currency(result.summary):
        _show_tables(result)
    show_summary(result)
    for finding in result.summary.get("findings", ()):
        if finding not in result.summary["notes"]:
            print(printable(finding))


def _show_tables(result: Result) -> None:
    if "decisions" in result.tables:
        now = pathway_tables.commitments(result)
        _show(now if now.rows else Listing(now.title, [], [["Nothing need be built or retired yet."]], 1))
        _show(pathway_tables.waits(result))
    if "schedule" in result.tables:
        _show(pathway_tables.closures(result), MOST_NODES_LISTED)
    if "costs" in result.tables:
        _show(pathway_tables.by_node(result), MOST_NODES_LISTED)
    if "budgets" in result.tables:
        _show(pathway_tables.budgets(result), MOST_NODES_LISTED)
    if "waiting" in result.tables:
        _show(pathway_tables.worth_of_waiting(result))


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    return pathway_tables.first_decisions(results)


def show_plans(results: Mapping[str, Result]) -> None:
    now = plans(results)
    rows = [[*map(str, row[:5]), *map(cell, row[5:])] for row in now.itertuples(index=False)]
    _show(Listing("Commit to now", ["Decision", "Of", "Region", "From", "Unit", *results], rows, 5))


def page(result: Result) -> "Page":
    from benders_nz.kinds.study.views.report.pathway_page import pathway_page

    return pathway_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    from benders_nz.kinds.study.views.report.pathways_page import pathways_page

    return pathways_page(results, varied)


def _show(listing: Listing, most: int | None = None) -> None:
    rows = listing.rows[:most]
    if len(rows) < len(listing.rows):
        rows.append([f"and {len(listing.rows) - len(rows):,} more"])
    if rows:
        print_table(listing.title, listing.header, rows, names=listing.names)
