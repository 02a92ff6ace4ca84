"""`benders-nz ranges`"""

from functools import partial
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import answer
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import Gap, Json, MethodOfAnAnalysis, Out, Set, Threads, WholeTimeLimit
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, SampleSeed, read_source
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import DEFAULT_GAP


def ranges(
    study: ProblemArgument,
    arguments: ModelArguments = None,
    slack: Annotated[
        float, typer.Option(metavar="SHARE", help="How much more than the optimum a plan may cost.")
    ] = 0.02,
    of: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this range. * stands for any text. Repeatable.")
    ] = None,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: SampleSeed = None,
    as_json: Json = False,
) -> None:
    """Find the least and the most of each technology, carrier or variable among near-optimal plans."""
    with catch_signals():
        with abandon_if_signalled():
            source = read_source(study, assignments, arguments, sample, seed)
        ask = partial(api.ranges, source, slack=slack, of=of or (), method=method, threads=threads, gap=gap)
        raise answer(partial(ask, time_limit=time_limit, progress=True), source, out, as_json)
