"""The arguments of a command that takes a user's own problem as well as a study."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from benders_nz.cli.options import read_study
from benders_nz.errors import InputError
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.inputs.study import Study
    from benders_nz.readers.two_stage import TwoStageProblem

ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study file or bundled study, an mpi-sppy model.py, or an SMPS folder or core file."
    ),
]
ModelArguments = Annotated[
    list[str] | None,
    typer.Argument(metavar="ARGUMENTS", help="A model.py's own. Put them after -- if they are options here too."),
]
Sample = Annotated[
    int | None, typer.Option("--sample", metavar="N", help="Use N draws from the scenarios of an SMPS or Pyomo model.")
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="S", help="The sample's seed, by default 0.")]


class PassesOnToModels(TyperCommand):
    """An option that the command does not know is an error, unless there is a model module to take it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.ignore_unknown_options = any(argument.lower().endswith(".py") for argument in args)
        return super().parse_args(ctx, args)


def read_problem(
    path: str, assignments: list[str] | None, arguments: list[str] | None, sample: int | None, seed: int | None
) -> "Study | TwoStageProblem":
    """The study or the problem at a path. Its warnings are printed."""
    from benders_nz.api import is_own_problem
    from benders_nz.readers.two_stage import ProblemWarning, is_module, load_problem

    arguments = arguments or []
    if path.startswith("-") and arguments:
        raise InputError(f"{path} is not an option here. Put a model's own arguments after its file's name.")
    if not is_own_problem(path):
        study = read_study(path, assignments)
        if arguments:
            raise InputError(f"Unexpected arguments: {' '.join(arguments)}. Change a study with --set KEY=VALUE.")
        if sample is not None or seed is not None:
            raise InputError("--sample and --seed are for SMPS and Pyomo models. For a study, use `scenarios sample`.")
        return study

    if assignments:
        raise InputError(f"--set changes a study, and {path} is not one. Edit it, or use a model's own arguments.")
    if sample is None and seed is not None:
        if not is_module(path):
            raise InputError("--seed chooses a sample. Give --sample N too.")
        arguments = [*arguments, "--seed", str(seed)]
    with warnings.catch_warnings(action="ignore", category=ProblemWarning):
        problem = load_problem(path, arguments)
    for warning in problem.warnings:
        tell(f"Warning: {warning}")
    return problem if sample is None else problem.sample(sample, seed or 0)
