"""Time each command and the same call in Python (its "twin"), on a small and a large input of each kind.

An input's record has a run under each command's name, and one under that name with "in Python".
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import timing
from cases import EXAMPLES
from measuring import Step

import benders_nz
from benders_nz.kinds.study.inputs.save import save_study

TOOLS, BAKERY = "tools", EXAMPLES / "bakery.py"
ONLY_IN_PYTHON = ("load_result", "with its tables")
ANALYSES = ("compare", "assess", "evaluate", "sweep", "difference", "ranges")
OF_A_PROBLEM = ("check", "solve", "compare", "assess", "evaluate", "report", *ONLY_IN_PYTHON)
WITH_KEYS = (*OF_A_PROBLEM, "sweep", "difference")
OF_A_STUDY = (*WITH_KEYS, "ranges")
KEYS = {"load_study": ("tax.energy", 0, 50), "load_network": ("Generator.*.marginal_cost.scale", 1, 2)}
"""For each kind that has keys: one of them, with its usual value and another."""

_SCRIPT = """
import contextlib, resource, sys
with contextlib.redirect_stdout(sys.stderr):
    {}
print('{{"peak_mib": %f}}' % (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024))
"""


@dataclass(frozen=True)
class Input:
    given: Callable[[Path], Path | str]
    """Gives what to solve, and may write it in this folder first."""
    commands: tuple[str, ...]
    loader: str = "load_study"
    arguments: tuple[str, ...] = ()
    is_large: bool = False
    """A large input's analyses run only as commands, since the twins would repeat the same solves."""


def _in_steps(hours: int, folder: Path) -> Path:
    return save_study(benders_nz.load_study("hourly", {"series.step_hours": hours}), folder / "study")


def _network_of(days: int, folder: Path) -> Path:
    subprocess.run(
        [sys.executable, EXAMPLES / "weather_years.py", folder / "years.nc", f"--days={days}"],
        check=True,
        capture_output=True,
    )
    return folder / "years.nc"


def _bakery_in_smps(levels: int, folder: Path) -> Path:
    """Each of its two demands has so many levels."""
    copy, usual = shutil.copytree(EXAMPLES / "bakery_smps", folder / "bakery"), {"LOAFDEM": 120, "BUNDEM": 300}
    cards = (
        f" RHS {row} {mean * (0.5 + n / levels)} SELL {1 / levels}"
        for row, mean in usual.items()
        for n in range(levels)
    )
    (copy / "bakery.sto").write_text("\n".join(["STOCH BAKERY", "INDEP DISCRETE", *cards, "ENDATA"]), encoding="utf-8")
    return copy


def _minimal(*flags: str) -> Callable[[Path], Path]:
    def write(folder: Path) -> Path:
        as_a_command("init", folder / "minimal", "--system=minimal", *flags)
        return folder / "minimal"

    return write


INPUTS = {
    "blocks: minimal": Input(_minimal(), OF_A_STUDY),
    "blocks: co2_cap": Input(lambda _: "co2_cap", OF_A_STUDY, is_large=True),
    "blocks: co2_cap_record": Input(lambda _: "co2_cap_record", WITH_KEYS, is_large=True),
    "hours: steps of 24": Input(partial(_in_steps, 24), WITH_KEYS),
    "hours: steps of 6": Input(partial(_in_steps, 6), WITH_KEYS, is_large=True),
    "pathway: minimal": Input(_minimal("--pathway"), WITH_KEYS),
    "pathway: nz_7": Input(lambda _: EXAMPLES / "pathways/nz_7.toml", WITH_KEYS, is_large=True),
    "network: 3 weeks": Input(partial(_network_of, 7), OF_A_STUDY, "load_network"),
    "network: 3 years": Input(partial(_network_of, 365), WITH_KEYS, "load_network", is_large=True),
    "SMPS: 9 scenarios": Input(partial(_bakery_in_smps, 3), OF_A_PROBLEM, "load_problem"),
    "SMPS: 40,000 scenarios": Input(partial(_bakery_in_smps, 200), OF_A_PROBLEM, "load_problem", is_large=True),
    "Pyomo: 20 scenarios": Input(lambda _: BAKERY, OF_A_PROBLEM, "load_problem", ("--num-scens=20",)),
    "Pyomo: 2,000 scenarios": Input(lambda _: BAKERY, OF_A_PROBLEM, "load_problem", ("--num-scens=2000",), True),
}
NAMES = (*INPUTS, TOOLS)


