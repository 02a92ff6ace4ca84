"""`benders-nz init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from benders_nz.cli.table_options import WritingFlags, table_command
from benders_nz.text import printable


@table_command
def init(
    flags: WritingFlags,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    system: Annotated[
        str, typer.Option(metavar="NAME", help="nz2035 (New Zealand), minimal (two regions) or ring (a meshed grid).")
    ] = "nz2035",
    records: Annotated[
        bool, typer.Option("--records", help="Add made-up time series for the minimal system, to practise on.")
    ] = False,
    pathway: Annotated[
        bool, typer.Option("--pathway", help="Add a tree of made-up futures to 2050, to invest over decades.")
    ] = False,
) -> None:
    """Write a commented study and editable tables, which solve as they are."""
    from benders_nz.kinds.study.prepare.starter import write_starter

    write_starter(folder, system, records=records, pathway=pathway, force=flags.force)
    study = printable(shlex.quote(str(folder / "study.toml")))
    print(f"Wrote {study} and its tables. Edit them, then:\n  benders-nz check {study}\n  benders-nz solve {study}")
