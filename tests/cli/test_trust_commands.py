"""`evaluate`, `assess` and `ranges` as commands: what they print and save, their exit codes, and MPI."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT
from small_system import OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

import benders_nz
from benders_nz.cli import main

EXAMPLES = ROOT / "examples"
SAVED = Path(__file__).parent / "format_1"
CAPPED = 'limit = [{ quantity = "co2", bound = 250000 }]'
PLAN = "technology,region,kept\ncoal,here,100\npeaker,here,10\n"
ARGUMENTS = {
    "evaluate": ["plan.csv", "small.toml"],
    "assess": ["small.toml", "--replications", 3],
    "ranges": ["small.toml", "--slack", 0.05],
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """A command in this process, beside a study and a plan. Gives its exit code, standard output and standard error."""
    write_study(tmp_path, CAPPED, years=THREE_YEARS)
    (tmp_path / "plan.csv").write_text(PLAN)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("evaluate", ["holds only by lost load", "with supply first", "The worst year is", "high"]),
        ("assess", ["(VSS)", "(EVPI)", "With 95% confidence, from 3 samples of 3 years"]),
        ("ranges", ["within 5% of the optimum", "Proven within", "peaker"]),
    ],
)
@pytest.mark.slow
def test_a_command_shows_and_saves_what_it_always_has(command, phrases, run, tmp_path):
    code, out, err = run(command, *ARGUMENTS[command], "--out", "out")
    assert code == 0 and "Saved in out" in err
    assert [phrase for phrase in phrases if phrase not in out] == []

    now, then = map(benders_nz.load_result, (tmp_path / "out", shutil.copytree(SAVED / command, tmp_path / "old")))
    assert now.summary["analysis"] == then.summary["analysis"] == command
    assert now.summary["objective"] == pytest.approx(then.summary["objective"], rel=2e-4)
    assert now.summary.keys() >= then.summary.keys()
    assert [name for name, table in then.tables.items() if not set(now.tables[name]) >= set(table)] == []


@pytest.mark.parametrize("command", ARGUMENTS)
def test_two_ranks_agree_with_one(command, run, cli):
    alone = json.loads(run(command, *ARGUMENTS[command], "--json", "--gap", 1e-7)[1])
    together = cli(command, *ARGUMENTS[command], "--json", "--gap", 1e-7, ranks=2)
    assert together.returncode == 0, together.stderr
    summary = json.loads(together.stdout)
    assert summary["ranks"] == 2
    assert summary["objective"] == pytest.approx(alone["objective"], rel=1e-6)
    figure = {
        "evaluate": lambda summary: summary["supply_first"]["co2_t"],
        "assess": lambda summary: summary["interval"]["optimum_at_most"],
        "ranges": lambda summary: summary["ranges"][0]["most"],
    }[command]
    assert figure(summary) == pytest.approx(figure(alone), rel=5e-3)


def test_a_saved_plan_under_changed_keys(run, tmp_path):
    run("solve", write_study(tmp_path / "certain"), "--gap", 1e-8, "--out", "out")
    assert json.loads(run("evaluate", "out", "--json")[1])["objective"] == pytest.approx(OBJECTIVE)
    taxed = json.loads(run("evaluate", "out/summary.json", "--set", "tax.co2=20", "--json")[1])
    assert taxed["objective"] == pytest.approx(OBJECTIVE + 20 * taxed["co2_t"])
    # The path is from the working folder, not from the result's copy of its study.
    assert json.loads(run("evaluate", "out", "--set", "years=years.csv", "--json")[1])["scenarios"] == 3


def test_a_plan_is_not_replaced_by_its_own_test(run, tmp_path):
    run("solve", "small.toml", "--out", "out")
    before = (tmp_path / "out" / "summary.json").read_bytes()
    for arguments in (["evaluate", "out"], ["assess", "small.toml", "--plan", "out/capacity.csv"]):
        code, _, err = run(*arguments, "--out", "./out/")
        assert code == 2 and "plan under test" in err
    assert (tmp_path / "out" / "summary.json").read_bytes() == before


def test_a_module_is_assessed_with_its_own_arguments(run):
    model = [EXAMPLES / "bakery.py", "--num-scens", 30]
    optimum = json.loads(run("solve", *model, "--json")[1])["objective"]
    code, out, _ = run("assess", *model, "--sample", 20, "--seed", 1, "--replications", 5, "--json")
    interval = json.loads(out)["interval"]
    assert code == 0 and interval["optimum_at_least"] < optimum < interval["optimum_at_most"]


@pytest.mark.parametrize("command", ["assess", "ranges"])
def test_an_infeasible_study_exits_with_3(command, run, tmp_path):
    keys = 'retire = false\nlimit = [{ quantity = "capacity", bound = 1 }]'
    code, _, err = run(command, write_study(tmp_path / "stuck", keys, plants=STANDING_PLANTS))
    assert code == 3 and "limit 1" in err


@pytest.mark.parametrize("command", ARGUMENTS)
def test_a_time_limit_exits_with_4(command, run, tmp_path):
    code, _, err = run(command, *ARGUMENTS[command], "--time-limit", 1e-9, "--out", "out")
    assert code == 4 and "Stopped early" in err
    assert benders_nz.load_result(tmp_path / "out").summary["status"] == "time_limit"


@pytest.mark.slow
def test_a_signal_leaves_the_replications_that_were_finished(run):
    command = [sys.executable, "-m", "benders_nz", "assess", "small.toml", "--replications", "100000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if line.startswith("replication 2 "))
            process.send_signal(signal.SIGTERM)
            summary = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, summary["status"]) == (4, "interrupted")
    assert 2 <= summary["interval"]["replications"] < 100_000
    assert summary["vss"] > 0
