"""What the barrier method gains from ranks and threads, and how it grows with the snapshots.

The machine's speed drifts. So the runs that a ratio compares follow each other in a round, and the median round counts.
"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from statistics import median

import timing
from cases import CORES, ESTIMATE, GROWTH, MEMORY, Case
from measuring import Step, checked

FROM_ARRAYS = Path(__file__).with_name("from_arrays.py")
ESTIMATED_RANKS = (2, 64)

Rows = Iterator[list[object]]


def steps(case: Case, options: Namespace, folder: Path) -> Iterator[Step]:
    path, seen = cache(lambda: case.given(folder)), {}

    @cache
    def arrays(given: Path | str) -> Path:
        timing.job("kernels")
        timing.job("arrays", given, file := folder / f"{Path(given).stem}.arrays")
        return file

    def run(job: str = "solve", count: int = 1, ranks: int = 1) -> dict:
        figures = timing.run(*timing.launcher(ranks), sys.executable, FROM_ARRAYS, job, arrays(path()), count)
        if figures["pieces"] != count * ranks:
            raise timing.BadRun(f"It was solved in {figures['pieces']} pieces, and not in {count * ranks}.")
        seen["another number of pieces"] = checked(figures, "barrier", case, dict(seen))
        return figures

    def at_once() -> dict:
        with ThreadPoolExecutor(2) as pool:
            return {"seconds": sum(each["seconds"] for each in pool.map(run, ["solve"] * 2)) / 2}

    def tenth() -> dict:
        if not (file := folder / "tenth.nc").exists():
            timing.job("tenth", path(), file)
        return timing.run(sys.executable, FROM_ARRAYS, "solve", arrays(file), 1)

    def rounds(**ways: object) -> dict:
        return {"rounds": [{name: way() for name, way in ways.items()} for _ in range(options.repeats)]}

    def memory() -> dict:
        commands = {f"command on {ranks}": timing.command(path(), None, "barrier", None, ranks) for ranks in (1, 4)}
        runs = {"arrays on 1": run(), "arrays on 4": run(ranks=4), **commands}
        return {name: figures["peaks_mib"] for name, figures in runs.items()} | {
            "idle": runs["arrays on 4"]["idle_mib"]
        }

    def estimate() -> dict:
        estimates = {str(ranks): lambda ranks=ranks: run("estimate", ranks) for ranks in ESTIMATED_RANKS}
        return rounds(ranks=lambda: run(ranks=2), one=run, **estimates)

    jobs = {
        CORES: lambda: rounds(ranks=lambda: run(ranks=2), one=run, threads=lambda: run(count=2), at_once=at_once),
        MEMORY: memory,
        ESTIMATE: estimate,
        GROWTH: lambda: rounds(tenth=tenth, one=run),
    }
    return ((name, jobs[name]) for name in case.in_pieces)


def _rounds(records: dict, run: str) -> Iterator[tuple[str, list[dict]]]:
    return ((name, record[run]["rounds"]) for name, record in records.items() if "rounds" in record.get(run, {}))


def _middle(rounds: list[dict], way: str, figure: str = "seconds") -> float:
    return median(each[way][figure] for each in rounds)


def _speed_up(rounds: list[dict], way: str, times: int = 1, figure: str = "seconds") -> str:
    """The median speed-up, followed by its range over the rounds."""
    ratios = [times * each["one"][figure] / each[way][figure] for each in rounds]
    return f"{median(ratios):.3g}" + (f" ({min(ratios):.3g} to {max(ratios):.3g})" if len(ratios) > 1 else "")


def on_two_cores(records: dict) -> Rows:
    yield ["Problem", "One (s)", "Two ranks", "Two threads", "Two solves at once", "Iterations of one, and of two"]
    for name, rounds in _rounds(records, CORES):
        gains = _speed_up(rounds, "ranks"), _speed_up(rounds, "threads"), _speed_up(rounds, "at_once", 2)
        iterations = (str(rounds[0][way]["iterations"]) for way in ("one", "ranks"))
        yield [name, f"{_middle(rounds, 'one'):.3g}", *gains, ", ".join(iterations)]


def memory_of_four(records: dict) -> Rows:
    yield ["Problem", "From", "One rank (MiB)", "First of four", "Largest other", "An idle rank (MiB)"]
    for name, peaks in ((name, record[MEMORY]) for name, record in records.items() if "idle" in record.get(MEMORY, {})):
        for start in ("arrays", "command"):
            (one,), (first, *others) = (peaks[f"{start} on {ranks}"] for ranks in (1, 4))
            shares = (f"{peak:.0f} ({peak / one:.0%})" for peak in (first, max(others)))
            yield [name, start, f"{one:.0f}", *shares, f"{peaks['idle']:.0f}"]


def estimates(records: dict) -> Rows:
    yield ["Problem", "Ranks", "Seconds", "Of which dealing", "Speed-up", "Of an iteration", "Messages", "MB sent"]
    for name, rounds in _rounds(records, ESTIMATE):
        for way in ("ranks", *map(str, ESTIMATED_RANKS)):
            times = (f"{_middle(rounds, way, figure):.3g}" for figure in ("seconds", "master"))
            gains = (_speed_up(rounds, way, figure=figure) for figure in ("seconds", "seconds_an_iteration"))
            first = rounds[0][way]
            sent = (f"{first['messages']:,}", f"{first['bytes'] / 1e6:.0f}") if "bytes" in first else ("", "")
            yield [name, "2, measured" if way == "ranks" else f"{way}, estimated", *times, *gains, *sent]


def growth(records: dict) -> Rows:
    yield ["Problem", "A tenth (s)", "All (s)", "Times the time", "Times the memory", "Above an idle process's"]
    for name, rounds in _rounds(records, GROWTH):
        (small, idle), (large, _) = ((rounds[0][x]["peaks_mib"][0], rounds[0][x]["idle_mib"]) for x in ("tenth", "one"))
        times = (f"{_middle(rounds, way):.3g}" for way in ("tenth", "one"))
        yield [
            name,
            *times,
            _speed_up(rounds, "tenth"),
            f"{large / small:.3g}",
            f"{(large - idle) / (small - idle):.3g}",
        ]


TABLES = on_two_cores, memory_of_four, estimates, growth
