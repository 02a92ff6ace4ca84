"""The benchmark's figures as Markdown tables, and as a plot. A table leaves out what has not been run."""

import math
from collections.abc import Iterable
from pathlib import Path

import beside_pypsa
import in_pieces
import waits
from cases import Case
from estimate import estimated_speed_up
from job import AMD, HIGHS_PEERS, LSHAPED, METHODS, METIS, PYPSA
from measuring import fastest, finished, on_ranks

PEERS = (*HIGHS_PEERS, LSHAPED, PYPSA)
TITLES = {
    "grids": "Real grids",
    "scale": "Against the extensive form",
    "forms": "Other forms and systems",
    "regions": "Many regions",
    "meshes": "Meshes",
    "hours": "Hours",
    "pathways": "Pathways",
    "networks": "Networks",
    "pypsa": "Against PyPSA's own solve",
    "lshaped": "Against mpi-sppy",
    "smps": "Public problems",
}
RANK_COUNTS = (2, 16, 64, 256)
LINES = {
    "barrier": ("Barrier", "#009e73", "-"),
    on_ranks(1): ("Benders, one rank", "#0b5394", "-"),
    on_ranks(2): ("Benders, two ranks", "#56a0d3", "-"),
    AMD: (f"Extensive form, {AMD}", "#d55e00", "-"),
    METIS: (f"Extensive form, {METIS}", "#d55e00", "--"),
    "IPX": ("Extensive form, IPX", "#e69f00", "-"),
    "simplex": ("Extensive form, simplex", "#555555", ":"),
}
"""The last is dotted, as it lies on the one before when both peers are stopped."""

Records = dict[str, dict]


