"""What binds, what goes unused, lines, the new keys, and numbers below zero, each worked out on paper."""

from dataclasses import replace

import pytest
import report_cases as cases
from page_text import Page
from places import ROOT
from small_system import ENERGY_MWH, OBJECTIVE, THREE_YEARS

import benders_nz
from benders_nz.kinds.study.views.report.differences import differences_section, input_facts
from benders_nz.kinds.study.views.report.input_sections import inputs_section
from benders_nz.kinds.study.views.report.study_page import study_page

WIND_MWH = 20 * 1000 + 30 * 7760
WINDY_COST = 100 * 10_000 + 20 * 20_000 + 100 * (ENERGY_MWH - WIND_MWH)


def rows(*sections):
    return [list(row) for section in sections for block in section.blocks for row in getattr(block, "rows", ())]


def words(page):
    text = " ".join([*page.answer.sentences, *(section.finding for section in page.sections), *page.answer.notes])
    return text.replace("\N{NO-BREAK SPACE}", " ")


def test_the_answer_says_what_binds_and_what_lines_are_built():
    page = study_page(cases.windy())
    answer = " ".join(" ".join(page.answer.sentences).split())
    assert "It builds 100 MW of Wind farm, with 20 MW of line from The hills to The town." in answer
    assert "the whole potential of the line from The hills to The town and Wind farm in The hills." in answer
    assert f"One more MW of the line from The hills to The town would save ${100 * 7760 - 20_000:,} a year." in answer
    assert ["Wind farm", "The hills", "MW", "100.0", f"{0.2 * 1000 * 100 - 10_000:,.0f}"] in rows(*page.sections)
    tiles = {tile.label: tile.figure for tile in page.answer.tiles}
    assert tiles["Cost of demand"] == f"${WINDY_COST / ENERGY_MWH:.2f}/MWh"
    assert tiles["Renewable share"] == f"{WIND_MWH / ENERGY_MWH:.1%}"
    assert not any(label.startswith("Worst year") for label in tiles)


def test_plants_and_lines_show_how_hard_they_work():
    page = study_page(cases.windy())
    shown, available = rows(*page.sections), 20 * 1000 + 60 * 7760
    factor, unused = f"{WIND_MWH / 876_000:.1%}", f"{30 * 7760 / available:.1%}"
    assert ["Wind farm", "The hills", "252.8", factor, "485.6", "232.8", unused] in shown
    assert [
        "The hills",
        "The town",
        "10.0",
        "20.0",
        "0.40",
        "7,760.0",
        f"{30 * 7760 * 100 / 1e6:.2f}",
        "776,000",
    ] in shown
    assert f"leaves unused 233 GWh of Wind farm ({unused})" in words(page)


def test_a_region_without_a_price_is_left_out_of_the_prices():
    (prices,) = (section for section in study_page(cases.windy()).sections if section.title == "Prices")
    assert [row[:2] for row in rows(prices)] == [["The town", "100.00"], ["The hills", f"{100 * 1000 / 8760:.2f}"]]


def test_the_worst_year_is_beside_the_mean():
    page = study_page(cases.below_zero())
    fixed = 80 * 1000 - 20 * 80 * 8760
    usual, high = 100 * 20 * 10, 100 * (40 * 10 + 16 * 990)
    mean, worst = (f"{-(fixed + peaker) / 1e6:.2f}" for peaker in (0.3 * usual + 0.2 * high, high))
    assert ["Total cost, $ million", f"−{mean}", f"−{worst}", f"−{worst}", "high"] in rows(*page.sections)
    assert ("Worst year: high", "−$12.3 million") in [(tile.label, tile.figure) for tile in page.answer.tiles]


def test_spill_and_negative_sums_are_put_into_words():
    text = words(study_page(cases.below_zero()))
    taken = 0.5 * ENERGY_MWH / 2 + 0.3 * (80 * 1000 + 50 * 7760) + 0.2 * (80 * 1000 + 60 * 7760)
    assert f"make {(80 * 8760 - taken) / 1000:.0f} GWh a year that no one can take" in text
    assert "The largest part is operation, at −$13.7 million" in text and "at least −$13,6" in text
    assert "$−" not in text and "$-" not in text


