"""The list of commands."""

import atexit
import gc
import os
from typing import Annotated

import typer

from benders_nz.cli.blocks import blocks
from benders_nz.cli.check import check
from benders_nz.cli.compare import compare
from benders_nz.cli.init import init
from benders_nz.cli.invent import invent
from benders_nz.cli.launch import run_once
from benders_nz.cli.questions import assess, difference, evaluate, ranges
from benders_nz.cli.report import report
from benders_nz.cli.reproduce import reproduce
from benders_nz.cli.scenarios import scenarios
from benders_nz.cli.solve import solve
from benders_nz.cli.source_options import PassesOnToModels
from benders_nz.cli.sweep import sweep
from benders_nz.starting import OBJECTS_BETWEEN_COLLECTIONS


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"benders-nz {version('benders-nz')}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan a renewable power system under uncertainty.

    Run it alone, or under mpirun or srun. Exit codes: 0 solved, 2 bad input, 3 infeasible or unbounded, 4 stopped
    early, 1 anything else.
    """


def _first_line(text: str | None) -> str:
    """Left to itself, the list of commands cuts these short."""
    return (text or "").strip().partition("\n")[0]


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_common_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    questions = (sweep, evaluate, assess, ranges, difference)
    for command in (solve, compare, check, init, *questions, report, reproduce, blocks, invent):
        app.command(cls=PassesOnToModels, short_help=_first_line(command.__doc__))(command)
    app.add_typer(scenarios, name="scenarios", short_help=_first_line(scenarios.info.help))
    return app


def main(arguments: list[str] | None = None) -> int:
    """Run a command line, and give its exit code."""
    # The ranks are the parallelism: a thread pool in each would fight them for cores. NumPy reads these as it loads.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Or Python would search every object for cycles as it exits.
    return run_once(lambda: build_app()(args=arguments, prog_name="benders-nz"))