def in_python(statement: str) -> dict:
    figures = timing.run(sys.executable, "-c", _SCRIPT.format(f"import benders_nz as b; {statement}"))
    return {"seconds": figures.pop("whole_seconds")} | figures


def as_a_command(*words: object) -> dict:
    return in_python(f"from benders_nz.cli import main; (code := main({list(map(str, words))})) and sys.exit(code)")


def steps(name: str, folder: Path) -> Iterator[Step]:
    """Each run, with its name. An input is written, and solved, only if a run needs that."""
    if name == TOOLS:
        yield from _tools(folder)
        return
    given, result = INPUTS[name], folder / "result"
    path = cache(lambda: str(given.given(folder)))

    def wait(command: str, is_twin: bool) -> dict:
        if command in ("evaluate", "report", *ONLY_IN_PYTHON) and not result.exists():
            wait("solve", False)
        out = result if (command, is_twin) == ("solve", False) else folder / f"{command}_{is_twin}"
        words, statement = _twins(given, path(), str(result), str(out))[command]
        figures = in_python(statement) if is_twin else as_a_command(command, *words)
        if command == "solve":
            figures["solving"] = json.loads((out / "summary.json").read_bytes())["seconds"]
        return figures

    for command in given.commands:
        if command not in ONLY_IN_PYTHON:
            yield command, partial(wait, command, False)
        if not (given.is_large and command in ANALYSES):
            yield f"{command} in Python", partial(wait, command, True)


def _twins(given: Input, path: str, result: str, out: str) -> dict[str, tuple[list[str], str]]:
    """Each command's arguments, and the statement that does the same."""
    named = [path, *given.arguments]
    loaded = f"b.{given.loader}({path!r}" + (f", {given.arguments})" if given.arguments else ")")
    key, usual, other = KEYS.get(given.loader, KEYS["load_study"])
    return {
        "check": (named, loaded),
        "solve": ([*named, "--out", out], f"b.solve({loaded}, out={out!r})"),
        "compare": (
            [*named, "--methods", "barrier", "benders"],
            f"b.compare({loaded}, methods=['barrier', 'benders'])",
        ),
        "assess": ([*named, "--replications=0"], f"b.assess({loaded}, replications=0)"),
        "evaluate": ([result, *named], f"b.evaluate({result!r}, {loaded})"),
        "sweep": ([path, f"--vary={key}={usual},{other}"], f"b.sweep({path!r}, {key!r}, [{usual}, {other}])"),
        "difference": ([path, f"--change={key}={other}"], f"b.difference({path!r}, change={{{key!r}: {other}}})"),
        "ranges": ([path], f"b.ranges({path!r})"),
        "report": ([result, "--out", out], f"b.report({result!r}, {out!r})"),
        "load_result": ([], f"b.load_result({result!r}).summary"),
        "with its tables": ([], f"result = b.load_result({result!r}); dict(result.tables), result.study"),
    }


def _tools(folder: Path) -> Iterator[Step]:
    """The commands that have no twin."""

    def invent(years: str) -> dict:
        return as_a_command("invent", "--years", years, "--out", folder / years, "--force")

    def blocks(years: str) -> dict:
        if not (made := folder / years).exists():
            invent(years)
        profiles = [f"--profile={name.upper()}={made / name}.csv" for name in ("wind", "solar")]
        return as_a_command("blocks", made / "demand.csv", *profiles, "--out", made / "blocks")

    def derive() -> dict:
        as_a_command("init", made := folder / "minimal", "--system=minimal", "--records")
        seasons = "summer=oct-mar,winter=apr-sep"
        return as_a_command(
            "scenarios",
            "derive",
            made / "records/hydro.csv",
            "--system",
            made,
            "--seasons",
            seasons,
            "--out",
            made / "new.csv",
        )

    yield "--help", partial(as_a_command, "--help")
    yield "init", partial(as_a_command, "init", folder / "new")
    for years in ("2012", "2012-2022"):
        yield f"invent --years {years}", partial(invent, years)
        yield f"blocks, of {years}", partial(blocks, years)
    yield "scenarios derive", derive
    for verb, count in (("sample", 100), ("sample", 5000), ("reduce", 5), ("reduce", 50)):
        words = ("scenarios", verb, "record", "-n", count)
        yield " ".join(map(str, words)), partial(as_a_command, *words, "--out", folder / f"{verb}_{count}.csv")
    yield "reproduce 1", partial(as_a_command, "reproduce", 1, "--out", folder / "paper")
