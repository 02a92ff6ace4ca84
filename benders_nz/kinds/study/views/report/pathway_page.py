"""The page of a pathway. It leads with what to commit to now."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, of_plants
from benders_nz.kinds.study.views import pathway_tables
from benders_nz.kinds.study.views.figures.paths import draw_capacity_paths, draw_paths
from benders_nz.kinds.study.views.figures.tree_figure import draw_tree
from benders_nz.kinds.study.views.labels import labelled_pathway
from benders_nz.kinds.study.views.pathway_tables import (
    MOST_NODES_LISTED,
    Listing,
    by_technology,
    in_words,
    named_decisions,
    span,
)
from benders_nz.kinds.study.views.pathway_words import pathway_opening
from benders_nz.kinds.study.views.report.input_sections import inputs_section
from benders_nz.results.headlines import count, lost_share, share_of_demand, shortage_lines
from benders_nz.results.result import Result
from benders_nz.text import spell
from benders_nz.views.figures.parts import pathway_of
from benders_nz.views.report.page import Answer, Caution, Chart, Page, Section, Table, Tile
from benders_nz.views.report.solve_sections import convergence_section, gap_tiles, is_given, warning
from benders_nz.views.words import NOTHING, capitalised, cell, dollars, joined, percent, quantity, short, size_of

_SIZES = {"new": "Built", "expired": "Expired", "retired": "Retired", "kept": "Kept"}
_WITHIN_A_NODE = {"closing": "Of which closes", "mean_kept": "Mean in service"}
_NOTICEABLE = 0.01
_IN_STEPS = (
    "With a build rate, it enters in steps over those years, which may differ between futures. One order covers all "
    "of a node's years, so it can reach further ahead than the lead time."
)
_IN_BLOCKS = Caution(
    "This pathway has not been tried in hours.",
    "Load blocks can hide a shortage. To find out, evaluate it under the same tree with a [series] table.",
)


def as_table(listing: Listing, caption: str = "", *, folded: bool = False) -> Table:
    return Table(listing.title, listing.header, listing.rows, listing.names, caption=caption, folded=folded)


def pathway_page(result: Result) -> Page:
    inputs = _inputs_section(pathway_of(result)[1])
    result, summary = labelled_pathway(pathway_tables.with_shortage(result)), result.summary
    makers = {
        "waiting": _worth_section,
        "decisions": _tree_section,
        "capacity": _capacity_section,
        "costs": _cost_section,
    }
    sections = [make(result) for table, make in makers.items() if table in result.tables]
    scope = [
        f"{summary['first_year']} to {summary['last_year']}",
        *(count(summary[f"{noun}s"], noun) for noun in ("future", "node", "scenario")),
        f"discounted at {100 * summary['discount_rate']:.10g}%",
    ]
    kind = "Stress test of a pathway" if is_given(result) else "Pathway"
    return Page(
        kind, summary["pathway"], " · ".join(scope), _answer(result), [*sections, convergence_section(result), inputs]
    )


def _answer(result: Result) -> Answer:
    summary, tree = result.summary, pathway_of(result)[1]
    if "decisions" not in result.tables:
        return Answer((), warning=warning(result), causes=summary["conflict"], notes=summary["notes"])
    now, findings = named_decisions(result).query("now"), summary.get("findings", ())
    captions = ["What has a lead time must be ordered now to enter service then."] * bool(
        (now.year > summary["first_year"]).any()
    )
    captions += [_IN_STEPS] * bool((now.last_year > now.year).any())
    cautions = [Caution(*words)] if (words := pathway_tables.averaging(result)) else []
    return Answer(
        [*pathway_opening(result), *_decision_sentences(result), *_cost_sentences(result)],
        [*_tiles(result), *gap_tiles(result)],
        warning(result) or ("This study finds shortcomings in the plan." if findings else ""),
        [*summary["conflict"], *_first_few(findings)],
        [as_table(pathway_tables.commitments(result), " ".join(captions))],
        [note for note in summary["notes"] if note not in findings[:MOST_NODES_LISTED]],
        cautions + [_IN_BLOCKS] * all(node.study.series is None for node in tree.nodes),
        shortage=shortage_lines(summary),
        assumptions=summary.get("storage_rules", ()),
    )


def _first_few(findings: Sequence[str]) -> list[str]:
    more = len(findings) - MOST_NODES_LISTED
    return [*findings[:MOST_NODES_LISTED], *[f"The summary has {count(more, 'more finding')}."] * (more > 0)]


def _decision_sentences(result: Result) -> list[str]:
    """A given plan's decisions are no advice, so only its cost is told."""
    summary, decisions = result.summary, named_decisions(result)
    if is_given(result):
        cost = summary["objective"]
        return [] if cost is None else [f"Under this study, the given plan costs {dollars(cost)} in present value."]
    now = by_technology(decisions[decisions.now])
    at_once = (now.last_year == summary["first_year"]) | (now.verb != "build")
    sentences = []
    if words := in_words(now[at_once], 3):
        sentences.append(f"Now, {words}.")
    if len(orders := now[~at_once].sort_values(["year", "size"], ascending=[True, False])):
        each = (f"{size_of(x.size, x.unit)} of {x.what} for {span(x.year, x.last_year)}" for x in orders.itertuples())
        sentences.append(f"Order now {joined(each)}.")
    if now.empty:
        sentences.append("Nothing need be built or retired now.")
    if len(later := decisions[~decisions.now]):
        wait = min(result.nodes.first_year[result.nodes.node.isin(later.node)])
        sentences.append(
            f"The rest can wait until {wait}{', and depends on the future' if summary['futures'] > 1 else ''}."
        )
    return sentences


