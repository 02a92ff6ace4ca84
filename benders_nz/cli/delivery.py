"""Where a result goes, and how the command ends."""

from collections.abc import Callable
from pathlib import Path

import typer

from benders_nz.cli.exits import STOPPED_EARLY, exit_code
from benders_nz.cli.options import print_json
from benders_nz.parallel.ranks import world
from benders_nz.results.keeping import is_better
from benders_nz.results.result import Result
from benders_nz.text import tell


def deliver(result: Result, show: Callable[[Result], None], out: Path | None, as_json: bool) -> int:
    """For the first rank. Gives the exit code.

    Saving comes first, lest a closed pipe lose the result; and the result is shown even if the disk is full.
    """
    from benders_nz.views.terminal.solved import explain_status

    code = exit_code(result.summary["status"])
    out = out if out is not None and is_better(result, out.expanduser()) else None
    try:
        if out is not None:
            result.save(out)
    finally:
        print_json(result.summary) if as_json else show(result)
        if code == STOPPED_EARLY and "analysis" in result.summary:
            tell("Stopped early: what is given is true, but incomplete or less precise than was asked.")
        elif message := explain_status(result):
            tell(message)
    if out is not None:
        tell(f"Saved in {out}")
    return code


def finish(job: Callable[[], int]) -> typer.Exit:
    """The first rank does the job, and all exit with its code."""
    return typer.Exit(world().lead(job))
