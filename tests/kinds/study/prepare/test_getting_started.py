"""`init`, and the tutorial's commands as they stand in the docs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT

from benders_nz.cli import main
from benders_nz.files import sizes
from benders_nz.kinds.study.inputs.columns import PLANT_NUMBERS
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.save import describe
from benders_nz.kinds.study.inputs.settings import Settings

DOCS = ROOT / "docs"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def _uncommented(text):
    return re.sub(r"^# (?=\w+ = |\[\[)", "", text, flags=re.M)


def test_init_writes_new_zealand_by_default(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    assert describe(load_study(tmp_path)) == describe(load_study("base"))


@pytest.mark.parametrize("system", ["nz2035", "minimal"])
@pytest.mark.slow
def test_a_starter_solves_and_its_commented_keys_are_valid(system, tmp_path, capsys):
    assert main(["init", str(tmp_path), "--system", system]) == 0
    assert main(["solve", str(tmp_path / "study.toml"), "--gap", "0.05"]) == 0
    assert "Warning" not in capsys.readouterr().err
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    # The events of blocks are no use to a series, so each part is tried without the other.
    blocks, series = text.split("# [series]")
    given = set()
    for study in (_uncommented(blocks), f"{blocks}[series]{_uncommented(series)}"):
        (tmp_path / "study.toml").write_text(study, encoding="utf-8")
        given |= load_study(tmp_path).settings.model_fields_set
    assert set(Settings.model_fields) - given == {
        "name",
        "encoding",
        "decimal",
        "extend",
    }


def test_init_replaces_nothing_unasked(tmp_path):
    (tmp_path / "plants.csv").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plants.csv", "mine")]
    assert main(["init", str(tmp_path / "plants.csv")]) == 2


def test_only_one_rank_writes(cli):
    run = cli("init", "study", ranks=2)
    assert (run.returncode, run.stdout.count("Wrote")) == (0, 1), run.stderr


@pytest.mark.slow
def test_the_tutorial_goes_from_time_series_to_a_solved_study(tmp_path):
    script = "".join(
        re.findall(r"```sh\n(.*?)```", (DOCS / "getting-started/tutorial.md").read_text(encoding="utf-8"), re.S)
    )
    environment = os.environ | {"PATH": PATH}
    run = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    summary = json.loads((tmp_path / "island" / "result" / "summary.json").read_text())
    # Ten years and no event: summer's peak is always calm, which its profile says, and no other peak ever is.
    assert (summary["status"], summary["method"], summary["scenarios"]) == ("optimal", "barrier", 10)
    assert summary["co2_t"] == pytest.approx(50_000, rel=0.01)
    tried, hourly = (
        json.loads((tmp_path / "island" / name / "summary.json").read_text()) for name in ("tried", "hourly")
    )
    assert (tried["verdicts"], hourly["status"], hourly["in_hours"]["steps"]) == (
        ["needs_lost_load"],
        "optimal",
        8760 / 3,
    )
    assert tried["lost_load_mwh"] > 10_000
    assert hourly["lost_load_mwh"] < 10
    assert hourly["co2_t"] == pytest.approx(50_000, rel=0.01)


def test_the_reference_has_every_key_column_and_limit():
    page = (DOCS / "reference/inputs.md").read_text(encoding="utf-8")
    assert [name for name in (*Settings.model_fields, *PLANT_NUMBERS) if not re.search(rf"`\[*{name}\]*`", page)] == []
    assert [what for what, most in sizes.MOST.items() if f"| {what} | {most:,} |" not in page] == []