def _cost_sentences(result: Result) -> list[str]:
    """What the present value has in it that is not spent on the system."""
    if "costs" not in result.tables:
        return []
    parts, whole = result.costs.groupby("part").present_value_dollars.sum(), abs(result.summary["objective"])
    names = {"lost_load": "the value put on lost load", "taxes": "taxes", "risk_premium": "a risk premium"}
    large = [f"{dollars(parts[x])} is {words}" for x, words in names.items() if parts.get(x, 0) > _NOTICEABLE * whole]
    return [f"Of the present value, {joined(large)}."] if large else []


def _tiles(result: Result) -> list[Tile]:
    summary = result.summary
    if "costs" not in result.tables:
        return []
    part = f"; {share_of_demand(lost)}" if (lost := lost_share(summary)) else ""
    return [
        Tile("Present value", dollars(summary["objective"]), f"of all costs to {summary['last_year']}, expected"),
        Tile("CO2", quantity(summary["total_co2_t"], "t"), "over all the years, expected"),
        Tile("Lost load", quantity(summary["total_lost_load_mwh"], "MWh"), f"over all the years, expected{part}"),
    ]


def _worth_section(result: Result) -> Section:
    caption = "The plans that do not wait fix only what is built. Each future still retires and runs its own plants."
    if "at_shadow_prices_dollars" in result.waiting and result.waiting.at_shadow_prices_dollars.count():
        caption += " At shadow prices, a plan may miss a limit, and pays this pathway's price for each unit over it."
    table = replace(as_table(pathway_tables.worth_of_waiting(result), caption), title="The expected cost of each plan")
    return Section("What it is worth to wait", blocks=[table])


def _tree_section(result: Result) -> Section:
    caption = (
        "Each line spans a node's years, and has the node's chance. A bar's length is in MW, and not in years. "
        "A battery counts by the power that it can give."
    )
    tables = [replace(as_table(pathway_tables.waits(result)), title="The later decisions, where they are made")]
    if len(result.nodes) > MOST_NODES_LISTED:
        tables.append(replace(as_table(pathway_tables.waits_by_node(result), folded=True), title="Node by node"))
    chart = Chart(partial(draw_tree, result), "The tree and its decisions", caption)
    return Section("What waits for which future", blocks=[chart, *tables])


