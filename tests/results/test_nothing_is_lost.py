"""A folder changes only for the better, has one writer at a time, and never loses a run's own input."""

import subprocess
import sys
import threading

import pytest
from pytest import approx
from small_system import OBJECTIVE, THREE_YEARS, write_study

from benders_nz import InputError, load_result, load_study, load_sweep, solve, sweep
from benders_nz.cli import main
from benders_nz.results.claim import claimed
from benders_nz.results.result import Result

AT_ONCE = {"time_limit": 1e-9}


@pytest.fixture
def small(tmp_path):
    return write_study(tmp_path / "in", years=THREE_YEARS)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("stop", [AT_ONCE, {"max_iterations": 2}, AT_ONCE | {"resume": True, "gap": 1e-3}])
def test_a_run_that_stops_leaves_a_finished_result_and_its_checkpoint(out, stop):
    solve("ring", out=out, gap=1e-2)
    before = contents(out)
    assert solve("ring", out=out, **stop).summary["status"] != "optimal"
    assert load_result(out).summary["status"] == "optimal"
    assert "resume" in stop or contents(out) == before


def test_an_unfinished_result_gives_way_only_to_one_that_got_as_far(out, capsys):
    def saved_gap(gap):
        summary = {"status": "time_limit", "objective": gap and 1.0, "gap": gap}
        Result(summary, {}).save(out)
        return solve("ring", out=out, max_iterations=12).summary["gap"], load_result(out).summary["gap"]

    for worse in (None, 10.0):
        reached, saved = saved_gap(worse)
        assert saved == reached < 10
    assert saved_gap(1e-3)[1] == 1e-3
    assert "keeps its earlier result, which got further" in capsys.readouterr().err


def test_the_commands_say_that_they_saved_nothing(small, out, capsys):
    assert main(["solve", str(small), "--out", str(out)]) == 0
    before = contents(out)
    for command in ("solve", "assess", "ranges"):
        capsys.readouterr()
        assert main([command, str(small), "--out", str(out), "--time-limit", "1e-9", "--set", "voll=9000"]) == 4
        said = capsys.readouterr().err
        assert "keeps its earlier result, which is finished" in said and "Saved in" not in said
    assert contents(out) == before


def test_a_finished_run_replaces_a_finished_one(small, out):
    solve(small, out=out)
    solve(load_study(small, {"years": "none"}), out=out)
    assert load_result(out).summary["objective"] == approx(OBJECTIVE, rel=1e-4)


def test_a_result_s_own_inputs_stay_as_they_are_when_they_are_solved_into_it(small, out):
    solve(small, out=out)
    with (out / "inputs/study.toml").open("a") as file:
        file.write("# My own note.\nvoll = 20000\n")
    inputs = contents(out / "inputs")
    solve(out / "inputs", out=out)
    assert (contents(out / "inputs"), load_result(out).study.settings.voll) == (inputs, 20_000)

    before = contents(out)
    for study in (
        load_study(out / "inputs", {"years": "none"}),
        load_study(small, {"years": str(out / "inputs/years.csv")}),
    ):
        with pytest.raises(InputError, match="would overwrite its own input"):
            solve(study, out=out)
        with pytest.raises(InputError, match="would overwrite its own input"):
            solve(study).save(out)
    assert contents(out) == before


@pytest.mark.slow
def test_a_second_process_is_refused_until_the_first_has_ended_however_it_ends(small, out):
    script = "import sys, time, benders_nz\nfrom benders_nz.analysis import solving\n"
    script += "solving.solution_of = lambda *_: (print(flush=True), time.sleep(99))\n"
    script += "benders_nz.solve('ring', out=sys.argv[1])"
    finished = solve(small)
    with subprocess.Popen([sys.executable, "-c", script, out], stdout=subprocess.PIPE) as first:
        try:
            first.stdout.readline()
            for attempt in (
                lambda: solve(small, out=out),
                lambda: finished.save(out),
                lambda: sweep(small, "voll", [1], out=out),
            ):
                with pytest.raises(InputError, match="Another run is writing in"):
                    attempt()
        finally:
            first.kill()
    solve(small, out=out)
    assert not list(out.glob(".*"))


def test_the_points_of_a_sweep_may_run_side_by_side_but_not_beside_the_whole(small, out, capsys):
    def run(*more):
        return main(["sweep", str(small), "--vary", "voll=500,600", "--out", str(out), *more])

    assert run("--point", "0") == 0
    holding, done = threading.Event(), threading.Event()

    def point_0():
        with claimed(out, shared=True), claimed(out / "point_000"):
            holding.set()
            done.wait()

    threading.Thread(target=point_0).start()
    try:
        holding.wait()
        assert (run("--point", "1"), run("--point", "0"), run()) == (0, 2, 2)
        assert capsys.readouterr().err.count("Another run is writing in") == 2
    finally:
        done.set()


@pytest.mark.parametrize("values", [[500, 600], [700]], ids=["the same", "another"])
def test_a_sweep_that_stops_leaves_the_earlier_one(small, out, values):
    sweep(small, "voll", [500, 600], out=out)
    before = contents(out)
    assert sweep(small, "voll", values, out=out, **AT_ONCE).statuses[0] == "time_limit"
    assert contents(out) == before
    sweep(small, "voll", values, out=out)
    assert (load_sweep(out).values, load_sweep(out).statuses) == (tuple(values), ["optimal"] * len(values))
    assert len(list(out.glob("point_*"))) == len(values)


def test_a_sweep_does_not_replace_its_own_input(small, out):
    sweep(small, "voll", [500], out=out)
    with pytest.raises(InputError, match="reads the inputs in"):
        sweep(out / "point_000/inputs", "voll", [700], out=out)


def test_a_result_beside_the_tables_is_not_taken_for_one_of_them(tmp_path):
    study = write_study(tmp_path)
    for _ in range(2):
        assert solve(study, out=tmp_path).summary["objective"] == approx(OBJECTIVE, rel=1e-4)


def test_a_sweep_resumes_only_points_of_its_own_inputs(small, out):
    sweep(small, "voll", [9000], out=out)
    solve("ring", gap=1e-4).save(out / "point_000")
    assert sweep(small, "voll", [9000], out=out, resume=True).results[0].summary["study"] == "small"
    small.with_name("spells.csv").write_text("season,spells,top\nall,3,1\n")
    with pytest.raises(InputError, match=r"differs in spells\.csv"):
        sweep(small, "voll", [9000, 8000], out=out, resume=True)
