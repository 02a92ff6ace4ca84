"""Explain why a study has no plan: which nodes, which of their limits, and which rules of building."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, cast

from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel, prefix_of
from benders_nz.kinds.study.model.vintages import Vintages
from benders_nz.kinds.study.results.infeasibility import asset_name, at_node, describe_limit, describe_rows, unit_of
from benders_nz.problem.pyomo_start import pyo
from benders_nz.results.words import amount
from benders_nz.text import quoted

_OF_A_VINTAGE = re.compile(r"\.(built|(enters|dropped)\[\d+\])$")


def explain_conflict(model: StudyModel, names: Sequence[str]) -> tuple[str, ...]:
    """Describe rows and columns that cannot all hold. The limits come first, and then what stands in their way."""
    if not names:
        return ()
    nodes, by_node = model.tree.nodes, defaultdict[int | None, list[str]](list)
    # One node's name may start with another's, so the longest is tried first.
    longest_first = sorted(range(len(nodes)), key=lambda n: -len(nodes[n].name))
    for name in names:
        owner = next((n for n in longest_first if name.startswith(prefix_of(nodes[n]))), None)
        by_node[owner].append(name if owner is None else name.removeprefix(prefix_of(nodes[owner])))
    shared, budgets, rules, phrases = by_node.pop(None, []), list[str](), list[str](), list[str]()
    if isinstance(model, Pathway):
        budgets, rules = _of_the_tree(model, shared)
    for n, own in cast(dict[int, list[str]], by_node).items():
        if isinstance(model, Pathway):
            rules += _of_vintages(model, n, own)
            own = [name for name in own if not _OF_A_VINTAGE.search(name) and "allowance" not in name]
        phrases += (at_node(nodes[n].name, phrase) for phrase in describe_rows(model.years[n].model, own))
    limits = [phrase for phrase in phrases if ", limit " in phrase]
    return tuple(dict.fromkeys([*budgets, *limits, *phrases, *rules]) or names)


def _of_the_tree(pathway: Pathway, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Describe the rows that tie the nodes together: first the budgets, and then the rules of building."""
    nodes, budgets, rules = pathway.tree.nodes, [], list[str]()
    rows = {row.name: row for row in pathway.model.component_data_objects(pyo.Constraint)}
    assets = {vintages.block.name: vintages for vintages in pathway.vintages.values()}
    for row in (rows[name] for name in names if name in rows):
        if row.parent_component() is pathway.model.budget:
            leaf, number = row.index()
            budgets.append(f"On the way to {quoted(nodes[leaf].name)}, {describe_limit(number + 1, nodes[leaf].study)}")
        elif row.parent_block().name in assets:
            rules += _rule(assets[row.parent_block().name], row)
        elif row.parent_component().local_name == "stands":
            year = pathway.years[n := row.parent_block().index()]
            lines = (k for k, size in year.model.plan.new_line.items() if year.plan_column(size) == row.index())
            rules += (phrase for k in lines for phrase in _dates(pathway.lines[k], n))
    return budgets, rules


def _of_vintages(pathway: Pathway, n: int, names: Sequence[str]) -> Iterator[str]:
    """Describe the bounds on what a node builds, and the dates that limit what it keeps."""
    assets = {vintages.block.name: vintages for vintages in pathway.vintages.values()}
    kept = {size.name: key for key, size in pathway.years[n].model.plan.kept_capacity.items()}
    for name in names:
        if vintages := assets.get(_OF_A_VINTAGE.sub("", name)):
            yield from _most_built(vintages, n)
        elif name in kept:
            yield from _dates(pathway.plants[kept[name]], n)


def _most_built(vintages: Vintages[Any], n: int) -> Iterator[str]:
    timing, most = vintages.timing, vintages.built[n].ub
    name, unit = asset_name(timing.assets[0]), unit_of(timing.assets[0])
    if most is not None:
        rate = f", and at most {amount(timing.rate(n))} in a year (build_rate)" * (len(timing.shares[n]) > 1)
        yield at_node(vintages.tree.nodes[n].name, f"{name}: at most {amount(most)} {unit} can enter service{rate}")


def _dates(vintages: Vintages[Any], n: int) -> Iterator[str]:
    """Describe the dates that keep a plant or a line out of some of a node's years."""
    timing, node = vintages.timing, vintages.tree.nodes[n]
    name = asset_name(timing.assets[0])
    if getattr(timing.assets[0], "existing", 0) and timing.closing[n] is not None:
        yield at_node(node.name, f"{name}: its existing capacity is gone from {timing.closing[n]} (closes)")
    if timing.potential(n) and timing.entry[n] > node.first_year:
        yield at_node(node.name, f"{name}: nothing new can enter service before {timing.entry[n]} (lead_time)")


def _rule(vintages: Vintages[Any], row: Any) -> Iterator[str]:
    n = row.index()[0] if isinstance(row.index(), tuple) else row.index()
    asset, node = vintages.timing.assets[0], vintages.tree.nodes[n]
    name, unit, family = asset_name(asset), unit_of(asset), row.parent_component().local_name
    if family == "within_potential":
        yield at_node(node.name, f"{name}: at most {amount(row.ub)} {unit} of new capacity can stand (potential)")
    elif family == "keep_what_stands":
        yield from (dates := list(_dates(vintages, n)))
        if not node.study.settings.retire:
            yield at_node(node.name, f"{name}: none may retire (retire = false)")
        elif not dates:
            yield f"{name}: what has retired cannot return, and nothing runs before it is built"
