"""A result of an earlier model opens unchanged, and says so if a correction bears on its study."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from benders_nz import load_result, load_study, report, solve

HERE = Path(__file__).parent
CASES = HERE.parent / "kinds/study/model/cases"
WARNING = "The model has been corrected since"


def as_released(study):
    """The summary of a release has no revision."""
    return replace(load_result(HERE / "format_1"), study=study)


@pytest.mark.parametrize(
    ("study", "changes", "rule"),
    [
        (CASES / "small-lake-in-hours", {}, "a lake's limits"),
        (CASES / "seasonal-store", {}, "a long battery"),
        (CASES / "pumped-lake", {}, "a pumped lake"),
        (CASES / "must-run-ramp-outage", {}, "its ramp rate"),
        (CASES / "battery-cost-ignored", {}, "a battery's running cost"),
        ("ring", {"technology.battery.renewable": False, "tax.capacity": 1}, "by its MW"),
        ("pathway", {}, "count by the year"),
    ],
)
def test_each_correction_is_named_where_it_applies(study, changes, rule):
    correction = as_released(load_study(study, changes)).correction
    assert rule in correction
    assert ";" not in correction


@pytest.mark.parametrize("study", ["co2_cap", "onslow", "band_and_outage"])
def test_the_papers_studies_stand(study):
    assert as_released(load_study(study)).correction is None


def test_only_an_old_result_warns_when_it_is_opened_or_shown(tmp_path, capsys):
    solve(CASES / "pumped-lake", out=tmp_path / "x")
    assert load_result(tmp_path / "x").correction is None
    summary = json.loads((tmp_path / "x/summary.json").read_text())
    del summary["revision"]
    (tmp_path / "x/summary.json").write_text(json.dumps(summary))
    capsys.readouterr()

    old = load_result(tmp_path / "x")
    assert old.summary == summary
    assert WARNING in capsys.readouterr().err
    assert WARNING in old._repr_html_()
    report(old, tmp_path / "x.html")
    assert WARNING in (tmp_path / "x.html").read_text(encoding="utf-8")
