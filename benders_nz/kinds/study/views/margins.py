"""Where a plan is held back, and what it leaves unused. Results of earlier releases lack the tables, and have none."""

import pandas as pd

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.results.result import Result

_SMALLEST_ENERGY = 1.0


def binding_potentials(result: Result) -> pd.DataFrame:
    """From the most `worth` down, each with a `name`. No potential holds back a plan that was given."""
    if "potentials" not in result.tables or result.summary.get("analysis") == "evaluate":
        return pd.DataFrame(columns=["name", "technology", "region", "unit", "potential", "worth"])
    rows = result.potentials[result.potentials.binds].rename(columns={"shadow_price_dollars_per_unit": "worth"})
    names = [
        f"{technology} in {region}" if technology else line_name(start, end)
        for technology, region, start, end in rows[["technology", "region", "from", "to"]].to_numpy()
    ]
    return rows.assign(name=names).sort_values("worth", ascending=False, kind="stable")


def line_name(start: str, end: str) -> str:
    return f"line from {start} to {end}"


def built_lines(result: Result) -> pd.Series:
    """(from, to) → new MW, from the most down. Lines with the same ends count as one."""
    lines = result.tables.get("transmission", pd.DataFrame(columns=["from", "to", "new_mw"]))
    built = lines.groupby(["from", "to"], sort=False).new_mw.sum().astype(float)
    return built[built >= SMALLEST_SIZE].sort_values(ascending=False, kind="stable")


def unused_energy(result: Result) -> pd.DataFrame:
    """technology → `available_mwh` and `unused_mwh`, from the most unused down, where any wind, sun or water is."""
    columns = ["available_mwh", "unused_mwh"]
    plants = result.tables.get("utilisation", pd.DataFrame(columns=["technology", *columns]))
    sums = plants.groupby("technology", sort=False)[columns].sum().astype(float)
    return sums[sums.unused_mwh >= _SMALLEST_ENERGY].sort_values("unused_mwh", ascending=False, kind="stable")


def spilt_mwh(result: Result) -> float:
    """What plants had to produce in a year, and no one could take."""
    generation = result.generation
    spilt = float(generation.energy_mwh[generation.activity == "spill"].sum())
    return spilt if spilt >= _SMALLEST_ENERGY else 0.0
