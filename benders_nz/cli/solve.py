"""`benders-nz solve`"""

from pathlib import Path
from typing import Annotated

import typer

from benders_nz.cli.delivery import deliver, finish
from benders_nz.cli.exits import STOPPED_EARLY
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
    DEFAULT_STUDY,
    Gap,
    MaxIterations,
    MethodName,
    PerScenario,
    Threads,
    TimeLimit,
    require_out,
    with_flags,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, SourceFlags
from benders_nz.methods.registry import DEFAULT_METHOD, method_class
from benders_nz.parallel.stop import catch_signals
from benders_nz.text import tell
from benders_nz.tolerances import DEFAULT_GAP


@with_flags
def solve(
    flags: SourceFlags,
    study: ProblemArgument = DEFAULT_STUDY,
    arguments: ModelArguments = None,
    method: MethodName = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    max_iterations: MaxIterations = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save checkpoints there, and then the result with its inputs.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in DIR, if there is one.")
    ] = False,
    per_scenario: PerScenario = False,
) -> None:
    """Find the least-cost plan, and prove it with bounds."""
    # Catch signals throughout, so that one neither kills a job that is starting nor interrupts its saving.
    with catch_signals():
        from benders_nz.analysis.solving import built, solve_source
        from benders_nz.methods.solution import Options

        options, folder = Options(gap, time_limit, max_iterations, threads), out and out.expanduser()
        require_out(out, "--per-scenario", per_scenario, "adds tables to a saved result")
        require_out(out, "--resume", resume, "goes on from the checkpoint in a folder")
        with abandon_if_signalled():
            source = built(flags.read(study, arguments), method)

        def show() -> int:
            code = deliver(result := read(), source.views().show_result, out, flags.as_json)
            if out is not None and code == STOPPED_EARLY and method_class(result.summary["method"]).keeps_checkpoints:
                tell("To go on from here, give the same command with --resume.")
            return code

        with source.reserving(folder):
            read = solve_source(
                source, method, options, progress=True, out=folder, resume=resume, per_scenario=per_scenario
            )
            raise finish(show)
