"""The benchmark's problems, in the order of its tables."""

import csv
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from job import AMD, HIGHS_PEERS, LSHAPED, METIS, PYPSA
from regions import OPTIMA, MadeUpSystem, Shape

from benders_nz import load_study
from benders_nz.files.text_files import bundled
from benders_nz.kinds.study.inputs.save import save_study
from benders_nz.kinds.study.prepare.sample import sample_years

EXAMPLES = Path(__file__).parents[1] / "examples"
PUBLIC_PARTS = {"grids": "pypsa", "grids in pieces": "pypsa", "pypsa": "pypsa", "smps": "smps", "small": "smps"}
"""For each part, the option that gives its files."""
HOURS = {
    "six_hours_3": (6, (2008, 2012, 2017)),
    "three_hours_3": (3, (2008, 2012, 2017)),
    "hours_11": (1, range(2007, 2018)),
}
"""For each study in hours, the length of its step and its years of inflows."""
CORES, MEMORY, ESTIMATE, GROWTH = "two cores", "memory of four", "estimate", "growth"
IN_PIECES = {
    "italy_1h": (CORES, MEMORY, ESTIMATE, GROWTH),
    "rts_744": (GROWTH,),
    **dict.fromkeys(["france_50", "regions_100", "nz_40"], (CORES,)),
}
SEED = 0
SHORT_CAP = 20

# HiPO is by far the fastest peer on large problems. AMD usually suits a few regions, and METIS a grid.
HIPO, HIPO_ON_A_GRID = (AMD, METIS), (METIS, AMD)
HIGHS = tuple(HIGHS_PEERS)
BENDERS_FIRST, BARRIER_FIRST = ("benders", "barrier"), ("barrier", "benders")


@dataclass(frozen=True)
class Case:
    """List the likely fastest first in `peers` and in `methods`. Its time then sets a limit for the others."""

    part: str
    name: str
    given: Callable[[Path], Path | str]
    """Gives what to solve, and may write it in this folder first."""
    peers: tuple[str, ...] = ()
    methods: tuple[str, ...] = BENDERS_FIRST
    cap: float = 300
    """A peer's time limit, in seconds."""
    ranks: tuple[int, ...] = ()
    """Benders also runs on these numbers of ranks."""
    optimum: str | None = None
    sample: int | None = None
    by_call: bool = False
    """Whether its time is that of a whole call of `solve`, and not only from arrays to the answer."""
    in_pieces: tuple[str, ...] = ()
    """Runs of `in_pieces.py`, which replace all the other runs."""
    beside: str | None = None
    """The name of another case, to compare times with."""


