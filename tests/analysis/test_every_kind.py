"""Every question, on every kind of input, under MPI, with its report: each cell of the table in the manual.

All the inputs state one problem, which can be solved on paper. Demand is 40, 100 or 220 MW, with equal chances. Wind
costs 40 an hour for each MW that is built, and gas serves the rest at 100 a MWh. So x MW of wind cost, in an hour,

    40 x + 100 E[max(demand − x, 0)].

That is least at 100 MW, where it is 8,000. It falls towards there by 80/3 a MW, and then rises by 20/3.
"""

import html
import json
import re
from typing import NamedTuple

import pandas as pd
import pytest
from places import ROOT
from pytest import approx
from small_system import write_study
from tiny_trees import TABLES, H

import benders_nz

DEMANDS = {"low": 40, "middle": 100, "high": 220}
YEARS = "".join(f"{name},demand,,here,{demand / 100}\n" for name, demand in DEMANDS.items())
ONE_BLOCK = {
    "hours": f"season,flat\nall,{H}\n",
    "demand": "case,region,season,flat\nbase,here,all,100\n",
    "technologies": TABLES["technologies"],
    "years": f"year,factor,technology,region,all\n{YEARS}",
}
PLANTS = "technology,region,existing,potential,capital_cost,variable_cost\ngas,here,500,0,0,{}\nwind,here,0,1000,{},0\n"
MODULE = """
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_names_creator(num_scens, start=None):
    return list({demands})

def scenario_creator(name):
    model = pyo.ConcreteModel()
    model.wind, model.gas = pyo.Var(bounds=(0, 1000)), pyo.Var(bounds=(0, 500))
    model.served = pyo.Constraint(expr=model.wind + model.gas >= {demands}[name])
    model.cost = pyo.Objective(expr={hours} * (40 * model.wind + {gas} * model.gas))
    sputils.attach_root_node(model, {hours} * 40 * model.wind, [model.wind])
    model._mpisppy_probability = "uniform"
    return model

def inparser_adder(cfg):
    pass

def kw_creator(cfg):
    return {{}}
"""
EACH_IN_TURN = """
import json, sys
from benders_nz.cli import main
print(json.dumps([main(command) for command in json.loads(sys.argv[1])]))
"""


def study(folder, gas, keys="", **tables):
    return write_study(folder, keys, **ONE_BLOCK | tables, plants=PLANTS.format(gas, 40 * H))


def hours(folder, gas):
    series = 'demand = { file = "load.csv", unit = "MW" }\nstep_hours = 24\nseasons = "all=jan-dec"'
    years = "year,factor,technology,region,all,series_year\n" + YEARS.replace("\n", ",2001\n")
    file = study(folder, gas, f"[series]\n{series}", years=years)
    times = pd.date_range("2001", periods=H, freq="h", name="time")
    pd.Series(100, times, name="here").to_csv(folder / "load.csv")
    return file


def pathway(folder, gas):
    """Wind must be ordered a year before the demand is known, and there is no demand until then."""
    leaves = "".join(f"{name},now,{1 / 3},2027,2027,{demand / 100}\n" for name, demand in DEMANDS.items())
    futures = f"node,parent,probability,from,to,demand_scale\nnow,,,2026,2026,0\n{leaves}"
    keys = (
        'tree = "futures.csv"\ndiscount_rate = 0\nyears = "none"\ntechnology = [{ technology = "wind", lead_time = 1 }]'
    )
    return study(folder, gas, keys, futures=futures)


def network(folder, gas):
    import pypsa

    folder.mkdir()
    for name, demand in DEMANDS.items():
        n = pypsa.Network(name=name)
        n.snapshot_weightings.loc[:, :] = H
        n.add("Carrier", ["AC", "wind", "gas"])
        n.add("Bus", "here")
        n.add("Load", "town", bus="here", p_set=demand)
        n.add("Generator", "gas", bus="here", carrier="gas", p_nom=500, marginal_cost=gas)
        n.add("Generator", "farm", bus="here", carrier="wind", p_nom_extendable=True, capital_cost=40 * H)
        n.export_to_netcdf(folder / f"{name}.nc")
    return folder


def pyomo(folder, gas):
    folder.mkdir()
    (file := folder / f"{folder.name}_model.py").write_text(MODULE.format(demands=DEMANDS, gas=gas, hours=H))
    return file


