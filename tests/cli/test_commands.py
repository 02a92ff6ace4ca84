"""solve, compare and check in one process: what they print, what they save, and their exit codes."""

import io
import json
import subprocess
import sys
from dataclasses import replace
from subprocess import CompletedProcess

import pytest
from pytest import approx
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz.cli import main
from benders_nz.errors import SolverError
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.solution import Iteration, Options
from benders_nz.tolerances import DEFAULT_GAP
from benders_nz.views.terminal.progress import show_progress

TOO_TIGHT = "retire = false\nlimit = [{ quantity = 'capacity', bound = 400, technologies = ['coal'] }]"


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main(list(map(str, arguments)))
        return CompletedProcess(arguments, code, *capfd.readouterr())

    return run


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "system")


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_solve_shows_the_plan_the_costs_and_the_carbon_price(run, tmp_path):
    keys = f"tax.capacity = 1\nlimit = [{{ quantity = 'co2', bound = {0.75 * ENERGY_MWH} }}]"
    done = run("solve", write_study(tmp_path, keys, plants=STANDING_PLANTS), "--method", "extensive")
    assert done.returncode == 0
    shown = rows(done.stdout)
    assert f"Operation {55 * ENERGY_MWH:,} 100.0%" in shown
    assert {"Taxes 100 0.0%", f"Objective {55 * ENERGY_MWH + 100:,} 100.0%", "Carbon price $180.00/t"} <= set(shown)
    assert "Expected CO2 351,150 t a year" in shown


def test_solve_shows_what_to_build_keep_and_retire(run, study):
    changes = ["plant.coal.here.existing=80", "plant.coal.here.maintenance_cost=190000", "plant.coal.here.potential=0"]
    done = run("solve", study, "--gap", "1e-8", *(f"--set={change}" for change in changes))
    assert {"coal here MW 80.0 - 50.0 30.0 100.0%", "peaker here MW - 50.0 50.0 - 6.9%"} <= set(rows(done.stdout))
    assert "lower" in done.stderr


def test_solve_names_the_years_that_exceed_a_chance_limit(run, tmp_path):
    keys = f"limit = [{{ quantity = 'co2', form = 'chance', bound = {0.8 * ENERGY_MWH}, probability = 0.35 }}]"
    done = run("solve", write_study(tmp_path, keys, plants=STANDING_PLANTS, years=THREE_YEARS))
    assert "(exceeded in high, with a chance of 20%)" in done.stdout


def test_json_is_all_that_is_printed_and_is_what_is_saved(run, study, tmp_path):
    done = run("solve", study, "--json", "--out", "out", "--per-scenario")
    summary = json.loads(done.stdout)
    assert summary == json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["lower_bound"] <= OBJECTIVE * (1 + 1e-9) and summary["objective"] == approx(OBJECTIVE, rel=1e-4)
    assert [summary[key] for key in ("status", "method", "scenarios", "ranks")] == ["optimal", "benders", 1, 1]
    assert (tmp_path / "out/scenario_prices.csv").exists()


def test_the_default_gap_is_the_solvers():
    assert Options().gap == DEFAULT_GAP


@pytest.mark.parametrize(
    ("limit", "status"), [("--max-iterations=1", "iteration_limit"), ("--time-limit=1e-9", "time_limit")]
)
def test_stopping_early_is_exit_4_and_is_saved(run, tmp_path, limit, status):
    done = run("solve", "ring", limit, "--out", "out")
    assert done.returncode == 4
    assert "Stopped early" in done.stderr
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == status


@pytest.mark.parametrize("command", [["solve"], ["solve", "--method=extensive"], ["compare"]])
def test_no_feasible_plan_is_exit_3_and_names_the_limit_and_the_plant(run, tmp_path, command):
    done = run(*command, write_study(tmp_path, TOO_TIGHT, plants=STANDING_PLANTS))
    assert done.returncode == 3
    assert "limit 1: capacity of coal at most 400 MW" in done.stderr
    assert "coal in here: 500 MW exists, and none may retire" in done.stderr
    assert "peaker" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "vol=3"], "voll"),
        (["--set", "voll"], "KEY=VALUE"),
        (["--method", "bender"], 'Did you mean "benders"'),
        (["--gap", "nan"], "The gap is nan"),
        (["--time-limit", "-1"], "positive number"),
        (["--gaps", "0.1"], "No such option"),
        (["--per-scenario"], "--out"),
        (["--out", "system/hours.csv"], "it is a file"),
    ],
)
def test_bad_input_is_exit_2_before_any_solving(run, study, arguments, message):
    done = run("solve", study, "--json", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr and "solving" not in done.stderr


def test_a_solver_failure_is_exit_1_with_no_traceback(run, study, monkeypatch):
    def fail(*_):
        raise SolverError("No proof.")

    monkeypatch.setattr(Benders, "_solve", fail)
    done = run("solve", study)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "Error: No proof.")


