"""The commands as real processes: several ranks behave as one program, and start-up stays lean."""

import json

import pytest
from pytest import approx
from small_system import OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import load_result

REPORT_IMPORTS = """
import os, sys
from benders_nz.cli import main
code = main(sys.argv[1:])
with open(f"modules_{os.environ.get('PMI_RANK', os.environ.get('OMPI_COMM_WORLD_RANK', 0))}", "w") as file:
    print(*sys.modules, file=file)
sys.exit(code)
"""


def test_three_ranks_print_one_summary_save_one_result_and_only_the_first_loads_pandas(python, tmp_path):
    study = write_study(tmp_path, years=THREE_YEARS, plants=STANDING_PLANTS)
    done = python("-c", REPORT_IMPORTS, "solve", study, "--json", "--out", "out", ranks=3)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary == load_result(tmp_path / "out").summary
    assert (summary["ranks"], summary["objective"]) == (3, approx(0.79 * 10 * 468_200, rel=1e-4))
    assert done.stderr.count("solving") == done.stderr.count("Saved in") == 1
    assert ["pandas" in (tmp_path / f"modules_{rank}").read_text().split() for rank in range(3)] == [True, False, False]


def test_only_the_first_rank_builds_a_model_and_workers_are_let_go(python, tmp_path):
    study = write_study(tmp_path, years=THREE_YEARS)
    script = f"""
import gc, benders_nz
from benders_nz.kinds.study.model import build
from benders_nz.parallel.ranks import world
built, build_model = [], build.build_model
build.build_model = lambda *arguments: built.append(1) or build_model(*arguments)
result = benders_nz.solve({str(study)!r})
benders_nz.sweep({str(study)!r}, "voll", [9000, 8000])
for analysis in (benders_nz.assess, benders_nz.ranges):
    analysis({str(study)!r})
gc.collect()
evaluated = benders_nz.evaluate(result)
print(world().rank, bool(built), len(world()._workers) <= 2, evaluated.summary["status"])
"""
    done = python("-c", script, ranks=2)
    assert sorted(done.stdout.splitlines()) == ["0 True True optimal", "1 False True optimal"], done.stderr


def test_a_share_that_cannot_be_sent_is_every_ranks_error(python):
    script = """
from benders_nz.parallel.ranks import world
try:
    world().lead(lambda: world().start_workers(print, [None, (n for n in ())], None))
except TypeError as error:
    print(error)
"""
    assert python("-c", script, ranks=2, timeout=60).stdout.count("cannot pickle") == 2


def test_compare_on_two_ranks(cli, tmp_path):
    done = cli("compare", write_study(tmp_path), "--json", ranks=2)
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["agree"], summary["extensive"]["objective"]) == (0, True, approx(OBJECTIVE))


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--help"], 0, "Usage:"),
        (["solve", "--gaps"], 2, "No such option"),
        (["solve", "nowhere.toml"], 2, "no such study"),
        (["check", "ring"], 0, "has no errors"),
        (["solve", "capacity_cap", "--set", "retire=false"], 3, "No plan is feasible"),
    ],
)
def test_one_rank_speaks(cli, arguments, code, message):
    done = cli(*arguments, ranks=2)
    assert (done.returncode, (done.stdout + done.stderr).count(message)) == (code, 1), done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("failing", [[1], [0, 1]])
def test_a_crash_is_told_once_and_leaves_no_rank_waiting(python, failing):
    script = f"""
import sys
from benders_nz.cli import launch
from benders_nz.parallel.ranks import world
def command():
    if world().rank in {failing}:
        raise KeyError("un" + "foreseen")
    world().on_each(int)
sys.exit(launch.run_once(command))
"""
    done = python("-c", script, ranks=2, timeout=60)
    assert (done.returncode, done.stderr.count("KeyError: 'unforeseen'")) == (1, 1), done.stderr


def test_help_loads_neither_mpi_nor_the_numerical_libraries(python, tmp_path):
    assert python("-c", REPORT_IMPORTS, "solve", "--help").returncode == 0
    loaded = set((tmp_path / "modules_0").read_text().split())
    assert not loaded & {"mpi4py", "numpy", "pandas", "pyomo", "highspy", "matplotlib"}


def test_a_locale_that_cannot_spell_a_name_is_no_failure(cli, tmp_path):
    done = cli("solve", write_study(tmp_path, rename={"coal": "Ōhau"}), env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr
    assert r"\u014chau" in done.stdout
