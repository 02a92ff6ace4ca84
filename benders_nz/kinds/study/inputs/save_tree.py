"""A study's tree written out again, with the tables of any node that has its own."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.kinds.study.inputs.tree_table import COLUMNS

_OF_TABLES = ("system", "years", "events", "series")


def write_tree(tree: Tree[Study], path: Path, save: Callable[[Study, Path], Path]) -> None:
    """`save` writes a study in a folder, and gives its file."""
    cells = []
    for number, node in enumerate(tree.nodes):
        own = dict(node.changes)
        if _has_own_tables(node):
            folder = f"nodes/{number + 1}"
            own = {key: value for key, value in own.items() if key.partition(".")[0] not in _OF_TABLES}
            own |= _keys_of_tables(save(node.study, path.parent / folder), folder)
        cells.append(own)
    keys = list(dict.fromkeys(key for own in cells for key in own))
    rows = (
        [
            *(node.name, None if node.parent is None else tree.nodes[node.parent].name, node.probability),
            *(node.first_year, node.last_year, *(_cell(own[key]) if key in own else None for key in keys)),
        ]
        for node, own in zip(tree.nodes, cells, strict=True)
    )
    write_rows(path, (*COLUMNS, *keys), rows)


def _has_own_tables(node: Node[Study]) -> bool:
    """Made-up hours follow the case of demand. Another step needs only the hours that its parent has."""
    changed = {key.partition(".")[0] for key in node.changes if key != "series.step_hours"}
    return not changed.isdisjoint(_OF_TABLES) or ("demand" in changed and node.study.series is not None)


def _keys_of_tables(study_file: Path, folder: str) -> dict[str, Any]:
    """The study file itself goes, since the tree's row takes its place."""
    keys = tomllib.loads(study_file.read_text(encoding="utf-8"))
    study_file.unlink()

    def moved(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: moved(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return list(map(moved, value))
        return f"{folder}/{value}" if isinstance(value, str) and (study_file.parent / value).is_file() else value

    return {"system": folder} | {key: moved(keys.get(key, "none")) for key in _OF_TABLES[1:]}


def _cell(value: Any) -> Any:
    """Plain words and numbers stay so, and anything else is TOML on one line."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) or (isinstance(value, str) and value.startswith(("nodes/", "none"))):
        return value
    return _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(key)} = {_inline(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"": value}).partition("=")[2].strip()
