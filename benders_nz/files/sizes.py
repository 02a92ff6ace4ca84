"""Limits on size. They are far above real use, and turn a lack of memory into a quick refusal."""

from benders_nz.errors import InputError

# HiGHS refuses a coefficient of 1e15.
LARGEST = 1e14
MOST = {
    "bytes in a study file": 5_000_000,
    "bytes in a table": 200_000_000,
    "cells in a table": 20_000_000,
    "columns in a table": 20_000,
    "regions": 1_000,
    "seasons": 400,
    "blocks in a year": 20_000,
    "plants": 20_000,
    "years": 200_000,
    "events": 1_000,
    "nodes": 2_000,
    "scenarios": 2_000_000,
    "outputs and flows in a scenario": 5_000_000,
    "outputs and flows in all years' steps": 50_000_000,
    "factors of events": 5_000_000,
}
MOST_IN_A_SERIES = {"bytes in a series": 2_000_000_000, "cells in a series": 250_000_000}


def require_size(place: str, what: str, count: int) -> None:
    if count > (most := MOST.get(what) or MOST_IN_A_SERIES[what]):
        raise InputError(f"{place}: {count:,} {what} are more than the limit of {most:,}. Use fewer.")
