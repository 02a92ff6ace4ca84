"""Experiment 1: less thermal capacity gives more CO2, because more water is held back against a dry winter."""

import pandas as pd

from benders_nz.analysis.variation import Variation
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.paper.findings import Finding, Findings, whole
from benders_nz.paper.lab import Lab
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.points import Points

_SIZES = (1200, 700)
_TABLE_GAP = 1e-8
_KEY = "ccgt_mw_a_region"

_PAPER_CO2_KT = {1200: 4409, 700: 4428}
_PAPER_OUTPUT_GWH = {1200: (2353, 2693, 2388, 2419), 700: (2673, 2836, 2018, 2376)}
_PAPER_STORAGE_GWH = {
    (1200, "SI"): (1809, 1526, 0, 943),
    (1200, "NI"): (291, 20, 374, 761),
    (700, "SI"): (1736, 1526, 0, 957),
    (700, "NI"): (590, 390, 374, 691),
}
_ALIGNED_SEASON = 2


def emission_paradox(lab: Lab) -> Findings:
    sources = {point: StudySource(lab.study(f"paradox_{size}")) for point, size in enumerate(_SIZES)}
    variation = Variation("paradox", StudySource, Points({_KEY: _SIZES}), dict(sources))
    sweep = lab.run("paradox", variation, lab.solver(_TABLE_GAP))
    output, storage = _output(sweep), _storage(sweep)
    lines = []
    for size, co2 in zip(_SIZES, sweep.table.co2_t, strict=True):
        name = f"CO2 with {size} MW of CCGT a region, kt"
        lines.append(Finding(name, str(_PAPER_CO2_KT[size]), whole([co2 / 1e3]), fitted=True))
    for size, rows in output.groupby(_KEY, sort=False):
        paper, here = rows.paper_output_gwh, rows.output_gwh
        lines.append(
            Finding(f"CCGT output with {size} MW, GWh", whole([paper.sum()]), whole([here.sum()]), fitted=True)
        )
        lines.append(Finding("  by season", whole(paper), whole(here)))
    for (size, region), rows in storage.groupby([_KEY, "region"], sort=False):
        lines.append(Finding(f"{region} storage with {size} MW, GWh", whole(rows.paper_gwh), whole(rows.aligned_gwh)))
    return Findings("The emission paradox", lines, {"table_3": output, "table_4": storage})


def _output(sweep: Sweep) -> pd.DataFrame:
    generation = sweep.stacked("generation").query("technology == 'CCGT'")
    by_season = generation.groupby([_KEY, "season"], sort=False).energy_mwh.sum() / 1e3
    paper = [gwh for size in _SIZES for gwh in _PAPER_OUTPUT_GWH[size]]
    return by_season.rename("output_gwh").reset_index().assign(paper_output_gwh=paper, fitted="the sum of the seasons")


def _storage(sweep: Sweep) -> pd.DataFrame:
    """Only changes of level matter, so `aligned_gwh` moves each reservoir's to meet the paper's in one season."""
    parts = []
    for key, rows in sweep.stacked("storage").groupby([_KEY, "region"], sort=False):
        paper, levels = _PAPER_STORAGE_GWH[key], rows.set_point_gwh
        aligned = levels - levels.iloc[_ALIGNED_SEASON] + paper[_ALIGNED_SEASON]
        parts.append(rows[[_KEY, "region", "season", "set_point_gwh"]].assign(aligned_gwh=aligned, paper_gwh=paper))
    return pd.concat(parts, ignore_index=True).assign(fitted="no")
