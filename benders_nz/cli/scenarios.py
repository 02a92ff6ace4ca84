"""`benders-nz scenarios`"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benders_nz.cli.table_options import SEASONS_HELP, ReadingFlags, SeriesFlags, WritingFlags, table_command
from benders_nz.files.error_log import refusal
from benders_nz.files.staging import staged
from benders_nz.files.text_files import expanded, is_workbook

if TYPE_CHECKING:
    from benders_nz.kinds.study.inputs.study import Years

scenarios = typer.Typer(
    help="Make a table of weather years: derive it from records, sample it, or reduce it.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_DRY_TAIL = 0.1
YearsArgument = Annotated[
    str, typer.Argument(metavar="SOURCE", help="A table of years, or a study whose years to use; or a bundled name.")
]
Count = Annotated[int, typer.Option("--count", "-n", metavar="N", help="How many years to make.")]
OutTable = Annotated[Path, typer.Option("--out", metavar="FILE", help="The new table of years.")]
SeriesYears = Annotated[
    str | None, typer.Option(metavar="YEAR,…", help="Give the new years the hours of these calendar years, in turn.")
]


@scenarios.command()
@table_command
def derive(
    flags: SeriesFlags,
    records: Annotated[
        list[Path],
        typer.Argument(metavar="RECORDS…", help="Generation and storage by plant, or inflows by plant or lake."),
    ],
    system: Annotated[str, typer.Option(metavar="DIR", help="The system: a folder, a workbook or a bundled name.")],
    out: OutTable,
    seasons: Annotated[str | None, typer.Option(metavar="SPEC", help=f"As for blocks: {SEASONS_HELP}")] = None,
    technology: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose the inflows are. By default, the plant with a reservoir.")
    ] = None,
    mw_per_cumec: Annotated[
        list[str] | None, typer.Option(metavar="[LAKE=]MW", help="The power of a flow of 1 m³/s. Repeatable.")
    ] = None,
) -> None:
    """Make weather years from records of generation and storage, or of inflows."""
    from benders_nz.cli.series_flags import series_requests
    from benders_nz.kinds.study.prepare.derive import derive_years
    from benders_nz.kinds.study.prepare.lookup import open_system
    from benders_nz.kinds.study.views.terminal.prepared import show_derived, show_written

    grid = open_system(system, flags.errors, flags.hints())
    request, _ = series_requests(flags, "inflows", records, {}, mw_per_cumec=mw_per_cumec)
    derived = derive_years(request, technology, grid, seasons)
    _save(derived.years, grid.seasons, out, flags, request.inputs)
    show_derived(derived)
    show_written(derived.years, out)


@scenarios.command()
@table_command
def sample(
    flags: ReadingFlags,
    source: YearsArgument,
    count: Count,
    out: OutTable,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same years.")] = 0,
    series_years: SeriesYears = None,
) -> None:
    """Draw weather years with a table's means, spreads and correlations."""
    from benders_nz.kinds.study.prepare.sample import sample_years

    _remake(flags, source, lambda years, _: sample_years(years, count, seed), _DRY_TAIL, series_years, out)


@scenarios.command()
@table_command
def reduce(
    flags: ReadingFlags,
    source: YearsArgument,
    count: Count,
    out: OutTable,
    tail: Annotated[float, typer.Option(metavar="SHARE", help="The share of years that count as dry.")] = _DRY_TAIL,
    series_years: SeriesYears = None,
) -> None:
    """Keep a few weighted weather years of a table, with its dry tail."""
    from benders_nz.kinds.study.prepare.reduce import reduce_years

    kept = _remake(flags, source, lambda years, grid: reduce_years(years, count, grid, tail), tail, series_years, out)
    if kept < count:
        flags.errors.warn("--count", f"the source has only {kept} years, so all are kept.")


def _remake(
    flags: ReadingFlags, source: str, make: Callable[..., "Years"], tail: float, series_years: str | None, out: Path
) -> int:
    """Make a new table from the source's years and system, save it, and show the match. Return its number of years."""
    from benders_nz.kinds.study.prepare.lookup import open_years
    from benders_nz.kinds.study.prepare.match import compare_years
    from benders_nz.kinds.study.views.terminal.prepared import show_match, show_written

    years, seasons, system = open_years(source, flags.errors, flags.hints())
    new = make(years, system)
    if series_years is not None:
        if not re.fullmatch(r"[0-9]{4}(, *[0-9]{4})*", series_years):
            raise refusal("--series-years", "give calendar years with commas between them, such as 2023,2024.")
        new = replace(new, series_years=tuple(islice(cycle(re.split(", *", series_years)), len(new.names))))
    match = compare_years(years, new, system, tail)
    _save(new, seasons, out, flags, [expanded(source)])
    show_match(match)
    show_written(new, out)
    return len(new.names)


def _save(years: "Years", seasons: Sequence[str], out: Path, flags: WritingFlags, inputs: Sequence[Path]) -> None:
    from benders_nz.kinds.study.inputs.years import write_years

    if is_workbook(out) or out.is_dir():
        raise refusal(f"--out {out}", "the table is written as one CSV file. Name it like years.csv.")
    with staged(out.parent, force=flags.force, inputs=inputs) as folder:
        write_years(years, seasons, folder / out.name)
