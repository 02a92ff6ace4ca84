"""The scripts in slurm/, submitted to a real Slurm."""

import csv
import os
import re
import shutil
import sys

import pytest
from local_slurm import PATH, missing_programs, running_slurm
from places import HELD, ROOT
from pytest import approx
from sampled_studies import NEW_ZEALAND, assert_same_optimum, sampled
from waiting import wait_for

import benders_nz
from benders_nz import load_result

SOLVE, SWEEP = (ROOT / "slurm" / name for name in ("solve.sbatch", "sweep.sbatch"))
OPEN_MPI = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


def require(missing):
    if missing:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {', '.join(missing)}: see .ci/run")


@pytest.fixture(scope="module")
def cluster(mpiexec):
    require(missing_programs())
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster, tmp_path):
    yield cluster
    cluster.cancel_all()
    print(*(path.read_text() for path in sorted(tmp_path.glob("slurm-*.out"))))


def log_of(folder, job):
    path = folder / f"slurm-{job}.out"
    return path.read_text() if path.exists() else ""


def last_iteration(folder, job):
    return max(map(int, re.findall(r"(\d+) +lower", log_of(folder, job))), default=0)


def test_a_thousand_scenarios_survive_a_requeue_and_repeat_little(slurm, cli, tmp_path):
    arguments = [sampled(tmp_path, 500, "record", NEW_ZEALAND), "--gap", 1e-5]
    assert cli("solve", *arguments, "--out", "unbroken", ranks=2, timeout=600).returncode == 0
    unbroken = load_result(tmp_path / "unbroken")
    steps = unbroken.tables["iterations"]
    whole = steps.lp_solves.iloc[-1]
    partway = steps.iteration[steps.lp_solves >= 0.4 * whole].min()

    job = slurm.submit(SOLVE, *arguments, "--out", "out", cwd=tmp_path)
    wait_for(lambda: last_iteration(tmp_path, job) >= partway, "two fifths of the solve")
    assert (tmp_path / "out/checkpoint.npz").exists()
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_until_idle()

    assert {key: slurm.job(job)[key] for key in ("JobState", "Restarts")} == {"JobState": "COMPLETED", "Restarts": "1"}
    assert [log_of(tmp_path, job).count(text) for text in ("Stopped early", "Resuming from")] == [1, 1]
    result = load_result(tmp_path / "out")
    assert (result.summary["scenarios"], result.summary["ranks"]) == (1000, 2)
    assert_same_optimum(result.summary, unbroken.summary, 1e-5)
    both_runs, second_run = result.tables["iterations"].lp_solves.iloc[-1], result.summary["profile"]["lp_solves"]
    print(f"LP solves: {whole} unbroken, {both_runs} in both runs, {second_run} in the second")
    assert second_run <= 0.85 * whole
    assert both_runs <= 1.3 * whole


@pytest.mark.parametrize(
    ("signalling", "env"), [([], {}), (["--batch", "--signal=USR1"], {"MOST_REQUEUES": "0"})], ids=["cancel", "last"]
)
def test_a_job_that_is_not_to_come_back_still_saves(slurm, tmp_path, signalling, env):
    job = slurm.submit(SOLVE, sampled(tmp_path, 2000), "--gap", 1e-9, "--out", "out", cwd=tmp_path, env=env)
    wait_for(lambda: last_iteration(tmp_path, job), "the first iteration")
    slurm.run("scancel", *signalling, job)
    slurm.wait_until_idle()
    assert (slurm.job(job)["Restarts"], load_result(tmp_path / "out").summary["status"]) == ("0", "interrupted")
    assert (tmp_path / "out/checkpoint.npz").exists()


def test_bad_input_fails_the_job_with_its_own_code(slurm, tmp_path):
    job = slurm.submit(SOLVE, "ring", cwd=tmp_path)
    slurm.wait_until_idle()
    assert (slurm.job(job)["ExitCode"], log_of(tmp_path, job).count("Give --out DIR too")) == ("2:0", 1)


def test_a_launcher_that_does_not_match_the_library_is_refused(slurm, tmp_path):
    job = slurm.submit(SOLVE, "ring", "--out", "out", cwd=tmp_path, env={"SLURM_MPI_TYPE": "none"})
    slurm.wait_until_idle()
    assert (slurm.job(job)["ExitCode"], log_of(tmp_path, job).count("rank 0 of 1")) == ("2:0", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("launch", [{"SLURM_MPI_TYPE": "pmix"}, {"LAUNCHER": "mpirun.openmpi"}], ids=["srun", "mpirun"])
def test_open_mpi_runs_the_script_too(slurm, tmp_path, launch):
    require([] if shutil.which("mpirun.openmpi") else ["Debian's Open MPI"])
    job = slurm.submit(SOLVE, "ring", "--out", "out", cwd=tmp_path, env=OPEN_MPI | launch)
    slurm.wait_until_idle()
    assert slurm.job(job)["ExitCode"] == "0:0"
    summary = load_result(tmp_path / "out").summary
    assert summary["ranks"] == 2
    assert_same_optimum(summary, benders_nz.solve("ring", method="extensive").summary, 1e-4)


def first_task_held(folder):
    """Puts a benders-nz on the PATH whose first run of an array's first task waits for its signal."""
    (folder / "bin").mkdir()
    (folder / "bin/benders-nz").write_text(f"""#!/bin/sh
[ "$SLURM_ARRAY_TASK_ID" = 0 ] && [ ! -e held ] && exec "{sys.executable}" "{HELD}" iteration "$@"
exec "{sys.executable}" -m benders_nz "$@"
""")
    (folder / "bin/benders-nz").chmod(0o755)
    return {"PATH": f"{folder / 'bin'}:{PATH}"}


def test_a_sweep_is_an_array_that_requeues_a_task_and_is_then_gathered(slurm, tmp_path):
    study, taxes, out = "ring", [0, 80], tmp_path / "my sweep"
    vary = ["--vary", f"tax.co2={taxes[0]},{taxes[1]}"]
    options = ["--array=0-1", "--partition=other", SWEEP, study, *vary, "--out", out.name]
    job = slurm.submit(*options, cwd=tmp_path, env=first_task_held(tmp_path))
    # The first task submits the gathering job, and must not do so again when it comes back.
    wait_for((tmp_path / "held").exists, "the first task's solve")
    slurm.run("scancel", "--batch", "--signal=USR1", f"{job}_0")
    slurm.wait_until_idle()

    log = log_of(tmp_path, f"{job}_0")
    assert [log.count(text) for text in ("Submitted batch job", "Requeueing", "after iteration 20.")] == [1, 1, 1]
    gatherer = slurm.job(log.split("Submitted batch job ")[1].split()[0])
    assert (gatherer["JobState"], gatherer["Partition"]) == ("COMPLETED", "other")
    with (out / "sweep.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    objective = next(column for column in rows[0] if column.startswith("objective"))
    optima = [benders_nz.solve(benders_nz.load_study(study, {"tax.co2": tax}), method="extensive") for tax in taxes]
    assert [float(row[objective]) for row in rows] == approx([each.summary["objective"] for each in optima], rel=1e-4)
    assert (out / "sweep.png").read_bytes().startswith(b"\x89PNG")
