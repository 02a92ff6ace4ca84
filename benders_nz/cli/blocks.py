"""`benders-nz blocks`"""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from benders_nz.cli.table_options import SEASONS_HELP, SeriesFlags, table_command
from benders_nz.files.error_log import refusal
from benders_nz.files.names import fold
from benders_nz.files.staging import staged
from benders_nz.files.text_files import expanded
from benders_nz.text import printable

_DEFAULT_BLOCKS, _CALM_BELOW = 10, 0.05


@table_command
def blocks(
    flags: SeriesFlags,
    load: Annotated[list[Path], typer.Argument(metavar="LOAD…", help="The load over time, in one file or several.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the system.")],
    profile: Annotated[
        list[str] | None,
        typer.Option(metavar="TECHNOLOGY=FILE", help="Output as a share of capacity, laid out like LOAD. Repeatable."),
    ] = None,
    plants: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The profiles are in MW: divide by this table's existing MW.")
    ] = None,
    seasons: Annotated[str, typer.Option(metavar="SPEC", help=SEASONS_HELP)] = "quarters",
    widths: Annotated[
        str,
        typer.Option("--blocks", metavar="N|W1,W2,…", help="How many blocks, or their relative widths from the peak."),
    ] = str(_DEFAULT_BLOCKS),
    by_load: Annotated[
        bool, typer.Option("--by-load", help="Group the periods by load alone, not by wind and sun too.")
    ] = False,
    calm: Annotated[
        str | None,
        typer.Option(metavar="TECHNOLOGY", help='The profile with calm peaks, or "none". By default, "wind".'),
    ] = None,
    calm_below: Annotated[float, typer.Option(metavar="SHARE", help="Output under this is calm.")] = _CALM_BELOW,
    case: Annotated[str, typer.Option(metavar="NAME", help="The name of the case in demand.csv.")] = "base",
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="The local clock, such as Europe/Oslo.")] = None,
) -> None:
    """Make load blocks, with their profiles, events and spells, from hourly or half-hourly series."""
    from benders_nz.cli.series_flags import series_requests
    from benders_nz.kinds.study.inputs.season_days import parse_seasons
    from benders_nz.kinds.study.prepare.block_fit import compare_with_hours
    from benders_nz.kinds.study.prepare.load_blocks import calm_peaks, cut_blocks, write_blocks
    from benders_nz.kinds.study.prepare.net_load import guess_net_loads
    from benders_nz.kinds.study.prepare.periods import read_periods
    from benders_nz.kinds.study.prepare.regrouping import regroup
    from benders_nz.kinds.study.views.figures.load_curves import draw_blocks
    from benders_nz.kinds.study.views.terminal.prepared import show_blocks, show_fit, show_regions

    if not 0 <= calm_below <= 1:
        raise refusal("--calm-below", "give a share of capacity from 0 to 1, such as 0.05.")
    if not case.strip() or not case.isprintable():
        raise refusal("--case", "give a name, such as base.")
    if plants and not profile:
        raise refusal("--plants", "it gives the capacities of profiles, and there are none. Add a --profile.")
    months, shape = parse_seasons(seasons), _widths(widths)
    demand, profiles = series_requests(flags, "demand", load, _profiles(profile or []), timezone=timezone)
    periods = read_periods(demand, profiles, plants)
    show_regions(periods)
    cut, net = cut_blocks(periods, months, shape, flags.errors), guess_net_loads(periods)
    # Given widths describe slices of the load-duration curve, so those blocks are not regrouped.
    if net.mix and not by_load and "," not in widths:
        cut = {name: regroup(season, net, periods.step_minutes) for name, season in cut.items()}
    event = calm_peaks(periods, cut, calm, calm_below)
    if event is None and calm_below != _CALM_BELOW:
        raise refusal("--calm-below", "no profile has calm peaks. Name one with --calm, or remove this.")
    inputs = [path for request in (demand, *profiles.values()) for path in request.inputs]
    with staged(out, force=flags.force, inputs=[*inputs, *filter(None, [plants])]) as folder:
        write_blocks(periods, cut, event, case, folder)
        draw_blocks(net, cut, folder / "blocks.png")
    show_blocks(periods, cut, event)
    show_fit(compare_with_hours(periods, cut, net), net)
    files_written = "hours.csv, demand.csv, profiles.csv, events.csv, spells.csv and blocks.png"
    print(printable(f"Wrote {files_written} in {out}{os.sep}"))


def _profiles(assignments: list[str]) -> dict[str, Path]:
    profiles: dict[str, Path] = {}
    for assignment in assignments:
        technology, _, file = (part.strip() for part in assignment.partition("="))
        if not technology or not file or not technology.isprintable() or fold(technology) in map(fold, profiles):
            remedy = "Write TECHNOLOGY=FILE, such as wind=wind.csv, once for each technology."
            raise refusal(f"--profile {assignment}", remedy)
        profiles[technology] = expanded(file)
    return profiles


def _widths(text: str) -> list[float]:
    from benders_nz.kinds.study.prepare.load_blocks import default_widths

    widths = default_widths(int(text)) if text.strip().isdecimal() else []
    with suppress(ValueError):
        widths = [float(part) for part in text.split(",")] if "," in text else widths
    if not widths or min(widths) <= 0 or not math.isfinite(sum(widths)):
        raise refusal("--blocks", "give a number of blocks such as 10, or positive widths such as 1,4,15,40,40.")
    return widths
