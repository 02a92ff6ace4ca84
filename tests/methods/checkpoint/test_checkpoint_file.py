"""The checkpoint as a file: its format, what it refuses, what it never loses, and when it is written."""

import dataclasses
import errno
import io
import json
import os
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.sparse import csr_array, issparse

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.catalogue import open_source
from benders_nz.methods.benders import checkpoint
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.checkpoint import archive
from benders_nz.methods.checkpoint.file import NAME, CheckpointFile
from benders_nz.methods.checkpoint.identity import Identity
from benders_nz.methods.checkpoint.pace import Pace
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import world

SAMPLE = Path(__file__).with_name("format_1")
LATEST_SAMPLE = SAMPLE.with_name("format_4")
STUDY = SAMPLE / "study.toml"


@pytest.fixture
def stopped(tmp_path):
    """The folder of a run that has stopped partway."""
    assert benders_nz.solve(STUDY, out=tmp_path, max_iterations=4).summary["status"] == "iteration_limit"
    return tmp_path


@pytest.fixture(scope="module")
def problem():
    return open_source(STUDY).problem


@pytest.mark.parametrize(
    "sample",
    [SAMPLE, SAMPLE.with_name("format_2"), SAMPLE.with_name("format_3"), LATEST_SAMPLE],
    ids=lambda sample: sample.name,
)
def test_a_checkpoint_of_each_format_resumes(tmp_path, sample):
    shutil.copy(sample / NAME, tmp_path)
    result, known = benders_nz.solve(STUDY, out=tmp_path, resume=True), benders_nz.solve(STUDY, method="extensive")
    assert (result.summary["status"], result.summary["objective"]) == (
        "optimal",
        approx(known.summary["objective"], 1e-4),
    )
    saved = np.load(sample / NAME, allow_pickle=False)["history/seconds"]
    # The model was corrected after format 1, whose sample therefore gives only its plan.
    assert (list(result.tables["iterations"].seconds[: len(saved)]) == list(saved)) == (sample != SAMPLE)


def test_format_1_keeps_its_duals_and_values():
    state = checkpoint.state_of(archive.read(SAMPLE / NAME)[1])
    with np.load(SAMPLE / NAME) as arrays:

        def saved(request, kind):
            data, indices, indptr, shape = (arrays[f"records/{request}/{kind}/{part}"] for part in checkpoint._SPARSE)
            return csr_array((data, indices, indptr), shape=tuple(shape)).toarray()

        assert set(state.duals) == set(state.cuts.request)
        assert set(state.values) == {point.request for point in state.points if point.exact}
        for request, duals in state.duals.items():
            assert_equal(duals.dense(saved(request, "duals").shape), saved(request, "duals"))
        for request, values in state.values.items():
            assert_equal(values, saved(request, "values"))


def test_what_is_written_is_still_format_4(stopped):
    def layout(path):
        with np.load(path, allow_pickle=False) as arrays:
            kinds = {(name.split("/")[0], *name.split("/")[2:]) for name in arrays}
            named = {name: (arrays[name].dtype.kind, arrays[name].ndim) for name in arrays if name.count("/") < 2}
            return kinds, named, set(json.loads(arrays["header"].tobytes()))

    assert layout(stopped / NAME) == layout(LATEST_SAMPLE / NAME)


def assert_equal(left, right):
    if dataclasses.is_dataclass(left):
        left, right = vars(left), vars(right)
    if isinstance(left, dict):
        assert left.keys() == right.keys()
        left, right = list(left.values()), [right[key] for key in left]
    if isinstance(left, list | tuple):
        for pair in zip(left, right, strict=True):
            assert_equal(*pair)
    else:
        np.testing.assert_array_equal(*(side.toarray() if issparse(side) else side for side in (left, right)))


def test_every_state_of_a_solve_comes_back_whole(problem, tmp_path, monkeypatch):
    seen, save = [], checkpoint.save_state

    def round_trip(file, method, state, floor):
        save(file, method, state, floor)
        assert_equal(state, checkpoint.load_state(file, method))
        seen.extend(point.exact for point in state.points)

    monkeypatch.setattr(Pace, "is_due", lambda _: True)
    monkeypatch.setattr("benders_nz.methods.benders.solver.save_state", round_trip)
    file = CheckpointFile(tmp_path, problem, dict, gap=1e-2, resume=True, note=print, warn=print)
    Benders(world()).solve(problem, Options(1e-2), store=file)
    assert set(seen) == {False, True}


