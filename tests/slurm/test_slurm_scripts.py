"""The scripts in slurm/, submitted to a real Slurm whose nodes have four cores and two, each of two threads.

They are in one file so that they share one cluster.
"""

import csv
import os
import shutil

import pytest
from hourly_program import optimum
from jobs import SOLVE, SWEEP, held_ranks, holding, log_of, stand_in
from local_slurm import NODES, missing_programs, running_slurm
from processes import joined_by_tcp, kill_at_once, shared_memory
from pytest import approx
from random_cases import storing_case
from sampled_studies import assert_same_optimum, sampled
from tiny_trees import GAS, tiny_tree

import benders_nz
from benders_nz import load_result

ONE_ON_EACH = ("--nodes=2", "--ntasks-per-node=1")
OPEN_MPI = {"MPI4PY_LIBMPI": "libmpi.so.40", "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}

each_script = pytest.mark.parametrize("script", [SOLVE, SWEEP], ids=["solve", "sweep"])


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
    print(*(path.read_text() for path in sorted(tmp_path.glob("slurm-*.out"))))
    cluster.reset()


@pytest.fixture(scope="module")
def ring_optimum():
    return benders_nz.solve("ring", method="extensive").summary


def assert_only_tcp_joins_the_nodes(slurm, ranks):
    first, last = ranks
    large, small = map(slurm.processes_on, NODES)
    assert first in large - small
    assert last in small - large
    assert joined_by_tcp(first, last)
    assert not shared_memory(first) & shared_memory(last)


# Where ranks go


def ranks_by_node(slurm, folder, *options, env=None):
    """Runs a script with a benders-nz that only says where it is."""
    # As an array, since a sweep must be one. Its gathering job is no step.
    env = stand_in(folder, '[ -z "$SLURM_STEP_ID" ] || echo "rank on $SLURMD_NODENAME"') | (env or {})
    task = slurm.submit("--array=0", *options, cwd=folder, env=env) + "_0"
    slurm.wait_until_ended(task)
    return [log_of(folder, task).count(f"rank on {node}") for node in NODES]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", [4, 2]),
        ("--hint=nomultithread", [4, 2]),
        ("--ntasks=6", [4, 2]),
        ("--ntasks=12", [8, 4]),
        ("--cpus-per-task=4", [2, 1]),
    ],
)
def test_a_solve_has_a_rank_on_each_core_unless_told_otherwise(slurm, tmp_path, options, expected):
    assert ranks_by_node(slurm, tmp_path, *options.split(), SOLVE) == expected


def test_cores_are_counted_where_the_site_hides_its_nodes(slurm, tmp_path):
    stand_in(tmp_path, "exit 1", "sinfo")
    stand_in(tmp_path, "echo 'Thread(s) per core:  2'", "lscpu")
    assert ranks_by_node(slurm, tmp_path, SOLVE) == [4, 2]


def test_mpirun_starts_a_rank_on_each_core_too(slurm, tmp_path):
    require([] if shutil.which("mpirun.openmpi") else ["Debian's Open MPI"])
    assert ranks_by_node(slurm, tmp_path, SOLVE, env=OPEN_MPI | {"LAUNCHER": "mpirun.openmpi"}) == [4, 2]


@pytest.mark.parametrize(
    ("options", "expected"),
    [("--nodelist=large", [1, 0]), ("--ntasks=6", [4, 2]), ("--ntasks=3 --cpus-per-task=2", [2, 1])],
)
def test_a_task_of_a_sweep_has_the_ranks_asked_for_on_cores_of_their_own(slurm, tmp_path, options, expected):
    assert ranks_by_node(slurm, tmp_path, *options.split(), SWEEP) == expected


