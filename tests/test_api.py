"""The package as Python users meet it."""

import re
from dataclasses import replace

import hourly_cases
import pyomo.core as pyo
import pytest
from places import ROOT
from pytest import approx
from small_system import OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import InputError, compare, solve

DOCS = ROOT / "docs"


def test_every_public_name_is_there_and_solve_is_the_function():
    import benders_nz.methods.extensive

    assert all(callable(getattr(benders_nz, name)) for name in benders_nz.__all__)
    assert not hasattr(benders_nz, "solver")


def test_a_misspelt_method_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match='Did you mean "extensive"'):
        solve(write_study(tmp_path), method="extensiv")


def test_solving_is_silent_unless_progress_is_asked_for(tmp_path, capfd):
    solve(write_study(tmp_path))
    assert capfd.readouterr() == ("", "")
    result = solve(write_study(tmp_path), progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert err.splitlines()[-1].split()[:3] == ["benders", str(result.summary["iterations"]), "lower"]


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
def test_an_extension_adds_a_constraint_and_a_cost(tmp_path, method):
    def reserve(model):
        model.plan.reserve = pyo.Constraint(expr=sum(model.plan.kept_capacity.values()) >= 110)
        model.cost.expr += 7 * model.plan.kept_capacity["coal", "here"]

    result = solve(write_study(tmp_path), method=method, extend=reserve, gap=1e-8)
    assert result.summary["objective"] == approx(OBJECTIVE + 10 * 40_000 + 7 * 50)
    assert dict(result.costs.values)["other"] == approx(7 * 50, rel=1e-4)


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
def test_a_conflict_is_told_in_the_terms_of_the_study(tmp_path, method):
    def shed_nothing(model):
        model.year.no_shedding = pyo.Constraint(expr=sum(model.year.lost_load.values()) <= 0)

    keys = "limit = [{ quantity = 'capacity', bound = 5000 }, { quantity = 'co2', form = 'always', bound = 1000 }]"
    study = write_study(tmp_path, keys, plants=STANDING_PLANTS, years=THREE_YEARS)
    summary = solve(study, method=method, extend=shed_nothing).summary
    assert (summary["status"], summary["objective"]) == ("infeasible", None)
    assert summary["conflict"][0] == "limit 2: CO2 at most 1,000 t a year in every scenario"
    assert any(part.startswith("year.no_shedding") for part in summary["conflict"])


def test_compare_sets_the_plans_side_by_side_and_gives_a_verdict(tmp_path):
    comparison = compare(write_study(tmp_path), gap=1e-7)
    assert comparison.agree
    assert list(comparison.plans.technology) == ["coal", "peaker"]
    assert [*comparison.plans.benders, *comparison.plans.extensive] == approx([50] * 4, rel=1e-4)

    def verdict(**changes):
        changed = replace(comparison.benders, summary=comparison.benders.summary | changes)
        return replace(comparison, results=comparison.results | {"benders": changed}, gap=1e-4).agree

    assert verdict(objective=OBJECTIVE * 1.00009) is True
    assert verdict(objective=OBJECTIVE * 1.00011) is False
    assert verdict(objective=OBJECTIVE * 0.99989) is False
    assert verdict(status="infeasible", objective=None) is False
    assert verdict(status="time_limit") is None


def test_a_comparison_of_other_methods_has_their_results_by_name(tmp_path):
    comparison = compare(write_study(tmp_path), methods=["auto", "extensive"], gap=1e-7)
    assert comparison.agree and comparison.extensive is comparison.results["extensive"]
    assert [*comparison.plans.auto, *comparison.plans.extensive] == approx([50] * 4, rel=1e-4)
    with pytest.raises(AttributeError, match="compares auto and extensive"):
        _ = comparison.benders


@pytest.mark.parametrize("methods", ["benders", ["benders"], ["auto", "benders", "extensive"], None])
def test_a_comparison_is_of_two_methods(methods):
    with pytest.raises(InputError, match="two different methods"):
        compare("ring", methods=methods)


def test_every_rank_gets_the_result_and_may_save_it(python, tmp_path):
    script = f"""
import benders_nz
from benders_nz.parallel.ranks import world
result = benders_nz.solve({str(write_study(tmp_path))!r}, gap=1e-7)
result.save("out")
assert benders_nz.load_result("out").summary == result.summary
with open(f"rank_{{world().rank}}", "w") as file:
    print(result.summary["ranks"], round(result.capacity.kept_mw.sum()), file=file)
"""
    run = python("-c", script, ranks=2)
    assert run.returncode == 0, run.stderr
    assert [(tmp_path / f"rank_{rank}").read_text() for rank in range(2)] == ["2 100\n"] * 2


@pytest.mark.slow
def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (DOCS / "reference/python.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec("\n".join(examples), names)
    assert names["again"].summary == names["result"].summary


def test_the_manual_names_every_key_table_and_column(tmp_path):
    keys = "risk = { weight = 0.5, tail = 0.5 }\nlimit = [{ quantity = 'co2', form = 'always', bound = 4e5 }]"
    result = solve(write_study(tmp_path, keys, years=THREE_YEARS), method="extensive", per_scenario=True)
    named = set(re.findall(r"`(\w+)`", (DOCS / "reference/results.md").read_text(encoding="utf-8")))
    columns = {column for table in result.tables.values() for column in table}
    assert {*result.summary, *result.tables, *columns} - named == set()


def test_the_manual_names_every_key_table_and_column_of_a_series_study():
    result = solve(hourly_cases.study({"series.step_hours": 24}), method="extensive", per_scenario=True)
    named = set(re.findall(r"`(\w+)`", (DOCS / "reference/results.md").read_text(encoding="utf-8")))
    columns = {column for table in result.tables.values() for column in table}
    assert {*result.summary["in_hours"], *result.tables, *columns} - named == set()
