"""A pathway's tables, for the terminal and the page alike."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.results.pathway_shortage import where_load_is_lost
from benders_nz.kinds.study.results.sizes_over_time import ALL_LINES, sizes_by_node, sizes_by_year
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, cell, fitting_unit, joined, percent, range_of, short
from benders_nz.text import quoted
from benders_nz.views.sections import FEW_ROWS, Table, in_a_unit


def are_pathways(results: Mapping[str, Result]) -> bool:
    return all("pathway" in result.summary for result in results.values())


def span(first: int, last: int) -> str:
    return f"{first}" if first == last else f"{first}–{last}"


def with_shortage(result: Result) -> Result:
    """Add the summary's `shortage` to a pathway that was saved without one, from its table of nodes."""
    if "shortage" in result.summary or not {"costs", "nodes"} <= result.tables.keys():
        return result
    return replace(result, summary=result.summary | {"shortage": where_load_is_lost(result.nodes)})


def _named(table: pd.DataFrame) -> pd.Series:
    return table.technology.where(table.technology != ALL_LINES, "line " + table["from"] + " to " + table.to)


def named_decisions(result: Result) -> pd.DataFrame:
    """The decisions, with columns for `what` each concerns, whether it is made `now`, and its node's `probability`."""
    decisions, nodes = result.decisions, result.nodes.set_index("node")
    return decisions.assign(
        what=_named(decisions).where(decisions.action != "build pumps", decisions.technology + " pumps"),
        last_year=decisions.get("last_year", decisions.year),
        verb=decisions.action.map(lambda action: action.partition(" ")[0]),
        now=decisions.node == nodes.index[0],
        probability=decisions.node.map(nodes.probability),
    )


def in_words(decisions: pd.DataFrame, most: int = 100) -> str:
    """Sum up decisions, as in "build 900 MW of wind and 20 MW of gas; retire 400 MW of coal"."""
    totals = (
        decisions.groupby(["verb", "what", "unit"], as_index=False)["size"].sum().sort_values("size", ascending=False)
    )
    return "; ".join(
        f"{verb} {joined((f'{short(x.size)} {x.unit} of {x.what}' for x in rows.itertuples()), most)}"
        for verb, rows in totals.groupby("verb")
    )


def by_technology(decisions: pd.DataFrame) -> pd.DataFrame:
    """Add up the regions' decisions that have the same node, technology and first year."""
    groups = decisions.groupby(["node", "probability", "year", "verb", "what", "unit"], as_index=False)
    return groups.agg(size=("size", "sum"), last_year=("last_year", "max"))


def commitments(result: Result) -> Table:
    now = named_decisions(result).query("now").sort_values(["year", "verb"], kind="stable")
    rows = [[x.verb, x.what, x.region, span(x.year, x.last_year), x.unit, cell(x.size)] for x in now.itertuples()]
    captions = []
    if (now.year > result.summary["first_year"]).any():
        captions.append("What has a lead time must be ordered now to enter service then.")
    if (now.last_year > now.year).any():
        captions.append(
            "With a build rate, it enters in steps over those years, which may differ between futures. One order "
            "covers all of a node's years, so it can reach further ahead than the lead time."
        )
    header = ["Decision", "Of", "Region", "In", "Unit", "Size"]
    return Table("Commit to now", header, rows, 5, caption=" ".join(captions))


def waits_by_node(result: Result) -> Table:
    later, rows = named_decisions(result).query("not now"), []
    for node in result.nodes.iloc[1:].itertuples():
        own = by_technology(later[later.node == node.node]).groupby(["year", "last_year"])
        parts = [(span(*years), in_words(rows)) for years, rows in own]
        for place, (year, words) in enumerate(parts or [(NOTHING, "nothing to decide")]):
            rows.append([*(("", "") if place else (node.node, percent(node.probability))), year, words])
    return Table("What waits for which future", ["At", "Chance", "In", "Decision"], rows, 4)


def waits_by_period(result: Result) -> Table:
    """For a tree too large to list: how likely each later decision is, and where it is largest."""
    keys = ["year", "verb", "what", "unit"]
    later, rows = named_decisions(result).query("not now"), []
    for (year, verb, what, unit), own in by_technology(later).groupby(keys):
        where = own.node[own["size"].idxmax()]
        rows.append([span(year, own.last_year.max()), f"{verb} {what}", where, *_chance_and_size(own, unit)])
    return Table("What waits for which future", ["In", "Decision", "Most at", "Chance", "Size"], rows, 3)


def _chance_and_size(nodes: pd.DataFrame, unit: str) -> list[str]:
    return [percent(min(1.0, nodes.probability.sum())), f"{range_of(nodes['size'], short)} {unit}"]


def named_events(result: Result) -> pd.DataFrame:
    """The schedule, summed over the regions, and without near-zero sizes."""
    schedule, keys = result.schedule, ["node", "year", "event", "what", "unit"]
    events = schedule.assign(what=_named(schedule)).groupby(keys, as_index=False, sort=False)
    totals = events.agg(size=("size", "sum"), end_of_life=("end_of_life", "min"))
    totals = totals[totals["size"] >= _near_zero(result)]
    return totals.assign(probability=totals.node.map(result.nodes.set_index("node").probability))


