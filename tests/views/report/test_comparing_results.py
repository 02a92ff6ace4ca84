"""A comparison and a sweep say what differs before they say what it costs."""

import html
import re

import pytest
from tiny_studies import H, tiny_study

from benders_nz import InputError, load_study, plot, report, solve, sweep
from benders_nz.kinds.study.inputs.columns import LINE_NUMBERS, PLANT_NUMBERS
from benders_nz.kinds.study.inputs.settings import Limit, Settings
from benders_nz.kinds.study.results.study_keys import words_for
from benders_nz.views.terminal.swept import show_sweep

PLANTS = {"gas here": 200, "wind here": {"potential": 60, "capital_cost": 150 * H}}


def study(folder, mw=100, tonnes=1e6, **keys):
    return tiny_study(folder, demand={"here": mw}, plants=PLANTS, limit=[{"quantity": "co2", "bound": tonnes}], **keys)


def page_of(results, folder):
    """The opening paragraph, and all the words."""
    text = re.sub(r"(?s)<style>.*?</style>|<img [^>]*>", "", report(results, folder).read_text(encoding="utf-8"))
    parts = re.search(r'(?s)<p class="answer">(.*?)</p>', text)[1], text
    return [" ".join(html.unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts]


def test_less_demand_is_not_passed_off_as_a_cheaper_policy(tmp_path):
    results = {"loose": solve(study(tmp_path / "a")), "zero": solve(study(tmp_path / "b", 50, 0))}
    assert results["zero"].summary["system_cost"] < results["loose"].summary["system_cost"]
    opening, _ = page_of(results, tmp_path)
    assert opening.startswith("These studies differ in demand and the limit on CO2. Since demand differs")
    assert "876.00 GWh a year (loose); 438.00 GWh a year (zero)" in opening
    assert "$" not in opening
    assert "Demand differs" in plot.costs(results).axes[0].get_title("left")


def test_on_equal_demand_lost_load_comes_before_the_cost(tmp_path):
    opening, _ = page_of({"loose": solve(study(tmp_path)), "zero": solve(study(tmp_path, tonnes=0))}, tmp_path)
    assert opening.startswith("These studies differ only in the limit on CO2: at most 1,000,000 t a year")
    # 40 MW is lost all year.
    assert opening.index("from 0 MWh (loose) to 350 GWh (zero)") < opening.index("system cost runs from $87.6 million")


def test_a_comparison_says_how_each_runs_its_lakes(tmp_path):
    results = {name: solve(load_study("ring", {"storage_band_gwh": gwh})) for name, gwh in (("a", 0), ("b", 50))}
    _, words = page_of(results, tmp_path)
    assert words.index("For a: Lakes are run to fixed targets") < words.index("The main figures")
    assert "For b: Lakes" in words


def test_a_changed_cell_is_named_in_words_and_units(tmp_path):
    dearer = study(tmp_path, **{"plant.gas.here.variable_cost": 120})
    opening, _ = page_of({"a": solve(study(tmp_path)), "b": solve(dearer)}, tmp_path)
    assert "differ only in the running cost of gas in here: $100/MWh (a); $120/MWh (b)." in opening


@pytest.mark.parametrize("other", ["EUR", "US dollars"])
def test_different_currencies_are_not_compared(other, tmp_path):
    results = {name: solve(study(tmp_path, currency=name)) for name in ("NZ dollars", other)}
    opening, page = page_of(results, tmp_path)
    assert opening.startswith("These studies differ only in currency: NZ dollars (NZ dollars); ")
    assert "Nothing is converted" in opening
    assert "system cost runs" not in page
    assert "$87.6 million (NZ dollars)" in page
    assert "¤" not in page
    with pytest.raises(InputError, match="different currencies"):
        plot.costs(results)


def test_a_sweep_has_words_and_units_and_its_own_currency(tmp_path, capsys):
    swept = sweep(study(tmp_path, currency="EUR"), "limit.bound", [300_000, 200_000])
    opening, page = page_of(swept, tmp_path)
    assert opening.startswith("These plans differ in the limit on CO2: 300,000 t a year and 200,000 t a year.")
    show_sweep(swept, range(2))
    figures = [plot.sweep(swept), plot.costs(swept)]
    drawn = " ".join(text.get_text() for figure in figures for text in figure.findobj(lambda x: hasattr(x, "get_text")))
    for shown in (page, capsys.readouterr().out, drawn):
        assert "Limit on CO2" in shown
        assert "€" in shown
        assert "limit.bound" not in shown
        assert "$" not in shown


def test_every_key_has_words():
    ring = load_study("ring")
    keys = [*Settings.model_fields, "tax.co2", "risk.tail", "series.step_hours", "series.profiles.wind.unit"]
    keys += [f"limit.1.{key}" for key in Limit.model_fields]
    keys += [f"plant.gas.west.{column}" for column in PLANT_NUMBERS]
    keys += [f"line.west.north.{column}" for column in LINE_NUMBERS]
    assert [key for key in keys if re.search("[._{]|SIZE", words_for(key, ring).heading)] == []
    unitless = {column for column in PLANT_NUMBERS if not words_for(f"plant.gas.west.{column}", ring).has_unit}
    assert unitless == {"closes"}
    assert words_for("technology.battery.capital_cost", ring).of(9000) == "$9,000/MWh a year"
    assert words_for("limit.reduction", ring).of(0.07) == "7%"
