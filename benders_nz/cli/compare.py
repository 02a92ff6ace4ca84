"""`benders-nz compare`"""

from typing import Annotated

import typer

from benders_nz.analysis.comparison import Comparison
from benders_nz.cli.delivery import finish
from benders_nz.cli.exits import FAILED, STOPPED_EARLY, exit_code
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
    DEFAULT_STUDY,
    METHOD_NAMES,
    Gap,
    Threads,
    TimeLimit,
    print_json,
    with_flags,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, SourceFlags
from benders_nz.methods.registry import DEFAULT_PAIR
from benders_nz.parallel.stop import catch_signals
from benders_nz.source import Views
from benders_nz.text import tell
from benders_nz.tolerances import DEFAULT_GAP


@with_flags
def compare(
    flags: SourceFlags,
    study: ProblemArgument = DEFAULT_STUDY,
    arguments: ModelArguments = None,
    methods: Annotated[
        tuple[str, str], typer.Option(metavar="NAME NAME", help=f"Two of {METHOD_NAMES}.")
    ] = DEFAULT_PAIR,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
) -> None:
    """Solve by two methods, and set their answers side by side.

    Exits with 1 if their objectives differ by more than the gap. Each method has the whole time limit.
    """
    with catch_signals():
        from benders_nz.analysis.solving import built, pair_of, solve_both_ways
        from benders_nz.methods.solution import Options

        options, pair = Options(gap, time_limit, threads=threads), pair_of(methods)
        with abandon_if_signalled():
            source = built(flags.read(study, arguments), *pair)
        read = solve_both_ways(source, pair, options, progress=True)
        raise finish(lambda: _deliver(read(), source.views(), flags.as_json))


def _deliver(comparison: Comparison, views: Views, as_json: bool) -> int:
    from benders_nz.views.terminal.solved import explain_status, show_verdict

    if as_json:
        print_json(comparison.summary)
    else:
        views.show_plans(comparison.results)
        show_verdict(comparison.summary, list(comparison.results))
    if comparison.agree is None:
        return STOPPED_EARLY
    if not comparison.agree:
        return FAILED
    first, _ = comparison.results.values()
    if message := explain_status(first):
        tell(message)
    return exit_code(first.summary["status"])
