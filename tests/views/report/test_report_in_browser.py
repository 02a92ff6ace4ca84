"""The page in a real browser, on a screen and on paper."""

import base64
import os
import re
import shutil

import pytest
import report_cases as cases
from chromium import open_tab

import benders_nz

pytestmark = pytest.mark.slow

LAPTOP, PHONE, PAPER = 1280, 390, 672


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs Chromium on the PATH")
    with open_tab(program, tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def ring_page(tmp_path_factory):
    return benders_nz.report(cases.ring(), tmp_path_factory.mktemp("ring"))


def test_every_figure_shows_and_nothing_else_is_fetched(tab, ring_page):
    tab.open(ring_page, width=LAPTOP)
    sizes = tab.value("[...document.images].map(image => [image.naturalWidth, image.width, image.height])")
    assert len(sizes) == 7
    assert all(natural > 0 and width > 800 and height > 150 for natural, width, height in sizes)
    urls = [event["request"]["url"] for event in tab.heard("Network.requestWillBeSent")]
    assert [url for url in urls if not url.startswith("data:")] == [ring_page.as_uri()]
    assert tab.heard("Log.entryAdded") == []


def test_the_answer_is_on_the_first_screen_and_the_contents_lead_to_every_section(tab, ring_page):
    tab.open(ring_page, width=LAPTOP)
    for part in (".answer", ".about", ".caution", ".tiles div"):
        assert tab.value(f"document.querySelector('{part}').getBoundingClientRect().bottom") < 700
    edges = "[document.querySelector('nav').getBoundingClientRect().right, document.querySelector('main').offsetLeft]"
    contents_end, text_starts = tab.value(edges)
    assert 0 < contents_end <= text_starts
    targets = tab.value("[...document.links].map(link => document.querySelector(link.hash).tagName)")
    assert targets == ["HEADER", *["SECTION"] * 10]


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_the_page_never_scrolls_sideways(tab, ring_page, width):
    tab.open(ring_page, width=width)
    assert tab.value("document.documentElement.scrollWidth") <= width


def test_it_prints_with_no_table_cut_off(tab, ring_page):
    tab.open(ring_page, width=PAPER, media="print")
    assert tab.value("Math.max(...[...document.querySelectorAll('table')].map(table => table.offsetWidth))") <= PAPER
    assert tab.value("getComputedStyle(document.querySelector('nav')).display") == "none"
    pdf = base64.b64decode(tab.call("Page.printToPDF", paperWidth=8.27, paperHeight=11.69)["data"])
    assert 5 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 10


def test_names_are_shown_as_typed_and_never_obeyed(tab, tmp_path):
    tab.open(benders_nz.report(cases.odd_names(), tmp_path), width=PAPER, media="print")
    assert tab.value("document.querySelector('h1').innerText") == "<b>Plan</b> & $1 or $2"
    text = tab.value("document.body.textContent")
    assert all(name in text for name in cases.ODD_NAMES.values())
    assert tab.value("document.querySelectorAll('script, b, img:not(figure > img)').length") == 0
    assert tab.value("[...document.images].every(image => image.naturalWidth > 0)")
    assert tab.value("document.documentElement.scrollWidth") <= PAPER
