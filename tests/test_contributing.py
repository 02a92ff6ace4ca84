"""The contributors' page: its paths exist, and its three examples do what it says."""

import json
import re
import sys
from types import SimpleNamespace

import pytest
from places import ROOT
from pytest import approx
from small_system import OBJECTIVE, write_study

import benders_nz
from benders_nz.cli import main
from benders_nz.kinds import catalogue as kinds
from benders_nz.methods.registry import METHODS

PAGE = (ROOT / "docs/contributing/code.md").read_text(encoding="utf-8")


@pytest.fixture
def examples():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    return names


def test_the_map_has_every_package_and_names_no_path_that_is_not_there():
    named = set(re.findall(r"`([\w/]+(?:/|\.py))`", PAGE))
    assert [name for name in named if not any(ROOT.glob(name)) and not any(ROOT.glob(f"benders_nz/**/{name}"))] == []
    assert {f"{path.parent.name}/" for path in ROOT.glob("benders_nz/*/__init__.py")} <= named


def test_a_new_constraint(examples, tmp_path):
    result = benders_nz.solve(
        write_study(tmp_path), gap=1e-8, extend=lambda model: examples["add_reserve"](model.plan, model.inputs)
    )
    assert result.summary["objective"] == approx(OBJECTIVE + 20 * 40_000)


def test_a_new_method_works_in_every_command(examples, tmp_path, monkeypatch, capsys):
    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.setitem(sys.modules, "steps", SimpleNamespace(**examples))
    monkeypatch.setitem(METHODS, "steps", "steps:InTwoSteps")
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path).rename("study.toml")
    summaries = [
        run("solve . --method steps --gap 1e-8 --out out"),
        *(run(f"{command} --method steps --gap 1e-8") for command in ("evaluate out", "assess .", "ranges .")),
        run("sweep . --vary tax.co2=0 --method steps --gap 1e-8")["points"][0],
        run("compare . --methods steps extensive --gap 1e-8")["steps"],
    ]
    assert [(summary["method"], summary["objective"]) for summary in summaries] == [("steps", approx(OBJECTIVE))] * 6


def test_a_new_kind_of_input_works_in_every_command(examples, tmp_path, monkeypatch, capsys):
    def run(command, code=0):
        assert main(command.split()) == code
        return capsys.readouterr().out

    monkeypatch.setattr(kinds, "KINDS", [examples["DemandsSource"], *kinds.KINDS])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "week.demands").write_text("10 20 30 40")
    # The 30th costs 1 and sells for 3 on half of the days; the 31st sells on only a quarter.
    optimum = 30 - 3 * (10 + 20 + 30 + 30) / 4

    assert benders_nz.load_problem("week.demands").scenarios == 4
    assert json.loads(run("check week.demands --json"))["scenarios"] == 4
    run("solve week.demands --out out --max-iterations 1", code=4)
    assert "ordered" in run("solve week.demands --out out --resume --gap 1e-8")
    assert benders_nz.load_result("out").summary["objective"] == approx(optimum)
    assert json.loads(run("compare week.demands --json"))["agree"]
    assert json.loads(run("assess week.demands --replications 0 --gap 1e-8 --json"))["evpi"] == approx(optimum + 2 * 25)
    run("report out")
    assert "ordered" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    (tmp_path / "week.demands").write_text("10 20 30 50")
    run("solve week.demands --out out --resume", code=2)


def test_a_kind_may_bring_views_of_its_own(examples, tmp_path, monkeypatch, capsys):
    class Views:
        def show_result(self, result):
            print(f"Order {result.plan.value[0]:.0f}.")

    class Shown(examples["DemandsSource"]):
        views = classmethod(lambda _: Views())

    monkeypatch.setattr(kinds, "KINDS", [Shown, *kinds.KINDS])
    (tmp_path / "week.demands").write_text("10 20 30 40")
    assert main(["solve", str(tmp_path / "week.demands")]) == 0
    assert capsys.readouterr().out == "Order 30.\n"
