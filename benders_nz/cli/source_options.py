"""The arguments that name what is to be solved, and reading it."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from benders_nz.cli.launch import abandon_if_signalled
from benders_nz.cli.options import Json, Set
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


class PassesOnToModels(TyperCommand):
    """An option that the command does not know is an error, unless there is a model module to take it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.ignore_unknown_options = any(map(locate_module, args))
        return super().parse_args(ctx, args)


@dataclass
class SourceFlags:
    assignments: Set = None
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Use N draws from the scenarios of an SMPS or Pyomo model.")
    ] = None
    seed: Annotated[int | None, typer.Option(metavar="S", help="The sample's seed, by default 0.")] = None
    as_json: Json = False

    @abandon_if_signalled()
    def read(self, given: Any, arguments: list[str] | None) -> Source:
        """Read a path, or else the input that a plan was made for, and print its warnings."""
        from benders_nz.kinds.catalogue import kind_of, source_of

        if isinstance(given, str) and given.startswith("-") and arguments:
            raise InputError(f"{given} is not an option here. Put a model's own arguments after its file's name.")
        request = Request(parse_assignments(self.assignments), arguments or (), self.sample, self.seed, warn=warn_of)
        with warnings.catch_warnings(action="ignore", category=ProblemWarning):
            source = kind_of(given).read(given, request) if isinstance(given, str) else source_of(given, request)
        warn_of(source.warnings)
        return source