def _capacity_section(result: Result) -> Section:
    capacity, columns = of_plants(result.capacity), _SIZES | (_WITHIN_A_NODE if "schedule" in result.tables else {})
    sizes = capacity[["node", "technology"]].assign(
        unit=capacity.kind.map(lambda kind: "MWh" if kind == "battery" else "MW"),
        **{size: capacity[f"{size}_mw"].fillna(capacity[f"{size}_mwh"]) for size in columns},
    )
    totals = sizes.groupby(["node", "technology", "unit"], sort=False).sum()
    totals = totals.where(totals >= SMALLEST_SIZE, 0.0)
    rows = [[*names, *map(cell, own)] for names, *own in totals[totals.any(axis=1)].itertuples()]
    caption = "What is kept serves in at least one of the node's years. What has expired is gone when it starts."
    header = ["Node", "Technology", "Unit", *columns.values()]
    tables = [Table("Capacity at each node", header, rows, 3, caption=caption, folded=True)]
    if "schedule" in result.tables:
        caption = "New plant whose life ends within a node serves, and is paid for, until that node ends."
        tables[:0] = [
            as_table(pathway_tables.closures(result)),
            as_table(pathway_tables.schedule(result), caption, folded=True),
        ]
    charts = (
        [Chart(partial(draw_capacity_paths, result), "In service along each path, where it changes")]
        if totals.kept.any()
        else []
    )
    return Section("Capacity", blocks=[*charts, *tables])


def _cost_section(result: Result) -> Section:
    many, last = len(result.nodes) > MOST_NODES_LISTED, result.nodes[~result.nodes.node.isin(result.nodes.parent)]
    costs, tonnes = (
        " to ".join(dict.fromkeys(map(words, (x.min(), x.max()))))
        for x, words in ((last.system_cost_dollars, dollars), (last.co2_t, partial(quantity, base="t")))
    )
    caption = "A present value is a year's cost times the node's chance and discounted years. They sum to the whole."
    if any(cause["kind"] == "limit" for cause in (result.summary["shortage"] or {}).get("causes", ())):
        caption += " Where load is shed to keep a limit, the carbon price comes from the value put on lost load."
    blocks: list[Chart | Table] = [
        Chart(partial(draw_paths, result), "Along each path, not discounted"),
        as_table(pathway_tables.by_node(result), caption, folded=many),
    ]
    if "budgets" in result.tables:
        blocks.append(as_table(pathway_tables.budgets(result), folded=many))
    if is_given(result):
        limits = result.limits[result.limits.verdict != "holds"]
        rows = [
            [x.node, f"limit {x.limit}", capitalised(x.verdict.replace("_", " ")), f"{short(x.value)} {x.unit}"]
            for x in limits.itertuples()
        ]
        blocks.append(Table("Limits that do not simply hold", ["Node", "Limit", "Verdict", "Reaches"], rows, 3))
    finding = f"In its last years, the system emits {tonnes} of CO2 and costs {costs} a year, with any lost load."
    return Section("Cost and emissions", finding, blocks)


def _inputs_section(tree: Tree[Study]) -> Section:
    rows = [
        [
            *(
                node.name,
                NOTHING if node.parent is None else tree.nodes[node.parent].name,
                span(node.first_year, node.last_year),
            ),
            *(percent(node.probability), ", ".join(_change(key, value) for key, value in node.changes.items())),
        ]
        for node in tree.nodes
    ]
    header = ["Node", "After", "Years", "Chance, given that", "Changes"]
    futures = Table("The tree of futures", header, rows, 5, folded=len(tree) > MOST_NODES_LISTED)
    root = inputs_section(tree.nodes[0].study)
    finding = "Each node changes some of its parent's keys. The tables after the first are the root's."
    return replace(root, finding=finding, blocks=[futures, *root.blocks])


def _change(key: str, value: object) -> str:
    """A file's path would mean nothing to a reader elsewhere."""
    names_files = isinstance(value, list | dict) or any(mark in str(value) for mark in "/\\")
    return f"its own {key}" if names_files else f"{key} = {spell(value)}"
