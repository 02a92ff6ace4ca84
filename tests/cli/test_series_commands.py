"""Each command on a series study. The right costs come from a program that shares no code with the model."""

import json
from dataclasses import replace
from functools import cache

import hourly_cases
import numpy as np
import pytest
from hourly_program import optimum
from pytest import approx
from series_cases import HALVES, Case

import benders_nz
from benders_nz.cli import main

pytestmark = pytest.mark.slow

_RANDOM = np.random.default_rng(0)
CASE = Case(
    {"a": _RANDOM.uniform(60, 140, (2, 365)).round()},
    {
        "gas a": {"potential": 300, "capital_cost": 9e4},
        "wind a": {"potential": 900, "capital_cost": 2e5},
        "battery a": {"potential": 1e5, "capital_cost": 1500},
    },
    {"wind a": (_RANDOM.random((2, 365)) ** 2).round(3)},
    calendar=(2003, 2004),
    seasons=HALVES,
    step_hours=24,
    keys={"voll": 2000, "limit": [{"quantity": "co2", "bound": 5e4}]},
)


@cache
def right(tonnes=5e4):
    return optimum(replace(CASE, keys=CASE.keys | {"limit": [{"quantity": "co2", "bound": tonnes}]}))


def assert_brackets(summary, cost):
    assert summary["status"] == "optimal"
    assert summary["lower_bound"] <= cost * (1 + 1e-8)
    assert cost * (1 - 1e-8) <= summary["objective"] <= cost * (1 + 1e-4)


@pytest.fixture
def study(tmp_path):
    return CASE.write(tmp_path / "study")


@pytest.mark.parametrize("ranks", [2, 5])
def test_ranks_share_the_seasons_even_if_one_gets_none(cli, study, ranks):
    run = cli("solve", study, "--json", ranks=ranks)
    assert run.returncode == 0, run.stderr
    assert_brackets(json.loads(run.stdout), right())


def test_a_solve_that_is_stopped_again_and_again_keeps_true_bounds(study, tmp_path):
    runs = []
    while not runs or runs[-1]["status"] != "optimal":
        runs.append(benders_nz.solve(study, max_iterations=7, out=tmp_path / "out", resume=True).summary)
        assert len(runs) < 30
        assert (runs[-1]["lower_bound"] or 0) <= right() * (1 + 1e-8)
        assert (runs[-1]["objective"] or np.inf) >= right() * (1 - 1e-8)
    assert len(runs) > 2
    assert_brackets(runs[-1], right())


def test_a_checkpoint_resumes_on_more_ranks_but_not_with_other_hours(cli, study):
    assert cli("solve", study, "--out", "out", "--max-iterations", 25).returncode == 4
    other = cli("solve", study, "--out", "out", "--resume", "--set", "series.step_hours=48")
    assert (other.returncode, "--resume" in other.stderr) == (2, True), other.stderr
    run = cli("solve", study, "--out", "out", "--resume", "--json", ranks=2)
    assert_brackets(json.loads(run.stdout), right())


