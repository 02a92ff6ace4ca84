"""Run our command, or a job, in a fresh process, and time it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benders_nz.cli.exits import STOPPED_EARLY

JOB, RANK = (Path(__file__).with_name(name) for name in ("job.py", "rank.py"))
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "SLURM_CPUS_PER_TASK": "1"}
"""The last sets the default of our own threads."""
LONG_SOLVE = 10
"""A solve that takes more seconds than this is timed only once."""


class BadRun(Exception):
    """A job that crashed, or whose answer is wrong."""


def run(*command: object, timeout: float | None = None, **environment: str) -> dict:
    """Gives the JSON that it prints, plus `whole_seconds`. It is `stopped` if a limit or the timeout ended it."""
    words, start = list(map(str, command)), time.perf_counter()
    try:
        process = subprocess.run(
            words, capture_output=True, text=True, timeout=timeout, env=os.environ | ONE_THREAD | environment
        )
    except subprocess.TimeoutExpired:
        return {"stopped": True}
    whole = time.perf_counter() - start
    if process.returncode == -signal.SIGALRM:
        return {"stopped": True}
    if process.returncode not in (0, STOPPED_EARLY):
        raise BadRun(f"{' '.join(words)} ended with code {process.returncode}:\n{process.stderr[-2000:]}")
    figures = json.loads(process.stdout)
    return {"stopped": True} if figures.get("status") == "time_limit" else {"whole_seconds": whole} | figures


def job(*arguments: object, **named: object) -> dict:
    return run(sys.executable, JOB, *arguments, **named)


def launcher(ranks: int) -> list[object]:
    return [shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec", "-n", ranks] if ranks > 1 else []


def command(
    path: Path | str, sample: int | None, method: str, cap: float | None, ranks: int = 1, timeout: float | None = None
) -> dict:
    """The command `solve`, with `--out`."""
    launch = [*launcher(ranks), sys.executable, RANK]
    flags = [*(["--sample", sample, "--seed", 0] if sample else []), "--method", method, "--json"]
    flags += ["--time-limit", cap] if cap else []
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "result")
        figures = run(*launch, folder, "solve", path, *flags, "--out", out, timeout=timeout)
        if figures.get("stopped"):
            return figures
        with (out / "iterations.csv").open(encoding="utf-8-sig") as file:
            figures["steps"] = [
                {name: float(row[name] or "inf") for name in ("seconds", "upper_bound", "lp_solves")}
                for row in csv.DictReader(file)
            ]
        figures["peaks_mib"] = [float(Path(folder, f"peak_{rank}").read_text()) for rank in range(ranks)]
        figures["result_mib"] = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 2**20
    return figures


def median(once: Callable[[], dict], repeats: int) -> dict:
    """Of several runs, the one with the median time. A long or stopped run is not repeated."""
    runs = [once()]
    while len(runs) < repeats and not runs[0].get("stopped") and runs[0]["seconds"] <= LONG_SOLVE:
        runs.append(once())
    return sorted(runs, key=lambda figures: figures["seconds"])[len(runs) // 2]


def start_up() -> dict:
    """Seconds to start Python with what a solve imports, to compile the kernels, and to load them from their cache."""
    script = (
        "import gc; gc.disable(); import pandas, benders_nz.cli.app, benders_nz.kinds.catalogue; gc.freeze(); print({})"
    )
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (job("kernels", NUMBA_CACHE_DIR=cache)["seconds"] for _ in range(2))
    return {"python": run(sys.executable, "-c", script)["whole_seconds"], "cold": cold, "warm": warm}