@each_script
def test_ntasks_per_node_holds_where_slurm_sets_no_ntasks(slurm, tmp_path, script):
    (tmp_path / "start").write_text("unset SLURM_NTASKS SLURM_NPROCS BASH_ENV")
    options = ["--nodes=2", "--ntasks-per-node=2", script]
    assert ranks_by_node(slurm, tmp_path, *options, env={"BASH_ENV": str(tmp_path / "start")}) == [2, 2]


# Solves


def test_a_solve_on_two_nodes_survives_a_requeue_and_repeats_little(slurm, cli, tmp_path):
    arguments = [sampled(tmp_path, 40), "--gap", 1e-5, "--method", "benders"]
    assert cli("solve", *arguments, "--out", "unbroken", ranks=2).returncode == 0
    unbroken = load_result(tmp_path / "unbroken")
    steps = unbroken.tables["iterations"]
    whole = steps.lp_solves.iloc[-1]
    partway = steps.iteration[steps.lp_solves >= 0.4 * whole].min()

    job = slurm.submit(*ONE_ON_EACH, SOLVE, *arguments, "--out", "out", cwd=tmp_path, env=holding(tmp_path, partway))
    assert_only_tcp_joins_the_nodes(slurm, held_ranks(slurm, tmp_path))
    assert (tmp_path / "out/checkpoint.npz").exists()
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_until_idle()

    assert slurm.ending(job) == ("COMPLETED", 1)
    assert [log_of(tmp_path, job).count(text) for text in ("Stopped early", "Resuming from")] == [1, 1]
    result = load_result(tmp_path / "out")
    assert (result.summary["scenarios"], result.summary["ranks"]) == (120, 2)
    assert_same_optimum(result.summary, unbroken.summary, 1e-5)
    both_runs, second_run = result.tables["iterations"].lp_solves.iloc[-1], result.summary["profile"]["lp_solves"]
    print(f"LP solves: {whole} unbroken, {both_runs} in both runs, {second_run} in the second")
    assert second_run <= 0.85 * whole
    assert both_runs <= 1.3 * whole


def test_the_barrier_divides_a_study_between_two_nodes_and_survives_a_requeue(slurm, tmp_path):
    case = storing_case(5)
    arguments = [case.load(tmp_path).path, "--method", "barrier", "--gap", 1e-8, "--out", "out"]
    job = slurm.submit(*ONE_ON_EACH, SOLVE, *arguments, cwd=tmp_path, env=holding(tmp_path, 4))
    assert_only_tcp_joins_the_nodes(slurm, held_ranks(slurm, tmp_path))
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_until_idle()
    assert slurm.ending(job) == ("COMPLETED", 1)
    assert [log_of(tmp_path, job).count(text) for text in ("Stopped early", "Resuming from")] == [1, 1]
    summary = load_result(tmp_path / "out").summary
    assert (summary["method"], summary["profile"]["pieces"]) == ("barrier", 2)
    assert summary["objective"] == approx(optimum(case), rel=3e-8)


def test_a_pathway_is_solved_on_two_nodes_through_a_requeue(slurm, tmp_path):
    futures = ["demand_scale", "now,,,2030,2031,1", "more,now,0.5,2032,2034,3", "less,now,0.5,2032,2034,1"]
    study = tiny_tree(tmp_path, futures, {"gas": {}}).path
    keys = ["discount_rate=0", "plant.gas.here.potential=1000", "technology.gas.capital_cost=50000"]
    arguments = [study, *(f"--set={key}" for key in keys), "--out", "out"]
    job = slurm.submit(*ONE_ON_EACH, SOLVE, *arguments, cwd=tmp_path, env=holding(tmp_path, 1))
    held_ranks(slurm, tmp_path)
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_until_idle()
    assert slurm.ending(job) == ("COMPLETED", 1)
    summary = load_result(tmp_path / "out").summary
    assert (summary["ranks"], summary["objective"]) == (2, approx((GAS + 50_000) * (2 * 100 + 3 * 200), rel=1e-4))


