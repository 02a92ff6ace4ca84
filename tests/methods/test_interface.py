"""Every method is a class behind one interface, and no other code knows which one it holds."""

import ast
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from places import ROOT
from pytest import approx
from small_system import OBJECTIVE, write_study

import benders_nz
from benders_nz import InputError
from benders_nz.cli import main
from benders_nz.kinds.catalogue import open_source
from benders_nz.methods import extensive
from benders_nz.methods.auto import Auto
from benders_nz.methods.checkpoint import archive
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.checkpoint.file import NAME
from benders_nz.methods.extensive import Extensive
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import METHODS, method_class
from benders_nz.methods.solution import Iteration, Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Stopped

SAMPLES = ROOT / "tests/methods/checkpoint"
STUDY = SAMPLES / "format_1/study.toml"
BAKERY = ROOT / "examples/bakery_smps"
VECTOR = np.zeros(10_000)


class Halving(Method):
    """It halves a made-up gap in each iteration, and has the answer after five."""

    name = "halving"
    keeps_checkpoints = True

    def _solve(self, problem, options, watch, store):
        answer, saved = Extensive(self.ranks).solve(problem, Options()), store and store.load(self.name)
        history, width = (list(saved.history), float(saved.arrays["width"])) if saved else ([], 1.0)
        for _ in range(min(options.max_iterations or 5, 5 - len(history))):
            width = width / 2 if len(history) < 4 else 0.0
            history.append(Iteration(len(history) + 1, 0.0, answer.objective * (1 - width), answer.objective, 0, 1.0))
        lower = history[-1].lower_bound
        if store:
            store.save(self.name, Saved({"width": width, "vector": VECTOR}, lower, answer.objective, history), 1.0)
        return replace(answer, status="iteration_limit" if width else "optimal", lower_bound=lower, history=history)


class HandingOver(Method):
    name = "handing"

    def _solve(self, problem, options, watch, store):
        return replace(Extensive(self.ranks).solve(problem, options), method_reason="it was handed over")


@pytest.fixture
def more_methods(monkeypatch):
    for method in (Halving, HandingOver):
        monkeypatch.setitem(METHODS, method.name, f"{__name__}:{method.__name__}")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_no_code_builds_a_method_by_its_class_or_tests_its_name():
    classes, faults = {path.partition(":")[2] for path in METHODS.values()}, []

    def has_a_name(node):
        parts = node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else [node]
        return any(isinstance(part, ast.Constant) and part.value in METHODS for part in parts)

    for path in (ROOT / "benders_nz").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in classes:
                    faults.append((path.name, node.lineno))
                case ast.Compare(left=left, comparators=others) if any(map(has_a_name, [left, *others])):
                    faults.append((path.name, node.lineno))
                case ast.MatchValue(value=value) | ast.keyword(arg="method", value=value) if has_a_name(value):
                    faults.append((path.name, value.lineno))
    assert faults == []


def test_each_entry_is_the_method_of_that_name_and_the_help_lists_it(capsys):
    assert [method_class(name)(Ranks()).name for name in METHODS] == list(METHODS)
    assert main(["solve", "--help"]) == 0
    assert ", ".join(METHODS) in " ".join(capsys.readouterr().out.split())


def test_naming_the_methods_loads_no_library_that_only_one_of_them_needs(python):
    script = """
import sys
from benders_nz.methods.registry import METHODS, method_class
print("numpy" in sys.modules)
for name in METHODS:
    method_class(name)
print(sorted({"mpisppy", "mpi4py", "numba", "pandas"} & set(sys.modules)))
"""
    done = python("-c", script)
    assert done.stdout == "False\n[]\n", done.stderr


def test_auto_chooses_for_each_problem_and_keeps_its_choice_warm():
    problem, auto, series = open_source(BAKERY).problem, Auto(Ranks()), Options(in_series=True)
    first, whole, again = (auto.solve(problem, options) for options in (series, Options(), series))
    assert [solution.method for solution in (first, whole, again)] == ["benders", "extensive", "benders"]
    assert again.method_reason == "each solve can start from the cuts of the last"
    assert again.objective == approx(whole.objective, rel=1e-4)
    assert again.profile["lp_solves"] < first.profile["lp_solves"]


def test_a_result_names_the_method_that_was_handed_the_problem(more_methods, tmp_path):
    summary = benders_nz.solve(write_study(tmp_path), method="handing").summary
    assert (summary["method"], summary["method_reason"]) == ("extensive", "it was handed over")
    assert summary["objective"] == approx(OBJECTIVE)


