"""A saved result comes back whole, and saving harms nothing else."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from small_system import OBJECTIVE, THREE_YEARS, write_study

from benders_nz import InputError, Result, evaluate, load_result, load_study, report, solve
from benders_nz.kinds.study.inputs.save import describe
from benders_nz.results.folder import taken_for_a_result

SAMPLE = Path(__file__).parent / "format_1"


def prepare_folder(folder):
    with taken_for_a_result(folder):
        pass


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    limit = "limit = [{ quantity = 'co2', form = 'always', bound = 4e5 }]"
    names = {"here": "NA", "coal": "=1+1", "peaker": "Ōhau", "all": "007"}
    study = write_study(tmp_path_factory.mktemp("old"), limit, rename=names, years=THREE_YEARS)
    return solve(study, method="extensive", per_scenario=True)


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return solve(write_study(tmp_path_factory.mktemp("new")))


def assert_same(loaded, result):
    assert loaded.summary == result.summary
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True)
    assert describe(loaded.study) == describe(result.study)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_result_comes_back_whole_with_awkward_names(old, tmp_path):
    old.save(tmp_path / "a" / "b")
    assert_same(load_result(tmp_path / "a" / "b"), old)
    assert "\n'=1+1,NA," in (tmp_path / "a/b/capacity.csv").read_text(encoding="utf-8")


def test_the_saved_inputs_repeat_the_run(old, tmp_path):
    old.save(tmp_path)
    again = solve(tmp_path / "inputs", method="extensive")
    assert again.summary["objective"] == approx(old.summary["objective"], rel=1e-12)


def test_a_result_needs_no_study(new, tmp_path):
    Result(new.summary, {"plan": new.plan}).save(tmp_path)
    loaded = load_result(tmp_path)
    assert (loaded.study, list(loaded.tables)) == (None, ["plan"])


def test_format_1_still_loads():
    result = load_result(SAMPLE)
    assert (result.summary["format"], result.summary["objective"]) == (1, approx(OBJECTIVE))
    assert list(result.capacity.kept_mw) == [50, 50]
    assert solve(result.study, method="extensive").summary["objective"] == approx(OBJECTIVE)


def test_no_key_or_column_of_format_1_has_gone(old):
    sample = load_result(SAMPLE)
    assert set(sample.summary) <= set(old.summary)
    for name, table in sample.tables.items():
        assert set(table.columns) <= set(old.tables[name].columns)


def test_saving_replaces_the_old_result_and_keeps_everything_else(old, new, tmp_path):
    old.save(tmp_path / "used")
    mine = {"checkpoint.npz": b"cuts", "notes.csv": b"mine", "inputs/sources.txt": b"mine too"}
    for name, content in mine.items():
        (tmp_path / "used" / name).write_bytes(content)
    new.save(tmp_path / "used")
    new.save(tmp_path / "fresh")
    assert contents(tmp_path / "used") == contents(tmp_path / "fresh") | mine


@pytest.mark.parametrize("name", ["costs.csv", "summary.json", "manifest.json", "inputs/plants.csv"])
def test_a_file_of_the_users_is_never_overwritten(new, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    for attempt in (prepare_folder, new.save):
        with pytest.raises(InputError, match=name.partition("/")[0]):
            attempt(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_every_file_that_saving_writes_is_looked_for_before_the_solve(old, new, tmp_path):
    old.save(tmp_path / "most")
    new.save(tmp_path / "least")
    optional = set(contents(tmp_path / "most")) - set(contents(tmp_path / "least"))
    assert "inputs/years.csv" in optional
    for name in optional:
        (tmp_path / "least" / name).write_text("mine")
        with pytest.raises(InputError, match=name):
            prepare_folder(tmp_path / "least")
        (tmp_path / "least" / name).unlink()


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(tmp_path, out):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="Choose another folder"):
        prepare_folder(tmp_path / out)


def test_a_full_disk_leaves_the_old_result(old, new, tmp_path, monkeypatch):
    def fill_up(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    old.save(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr("benders_nz.kinds.study.inputs.save.save_study", fill_up)
    with pytest.raises(InputError, match="No space left"):
        new.save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_save_that_is_killed_at_any_step_leaves_one_whole_result(old, new, tmp_path, monkeypatch):
    """A copy of the folder, taken before each change to it, is what a kill at that moment would leave."""
    folder, moments = tmp_path / "result", []
    old.save(folder)
    new.save(tmp_path / "new")
    whole = [contents(folder), contents(tmp_path / "new")]

    def copying_first(change):
        def changed(*arguments, **options):
            moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))
            return change(*arguments, **options)

        return changed

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        new.save(folder)

    def visible(moment):
        return {name: content for name, content in contents(moment).items() if not name.startswith(".")}

    assert len(moments) > len(whole[1])
    for moment in moments:
        assert visible(moment) in whole or not (moment / "summary.json").exists()
        assert load_result(moment).summary in (old.summary, new.summary)
        assert visible(moment) in whole


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shutil.rmtree, "holds no result"),
        (lambda folder: (folder / "costs.csv").unlink(), "costs.csv is missing or damaged"),
        (lambda folder: (folder / "costs.csv").write_text("part,cost_dollars\nall,dear\n"), "costs.csv is missing or"),
        (lambda folder: (folder / "costs.csv").write_text("part\nall\n"), "costs.csv is missing or damaged"),
        (lambda folder: (folder / "summary.json").write_text("{"), "summary.json is missing or damaged"),
        (lambda folder: (folder / "manifest.json").write_text("[]"), "manifest.json is damaged"),
        (lambda folder: edit_manifest(folder, files=["../mine.txt"]), "manifest.json is damaged"),
        (lambda folder: edit_manifest(folder, tables=None), "manifest.json is damaged"),
        (lambda folder: edit_manifest(folder, format=3), "Upgrade benders-nz"),
    ],
)
def test_a_damaged_result_gets_a_clear_message(new, tmp_path, damage, message):
    new.save(tmp_path / "result")
    damage(tmp_path / "result")
    with pytest.raises(InputError, match=message):
        load_result(tmp_path / "result")


@pytest.mark.parametrize(("name", "objection"), [("blocks", "has no profile"), ("hours", "nothing shows the months")])
def test_a_result_opens_whole_though_its_inputs_are_now_refused(name, objection, tmp_path):
    folder = SAMPLE.with_name("now_refused") / name
    result = load_result(folder)
    assert set(result.tables) == {path.stem for path in folder.glob("*.csv")}
    result.save(tmp_path)
    assert_same(load_result(tmp_path), result)
    assert "gas" in report(result, tmp_path).read_text(encoding="utf-8")
    for attempt in (lambda: solve(folder / "inputs"), lambda: solve(result.study), lambda: evaluate(folder)):
        with pytest.raises(InputError, match=objection):
            attempt()


def test_a_table_of_capacities_that_a_release_saved_has_its_lines():
    folder = SAMPLE.with_name("now_refused") / "blocks"
    mended = {"risk": "none", "technology.gas.efficiency": 1, "plant.wind.b.existing": 0}
    tried = evaluate(folder / "capacity.csv", load_study(folder / "inputs", mended))
    assert list(tried.transmission.new_mw) == approx([90])
