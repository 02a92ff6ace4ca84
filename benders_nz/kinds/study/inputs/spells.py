"""The table of spells, read and written. It tells blocks as much of the order of hours as a battery needs."""

from collections.abc import Mapping
from pathlib import Path

from benders_nz.files.names import Names
from benders_nz.files.table import InputTable, Layout
from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.study import Hours, Spells
from benders_nz.text import quoted

SPELLS_LAYOUT = Layout(("season",), ("spells",), open=True)


def read_spells(table: InputTable, hours: Hours, seasons: Names, blocks: Names) -> dict[str, tuple[Spells, ...]]:
    columns = table.columns_for(blocks, required=False)
    marks = {block: table.numbers(column, blank=0).tolist() for block, column in columns.items()}
    found: dict[str, tuple[Spells, ...]] = {}
    for row, (season, count) in enumerate(zip(table.names("season", seasons), table.numbers("spells"), strict=True)):
        if season not in hours:
            continue
        for block, column in columns.items():
            if marks[block][row] > 0 and block not in hours[season]:
                table.refuse(row, column, f"season {quoted(season)} has no such block in hours.csv. Leave it blank.")
            elif marks[block][row] > 0 and marks[block][row] != 1:
                table.refuse(row, column, "give 1 for a block that is in the set, and leave the others blank.")
        chosen = tuple(block for block in hours[season] if block in marks and marks[block][row])
        if not chosen:
            table.refuse(row, "spells", "the row names no block. Put a 1 under each block of the set, or remove it.")
        found[season] = (*found.get(season, ()), Spells(chosen, float(count)))
    return found


def write_spells(spells: Mapping[str, tuple[Spells, ...]], hours: Hours, path: Path) -> None:
    blocks = list(dict.fromkeys(block for lengths in hours.values() for block in lengths))
    rows = (
        (season, each.count, *(1 if block in each.blocks else None for block in blocks))
        for season, sets in spells.items()
        for each in sets
    )
    write_rows(path, ("season", "spells", *blocks), rows)
