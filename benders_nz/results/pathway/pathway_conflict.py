"""Why a pathway has no plan: which nodes, and which of their limits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from benders_nz.inputs.study import Line, Plant
from benders_nz.model.pathway import Pathway
from benders_nz.model.vintages import Vintages, is_open
from benders_nz.problem.pyomo_start import pyo
from benders_nz.results.headlines import amount
from benders_nz.results.study.infeasibility import describe_limit, explain_conflict
from benders_nz.text import quoted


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
        elif owner is not None and (vintages := assets.get(own.removesuffix(".built"))):
            rules += _most_built(vintages, owner)
        elif owner is not None and "allowance" not in own:
            by_node[owner].append(own)
    phrases = [at_node(nodes[n].name, x) for n in by_node for x in explain_conflict(pathway.years[n].model, by_node[n])]
    limits = [phrase for phrase in phrases if ", limit " in phrase]
    return list(dict.fromkeys([*budgets, *limits, *phrases, *rules])) or list(names)


def asset_name(asset: Plant | Line) -> tuple[str, str]:
    """With its unit."""
    if isinstance(asset, Plant):
        return f"{asset.technology} in {asset.region}", "MWh" if asset.kind == "battery" else "MW"
    return f"the line from {asset.start} to {asset.end}", "MW"


def _most_built(vintages: Vintages, n: int) -> Iterator[str]:
    (name, unit), most = asset_name(vintages.assets[0]), vintages.built[n].ub
    if most is not None:
        yield at_node(vintages.tree.nodes[n].name, f"{name}: at most {amount(most)} {unit} can enter service")


def _rule(vintages: Vintages, row: Any) -> Iterator[str]:
    n = row.index()[0] if isinstance(row.index(), tuple) else row.index()
    (name, unit), node, family = (
        asset_name(vintages.assets[0]),
        vintages.tree.nodes[n],
        row.parent_component().local_name,
    )
    plants = [asset for asset in vintages.assets if isinstance(asset, Plant)]
    if family == "within_potential":
        yield at_node(node.name, f"{name}: at most {amount(row.ub)} {unit} of new capacity can stand (potential)")
    elif family == "keep_what_stands" and not node.study.settings.retire:
        yield at_node(node.name, f"{name}: none may retire (retire = false)")
    elif family == "keep_what_stands" and plants[0].existing and not is_open(vintages.tree, plants, n):
        yield at_node(node.name, f"{name}: its existing capacity has closed (closes)")
    elif family == "keep_what_stands":
        yield f"{name}: what has retired cannot return, and nothing runs before it is built"
