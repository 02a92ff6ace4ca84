"""Time Benders decomposition beside its peers, one process at a time. Run nothing else meanwhile.

It writes results.json, results.md and a plot, and stops with an error if two objectives disagree.
"""

import argparse
import csv
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib.metadata import distributions
from pathlib import Path

import tables
import timing
from check_smps import misses
from job import GAP, HIGHS_PEERS, LSHAPED
from regions import OPTIMA, MadeUpSystem, Shape
from timing import Case

from benders_nz import load_study
from benders_nz.inputs.files import bundled
from benders_nz.inputs.save import save_study
from benders_nz.prepare.sample import sample_years

PARTS = ("scale", "forms", "regions", "meshes", "hours", "pathways", "networks", "lshaped", "reuse")
PUBLIC_PARTS = {"smps": "smps", "auto": "smps", "pypsa": "pypsa"}
"""Each with the option that gives its files."""
LARGEST_TREE_FOR_PEERS = 1000
SEED = 0
HOURS = {
    "six_hours_3": (6, (2008, 2012, 2017)),
    "three_hours_3": (3, (2008, 2012, 2017)),
    "hours_11": (1, range(2007, 2018)),
}
"""A study's hours in a step, and its years of inflows."""
MESHES = {
    "meshed_30": Shape(30, "meshed", seed=1),
    "meshed_30, 2 seasons, 20 years": Shape(30, "meshed", seed=3, seasons=2, blocks=8, years=20),
}
RANKS_FOR_MEMORY = 4
PATIENCE_WITH_MANY_YEARS = 18
"""A peer on the largest network has this many times Benders' seconds, if that is more than the cap."""
EXAMPLES = Path(__file__).parents[1] / "examples"
PATHWAYS = EXAMPLES / "pathways"
NETWORKS = {
    "3 years": {"years": 3},
    "20 years": {"years": 20},
    "10 towns, 4 years of 28 days": {"years": 4, "towns": 10, "days": 28},
}