def smps(folder, gas):
    columns = f" wind COST {40 * H} SERVED 1\n wind ROOM 1\n gas COST {gas * H} SERVED 1\n"
    chances = "".join(f" RHS SERVED {demand} RUN {1 / 3}\n" for demand in DEMANDS.values())
    files = {
        "cor": f"NAME TOWN\nROWS\n N COST\n L ROOM\n G SERVED\nCOLUMNS\n{columns}RHS\n RHS ROOM 1000 SERVED 100\n",
        "tim": "TIME TOWN\nPERIODS\n wind ROOM BUILD\n gas SERVED RUN\n",
        "sto": f"STOCH TOWN\nINDEP DISCRETE\n{chances}",
    }
    folder.mkdir()
    for suffix, text in files.items():
        (folder / f"town.{suffix}").write_text(f"{text}ENDATA\n")
    return folder


class Kind(NamedTuple):
    write: object
    cost_of_wind: str | None


KINDS = {
    "Study": Kind(study, "plant.wind.here.capital_cost"),
    "Hours": Kind(hours, "plant.wind.here.capital_cost"),
    "Pathway": Kind(pathway, "plant.wind.here.capital_cost"),
    "Network": Kind(network, "Generator.wind.capital_cost"),
    "Pyomo": Kind(pyomo, None),
    "SMPS": Kind(smps, None),
}
QUESTIONS = {
    "evaluate": "plan {dear}",
    "sweep": f"{{usual}} --vary {{key}}={20 * H},{80 * H}",
    "assess": "{usual} --replications 0",
    "ranges": "{usual} --slack 0.05 --of wind*",
    "difference": "{usual} --to {dear}",
}


def test_the_manual_has_these_cells():
    page = (ROOT / "docs" / "guides" / "trust.md").read_text(encoding="utf-8")
    rows = {row.split(" | ")[0]: row.split(" | ")[1:] for row in re.findall(r"^\| (.*) \|$", page, re.MULTILINE)[:6]}
    assert [re.sub(r"\[(.*)\]\(.*", r"\1", cell) for cell in rows["On"]] == list(KINDS)
    for question in QUESTIONS:
        refused = [cell.startswith("no") for cell in rows[f"`{question}`"]]
        assert refused == [question == "sweep" and kind.cost_of_wind is None for kind in KINDS.values()]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_question_under_mpi(kind, python, tmp_path):
    usual, dear = (kind.write(tmp_path / f"gas_{gas}", gas).relative_to(tmp_path) for gas in (100, 150))
    lines = ["solve {usual} --out plan", *(f"{name} {rest} --out {name}" for name, rest in QUESTIONS.items())]
    commands = [f"{line} --gap 1e-7".format(usual=usual, dear=dear, key=kind.cost_of_wind).split() for line in lines]
    run = python("-c", EACH_IN_TURN, json.dumps(commands), ranks=2)
    refused = kind.cost_of_wind is None
    assert json.loads(run.stdout.splitlines()[-1]) == [0, 0, 2 * refused, 0, 0, 0], run.stderr

    results = {name: benders_nz.load_result(tmp_path / name) for name in QUESTIONS if name != "sweep"}
    evaluated, assessed, ranged, differing = (result.summary for result in results.values())
    # With gas at 150, the 100 MW cost 4,000 + 6,000. It is then best to build 220 MW, for 8,800.
    assert evaluated["objective"] == approx(10_000 * H, rel=1e-5)
    assert differing["difference"][0]["difference"] == approx(800 * H, rel=1e-5)
    # The plan for the mean has 120 MW. With foresight, wind serves all the demand, for 4,800.
    assert (assessed["vss"], assessed["evpi"]) == approx((20 * 20 / 3 * H, 3_200 * H), rel=1e-4)
    # The slack is 400, and an end is found to 0.5% of its distance from the optimum.
    assert (ranged["ranges"][0]["least"], ranged["ranges"][0]["most"]) == approx((85, 160), abs=0.4)
    for name, result in results.items():
        assert result.summary["ranks"] == 2 and (opening := result.summary["headline"][0]) in run.stdout
        assert opening in html.unescape(benders_nz.report(tmp_path / name).read_text(encoding="utf-8"))

    if refused:
        assert "no key to" in run.stderr
    else:
        # At 20 it is best to build 220 MW, and at 80 only 40 MW.
        points = benders_nz.load_sweep(tmp_path / "sweep").results
        assert [point.summary["objective"] for point in points] == approx([4_400 * H, 11_200 * H], rel=1e-5)
        assert "<img" in benders_nz.report(tmp_path / "sweep").read_text(encoding="utf-8")
