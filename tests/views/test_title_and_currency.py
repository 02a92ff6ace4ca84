"""A study's title, currency and notes reach its summary, the terminal and the report."""

import base64
import re
from dataclasses import replace

import pytest
from places import ROOT

import benders_nz
from benders_nz import plot
from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.save import save_study
from benders_nz.kinds.study.views import of_study
from benders_nz.results.currency import sign_of

OWN = {"title": "Oil at $90 <b>", "notes": "Bought for $5,\nonce.\n\nA second."}


def solved(**keys):
    return benders_nz.solve(benders_nz.load_study("ring", OWN | keys))


def text_of(page):
    html = page.read_text(encoding="utf-8")
    return html + "".join(base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)', html))


@pytest.mark.parametrize(
    ("currency", "sign"),
    [
        *((name, "$") for name in (None, "2018 NZ dollars", "USD", "NZ$", "$")),
        *((name, "€") for name in ("EUR", "2020 euros", "€", "EUR2020", "euros, converted from US dollars")),
        ("pounds (2019 prices)", "£"),
        ("real 2022 CHF", "CHF"),
        ("Norwegian kroner of 2021", "Norwegian kroner"),
        ("2020 kEUR", "kEUR"),
        ("thousand dollars", "thousand dollars"),
    ],
)
def test_the_sign_of_a_currency(currency, sign):
    assert sign_of(currency) == sign


def test_euros_have_no_dollar_sign_and_the_users_own_words_keep_theirs(tmp_path, capsys):
    result = solved(currency="2020 euros", **{"tax.co2": 5})
    of_study.show_result(result)
    printed, page = capsys.readouterr().out, text_of(benders_nz.report(result, tmp_path))
    assert printed.startswith("Oil at $90 <b>\n")
    assert "  Money is in 2020 euros.\n  Bought for $5, once.\n  A second.\n" in printed
    assert "<h1>Oil at $90 &lt;b&gt;</h1>" in page
    for text in (printed, page, result._repr_html_()):
        assert set(re.findall(r"\$\d*", text)) == {"$90", "$5"}
        assert "€" in text and text.count("2020 euros") == 1 and "dollar" not in text
    assert "€" in plot.costs(result).axes[0].get_xlabel()


def test_the_bundled_tables_bring_their_words(tmp_path):
    studies = [
        *ROOT.glob("studies/*.toml"),
        *ROOT.glob("examples/options/*.toml"),
        ROOT / "examples/pathways/nz_7.toml",
    ]
    for study in map(benders_nz.load_study, (path for path in studies if path.stem != "hourly")):
        words = about(study)
        if "SI" in study.system.regions:
            assert words["currency"] == "2018 NZ dollars" and "fitted" in words["notes"]
            assert ("2035" in words["title"]) == (study.tree is None)
        else:
            assert "made-up" in words["title"] and "made up" in words["notes"]
    assert "CC BY 4.0" in about(benders_nz.load_study("co2_cap", {"years": "record"}))["notes"]


def test_another_system_takes_none_of_new_zealands_words(tmp_path):
    save_study(benders_nz.load_study("ring"), tmp_path / "nz2035")
    (tmp_path / "study.toml").write_text('system = "nz2035"')
    assert about(benders_nz.load_study(tmp_path)) == {}
    assert about(benders_nz.load_study("base", {"system": tmp_path / "nz2035"})) == {}


def test_a_correction_and_odd_inputs_are_told_before_the_figures(tmp_path):
    study = benders_nz.load_study("ring", {"plant.pump.east.storage_gwh": 5})
    new = benders_nz.solve(replace(study, warnings=("One load is odd.",)), method="extensive")
    old = replace(new, summary=new.summary | {"revision": 3})
    top = benders_nz.report(old, tmp_path).read_text(encoding="utf-8").partition('<dl class="tiles">')[0]
    assert top.index("a pumped lake has a level of its own") < top.index("One load is odd.")
