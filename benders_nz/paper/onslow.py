"""Experiment 5: pumped storage at Lake Onslow, and the limit on CO2 at which it pays for its fixed cost.

It is run twice: at the published cost a MW, and without that cost, which we infer that the paper's own run left out.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

import pandas as pd
from scipy.optimize import brentq

from benders_nz.kinds.study.results.capacities import in_own_units
from benders_nz.paper.findings import Finding, Findings, by_value, listed, whole, yes_or_no
from benders_nz.paper.lab import Lab
from benders_nz.results.sweep.outcome import Sweep

FIXED_COST = 232.2e6
"""Dollars a year. The study leaves it out, so that the saving can be set against it."""

RUNS = {"with": "", "inferred": "inferred_"}
"""For each run with Onslow, the prefix of its columns and numbers."""

_STUDIES = {
    "without": ("co2_cap", {}),
    "with": ("onslow", {}),
    "inferred": ("onslow", {"plant.ONSLOW.SI.capital_cost": 0}),
}
_TITLES = {
    "without": "Without Onslow",
    "with": "With Onslow, before its fixed cost",
    "inferred": "The same with no cost a MW (our inference)",
}
_PAYS = {"with": "Onslow pays its fixed cost", "inferred": "it then pays"}
_TABLES = {"without": "table_5", "with": "table_6", "inferred": "table_6_inferred"}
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
_FITTED = {
    "without": {("WIND", "HAY"), ("WIND", "NI")},
    "with": {("WIND", "NI")},
    "inferred": {("WIND", "HAY"), ("WIND", "NI"), ("ONSLOW", "SI")},
}
"""Wind's potential was inferred from what is built in NI, and Onslow's cost a MW from the last of these plans."""


def lake_onslow(lab: Lab) -> Findings:
    studies = {case: lab.study(*recipe) for case, recipe in _STUDIES.items()}
    solvers = {case: lab.solver() for case in studies}

    def sweep(case: str, suffix: str, limits: tuple[float, ...]) -> Sweep:
        return lab.sweep(f"{case}_onslow{suffix}", studies[case], _KEY, limits, solvers[case])

    def net_saving(case: str, limit: int) -> float:
        return _savings(*(sweep(one, f"_at_{limit}", (limit,)) for one in ("without", case))).net_saving_dollars.iloc[0]

    sweeps = {case: sweep(case, "", lab.steps.onslow_limits_t) for case in studies}
    savings = {case: _savings(sweeps["without"], sweeps[case]) for case in RUNS}
    both = savings["with"].join(savings["inferred"].drop(columns="cost_without_dollars").add_prefix(RUNS["inferred"]))
    lines, tables, numbers = [], {"onslow": both.rename_axis("limit_t").reset_index()}, dict[str, float]()
    for case, study in studies.items():
        solved = lab.sweep(f"{case}_onslow_table", study, _KEY, [_LIMIT_T], lab.solver(_TABLE_GAP))
        tables[_TABLES[case]] = _plan(case, solved)
        lines += _describe(case, solved, tables[_TABLES[case]])
        if case in RUNS:
            limit = break_even(savings[case].net_saving_dollars.to_dict(), partial(net_saving, case))
            found = "not in the range" if limit is None else whole([limit / 1e3])
            lines.append(Finding(f"CO2 limit below which {_PAYS[case]}, kt", "near 150", found))
            numbers |= {} if limit is None else {f"{RUNS[case]}break_even_t": limit}
    return Findings("Lake Onslow", lines, tables, sweeps, numbers)


def break_even(known: Mapping[float, float], net_saving: Callable[[int], float]) -> float | None:
    """The loosest limit at which the net saving falls through zero, if the `known` ones enclose such a limit."""
    brackets = [(low, high) for low, high in pairwise(sorted(known)) if known[low] >= 0 > known[high]]
    if not brackets:
        return None
    return float(brentq(lambda t: known[t] if t in known else net_saving(round(t)), *brackets[-1], xtol=_PRECISION_T))


def _savings(*without_and_with: Sweep) -> pd.DataFrame:
    without, with_it = map(by_value, without_and_with)
    saving = without.objective_dollars - with_it.objective_dollars
    costs = {"cost_without_dollars": without.objective_dollars, "cost_with_dollars": with_it.objective_dollars}
    savings = {"saving_dollars": saving, "net_saving_dollars": saving - FIXED_COST}
    return pd.DataFrame(costs | savings | {"onslow_mw": with_it.kept_ONSLOW_mw})


def _plan(case: str, solved: Sweep) -> pd.DataFrame:
    sizes, paper = in_own_units(solved.stacked("capacity")), _PAPER_NEW["with" if case in RUNS else case]
    keys = list(zip(sizes.technology, sizes.region, strict=True))
    return sizes.assign(paper_new=list(map(paper.get, keys)), fitted=[yes_or_no(key in _FITTED[case]) for key in keys])


def _describe(case: str, solved: Sweep, plan: pd.DataFrame) -> list[Finding]:
    paper, here = _PAPER_BILLIONS["with" if case in RUNS else case], solved.table.system_cost_dollars[0] / 1e9
    lines = [Finding(f"{_TITLES[case]}, $ billion", paper, f"{here:.3f}", fitted=case != "with")]
    for (technology, unit), rows in plan.dropna().groupby(["technology", "unit"], sort=False):
        sizes = (listed(rows[column].round(1)) for column in ("paper_new", "new"))
        name = f"  new {technology} in {', '.join(rows.region)}, {unit}"
        lines.append(Finding(name, next(sizes), next(sizes), fitted=bool((rows.fitted == "yes").any())))
    return lines
