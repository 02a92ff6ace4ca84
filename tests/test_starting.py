"""A job imports only the libraries that it uses, and leaves the others in working order."""

import gc
import sys

import pytest
from places import ROOT

import benders_nz
from benders_nz.starting import import_without


def loaded_by(python, statement, *modules):
    done = python("-c", f"import sys, benders_nz as b; {statement}; print(*sorted({set(modules)} & set(sys.modules)))")
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_solve_leaves_out_what_pyomo_and_scipy_would_bring_and_they_can_still_use_it(python):
    script = """
import sys, benders_nz
benders_nz.solve("ring", max_iterations=1)
assert not {"scipy.stats", "numpy.f2py"} & set(sys.modules)
from pyomo.common.dependencies import scipy
import numpy
numpy.testing.assert_equal(numpy.polynomial.Polynomial([1, 2])(3), 7)
print(scipy.stats.norm.cdf(0))
"""
    done = python("-c", script)
    assert done.stdout == "0.5\n", done.stderr


def test_a_result_loads_without_pandas_and_is_reported_without_pyomo(python, tmp_path):
    benders_nz.solve("ring", out=tmp_path / "out")
    heavy = ("pandas", "pyomo", "scipy.linalg")
    assert loaded_by(python, "assert 'capacity' in b.load_result('out').tables", *heavy) == []
    assert loaded_by(python, "b.report('out')", *heavy) == ["pandas"]


def test_an_smps_problem_needs_no_pyomo(python):
    assert loaded_by(python, f"b.solve({str(ROOT / 'examples/bakery_smps')!r})", "pyomo", "highspy") == ["highspy"]


@pytest.mark.parametrize(("use", "is_loaded"), [("", False), ("unused.NUMBER", True), ("1 / 0", False)])
def test_a_module_that_is_left_out_loads_when_it_is_used(tmp_path, monkeypatch, use, is_loaded):
    (tmp_path / "shelf").mkdir()
    (tmp_path / "shelf/unused.py").write_text("NUMBER = 7")
    (tmp_path / "shelf/user.py").write_text(f"from shelf import unused\n{use}")
    monkeypatch.syspath_prepend(tmp_path)
    try:
        if use == "1 / 0":
            with pytest.raises(ZeroDivisionError):
                import_without("shelf.user", "shelf.unused")
        else:
            user = import_without("shelf.user", "shelf.unused")
        assert ("shelf.unused" in sys.modules, hasattr(sys.modules["shelf"], "unused")) == (is_loaded, is_loaded)
        assert use == "1 / 0" or user.unused.NUMBER == 7
    finally:
        for name in ("shelf", "shelf.user", "shelf.unused"):
            sys.modules.pop(name, None)


def test_a_call_gives_the_program_its_own_collector_back():
    before = gc.get_threshold()
    gc.set_threshold(123)
    try:
        with pytest.raises(benders_nz.InputError):
            benders_nz.load_study("no such study")
        assert gc.get_threshold()[0] == 123
    finally:
        gc.set_threshold(*before)
