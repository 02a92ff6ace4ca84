"""`benders-nz evaluate`"""

from functools import partial
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import answer
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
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
from benders_nz.cli.source_options import ModelArguments, Sample, SampleSeed, read_source
from benders_nz.kinds.opening import open_plan
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.stop import catch_signals
from benders_nz.tolerances import FINE_GAP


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
    with catch_signals():
        require_out(out, "--per-scenario", per_scenario, "adds tables to a saved result")
        with abandon_if_signalled():
            given = open_plan(plan, None)
            source = read_source(
                given if study is None else study, assignments, arguments, sample, seed, of_a_plan=study is None
            )
        ask = partial(api.evaluate, given, source, method=method, threads=threads, gap=gap, time_limit=time_limit)
        raise answer(partial(ask, per_scenario=per_scenario, progress=True), source, out, as_json, plan)
