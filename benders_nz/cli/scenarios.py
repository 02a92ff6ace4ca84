"""`benders-nz scenarios`"""

from pathlib import Path
from typing import Annotated

import typer

from benders_nz.cli.table_options import (
    SEASONS_HELP,
    DayFirst,
    Decimal,
    Encoding,
    FileKeys,
    Force,
    SeriesUnit,
    SiteColumn,
    SiteRegions,
    Start,
    TimeColumns,
    ValueColumns,
    Where,
    read_hints,
    run_with_warnings,
)
from benders_nz.files.error_log import ErrorLog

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


@scenarios.command()
def derive(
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
    time: TimeColumns = None,
    start: Start = None,
    columns: ValueColumns = None,
    site: SiteColumn = None,
    where: Where = None,
    regions: SiteRegions = None,
    unit: SeriesUnit = None,
    mw_per_cumec: Annotated[
        list[str] | None, typer.Option(metavar="[LAKE=]MW", help="The power of a flow of 1 m³/s. Repeatable.")
    ] = None,
    changes: FileKeys = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Make weather years from records of generation and storage, or of inflows."""

    def make(errors: ErrorLog) -> None:
        from benders_nz.cli.series_flags import series_files
        from benders_nz.files.staging import save_years
        from benders_nz.kinds.study.inputs.series.file_request import FileRequest, SeriesOptions
        from benders_nz.kinds.study.prepare.derive import derive_years
        from benders_nz.kinds.study.prepare.lookup import open_system
        from benders_nz.kinds.study.views.terminal.prepared import show_derived, show_written

        options = SeriesOptions(read_hints(encoding, decimal, errors), day_first)
        grid = open_system(system, errors, options.hints)
        flags = {"time": time, "start": start, "columns": columns, "site": site, "where": where, "regions": regions}
        flags |= {"unit": unit, "mw_per_cumec": mw_per_cumec}
        keys, _ = series_files("inflows", records, flags, {}, changes or [])
        request = FileRequest(keys, options, errors, "inflows")
        derived = derive_years(request, technology, grid, seasons)
        save_years(derived.years, grid.seasons, out, force=force, inputs=request.inputs)
        show_derived(derived, grid)
        show_written(derived.years, out)

    run_with_warnings(make)


@scenarios.command()
def sample(
    source: YearsArgument,
    count: Count,
    out: OutTable,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same years.")] = 0,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Draw weather years with a table's means, spreads and correlations."""

    def make(errors: ErrorLog) -> None:
        from benders_nz.files.staging import save_years
        from benders_nz.kinds.study.prepare.lookup import open_years
        from benders_nz.kinds.study.prepare.match import compare_years
        from benders_nz.kinds.study.prepare.sample import sample_years
        from benders_nz.kinds.study.views.terminal.prepared import show_match, show_written

        years, seasons, system = open_years(source, errors, read_hints(encoding, decimal, errors))
        drawn = sample_years(years, count, seed)
        match = compare_years(years, drawn, system, _DRY_TAIL)
        save_years(drawn, seasons, out, force=force, inputs=[Path(source).expanduser()])
        show_match(match)
        show_written(drawn, out)

    run_with_warnings(make)


@scenarios.command()
def reduce(
    source: YearsArgument,
    count: Count,
    out: OutTable,
    tail: Annotated[float, typer.Option(metavar="SHARE", help="The share of years that count as dry.")] = _DRY_TAIL,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Keep a few weighted weather years of a table, with its dry tail."""

    def make(errors: ErrorLog) -> None:
        from benders_nz.files.staging import save_years
        from benders_nz.kinds.study.prepare.lookup import open_years
        from benders_nz.kinds.study.prepare.match import compare_years
        from benders_nz.kinds.study.prepare.reduce import reduce_years
        from benders_nz.kinds.study.views.terminal.prepared import show_match, show_written

        years, seasons, system = open_years(source, errors, read_hints(encoding, decimal, errors))
        kept = reduce_years(years, count, system, tail)
        if count > len(years.names):
            errors.warn("--count", f"the source has only {len(years.names)} years, so all are kept.")
        match = compare_years(years, kept, system, tail)
        save_years(kept, seasons, out, force=force, inputs=[Path(source).expanduser()])
        show_match(match)
        show_written(kept, out)

    run_with_warnings(make)