class Benchmark:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self._options, self._scratch = options, scratch
        self._repeats = 1 if options.quick else options.repeats
        self._highs = ["HiPO"] if options.quick else list(HIGHS_PEERS)
        # It is by far the fastest on every study in load blocks.
        self._hipo = self._highs if options.all_peers else ["HiPO"]

    def scale(self) -> dict:
        """co2_cap with more and more years."""
        cases = [Case("co2_cap", "co2_cap"), Case("co2_cap_record", "co2_cap_record")]
        if self._options.years:
            cases += [self._variant(table.stem, "co2_cap", {"years": str(table)}) for table in self._options.years]
        else:
            counts = (500,) if self._options.quick else (500, 5000)
            cases += [self._variant(f"co2_cap_{count}", "co2_cap_record", sample=count) for count in counts]
        figures, peers = {}, self._highs
        for case in cases:
            found = figures[case.name] = self._measure(case, peers, self._options.cap, two_ranks=True)
            if case.name == "co2_cap_record":
                peers = self._not_stopped(found)
        found[str(RANKS_FOR_MEMORY)] = timing.ours(case, RANKS_FOR_MEMORY, 1)
        return figures

    def regions(self) -> dict:
        """A peer that was stopped on the smallest is not run on the next, and none on the largest."""
        small, medium, large = (self._made_up(f"regions_{count}", Shape(count)) for count in OPTIMA)
        figures = {small.name: self._measure(small, self._highs, self._options.cap)}
        figures[medium.name] = self._measure(medium, self._not_stopped(figures[small.name]), self._options.cap, True)
        figures[large.name] = self._measure(large, [], 0, two_ranks=True)
        for (name, found), optimum in zip(figures.items(), OPTIMA.values(), strict=True):
            if not found["1"]["lower_bound"] <= optimum <= found["1"]["objective"]:
                sys.exit(f"The bounds on {name} do not enclose its known optimum, {optimum}.")
        return figures

    def meshes(self) -> dict:
        cases = [self._made_up(name, shape) for name, shape in MESHES.items()]
        return {case.name: self._measure(case, self._hipo, self._options.cap) for case in cases}

    def forms(self) -> dict:
        record = {"years": "record"}
        cases = [
            self._variant("always limit", "co2_always", record),
            self._variant("Onslow", "onslow", record),
            self._variant("storage band", "co2_cap", record | {"storage_band_gwh": 200}),
            self._variant("ring, 500 years", "ring", sample=500),
        ]
        return {case.name: self._measure(case, self._hipo, self._options.forms_cap) for case in cases}

    def hours(self) -> dict:
        """A peer that was stopped on the smallest is not run on the next, and none on the largest."""
        small, medium, large = map(self._in_hours, HOURS)
        figures = {small.name: self._measure(small, self._highs, self._options.cap)}
        figures[medium.name] = self._measure(
            medium, self._not_stopped(figures[small.name]), self._options.cap, two_ranks=True
        )
        figures[medium.name]["start_up_seconds"] = timing.start_up(self._repeats)
        print(f"{large.name} ...", file=sys.stderr, flush=True)
        return figures | {large.name: {"2": timing.ours(large, 2, self._repeats)}}

    def pathways(self) -> dict:
        """A peer that was stopped on the smallest is not run on the next, and none on the two largest."""
        small, medium, large, largest = (Case(f"nz_{n}", PATHWAYS / f"nz_{n}.toml") for n in (7, 13, 40, 121))
        figures = {small.name: self._measure(small, self._highs, self._options.cap)}
        figures[medium.name] = self._measure(medium, self._not_stopped(figures[small.name]), self._options.cap)
        figures[large.name] = self._measure(large, [], 0, two_ranks=True)
        return figures | {largest.name: self._measure(largest, [], 0)}

    def networks(self) -> dict:
        """A peer that was stopped on few years is not run on many."""
        few, many, grid = map(self._network, NETWORKS)
        figures = {few.name: self._measure(few, self._highs, cap := self._options.cap)}
        peers = self._not_stopped(figures[few.name])
        figures[many.name] = self._measure(many, peers, cap, two_ranks=True, patience=PATIENCE_WITH_MANY_YEARS)
        return figures | {grid.name: self._measure(grid, self._highs, cap)}

    def pypsa(self) -> dict:
        """PyPSA's own examples, which must also come to their known objectives."""
        figures = {}
        for row in read_rows("pypsa_optima.csv"):
            name, path = row["network"], self._options.pypsa / f"{row['network']}.nc"
            print(f"{name} ...", file=sys.stderr, flush=True)
            figures[name] = {who: timing.job("network", who, path) for who in ("auto", "benders", "PyPSA")}
            for who, run in figures[name].items():
                if found := misses(run, row["objective"], GAP) if who != "PyPSA" else []:
                    sys.exit(f"{name} by {who}: {'; '.join(found)}.")
        return figures

    def auto(self) -> dict:
        folders = (self._options.smps / row["problem"] for row in read_rows("smps_optima.csv"))
        return {x.name: timing.job("methods", self._options.forms_cap, x) for x in folders if x.is_dir()}

    def lshaped(self) -> dict:
        return {"co2_tax": self._measure(Case("co2_tax", "co2_tax"), [LSHAPED], self._options.cap)}

    def reuse(self) -> dict:
        studies = ("co2_cap", "chance_base", "chance_increased")
        runs = {name: timing.ours(Case(name, name), 1, self._repeats) for name in studies}
        return runs | {"sweep": timing.job("sweep")}

    def smps(self) -> dict:
        """ssn has the long cap, so that a peer finishes. Only the fastest on few draws is run on many."""
        folder, peers, cap = self._options.smps, [*self._highs, LSHAPED], self._options.cap
        cases = [Case(name, folder / name) for name in ("stormG2_1000", "phone")]
        figures = {case.name: self._measure(case, peers, self._options.smps_cap) for case in cases}
        few, many = (Case(f"ssn, {size:,} draws", folder / "ssn", size) for size in (200, 1000))
        figures[few.name] = self._measure(few, peers, cap)
        peers = self._not_stopped(figures[few.name])
        return figures | {many.name: self._measure(many, peers if self._options.all_peers else peers[:1], cap)}

    def _not_stopped(self, figures: dict) -> list[str]:
        """The peers to run on a larger problem, the fastest first. One that failed may do better there."""
        runs = figures["peers"]
        ended = sorted((name for name in runs if not runs[name].get("stopped")), key=lambda name: runs[name]["seconds"])
        return ended if ended and not self._options.all_peers else list(runs)

    def _network(self, name: str) -> Case:
        path, arguments = self._scratch / f"{name}.nc", [f"--{key}={value}" for key, value in NETWORKS[name].items()]
        subprocess.run([sys.executable, EXAMPLES / "weather_years.py", path, *arguments], check=True)
        return Case(name, path)

    def _made_up(self, name: str, shape: Shape) -> Case:
        return Case(name, MadeUpSystem(shape).write(self._scratch / name))

    def _in_hours(self, name: str) -> Case:
        """Made-up hours are saved as files, so that reading them is timed."""
        if self._options.series:
            return Case(name, self._options.series / f"{name}.toml")
        step, years = HOURS[name]
        header, *rows = bundled("years")["history"].read_text(encoding="utf-8").splitlines(keepends=True)
        table = self._scratch / f"{name}.csv"
        table.write_text(header + "".join(row for row in rows if int(row[:4]) in years), encoding="utf-8")
        return self._variant(name, "hourly", {"years": str(table), "series.step_hours": step})

    def _variant(self, name: str, study: str, overrides: dict | None = None, sample: int | None = None) -> Case:
        loaded = load_study(study, overrides)
        if sample:
            loaded = replace(loaded, years=sample_years(loaded.years, sample, SEED))
        save_study(loaded, self._scratch / name)
        return Case(name, self._scratch / name / "study.toml")

    def _measure(self, case: Case, peers: list[str], cap: float, two_ranks: bool = False, patience: float = 0) -> dict:
        print(f"{case.name} ...", file=sys.stderr, flush=True)
        alone = timing.ours(case, 1, self._repeats)
        figures = {"1": alone, "peers": {}}
        if two_ranks:
            figures["2"] = timing.ours(case, 2, self._repeats)
            timing.check_agreement(
                f"Benders on two ranks, on {case.name},", figures["2"]["objective"], alone["objective"]
            )
        if cap and not (two_ranks and alone["scenarios"] > LARGEST_TREE_FOR_PEERS):
            figures["peers"] = timing.peers(case, peers, max(cap, patience * alone["seconds"]), alone["objective"])
        print(tables.against_peers({case.name: figures}), file=sys.stderr, flush=True)  # Lest a later case fail.
        return figures


