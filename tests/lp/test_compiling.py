"""Kernels are compiled once, wherever the package is installed, and only for the barrier method.

To compile them all takes long, so most of these tests compile one small kernel of their own.
"""

import fcntl
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from places import ROOT

BAKERY = ROOT / "examples/bakery_smps"
SMALL = """
import sys
from benders_nz.lp import kernel
from benders_nz.lp.lanes import filled, total

@kernel.kernel
def eight_times(x: float) -> float:
    return total(filled(x))

exec("".join(sys.argv[1:]))
notices = []
kernel.load_kernels(lambda: notices.append(1), lambda: None)
print(eight_times(2.0), "compiled" if notices else "loaded")
"""


@pytest.fixture
def installed(python, tmp_path):
    """Runs Python on a copy of the package. Not even root can write beside its source, since a file is in the way."""
    shutil.copytree(ROOT / "benders_nz", tmp_path / "benders_nz", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "small.py").write_text(SMALL)
    for folder, _, _ in os.walk(tmp_path / "benders_nz"):
        (tmp_path / folder / "__pycache__").touch()
    (tmp_path / "__pycache__").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home/.cache"), "NUMBA_CACHE_DIR": ""}

    def run(*arguments, **env):
        done = python(*arguments, env=home | env)
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_other_methods_never_import_numba(python):
    script = f"""
import sys
from benders_nz.cli import main
codes = [main(["solve", {str(BAKERY)!r}, "--method", name]) for name in ("benders", "extensive")]
print(codes, sorted({{"numba", "llvmlite", "pymetis"}} & set(sys.modules)))
"""
    done = python("-c", script)
    assert done.stdout.endswith("[0, 0] []\n"), done.stderr


def test_two_first_runs_compile_once_into_the_users_cache_and_say_so(installed, tmp_path):
    def solve(_=None):
        return installed("-m", "benders_nz", "solve", BAKERY, "--method", "barrier", NUMBA_DEBUG_CACHE="1")

    with ThreadPoolExecutor() as pool:
        runs = [*pool.map(solve, range(2)), solve()]
    assert [run.stderr.count("Compiling") for run in runs] == [1, 1, 0]
    assert all("Objective (maximised)  818\n" in run.stdout for run in runs)
    assert sum(run.stdout.count("data saved") for run in runs) == len(list(tmp_path.glob("home/**/*.nbc"))) > 10


def test_an_edit_of_the_lanes_leaves_no_stale_kernel(installed, tmp_path):
    assert [installed("small.py").stdout for _ in range(2)] == ["16.0 compiled\n", "16.0 loaded\n"]
    lanes = tmp_path / "benders_nz/lp/lanes.py"
    lanes.write_text(lanes.read_text().replace("vector, builder.fadd", "vector, builder.fmul"))
    assert installed("small.py").stdout == "256.0 compiled\n"


def test_a_cache_that_cannot_be_written_is_done_without(installed, tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert installed("small.py", full_disk).stdout == "16.0 compiled\n"
    assert list(tmp_path.glob("home/**/*.nbc")) == []
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert installed("small.py").stdout == "16.0 compiled\n"


def test_a_lock_that_is_never_given_up_only_delays_compiling(installed, tmp_path):
    installed("small.py")
    (compiled,) = tmp_path.glob("home/**/*.nbc")
    compiled.unlink()
    with compiled.with_name("compiling.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert installed("small.py", "kernel._MOST_SECONDS_TO_WAIT = 0.2").stdout == "16.0 compiled\n"
