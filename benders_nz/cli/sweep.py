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
from benders_nz.cli.source_options import ModelArguments
from benders_nz.errors import InputError
from benders_nz.kinds.opening import sweep_folder
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.results.headlines import SETTLED
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import SweepFolder
from benders_nz.source import Request
from benders_nz.text import tell, warn_of
from benders_nz.tolerances import DEFAULT_GAP

if TYPE_CHECKING:
    from benders_nz.analysis.variation import Variation


def sweep(
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="A study or its name, or a PyPSA network.")
    ] = None,
    arguments: ModelArguments = None,
    varied: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="KEY=V1,V2,...",
            help="Any key of --set, such as tax.co2=0,100,200. Give it twice for a grid.",
        ),
    ] = None,
    tornado: Annotated[
        bool, typer.Option("--tornado", help="Change each key of --vary alone, and chart which matter most.")
    ] = False,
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
        int | None, typer.Option(metavar="N", help="Solve only point N, from 0, as a task of a job array does.")
    ] = None,
    gather: Annotated[
        bool, typer.Option("--gather", help="Solve nothing: make the table and the figure from the points in --out.")
    ] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Solve a study or a network for each value of one key or two, and give one table and one figure.

    Each point has the whole time limit. A point with no feasible plan is a row of the table.
    """
    for option, given in (("--resume", resume), ("--point", point is not None), ("--gather", gather)):
        require_out(out, option, given, "works on a saved sweep")
    if gather and point is not None:
        raise InputError("--point solves one value, and --gather none. Run them one after the other.")

    def read() -> "Variation":
        from benders_nz.analysis.variation import parse_variation, points_of, vary
        from benders_nz.files.assignments import parse_assignments
        from benders_nz.kinds.catalogue import kind_of

        if study is None or not varied:
            raise InputError("Give a study and what to vary, as in: sweep base --vary tax.co2=0,100,200")
        points = points_of(map(parse_variation, varied), tornado=tornado)
        request = Request(parse_assignments(assignments), arguments or (), warn=warn_of)
        with abandon_if_signalled():
            variation = vary(kind_of(study), study, request, points)
        warn_of(warning for source in variation.sources.values() for warning in source.warnings)
        return variation

    with catch_signals():
        from benders_nz.analysis.sweeping import Sweeper
        from benders_nz.methods.solution import Options

        folder = None if out is None else sweep_folder(out)
        if gather and folder is not None:
            if study or varied or assignments:
                variation = read()
                world().lead(lambda: folder.check(variation.points, variation.sources))
            swept = world().on_root(folder.load)
        else:
            sweeper = Sweeper(Options(gap, time_limit, max_iterations, threads), method, progress=True)
            swept = sweeper.run(read(), folder, resume=resume, only=point)
        raise finish(lambda: _deliver(swept, folder, point, as_json))


def _deliver(swept: Sweep, folder: SweepFolder | None, only: int | None, as_json: bool) -> int:
    """Save first, so that a closed pipe cannot lose the table. Show the table even if saving fails."""
    from benders_nz.views.terminal.swept import explain_sweep, save_overview, show_sweep

    points = range(len(swept.changes)) if only is None else [only]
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
