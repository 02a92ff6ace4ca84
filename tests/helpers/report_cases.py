"""Results of every kind that a page or a figure must serve. Each is solved once."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from places import ROOT
from small_system import TABLES, THREE_YEARS, write_study

import benders_nz

BAKERY = ROOT / "examples" / "bakery_smps"
CAP = "limit = [{ quantity = 'co2', bound = 300000 }]"
ODD_NAMES = {
    "coal": "_$x^$ <script>alert(1)</script>",
    "peaker": "Ōhau 風力 &amp; {{ 7 * 7 }}",
    "here": r"<img src=x> \$\frac$",
    "usual": "</table>$a_$",
}


TWO_REGIONS = {
    "demand": TABLES["demand"] + "base,there,all,0,0,0\nbase,nowhere,all,0,0,0\n",
    "technologies": (
        "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,label\n"
        "W,generator,yes,10000,0,0,0,Wind farm\n"
        "G,generator,no,0,0,100,0.5,Gas turbine\n"
    ),
    "plants": "technology,region,existing,potential\nW,there,0,100\nG,here,200,0\n",
    "profiles": "technology,region,season,top,middle,low\nW,there,all,0.2,0.2,0.6\n",
    "lines": "from,to,capacity_mw,loss,potential_mw,overnight_cost,lifetime\nthere,here,10,0,20,200000,10\n",
    "regions": "region,label\nhere,The town\nthere,The hills\n",
}
"""The wind gives 20 MW for 1,000 hours, and 60 MW for 7,760, of which the line takes 30. Gas sets the town's price."""


def solved(keys="", options=None, rename=None, **tables):
    return benders_nz.solve(study(keys, rename, **tables), **{"gap": 1e-7, **(options or {})})


def study(keys="", rename=None, **tables):
    with tempfile.TemporaryDirectory() as folder:
        return benders_nz.load_study(write_study(Path(folder), keys, rename, **tables))


@cache
def one_year():
    """The system that can be solved on paper."""
    return solved(options={"method": "extensive"})


@cache
def capped():
    return solved(CAP, years=THREE_YEARS)


@cache
def odd_names():
    return solved("name = '<b>Plan</b> & $1 or $2'", rename=ODD_NAMES, years=THREE_YEARS)


@cache
def windy():
    """All the line is built, at $20,000 a MW, and all the wind: in the first 1,000 hours a MW saves $20,000 of gas."""
    return solved("discount_rate = 0\nretire = false", {"method": "extensive"}, **TWO_REGIONS)


@cache
def below_zero():
    """80 MW must run, at −$20 and −1 t a MWh, and spills what is not needed. The peaker makes up the rest."""
    plants = "technology,region,existing,variable_cost,co2_t_per_mwh,min_output,maintenance_cost\n"
    plants += "coal,here,80,-20,-1,1,1000\npeaker,here,100,,,,\n"
    limits = [
        "{ quantity = 'co2', bound = -1000 }",
        "{ quantity = 'co2', bound = 5000, regions = ['here'] }",
        "{ quantity = 'co2', bound = -9e6, at_least = true }",
    ]
    keys = f"retire = false\nlimit = [{', '.join(limits)}]"
    return solved(keys, {"method": "extensive"}, plants=plants, years=THREE_YEARS)


@cache
def open_ranges():
    """More line costs nothing, and has no limit."""
    lines = "from,to,capacity_mw,loss,potential_mw\nthere,here,10,0,inf\n"
    return benders_nz.ranges(study("retire = false", **TWO_REGIONS | {"lines": lines}))


@cache
def ring():
    return benders_nz.solve("ring", method="extensive")


@cache
def many_years(count=400):
    factors = np.random.default_rng(0).lognormal(0, 0.15, count)
    rows = (f"s{n},demand,,here,{factor:.4f}" for n, factor in enumerate(factors))
    return solved(options={"method": "extensive"}, years="\n".join(["year,factor,technology,region,all", *rows]))


@cache
def stopped_early():
    return solved(options={"max_iterations": 2}, years=THREE_YEARS)


@cache
def no_plan():
    return solved(options={"time_limit": 1e-9}, years=THREE_YEARS)


@cache
def infeasible():
    plants = "technology,region,existing,potential\ncoal,here,500,0\n"
    return solved("retire = false\nlimit = [{ quantity = 'capacity', bound = 100 }]", plants=plants)


@cache
def nothing_built():
    return solved("voll = 1")


@cache
def evaluated():
    """The one-year plan, in years that it was not made for, under a cap that it cannot keep."""
    return benders_nz.evaluate(one_year(), study("limit = [{ quantity = 'co2', bound = 1e5 }]", years=THREE_YEARS))


@cache
def assessed():
    return benders_nz.assess(study(years=THREE_YEARS), replications=2)


@cache
def ranged():
    return benders_nz.ranges(study())


@cache
def own_problem():
    return benders_nz.solve(benders_nz.load_problem(BAKERY).sample(20, seed=1))


@cache
def swept():
    return benders_nz.sweep(study(years=THREE_YEARS), "tax.co2", [0, 100, 400])
