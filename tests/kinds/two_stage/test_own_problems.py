"""SMPS problems and model modules through the commands and the API."""

import json
import random
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from places import ROOT
from pytest import approx

import benders_nz
from benders_nz.cli import main

MODULE, SMPS = ROOT / "examples" / "bakery.py", ROOT / "examples" / "bakery_smps"
SMPS_PROFIT = 818
BENDERS = ["--method", "benders"]


def newsvendor_profit(days):
    """With oven time to spare, the best batch of each good is one day's demand."""
    chances = [random.Random(f"day{day}") for day in range(days)]
    profit = 0
    for usual, price, cost in ((120, 6, 2), (300, 2, 0.5)):
        demand = np.array([usual * chance.uniform(0.5, 1.5) for chance in chances])
        profit += max(price * np.minimum(demand, batch).mean() - cost * batch for batch in demand)
    return profit


@pytest.fixture
def run(capsys):
    """A command in this process, which is quicker. Gives its exit code, standard output and standard error."""
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


def test_a_module_with_its_own_arguments(run, tmp_path):
    own = ["--num-scens", "20", "--oven-hours=50"]
    code, out, err = run("solve", MODULE, *own, *BENDERS, "--gap", 1e-7, "--out", tmp_path, "--per-scenario")
    assert code == 0 and "baked[loaves]" in out and "Upper bound" in out
    result = benders_nz.load_result(tmp_path)
    assert result.summary["objective"] == approx(newsvendor_profit(20), rel=1e-6)
    assert (result.summary["arguments"], result.files) == (own, {"bakery.py": MODULE.read_bytes()})

    takings = result.scenario_objectives
    baking = result.plan.set_index("variable").value[["baked[loaves]", "baked[buns]"]] @ [2, 0.5]
    assert takings.probability @ takings.second_stage_objective - baking == approx(result.summary["objective"])
    sold = result.scenario_variables.query("scenario == 'day7'").set_index("variable").value
    assert 6 * sold["sold[loaves]"] + 2 * sold["sold[buns]"] == approx(takings.second_stage_objective[7])

    _, _, _, lower, _, upper, *_ = [line for line in err.splitlines() if " lower " in line][-1].split()
    assert [float(lower), float(upper)] == approx([newsvendor_profit(20)] * 2, rel=1e-6)


def test_a_maximisation_stopped_early_has_true_bounds(run, tmp_path):
    code, out, _ = run("solve", SMPS, "--max-iterations", 2, "--json", "--out", tmp_path)
    summary = json.loads(out)
    assert (code, summary["sense"], summary["status"]) == (4, "maximise", "iteration_limit")
    assert summary["objective"] == summary["lower_bound"] < SMPS_PROFIT <= summary["upper_bound"]
    last = benders_nz.load_result(tmp_path).iterations.iloc[-1]
    assert [last.lower_bound, last.gap] == approx([summary["lower_bound"], summary["gap"]])
    assert benders_nz.solve(tmp_path / "inputs").summary["objective"] == approx(SMPS_PROFIT, rel=1e-4)


def test_compare_and_check(run):
    code, out, _ = run("compare", SMPS / "bakery.cor")
    assert code == 0 and "LOAVES" in out and "upper bound" in out and "The methods agree" in out
    size = json.loads(run("check", MODULE, "--num-scens", 5, "--json")[1])
    assert [size[key] for key in ("scenarios", "variables", "constraints")] == [5, 2 + 5 * 2, 1 + 5 * 2]


def test_a_continuous_problem_is_checked_but_must_be_sampled(run, tmp_path):
    folder = shutil.copytree(SMPS, tmp_path / "smps")
    (folder / "bakery.sto").write_text("STOCH\nINDEP UNIFORM\n RHS LOAFDEM 60 SELL 120\nENDATA")
    code, out, _ = run("check", folder, "--json")
    assert (code, json.loads(out)["scenarios"]) == (0, None)
    code, _, err = run("solve", folder)
    assert code == 2 and "--sample N --seed S" in err
    summary = json.loads(run("solve", folder, "--sample", 1000, "--seed", 4, "--json")[1])
    # 100 loaves are best, of which 260 / 3 sell.
    assert summary["objective"] == approx(6 * 260 / 3 - 2 * 100 + 1.5 * 300, rel=0.015)
    assert [summary[key] for key in ("scenarios", "sample", "seed")] == [1000, 1000, 4]


@pytest.mark.parametrize(("old", "new", "status"), [(" 10.0", "-10.0", "infeasible"), (" L  ", " G  ", "unbounded")])
def test_no_optimum(run, tmp_path, old, new, status):
    core = shutil.copytree(SMPS, tmp_path / "smps") / "bakery.cor"
    core.write_text(core.read_text().replace(old, new))
    code, out, err = run("solve", core, *BENDERS)
    assert code == 3 and status in out and ("OVEN" if status == "infeasible" else "unbounded") in err