def all_cases(options: Namespace) -> list[Case]:
    known = {row["network"]: row["objective"] for row in read_rows("pypsa_optima.csv")}
    smps, record = {row["problem"]: row for row in read_rows("smps_optima.csv")}, {"years": "record"}

    def public(part: str, name: str, *more: object, **named: object) -> Case:
        return Case(part, name, lambda _: options.pypsa / f"{name}.nc", *more, optimum=known[name], **named)

    def in_smps(part: str, name: str, *more: object, **named: object) -> Case:
        return Case(part, name, lambda _: options.smps / name, *more, optimum=smps[name]["optimum"], **named)

    def study(part: str, name: str, *more: object, **named: object) -> Case:
        return Case(part, name, lambda _: name, *more, **named)

    def regions(count: int, *more: object, **named: object) -> Case:
        write = MadeUpSystem(Shape(count)).write
        return Case("regions", f"regions_{count}", write, *more, optimum=str(OPTIMA[count]), **named)

    def mesh(name: str, **shape: int) -> Case:
        return Case("meshes", name, MadeUpSystem(Shape(30, "meshed", **shape)).write, HIPO_ON_A_GRID, BARRIER_FIRST)

    def hours(name: str, *more: object, **named: object) -> Case:
        return Case("hours", name, partial(_in_hours, name, options.series), *more, **named)

    def pathway(name: str, *more: object, **named: object) -> Case:
        return Case("pathways", name, lambda _: EXAMPLES / "pathways" / f"{name}.toml", *more, **named)

    trees = [
        Case("scale", table.stem, _variant("co2_cap", {"years": str(table)}), ranks=(2,)) for table in options.years
    ] or [
        Case("scale", "co2_cap_500", _variant("co2_cap_record", sample=500), HIPO, ranks=(2,)),
        Case("scale", "co2_cap_5000", _variant("co2_cap_record", sample=5000), ranks=(2, 4)),
    ]
    forms = {
        "always limit": _variant("co2_always", record),
        "Onslow": _variant("onslow", record),
        "storage band": _variant("co2_cap", record | {"storage_band_gwh": 200}),
        "ring, 500 years": _variant("ring", sample=500),
    }
    examples, large = ("ac-dc-meshed", "model-energy", "stochastic-network"), ("stormG2_1000", "phone")
    three = (*BARRIER_FIRST, "extensive")
    cases = [
        public("grids", "italy_3h", HIPO_ON_A_GRID, BARRIER_FIRST),
        public("grids", "rts_744", HIPO_ON_A_GRID, BARRIER_FIRST),
        public("grids", "france_50", HIPO_ON_A_GRID, BARRIER_FIRST, cap=600),
        public("grids", "italy_1h", (), BARRIER_FIRST, beside="italy_3h"),
        study("scale", "co2_cap", HIGHS, ranks=(2,)),
        study("scale", "co2_cap_record", HIGHS, ranks=(2,)),
        *trees,
        *(Case("forms", name, given, HIPO, cap=SHORT_CAP) for name, given in forms.items()),
        regions(10, HIGHS),
        regions(30, HIPO, ranks=(2,)),
        regions(100, ranks=(2,)),
        mesh("meshed_30", seed=1),
        mesh("meshed_30, 2 seasons, 20 years", seed=3, seasons=2, blocks=8, years=20),
        hours("six_hours_3", HIGHS),
        hours("three_hours_3", HIPO, ranks=(2,)),
        hours("hours_11", ranks=(2,), beside="three_hours_3"),
        pathway("nz_7", HIGHS),
        pathway("nz_13", HIPO, BARRIER_FIRST),
        pathway("nz_40", ranks=(2,)),
        pathway("nz_121", (), BARRIER_FIRST),
        Case("networks", "3 years", _network(years=3), HIGHS),
        Case("networks", "20 years", _network(years=20), HIGHS, ranks=(2,)),
        Case(
            "networks",
            "10 towns, 4 years of 28 days",
            _network(years=4, towns=10, days=28),
            (*HIPO_ON_A_GRID, "IPX", "simplex"),
            BARRIER_FIRST,
        ),
        *(public("pypsa", name, (PYPSA,), three, by_call=True) for name in examples),
        study("lshaped", "co2_tax", (LSHAPED,)),
        *(study("reuse", name, beside="co2_cap") for name in ("chance_base", "chance_increased")),
        *(in_smps("smps", name, (*HIGHS, LSHAPED), cap=SHORT_CAP) for name in large),
        Case("smps", "ssn, 200 draws", lambda _: options.smps / "ssn", ("simplex", *HIPO, "IPX", LSHAPED), sample=200),
        Case("smps", "ssn, 1,000 draws", lambda _: options.smps / "ssn", ("simplex",), sample=1000),
        *(in_smps("small", name, (), three, by_call=True) for name in smps if name not in large),
    ]
    return cases + [
        replace(
            case,
            part="grids in pieces" if case.part == "grids" else "in pieces",
            name=f"{case.name} in pieces",
            in_pieces=IN_PIECES[case.name],
            beside=None,
        )
        for case in cases
        if case.name in IN_PIECES
    ]


def read_rows(name: str) -> list[dict]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _variant(study: str, overrides: dict | None = None, sample: int | None = None) -> Callable[[Path], Path]:
    def write(folder: Path) -> Path:
        loaded = load_study(study, overrides)
        if sample:
            loaded = replace(loaded, years=sample_years(loaded.years, sample, SEED))
        save_study(loaded, folder / "study")
        return folder / "study" / "study.toml"

    return write


def _network(**shape: int) -> Callable[[Path], Path]:
    def write(folder: Path) -> Path:
        path, arguments = folder / "network.nc", [f"--{key}={value}" for key, value in shape.items()]
        subprocess.run([sys.executable, EXAMPLES / "weather_years.py", path, *arguments], check=True)
        return path

    return write


def _in_hours(name: str, series: Path | None, folder: Path) -> Path:
    """Made-up hours are saved as files, so that reading them is timed."""
    if series:
        return series / f"{name}.toml"
    step, years = HOURS[name]
    header, *rows = bundled("years")["history"].read_text(encoding="utf-8").splitlines(keepends=True)
    table = folder / "years.csv"
    table.write_text(header + "".join(row for row in rows if int(row[:4]) in years), encoding="utf-8")
    return _variant("hourly", {"years": str(table), "series.step_hours": step})(folder)
