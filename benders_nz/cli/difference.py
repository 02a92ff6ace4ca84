"""`benders-nz difference`"""

from functools import partial
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import answer
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import Confidence, Gap, Json, MethodOfAnAnalysis, Out, Set, Threads, WholeTimeLimit
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, SampleSeed, read_source
from benders_nz.files.assignments import parse_assignments
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import FINE_GAP


def difference(
    study: ProblemArgument,
    arguments: ModelArguments = None,
    change: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="What the second policy changes. Repeatable.")
    ] = None,
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="STUDY", help="The second policy's own input. Repeat it for each of its ARGUMENTS."),
    ] = None,
    confidence: Confidence = 0.95,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = FINE_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: SampleSeed = None,
    as_json: Json = False,
) -> None:
    """Say how much more a second policy costs, with an interval from the scenarios that both share.

    --set, --sample and --seed apply to both policies.
    """
    with catch_signals():
        changes = parse_assignments(change)
        with abandon_if_signalled():
            base = read_source(study, assignments, arguments, sample, seed)
            other = read_source(to[0], assignments, to[1:], sample, seed) if to else None
        ask = partial(api.difference, base, other, change=changes, confidence=confidence, method=method, gap=gap)
        raise answer(partial(ask, threads=threads, time_limit=time_limit, progress=True), other or base, out, as_json)
