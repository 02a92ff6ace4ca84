"""The package works away from the checkout, installed from a wheel and from a git URL.

Each goes into a new environment that borrows this one's dependencies, but not its copy of the package.
"""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from places import ROOT
from pytest import approx

pytestmark = pytest.mark.slow

RING_OPTIMUM = 578_875_510


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the working tree, as far as a build needs it."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("benders_nz", "data", "scenarios", "studies"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(requirement, environment):
    """Gives the installed command."""
    venv.create(environment, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    # A folder named in a .pth file has its own .pth files ignored, and with them the editable install.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--ignore-installed"]
    call(environment / "bin/python", "-m", "pip", "install", *options, requirement)
    where = call(environment / "bin/python", "-c", "import benders_nz; print(benders_nz.__file__)", cwd=environment)
    assert Path(where.strip()).is_relative_to(packages)
    return environment / "bin/benders-nz"


def test_a_wheel_solves_a_bundled_study_with_no_mpi_library(source, tmp_path):
    # By way of the source archive, so that it too must hold the data.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    command = install(next(tmp_path.glob("*.whl")), tmp_path / "environment")
    no_mpi = os.environ | {"MPI4PY_LIBMPI": str(tmp_path / "missing.so")}
    loading = subprocess.run([sys.executable, "-c", "from mpi4py import MPI"], env=no_mpi, capture_output=True)
    assert b"cannot load MPI library" in loading.stderr

    summary = json.loads(call(command, "solve", "ring", "--json", cwd=tmp_path, env=no_mpi))
    assert summary["objective"] == approx(RING_OPTIMUM, rel=1e-4)


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_an_install_from_a_git_url_solves_the_default_study(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call(*git, *step)
    command = install(f"git+{source.as_uri()}", tmp_path / "environment")
    summary = json.loads(call(command, "solve", "--json", "--gap", "0.01", cwd=tmp_path))
    assert (summary["study"], summary["scenarios"], summary["status"]) == ("co2_cap", 26, "optimal")