def test_options_that_a_module_shares_with_the_command(run, tmp_path):
    (tmp_path / "beside_the_model.py").write_text("HOURS = 3\n")
    module = tmp_path / "model.py"
    module.write_text(f"""{MODULE.read_text()}
from beside_the_model import HOURS
def inparser_adder(cfg):
    cfg.add_to_config("gap", description="", domain=float, default=0)
def kw_creator(cfg):
    print("given", cfg.gap, cfg.seed, cfg.solver_name, HOURS)
    return {{}}
""")
    code, out, err = run("check", module, "--json", "--seed", 7, "--num-scens", 2, "--", "--gap", 5)
    assert (code, json.loads(out)["scenarios"], err.strip()) == (0, 2, "given 5.0 7 None 3")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([MODULE], "required: --num-scens"),
        ([MODULE, "--num-scens", "many"], "num_scens"),
        ([MODULE, "--num-scens", 2, "--cvar"], "unrecognized arguments: --cvar"),
        (["--num-scens", 2, MODULE], "after its file's name"),
        (["absent.py"], "absent.py cannot be read"),
        (["absent.cor"], "absent.cor does not exist"),
        ([SMPS, "--gpa", 1], "No such option"),
        ([SMPS, "extra"], "Unexpected arguments: extra"),
        ([SMPS, "--set", "voll=1"], "has no keys to set or vary"),
        ([SMPS, "--seed", 1], "Give --sample N too"),
        ([SMPS, "--sample", 0], "The sample size is 0"),
        (["ring", "--sample", 5], "are for SMPS and Pyomo models"),
        (["ring", "voll=1"], "Change a study with --set"),
    ],
)
def test_bad_arguments(run, arguments, message):
    code, _, err = run("solve", *arguments)
    assert code == 2 and message in err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "Define scenario_creator and"),
        ("\n1 / 0", "model.py, line 2: ZeroDiv"),
        ("def", "SyntaxError.*line 1"),
    ],
)
def test_broken_modules(tmp_path, source, message):
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(benders_nz.InputError, match=message):
        benders_nz.load_problem(tmp_path / "model.py")


@pytest.mark.parametrize(
    ("given", "line"),
    [
        ("shop/models/bakery.py", "from .. import hours"),
        ("shop/models/bakery", "from shop import hours"),
        ("shop.models.bakery", "from ..hours import OPEN"),
    ],
)
def test_a_module_in_a_package_with_the_drivers_keys(run, tmp_path, monkeypatch, given, line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (models := tmp_path / "shop" / "models").mkdir(parents=True)
    for folder in (models, models.parent):
        (folder / "__init__.py").touch()
    (models.parent / "hours.py").write_text("OPEN = 9")
    (models / "bakery.py").write_text(f"""{MODULE.read_text()}
{line}
def kw_creator(cfg):
    print(cfg.module_name, cfg.solution_base_name, cfg.pickle_scenarios_dir, cfg.admm)
    return {{}}
""")
    code, out, err = run("check", given, "--num-scens", 2, "--json")
    for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
        del sys.modules[name]
    assert (code, err.strip()) == (0, "bakery None None False") and json.loads(out)["scenarios"] == 2


def test_a_study_keeps_its_name_beside_a_script_of_that_name(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ring.py").write_text("1 / 0")
    assert json.loads(run("check", "ring", "--json")[1])["study"] == "ring"


def test_nothing_that_a_module_writes_lands_in_the_json(cli, tmp_path):
    noise = """
import ctypes, os, sys
os.write(1, b"by descriptor\\n"), os.system("echo by a process"), ctypes.CDLL(None).printf(b"by C\\n")
sys.__stdout__.write("by the first stream")
"""
    (tmp_path / "model.py").write_text(MODULE.read_text() + noise)
    done = cli("check", "model.py", "--num-scens", 2, "--json")
    assert json.loads(done.stdout)["scenarios"] == 2 and done.stderr.count("by ") == 4


def test_each_rank_builds_only_its_share(cli, tmp_path):
    (tmp_path / "model.py").write_text(f"""{MODULE.read_text()}
from mpi4py import MPI
create = scenario_creator
def scenario_creator(name, **kwargs):
    open(f"{{name}}.{{MPI.COMM_WORLD.rank}}.built", "x").close()
    return create(name, **kwargs)
""")
    done = cli("solve", "model.py", "--num-scens", 5, "--oven-hours", 50, *BENDERS, "--json", ranks=3)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["objective"] == approx(newsvendor_profit(5), rel=1e-4)
    assert {path.stem for path in tmp_path.glob("*.built")} == {f"day{day}.{day % 3}" for day in range(5)}


def test_a_sample_is_the_same_on_many_ranks(cli):
    done = cli("solve", SMPS, "--sample", 300, "--seed", 2, "--gap", 1e-7, *BENDERS, "--json", ranks=2)
    alone = benders_nz.solve(benders_nz.load_problem(SMPS).sample(300, seed=2), method="extensive")
    assert json.loads(done.stdout)["objective"] == approx(alone.summary["objective"], rel=1e-6)


def test_a_module_needs_no_mpi_library(cli):
    done = cli("check", MODULE, "--num-scens", 2, "--json", env={"MPI4PY_LIBMPI": "absent-library.so"})
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["scenarios"] == 2


def test_a_signal_ends_a_slow_build(cli, tmp_path):
    (tmp_path / "model.py").write_text("import signal, time\nsignal.raise_signal(signal.SIGTERM)\ntime.sleep(600)")
    assert cli("solve", "model.py", timeout=60).returncode == 4


def test_a_result_of_format_1_still_loads():
    result = benders_nz.load_result(Path(__file__).with_name("format_1"))
    assert result.summary["upper_bound"] == approx(SMPS_PROFIT)
    assert dict(result.plan.to_numpy()) == approx({"LOAVES": 120, "BUNS": 380})
    assert set(result.files) == {"bakery.cor", "bakery.sto", "bakery.tim"}


@pytest.mark.slow
def test_the_documented_examples_run(run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "guides/own-models.md").read_text(encoding="utf-8")
    commands = re.findall(r"^benders-nz (.*)", page, re.MULTILINE)
    assert [run(*shlex.split(command))[0] for command in commands] == [0] * 6
    (script,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(script, {})
