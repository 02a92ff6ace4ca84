"""What the commands that make tables share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.parallel.ranks import world
from benders_nz.text import warn_of

if TYPE_CHECKING:
    from benders_nz.inputs.table import Hints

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
SEASONS_HELP = "quarters, months, year, or a list such as summer=dec-mar,winter=apr-nov."


def read_hints(encoding: str | None, decimal: str | None, errors: ErrorLog) -> "Hints":
    from benders_nz.inputs.keys import checked_settings
    from benders_nz.inputs.table import Hints

    keys: dict[str, Any] = {"encoding": encoding, "decimal": decimal}
    settings = checked_settings(keys, "the options", errors)
    errors.raise_any()
    return Hints(settings.encoding, settings.decimal)


def run_with_warnings(job: Callable[[ErrorLog], None]) -> None:
    """Do a job on the first rank alone, and then print what it warned of."""
    errors = ErrorLog()
    world().on_root(lambda: job(errors))
    warn_of(errors.warnings)
