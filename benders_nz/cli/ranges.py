"""`benders-nz ranges`"""

from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import deliver, finish, reserved_out
from benders_nz.cli.options import Gap, Json, MethodOfAnAnalysis, Out, Set, StudyArgument, Threads, WholeTimeLimit
from benders_nz.cli.source_options import read_study
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import DEFAULT_GAP


def ranges(
    study: StudyArgument,
    slack: Annotated[
        float, typer.Option(metavar="SHARE", help="How much more than the optimum a plan may cost.")
    ] = 0.02,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find the least and the most of each technology among near-optimal plans."""
    with catch_signals():
        from benders_nz.views.of_analyses import show_ranges

        chosen = read_study(study, assignments, "ranges")
        with reserved_out(out, chosen):
            result = api.ranges(
                chosen, slack=slack, method=method, threads=threads, gap=gap, time_limit=time_limit, progress=True
            )
            raise finish(lambda: deliver(result, show_ranges, out, as_json))
