"""`benders-nz evaluate`"""

from pathlib import Path
from typing import Annotated

import typer

from benders_nz import api
from benders_nz.cli.delivery import deliver, finish, reserved_out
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
from benders_nz.cli.source_options import read_study
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.text import warn_of


def evaluate(
    plan: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result, or a table of capacities.")],
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="A study file or bundled study. By default, the result's own.")
    ] = None,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = 1e-6,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    per_scenario: PerScenario = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run a given plan under other weather years, events or prices.

    A limit that the plan cannot meet is a finding, not a failure: the exit code is still 0.
    """
    with catch_signals():
        from benders_nz.kinds.study.questions.plans import open_plan, own_study
        from benders_nz.views.of_analyses import show_evaluation

        require_out(out, "--per-scenario", per_scenario, "adds tables to a saved result")
        source = open_plan(plan)
        if study is None:
            chosen = world().on_root(lambda: _revised(own_study(source), assignments or []))
        else:
            chosen = read_study(study, assignments, "evaluate")
        with reserved_out(out, chosen, plan):
            result = api.evaluate(
                source,
                chosen,
                method=method,
                threads=threads,
                gap=gap,
                time_limit=time_limit,
                per_scenario=per_scenario,
                progress=True,
            )
            raise finish(lambda: deliver(result, show_evaluation, out, as_json))


def _revised(study: Study, assignments: list[str]) -> Study:
    """A path starts from where the user is, since the study's own file is only a copy inside the result."""
    from benders_nz.kinds.study.inputs.keys import parse_assignment
    from benders_nz.kinds.study.inputs.load import revise

    overrides = dict(map(parse_assignment, assignments))
    for key in overrides.keys() & {"system", "years", "events", "tree"}:
        path = Path(str(overrides[key])).expanduser()
        if overrides[key] and (path.is_file() or (key == "system" and path.is_dir())):
            overrides[key] = str(path.resolve())
    revised = revise(study, overrides) if overrides else study
    warn_of(revised.warnings)
    return revised
