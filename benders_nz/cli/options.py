"""The arguments that several commands share."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from benders_nz.parallel.ranks import world
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.inputs.study import Study

DEFAULT_STUDY = "co2_cap"
DEFAULT_GAP = 1e-4

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study, such as tax.co2=200. Repeatable."),
]
Gap = Annotated[float, typer.Option("--gap", metavar="SHARE", help="Stop when the bounds are this close, relatively.")]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop then, with the best plan so far.")
]
MaxIterations = Annotated[
    int | None, typer.Option("--max-iterations", metavar="N", help="Stop then, with the best plan so far.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else, on standard output.")]


def read_study(study: str, assignments: list[str] | None) -> "Study":
    """The study with its `--set` changes. The first rank reads the files and prints the warnings; all get the study."""

    def read() -> "Study":
        from benders_nz.inputs.load import load_study, parse_assignment

        loaded = load_study(study, dict(map(parse_assignment, assignments or ())))
        for warning in loaded.warnings:
            tell(f"Warning: {warning}")
        return loaded

    return world().on_root(read)


def print_json(summary: Any) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))
