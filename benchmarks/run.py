"""Time our methods beside their peers, one process at a time. Run nothing else meanwhile.

It writes results.json and results.md after every run, and a plot at the end. A run that crashes, or whose objective is
wrong, is noted there; the others go on, and the exit code is 1.
"""

import argparse
import json
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Iterable
from functools import cache, partial
from importlib.metadata import distributions
from pathlib import Path

import beside_pypsa
import in_pieces
import tables
import timing
import waits
from cases import HOURS, IN_PIECES, PUBLIC_PARTS, Case, all_cases
from job import METHODS
from measuring import Step, on_ranks, steps

JOBS = {"start-up": timing.start_up, "sweep": partial(timing.job, "sweep")}
"""They are chosen by name, as cases are."""
QUICK = ["co2_cap", "co2_cap_record", "co2_cap_500"]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    installed = (
        found for name in ("highspy", "mpi-sppy", "numba", "numpy", "pypsa") for found in distributions(name=name)
    )
    packages = ", ".join(f"{found.name} {found.version}" for found in installed)
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {packages}."


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add, names = parser.add_argument, {"nargs": "+", "default": [], "metavar": "NAME"}
    add("--only", **names, help="the parts or the cases to run, in this order")
    add("--skip", **names, help="the parts, the cases or the methods to leave out")
    add("--quick", action="store_true", help="one run each up to 1,000 scenarios, and one peer for 10 s")
    add("--smps", type=Path, metavar="FOLDER", help="with ssn and those of smps_optima.csv in subfolders")
    add("--pypsa", type=Path, metavar="FOLDER", help="with the networks of pypsa_optima.csv")
    add("--series", type=Path, metavar="FOLDER", help=f"real hours: {', '.join(HOURS)}, each a .toml")
    add("--years", nargs="+", default=[], type=Path, metavar="TABLE", help="large trees in place of the sampled ones")
    add("--peers", type=int, metavar="N", help="only the N peers that are likely the fastest on each case; 0 for none")
    add("--all-peers", action="store_true", help="each of HiGHS's methods, even on large problems")
    add("--cap", type=float, help="seconds for a peer, in place of each case's own (20 to 600)")
    add("--one-rank", action="store_true", help="leave out the runs on several ranks")
    add("--repeats", type=int, default=3, help="runs of a short solve, of which the median counts (3)")
    add("--out", type=Path, default=Path("out/benchmark"))
    add("--resume", action="store_true", help="keep the runs that --out has, and add the rest")
    runs = ["shape", *METHODS, *IN_PIECES["italy_1h"], beside_pypsa.RUN, on_ranks(2), on_ranks(4), *tables.PEERS, *JOBS]
    add(
        "--again", **names, choices=runs, help="with --resume, repeat these: methods, peers, or shape for auto's choice"
    )
    return parser


def chosen(cases: list[Case], options: argparse.Namespace, parser: argparse.ArgumentParser) -> list[str]:
    """The names of the cases and the jobs to run."""
    parts = (
        {case.name: case.part for case in cases} | {name: name for name in JOBS} | dict.fromkeys(waits.NAMES, "waits")
    )
    if unknown := {*options.only, *set(options.skip) - {*METHODS}} - {*parts, *parts.values()}:
        known = "; ".join(dict.fromkeys([*parts.values(), *parts]))
        parser.error(f"there is no part or case {min(unknown)!r}. There are: {known}")
    lacking = {part: option for part, option in PUBLIC_PARTS.items() if not getattr(options, option)}
    asked = options.only or [name for name, part in parts.items() if part not in lacking]
    names = [name for word in asked for name, part in parts.items() if word in (name, part)]
    names = [name for name in dict.fromkeys(names) if not {name, parts[name]} & set(options.skip)]
    for name in names:
        if parts[name] in lacking:
            parser.error(f"{name} needs --{lacking[parts[name]]} FOLDER")
    return names


def main() -> None:
    parser = arguments()
    options = parser.parse_args()
    if options.quick:
        parser.set_defaults(only=QUICK, repeats=1, peers=1, cap=10)
        options = parser.parse_args()
    cases = all_cases(options)
    names, by_name = chosen(cases, options, parser), {case.name: case for case in cases}

    options.out.mkdir(parents=True, exist_ok=True)
    saved, results = options.out / "results.json", {"machine": machine(), "records": {}}
    if options.resume and saved.exists():
        results = json.loads(saved.read_text(encoding="utf-8"))
        if results["machine"] != machine():
            parser.error(f"{saved} is of another machine or other versions: {results['machine']} Leave out --resume.")
    elif saved.exists():
        saved.replace(saved.with_name("previous.json"))
    records, compile_kernels = results["records"], cache(partial(timing.job, "kernels"))

    def save() -> None:
        (draft := saved.with_suffix(".part")).write_text(json.dumps(results, indent=1), encoding="utf-8")
        draft.replace(saved)
        (options.out / "results.md").write_text(tables.markdown(results, cases), encoding="utf-8")

    def measure(name: str, record: dict, runs: Iterable[Step]) -> None:
        for run, job in (step for step in runs if step[0] not in [*record, *options.skip]):
            print(f"{time.strftime('%X')} {name}, {run}: ", end="", file=sys.stderr, flush=True)
            try:
                if run in ("barrier", "solve"):
                    compile_kernels()
                record[run] = job()
            except timing.BadRun as error:
                record[run] = {"error": str(error)}
            print(tables.outcome(record[run]), file=sys.stderr, flush=True)
            save()

    for name in names:
        kept = {run: x for run, x in records.get(name, {}).items() if run not in options.again and "error" not in x}
        records[name] = kept
        with tempfile.TemporaryDirectory() as folder:
            if name in by_name and by_name[name].in_pieces:
                measure(name, kept, in_pieces.steps(by_name[name], options, Path(folder)))
            elif name in by_name:
                measure(name, kept, steps(by_name[name], kept, options, Path(folder)))
            else:
                measure(name, kept, [(name, JOBS[name])] if name in JOBS else waits.steps(name, Path(folder)))
    save()
    if scale := [records[case.name] for case in cases if case.part == "scale" and case.name in records]:
        tables.plot(scale, options.out / "time_by_scenarios.png")
    print(tables.markdown(results, cases))
    sys.exit("\n".join(tables.errors({name: records[name] for name in names})) or None)


if __name__ == "__main__":
    main()
