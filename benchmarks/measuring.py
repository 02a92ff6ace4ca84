"""The runs of one case, their caps, and the checks of their answers.

A case's record has its "shape", and the figures of each run under the name of its method or its peer. The figures of a
run that is `stopped` have its cap as their seconds. A run that is `skipped`, or has an `error`, has no seconds.
"""

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import beside_pypsa
import timing
from cases import HIGHS, Case
from check_smps import misses
from job import GAP, METHODS
from timing import BadRun

# Two objectives may differ by twice the gap, since a peer's interior point can be on either side of the optimum.
AGREEMENT = 2e-4
LONGEST, SHORTEST = 600, 5
"""In seconds: the time limit of our first method, and the shortest limit that any other gets."""
BARRIER_BYTES_AN_ENTRY, MOST_BYTES = 150, 8e9

Step = tuple[str, Callable[[], dict]]


def steps(case: Case, record: dict, options: Namespace, folder: Path) -> Iterator[Step]:
    """Each run, with its name. The caller puts its figures in the record before it asks for the next."""
    path = cache(lambda: case.given(folder))
    sample = [case.sample] if case.sample else []

    def ours(method: str, ranks: int = 1) -> dict:
        shape, best = record["shape"], fastest(record, METHODS if ranks == 1 else ())
        if method in shape["refusing"]:
            return {"skipped": "refuses"}
        if method == "barrier" and shape["entries"] * BARRIER_BYTES_AN_ENTRY > MOST_BYTES:
            return {"skipped": f"needs over {MOST_BYTES / 1e9:.0f} GB"}
        cap = max(2 * best["seconds"], SHORTEST) if best else LONGEST
        # A method may be slow to stop at its limit. This leaves it twice what the other took to read, build and write.
        timeout = 2 * best["whole_seconds"] + 2 * SHORTEST if best else LONGEST
        if case.by_call:
            once = partial(timing.job, "call", method, cap, path(), timeout=timeout)
        else:
            # A limit makes the barrier method look for a plan first, so the likely winner runs without one.
            once = partial(timing.command, path(), case.sample, method, cap if best else None, ranks, timeout)
        return timing.median(lambda: checked({"seconds": cap} | once(), method, case, record), options.repeats)

    def peer(name: str) -> dict:
        """A peer is stopped at the cap, or when it has taken a fifth longer than the fastest before it."""
        cap, best = options.cap or case.cap, fastest(record, peers)
        cap = min(cap, max(1.2 * best["seconds"], 10)) if best else cap
        figures = {"seconds": cap} | timing.job("peer", name, cap, path(), *sample)
        return judged(figures, fastest(record, METHODS)["objective"])

    yield "shape", lambda: timing.job("shape", path(), *sample)
    if "error" in record["shape"]:
        return
    for method in dict.fromkeys([*case.methods, record["shape"]["chosen"]]):
        yield method, partial(ours, method)
    if case.part in ("grids", "networks"):
        yield beside_pypsa.RUN, lambda: beside_pypsa.compared(path(), folder, options.repeats)
    if finished(record.get("benders")) and not options.one_rank:
        yield from ((on_ranks(ranks), partial(ours, "benders", ranks)) for ranks in case.ranks)
    peers = list(dict.fromkeys(case.peers + HIGHS)) if options.all_peers and not case.by_call else case.peers
    if fastest(record, METHODS):
        yield from ((name, partial(peer, name)) for name in peers[: options.peers])


def on_ranks(ranks: int) -> str:
    """The name of Benders' run on that many ranks."""
    return "benders" if ranks == 1 else f"benders on {ranks}"


def finished(figures: dict | None) -> bool:
    return bool(figures and "objective" in figures and not figures.get("failed"))


def fastest(record: dict, names: tuple[str, ...] | list[str]) -> dict | None:
    runs = (record[name] for name in names if finished(record.get(name)))
    return min(runs, key=lambda figures: figures["seconds"], default=None)


def checked(figures: dict, method: str, case: Case, record: dict) -> dict:
    """One of our runs must enclose the optimum, if that is known, and agree with the runs before it."""
    if figures.get("stopped"):
        return figures
    if figures["status"] != "optimal" or figures["method"] != method:
        raise BadRun(f"It ended with the status {figures['status']}, by the method {figures['method']}.")
    if case.optimum and (found := misses({"upper_bound": figures["objective"]} | figures, case.optimum, GAP)):
        bounds = f"{figures['lower_bound']:.11g} and {figures['objective']:.11g}"
        raise BadRun(f"Its bounds are {bounds}, and the optimum is {case.optimum}: {'; '.join(found)}.")
    for name, other in record.items():
        if finished(other):
            check_agreement(figures["objective"], other["objective"], name)
    return figures


def judged(figures: dict, ours: float) -> dict:
    """A peer that ends above our plan's cost has failed, unless its duals prove that plan impossible."""
    if figures.get("stopped"):
        return figures
    if figures.get("proven", math.inf) <= ours < figures["objective"] - AGREEMENT * max(1, abs(ours)):
        return figures | {"failed": True}
    check_agreement(figures["objective"], ours, "our fastest method")
    return figures


def check_agreement(objective: float, other: float, whose: str) -> None:
    if abs(objective - other) > AGREEMENT * max(1, abs(other)):
        raise BadRun(f"It found {objective:.10g}, but {whose} found {other:.10g}. No ratio is reported.")