def table(header: list[str], rows: Iterable[list[object]]) -> str:
    """A Markdown table, or "" if there are no rows."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) if len(lines) > 2 else ""


def seconds(figures: dict | None) -> str:
    if figures is None:
        return "not run"
    if "seconds" not in figures:
        return figures.get("skipped", "error")
    if figures.get("failed"):
        return f"failed at {figures['seconds']:.0f}"
    return f"> {figures['seconds']:.0f}" if figures.get("stopped") else f"{figures['seconds']:.3g}"


def outcome(figures: dict) -> str:
    """Describe a run for its progress line."""
    if "seconds" in figures:
        return f"{seconds(figures)} s"
    if "rounds" in figures:
        return "; ".join(
            ", ".join(f"{way} {seconds(run)} s" for way, run in each.items()) for each in figures["rounds"]
        )
    return ", ".join(f"{key} {value}" for key, value in figures.items() if value and key != "whole_seconds")


def errors(records: Records) -> list[str]:
    return [f"{name}, {run}: {x['error']}" for name, runs in records.items() for run, x in runs.items() if "error" in x]


def is_solved(record: dict) -> bool:
    return "chosen" in record.get("shape", {}) and fastest(record, METHODS) is not None


def scenarios(record: dict) -> int:
    return fastest(record, METHODS)["scenarios"]


def by_auto(record: dict) -> dict:
    return record.get(record["shape"]["chosen"], {})


def ratio(above: dict | None, below: dict | None) -> str:
    """The ratio of two runs' times. If the numerator's run was stopped, the ratio is a lower bound."""
    if not above or "seconds" not in above or not finished(below):
        return ""
    return ("more than " if above.get("stopped") else "") + f"{above['seconds'] / below['seconds']:.3g}"


def lead(record: dict) -> list[str]:
    """The fastest peer that did not fail, and how many times faster the method that auto takes is."""
    runs = {name: record[name] for name in PEERS if name in record and not record[name].get("failed")}
    if any("error" in run for run in record.values()):
        return ["", "error"]
    if not runs:
        return ["", "no peer"]
    name = min(runs, key=lambda name: runs[name]["seconds"])
    return ["none finished" if runs[name].get("stopped") else name, ratio(runs[name], by_auto(record))]


def columns(records: Records, names: Iterable[str]) -> dict[str, str]:
    """A column heading for each named run that is in any of the records."""
    run = (name for name in names if any(name in record for record in records.values()))
    return {name: f"{name.capitalize() if name in METHODS else name} (s)" for name in run}


def against_peers(records: Records) -> str:
    shown = columns(records, (*METHODS, *PEERS))
    rows = (
        [name, f"{scenarios(r):,}", r["shape"]["chosen"], *(seconds(r.get(run)) for run in shown), *lead(r)]
        for name, r in records.items()
    )
    return table(["Problem", "Scenarios", "auto takes", *shown.values(), "Fastest peer", "Times faster"], rows)


def choices(records: Records) -> str:
    shown = columns(records, METHODS)
    rows = (
        [
            *(name, f"{r['shape']['entries']:,}", f"{r['shape']['plan_columns']:,}", r["shape"]["chosen"]),
            *(seconds(r.get(run)) for run in shown),
            ratio(by_auto(r), fastest(r, METHODS)),
        ]
        for name, r in records.items()
    )
    return table(["Problem", "Entries", "Plan columns", "auto takes", *shown.values(), "auto / the best"], rows)


def commands(records: Records, run: str) -> Records:
    """The records in which this run was a whole command that finished."""
    return {name: record for name, record in records.items() if "steps" in record.get(run, {})}


def inside_the_barrier(records: Records) -> str:
    runs = {name: record["barrier"] for name, record in commands(records, "barrier").items()}
    rows = (
        [name, seconds(run), f"{run['whole_seconds']:.3g}", run["iterations"], f"{run['peaks_mib'][0]:.0f}"]
        for name, run in runs.items()
    )
    return table(["Problem", "Barrier (s)", "Command (s)", "Iterations", "Peak (MiB)"], rows)


def inside_benders(records: Records) -> str:
    def row(name: str, run: dict, alone: dict) -> list[object]:
        shares = (f"{run['profile'][part] / run['seconds']:.0%}" for part in ("master", "subproblems", "waiting"))
        return [
            *(name, run["ranks"], seconds(run), f"{alone['seconds'] / run['seconds']:.2f}"),
            *(f"{run['whole_seconds']:.3g}", f"{1 - run['seconds'] / run['whole_seconds']:.0%}"),
            *(run["iterations"], f"{run['profile']['lp_solves']:,.0f}", *shares),
            *(f"{max(run['peaks_mib']):.0f}", f"{run['result_mib']:.1f}"),
        ]

    header = ["Problem", "Ranks", "Benders (s)", "Speed-up", "Command (s)", "Not solving", "Iterations", "LP solves"]
    header += ["Master", "Subproblems", "Waiting", "Peak (MiB)", "Saved (MiB)"]
    rows = (
        row(name, record[run], record["benders"])
        for name, record in commands(records, "benders").items()
        for run in map(on_ranks, (1, 2))
        if finished(record.get(run))
    )
    return table(header, rows)


def share_until(run: dict, cost: float) -> str:
    """The share of the solve's time that passed before it had a plan below this cost."""
    found = next((step for step in run["steps"] if step["upper_bound"] < cost), run)
    return f"{found['seconds'] / run['seconds']:.0%}"


def early(records: Records) -> str:
    rows = (
        [name, run["method"], share_until(run, math.inf), share_until(run, 1.02 * run["objective"])]
        for name, record in records.items()
        if "steps" in (run := by_auto(record))
    )
    return table(["Problem", "auto takes", "First plan", "Within 2%"], rows)


def memory(records: Records) -> str:
    rows = (
        [name, ranks, f"{run['peaks_mib'][0]:.0f}", f"{max(run['peaks_mib'][1:]):.0f}" if ranks > 1 else ""]
        for name, record in commands(records, on_ranks(2)).items()
        for ranks in (1, 2, 4)
        if finished(run := record.get(on_ranks(ranks)))
    )
    return table(["Problem", "Ranks", "First rank (MiB)", "Largest other (MiB)"], rows)


def estimates(records: Records) -> str:
    def row(name: str, one: dict, two: dict) -> list[object]:
        estimated = (f"{estimated_speed_up(one, ranks):.3g}" for ranks in RANK_COUNTS)
        return [name, f"{one['seconds'] / two['seconds']:.2f}", *estimated]

    both = commands(commands(records, on_ranks(1)), on_ranks(2))
    rows = (row(name, record[on_ranks(1)], record[on_ranks(2)]) for name, record in both.items())
    return table(["Problem", "2, measured", *(f"{ranks:,}" for ranks in RANK_COUNTS)], rows)


