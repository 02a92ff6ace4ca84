"""`benders-nz sweep`, alone, under MPI, as a job array, and stopped by a signal."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import load_study, load_sweep, solve
from benders_nz.cli import main

CROWDED = "retire = false\nlimit = [{ quantity = 'capacity', bound = 1 }]"


def test_on_three_ranks_it_speaks_once_and_finds_each_optimum(cli, tmp_path):
    study = write_study(tmp_path / "in", years=THREE_YEARS)
    # The limit is whole only with the key that varies.
    options = ["--set", "limit.quantity=co2", "--vary", "limit.bound=2e5,4e5,3e5", "--gap", "1e-6"]
    done = cli("sweep", study, *options, "--json", "--out", "out", ranks=3)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("[1/3] limit.bound=400000: solving") == 1
    points = json.loads(done.stdout)["points"]
    assert [(point["value"], point["ranks"]) for point in points] == [(2e5, 3), (4e5, 3), (3e5, 3)]
    for point in points:
        apart = solve(load_study(study, {"limit": [{"quantity": "co2", "bound": point["value"]}]}), method="extensive")
        assert point["objective"] == pytest.approx(apart.summary["objective"], rel=2e-6)
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_tasks_of_an_array_share_a_folder_and_gather_names_the_missing(cli, tmp_path, capsys):
    out = tmp_path / "out"
    command = ["sweep", str(write_study(tmp_path / "in")), "--vary", "tax.energy=3,1,2,0", "--out", str(out)]
    with ThreadPoolExecutor() as pool:
        tasks = list(pool.map(lambda point: cli(*command, "--gap", "1e-8", "--point", point), [0, 1, 3]))
    assert [task.returncode for task in tasks] == [0, 0, 0]
    assert not (out / "sweep.csv").exists()

    assert main([*command, "--gather"]) == 4
    assert "Not solved: point 2 (tax.energy=2)." in capsys.readouterr().err
    assert list(pd.read_csv(out / "sweep.csv").status) == ["optimal", "optimal", "missing", "optimal"]

    assert main([*command, "--gap", "1e-8", "--point", "2"]) == 0
    assert main(["sweep", "--gather", "--out", str(out)]) == 0
    expected = [OBJECTIVE + tax * ENERGY_MWH for tax in (3, 1, 2, 0)]
    assert list(pd.read_csv(out / "sweep.csv").objective_dollars) == pytest.approx(expected)

    assert main([*command, "--set", "voll=5", "--point", "2"]) == 2
    assert main([*command, "--set", "voll=5", "--gather"]) == 2
    assert capsys.readouterr().err.count("differs in voll") == 2


@pytest.mark.slow
def test_a_signal_keeps_the_finished_points_and_resume_does_the_rest(tmp_path):
    out = tmp_path / "out"
    arguments = ["sweep", "ring", "--vary", "limit.reduction=0,0.2,0.4,0.6,0.8", "--out", str(out)]
    command = [sys.executable, "-m", "benders_nz", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("[2/5]"))
        process.send_signal(signal.SIGTERM)
        told = process.stderr.read()
    assert process.returncode == 4
    assert "--resume" in told
    stopped = load_sweep(out)
    assert list(pd.read_csv(out / "sweep.csv").status) == stopped.statuses
    assert "missing" in stopped.statuses
    first = stopped.statuses.index("optimal")

    assert main([*arguments, "--resume"]) == 0
    resumed = load_sweep(out)
    assert resumed.statuses == ["optimal"] * 5
    assert resumed.results[first].summary == stopped.results[first].summary


@pytest.mark.parametrize(
    ("options", "code"),
    [(["limit.bound=900,1000"], 0), (["limit.bound=900,800"], 3), (["limit.bound=900,1000", "--point", "0"], 0)],
)
def test_only_a_sweep_with_no_plan_at_all_fails(tmp_path, capsys, options, code):
    study = write_study(tmp_path / "in", CROWDED, plants=STANDING_PLANTS)
    assert main(["sweep", str(study), "--out", str(tmp_path / "out"), "--vary", *options]) == code
    shown, told = capsys.readouterr()
    assert "infeasible" in shown
    assert "limit.bound=900: No plan is feasible" in told


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ([], "what to vary"),
        (["--vary", "voll=1", "--vary", "tax.co2=1", "--vary", "tax.energy=1"], "one key or two"),
        (["--vary", "voll=1", "--vary", "voll=2"], "varied twice"),
        (["--vary", "voll=1", "--resume"], "--out"),
        (["--vary", "voll=1", "--method", "ph"], "cannot use the method ph"),
        (["--vary", "voll=1,2", "--out", "out", "--point", "2"], "numbered 0 to 1"),
        (["--vary", "voll=1,2", "--out", "out", "--gather"], "holds no sweep"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(tmp_path, monkeypatch, capsys, options, complaint):
    monkeypatch.chdir(tmp_path)
    assert main(["sweep", "ring", *options]) == 2
    assert complaint in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
