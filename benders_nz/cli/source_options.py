"""The arguments that name what is to be solved, and reading it."""

import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignments
from benders_nz.kinds.pyomo.locating import locate_module
from benders_nz.kinds.two_stage.loaded import ProblemWarning
from benders_nz.source import Request, Source
from benders_nz.text import warn_of

ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study or its name, a PyPSA network, an mpi-sppy model.py, or an SMPS problem."
    ),
]
ModelArguments = Annotated[
    list[str] | None,
    typer.Argument(metavar="ARGUMENTS", help="More networks; or a model.py's own, after -- if they are options here."),
]
Sample = Annotated[
    int | None, typer.Option("--sample", metavar="N", help="Use N draws from the scenarios of an SMPS or Pyomo model.")
]
SampleSeed = Annotated[int | None, typer.Option("--seed", metavar="S", help="The sample's seed, by default 0.")]


class PassesOnToModels(TyperCommand):
    """An option that the command does not know is an error, unless there is a model module to take it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.ignore_unknown_options = any(map(locate_module, args))
        return super().parse_args(ctx, args)


@abandon_if_signalled()
def read_source(
    given: Any,
    assignments: list[str] | None,
    arguments: list[str] | None = None,
    sample: int | None = None,
    seed: int | None = None,
    *,
    of_a_plan: bool = False,
) -> Source:
    """Read a path, or the input that a plan was made for, and print its warnings."""
    from benders_nz.kinds.catalogue import kind_of, source_of

    if not of_a_plan and given.startswith("-") and arguments:
        raise InputError(f"{given} is not an option here. Put a model's own arguments after its file's name.")
    request = Request(parse_assignments(assignments), arguments or (), sample, seed, warn=warn_of)
    with warnings.catch_warnings(action="ignore", category=ProblemWarning):
        source = source_of(given, request) if of_a_plan else kind_of(given).read(given, request)
    warn_of(source.warnings)
    return source
