"""Experiment 5: pumped storage at Lake Onslow, and the limit on CO2 at which it pays for its fixed cost."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import pandas as pd
from scipy.optimize import brentq

from benders_nz.paper.findings import Finding, Findings, by_value, listed, whole
from benders_nz.paper.lab import Lab
from benders_nz.results.study.capacities import in_own_units
from benders_nz.results.sweep.outcome import Sweep

FIXED_COST = 232.2e6
"""Dollars a year. The study leaves it out, so that the saving can be set against it."""

_STUDIES = {"without": "co2_cap", "with": "onslow"}
_KEY = "limit.bound"
_LIMIT_T = 150_000
_TABLE_GAP = 1e-7
_PRECISION_T = 100
_REGIONS = ("SI", "HAY", "NI")

_PAPER_BILLIONS = {"without": "2.105", "with": "1.898"}
_PAPER_NEW = {
    "without": {("WIND", "HAY"): 2049.9, ("WIND", "NI"): 5000} | {("SLOWBATT", i): 500 for i in _REGIONS},
    "with": {("WIND", "HAY"): 1407.4, ("WIND", "NI"): 5000, ("ONSLOW", "SI"): 1000}
    | {("SLOWBATT", "SI"): 0, ("SLOWBATT", "HAY"): 500, ("SLOWBATT", "NI"): 500},
}


def lake_onslow(lab: Lab) -> Findings:
    studies = {case: lab.study(name) for case, name in _STUDIES.items()}
    lines, tables = [], {}
    for number, (case, study) in enumerate(studies.items(), start=5):
        solved = lab.sweep(f"{case}_onslow_table", study, _KEY, [_LIMIT_T], lab.solver(_TABLE_GAP))
        plan = tables[f"table_{number}"] = _plan(solved, _PAPER_NEW[case])
        lines += _describe(case, solved, plan)

    solvers = {case: lab.solver() for case in studies}

    def sweep_both(suffix: str, limits: tuple[float, ...]) -> dict[str, Sweep]:
        return {
            case: lab.sweep(f"{case}_onslow{suffix}", studies[case], _KEY, limits, solvers[case]) for case in studies
        }

    sweeps = sweep_both("", lab.steps.onslow_limits_t)
    savings = _savings(sweeps)
    tables["onslow"] = savings.rename_axis("limit_t").reset_index()
    limit = break_even(
        savings.net_saving_dollars.to_dict(),
        lambda limit: _savings(sweep_both(f"_at_{limit}", (limit,))).net_saving_dollars.iloc[0],
    )
    found = "not in the range" if limit is None else whole([limit / 1e3])
    lines.append(Finding("CO2 limit below which Onslow pays its fixed cost, kt", "near 150", found))
    return Findings("Lake Onslow", lines, tables, sweeps, {} if limit is None else {"break_even_t": limit})


def break_even(known: Mapping[float, float], net_saving: Callable[[int], float]) -> float | None:
    """The loosest limit at which the net saving falls through zero, if the `known` ones enclose such a limit."""
    brackets = [(low, high) for low, high in pairwise(sorted(known)) if known[low] >= 0 > known[high]]
    if not brackets:
        return None
    return float(brentq(lambda t: known[t] if t in known else net_saving(round(t)), *brackets[-1], xtol=_PRECISION_T))


def _savings(sweeps: Mapping[str, Sweep]) -> pd.DataFrame:
    without, with_it = by_value(sweeps["without"]), by_value(sweeps["with"])
    saving = without.objective_dollars - with_it.objective_dollars
    costs = {"cost_without_dollars": without.objective_dollars, "cost_with_dollars": with_it.objective_dollars}
    savings = {"saving_dollars": saving, "net_saving_dollars": saving - FIXED_COST}
    return pd.DataFrame(costs | savings | {"onslow_mw": with_it.kept_ONSLOW_mw})


def _plan(solved: Sweep, paper: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    sizes = in_own_units(solved.stacked("capacity"))
    return sizes.assign(paper_new=[paper.get(key) for key in zip(sizes.technology, sizes.region, strict=True)])


def _describe(case: str, solved: Sweep, plan: pd.DataFrame) -> list[Finding]:
    cost = solved.table.system_cost_dollars[0]
    aside = ", before its fixed cost" if case == "with" else ""
    lines = [Finding(f"{case.capitalize()} Onslow{aside}, $ billion", _PAPER_BILLIONS[case], f"{cost / 1e9:.3f}")]
    for (technology, unit), rows in plan.dropna().groupby(["technology", "unit"], sort=False):
        paper, here = (listed(rows[column].round(1)) for column in ("paper_new", "new"))
        lines.append(Finding(f"  new {technology} in {', '.join(rows.region)}, {unit}", paper, here))
    return lines