def test_names_are_never_markup_or_escapes(run, tmp_path):
    study = write_study(tmp_path, "name = '[/red] :smile:'", rename={"coal": "[bold]coal[/]"})
    done = run("solve", study, "--out", "a\x1b[2Jb")
    assert "[bold]coal[/]" in done.stdout and "[/red] :smile:" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr and r"a\x1b[2Jb" in done.stderr


def test_compare_agrees(run, study):
    done = run("compare", study, "--gap", "1e-7")
    assert done.returncode == 0
    assert "coal here MW 50.0 50.0" in rows(done.stdout)
    assert "The methods agree" in done.stdout


def test_compare_is_exit_1_when_the_objectives_differ(run, study, monkeypatch):
    benders = Benders._solve
    monkeypatch.setattr(Benders, "_solve", lambda *job: replace(benders(*job), objective=1.01 * OBJECTIVE))
    done = run("compare", study, "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["agree"]) == (1, False)
    assert summary["extensive"]["objective"] == approx(OBJECTIVE)


def test_compare_takes_any_two_methods_in_the_order_given(run, study):
    done = run("compare", study, "--methods", "extensive", "auto", "--gap", "1e-7")
    assert done.returncode == 0
    assert {"extensive auto", "coal here MW 50.0 50.0"} <= set(rows(done.stdout))
    summary = json.loads(run("compare", "--methods", "extensive", "auto", study, "--json").stdout)
    assert [(name, own["method"], own["objective"]) for name, own in summary.items() if isinstance(own, dict)] == [
        ("extensive", "extensive", approx(OBJECTIVE)),
        ("auto", "benders", approx(OBJECTIVE, rel=1e-4)),
    ]


@pytest.mark.parametrize(
    ("methods", "message"),
    [("benders benders", "two different methods"), ("benders extensiv", "Did you mean"), ("benders ph", "3 ranks")],
)
def test_compare_refuses_a_pair_before_it_solves_by_either(run, study, methods, message):
    done = run("compare", study, "--methods", *methods.split())
    assert done.returncode == 2
    assert message in done.stderr and "solving" not in done.stderr


def test_compare_gives_no_verdict_at_a_time_limit(run, study):
    done = run("compare", study, "--time-limit", "1e-9")
    assert done.returncode == 4
    assert "No verdict" in done.stdout


def test_check_gives_the_size(run, tmp_path):
    study = write_study(tmp_path, years=THREE_YEARS)
    assert "Uncertainty 3 years, 1 event, 3 scenarios" in rows(run("check", study).stdout)
    size = json.loads(run("check", study, "--json").stdout)
    # New and kept capacity of two plants; then in each year and block, their output and the lost load.
    assert (size["first_stage_variables"], size["variables"]) == (4, 4 + 3 * 3 * 3)


def test_check_lists_every_fault_and_passes_on_warnings(run, tmp_path):
    plants = "technology,region,existing,potential\ncole,here,0,1\npeaker,here,-5,1\n"
    done = run("check", write_study(tmp_path, plants=plants))
    assert done.returncode == 2
    assert "cole" in done.stderr and "-5" in done.stderr
    done = run("check", write_study(tmp_path, hours="season,top,middle,low\nall,1,2,3\n"))
    assert (done.returncode, done.stderr[:8]) == (0, "Warning:")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def progress_on(stream, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    with show_progress("benders") as watch:
        for number, upper in enumerate([float("inf"), 4000, 3000, 2500, 2000], start=1):
            watch(Iteration(number, 0.4 * number, 1000, upper, 0))
    return stream.getvalue()


def test_a_log_gets_the_first_line_the_last_and_one_a_second(monkeypatch):
    assert rows(progress_on(io.StringIO(), monkeypatch))[1:] == [
        "benders 1 lower 1,000 upper - gap - 0.4 s",
        "benders 4 lower 1,000 upper 2,500 gap 6.0e-01 1.6 s",
        "benders 5 lower 1,000 upper 2,000 gap 5.0e-01 2.0 s",
    ]


def test_a_terminal_gets_one_line_that_is_redrawn(monkeypatch):
    shown = progress_on(Terminal(), monkeypatch)
    assert "gap 5.0e-01" in shown and "\r" in shown
    assert shown.count("\n") <= 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a limit on memory")
@pytest.mark.parametrize(
    ("shell", "words"),
    [
        ("exec {} check ring >/dev/full", "The output: No space left on device"),
        ("ulimit -v 900000; exec {} check hourly --set series.step_hours=1 --set years=record", "not enough memory"),
    ],
    ids=["disk", "memory"],
)
@pytest.mark.slow
def test_running_out_ends_with_the_cause_and_no_traceback(shell, words):
    done = subprocess.run(["sh", "-c", shell.format(f"{sys.executable} -m benders_nz")], capture_output=True, text=True)
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (1, True, False), done.stderr
