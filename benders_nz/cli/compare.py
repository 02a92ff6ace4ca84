"""`benders-nz compare`"""

from benders_nz.cli.delivery import finish
from benders_nz.cli.exits import FAILED, STOPPED_EARLY, exit_code
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import DEFAULT_STUDY, Gap, Json, Set, TimeLimit, print_json
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, SampleSeed, read_source
from benders_nz.parallel.stop import catch_signals
from benders_nz.sources.comparison import Comparison
from benders_nz.sources.protocol import Views
from benders_nz.text import tell
from benders_nz.tolerances import DEFAULT_GAP


def compare(
    study: ProblemArgument = DEFAULT_STUDY,
    arguments: ModelArguments = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: SampleSeed = None,
    as_json: Json = False,
) -> None:
    """Solve by Benders and as the extensive form, side by side.

    Exits with 1 if their objectives differ by more than the gap. Each method has the whole time limit.
    """
    with catch_signals():
        from benders_nz.methods.solution import Options
        from benders_nz.sources.solving import built, solve_both_ways

        options = Options(gap, time_limit)
        with abandon_if_signalled():
            source = built(read_source(study, assignments, arguments, sample, seed))
        read = solve_both_ways(source, options, progress=True)
        raise finish(lambda: _deliver(read(), source.views(), as_json))


def _deliver(comparison: Comparison, views: Views, as_json: bool) -> int:
    from benders_nz.views.terminal.solved import explain_status, show_verdict

    if as_json:
        print_json(comparison.summary)
    else:
        views.show_plans(comparison.results)
        show_verdict(comparison.summary)
    if comparison.agree is None:
        return STOPPED_EARLY
    if not comparison.agree:
        return FAILED
    if message := explain_status(comparison.benders):
        tell(message)
    return exit_code(comparison.benders.summary["status"])
