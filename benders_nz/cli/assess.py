"""`benders-nz assess`"""

from functools import partial
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import answer
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import Confidence, Gap, Json, MethodOfAnAnalysis, Out, Set, Threads, WholeTimeLimit
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, read_source
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import DEFAULT_GAP


def assess(
    study: ProblemArgument,
    arguments: ModelArguments = None,
    plan: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Bound the gap of this result or table of capacities.")
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Plan on N draws from the years or scenarios, and test on others.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of all the samples.")] = 0,
    replications: Annotated[
        int, typer.Option(metavar="R", help="How many samples make the intervals; 0 for none.")
    ] = 10,
    confidence: Confidence = 0.95,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Say what the uncertainty is worth, and how far a sample can be trusted.

    It gives the values of the stochastic solution and of perfect information, and confidence intervals on the plan's
    optimality gap and on the true optimum.
    """
    with catch_signals():
        with abandon_if_signalled():
            source = read_source(study, assignments, arguments)
        ask = partial(api.assess, source, plan=plan, sample=sample, seed=seed, replications=replications)
        ask = partial(ask, confidence=confidence, method=method, threads=threads, gap=gap, time_limit=time_limit)
        raise answer(partial(ask, progress=True), source, out, as_json, plan)
