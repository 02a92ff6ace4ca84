"""`benders-nz reproduce`"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from benders_nz.cli.exits import STOPPED_EARLY
from benders_nz.cli.options import Gap, Json, Set, print_json
from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignments
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import Stopped, catch_signals
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.paper.findings import Findings

_FORMAT = 1
_FIXED_KEYS = ("system", "demand", "limit", "plant")


def reproduce(
    experiments: Annotated[
        list[int] | None, typer.Argument(metavar="1-5", min=1, max=5, help="Which to run; all by default.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the tables and figures there.")] = Path("out/paper"),
    gap: Gap = 1e-6,
    resume: Annotated[bool, typer.Option("--resume", help="Skip the solves that are already in --out.")] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run the experiments of Ferris and Philpott's paper, and set its numbers beside ours.

    1 the emission paradox; 2 capacity against generation; 3 increased demand; 4 forms of the limit; 5 Lake Onslow.
    """
    with catch_signals():
        from benders_nz.paper.experiments import EXPERIMENTS
        from benders_nz.paper.lab import Lab
        from benders_nz.paper.publishing import SOLVES, refuse_others_files

        ranks, out = world(), out.expanduser()
        overrides = _read_overrides(assignments)
        ranks.on_root(lambda: refuse_others_files(out))
        lab = Lab(ranks, out / SOLVES, gap, overrides, resume, progress=True)
        done = []
        try:
            for number in dict.fromkeys(experiments or EXPERIMENTS):
                done.append(ranks.on_root(partial(_deliver, number, EXPERIMENTS[number](lab), out, as_json)))
        except Stopped:
            tell(f"Stopped early. The finished solves are in {lab.folder}: add --resume to go on.")
            raise typer.Exit(STOPPED_EARLY) from None
        finally:
            if as_json and done:
                print_json({"format": _FORMAT, "experiments": done})


def _read_overrides(assignments: list[str] | None) -> dict[str, Any]:
    overrides = parse_assignments(assignments)
    for key in overrides:
        if key in _FIXED_KEYS or key.startswith("limit."):
            raise InputError(f"The experiments choose {key} themselves. To change it, use `sweep`.")
    if overrides:
        tell("Note: the paper's numbers are for its own data, without --set.")
    return overrides


def _deliver(number: int, findings: "Findings", out: Path, as_json: bool) -> dict[str, Any]:
    from benders_nz.paper.publishing import save_findings, show_findings

    files = save_findings(number, findings, out)
    if not as_json:
        show_findings(number, findings)
    tell(f"Saved in {out}: {', '.join(files)}")
    results = [line._asdict() for line in findings.lines]
    return {"experiment": number, "title": findings.title, "results": results, "files": files}