def read_rows(name: str) -> list[dict]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    installed = (found for name in ("highspy", "mpi-sppy", "numpy", "pypsa") for found in distributions(name=name))
    packages = ", ".join(f"{found.name} {found.version}" for found in installed)
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {packages}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="one run each up to 1,000 scenarios, and HiPO for 10 s")
    parser.add_argument("--only", nargs="+", choices=[*PARTS, *PUBLIC_PARTS], help="the parts to run")
    parser.add_argument(
        "--smps", type=Path, metavar="FOLDER", help="with ssn and those of smps_optima.csv in subfolders"
    )
    parser.add_argument("--pypsa", type=Path, metavar="FOLDER", help="with the networks of pypsa_optima.csv")
    parser.add_argument(
        "--years", nargs="+", type=Path, metavar="TABLE", help="large trees in place of the sampled ones"
    )
    parser.add_argument("--series", type=Path, metavar="FOLDER", help=f"real hours: {', '.join(HOURS)}, each a .toml")
    parser.add_argument("--cap", type=float, help="seconds for a peer (300); 0 runs no peer")
    parser.add_argument("--forms-cap", type=float, help="the same on the other forms, and in the part auto (20)")
    parser.add_argument("--smps-cap", type=float, help="the same on stormG2_1000 and phone (20)")
    parser.add_argument(
        "--all-peers", action="store_true", help="on large problems, even those stopped on a smaller one"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of a short solve, of which the median counts (3)")
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    parser.add_argument("--resume", action="store_true", help="keep the parts that --out has, and run the rest")
    options = parser.parse_args()
    for name, usual in (("cap", 300), ("forms_cap", 20), ("smps_cap", 20)):
        if getattr(options, name) is None:
            setattr(options, name, 10 if options.quick else usual)
    public = [part for part, option in PUBLIC_PARTS.items() if getattr(options, option)]
    parts = options.only or (["scale"] if options.quick else [*PARTS, *public])
    for part in set(parts) - {*PARTS, *public}:
        parser.error(f"the part {part} needs --{PUBLIC_PARTS[part]} FOLDER")

    options.out.mkdir(parents=True, exist_ok=True)
    saved, results = options.out / "results.json", {"machine": machine()}
    if options.resume and saved.exists():
        results = json.loads(saved.read_text(encoding="utf-8"))
        if results["machine"] != machine():
            parser.error(f"{saved} is of another machine or other versions: {results['machine']} Leave out --resume.")
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(options, Path(scratch))
        for part in (part for part in parts if part not in results):
            results[part] = getattr(benchmark, part)()
            saved.write_text(json.dumps(results, indent=1), encoding="utf-8")
            (options.out / "results.md").write_text(tables.markdown(results), encoding="utf-8")
    if "scale" in results:
        tables.plot(results["scale"], options.out / "time_by_scenarios.png")
    print(tables.markdown(results))


if __name__ == "__main__":
    main()
