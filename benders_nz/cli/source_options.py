"""The arguments that name what is to be solved, and reading it."""

import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from benders_nz.errors import InputError
from benders_nz.kinds.pyomo.locating import locate_module
from benders_nz.kinds.study.inputs.study import Study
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


def read_source(
    path: str,
    assignments: list[str] | None,
    arguments: list[str] | None = None,
    sample: int | None = None,
    seed: int | None = None,
) -> Source:
    """Its warnings are printed."""
    from benders_nz.kinds.catalogue import kind_of

    if path.startswith("-") and arguments:
        raise InputError(f"{path} is not an option here. Put a model's own arguments after its file's name.")
    with warnings.catch_warnings(action="ignore", category=ProblemWarning):
        source = kind_of(path).read(path, Request(assignments or (), arguments or (), sample, seed))
    warn_of(source.warnings)
    return source


def read_study(path: str, assignments: list[str] | None, command: str) -> Study:
    from benders_nz.kinds.catalogue import open_study

    return open_study(path, command, lambda _: read_source(path, assignments))
