"""A program written against a release keeps working. Adding is free, and taking away fails here."""

import csv
import subprocess
import sys
from pathlib import PurePath
from typing import get_type_hints

import pytest
import surface

import benders_nz


@pytest.mark.parametrize("part", [part for part in surface.PARTS if part != "sppy"])
def test_nothing_that_was_released_has_gone(part):
    assert surface.released(part)
    assert surface.gone(surface.released(part), surface.today(part)) == []


def test_all_that_is_pinned_is_in_the_user_docs():
    assert [line for part in surface.PARTS for line in surface.released(part) if not surface.is_shown(line)] == []
    assert not surface.is_shown("[outputs] solve of a study writes costs.csv with unheard_of")


def test_to_require_less_is_no_break_but_to_require_more_is():
    assert surface.gone({"f requires (a, b)"}, {"f requires (a)"}) == []
    assert surface.gone({"f requires (a)"}, {"f requires (a, b)"}) == ["f requires (a)"]


def test_the_module_for_mpi_sppy_keeps_its_path_and_its_functions(python):
    done = python(surface.__file__, "sppy")
    assert surface.released("sppy")
    assert sorted(surface.released("sppy") - set(done.stdout.splitlines())) == [], done.stderr


@pytest.mark.parametrize(
    "script",
    [
        "import benders_nz; benders_nz.plot.capacity",
        "import benders_nz.plot; benders_nz.plot.capacity",
        "from benders_nz import plot; plot.capacity",
        "from benders_nz.plot import capacity",
    ],
)
@pytest.mark.slow
def test_plot_is_found_in_every_way(script):
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_cell_of_the_released_tables_is_read_and_saved_with_the_result(tmp_path):
    def cells(path):
        rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
        return [{column: as_number(text) for column, text in row.items() if text} for row in rows]

    def as_number(text):
        return float(text) if text[0].isdigit() else text

    study = benders_nz.load_study(surface.STUDY, {"plant": None})
    assert study.warnings == ()
    benders_nz.solve(study, method="extensive", out=tmp_path)
    for table in sorted(surface.STUDY.glob("*.csv")):
        saved = cells(tmp_path / "inputs" / table.name)
        for row in cells(table):
            if "weight" in row:
                row["weight"] /= 4
            assert any(row.items() <= other.items() for other in saved), (table.name, row)


@pytest.mark.parametrize("name", ["./ring", "ring/", PurePath("ring")])
def test_a_function_takes_a_bundled_name_however_its_path_is_spelt(name):
    assert benders_nz.solve(name, max_iterations=1).summary["study"] == "ring"
    assert benders_nz.ranges(name, time_limit=1e-6).summary["study"] == "ring"


def test_the_types_of_the_solving_functions_can_be_resolved():
    for function in (benders_nz.solve, benders_nz.compare, benders_nz.ranges, benders_nz.sweep):
        assert get_type_hints(function)["gap"] is float
