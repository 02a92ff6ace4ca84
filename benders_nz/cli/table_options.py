"""What the commands that make tables share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from benders_nz.files.error_log import ErrorLog
from benders_nz.parallel.ranks import world
from benders_nz.text import warn_of

if TYPE_CHECKING:
    from benders_nz.files.table import Hints

Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]
DayFirst = Annotated[
    bool | None,
    typer.Option("--day-first/--month-first", help="How to read 01/02/2024, if no other date in the file shows it."),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help='"." or ",", if a file\'s numbers do not show which.')
]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
]
Timezone = Annotated[str | None, typer.Option(metavar="ZONE", help="The local clock, such as Pacific/Auckland.")]
TimeColumns = Annotated[
    list[str] | None,
    typer.Option("--time-column", metavar="NAME,…", help="The column of the time, or those of its parts."),
]
TimesMark = Annotated[
    str | None, typer.Option("--times-mark", metavar="start|end", help="Which end of its period a time is.")
]
Start = Annotated[
    str | None, typer.Option("--start", metavar="DATE", help="When the first row starts, in a file without dates.")
]
ValueColumns = Annotated[
    list[str] | None, typer.Option("--columns", metavar="NAME,…", help="The columns to take. * is a wildcard.")
]
SiteColumn = Annotated[
    str | None, typer.Option("--site-column", metavar="NAME", help="The column that names each row's site.")
]
Where = Annotated[
    list[str] | None, typer.Option("--where", metavar="COLUMN=VALUE,…", help="Keep only these rows. Repeatable.")
]
SiteRegions = Annotated[
    list[str] | None,
    typer.Option(
        "--regions",
        metavar="REGION=SITE,…|FILE",
        help="Sum sites or columns into a region. Repeatable. Or a table with the columns site and region.",
    ),
]
SeriesUnit = Annotated[
    str | None, typer.Option("--unit", metavar="UNIT", help="Such as MW or kWh, if the header does not show it.")
]
FileKeys = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="SERIES.KEY=VALUE",
        help="Any key of one series, such as wind.unit=kW, demand.timezone=UTC or inflows.sheet=Daily. Repeatable.",
    ),
]
SEASONS_HELP = "quarters, months, year, or a list such as summer=dec-mar,winter=apr-nov."


def read_hints(encoding: str | None, decimal: str | None, errors: ErrorLog) -> "Hints":
    from benders_nz.files.table import Hints
    from benders_nz.kinds.study.inputs.keys import checked_settings

    keys: dict[str, Any] = {"encoding": encoding, "decimal": decimal}
    settings = checked_settings(keys, "the options", errors)
    errors.raise_any()
    return Hints(settings.encoding, settings.decimal)


def run_with_warnings(job: Callable[[ErrorLog], None]) -> None:
    """Do a job on the first rank alone, and then print what it warned of."""
    errors = ErrorLog()
    world().on_root(lambda: job(errors))
    warn_of(errors.warnings)
