"""`benders-nz report`"""

from pathlib import Path
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.parallel.ranks import world
from benders_nz.text import tell


def report(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="The folder of a result or a sweep. Several are compared.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default report.html, in the one RESULT or else in the working folder."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The heading, by default the study's name.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that is not a report.")] = False,
) -> None:
    """Write one HTML page that explains a result, or compares several."""
    path = world().on_root(lambda: api.report(results if results[1:] else results[0], out, title=title, force=force))
    tell(f"Wrote {path}")
