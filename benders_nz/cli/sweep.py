"""`benders-nz sweep`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benders_nz.cli.delivery import finish
from benders_nz.cli.exits import NO_OPTIMUM, SOLVED, STOPPED_EARLY
from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import (
    Gap,
    Json,
    MaxIterations,
    MethodOfAnAnalysis,
    Set,
    Threads,
    TimeLimit,
    print_json,
    require_out,
)
from benders_nz.errors import InputError
from benders_nz.kinds.opening import load_saved
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.results.headlines import SETTLED
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.text import tell, warn_of
from benders_nz.tolerances import DEFAULT_GAP

if TYPE_CHECKING:
    from benders_nz.analysis.variation import Variation
    from benders_nz.results.sweep.sweep_folder import SweepFolder


def sweep(
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
    ] = None,
    varied: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=V1,V2,...", help="Any key of --set, such as tax.co2=0,100,200."),
    ] = None,
    method: MethodOfAnAnalysis = DEFAULT_METHOD,
    threads: Threads = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    max_iterations: MaxIterations = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each point's result, the table and the figure there.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Skip the points that are already solved in --out.")] = False,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Solve only value N, from 0, as a task of a job array does.")
    ] = None,
    gather: Annotated[
        bool, typer.Option("--gather", help="Solve nothing: make the table and the figure from the points in --out.")
    ] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Solve a study for each value of one key, and give one table and one figure.

    Each value has the whole time limit. A value with no feasible plan is a row of the table.
    """
    for option, given in (("--resume", resume), ("--point", point is not None), ("--gather", gather)):
        require_out(out, option, given, "works on a saved sweep")
    if gather and point is not None:
        raise InputError("--point solves one value, and --gather none. Run them one after the other.")

    with catch_signals():
        from benders_nz.analysis.sweeping import run_sweep
        from benders_nz.analysis.warm_solver import WarmSolver
        from benders_nz.methods.solution import Options
        from benders_nz.results.sweep.sweep_folder import SweepFolder

        ranks, folder = world(), None if out is None else SweepFolder(out, load_saved)
        if gather and folder is not None:
            if study or varied or assignments:
                ranks.on_root(lambda: folder.check(_read_variation(study, varied, assignments)))
            swept = ranks.on_root(folder.load)
        else:
            solver = WarmSolver(ranks, Options(gap, time_limit, max_iterations, threads), method)
            with abandon_if_signalled():
                variation = ranks.on_root(lambda: _read_variation(study, varied, assignments))
            swept = run_sweep(variation, solver, progress=True, folder=folder, resume=resume, only=point)
        raise finish(lambda: _deliver(swept, folder, point, as_json))


def _read_variation(study: str | None, varied: list[str] | None, assignments: list[str] | None) -> "Variation":
    from benders_nz.analysis.variation import parse_variation, vary
    from benders_nz.files.assignments import parse_assignment

    if study is None or not varied:
        raise InputError("Give a study and what to vary, as in: sweep base --vary tax.co2=0,100,200")
    if len(varied) > 1:
        raise InputError("A sweep varies one key. Give --vary once, and fix the other keys with --set.")
    variation = vary(study, *parse_variation(varied[0]), dict(map(parse_assignment, assignments or ())))
    warn_of(warning for each in variation.studies for warning in each.warnings)
    return variation


def _deliver(swept: Sweep, folder: "SweepFolder | None", only: int | None, as_json: bool) -> int:
    """Saving comes first, lest a closed pipe lose the table; and the table is shown even if the disk is full."""
    from benders_nz.views.terminal.swept import explain_sweep, save_overview, show_sweep

    points = range(len(swept.values)) if only is None else [only]
    try:
        if folder is not None and only is None:
            save_overview(swept, folder)
    finally:
        if as_json:
            print_json(swept.summary | {"points": [swept.summary["points"][point] for point in points]})
        else:
            show_sweep(swept, points)
        for message in explain_sweep(swept, points):
            tell(message)

    statuses = {swept.statuses[point] for point in points}
    finished = statuses.issubset(SETTLED)
    if folder is None:
        tell("Add --out DIR to save the figure, the whole table and each point's result.")
    elif not folder.keeps_another:
        where = folder.path if only is None else folder.of_point(only)
        tell(f"Saved in {where}" + ("" if finished else ". Run the sweep with --resume to finish it."))
    if not finished:
        return STOPPED_EARLY
    return SOLVED if "optimal" in statuses or only is not None else NO_OPTIMUM
