"""A pathway's tables, its folder, and what the commands show of it."""

import html
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from tiny_trees import H, tiny_tree

import benders_nz
from benders_nz import InputError, load_result, plot
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.views import of_study

SAMPLE = Path(__file__).with_name("format_2")


@pytest.fixture(scope="module")
def solved():
    return benders_nz.solve(SAMPLE / "inputs", per_scenario=True)


def test_format_2_opens_whole_and_its_plan_still_runs(solved):
    saved = load_result(SAMPLE)
    assert (saved.summary["format"], saved.summary["objective"]) == (2, approx(3_021_301_243))
    assert saved.summary.keys() <= solved.summary.keys()
    assert [node.name for node in saved.study.tree.nodes] == list(saved.nodes.node)
    for name, table in saved.tables.items():
        assert set(table.columns) <= set(solved.tables[name].columns)
    assert benders_nz.evaluate(saved).summary["objective"] > solved.summary["objective"]
    # When it was saved, the lead time of its wind delayed nothing.
    at_once = revise(saved.study, {"technology.wind.lead_time": 0})
    assert benders_nz.evaluate(saved, at_once).summary["objective"] == approx(saved.summary["objective"], rel=1e-4)


@pytest.mark.slow
def test_a_checkpoint_of_format_3_resumes_a_tree(solved, tmp_path):
    shutil.copy(SAMPLE.parents[1] / "methods/checkpoint/format_3/of_a_tree.npz", tmp_path / "checkpoint.npz")
    resumed = benders_nz.solve(SAMPLE / "inputs", out=tmp_path, resume=True)
    assert resumed.summary["objective"] == approx(solved.summary["objective"], rel=1e-4)
    with pytest.raises(InputError, match="tree has changed"):
        benders_nz.solve(benders_nz.load_study(SAMPLE / "inputs", {"voll": 5000}), out=tmp_path, resume=True)


def test_the_tables_add_up(solved):
    capacity, nodes = solved.capacity.fillna(0), solved.nodes.set_index("node")
    for unit in ("mw", "mwh"):
        existing, new, expired, retired, kept = (
            capacity[f"{size}_{unit}"] for size in ("existing", "new", "expired", "retired", "kept")
        )
        assert list(existing + new - expired - retired) == approx(list(kept), abs=1e-5)
    inherited = capacity.assign(node=capacity.node.map(nodes.parent)).merge(
        capacity, on=["node", "technology", "region"]
    )
    assert list(inherited.existing_mw_x) == approx(list(inherited.kept_mw_y))
    assert nodes.weight @ nodes.cost_dollars == approx(solved.summary["objective"])
    assert list(solved.emissions.groupby("node", sort=False).co2_t.sum()) == approx(list(nodes.co2_t))
    mean = (solved.years.probability * solved.years.total_cost_dollars).groupby(solved.years.node, sort=False).sum()
    assert list(mean) == approx(list(nodes.cost_dollars))


def test_it_is_saved_whole_and_a_year_may_replace_it(solved, tmp_path):
    for result in (solved, benders_nz.solve("base", max_iterations=1), solved):
        result.save(tmp_path)
        again = load_result(tmp_path)
        assert json.loads((tmp_path / "manifest.json").read_text())["format"] == result.summary["format"]
        assert (tmp_path / "inputs/nodes").exists() == (result is solved)
    for name, table in solved.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, obj=name)


def test_each_figure_draws_a_pathway_or_says_which_do(solved):
    steps = plot.paths(solved).axes[0].lines
    assert [line.get_ydata()[-1] * 1e6 for line in steps] == approx(list(solved.nodes.system_cost_dollars[1:]))
    assert {text.get_text() for text in plot.tree(solved).axes[0].texts} >= {"now", "=dry, 30%", "wet, 70%"}
    assert plot.capacity(solved).axes
    for draw in (plot.dispatch, plot.costs, plot.years, plot.energy, plot.prices):
        with pytest.raises(InputError, match="is of a pathway"):
            draw(solved)
    with pytest.raises(InputError, match="not of a pathway"):
        plot.tree(SAMPLE.with_name("format_1"))


