"""What a page says of hours."""

import hourly_cases as cases
import pytest
import report_cases
from page_text import Page

import benders_nz

pytestmark = pytest.mark.slow


@pytest.fixture
def page(tmp_path):
    return lambda results: Page(benders_nz.report(results, tmp_path))


def test_a_plan_on_blocks_is_said_to_be_untried(page):
    text = page(report_cases.one_year()).text
    assert "This plan has not been tried in hours." in text
    assert "benders-nz evaluate RESULT STUDY" in text


def test_a_series_study_has_its_spells_and_its_hardest_week(page):
    made = page(cases.spiky())
    assert "not been tried" not in made.text
    assert {"Lost load", "The hardest week"} <= set(made.sections)
    assert "it loses 240 MWh in 9 hours a year" in made.text
    assert [row[:3] for row in made.rows if row[1:2] in (["10 Jul 12:00"], ["3 Feb 06:00"])] == [
        ["hard", "10 Jul 12:00", "12"],
        ["hard", "3 Feb 06:00", "6"],
    ]


def test_a_plan_that_holds_says_so(page):
    made = page(cases.ample())
    assert "it loses no load in any step of any year" in made.text
    assert "Lost load" not in made.sections


def test_an_evaluation_gives_both_ways_of_running_the_plan(page):
    text = page(cases.capped()).text
    assert "Keeping the limits, it loses" in text
    assert "With supply first, it loses no load" in text


def test_a_spell_names_its_event(page):
    assert ["hard", "broken"] in [row[:2] for row in page(cases.outage()).rows]


def test_a_comparison_names_the_results_that_are_untried(page):
    made = page({"blocks": report_cases.one_year(), "hours": cases.spiky()})
    assert "Not tried in hours: blocks." in made.text
    assert ["hours", "1,460 steps of 6 hours"] in [row[:2] for row in made.rows]
