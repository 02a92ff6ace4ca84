"""Results of every kind that a page or a figure must serve. Each is solved once."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from places import ROOT
from small_system import THREE_YEARS, write_study

import benders_nz

BAKERY = ROOT / "examples" / "bakery_smps"
CAP = "limit = [{ quantity = 'co2', bound = 300000 }]"
ODD_NAMES = {
    "coal": "_$x^$ <script>alert(1)</script>",
    "peaker": "Ōhau 風力 &amp; {{ 7 * 7 }}",
    "here": r"<img src=x> \$\frac$",
    "usual": "</table>$a_$",
}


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