def test_a_newcomer_goes_from_the_starter_to_a_report(cli, tmp_path):
    assert cli("init", "mine", "--system", "minimal", "--pathway").returncode == 0
    assert "5 nodes, 2 futures, from 2026 to 2050" in cli("check", "mine").stdout
    done = cli("assess", "mine", "--out", "out", ranks=2)
    assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
    titles = [line for line in done.stdout.splitlines() if line[:1].isalpha()]
    assert titles[:3] == ["A small made-up system", "Commit to now", "What waits for which future"]
    assert "What it is worth to wait" in titles
    page = benders_nz.report(tmp_path / "out").read_text(encoding="utf-8")
    assert all(words in page for words in ("Waiting saves", "The tree and its decisions", "slow growth later"))


@pytest.fixture
def short(tmp_path):
    """From 2031, the high future needs 200 MW. Wind gives 60, and gas 100 until 2036, so 90 are lost on average."""
    rows = ["demand_scale", "now,,,2021,2030,1", "high,now,0.25,2031,2040,2", "low,now,0.75,2031,2040,1"]
    wind = {"potential": 60, "capital_cost": 1000, "lead_time": 2, "build_rate": 30}
    plants = {"gas": {"existing": 100, "closes": 2036}, "wind": wind}
    study = tiny_tree(tmp_path, rows, plants, title="An island", currency="2020 euros", notes="It is <made> up.")
    return benders_nz.solve(study, method="extensive")


def test_lost_load_leads_with_its_share_its_node_and_its_cause(short):
    shortage = short.summary["shortage"]
    assert shortage["share"] == approx(0.25 * 90 / (100 + 0.25 * 200 + 0.75 * 100))
    assert short.summary["total_demand_mwh"] == approx(2250 * H)
    assert 'worst at "high" (2031–2040, with a chance of 25%): 45.0% of demand' in shortage["what"][1]
    assert shortage["why"] == ['At "high": The whole potential of wind in here is built.']


def test_a_limit_is_named_even_if_the_plant_that_it_holds_back_has_retired(tmp_path):
    plants, limit = {"gas": {"existing": 100, "maintenance_cost": 9}}, [{"quantity": "co2", "bound": 20 * H}]
    result = benders_nz.solve(tiny_tree(tmp_path, ["", "a,,,2021,2030"], plants, limit=limit), method="extensive")
    assert result.summary["shortage"]["cure"][0] == "Loosen limit 1."


def test_the_terminal_and_the_report_give_the_years_the_currency_and_the_lost_load_first(short, capsys, tmp_path):
    of_study.show_result(short)
    page = benders_nz.report(short, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<made>" not in page
    for text in (" ".join(capsys.readouterr().out.split()), html.unescape(page.partition("<body")[2])):
        places = [text.index(words) for words in ("An island", "10.0% of demand is not served", "Commit to now")]
        assert places == sorted(places)
        assert all(words in text for words in ("2023–2024", "Gone from", "2036", "2020 euros", "It is <made> up."))
        assert "is run with 50 MW of gas, though it has 0 MW in 2036" in text
        assert "$" not in text


def test_a_comparison_opens_with_what_differs_and_keeps_unlike_present_values_apart(short, tmp_path):
    def page(**keys):
        other = benders_nz.solve(revise(short.study, keys), method="extensive")
        return benders_nz.report({"a": short, "b": other}, tmp_path / "report.html").read_text(encoding="utf-8")

    text = page(voll=5000)
    places = [text.index(x) for x in ("These studies differ only in", "Lost load is 10.0% of", "The present value of")]
    assert places == sorted(places)
    for keys in ({"discount_rate": 0.1}, {"currency": "dollars"}):
        assert "The present value of" not in page(**keys)


def test_the_figures_change_in_the_years_in_which_things_enter_and_close(short):
    drawn = {axes.get_title("left"): axes.lines[0].get_ydata()[:-1] for axes in plot.capacity(short).axes if axes.lines}
    assert list(drawn["wind"]) == approx([0, 0, 30] + [60] * 17, abs=1e-3)
    assert list(drawn["gas"]) == approx([100] * 15 + [0] * 5, abs=1e-3)
    assert [text.get_text() for text in plot.tree(short).axes[0].texts].count("−100") == 2


def test_an_old_result_is_shown_without_a_schedule_or_an_account_of_its_lost_load(short, capsys, tmp_path):
    del short.summary["shortage"]
    for result in (short, saved := load_result(SAMPLE)):
        of_study.show_result(result)
    assert capsys.readouterr().out.count("10.0% of demand is not served") == 1
    assert "Order now 1,236 MW of Wind for 2031" in " ".join(
        benders_nz.report(saved, tmp_path / "report.html").read_text(encoding="utf-8").split()
    )