@pytest.mark.parametrize(
    ("signalling", "env"), [([], {}), (["--batch", "--signal=USR1"], {"MOST_REQUEUES": "0"})], ids=["cancel", "last"]
)
def test_a_job_that_is_not_to_come_back_still_saves(slurm, tmp_path, signalling, env):
    job = slurm.submit(*ONE_ON_EACH, SOLVE, "ring", "--out", "out", cwd=tmp_path, env=holding(tmp_path) | env)
    held_ranks(slurm, tmp_path)
    (tmp_path / "out/checkpoint.npz").unlink()
    slurm.run("scancel", *signalling, job)
    slurm.wait_until_idle()
    assert (slurm.job(job)["Restarts"], load_result(tmp_path / "out").summary["status"]) == ("0", "interrupted")
    assert (tmp_path / "out/checkpoint.npz").exists()


def test_bad_input_fails_the_job_with_its_own_code(slurm, tmp_path):
    job = slurm.submit(*ONE_ON_EACH, SOLVE, "ring", cwd=tmp_path)
    slurm.wait_until_idle()
    assert (slurm.job(job)["ExitCode"], log_of(tmp_path, job).count("Give --out DIR too")) == ("2:0", 1)


def test_a_launcher_that_does_not_match_the_library_is_refused(slurm, tmp_path):
    job = slurm.submit(*ONE_ON_EACH, SOLVE, "ring", "--out", "out", cwd=tmp_path, env={"SLURM_MPI_TYPE": "none"})
    slurm.wait_until_idle()
    assert (slurm.job(job)["ExitCode"], log_of(tmp_path, job).count("rank 0 of 1")) == ("2:0", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("launch", "method"),
    [({"SLURM_MPI_TYPE": "pmix"}, "barrier"), ({"LAUNCHER": "mpirun.openmpi"}, "benders")],
    ids=["srun", "mpirun"],
)
def test_open_mpi_runs_the_script_too(slurm, tmp_path, launch, method, ring_optimum):
    require([] if shutil.which("mpirun.openmpi") else ["Debian's Open MPI"])
    env = holding(tmp_path) | OPEN_MPI | launch
    job = slurm.submit(*ONE_ON_EACH, SOLVE, "ring", "--method", method, "--out", "out", cwd=tmp_path, env=env)
    assert_only_tcp_joins_the_nodes(slurm, held_ranks(slurm, tmp_path))
    (tmp_path / "released").touch()
    slurm.wait_until_idle()
    assert slurm.job(job)["ExitCode"] == "0:0"
    summary = load_result(tmp_path / "out").summary
    assert summary["ranks"] == 2
    assert_same_optimum(summary, ring_optimum, 1e-4)


