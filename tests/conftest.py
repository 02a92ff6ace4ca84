"""Fixtures for every test."""

import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Tests run side by side, so a thread pool in each would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# There are more ranks than cores, so one that waits must sleep rather than spin.
os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
# PyPSA would ask the internet for its latest version whenever a test reads a network by itself.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
# As in the command: searching a Pyomo model's many objects for cycles is slow.
gc.set_threshold(100_000)

pytest.register_assert_rewrite("feasibility")

LONGEST_FILES = {
    f"test_{name}"
    for name in (
        "slurm_scripts",
        "resuming",
        "paper",
        "notebooks",
        "getting_started",
        "against_pypsa",
        "hours_against_pypsa",
    )
}


def pytest_collection_modifyitems(items):
    """Whatever starts another Python is slow. The longest files go first, so that no core is left alone with one."""
    items.sort(key=lambda item: item.path.stem not in LONGEST_FILES)
    for item in items:
        if {"python", "mpiexec"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _no_integers_for_the_barrier(request):
    """A test that has the barrier method as a parameter is skipped once it gives that method an integer variable."""
    parameters = request.node.callspec.params.values() if hasattr(request.node, "callspec") else ()
    if any(isinstance(each, str) and each == "barrier" for each in parameters):
        from benders_nz.methods.registry import method_class

        require = method_class("barrier").require

        def skipping(self, problem, store=None):
            if problem.extensive_size()["integer_variables"]:
                pytest.skip("the barrier method takes no integers")
            require(self, problem, store)

        request.getfixturevalue("monkeypatch").setattr(method_class("barrier"), "require", skipping)


@pytest.fixture(scope="session")
def mpiexec():
    """The launcher beside this Python, which matches its MPI library, or else the one on the PATH."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if launcher is None:
        pytest.skip("needs mpiexec: install the extra [mpich]")
    return launcher


@pytest.fixture
def python(request, tmp_path):
    """`python(*arguments, ranks=n)` runs Python in `tmp_path`, under mpiexec if `ranks` is given.

    It gives the finished process, with `returncode`, `stdout` and `stderr`. `env` adds to the environment.
    """

    def run(*arguments, ranks=None, env=None, cwd=tmp_path, timeout=180):
        launcher = [] if ranks is None else [request.getfixturevalue("mpiexec"), "-n", str(ranks)]
        command = [*launcher, sys.executable, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=cwd, env=os.environ | (env or {}), encoding="utf-8", **pipes) as process:
            try:
                stdout, stderr = process.communicate(timeout=timeout)
            finally:
                # MPICH's ranks end when their launcher does.
                process.kill()
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    return run


@pytest.fixture
def cli(python):
    """`cli("solve", "ring", ranks=2)` runs benders-nz, and takes the same options as `python`."""
    return lambda *arguments, **options: python("-m", "benders_nz", *arguments, **options)
