"""The commands that ask a question about a plan: `evaluate`, `assess`, `ranges` and `difference`."""

from functools import partial
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import answer
from benders_nz.cli.options import (
    Confidence,
    Gap,
    Json,
    MethodOfAnAnalysis,
    Out,
    PerScenario,
    Set,
    Threads,
    WholeTimeLimit,
    require_out,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, SampleSeed, read_source
from benders_nz.files.assignments import parse_assignments
from benders_nz.kinds.opening import open_plan
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import DEFAULT_GAP, FINE_GAP


@catch_signals()
def evaluate(
    plan: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result, or a table of capacities.")],
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="Anything that `solve` takes. By default, the result's own.")
    ] = None,
    arguments: ModelArguments = None,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = FINE_GAP,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    per_scenario: PerScenario = False,
    assignments: Set = None,
    sample: Sample = None,
    seed: SampleSeed = None,
    as_json: Json = False,
) -> None:
    """Run a given plan under other weather years, events or prices.

    A limit that the plan cannot meet is a finding, not a failure: the exit code is still 0.
    """
    require_out(out, "--per-scenario", per_scenario, "adds tables to a saved result")
    given = open_plan(plan, None)
    source = read_source(
        given if study is None else study, assignments, arguments, sample, seed, of_a_plan=study is None
    )
    ask = partial(api.evaluate, given, source, method=method, threads=threads, gap=gap, time_limit=time_limit)
    raise answer(partial(ask, per_scenario=per_scenario, progress=True), source, out, as_json, plan)


@catch_signals()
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
    source = read_source(study, assignments, arguments)
    ask = partial(api.assess, source, plan=plan, sample=sample, seed=seed, replications=replications)
    ask = partial(ask, confidence=confidence, method=method, threads=threads, gap=gap, time_limit=time_limit)
    raise answer(partial(ask, progress=True), source, out, as_json, plan)


@catch_signals()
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
    source = read_source(study, assignments, arguments, sample, seed)
    ask = partial(api.ranges, source, slack=slack, of=of or (), method=method, threads=threads, gap=gap)
    raise answer(partial(ask, time_limit=time_limit, progress=True), source, out, as_json)


@catch_signals()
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
    changes = parse_assignments(change)
    base = read_source(study, assignments, arguments, sample, seed)
    other = read_source(to[0], assignments, to[1:], sample, seed) if to else None
    if other and out:
        base.require_saving(out.expanduser())
    ask = partial(api.difference, base, other, change=changes, confidence=confidence, method=method, gap=gap)
    raise answer(partial(ask, threads=threads, time_limit=time_limit, progress=True), other or base, out, as_json)
