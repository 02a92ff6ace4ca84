"""`--method` in every analysis. By the extensive form alone, each gives what Benders or a closed form does."""

import json
from contextlib import contextmanager

import pytest
from places import ROOT
from pytest import approx
from small_system import OBJECTIVE, THREE_YEARS, write_study
from tiny_trees import GAS, tiny_tree

import benders_nz
from benders_nz import InputError
from benders_nz.cli import main
from benders_nz.methods import auto
from benders_nz.methods.benders import solver
from benders_nz.methods.benders.solver import Benders

GAP = 1e-7
CAPPED = 'limit = [{ quantity = "co2", bound = 250000 }]'
ONLY_THE_TAIL = "risk = { weight = 1, tail = 0.25 }"
FORK = ["demand_scale", "now,,,2026,2026,1", "high,now,0.25,2027,2027,3", "low,now,0.75,2027,2027,1"]
WIND = GAS / 2
PLANTS = {"gas": {"existing": 300}, "wind": {"potential": 1000, "capital_cost": WIND}}
COMMANDS = [
    "evaluate plan.csv small.toml",
    "assess small.toml",
    "ranges small.toml",
    "sweep small.toml --vary voll=1e4",
]


@contextmanager
def without_benders():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Benders, "_solve", lambda *_: pytest.fail("Benders did one of the solves."))
        yield


def both_ways(analysis, *arguments, **options):
    """By the extensive form alone, and then by Benders."""
    with without_benders():
        whole = analysis(*arguments, method="extensive", gap=GAP, **options)
    return whole, analysis(*arguments, method="benders", gap=GAP, **options)


def assert_same(results, *keys):
    whole, split = (result.summary for result in results)
    assert (whole["method"], split["method"], whole["method_reason"]) == ("extensive", "benders", None)
    assert whole["status"] == split["status"] == "optimal"
    for key in ("objective", *keys):
        assert whole[key] == approx(split[key], rel=1e-5, abs=1e-3), key


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path).parent)
    (tmp_path / "plan.csv").write_text("technology,region,kept\ncoal,here,50\npeaker,here,50\n", encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("keys", "verdicts"),
    [(CAPPED, ["holds"]), (CAPPED.replace("250000", "100000"), ["needs_lost_load"]), (ONLY_THE_TAIL, [])],
)
def test_evaluate(folder, keys, verdicts):
    """The mean year needs 370 GWh, which emit 185 kt even from the cleaner plant."""
    results = both_ways(benders_nz.evaluate, "plan.csv", write_study(folder, keys, years=THREE_YEARS))
    assert_same(results, "lost_load_mwh", "co2_t")
    assert [result.summary["verdicts"] for result in results] == [verdicts] * 2


@pytest.mark.parametrize("keys", [CAPPED, ONLY_THE_TAIL])
def test_assess_a_study(tmp_path, keys):
    results = both_ways(benders_nz.assess, write_study(tmp_path, keys, years=THREE_YEARS), replications=3)
    assert_same(results, "wait_and_see", "mean_value_plan", *["mean_value_plan_at_shadow_prices"] * (keys == CAPPED))
    whole, split = (result.replications[["plan_objective", "bound"]].to_numpy() for result in results)
    assert whole == approx(split, rel=1e-5)


def test_assess_a_problem_of_ones_own():
    results = both_ways(benders_nz.assess, ROOT / "examples/bakery_smps", replications=0)
    assert_same(results, "wait_and_see", "mean_value_plan")


@pytest.mark.parametrize("keys", [CAPPED, ONLY_THE_TAIL])
def test_sweep(tmp_path, keys):
    sweeps = both_ways(benders_nz.sweep, write_study(tmp_path, keys, years=THREE_YEARS), "tax.co2", [0, 300])
    for results in zip(*(swept.results for swept in sweeps), strict=True):
        assert_same(results, "co2_t")


def test_a_pathway(tmp_path):
    """Wind for the high future alone pays only once that is known."""
    study = tiny_tree(tmp_path, FORK, PLANTS)
    other = tiny_tree(tmp_path / "other", [*FORK[:3], "low,now,0.75,2027,2027,1.5"], PLANTS, **{"tax.co2": 200})
    with without_benders():
        assessed = benders_nz.assess(study, method="extensive", gap=1e-8)
        summaries = assessed.summary, benders_nz.evaluate(assessed, other, method="extensive").summary
    assert [summary["method"] for summary in summaries] == ["extensive"] * 2
    assert [summaries[0][key] / WIND for key in ("value_of_waiting", "vss", "evpi")] == approx([50, 75, 0], abs=1e-4)
    assert summaries[1]["objective"] == approx(250 * WIND + 0.75 * 50 * 2 * GAS)


@pytest.mark.parametrize(
    ("option", "method", "reason"), [("", "benders", "it is a small study"), ("--method extensive", "extensive", None)]
)
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_names_its_method(folder, capsys, command, option, method, reason):
    assert main(f"{command} {option} --json".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    (summary,) = printed.get("points", [printed])
    assert (summary["method"], summary["method_reason"]) == (method, reason)
    assert summary["objective"] == approx(OBJECTIVE, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "message"),
    [("lshaped", "Use --method auto, "), ("ph", "cannot use the method ph"), ("bender", 'Did you mean "benders"')],
)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_method_that_cannot_serve_is_refused_before_any_solve(folder, capsys, command, method, message):
    assert main(f"{command} --method {method}".split()) == 2
    error = capsys.readouterr().err
    assert message in error and "solving" not in error


def test_auto_is_told_which_solves_can_start_warm(folder, monkeypatch):
    told, choose = [], auto.Auto.chosen_for

    def spy(self, problem, options, store=None):
        told.append(options.in_series)
        return choose(self, problem, options, store)

    def series_in(analysis, *arguments, **options):
        told.clear()
        analysis("small.toml", *arguments, **options)
        return list(told)

    monkeypatch.setattr(auto.Auto, "chosen_for", spy)
    assert series_in(benders_nz.solve) == series_in(benders_nz.sweep, "voll", [1e4]) == [False]
    assert series_in(benders_nz.sweep, "voll", [1e4, 2e4]) == [True, True]
    assert set(series_in(benders_nz.ranges)) == {True}
    assert series_in(benders_nz.assess, replications=2) == [False] * 4 + [True] * 4


def test_a_study_with_too_many_integers_for_benders_goes_to_the_extensive_form(folder, monkeypatch):
    for module in (auto, solver):
        monkeypatch.setattr(module, "MOST_LIFTED_INTEGERS", 2)
    chance = 'limit = [{ quantity = "co2", bound = 200000, form = "chance", probability = 0.25 }]'
    study = write_study(folder, chance, years=THREE_YEARS)
    (result,) = benders_nz.sweep(study, "voll", [1e4]).results
    assert (result.summary["method"], result.summary["status"]) == ("extensive", "optimal")
    with pytest.raises(InputError, match="Use --method extensive"):
        benders_nz.ranges(study, method="benders")