def test_a_sweep_is_an_array_that_requeues_a_task_and_is_then_gathered(slurm, tmp_path):
    study, taxes, out = "ring", [0, 80], tmp_path / "my sweep"
    vary = ["--vary", f"tax.co2={taxes[0]},{taxes[1]}"]
    options = ["--array=0-1", "--partition=other", SWEEP, study, *vary, "--out", out.name]
    job = slurm.submit(*options, cwd=tmp_path, env=holding(tmp_path, after=2))
    # The first task submits the gathering job, and must not do so again when it comes back.
    held_ranks(slurm, tmp_path)
    slurm.run("scancel", "--batch", "--signal=USR1", f"{job}_0")
    optima = [benders_nz.solve(benders_nz.load_study(study, {"tax.co2": tax}), method="extensive") for tax in taxes]
    slurm.wait_until_idle()

    log = log_of(tmp_path, f"{job}_0")
    assert [log.count(text) for text in ("Submitted batch job", "Requeueing", "after iteration 3.")] == [1, 1, 1]
    gatherer = slurm.job(log.split("Submitted batch job ")[1].split()[0])
    assert (gatherer["JobState"], gatherer["Partition"]) == ("COMPLETED", "other")
    with (out / "sweep.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    objective = next(column for column in rows[0] if column.startswith("objective"))
    assert [float(row[objective]) for row in rows] == approx([each.summary["objective"] for each in optima], rel=1e-4)
    assert (out / "sweep.png").read_bytes().startswith(b"\x89PNG")


# Failures


@each_script
def test_a_crash_on_sound_nodes_is_not_requeued(slurm, tmp_path, script):
    task = slurm.submit("--array=0", *ONE_ON_EACH, script, cwd=tmp_path, env=stand_in(tmp_path, "exit 1")) + "_0"
    slurm.wait_until_ended(task)
    assert (slurm.job(task)["ExitCode"], slurm.job(task)["Restarts"]) == ("1:0", "0")


def test_a_cancelled_job_whose_ranks_die_is_not_requeued(slurm, tmp_path):
    job = slurm.submit(*ONE_ON_EACH, SOLVE, cwd=tmp_path, env=stand_in(tmp_path, "touch held; exec sleep 600"))
    held_ranks(slurm, tmp_path)
    slurm.run("scancel", job)
    slurm.wait_until_idle()
    assert slurm.ending(job) == ("CANCELLED", 0)


@pytest.mark.parametrize("method", ["benders", "barrier"])
@pytest.mark.parametrize("lost", NODES)
def test_a_solve_that_loses_a_node_goes_on_from_its_checkpoint(slurm, tmp_path, lost, method, ring_optimum):
    """If the script is lost with its node, Slurm requeues the job. If not, the script must, before Slurm notices."""
    with slurm.impatient():
        env = holding(tmp_path) | {"SLURM_WAIT": "1"}
        job = slurm.submit("--ntasks=2", SOLVE, "ring", "--method", method, "--out", "out", cwd=tmp_path, env=env)
        ranks = held_ranks(slurm, tmp_path)
        assert_only_tcp_joins_the_nodes(slurm, ranks)
        left_behind = set().union(*map(shared_memory, ranks))
        script_survives = slurm.job(job)["BatchHost"] != lost

        slurm.lose(lost)
        (tmp_path / "released").touch()
        if script_survives:
            # MPI ends a rank for a broken connection only some of the time. If none ends, they wait for Slurm.
            kill_at_once(ranks[:1])
            slurm.wait_until_stuck_on(lost, job)
        slurm.give_up_on(lost)
        slurm.wait_until_idle()

    for path in left_behind:
        path.unlink(missing_ok=True)
    assert slurm.ending(job) == ("COMPLETED", 1)
    assert {slurm.job(job)["NodeList"], lost} == set(NODES)
    assert "Resuming from out/checkpoint.npz" in log_of(tmp_path, job)
    assert ("does not answer" in log_of(tmp_path, job)) == script_survives
    assert_same_optimum(load_result(tmp_path / "out").summary, ring_optimum, 1e-4)
    # A run that takes up the dead ranks' shared memory fails only some of the time.
    killed, requeued = (set((tmp_path / f"memory_{restarts}").read_text().split()) for restarts in (0, 1))
    assert killed and killed.isdisjoint(requeued)


def test_a_task_of_a_sweep_that_loses_a_node_requeues_itself(slurm, tmp_path):
    # The launcher fails as srun does in the end, but without the wait.
    env = stand_in(tmp_path, "touch held; until [ -e released ]; do sleep 0.1; done; exit 1") | {"LAUNCHER": "env"}
    with slurm.impatient():
        task = slurm.submit("--array=0", *ONE_ON_EACH, SWEEP, cwd=tmp_path, env=env) + "_0"
        held_ranks(slurm, tmp_path)
        slurm.lose("small")
        (tmp_path / "released").touch()
        slurm.wait_until_ended(task)
        restarts = slurm.job(task)["Restarts"]
        slurm.run("scancel", task)
        slurm.give_up_on("small")
    assert "does not answer" in log_of(tmp_path, task)
    assert restarts == "1"
