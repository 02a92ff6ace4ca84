"""`benders-nz ranges`"""

from typing import Annotated

import typer

from benders_nz.cli.delivery import Out, WholeTimeLimit, deliver, prepare_out, read_study_only
from benders_nz.cli.options import DEFAULT_GAP, Gap, Json, Set, StudyArgument
from benders_nz.parallel.stop import catch_signals


def ranges(
    study: StudyArgument,
    slack: Annotated[
        float, typer.Option(metavar="SHARE", help="How much dearer than the optimum a plan may be.")
    ] = 0.02,
    gap: Gap = DEFAULT_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find the least and the most of each technology among near-optimal plans."""
    with catch_signals():
        from benders_nz import trust
        from benders_nz.views.terminal.analysed import show_ranges

        chosen = read_study_only(study, assignments, "ranges")
        prepare_out(out)
        result = trust.ranges(chosen, slack=slack, gap=gap, time_limit=time_limit, progress=True)
        raise deliver(result, show_ranges, out, as_json)
