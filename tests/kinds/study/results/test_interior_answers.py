"""The barrier method ends between the optimal vertices. A user must see nothing of that but which ties it took."""

import json

import pytest
from pytest import approx
from random_cases import storing_case
from random_studies import random_study
from signable import assert_signable

from benders_nz import load_study, plot, solve
from benders_nz.cli import main

pytestmark = pytest.mark.slow
FREE_POWER = {f"technology.{name}.variable_cost": 0 for name in ("wind", "solar", "dam")}


def assert_as_clean_as_a_vertex(study):
    ours, theirs = (solve(study, method=method, gap=1e-7, per_scenario=True) for method in ("barrier", "extensive"))
    assert (ours.summary["method"], ours.summary["notes"]) == ("barrier", theirs.summary["notes"])
    assert ours.summary["objective"] == approx(theirs.summary["objective"], rel=1e-6)
    assert_signable(study, ours)


@pytest.mark.parametrize("seed", [1, 6, 9, 26, 32, 34])
def test_in_blocks(seed):
    assert_as_clean_as_a_vertex(random_study(seed))


def test_in_hours(tmp_path):
    assert_as_clean_as_a_vertex(storing_case(6).load(tmp_path))


def test_where_power_is_free():
    assert_as_clean_as_a_vertex(load_study("ring", FREE_POWER))


def test_a_limit_with_room_to_spare_has_no_price():
    limits = [
        {"quantity": quantity, "bound": x} for quantity, x in (("co2", 5e5), ("capacity", 900), ("lost_load", 50))
    ]
    result = solve(load_study("ring", {"limit": limits}), method="barrier", gap=0.01)
    assert list(result.limits.shadow_price_dollars_per_unit) == [approx(28.07, rel=0.01), 0, 0]


def test_the_method_that_explains_a_conflict_is_named_with_the_reason(capsys):
    def run(method):
        assert main(["solve", "capacity_cap", "--set", "retire=false", "--method", method, "--json"]) == 3
        printed, told = capsys.readouterr()
        return json.loads(printed), told

    summary, told = run("barrier")
    assert f"Method: {summary['method']}, since {summary['method_reason']}." in told
    assert summary["method"] != "barrier" and summary["conflict"] == run(summary["method"])[0]["conflict"]


def test_a_stopped_solve_says_how_to_go_on(capsys, tmp_path):
    assert main(["solve", "ring", "--method", "barrier", "--max-iterations", "3", "--out", str(tmp_path)]) == 4
    assert "give the same command with --resume" in capsys.readouterr().err


def test_a_tiny_gap_is_drawn_as_a_power_of_ten():
    label = plot.convergence(solve("ring", method="barrier")).axes[1].yaxis.get_major_formatter()
    assert [label(tick) for tick in (1e-9, 1e-5, 1e-4, 100)] == ["1e-9%", "1e-5%", "0.0001%", "100%"]