def _near_zero(result: Result) -> float:
    return max(SMALLEST_SIZE, result.study.near_zero_mw if result.study else 0.0)


def closures(result: Result) -> Table:
    """List what reaches its closing date or the end of its life. What is retired by choice is a decision."""
    closing = named_events(result).query("event == 'closes'").groupby(["year", "what", "unit"])
    rows = [[str(year), what, *_chance_and_size(own, unit)] for (year, what, unit), own in closing]
    return Table("What closes, or comes to the end of its life", ["Gone from", "Of", "Chance", "Size"], rows, 2)


def schedule(result: Result) -> Table:
    """List what enters and leaves in each year. Consecutive years with the same change share a row."""
    events, rows = named_events(result), []
    for (node, event, what, unit), own in events.groupby(["node", "event", "what", "unit"], sort=False):
        sizes = own["size"].map(short)
        for _, run in own.groupby(((sizes != sizes.shift()) | (own.year.diff() != 1)).cumsum()):
            size = f"{short(run['size'].iloc[0])} {unit}{' a year' * (len(run) > 1)}"
            life = NOTHING if pd.isna(end := run.end_of_life.min()) else f"{end:.0f}"
            rows.append((run.index[0], [node, span(run.year.min(), run.year.max()), what, event, size, life]))
    header = ["Node", "In", "Of", "Event", "Size", "Life ends"]
    caption = "New plant whose life ends within a node serves, and is paid for, until that node ends."
    in_order = [row for _, row in sorted(rows)]
    return Table("What enters and leaves in each year", header, in_order, 4, caption=caption, folded=True)


def averaging(result: Result) -> list[str]:
    """A caution, as its lead and its text, if a size changes within a node. Otherwise the list is empty."""
    if "schedule" not in result.tables:
        return []
    sizes, means = sizes_by_year(result), sizes_by_node(result, "mean_kept", "mean_capacity")
    lacks = means.reindex(sizes.index, level="node") - sizes
    if not (changing := lacks.max() >= _near_zero(result)).any():
        return []
    batteries = set(result.capacity.technology[result.capacity.kind == "battery"])
    what = max(lacks.columns[changing], key=lambda name: (name not in batteries, lacks[name].max()))
    (node, year), unit = lacks[what].idxmax(), "MWh" if what in batteries else "MW"
    has, mean = (f"{short(size)} {unit}" for size in (sizes[what][node, year], means[what][node]))
    return [
        "A shortage in some of a node's years may not show.",
        f"Each node is run at its mean sizes. So {quoted(node)} is run with {mean} of {what or 'lines'}, though it has "
        f"{has} in {year}. To test such years, give them a node of their own.",
    ]


def waits(result: Result) -> Table:
    return (waits_by_node if len(result.nodes) <= FEW_ROWS else waits_by_period)(result)


def by_node(result: Result) -> Table:
    nodes = result.nodes.set_index(
        ["node", result.nodes.first_year.combine(result.nodes.last_year, span).rename("years")]
    )
    money = fitting_unit("$", nodes.cost_dollars)
    columns = {
        "Chance": nodes.probability.map(percent),
        **in_a_unit("Cost", nodes.cost_dollars, money),
        **in_a_unit("CO2", nodes.co2_t, "t"),
        signed("Carbon price, $/t"): nodes.carbon_price_dollars_per_t.map(partial(cell, zero=True)),
        "Lost load, MWh": nodes.lost_load_mwh.map(partial(cell, decimals=0)),
        **in_a_unit("Present value", nodes.present_value_dollars, money),
    }
    caption = "A present value is a year's cost times the node's chance and discounted years. They sum to the whole."
    if any(cause["kind"] == "limit" for cause in (result.summary["shortage"] or {}).get("causes", ())):
        caption += " Where load is shed to keep a limit, the carbon price comes from the value put on lost load."
    folded = len(nodes) > FEW_ROWS
    return Table.of("A year at each node, not discounted", pd.DataFrame(columns), caption=caption, folded=folded)


def budgets(result: Result) -> Table:
    rows = [
        [x.node, f"limit {x.limit}", x.unit, cell(x.level, decimals=0, zero=True), cell(x.value, decimals=0, zero=True)]
        for x in result.budgets.itertuples()
    ]
    header = ["On the way to", "Budget", "Unit", "Allowed", "Used"]
    return Table("Budgets, over all the years", header, rows, 3, folded=len(rows) > FEW_ROWS)


def first_decisions(results: Mapping[str, Result]) -> pd.DataFrame:
    """What each result commits to now, by the first year in which it holds. A result without a plan has blanks."""
    keys = ["action", "what", "region", "year", "unit"]
    now = {name: named_decisions(r).query("now") for name, r in results.items() if "decisions" in r.tables}
    sizes = pd.DataFrame({name: own.groupby(keys)["size"].sum() for name, own in now.items()}).fillna(0.0)
    return sizes.reset_index().reindex(columns=[*keys, *results])


def first_decisions_table(results: Mapping[str, Result]) -> Table:
    rows = [[*map(str, row[:5]), *map(cell, row[5:])] for row in first_decisions(results).itertuples(index=False)]
    return Table("Commit to now", ["Decision", "Of", "Region", "From", "Unit", *results], rows, 5)
