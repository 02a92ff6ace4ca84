"""No page names an absolute path."""

import base64
import re

import pytest
import report_cases as cases
from small_system import THREE_YEARS, write_study

import benders_nz
from benders_nz.views.private_paths import told_apart, without_folders


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/jo/out/plants.csv, row 2: 5 looks like $/kW", "…/plants.csv, row 2: 5 looks like $/kW"),
        ("/Users/Jo Smith/OneDrive - Uni, NZ/a b.csv and wind/sun", "…/a b.csv and wind/sun"),
        (r"For a: C:\Users\Jo Smith\plants.csv, row 2", "For a: …/plants.csv, row 2"),
        (r'years=["\\\\host\\jo\\a.csv", "D:/jo/b.csv"]', 'years=["…/a.csv", "…/b.csv"]'),
        ("--data /home/jo/data --out runs/a --in='/home/Jo Smith/in'", "--data …/data --out runs/a --in='…/in'"),
        ("See /home/jo/data for wind/sun.", "See …/data for wind/sun."),
        *(
            (text, text)
            for text in ("out/inputs/a.csv", "https://example.org/a/b", "$/MWh", "wind / sun / gas", "</b>")
        ),
    ],
)
def test_a_path_loses_its_folders_and_other_text_stays(text, shown):
    assert without_folders(text) == shown


def test_namesakes_keep_the_folders_that_tell_them_apart():
    assert told_apart(["/home/jo/wet/a.csv", "/home/jo/dry/a.csv", "5"]) == ["…/wet/a.csv", "…/dry/a.csv", "5"]


def words_of(results, folder):
    html = benders_nz.report(results, folder).read_text(encoding="utf-8")
    return html + "".join(base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)', html))


def test_a_saved_results_warning_names_the_file_and_not_its_folders(tmp_path):
    folders = [tmp_path / "Jo Smith" / name for name in ("wet", "dry")]
    lines = "from,to,capacity_mw,loss,potential_mw\nthere,here,10,0,20\n"
    result = cases.solved(options={"time_limit": 1e-9}, **cases.TWO_REGIONS | {"lines": lines})
    for folder in folders:
        result.save(folder)
    assert str(folders[0]) in benders_nz.load_result(folders[0]).study.warnings[0]
    for results in (folders[0], {folder: folder for folder in folders}):
        words = words_of(results, tmp_path)
        assert words.count("<strong>Warning.</strong> …/lines.csv, row 2") == 1
        assert "Jo Smith" not in words and tmp_path.name not in words


def test_a_sweep_over_files_shows_only_what_sets_them_apart(tmp_path):
    studies = [write_study(tmp_path / name, years=THREE_YEARS) for name in ("wet", "dry")]
    sweep = benders_nz.sweep(studies[0], "years", [str(study.with_name("years.csv")) for study in studies])
    words = words_of(sweep, tmp_path)
    assert "…/wet/years.csv" in words and "…/dry/years.csv" in words
    assert str(tmp_path)[:8] not in words
