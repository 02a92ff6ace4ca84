"""The time file: which rows and columns belong to the second stage."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.smps.cards import Deck
from benders_nz.kinds.smps.core import Core
from benders_nz.kinds.smps.lines import MpsLine, lines_in, read_sections
from benders_nz.problem.arrays import Bools


@dataclass(frozen=True, eq=False)
class Stages:
    path: Path
    late_rows: Bools
    late_columns: Bools
    """These two mark the second stage."""
    names: list[str]
    """The names of the periods, which may contain blanks."""


def read_stages(deck: Deck, core: Core) -> Stages:
    path, sections = deck.path, read_sections(deck, {"TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"})
    periods = lines_in(sections, "TIME") + lines_in(sections, "PERIODS")
    if len(periods) > 2:
        raise periods[2].error(
            f"the problem has {len(periods)} stages, and only two can be solved. Keep the first two periods to merge "
            "the later ones, which gives a bound, or use a multistage method such as mpi-sppy's progressive hedging."
        )
    if len(periods) < 2:
        raise InputError(f"{path} must name two periods in its PERIODS section, but names {len(periods)}.")

    names = [_name(period, core) for period in periods]
    rows, columns = lines_in(sections, "ROWS"), lines_in(sections, "COLUMNS")
    if rows or columns:
        free = {row for row, sense in enumerate(core.senses) if sense == "N"}
        late_rows = _listed(path, rows, core.rows, "row", names, free)
        return Stages(path, late_rows, _listed(path, columns, core.columns, "column", names, set()), names)
    (first_column, _), (column, row) = (_start(period, core) for period in periods)
    if column < first_column:
        raise periods[1].error("the second period starts before the first. List them in the core file's order.")
    return Stages(path, np.arange(len(core.rows)) >= row, np.arange(len(core.columns)) >= column, names)


def _name(period: MpsLine, core: Core) -> str:
    words = period.words
    return " ".join(words[2:] if len(words) > 2 and words[0] in core.columns and words[1] in core.rows else words)


def _start(period: MpsLine, core: Core) -> tuple[int, int]:
    period.expect("a period's first column, its first row and its name", max(3, len(period.words)))
    return period.find(period.words[0], core.columns, "column"), period.find(period.words[1], core.rows, "row")


def _listed(
    path: Path, lines: list[MpsLine], known: dict[str, int], kind: str, names: list[str], optional: set[int]
) -> Bools:
    """Mark the rows or columns that an explicit time file puts in the second of the periods with these `names`."""
    stage, periods = np.full(len(known), -1), {name: number for number, name in enumerate(names)}
    for line in lines:
        line.expect(f"a {kind} and its period", max(2, len(line.words)))
        stage[line.find(line.words[0], known, kind)] = line.find(" ".join(line.words[1:]), periods, "period")
    missing = [name for name, number in known.items() if stage[number] < 0 and number not in optional]
    if missing:
        raise InputError(f"{path} gives no period to {len(missing)} of the {kind}s, such as {missing[0]}. Add them.")
    return stage == 1