def test_an_extensive_form_that_is_stopped_gives_no_duals(monkeypatch):
    """`ranges` would take them as proof."""
    solve = extensive._Attempt.solve

    def stopped_after_an_attempt(form):
        solve(form)
        raise Stopped("time_limit")

    monkeypatch.setattr(extensive._Attempt, "solve", stopped_after_an_attempt)
    solution = Extensive(Ranks()).solve(open_source(BAKERY).problem, Options())
    assert (solution.status, solution.plan is None, solution.plan_duals) == ("time_limit", False, None)


def test_any_method_keeps_its_own_arrays_and_auto_resumes_by_it(more_methods, tmp_path):
    benders_nz.solve(STUDY, method="halving", out=tmp_path, max_iterations=2)
    header, saved = archive.read(tmp_path / NAME)
    assert (header.method, header.finished, set(saved.arrays)) == ("halving", False, {"width", "vector"})
    assert (saved.lower_bound, saved.history[-1].floor) == (0.75 * saved.upper_bound, 1.0)
    assert zipfile.ZipFile(tmp_path / NAME).getinfo("vector.npy").compress_type == zipfile.ZIP_STORED

    third = benders_nz.solve(STUDY, out=tmp_path, resume=True, max_iterations=1).summary
    assert (third["method"], third["method_reason"]) == ("halving", "it wrote the checkpoint")
    assert (third["iterations"], third["gap"]) == (3, approx(1 / 8, rel=1e-3))
    assert benders_nz.solve(STUDY, out=tmp_path, resume=True).summary["status"] == "optimal"
    assert archive.read_header(tmp_path / NAME).finished


@pytest.mark.parametrize(("writer", "other"), [("halving", "benders"), ("benders", "halving")])
def test_another_methods_checkpoint_is_refused_and_never_lost(more_methods, tmp_path, writer, other):
    benders_nz.solve(STUDY, method=writer, out=tmp_path, max_iterations=2)
    before = files_in(tmp_path)
    with pytest.raises(InputError, match=f"{other} cannot go on from it. Resume with --method {writer}"):
        benders_nz.solve(STUDY, method=other, out=tmp_path, resume=True)
    assert files_in(tmp_path) == before
    benders_nz.solve(STUDY, method=other, out=tmp_path, max_iterations=1)
    assert (tmp_path / "checkpoint.1.npz").read_bytes() == before[tmp_path / NAME]


def test_a_checkpoint_that_names_no_method_is_of_benders(more_methods, tmp_path):
    shutil.copy(SAMPLES / "format_3" / NAME, tmp_path)
    with pytest.raises(InputError, match="Resume with --method benders"):
        benders_nz.solve(STUDY, method="halving", out=tmp_path, resume=True)


def test_a_checkpoint_of_a_method_that_is_unknown_asks_for_an_upgrade(more_methods, tmp_path, monkeypatch):
    benders_nz.solve(STUDY, method="halving", out=tmp_path, max_iterations=2)
    monkeypatch.delitem(METHODS, "halving")
    with pytest.raises(InputError, match=r"'halving', which this version does not have\. Upgrade"):
        benders_nz.solve(STUDY, out=tmp_path, resume=True)


def test_a_method_is_given_no_arrays_of_a_model_that_has_since_been_corrected(more_methods, tmp_path, capsys):
    header, saved = archive.read(SAMPLES / "format_1" / NAME)
    with (tmp_path / NAME).open("wb") as file:
        archive.write(file, replace(header, method="halving"), replace(saved, arrays={"width": 1e-9}))
    summary = benders_nz.solve(STUDY, out=tmp_path, resume=True, max_iterations=1).summary
    assert (summary["method"], summary["iterations"], summary["gap"]) == ("halving", 1, approx(1 / 2, rel=1e-3))
    assert "before the model was corrected. The solve starts afresh." in capsys.readouterr().err


def test_a_sweep_resumes_each_point_by_the_method_that_wrote_its_checkpoint(more_methods, tmp_path):
    def sweep(**options):
        return benders_nz.sweep(STUDY, "tax.co2", [0, 50], out=tmp_path, **options)

    sweep(method="halving", max_iterations=2)
    before = files_in(tmp_path)
    for other in ("benders", "extensive"):
        with pytest.raises(InputError, match="Resume with --method halving"):
            sweep(method=other, resume=True)
    assert files_in(tmp_path) == before
    (tmp_path / "point_001" / NAME).unlink()
    swept = sweep(resume=True)
    assert [(x.summary["method"], x.summary["status"]) for x in swept.results] == [
        ("halving", "optimal"),
        ("benders", "optimal"),
    ]
