"""`benders-nz invent`"""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from benders_nz.cli.table_options import WritingFlags, table_command
from benders_nz.errors import InputError
from benders_nz.text import printable

_EARLIEST, _LATEST = 1900, 2099


@table_command
def invent(
    flags: WritingFlags,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")],
    years: Annotated[str, typer.Option(metavar="FIRST-LAST", help="The calendar years, or one.")] = "2012-2022",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same hours.")] = 0,
    demand: Annotated[str, typer.Option(metavar="CASE", help="New Zealand's demand: base or increased.")] = "base",
) -> None:
    """Make up hours of load, wind and sun like New Zealand's. They are not measurements."""
    from benders_nz.kinds.study.prepare.made_up import write_invented

    write_invented(out, _years(years), seed, demand, force=flags.force)
    print(printable(f"Wrote demand.csv, wind.csv, solar.csv and MADE_UP.txt in {out}{os.sep}"))
    print("These hours are made up. Do not base a decision on them.")


def _years(text: str) -> range:
    if match := re.fullmatch(r"\s*(\d{4})\s*(?:[-–]\s*(\d{4})\s*)?", text):
        first, last = int(match[1]), int(match[2] or match[1])
        if _EARLIEST <= first <= last <= _LATEST:
            return range(first, last + 1)
    raise InputError(f"--years: give a year from {_EARLIEST} to {_LATEST}, or the first and last, such as 2012-2022.")
