"""The table of futures: a row for each node, with its place in the tree and the keys that it changes."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from benders_nz.files.assignments import parse_value
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, fold, listing
from benders_nz.files.numerals import is_number
from benders_nz.files.sizes import LARGEST, require_size
from benders_nz.files.table import Hints, InputTable, Layout, read_table
from benders_nz.files.text_files import TableFile
from benders_nz.files.write import unguard
from benders_nz.kinds.study.inputs.keys import anchored
from benders_nz.kinds.study.inputs.tree import Node
from benders_nz.text import quoted

COLUMNS = ("node", "parent", "probability", "from", "to")
_LAYOUT = Layout(COLUMNS[:2], COLUMNS[2:], optional=("parent", "probability"), open=True, words=True)
# Thirds may be written as 0.3333.
_ROUNDING = 5e-4
_LAST_YEAR = 9999
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}

Children = dict[int | None, list[int]]


def read_branches(source: TableFile, errors: ErrorLog, hints: Hints) -> list[Node[None]]:
    """Read the nodes, still without their studies. The rows must make one tree, with no gap in its years."""
    table = read_table(source, _LAYOUT, errors, hints)
    table.require_rows()
    require_size(table.name, "nodes", len(table))
    names = table.names("node")
    rows = table.distinct((name or None for name in names), "node")
    chances = table.numbers("probability", blank=1.0, most=1).tolist()
    first, last = (_years(table, column) for column in ("from", "to"))
    changes = _changes(table, source.path.parent)
    errors.raise_any()
    parents = [rows.get(name) for name in table.names("parent", Names("a node of this table", rows), blank=True)]
    errors.raise_any()
    children = defaultdict(list)
    for row, parent in enumerate(parents):
        children[parent].append(row)
    order = _parents_first(table, names, parents, children)
    errors.raise_any()
    _check_years(table, names, parents, first, last)
    _check_chances(table, names, children, chances)
    errors.raise_any()
    place: dict[int | None, int] = {row: number for number, row in enumerate(order)}
    return [
        Node(names[r], place.get(parents[r]), chances[r], first[r], last[r], changes[r], table.place(r), None)
        for r in order
    ]


def _years(table: InputTable, column: str) -> list[int]:
    years = table.numbers(column, most=_LAST_YEAR).tolist()
    for row, year in enumerate(years):
        if year % 1 > 0:
            table.refuse(row, column, f"{year:g} is not a whole year. Give one, such as 2030.")
    return [0 if math.isnan(year) else int(year) for year in years]


def _changes(table: InputTable, folder: Path) -> list[dict[str, Any]]:
    """Read each row's keys as --set would, but with the table's decimal mark and with paths from `folder`."""
    changes: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column, header in table.others.items():
        parts = [part.strip() for part in unguard(header).split(".")]
        key = ".".join(fold(part) if place in (0, len(parts) - 1) else part for place, part in enumerate(parts))
        for row, cell in enumerate(table.cells(column)):
            if is_number(cell):
                number = table.number(row, column, -LARGEST, LARGEST)
                changes[row][key] = int(number) if number.is_integer() else number
            elif text := unguard(str(cell)):
                changes[row][key] = anchored(key, _FLAGS.get(fold(text), parse_value(text)), folder.absolute())
    return changes


def _parents_first(table: InputTable, names: list[str], parents: list[int | None], children: Children) -> list[int]:
    order = list(children[None])
    if order[1:]:
        complaint = f"{quoted(names[order[1]])} has no parent, and nor has {quoted(names[order[0]])}."
        table.refuse(order[1], "parent", f"{complaint} A tree has one root: give every other node its parent.")
    for row in order:
        order += children.get(row, [])
    if unreached := sorted(set(range(len(names))).difference(order)):
        path: list[Any] = unreached[:1]
        while parents[path[-1]] not in path:
            path.append(parents[path[-1]])
        cycle = sorted(path[path.index(parents[path[-1]]) :])
        remedy = "Give each the node before it, and leave the first node's parent blank."
        table.refuse(cycle[0], "parent", f"the parents of {listing([names[r] for r in cycle])} make a cycle. {remedy}")
    return order


def _check_years(
    table: InputTable, names: list[str], parents: list[int | None], first: list[int], last: list[int]
) -> None:
    blamed = {row for row in range(len(names)) if last[row] < first[row]}
    for row in sorted(blamed):
        table.refuse(row, "to", f"{last[row]} is before {first[row]}. Give the node's first year, and then its last.")
    for row, parent in enumerate(parents):
        if parent is not None and first[row] != last[parent] + 1 and blamed.isdisjoint((row, parent)):
            blamed.add(parent)  # Its other children may have the same gap.
            child, before = quoted(names[row]), quoted(names[parent])
            complaint = f"{child} starts in {first[row]}, but {before} ends in {last[parent]}"
            table.refuse(row, "from", f"{complaint}. Start it in {last[parent] + 1}, or change its parent's end.")


def _check_chances(table: InputTable, names: list[str], children: Children, chances: list[float]) -> None:
    for parent, rows in children.items():
        total = sum(chances[row] for row in rows)
        if parent is None and total != 1:
            table.refuse(rows[0], "probability", "the root is certain. Leave its probability blank.")
        elif parent is not None and abs(total - 1) > _ROUNDING:
            complaint = f"the probabilities after {quoted(names[parent])} sum to {total:.6g}."
            remedy = "Make them sum to 1: each is the chance given the parent, and a blank is 1."
            table.refuse(rows[-1], "probability", f"{complaint} {remedy}")
        elif never := [row for row in rows if not chances[row]]:
            table.refuse(never[0], "probability", "at 0, the node never comes. Remove it, or give it a chance.")
