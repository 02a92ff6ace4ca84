"""The options that the commands which make tables share, and how such a command runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from benders_nz.cli.options import with_flags
from benders_nz.files.error_log import ErrorLog
from benders_nz.parallel.ranks import world
from benders_nz.text import warn_of

if TYPE_CHECKING:
    from benders_nz.files.table import Hints

SEASONS_HELP = "quarters, months, year, or a list such as summer=dec-mar,winter=apr-nov."
_REGIONS_HELP = "Sum sites or columns into a region. Repeatable. Or a table with the columns site and region."
_SET_HELP = "Any key of one series, such as wind.unit=kW, demand.timezone=UTC or inflows.sheet=Daily. Repeatable."


@dataclass
class WritingFlags:
    force: Annotated[bool, Option("--force", help="Replace files that are already there.")] = False
    errors: ErrorLog = field(default_factory=ErrorLog, init=False)


@dataclass
class ReadingFlags(WritingFlags):
    decimal: Annotated[str | None, Option(metavar="MARK", help='"." or ",", if the numbers do not show which.')] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The code page of files that are not Unicode.")] = None

    def hints(self) -> "Hints":
        from benders_nz.kinds.study.inputs.keys import checked_settings

        settings = checked_settings({"encoding": self.encoding, "decimal": self.decimal}, "the options", self.errors)
        self.errors.raise_any()
        return settings.hints


@dataclass
class SeriesFlags(ReadingFlags):
    time: Annotated[
        list[str] | None, Option("--time-column", metavar="NAME,…", help="The column of the time, or of its parts.")
    ] = None
    times_mark: Annotated[str | None, Option(metavar="start|end", help="Which end of its period a time is.")] = None
    start: Annotated[str | None, Option(metavar="DATE", help="When the first row starts, if there are no dates.")] = (
        None
    )
    columns: Annotated[list[str] | None, Option(metavar="NAME,…", help="The columns to take. * is a wildcard.")] = None
    site: Annotated[str | None, Option("--site-column", metavar="NAME", help="The column of each row's site.")] = None
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE,…", help="Keep only these rows. Repeatable.")] = (
        None
    )
    regions: Annotated[list[str] | None, Option(metavar="REGION=SITE,…|FILE", help=_REGIONS_HELP)] = None
    unit: Annotated[str | None, Option("--unit", metavar="UNIT", help="Such as kWh, if the header lacks it.")] = None
    changes: Annotated[list[str] | None, Option("--set", metavar="SERIES.KEY=VALUE", help=_SET_HELP)] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024, if no other date shows it.")
    ] = None


def table_command(job: Callable[..., None]) -> Callable[..., None]:
    """Make a command that runs `job` on rank 0 alone, and then prints its warnings. Its first parameter is as above."""

    @wraps(job)
    def command(flags: WritingFlags, **given: Any) -> None:
        world().on_root(lambda: job(flags, **given))
        warn_of(flags.errors.warnings)

    return with_flags(command)
