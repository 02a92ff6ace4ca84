"""The benchmark's figures as Markdown tables, and as a plot."""

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from estimate import estimated_speed_up

RANK_COUNTS = (2, 16, 64, 256)
LINES = (("#0b5394", "-"), ("#56a0d3", "-"), ("#d55e00", "-"), ("#e69f00", "-"), ("#555555", ":"))
"""The last is dotted, as it lies on the one before when both peers are stopped."""


def table(header: list[str], rows: Iterable[list[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def seconds(figures: dict | None) -> str:
    if figures is None:
        return "not run"
    if figures.get("failed"):
        return f"failed at {figures['seconds']:.0f}"
    return f"> {figures['seconds']:.0f}" if figures.get("stopped") else f"{figures['seconds']:.3g}"


def ratio(ours: dict, peers: Iterable[dict]) -> str:
    fastest = min(
        (figures for figures in peers if not figures.get("failed")),
        key=lambda figures: figures["seconds"],
        default=None,
    )
    if fastest is None:
        return "no peer"
    return ("more than " if fastest.get("stopped") else "") + f"{fastest['seconds'] / ours['seconds']:.3g}"


def against_peers(cases: dict[str, dict]) -> str:
    names = list(dict.fromkeys(name for case in cases.values() for name in case["peers"]))
    rows = (
        [
            *(name, f"{case['1']['scenarios']:,}", seconds(case["1"])),
            *(seconds(case["peers"].get(peer)) for peer in names),
            ratio(case["1"], case["peers"].values()),
        ]
        for name, case in cases.items()
    )
    return table(["Problem", "Scenarios", "Benders (s)", *(f"{n} (s)" for n in names), "Times faster"], rows)


def inside(cases: dict[str, dict], first: str = "Scenarios") -> str:
    def row(name: str, run: dict, alone: dict | None) -> list[object]:
        shares = (f"{run['profile'][part] / run['seconds']:.0%}" for part in ("master", "subproblems", "waiting"))
        return [
            *(f"{run['scenarios']:,}" if first == "Scenarios" else name, run["ranks"], seconds(run)),
            f"{alone['seconds'] / run['seconds']:.2f}" if alone else "",
            *(f"{run['whole_seconds']:.3g}", f"{1 - run['seconds'] / run['whole_seconds']:.0%}"),
            *(run["iterations"], f"{run['profile']['lp_solves']:,.0f}", *shares),
            *(f"{max(run['peaks_mib']):.0f}", f"{run['result_mib']:.1f}"),
        ]

    header = [first, "Ranks", "Solve (s)", "Speed-up", "Command (s)", "Not solving", "Iterations", "LP solves"]
    header += ["Master", "Subproblems", "Waiting", "Peak (MiB)", "Saved (MiB)"]
    return table(header, (row(name, case[n], case.get("1")) for name, case in cases.items() for n in "12" if n in case))


def hours(cases: dict[str, dict]) -> str:
    *_, (medium, smaller), (large, larger) = cases.items()
    start_up = smaller["start_up_seconds"]
    outside = [1 - (run["seconds"] + start_up) / run["whole_seconds"] for run in (smaller["1"], larger["2"])]
    growth = (
        f"{large} on two ranks takes {larger['2']['seconds'] / smaller['1']['seconds']:.3g} times {medium} on one. "
        f"Without Python's start-up of {start_up:.2g} s, reading, building and writing are {outside[0]:.0%} of the "
        f"command for {medium}, and {outside[1]:.0%} for {large}."
    )
    with_peers = {name: case for name, case in cases.items() if "peers" in case}
    return "\n\n".join([against_peers(with_peers), inside(cases, "Study"), growth])


def share_until(run: dict, cost: float) -> str:
    """Of the solve's time, until it had a plan that cost less than this."""
    return f"{next(step['seconds'] for step in run['steps'] if step['upper_bound'] < cost) / run['seconds']:.0%}"


def early(cases: dict[str, dict]) -> str:
    runs = {name: case.get("1") or case["2"] for name, case in cases.items()}
    rows = ([n, share_until(run, math.inf), share_until(run, 1.02 * run["objective"])] for n, run in runs.items())
    return table(["Problem", "First plan", "Within 2%"], rows)


def memory(cases: dict[str, dict]) -> str:
    name, case = list(cases.items())[-1]
    peaks = {ranks: run["peaks_mib"] for ranks, run in case.items() if ranks.isdigit()}
    rows = ([name, n, f"{first:.0f}", f"{max(rest):.0f}" if rest else ""] for n, (first, *rest) in peaks.items())
    return table(["Problem", "Ranks", "First rank (MiB)", "Largest other (MiB)"], rows)


def estimates(cases: dict[str, dict]) -> str:
    def row(name: str, case: dict) -> list[object]:
        measured = f"{case['1']['seconds'] / case['2']['seconds']:.2f}"
        return [name, measured, *(f"{estimated_speed_up(case['1'], ranks):.3g}" for ranks in RANK_COUNTS)]

    rows = (row(name, case) for name, case in cases.items() if {"1", "2"} <= case.keys())
    return table(["Problem", "2, measured", *(f"{ranks:,}" for ranks in RANK_COUNTS)], rows)


def reuse(figures: dict) -> str:
    base, sweep = figures["co2_cap"]["seconds"], figures["sweep"]
    rows: list[list[object]] = [
        [name, seconds(run), "co2_cap", f"{base:.3g}", f"{run['seconds'] / base:.3g}"]
        for name, run in figures.items()
        if name.startswith("chance")
    ]
    times = (
        f"{sweep['sweep']:.3g}",
        "ten solves",
        f"{sweep['separate']:.3g}",
        f"{sweep['sweep'] / sweep['separate']:.2f}",
    )
    return table(["Job", "Seconds", "Beside", "Seconds", "Ratio"], [*rows, ["sweep of ten θ", *times]])


def choices(problems: dict) -> str:
    def row(name: str, runs: dict) -> list[object]:
        auto, *both = (runs[method] for method in ("auto", "benders", "extensive"))
        better = min(run["seconds"] for run in both)
        return [name, runs["chosen"], *map(seconds, (auto, *both)), f"{auto['seconds'] / better:.2f}"]

    header = ["Problem", "auto takes", "auto (s)", "Benders (s)", "Extensive (s)", "auto / the better"]
    return table(header, (row(name, runs) for name, runs in problems.items()))


def against_pypsa(networks: dict) -> str:
    rows = (
        [name, runs["auto"]["method"], *map(seconds, runs.values()), ratio(runs["auto"], [runs["PyPSA"]])]
        for name, runs in networks.items()
    )
    return table(["Network", "auto takes", "auto (s)", "Benders (s)", "PyPSA (s)", "auto, times faster"], rows)


def markdown(results: dict) -> str:
    by_name, more = partial(inside, first="Problem"), [("Early", early), ("Estimate, by ranks", estimates)]
    parts = {
        "scale": [("Against the extensive form", against_peers), ("Inside", inside), *more, ("Memory", memory)],
        "regions": [("Many regions", against_peers), ("Inside", by_name), *more, ("Memory", memory)],
        "meshes": [("Meshes", against_peers), ("Inside", by_name), ("Early", early)],
        "forms": [("Other forms and systems", against_peers)],
        "hours": [("Hours", hours), *more],
        "pathways": [("Pathways", against_peers), ("Inside", by_name), *more],
        "networks": [("Networks", against_peers), ("Inside", by_name), ("Early", early)],
        "pypsa": [("Against PyPSA's own solve", against_pypsa)],
        "auto": [("The choice of method", choices)],
        "lshaped": [("Against mpi-sppy", against_peers)],
        "reuse": [("Chance limits and sweeps", reuse)],
        "smps": [("Public problems", against_peers), ("Inside", by_name)],
    }
    sections = [
        f"## {title}\n\n{draw(results[part])}" for part in parts if part in results for title, draw in parts[part]
    ]
    return "\n\n".join([results["machine"], *sections]) + "\n"


def plot(cases: dict[str, dict], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullLocator

    lines: dict[str, list[tuple[int, dict]]] = {}
    for case in cases.values():
        runs = {"Benders, one rank": case["1"], "Benders, two ranks": case.get("2")}
        for name, run in (runs | {f"Extensive form, {name}": run for name, run in case["peers"].items()}).items():
            if run:
                lines.setdefault(name, []).append((case["1"]["scenarios"], run))

    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots(subplot_kw={"xscale": "log", "yscale": "log"})
    for (name, points), (colour, style) in zip(lines.items(), LINES, strict=False):
        axes.plot([size for size, _ in points], [run["seconds"] for _, run in points], style, color=colour, label=name)
        for size, run in points:
            axes.plot(size, run["seconds"], "^" if run.get("stopped") else "o", color=colour)
    axes.plot([], [], "^", color="black", label="Stopped, not finished")
    sizes = [case["1"]["scenarios"] for case in cases.values()]
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.set(xlabel="Scenarios", ylabel="Solve time (s)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e5e5")
    axes.legend(frameon=False, loc="upper right", fontsize=9)
    figure.savefig(path, dpi=110)
