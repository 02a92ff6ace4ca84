"""`benders-nz solve`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benders_nz.cli.exits import STOPPED_EARLY, exit_code
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
    DEFAULT_GAP,
    DEFAULT_STUDY,
    Gap,
    Json,
    MaxIterations,
    Set,
    TimeLimit,
    print_json,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, Seed, read_problem
from benders_nz.errors import InputError
from benders_nz.parallel.stop import catch_signals
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.results.result import Result


def solve(
    study: ProblemArgument = DEFAULT_STUDY,
    arguments: ModelArguments = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="benders, extensive, lshaped or ph.")] = "benders",
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    max_iterations: MaxIterations = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save checkpoints there, and then the result with its inputs.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in DIR, if there is one.")
    ] = False,
    per_scenario: Annotated[
        bool, typer.Option("--per-scenario", help="Save the dispatch and prices of every scenario too.")
    ] = False,
    assignments: Set = None,
    sample: Sample = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Find the least-cost plan, and prove it with bounds."""
    # From start to end, so that a signal neither kills a job that is starting nor cuts its saving short.
    with catch_signals():
        from benders_nz.api import Job
        from benders_nz.methods.solution import Options

        options = Options(gap, time_limit, max_iterations)
        if per_scenario and out is None:
            raise InputError("--per-scenario adds tables to a saved result. Give --out DIR too.")
        if resume and out is None:
            raise InputError("--resume goes on from the checkpoint in a folder. Give --out DIR too.")
        with abandon_if_signalled():
            job = Job.compile(read_problem(study, assignments, arguments, sample, seed))
        run = job.run(method, options, progress=True, out=out and out.expanduser(), resume=resume)
        job.ranks.on_root(lambda: _deliver(run.result(per_scenario=per_scenario), out, as_json))
    raise typer.Exit(exit_code(run.solution.status))


def _deliver(result: "Result", out: Path | None, as_json: bool) -> None:
    """Saving comes first, lest a closed pipe lose the result; and the result is shown even if the disk is full."""
    from benders_nz.views.terminal.solved import explain_status, show_result

    try:
        if out is not None:
            result.save(out)
    finally:
        if as_json:
            print_json(result.summary)
        else:
            show_result(result)
        if message := explain_status(result):
            tell(message)
    if out is not None:
        tell(f"Saved in {out}")
        if result.summary["method"] == "benders" and exit_code(result.summary["status"]) == STOPPED_EARLY:
            tell("To go on from here, give the same command with --resume.")
