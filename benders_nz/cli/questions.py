"""The commands that ask a question about a plan: `evaluate`, `assess`, `ranges` and `difference`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import deliver, finish
from benders_nz.cli.options import (
    Confidence,
    Gap,
    MethodOfAnAnalysis,
    Out,
    PerScenario,
    Threads,
    WholeTimeLimit,
    require_out,
    with_flags,
)
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, SourceFlags
from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignments
from benders_nz.kinds.opening import open_plan
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.results.folder import MANIFEST
from benders_nz.results.result import Result
from benders_nz.source import Source
from benders_nz.tolerances import DEFAULT_GAP, FINE_GAP


@dataclass
class QuestionFlags(SourceFlags):
    method: MethodOfAnAnalysis = DEFAULT_METHOD
    threads: Threads = None
    time_limit: WholeTimeLimit = None
    out: Out = None

    def answer(self, ask: Callable[..., Result], source: Source, tested: str | None = None) -> typer.Exit:
        """Run an analysis, and save and show its result. Saving must not replace the plan that is `tested`."""
        folder, plan = self.out and self.out.expanduser(), Path(tested).expanduser().resolve() if tested else None

        def holds_the_plan() -> bool:
            return bool(folder and plan and folder.resolve() in (plan, plan.parent) and (folder / MANIFEST).exists())

        if world().on_root(holds_the_plan):
            raise InputError(f"{self.out} holds the plan under test, which saving would replace. Choose another --out.")
        with source.reserving(folder):
            result = ask(method=self.method, threads=self.threads, time_limit=self.time_limit, progress=True)
            return finish(lambda: deliver(result, source.views().show_result, self.out, self.as_json))


@dataclass
class AssessFlags(QuestionFlags):
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Plan on N draws from the years or scenarios, and test on others.")
    ] = None
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of all the samples.")] = 0


@with_flags
@catch_signals()
def evaluate(
    flags: QuestionFlags,
    plan: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result, or a table of capacities.")],
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="Anything that `solve` takes. By default, the result's own.")
    ] = None,
    arguments: ModelArguments = None,
    gap: Gap = FINE_GAP,
    per_scenario: PerScenario = False,
) -> None:
    """Run a given plan under other weather years, events or prices.

    A limit that the plan cannot meet is a finding, not a failure: the exit code is still 0.
    """
    require_out(flags.out, "--per-scenario", per_scenario, "adds tables to a saved result")
    given = open_plan(plan, None)
    source = flags.read(given if study is None else study, arguments)
    raise flags.answer(partial(api.evaluate, given, source, gap=gap, per_scenario=per_scenario), source, plan)


@with_flags
@catch_signals()
def assess(
    flags: AssessFlags,
    study: ProblemArgument,
    arguments: ModelArguments = None,
    plan: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Bound the gap of this result or table of capacities.")
    ] = None,
    replications: Annotated[
        int, typer.Option(metavar="R", help="How many samples make the intervals; 0 for none.")
    ] = 10,
    confidence: Confidence = 0.95,
    gap: Gap = DEFAULT_GAP,
) -> None:
    """Say what the uncertainty is worth, and how far a sample can be trusted.

    It gives the values of the stochastic solution and of perfect information, and confidence intervals on the plan's
    optimality gap and on the true optimum.
    """
    source = SourceFlags(flags.assignments).read(study, arguments)  # The assessment draws its own samples.
    ask = partial(api.assess, source, plan=plan, sample=flags.sample, seed=flags.seed, replications=replications)
    raise flags.answer(partial(ask, confidence=confidence, gap=gap), source, plan)


@with_flags
@catch_signals()
def ranges(
    flags: QuestionFlags,
    study: ProblemArgument,
    arguments: ModelArguments = None,
    slack: Annotated[
        float, typer.Option(metavar="SHARE", help="How much more than the optimum a plan may cost.")
    ] = 0.02,
    of: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this range. * stands for any text. Repeatable.")
    ] = None,
    gap: Gap = DEFAULT_GAP,
) -> None:
    """Find the least and the most of each technology, carrier or variable among near-optimal plans."""
    source = flags.read(study, arguments)
    raise flags.answer(partial(api.ranges, source, slack=slack, of=of or (), gap=gap), source)


@with_flags
@catch_signals()
def difference(
    flags: QuestionFlags,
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
    gap: Gap = FINE_GAP,
) -> None:
    """Say how much more a second policy costs, with an interval from the scenarios that both share.

    --set, --sample and --seed apply to both policies.
    """
    changes, base = parse_assignments(change), flags.read(study, arguments)
    other = flags.read(to[0], to[1:]) if to else None
    if other and flags.out:
        base.require_saving(flags.out.expanduser())
    ask = partial(api.difference, base, other, change=changes, confidence=confidence, gap=gap)
    raise flags.answer(ask, other or base)
