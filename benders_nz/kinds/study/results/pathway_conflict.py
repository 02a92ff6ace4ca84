"""Why a pathway has no plan: which nodes, and which of their limits."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.vintages import Vintages
from benders_nz.kinds.study.results.infeasibility import describe_limit, explain_conflict
from benders_nz.problem.pyomo_start import pyo
from benders_nz.results.headlines import amount
from benders_nz.text import quoted

_OF_A_VINTAGE = re.compile(r"\.(built|(enters|dropped)\[\d+\])$")


def at_node(name: str, phrase: str) -> str:
    return f"At {quoted(name)}, {phrase}"


def explain_pathway_conflict(pathway: Pathway, names: Sequence[str]) -> list[str]:
    """The limits come first, and then the rules of building that stand in their way."""
    nodes, by_node = pathway.tree.nodes, defaultdict(list)
    rows = {row.name: row for row in pathway.model.component_data_objects(pyo.Constraint)}
    assets = {vintages.block.name: vintages for vintages in pathway.vintages.values()}
    budgets, rules = [], list[str]()
    for name in names:
        owner = max(
            (n for n, x in enumerate(nodes) if name.startswith(f"{x.name}: ")),
            key=lambda n: len(nodes[n].name),
            default=None,
        )
        own = name if owner is None else name.removeprefix(f"{nodes[owner].name}: ")
        if (row := rows.get(name)) is not None and row.parent_component() is pathway.model.budget:
            leaf, number = row.index()
            budgets.append(f"On the way to {quoted(nodes[leaf].name)}, {describe_limit(number + 1, nodes[leaf].study)}")
        elif row is not None and row.parent_block().name in assets:
            rules += _rule(assets[row.parent_block().name], row)
        elif row is not None and row.parent_component().local_name == "stands":
            n, family = row.parent_block().index(), pathway.years[row.parent_block().index()].model.plan.new_line
            lines = (k for k, size in family.items() if pathway.years[n].plan_column(size) == row.index())
            rules += (phrase for k in lines for phrase in _dates(pathway.lines[k], n))
        elif owner is not None and (vintages := assets.get(_OF_A_VINTAGE.sub("", own))):
            rules += _most_built(vintages, owner)
        elif owner is not None and "allowance" not in own:
            by_node[owner].append(own)
            for key, size in pathway.years[owner].model.plan.kept_capacity.items():
                rules += _dates(pathway.plants[key], owner) if size.name == own and key in pathway.plants else ()
    phrases = [at_node(nodes[n].name, x) for n in by_node for x in explain_conflict(pathway.years[n].model, by_node[n])]
    limits = [phrase for phrase in phrases if ", limit " in phrase]
    return list(dict.fromkeys([*budgets, *limits, *phrases, *rules])) or list(names)


def asset_name(asset: Plant | Line) -> tuple[str, str]:
    """With its unit."""
    if isinstance(asset, Plant):
        return f"{asset.technology} in {asset.region}", "MWh" if asset.kind == "battery" else "MW"
    return f"the line from {asset.start} to {asset.end}", "MW"


def _most_built(vintages: Vintages[Any], n: int) -> Iterator[str]:
    timing, most = vintages.timing, vintages.built[n].ub
    name, unit = asset_name(timing.assets[0])
    if most is not None:
        rate = f", and at most {amount(timing.rate(n))} in a year (build_rate)" * (len(timing.shares[n]) > 1)
        yield at_node(vintages.tree.nodes[n].name, f"{name}: at most {amount(most)} {unit} can enter service{rate}")


def _dates(vintages: Vintages[Any], n: int) -> Iterator[str]:
    """Those that take some of a node's years from a plant or a line."""
    timing, node = vintages.timing, vintages.tree.nodes[n]
    name = asset_name(timing.assets[0])[0]
    if getattr(timing.assets[0], "existing", 0) and timing.closing[n] is not None:
        yield at_node(node.name, f"{name}: its existing capacity is gone from {timing.closing[n]} (closes)")
    if timing.potential(n) and timing.entry[n] > node.first_year:
        yield at_node(node.name, f"{name}: nothing new can enter service before {timing.entry[n]} (lead_time)")


def _rule(vintages: Vintages[Any], row: Any) -> Iterator[str]:
    n = row.index()[0] if isinstance(row.index(), tuple) else row.index()
    (name, unit), node = asset_name(vintages.timing.assets[0]), vintages.tree.nodes[n]
    family = row.parent_component().local_name
    if family == "within_potential":
        yield at_node(node.name, f"{name}: at most {amount(row.ub)} {unit} of new capacity can stand (potential)")
    elif family == "keep_what_stands":
        yield from (dates := list(_dates(vintages, n)))
        if not node.study.settings.retire:
            yield at_node(node.name, f"{name}: none may retire (retire = false)")
        elif not dates:
            yield f"{name}: what has retired cannot return, and nothing runs before it is built"