def beside(cases: Iterable[Case], records: Records, sweep: dict | None = None) -> str:
    """Each case is solved by the method that `auto` chooses."""
    pairs = [(case.name, case.beside) for case in cases if case.name in records and case.beside in records]
    rows = [
        [name, seconds(own), other, seconds(base), ratio(own, base)]
        for name, other in pairs
        if (own := by_auto(records[name])) and (base := by_auto(records[other]))
    ]
    if sweep and "error" not in sweep:
        together, apart = sweep["sweep"], sweep["separate"]
        rows.append(["sweep of ten θ", f"{together:.3g}", "ten solves", f"{apart:.3g}", f"{together / apart:.2f}"])
    return table(["Job", "Seconds", "Beside", "Seconds", "Ratio"], rows)


def start_up(figures: dict) -> str:
    jobs = {
        "python": "Start Python, and import what any solve needs",
        "cold": "Import Numba, and compile the barrier's kernels",
        "warm": "Import Numba, and load them from their cache",
    }
    return table(["Job", "Seconds"], ([job, f"{figures[key]:.3g}"] for key, job in jobs.items() if key in figures))


def whole_waits(records: Records) -> list[str]:
    """A cell has the seconds of a command, and then those of the same call in Python."""

    def row(name: str, record: dict) -> list[str]:
        twins = ([record[run] for run in (each, f"{each} in Python") if run in record] for each in waits.OF_A_STUDY)
        cells = (" / ".join(f"{run['seconds']:.1f}" if "seconds" in run else "error" for run in runs) for runs in twins)
        solving, peak = record.get("solve", {}).get("solving"), max(run.get("peak_mib", 0) for run in record.values())
        return [name, *cells, f"{solving:.1f}" if solving else "", f"{peak:.0f}"]

    rows = (row(name, records[name]) for name in waits.INPUTS if records.get(name))
    tools = ([name, seconds(run)] for name, run in records.get(waits.TOOLS, {}).items())
    return [
        table(["Input", *waits.OF_A_STUDY, "In the solver", "Peak (MiB)"], rows),
        table(["Command", "Seconds"], tools),
    ]


def markdown(results: dict, cases: list[Case]) -> str:
    saved, sections = results["records"], {}
    records = {case.name: saved[case.name] for case in cases if is_solved(saved.get(case.name, {}))}
    for part, title in TITLES.items():
        own = [case for case in cases if case.part == part and case.name in records]
        runs = {case.name: records[case.name] for case in own}
        sections[title] = [against_peers(runs), beside(own, records), inside_the_barrier(runs), inside_benders(runs)]
    reuse = (case for case in cases if case.part == "reuse")
    sections |= {
        "When a plan appears": [early(records)],
        "The barrier method in pieces": [
            table(next(rows), rows) for rows in (each(saved) for each in in_pieces.TABLES)
        ],
        "Benders on more ranks": [memory(records), estimates(records)],
        "Chance limits and sweeps": [beside(reuse, records, saved.get("sweep", {}).get("sweep"))],
        "Around a network's solve: ours / PyPSA's": [table(beside_pypsa.HEADER, beside_pypsa.rows(saved))],
        "The whole wait": whole_waits(saved),
        "Starting": [start_up(saved.get("start-up", {}).get("start-up", {}))],
        "The choice of method": [choices(records)],
        "Errors": errors(saved),
    }
    texts = ("\n\n".join([f"## {title}", *filter(None, parts)]) for title, parts in sections.items() if any(parts))
    return "\n\n".join([results["machine"], *texts]) + "\n"


def plot(records: list[dict], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullLocator

    if not (records := [record for record in records if is_solved(record)]):
        return
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots(subplot_kw={"xscale": "log", "yscale": "log"})
    for name, (label, colour, style) in LINES.items():
        if not (points := [(scenarios(r), r[name]) for r in records if "seconds" in r.get(name, {})]):
            continue
        axes.plot([size for size, _ in points], [run["seconds"] for _, run in points], style, color=colour, label=label)
        for size, run in points:
            axes.plot(size, run["seconds"], "^" if run.get("stopped") else "o", color=colour)
    axes.plot([], [], "^", color="black", label="Stopped, not finished")
    sizes = [scenarios(record) for record in records]
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.set(xlabel="Scenarios", ylabel="Solve time (s)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e5e5")
    axes.legend(frameon=False, loc="upper right", fontsize=9)
    figure.savefig(path, dpi=110)
