"""Trees, and any other problem whose second stage falls into nodes."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from by_node import method_of
from places import ROOT
from pytest import approx
from signable import NEAR_ZERO_MW
from tiny_trees import tiny_tree

import benders_nz
from benders_nz.kinds.catalogue import open_source
from benders_nz.methods.benders.decomposition import Decomposition

EXAMPLES = ROOT / "examples/pathways"
with (Path(__file__).parents[1] / "pathway_optima.csv").open() as file:
    OPTIMA = {row["study"]: float(row["objective"]) for row in csv.DictReader(file)}

TABLE_PRECISION = 2e-8


def assert_reaches(name, summary):
    assert summary["status"] == "optimal"
    assert summary["lower_bound"] <= OPTIMA[name] * (1 + TABLE_PRECISION)
    assert OPTIMA[name] * (1 - TABLE_PRECISION) <= summary["objective"] <= 1.0001 * OPTIMA[name]


@pytest.mark.parametrize("name", ["ring_tree", "ring_budget", "ring_units"])
@pytest.mark.slow
def test_each_example_reaches_its_independent_optimum_with_true_bounds_throughout(name):
    result = benders_nz.solve(EXAMPLES / f"{name}.toml", method="benders")
    assert_reaches(name, result.summary)
    assert result.iterations.lower_bound.max() - 1 <= OPTIMA[name] <= result.iterations.upper_bound.min() + 1
    sizes = result.capacity[["new_mw", "kept_mw", "retired_mw"]].to_numpy()
    assert sizes[(sizes > 0) & (sizes < NEAR_ZERO_MW)].tolist() == []


@pytest.mark.slow
def test_the_extensive_form_does_too():
    assert_reaches("ring_budget", benders_nz.solve(EXAMPLES / "ring_budget.toml", method="extensive").summary)


def test_an_early_stop_has_a_plan():
    stopped = benders_nz.solve(EXAMPLES / "ring_budget.toml", method="benders", max_iterations=4).summary
    assert stopped["lower_bound"] <= OPTIMA["ring_budget"] <= stopped["objective"] < np.inf


def test_a_wide_gap_is_closed_sooner_and_goes_on_to_a_narrow_one_on_two_ranks(cli, tmp_path):
    study = EXAMPLES / "nz_7.toml"
    inexact = benders_nz.solve(study, method="benders", gap=0.03, max_iterations=20, out=tmp_path / "out").summary
    assert inexact["status"] == "optimal"
    assert inexact["lower_bound"] <= OPTIMA["nz_7"] <= inexact["objective"]
    done = cli("solve", study, "--out", "out", "--resume", "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_reaches("nz_7", summary := json.loads(done.stdout))
    # With one price for the whole tree at a time, it takes over 100.
    assert summary["iterations"] < 60


def test_each_node_is_found_with_its_own_columns_and_limits():
    problem = open_source(EXAMPLES / "ring_budget.toml").problem
    nodes = Decomposition(problem, None).nodes
    for places, names in ((nodes.plan, problem.plan.names), (nodes.coupling, problem.coupling_rows.names)):
        owners = [{names[place].partition(": ")[0] for place in own[own >= 0]} for own in places.table]
        assert sorted(map(sorted, owners)) == [["high"], ["high end"], ["low"], ["low end"], ["now"]]
    assert len(Decomposition(open_source("ring").problem, None).nodes) == 1


def test_a_checkpoint_with_one_node_goes_on_with_one(tmp_path, monkeypatch):
    rows = ["a,,,2026,2030,1", "b,a,,2031,2040,2"]
    study = tiny_tree(tmp_path, ["demand_scale", *rows], {"wind": {"potential": 500, "capital_cost": 1000}})
    method_of("benders by node", monkeypatch)
    with monkeypatch.context() as earlier:
        earlier.setattr(
            "benders_nz.methods.benders.solver.Decomposition",
            lambda *given, **_: Decomposition(*given, by_node=False),
        )
        benders_nz.solve(study, method="benders", max_iterations=2, out=tmp_path / "out")
    result = benders_nz.solve(study, method="benders", out=tmp_path / "out", resume=True, gap=1e-7)
    assert (result.summary["objective"], np.load(tmp_path / "out/checkpoint.npz")["sectors"]) == (approx(2.5e6), 1)


@pytest.mark.slow
def test_blocks_hours_and_a_chance_limit_may_share_a_tree(tmp_path):
    rows = [
        "node,parent,probability,from,to,demand_scale,series.made_up,series.step_hours,limit.form,limit.probability"
    ]
    rows += ["now,,,2026,2030,1,,,,", "hours,now,0.5,2031,2040,1.3,0,168,,", "risky,now,0.5,2031,2040,1.2,,,chance,0.4"]
    (tmp_path / "tree.csv").write_text("\n".join(rows))
    keys = {
        "tree": tmp_path / "tree.csv",
        "discount_rate": 0.05,
        "years": "three_years",
        "limit.bound": 2e6,
        "events": "none",
    }
    study = benders_nz.load_study("co2_cap", keys)
    both = benders_nz.compare(study)
    assert both.agree
    assert set(both.benders.lost_load_spells.node) <= {"hours"}
    assert both.benders.limits.form.tolist() == ["expected", "expected", "chance"]


@pytest.mark.parametrize("way", ["extensive", "benders", "benders by node"])
@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ({"quantity": "lost_load", "bound": 0}, 'At "high", limit 1: lost load at most 0 MWh a year in expectation'),
        ({"quantity": "lost_load", "bound": 0, "form": "always"}, 'At "high", limit 1: lost load at most 0 MWh'),
        ({"quantity": "lost_load", "bound": 5, "form": "budget"}, 'On the way to "high", limit 1: lost load at most 5'),
    ],
)
def test_an_infeasible_tree_names_the_node_and_the_limit(tmp_path, monkeypatch, way, limit, named):
    rows = ["now,,,2026,2030,1", "high,now,0.5,2031,2040,4", "low,now,0.5,2031,2040,1"]
    wind = {"existing": 100, "potential": 500, "build_rate": 21}
    study = tiny_tree(tmp_path, ["demand_scale", *rows], {"wind": wind}, limit=[limit])
    summary = benders_nz.solve(study, method=method_of(way, monkeypatch)).summary
    assert summary["status"] == "infeasible"
    assert summary["conflict"][0].startswith(named)
    assert not any('"low"' in phrase for phrase in summary["conflict"])
