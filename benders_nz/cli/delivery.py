"""What `evaluate`, `assess` and `ranges` share: where the result goes, and how the command ends."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benders_nz.cli.exits import STOPPED_EARLY, exit_code
from benders_nz.cli.options import print_json, read_study
from benders_nz.errors import InputError
from benders_nz.parallel.ranks import world
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.inputs.study import Study
    from benders_nz.results.result import Result

Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the summary, tables and inputs there.")]
WholeTimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop then, with what is known so far.")
]


def read_study_only(study: str, assignments: list[str] | None, command: str) -> "Study":
    from benders_nz.trust import require_study

    require_study(study, command)
    return read_study(study, assignments)


def prepare_out(out: Path | None, plan: str | None = None) -> None:
    """Before the long part, make sure that the result can be saved, and not over the plan that it tests."""

    def prepare(folder: Path) -> None:
        from benders_nz.results.folder import MANIFEST, prepare_folder

        source = None if plan is None else Path(plan).expanduser().resolve()
        if source and folder.resolve() in (source, source.parent) and (folder / MANIFEST).exists():
            raise InputError(f"{out} holds the plan under test, which saving would replace. Choose another --out.")
        prepare_folder(folder)

    if out is not None:
        world().on_root(lambda: prepare(out.expanduser()))


def deliver(result: "Result", show: Callable[["Result"], None], out: Path | None, as_json: bool) -> typer.Exit:
    """Saving comes first, lest a closed pipe lose the result; and the result is shown even if the disk is full."""
    code = exit_code(result.summary["status"])

    def on_root() -> None:
        from benders_nz.views.terminal.solved import explain_status

        try:
            if out is not None:
                result.save(out)
        finally:
            print_json(result.summary) if as_json else show(result)
            if code == STOPPED_EARLY:
                tell("Stopped early: what is given is true, but incomplete or less precise than was asked.")
            elif message := explain_status(result):
                tell(message)
        if out is not None:
            tell(f"Saved in {out}")

    world().on_root(on_root)
    return typer.Exit(code)
