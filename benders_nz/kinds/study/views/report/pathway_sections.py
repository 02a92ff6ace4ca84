"""What only a pathway's page has: its decisions, and the sections that go node by node."""

from dataclasses import replace
from functools import partial

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, in_own_units
from benders_nz.kinds.study.views import pathway_tables
from benders_nz.kinds.study.views.figures.paths import draw_capacity_paths, draw_paths
from benders_nz.kinds.study.views.figures.tree_figure import draw_tree
from benders_nz.kinds.study.views.pathway_tables import by_technology, in_words, named_decisions, span
from benders_nz.kinds.study.views.plan_tables import VERDICTS
from benders_nz.results.result import Result
from benders_nz.results.words import cell, dollars, joined, quantity, range_of, size_of
from benders_nz.views.report.solve_sections import is_given
from benders_nz.views.sections import FEW_ROWS, Chart, Section, Table

_SIZES = {"new": "Built", "expired": "Expired", "retired": "Retired", "kept": "Kept"}
_WITHIN_A_NODE = {"closing": "Of which closes", "mean_kept": "Mean in service"}
_NOTICEABLE = 0.01


def decision_sentences(result: Result) -> list[str]:
    """Say what to do now. A given plan's decisions are not advice, so only its cost is stated."""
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


def present_value_sentences(result: Result) -> list[str]:
    """Name any large parts of the present value that are not spent on the system."""
    if "costs" not in result.tables:
        return []
    parts, whole = result.costs.groupby("part").present_value_dollars.sum(), abs(result.summary["objective"])
    names = {"lost_load": "the value put on lost load", "taxes": "taxes", "risk_premium": "a risk premium"}
    large = [f"{dollars(parts[x])} is {words}" for x, words in names.items() if parts.get(x, 0) > _NOTICEABLE * whole]
    return [f"Of the present value, {joined(large)}."] if large else []


def tree_section(result: Result) -> Section:
    caption = (
        "Each line spans a node's years, and has the node's chance. A bar's length is in MW, and not in years. "
        "A battery counts by the power that it can give."
    )
    tables = [replace(pathway_tables.waits(result), title="The later decisions, where they are made")]
    if len(result.nodes) > FEW_ROWS:
        tables.append(replace(pathway_tables.waits_by_node(result), folded=True, title="Node by node"))
    chart = Chart(partial(draw_tree, result), "The tree and its decisions", caption)
    return Section("What waits for which future", blocks=[chart, *tables])


def stock_section(result: Result) -> Section:
    columns = _SIZES | (_WITHIN_A_NODE if "schedule" in result.tables else {})
    sizes = in_own_units(result.capacity, columns).assign(node=lambda plants: result.capacity.node[plants.index])
    totals = sizes.groupby(["node", "technology", "unit"], sort=False)[list(columns)].sum()
    totals = totals.where(totals >= SMALLEST_SIZE, 0.0)
    shown = totals[totals.any(axis=1)].rename(columns=columns)
    caption = "What is kept serves in at least one of the node's years. What has expired is gone when it starts."
    tables = [Table.of("Capacity at each node", shown, cell, caption=caption, folded=True)]
    if "schedule" in result.tables:
        tables[:0] = [pathway_tables.closures(result), pathway_tables.schedule(result)]
    chart = Chart(partial(draw_capacity_paths, result), "In service along each path, where it changes")
    return Section("Capacity", blocks=[chart, *tables] if totals.kept.any() else tables)


def paths_section(result: Result) -> Section:
    last = result.nodes[~result.nodes.node.isin(result.nodes.parent)]
    costs, tonnes = range_of(last.system_cost_dollars, dollars), range_of(last.co2_t, partial(quantity, base="t"))
    chart = Chart(partial(draw_paths, result), "Along each path, not discounted")
    tables = [pathway_tables.by_node(result)]
    if "budgets" in result.tables:
        tables.append(pathway_tables.budgets(result))
    if is_given(result):
        limits = result.limits[result.limits.verdict != "holds"]
        rows = [
            [x.node, f"limit {x.limit}", VERDICTS[x.verdict], size_of(x.value, x.unit)] for x in limits.itertuples()
        ]
        tables.append(Table("Limits that do not simply hold", ["Node", "Limit", "Verdict", "Reaches"], rows, 3))
    finding = f"In its last years, the system emits {tonnes} of CO2 and costs {costs} a year, with any lost load."
    return Section("Cost and emissions", finding, [chart, *tables])
