"""Check Benders decomposition against the known optima of public SMPS problems.

    python benchmarks/check_smps.py FOLDER [--only NAME ...] [--gap SHARE ...]

FOLDER has a subfolder for each problem, named as in smps_optima.csv, which also says where the files come from. They
belong to others, and are not part of this project. Exits with 1 if a problem is missed, or if none is found.
"""

import argparse
import csv
import sys
from decimal import Decimal
from pathlib import Path

import benders_nz
from benders_nz.parallel.ranks import world

OPTIMA = Path(__file__).with_name("smps_optima.csv")
SOLVER_TOLERANCE = 1e-8
"""The optima were themselves found by LP solvers, and so are trusted only to this share."""


def misses(summary: dict, written: str, gap: float) -> list[str]:
    """An optimum is known to half a unit in its last written digit."""
    if summary["status"] != "optimal":
        return [summary["status"]]
    optimum = float(written)
    slack = 0.5 * 10.0 ** int(Decimal(written).as_tuple().exponent) + SOLVER_TOLERANCE * abs(optimum)
    checks = {
        "the lower bound is above the optimum": summary["lower_bound"] <= optimum + slack,
        "the upper bound is below the optimum": summary["upper_bound"] >= optimum - slack,
        "the objective is not within the gap": abs(summary["objective"] - optimum) <= gap * abs(optimum) + slack,
    }
    return [miss for miss, holds in checks.items() if not holds]


def check(folder: Path, optimum: str, gap: float, options: argparse.Namespace) -> tuple[bool, str]:
    try:
        summary = benders_nz.solve(folder, method=options.method, gap=gap, time_limit=options.time_limit).summary
    except (benders_nz.InputError, benders_nz.SolverError) as error:
        return False, f"FAILED: {error}"
    found = misses(summary, optimum, gap)
    lower, upper = ("-" if summary[key] is None else f"{summary[key]:.11g}" for key in ("lower_bound", "upper_bound"))
    verdict = f"FAILED: {'; '.join(found)}" if found else "ok"
    return not found, f"{lower:>15} {upper:>15} {summary['iterations']:>10} {summary['seconds']:>8.2f}  {verdict}"


def say(line: str) -> None:
    if world().is_root:
        print(line, flush=True)


def main() -> int:
    with OPTIMA.open(encoding="utf-8", newline="") as file:
        optima = {row["problem"]: row["optimum"] for row in csv.DictReader(file)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=optima, default=list(optima), metavar="NAME")
    parser.add_argument("--gap", nargs="+", type=float, default=[1e-4, 1e-6], metavar="SHARE")
    parser.add_argument("--method", default="benders")
    parser.add_argument("--time-limit", type=float, default=600, metavar="SECONDS", help="for each solve")
    options = parser.parse_args()

    say(f"{'problem':<14} {'gap':>6} {'optimum':>15} {'lower':>15} {'upper':>15} {'iterations':>10} {'seconds':>8}")
    outcomes = []
    for name in options.only:
        if not (options.folder / name).is_dir():
            say(f"{name:<14} skipped: it is not in {options.folder}")
            continue
        for gap in options.gap:
            passed, line = check(options.folder / name, optima[name], gap, options)
            outcomes.append(passed)
            say(f"{name:<14} {gap:>6g} {optima[name]:>15} {line}")
    say(f"{sum(outcomes)} of {len(outcomes)} solves reached the optimum.")
    return 0 if outcomes and all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
