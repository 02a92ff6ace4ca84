"""Run our command, or a peer, in a fresh process, and measure it."""

import csv
import json
import math
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

JOB, RANK = (Path(__file__).with_name(name) for name in ("job.py", "rank.py"))
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# Objectives that are each within the gap of the optimum, one of them by an unproven interior point.
AGREEMENT = 2e-4
LONG_SOLVE = 10
"""Seconds, above which a solve is timed once."""


@dataclass(frozen=True)
class Case:
    name: str
    path: Path | str
    sample: int | None = None


def run(*command: object) -> dict:
    """What it prints, with its `whole_seconds`."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors, env=os.environ | ONE_THREAD)
        process.wait()
        measured = {"whole_seconds": time.perf_counter() - start}
        output.seek(0)
        errors.seek(0)
        if process.returncode == -signal.SIGALRM:
            return measured | {"stopped": True}
        if process.returncode:
            sys.exit(f"{' '.join(map(str, command))} ended with code {process.returncode}:\n{errors.read()[-2000:]}")
        return measured | json.load(output)


def job(*arguments: object) -> dict:
    return run(sys.executable, JOB, *arguments)


def start_up(repeats: int) -> float:
    """The median seconds for Python to import what a solve does, and to end."""
    script = (
        "import gc; gc.disable(); import pandas, benders_nz.cli.app, benders_nz.sources.kinds; gc.freeze(); print({})"
    )
    return statistics.median(run(sys.executable, "-c", script)["whole_seconds"] for _ in range(repeats))


def ours(case: Case, ranks: int, repeats: int) -> dict:
    """The command `solve`, by Benders and with `--out`. Of several runs, the one with the median solve time."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [*([mpiexec, "-n", ranks] if ranks > 1 else []), sys.executable, RANK]
    sample = ["--sample", case.sample, "--seed", 0] if case.sample else []
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "result")
            figures = run(*command, folder, "solve", case.path, *sample, "--method=benders", "--json", "--out", out)
            with (out / "iterations.csv").open(encoding="utf-8-sig") as file:
                figures["steps"] = [
                    {name: float(row[name] or "inf") for name in ("seconds", "upper_bound", "lp_solves")}
                    for row in csv.DictReader(file)
                ]
            figures["peaks_mib"] = [float(Path(folder, f"peak_{rank}").read_text()) for rank in range(ranks)]
            figures["result_mib"] = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 2**20
            runs.append(figures)
        if runs[0]["seconds"] > LONG_SOLVE:
            break
    return sorted(runs, key=lambda figures: figures["seconds"])[len(runs) // 2]


def peers(case: Case, names: list[str], cap: float, objective: float) -> dict[str, dict]:
    """Each is stopped at the cap, or when it has taken a fifth longer than the fastest before it."""
    found = {}
    for name in names:
        figures = found[name] = {"seconds": cap} | job("peer", name, cap, case.path, *filter(None, [case.sample]))
        if figures.get("stopped"):
            continue
        # A peer that ends above our plan's cost has failed, unless its duals prove that plan impossible.
        if figures.get("proven", math.inf) <= objective < figures["objective"] - AGREEMENT * max(1, abs(objective)):
            figures["failed"] = True
            continue
        check_agreement(f"{name} on {case.name}", figures["objective"], objective)
        cap = min(cap, max(1.2 * figures["seconds"], 10))
    return found


def check_agreement(who: str, objective: float, ours: float) -> None:
    if abs(objective - ours) > AGREEMENT * max(1, abs(ours)):
        sys.exit(f"{who} found {objective:.10g}, but Benders on one rank found {ours:.10g}. No ratio is reported.")
