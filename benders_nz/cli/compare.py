"""`benders-nz compare`"""

from typing import TYPE_CHECKING

import typer

from benders_nz.cli.exits import FAILED, STOPPED_EARLY, exit_code
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
    DEFAULT_GAP,
    DEFAULT_STUDY,
    Gap,
    Json,
    Set,
    TimeLimit,
    print_json,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, Seed, read_problem
from benders_nz.parallel.stop import catch_signals
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.results.comparison import Comparison


def compare(
    study: ProblemArgument = DEFAULT_STUDY,
    arguments: ModelArguments = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Solve by Benders and as the extensive form, side by side.

    Exits with 1 if their objectives differ by more than the gap. Each method has the whole time limit.
    """
    with catch_signals():
        from benders_nz.api import Job
        from benders_nz.methods.solution import Options

        options = Options(gap, time_limit)
        with abandon_if_signalled():
            job = Job.compile(read_problem(study, assignments, arguments, sample, seed))
        comparison = job.run_both(options, progress=True)
        raise typer.Exit(job.ranks.on_root(lambda: _deliver(comparison(), as_json)))


def _deliver(comparison: "Comparison", as_json: bool) -> int:
    from benders_nz.views.terminal.solved import explain_status, show_comparison

    if as_json:
        print_json(comparison.summary)
    else:
        show_comparison(comparison)
    if comparison.agree is None:
        return STOPPED_EARLY
    if not comparison.agree:
        return FAILED
    if message := explain_status(comparison.benders):
        tell(message)
    return exit_code(comparison.benders.summary["status"])
