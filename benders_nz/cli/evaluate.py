"""`benders-nz evaluate`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benders_nz.cli.delivery import Out, WholeTimeLimit, deliver, prepare_out, read_study_only
from benders_nz.cli.options import Gap, Json, Set
from benders_nz.errors import InputError
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.inputs.study import Study


def evaluate(
    plan: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result, or a table of capacities.")],
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="A study file or bundled study. By default, the result's own.")
    ] = None,
    gap: Gap = 1e-6,
    time_limit: WholeTimeLimit = None,
    out: Out = None,
    per_scenario: Annotated[
        bool, typer.Option("--per-scenario", help="Save the dispatch and prices of every scenario too.")
    ] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run a given plan under other years, events or prices.

    A limit that the plan cannot meet is a finding, not a failure: the exit code is still 0.
    """
    with catch_signals():
        from benders_nz import trust
        from benders_nz.views.terminal.analysed import show_evaluation

        if per_scenario and out is None:
            raise InputError("--per-scenario adds tables to a saved result. Give --out DIR too.")
        source = trust.open_plan(plan)
        if study is None:
            chosen = world().on_root(lambda: _revised(trust.own_study(source), assignments or []))
        else:
            chosen = read_study_only(study, assignments, "evaluate")
        prepare_out(out, plan)
        result = trust.evaluate(
            source, chosen, gap=gap, time_limit=time_limit, per_scenario=per_scenario, progress=True
        )
        raise deliver(result, show_evaluation, out, as_json)


def _revised(study: "Study", assignments: list[str]) -> "Study":
    """A path starts from where the user is, since the study's own file is only a copy inside the result."""
    from benders_nz.inputs.load import parse_assignment, revise

    overrides = dict(map(parse_assignment, assignments))
    for key in overrides.keys() & {"system", "years", "events"}:
        path = Path(str(overrides[key])).expanduser()
        if overrides[key] and (path.is_file() or (key == "system" and path.is_dir())):
            overrides[key] = str(path.resolve())
    revised = revise(study, overrides) if overrides else study
    for warning in revised.warnings:
        tell(f"Warning: {warning}")
    return revised
