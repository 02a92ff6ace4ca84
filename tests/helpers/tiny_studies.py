"""Studies of a few lines, written as tables and read back, whose optimum can be worked out on paper."""

import pandas as pd
from signable import assert_signable
from small_system import write_study

from benders_nz import load_study, solve

H = 8760
METHODS = ["barrier", "benders", "extensive"]
ONE_BLOCK = {"year": {"all": H}}
TWO_BLOCKS = {"year": {"peak": 760, "rest": 8000}}
TWO_SEASONS = {"summer": {"all": H / 2}, "winter": {"all": H / 2}}

_COLUMNS = ("kind", "renewable", "variable_cost", "co2_t_per_mwh", "charge_rate", "efficiency")
_TECHNOLOGIES = {
    "gas": ("generator", "no", 100, 0.5),
    "coal": ("generator", "no", 50, 1),
    "capture": ("generator", "no", 200, -1),
    "hydro": ("generator", "yes", 10, 0),
    "wind": ("generator", "yes", 0, 0),
    "sun": ("generator", "yes", 0, 0),
    "mill": ("demand_response", "yes", 500, 0),
    "smelter": ("demand_response", "yes", 600, 0),
    "battery": ("battery", "yes", 0, 0, 1, 0.8),
    "pump": ("pumped", "yes", 0, 0, None, 0.75),
}


def line(start, end, capacity_mw, **columns):
    return {"from": start, "to": end, "capacity_mw": capacity_mw, "loss": 0, **columns}


def tiny_study(folder, *, demand, plants, hours=ONE_BLOCK, lines=(), profiles=None, years=(), events=(), **keys):
    """`demand` is by region, and `profiles` by "technology region": a number, or one for each season and block in turn.
    `plants` gives the existing size or the columns of each "technology region". `years` and `events` are rows of their
    tables, and `keys` are the study's."""
    seasons, blocks = ",".join(hours), list(next(iter(hours.values())))

    def by_season(names, figures):
        figures = iter(figures if isinstance(figures, tuple) else [figures] * len(hours) * len(blocks))
        return [{**names, "season": season, **{block: next(figures) for block in blocks}} for season in hours]

    def plant(name):
        return dict(zip(("technology", "region"), name.split(), strict=True))

    costs = {"capital_cost": 0, "maintenance_cost": 0}
    rows = {
        "hours": [{"season": season, **lengths} for season, lengths in hours.items()],
        "demand": [row for i, mw in demand.items() for row in by_season({"case": "base", "region": i}, mw)],
        "technologies": [
            {"technology": name, **costs, **dict(zip(_COLUMNS, cells, strict=False))}
            for name, cells in _TECHNOLOGIES.items()
        ],
        "plants": [
            {
                **plant(name),
                "existing": 0,
                "potential": 0,
                **(given if isinstance(given, dict) else {"existing": given}),
            }
            for name, given in plants.items()
        ],
        "lines": lines,
        "profiles": [row for name, shares in (profiles or {}).items() for row in by_season(plant(name), shares)],
    }
    tables = {name: pd.DataFrame(table).to_csv(index=False) for name, table in rows.items() if table}
    if years:
        tables["years"] = "\n".join([f"year,factor,technology,region,{seasons}", *years])
    if events:
        tables["events"] = "\n".join([f"event,technology,region,block,factor,{seasons}", *events])
    return load_study(write_study(folder, **tables), keys)


def solved(study, method, gap=1e-8):
    """An optimum that has passed the audit."""
    result = solve(study, method=method, gap=gap, per_scenario=True)
    assert result.summary["status"] == "optimal"
    assert_signable(result.study, result)
    return result


def energy_mwh(result, activity, technology=""):
    return result.generation.query("activity == @activity and technology == @technology").energy_mwh.sum()


def says_both_ways(result):
    return any("both ways" in note for note in result.summary["notes"])
