"""A pathway's answer as rows of words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from benders_nz.inputs.study import Study
from benders_nz.inputs.tree import Node
from benders_nz.results.result import Result
from benders_nz.views.words import NOTHING, cell, dollars, fitting_unit, joined, percent, share, short

MOST_NODES_LISTED = 15
_PLANS = {
    "perfect_foresight": "Perfect foresight",
    "pathway": "This pathway, which waits and adapts",
    "mean_future_then_adapt": "The mean future's first orders, and then adapt",
    "one_plan": "One plan for all futures",
    "mean_future": "The mean future's plan, to the end",
}


class Listing(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    names: int
    """So many columns are text."""


def years_of(node: Node[Study]) -> str:
    return f"{node.first_year}" if node.years == 1 else f"{node.first_year}–{node.last_year}"


def named_decisions(result: Result) -> pd.DataFrame:
    """With `what` each concerns, whether it is for `now`, and the `probability` of the node that makes it."""
    decisions, nodes = result.decisions, result.nodes.set_index("node")
    pumps = decisions.technology.where(decisions.action != "build pumps", decisions.technology + " pumps")
    return decisions.assign(
        what=pumps.where(decisions.action != "build line", "line " + decisions["from"] + " to " + decisions.to),
        verb=decisions.action.map(lambda action: action.partition(" ")[0]),
        now=decisions.node == nodes.index[0],
        probability=decisions.node.map(nodes.probability),
    )


def in_words(decisions: pd.DataFrame, most: int = 100) -> str:
    """Such as: build 900 MW of wind and 20 MW of gas; retire 400 MW of coal."""
    totals = (
        decisions.groupby(["verb", "what", "unit"], as_index=False)["size"].sum().sort_values("size", ascending=False)
    )
    return "; ".join(
        f"{verb} {joined((f'{short(x.size)} {x.unit} of {x.what}' for x in rows.itertuples()), most)}"
        for verb, rows in totals.groupby("verb")
    )


def commitments(result: Result) -> Listing:
    now = named_decisions(result).query("now").sort_values(["year", "verb"], kind="stable")
    rows = [[x.verb, x.what, x.region, str(x.year), x.unit, cell(x.size)] for x in now.itertuples()]
    return Listing("Commit to now", ["Decision", "Of", "Region", "From", "Unit", "Size"], rows, 5)


def waits_by_node(result: Result) -> Listing:
    later, rows = named_decisions(result).query("not now"), []
    for node in result.nodes.iloc[1:].itertuples():
        parts = [(str(year), in_words(own)) for year, own in later[later.node == node.node].groupby("year")]
        for place, (year, words) in enumerate(parts or [(str(node.first_year), "no change")]):
            rows.append([*(("", "") if place else (node.node, percent(node.probability))), year, words])
    return Listing("What waits for which future", ["At", "Chance", "From", "Decision"], rows, 4)


def waits_by_period(result: Result) -> Listing:
    """For a tree too large to list: how likely each later decision is, and where it is largest."""
    keys = ["year", "verb", "what", "unit"]
    later, rows = named_decisions(result).query("not now"), []
    totals = later.groupby([*keys, "node", "probability"], as_index=False)["size"].sum()
    for (year, verb, what, unit), own in totals.groupby(keys):
        sizes = " to ".join(dict.fromkeys(short(size) for size in (own["size"].min(), own["size"].max())))
        where = own.node[own["size"].idxmax()]
        rows.append([str(year), f"{verb} {what}", where, percent(min(1.0, own.probability.sum())), f"{sizes} {unit}"])
    return Listing("What waits for which future", ["From", "Decision", "Most at", "Chance", "Size"], rows, 3)


def waits(result: Result) -> Listing:
    return (waits_by_node if len(result.nodes) <= MOST_NODES_LISTED else waits_by_period)(result)


def by_node(result: Result) -> Listing:
    nodes = result.nodes
    money, tonnes = fitting_unit("$", nodes.cost_dollars), fitting_unit("t", nodes.co2_t)
    rows = [
        [
            *(x.node, f"{x.first_year}–{x.last_year}", percent(x.probability), cell(x.cost_dollars, money, zero=True)),
            *(cell(x.co2_t, tonnes, zero=True), cell(x.carbon_price_dollars_per_t, zero=True)),
            *(cell(x.lost_load_mwh, decimals=0), cell(x.present_value_dollars, money, zero=True)),
        ]
        for x in nodes.itertuples()
    ]
    header = ["Node", "Years", "Chance", f"Cost, {money.name}", f"CO2, {tonnes.name}", "Carbon price, $/t"]
    return Listing(
        "A year at each node, in its own dollars", [*header, "Lost load, MWh", f"Present value, {money.name}"], rows, 2
    )


def budgets(result: Result) -> Listing:
    rows = [
        [x.node, f"limit {x.limit}", x.unit, cell(x.level, decimals=0, zero=True), cell(x.value, decimals=0, zero=True)]
        for x in result.budgets.itertuples()
    ]
    return Listing("Budgets, over all the years", ["On the way to", "Budget", "Unit", "Allowed", "Used"], rows, 3)


def worth_of_waiting(result: Result) -> Listing:
    costs, rows = result.waiting.set_index("plan").objective_dollars, []
    for plan, cost in costs.items():
        extra = cost - costs["pathway"]
        known = (
            [dollars(cost), dollars(extra) if extra else NOTHING, share(extra, abs(costs["pathway"]))]
            if abs(cost) < float("inf")
            else []
        )
        rows.append([_PLANS[plan], *(known or ["infeasible" if cost > 0 else "not found", NOTHING, NOTHING])])
    return Listing("What it is worth to wait", ["Plan", "Present value", "More than this pathway", "Share"], rows, 1)


def first_decisions(results: Mapping[str, Result]) -> pd.DataFrame:
    """What each commits to now, side by side. One without a plan has blanks."""
    keys = ["action", "what", "region", "year", "unit"]
    now = {name: named_decisions(r).query("now") for name, r in results.items() if "decisions" in r.tables}
    sizes = pd.DataFrame({name: own.groupby(keys)["size"].sum() for name, own in now.items()}).fillna(0.0)
    return sizes.reset_index().reindex(columns=[*keys, *results])
