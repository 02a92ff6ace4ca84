"""Print an experiment's findings, and save them as files."""

import os
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.staging import staged
from benders_nz.files.write import write_csv, write_rows
from benders_nz.paper.findings import FITTED, MARK, Finding, Findings, yes_or_no
from benders_nz.paper.plots import FIGURES, with_note
from benders_nz.views.terminal.layout import print_paragraphs, print_table

SOLVES = "solves"

_DPI = 200
_OUR_FILES = ("figure_?.png", "table_?.csv", "table_6_inferred.csv", "experiment_?.csv", "onslow.png", "onslow.csv")


def show_findings(number: int, findings: Findings) -> None:
    rows = ([f"{x.result} {MARK}" if x.fitted else x.result, x.paper or "-", x.here] for x in findings.lines)
    print_table(f"Experiment {number}. {findings.title}", ["", "paper", "here"], rows)
    print_paragraphs("", [FITTED] * any(line.fitted for line in findings.lines))


def refuse_others_files(folder: Path) -> None:
    """Refuse to replace files that an earlier `reproduce` did not write."""
    clashes = sorted(path.name for pattern in _OUR_FILES for path in folder.glob(pattern))
    if clashes and not os.path.lexists(folder / SOLVES):
        raise InputError(f"{folder} already has {', '.join(clashes)}. Move that away, or choose another folder.")


def save_findings(number: int, findings: Findings, folder: Path) -> list[str]:
    """Write the tables and figures, and give the names of their files."""
    with staged(folder, force=True) as draft:
        rows = [(*line[:-1], yes_or_no(line.fitted)) for line in findings.lines]
        write_rows(draft / f"experiment_{number}.csv", Finding._fields, rows)
        for name, table in findings.tables.items():
            write_csv(table, draft / f"{name}.csv")
        for name, draw in FIGURES[number].items():
            with_note(draw(findings), name).savefig(draft / f"{name}.png", dpi=_DPI)
        return sorted(path.name for path in draft.iterdir())