def test_damage_anywhere_is_noticed_or_harmless(tmp_path):
    def read(path):
        header, saved = archive.read(path)
        return header, checkpoint.state_of(saved)

    whole, path, random = (SAMPLE / NAME).read_bytes(), tmp_path / NAME, np.random.default_rng(0)
    expected, refused = read(SAMPLE / NAME), 0
    for place in random.integers(len(whole), size=150):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            assert_equal(read(path), expected)
        except InputError as error:
            assert "is damaged" in str(error)
            refused += 1
    assert refused > 75


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda whole: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda whole: b"some notes",
        lambda whole: npz(weights=np.ones(3)),
        lambda whole: npz(header=np.array([{"pickled": True}])),
    ],
    ids=["empty", "cut short", "text", "other arrays", "pickle"],
)
def test_a_damaged_checkpoint_is_refused_and_never_overwritten(stopped, spoil):
    (stopped / NAME).write_bytes(damaged := spoil((stopped / NAME).read_bytes()))
    with pytest.raises(InputError, match=r"checkpoint\.npz is damaged.*without --resume"):
        benders_nz.solve(STUDY, out=stopped, resume=True)
    benders_nz.solve(STUDY, out=stopped, max_iterations=1)
    assert (stopped / "checkpoint.1.npz").read_bytes() == damaged


def test_a_later_format_asks_for_an_upgrade(stopped):
    header = json.dumps({"kind": "benders-nz checkpoint", "format": 5}).encode()
    (stopped / NAME).write_bytes(npz(header=np.frombuffer(header, np.uint8)))
    with pytest.raises(InputError, match=r"format 5.*Upgrade"):
        benders_nz.solve(STUDY, out=stopped, resume=True)


def test_other_inputs_are_named_and_nothing_changes(stopped):
    before = {path: path.read_bytes() for path in stopped.rglob("*") if path.is_file()}
    other = benders_nz.load_study(STUDY, {"tax.co2": 25, "plant.coal.here.potential": 900})
    with pytest.raises(InputError) as refusal:
        benders_nz.solve(other, out=stopped, resume=True)
    assert [line for line in str(refusal.value).splitlines() if line.startswith("  - ")] == [
        "  - tax.co2 was 0.0, and is now 25.0",
        "  - plants.csv and technologies.csv has changed",
    ]
    assert before == {path: path.read_bytes() for path in stopped.rglob("*") if path.is_file()}


def test_the_saved_inputs_resume_a_folder_that_has_moved(stopped, tmp_path_factory):
    moved = shutil.copytree(stopped, tmp_path_factory.mktemp("elsewhere") / "out")
    assert benders_nz.solve(moved / "inputs", out=moved, resume=True).summary["status"] == "optimal"


def test_an_extension_must_be_the_same_but_for_its_last_digits(tmp_path):
    def at_most(size):
        def extend(model):
            model.plan.cap = pyo.Constraint(expr=model.plan.kept_capacity["coal", "here"] <= size)

        return extend

    benders_nz.solve(STUDY, extend=at_most(30), out=tmp_path, max_iterations=2)
    for other in (None, at_most(30.0001)):
        with pytest.raises(InputError, match="the model differs in its first-stage constraints"):
            benders_nz.solve(STUDY, extend=other, out=tmp_path, resume=True)
    assert benders_nz.solve(STUDY, extend=at_most(30 + 1e-14), out=tmp_path, resume=True).summary["status"] == "optimal"