def test_the_inputs_show_the_new_keys_with_names_beside_labels():
    keys = "discount_rate = 0.1\ndemand_scale = 2\nplant = [{ technology = 'W', region = 'there', potential = inf, "
    keys += "overnight_cost = 210000, lifetime = 2, min_output = 0.25 }]"
    years = "year,weight,factor,technology,region,all\ncheap,3,cost,G,here,0.5\ndear,1,cost,G,here,2\n"
    shown = rows(inputs_section(cases.study(keys, **cases.TWO_REGIONS, years=years)))
    wind = ["Wind farm (W)", "The hills (there)"]
    for row in (
        ["Discount rate", "10%"],
        ["The town (here)", f"{2 * ENERGY_MWH / 1000:.1f}", "200.0"],
        # 121,000 / 1.1 + 121,000 / 1.21 = 210,000
        [*wind, "–", "no limit", "121,000", "–", "–", "–", "1"],
        [*wind, "210,000", "2", "121,000"],
        [*wind, "0.25"],
        ["Gas turbine (G)", "The town (here)", "0.5", "0.88", "2"],
        ["The hills (there)", "The town (here)", "10", "0%", "–", "20", f"{20_000 / (1 - 1.1**-10):,.0f}"],
    ):
        assert row in shown


def test_a_comparison_names_the_keys_and_cells_that_differ():
    changes = {"demand_scale": 1.5, "technology.battery.discharge_rate": 0.5, "line.west.north.potential_mw": 70}
    studies = {"a": benders_nz.load_study("ring"), "b": benders_nz.load_study("ring", changes | {"discount_rate": 0})}
    results = {name: benders_nz.Result({"study": "ring"}, {}, study) for name, study in studies.items()}
    assert [list(row) for row in differences_section(input_facts(results)).blocks[0].rows][2:] == [
        ["Demand scale", "× 1", "a"],
        ["", "× 1.5", "b"],
        ["Discount rate", "none", "a"],
        ["", "0%", "b"],
        ["Discharge rate of Battery in West, North and East", "none", "a"],
        ["", "0.5 MW/MWh", "b"],
        ["Potential of the line from West to North", "0 MW", "a"],
        ["", "70 MW", "b"],
    ]


@pytest.mark.slow
def test_a_comparison_has_lines_potentials_and_use(tmp_path):
    shown = Page(benders_nz.report({"windy": cases.windy(), "coal": cases.one_year()}, tmp_path))
    assert "New line capacity runs from 0 MW (coal) to 20 MW (windy)." in shown.text
    assert any({f"{OBJECTIVE / ENERGY_MWH:.2f}", "0.0%"} <= set(row) for row in shown.rows)
    for row in (
        ["The hills", "The town", "20.0", "–"],
        ["The hills", "The town", "7,760.0", "–"],
        ["Wind farm", "The hills", "MW", "10,000", "–"],
        ["Wind farm", f"{WIND_MWH / 876_000:.1%}", "–"],
        ["Wind farm", "232.8", "–"],
    ):
        assert row in shown.rows


@pytest.mark.slow
def test_a_range_may_be_of_a_line_and_have_no_end(tmp_path):
    shown = Page(benders_nz.report(cases.open_ranges(), tmp_path))
    (line,) = (row for row in shown.rows if row[0] == "New line, The hills to The town")
    assert line[4] == "no end found" and line[5].endswith(" or more")


def test_a_plan_that_was_never_run_shows_its_sizes():
    result = cases.windy()
    tables = {name: result.tables[name] for name in ("capacity", "potentials")}
    tables["transmission"] = result.transmission.loc[:, :"investment_dollars"]
    page = study_page(
        replace(result, tables=tables, summary=result.summary | dict.fromkeys(["system_cost", "worst_year"]))
    )
    assert ["The hills", "The town", "10.0", "20.0", "400.0", "–", "–"] in rows(*page.sections)


def test_no_potential_holds_back_a_given_plan_and_its_findings_have_labels():
    keys = "discount_rate = 0\nplant = [{ technology = 'W', region = 'there', potential = 50 }]\n"
    keys += "limit = [{ quantity = 'capacity', technologies = ['G'], regions = ['here'], bound = 1 }]"
    page = study_page(benders_nz.evaluate(cases.windy(), cases.study(keys, **cases.TWO_REGIONS, years=THREE_YEARS)))
    assert "whole potential" not in words(page)
    assert page.answer.causes[0].startswith("Wind farm in The hills: the plan has 100 MW")
    assert page.answer.causes[1].startswith("The plan breaks limit 1: capacity of Gas turbine in The town at most")


@pytest.mark.parametrize(
    "folder", ["results/format_1", "cli/format_1/evaluate", "cli/format_1/ranges", "cli/format_1/assess"]
)
def test_a_result_of_the_release_has_its_page(folder):
    page = study_page(benders_nz.load_result(ROOT / "tests" / folder))
    assert "Dispatch" in [section.title for section in page.sections]
    assert "Cost of demand" not in [tile.label for tile in page.answer.tiles]


@pytest.mark.slow
def test_results_of_the_release_are_drawn_beside_new_ones(tmp_path):
    old = benders_nz.load_sweep(ROOT / "tests/analysis/sweep_format_1")
    mixed = replace(old, results=(old.results[0], cases.windy()))
    assert {"The sweep", "Lines"} <= set(Page(benders_nz.report(mixed, tmp_path)).sections)
