"""The arguments that several commands share."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from benders_nz.errors import InputError
from benders_nz.methods.registry import METHODS

DEFAULT_STUDY = "co2_cap"

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key of a study or a network, such as tax.co2=200. Repeatable."
    ),
]
METHOD_NAMES = ", ".join(METHODS)
MethodName = Annotated[str, typer.Option("--method", metavar="NAME", help=f"One of {METHOD_NAMES}.")]
MethodOfAnAnalysis = Annotated[
    str, typer.Option("--method", metavar="NAME", help="For every solve: any method of `solve` but mpi-sppy's.")
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads",
        metavar="N",
        help="The most for the barrier method, on each rank.",
        show_default="all cores; 1 under MPI",
    ),
]
Gap = Annotated[float, typer.Option("--gap", metavar="SHARE", help="Stop when the bounds are this close, relatively.")]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop then, with the best plan so far.")
]
MaxIterations = Annotated[
    int | None, typer.Option("--max-iterations", metavar="N", help="Stop then, with the best plan so far.")
]
WholeTimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop then, with what is known so far.")
]
Confidence = Annotated[float, typer.Option(metavar="SHARE", help="How often an interval should be right.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the summary, tables and inputs there.")]
PerScenario = Annotated[
    bool, typer.Option("--per-scenario", help="Save the dispatch and prices of every scenario too.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else, on standard output.")]


def with_flags(job: Callable[..., None]) -> Callable[..., None]:
    """Make a command of a function whose first parameter is a dataclass. Each field of that class becomes an option."""
    first, *own = inspect.signature(job).parameters.values()
    shared = inspect.signature(first.annotation).parameters

    @wraps(job)
    def command(**given: Any) -> None:
        job(first.annotation(**{name: given.pop(name) for name in shared}), **given)

    command.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    return command


def require_out(out: Path | None, option: str, given: object, use: str) -> None:
    if given and out is None:
        raise InputError(f"{option} {use}. Give --out DIR too.")


def print_json(summary: Any) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))