def test_any_one_number_of_a_problem_is_seen_and_noise_in_all_is_not():
    problem, random = open_source("ring").problem, np.random.default_rng(0)
    table = problem.scenarios.values(np.arange(len(problem.scenarios))).copy()
    problem = dataclasses.replace(problem, scenarios=dataclasses.replace(problem.scenarios, values=table.__getitem__))
    arrays = [table.reshape(-1), problem.scenarios.probability]
    for columns in (problem.plan, problem.recourse):
        arrays += [columns.cost, columns.lower, columns.upper]
    for rows in (problem.plan_rows, problem.recourse_rows, problem.coupling_rows):
        arrays += [rows.lower, rows.upper, rows.on_plan.data, rows.on_recourse.data]
    original = Identity.of(problem, {})
    for array in arrays:
        array *= 1 + 4e-16 * random.integers(-1, 2, len(array))
    assert Identity.of(problem, {}).changes_since(original) == []

    for array in filter(len, arrays):
        for place in random.integers(len(array), size=5):
            number = array[place]
            array[place] = number + 1e-7 * max(1, abs(number)) if np.isfinite(number) else np.sign(number) * 1e9
            assert len(Identity.of(problem, {}).changes_since(original)) == 1
            array[place] = number


@pytest.mark.slow
def test_starting_afresh_keeps_each_unfinished_checkpoint_and_no_finished_one(stopped, capsys):
    first = (stopped / NAME).read_bytes()
    benders_nz.solve(STUDY, out=stopped, time_limit=1e-9)
    benders_nz.solve(STUDY, out=stopped, method="extensive")
    assert (stopped / NAME).read_bytes() == first

    benders_nz.solve(STUDY, out=stopped, max_iterations=2)
    assert "checkpoint.1.npz" in capsys.readouterr().err
    for _ in range(2):
        benders_nz.solve(STUDY, out=stopped)
    assert (stopped / "checkpoint.1.npz").read_bytes() == first
    assert {path.name for path in stopped.glob("*.npz")} == {NAME, "checkpoint.1.npz", "checkpoint.2.npz"}


def test_a_full_disk_spares_the_last_checkpoint_and_the_solve(stopped, monkeypatch, capsys):
    def fill(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = (stopped / NAME).read_bytes()
    monkeypatch.setattr(archive, "write", fill)
    monkeypatch.setattr(Pace, "is_due", lambda _: True)
    assert benders_nz.solve(STUDY, out=stopped, resume=True).summary["status"] == "optimal"
    assert capsys.readouterr().err.count("No space left") == 1
    assert ((stopped / NAME).read_bytes(), list(stopped.glob(".*"))) == (before, [])


def test_runs_that_share_a_folder_always_leave_it_whole(stopped, problem):
    warnings, state = [], archive.read(stopped / NAME)[1]
    runs = [
        CheckpointFile(stopped, problem, dict, gap=1e-4, resume=True, note=print, warn=warnings.append) for _ in "ab"
    ]
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(lambda run=run: [run.save("benders", state, 0.0) for _ in range(20)]) for run in runs]
        while not all(writer.done() for writer in writers):
            assert zipfile.ZipFile(stopped / NAME).testzip() is None
    assert [len(writer.result()) for writer in writers] == [20, 20]
    assert_equal(archive.read(stopped / NAME)[1], state)
    assert warnings == []


def paced(iterations, cost):
    """Which iterations of these lengths are followed by a save that takes `cost` seconds."""
    now, saved = 0.0, []
    pace = Pace(lambda: now)
    for number, seconds in enumerate(iterations):
        now += seconds
        if pace.is_due():
            now += cost
            pace.note_save()
            saved.append(number)
    return saved


def test_a_solve_of_a_second_is_saved_only_at_its_end():
    assert paced([0.02] * 45, cost=0.01) == []


def test_every_costly_iteration_is_saved():
    iterations = ([1.0] * 19 + [10.0]) * 10
    assert set(paced(iterations, cost=0.5)) >= set(range(19, 200, 20))


@pytest.mark.parametrize("cost", [0.001, 0.05, 0.2, 1, 5])
@pytest.mark.parametrize("iterations", [[0.05] * 40_000, [1.1] * 2000, [0.1, 0.1, 6] * 300])
def test_saving_costs_a_few_percent_and_little_is_at_risk(iterations, cost):
    saved = paced(iterations, cost)
    assert len(saved) * cost <= 0.045 * sum(iterations)
    assert max(map(sum, np.split(iterations, np.add(saved, 1)))) <= max(1, 50 * cost) + max(iterations) + 1e-6
