"""Experiment 4: a limit on CO2 in expectation, in every scenario, and in half of the years."""

from benders_nz.paper.findings import Finding, Findings, by_value, listed, proven_costlier, whole, yes_or_no
from benders_nz.paper.lab import Lab
from benders_nz.results.sweep.outcome import Sweep

DEMANDS = ("base", "increased")

_PAPER_BILLIONS = {"base": "1.64", "increased": "2.75"}
_PAPER_CO2_KT = {"base": "about 100", "increased": "about 28"}
_PAPER_CLEAN_YEARS = {"base": "", "increased": "2006, 2009–2011, 2015–2017"}


def forms_of_the_limit(lab: Lab) -> Findings:
    """Each sweep is named for its demand and form. The form `alike` limits expected CO2 to what `chance` emits."""
    lines = []
    sweeps: dict[str, Sweep] = {}
    for demand in DEMANDS:
        expected, always = (lab.reductions(demand, "co2", form) for form in ("expected", "always"))
        chance = lab.sweep(f"{demand}_chance", lab.study(f"chance_{demand}"), "demand", [demand])
        limit = {"quantity": "co2", "bound": round(chance.table.co2_t[0])}
        alike = lab.sweep(f"{demand}_like_chance", lab.study("base", {"limit": [limit]}), "demand", [demand])
        forms = {"expected": expected, "always": always, "chance": chance, "alike": alike}
        sweeps |= {f"{demand} {form}": sweep for form, sweep in forms.items()}

        cost, co2 = chance.table.system_cost_dollars[0], chance.table.co2_t[0]
        ratio = by_value(always).system_cost_dollars / by_value(expected).system_cost_dollars
        lines += [
            Finding(
                f"{demand.capitalize()} demand: θ at which always emits over 1% less than expected",
                "low θ only",
                listed(_emits_less(always, expected)),
            ),
            Finding("  the most that always adds to the cost", "", f"{ratio.max() - 1:.1%}"),
            Finding("  cost of the chance form, $ billion", _PAPER_BILLIONS[demand], f"{cost / 1e9:.3f}"),
            Finding("  its CO2, kt", _PAPER_CO2_KT[demand], whole([co2 / 1e3])),
            Finding("  its clean years", _PAPER_CLEAN_YEARS[demand], _in_runs(clean_years(chance))),
            Finding(
                "  an expected limit at that CO2, $ billion", "", f"{alike.table.system_cost_dollars[0] / 1e9:.3f}"
            ),
            Finding("  the chance form costs more", "yes", yes_or_no(proven_costlier(chance, alike))),
        ]
    return Findings("Forms of the limit", lines, sweeps=sweeps)


def clean_years(chance: Sweep) -> list[str]:
    exceeds = chance.stacked("scenario_limits").groupby("year", sort=False).exceeds.any()
    return list(exceeds.index[~exceeds])


def _emits_less(one: Sweep, other: Sweep) -> list[float]:
    """The values at which one emits over 1% less. It must also be over a tonne less, to rule out round-off."""
    less = by_value(one).co2_t < 0.99 * by_value(other).co2_t - 1
    return list(less.index[less])


def _in_runs(years: list[str]) -> str:
    """Join consecutive years, as in 2006, 2009–2011."""
    runs: list[list[str]] = []
    for year in years:
        if runs and runs[-1][-1].isdecimal() and year == str(int(runs[-1][-1]) + 1):
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)