def test_compare_agrees(study, capsys):
    assert main(["compare", str(study), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["extensive"]["objective"] == approx(right())


@pytest.mark.parametrize(("method", "ranks"), [("lshaped", None), ("ph", 3)])
def test_mpi_sppys_methods_enclose_the_optimum(cli, tmp_path, method, ranks):
    case = replace(CASE, step_hours=384)
    run = cli("solve", case.write(tmp_path), "--method", method, "--max-iterations", 25, "--json", ranks=ranks)
    assert run.returncode in (0, 4), run.stderr
    summary, cost = json.loads(run.stdout), optimum(case)
    assert cost * 0.99 < summary["lower_bound"] <= cost * (1 + 1e-8)
    assert cost * (1 - 1e-8) <= summary["objective"] < cost * 1.01


def test_a_sweep_reaches_each_optimum(study):
    tonnes = [5e4, 2e4, 1e5]
    swept = benders_nz.sweep(study, "limit.1.bound", tonnes)
    for result, bound in zip(swept.results, tonnes, strict=True):
        assert_brackets(result.summary, right(bound))


def test_a_sweep_of_the_step_costs_less_as_it_grows(study):
    hours = [24, 96, 384]
    swept = benders_nz.sweep(study, "series.step_hours", hours)
    for result, step in zip(swept.results, hours, strict=True):
        assert_brackets(result.summary, optimum(replace(CASE, step_hours=step)))


def test_assess_gives_the_cost_with_foresight_of_each_year(tmp_path):
    case = replace(CASE, keys={"voll": 2000})
    foreseen = np.mean([optimum(replace(case, years={"one": (1, year)})) for year in case.calendar])
    summary = benders_nz.assess(case.write(tmp_path), gap=1e-6).summary
    assert summary["evpi"] == approx(optimum(case) - foreseen, abs=3e-6 * foreseen)
    assert summary["vss"] > 0


def test_ranges_hold_the_optimal_plan(study):
    ranges = benders_nz.ranges(study, gap=1e-3).ranges
    assert ((ranges.least < ranges.optimal) & (ranges.optimal < ranges.most)).all()


def test_a_saved_result_opens_whole_and_its_inputs_solve_again(study, tmp_path):
    result = benders_nz.solve(study, out=tmp_path / "out")
    for file in study.parent.iterdir():
        file.unlink()
    again = benders_nz.load_result(tmp_path / "out")
    assert again.summary == result.summary
    assert [name for name, table in result.tables.items() if not table.equals(again.tables[name])] == []
    assert len(again.generation) < 20
    assert_brackets(benders_nz.solve(tmp_path / "out" / "inputs").summary, right())


def test_a_saved_plan_can_be_run_in_other_seasons(study, tmp_path, capsys):
    benders_nz.solve(study, out=tmp_path / "out")
    assert main(["evaluate", str(tmp_path / "out"), "--set", "series.seasons=year", "--json"]) == 0
    assert right() * 0.99 < json.loads(capsys.readouterr().out)["objective"] < right() * 1.2


def test_fewer_years_and_more_keep_hours_of_the_series(tmp_path):
    years = {f"y{n}": (1, 2003 + n % 2) for n in range(6)}
    case = replace(CASE, years=years, factors={("demand", "", "a"): _RANDOM.uniform(0.8, 1.2, (6, 2))})
    path, paired = case.write(tmp_path), {}
    for command, count in (("reduce", 3), ("sample", 20)):
        table = tmp_path / f"{command}.csv"
        assert main(["scenarios", command, str(tmp_path / "years.csv"), "-n", str(count), "--out", str(table)]) == 0
        made = benders_nz.load_study(path, {"years": table}).years
        paired[command] = dict(zip(made.names, map(int, made.series_years), strict=True))
    assert paired["reduce"] == {name: years[name][1] for name in paired["reduce"]}
    assert set(paired["sample"].values()) == {2003, 2004}


def test_evaluate_says_how_much_is_lost_and_when(tmp_path, capsys):
    (tmp_path / "plan.csv").write_text("technology,region,kept_mw,kept_mwh\nG,here,100,\nW,here,40,\nB,here,,30\n")
    path = hourly_cases.write_hourly(tmp_path)
    assert main(["evaluate", str(tmp_path / "plan.csv"), str(path), "--out", str(tmp_path / "out")]) == 0
    result = benders_nz.load_result(tmp_path / "out")
    assert result.summary["lost_load_mwh"] == approx((150 + 330) / 2)
    assert result.summary["in_hours"]["lost_load_hours"] == approx((6 + 12) / 2)
    spells = result.lost_load_spells[["year", "start", "hours", "lost_load_mwh"]].to_numpy().tolist()
    assert spells == [["hard", "02-03 06:00", 6, approx(150)], ["hard", "07-10 12:00", 12, approx(330)]]
    printed = " ".join(capsys.readouterr().out.split())
    assert "240 MWh in 9 hours a year" in printed
    assert "hard 10 Jul 12:00 12 330" in printed
    assert f"here {0.75 * hourly_cases.HARD_YEAR_MWH / 1000:.1f} 150" in printed


def test_the_papers_plan_keeps_its_limit_in_hours_only_by_losing_load():
    keys = {"series.step_hours": 24}
    tried = benders_nz.evaluate(benders_nz.solve("co2_cap"), benders_nz.load_study("hourly", keys), gap=1e-4)
    assert any("made up" in note for note in tried.summary["notes"])
    assert tried.summary["verdicts"] == ["needs_lost_load"]
    assert tried.summary["lost_load_mwh"] > tried.summary["supply_first"]["lost_load_mwh"]
    assert tried.summary["supply_first"]["co2_t"] > 150_000
