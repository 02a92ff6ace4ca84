"""`difference`, against costs worked out by hand and SciPy's paired test."""

import json
import math

import numpy as np
import pytest
from places import ROOT
from pytest import approx
from scipy.stats import ttest_1samp
from small_networks import town
from tiny_studies import METHODS, H, tiny_study

import benders_nz
from benders_nz import InputError
from benders_nz.cli import main

BAKERY = ROOT / "examples" / "bakery_smps"
SHORT_MW = np.array([80, 60, 50, 10])
"""What the dam leaves for fuel to serve, in each year."""
YEARS = [f"y{n},power,hydro,a,{1 - short / 100}" for n, short in enumerate(SHORT_MW)]


def dam_and_fuel(folder, years=YEARS, **keys):
    """Hydro costs 10 a MWh. Coal costs 50 and emits 1 t, and gas costs 100 and emits 0.5 t."""
    plants = {"hydro a": 100, "coal a": 100, "gas a": 100}
    return tiny_study(folder, demand={"a": 100}, plants=plants, years=years, **keys)


def assert_is_students(row, by_year, confidence=0.95):
    ends = ttest_1samp(by_year, 0).confidence_interval(confidence)
    assert [row["difference"], row["at_least"], row["at_most"]] == approx([np.mean(by_year), *ends], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_tax_is_no_cost_to_the_system(tmp_path, method):
    """At 120 a tonne, gas costs 160 a MWh and replaces coal. Of the 110 more that is paid, 60 is tax."""
    result = benders_nz.difference(dam_and_fuel(tmp_path), change={"tax.co2": 120}, confidence=0.9, method=method)
    objective, system = result.summary["difference"]
    assert_is_students(objective, 110 * H * SHORT_MW, 0.9)
    assert_is_students(system, 50 * H * SHORT_MW, 0.9)
    assert list(result.scenario_differences.objective_difference) == approx(110 * H * SHORT_MW, rel=1e-5)
    assert (result.summary["base"]["co2_t"], result.summary["co2_t"]) == approx((50 * H, 25 * H), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_year_pays_for_its_share_of_an_expected_limit(tmp_path, method):
    """Gas replaces coal at 100 a tonne, in whichever years. A MWh of either then costs 150, less the allowance."""
    limit = [{"quantity": "co2", "bound": 40 * H}]
    result = benders_nz.difference(dam_and_fuel(tmp_path), change={"limit": limit}, method=method)
    assert_is_students(result.summary["difference"][0], 100 * H * (SHORT_MW - 40))


def test_years_are_paired_by_name(tmp_path):
    base, taxed = dam_and_fuel(tmp_path / "a"), dam_and_fuel(tmp_path / "b", YEARS[::-1], tax={"co2": 20})
    assert_is_students(benders_nz.difference(base, taxed).summary["difference"][0], 20 * H * SHORT_MW)


@pytest.mark.parametrize(("years", "why"), [(YEARS[:3], "the same scenarios"), (YEARS[:1], "one scenario")])
def test_without_pairs_there_is_a_difference_but_no_interval(tmp_path, years, why):
    summary = benders_nz.difference(dam_and_fuel(tmp_path / "a"), dam_and_fuel(tmp_path / "b", years)).summary
    row = summary["difference"][0]
    assert row["difference"] == approx(40 * H * (SHORT_MW[: len(years)].mean() - 50))
    assert row["at_least"] is row["at_most"] is None and why in summary["notes"][0]


def test_networks_as_weather_years():
    """Base serves all but the top 4 MW of the first year. Dearer fuel for the peaker changes no capacity."""
    years = {"cold": town((10, 6, 6)), "mild": town((6, 6, 6)), "warm": town((7, 6, 6))}
    result = benders_nz.difference(years, change={"Generator.peak.marginal_cost": 4.5})
    assert_is_students(result.summary["difference"][0], [2, 0, 0.5])
    assert result.both_plans.set_index("carrier").changed[["base", "peak"]].tolist() == approx([6, 4], abs=1e-3)


def test_a_difference_that_the_worst_year_alone_sets_has_no_interval():
    """Nothing may be shed, so 4 MW of the peaker are built for the first year, and each costs 0.1 more."""
    years = {"cold": town((10, 6, 6)), "mild": town((6, 6, 6))}
    summary = benders_nz.difference(years, change={"Generator.peak.capital_cost": 1.1}).summary
    assert summary["difference"][0]["difference"] == approx(0.4, abs=1e-4)
    assert summary["difference"][0]["at_most"] is None and "the same in every scenario" in summary["notes"][0]


def test_the_interval_covers_the_true_difference_in_a_profit(tmp_path):
    for file in BAKERY.iterdir():
        (tmp_path / file.name).write_text(file.read_text().replace(" 6.0 ", " 7.0 "))
    base, dearer = map(benders_nz.load_problem, (BAKERY, tmp_path))
    # Either way 120 loaves are baked, and 110 are sold on average.
    assert benders_nz.difference(base, dearer, gap=1e-9).summary["difference"][0]["difference"] == approx(110)
    rows = [
        benders_nz.difference(base.sample(60, seed), dearer.sample(60, seed), confidence=0.8).summary["difference"][0]
        for seed in range(100)
    ]
    covered = sum(row["at_least"] <= 110 <= row["at_most"] for row in rows)
    assert abs(covered - 80) <= 3 * math.sqrt(100 * 0.8 * 0.2)


def test_a_loose_gap_widens_the_interval_by_as_much():
    rows = [
        benders_nz.difference("ring", change={"tax.co2": 100}, gap=gap, method="benders").summary["difference"][0]
        for gap in (1e-7, 1e-2)
    ]
    assert rows[1]["at_least"] < rows[0]["difference"] < rows[1]["at_most"]


def test_an_infeasible_policy_is_named(tmp_path, capsys):
    dam_and_fuel(tmp_path)
    floor = 'limit=[{quantity="capacity", technologies=["gas"], bound=500, at_least=true}]'
    assert main(["difference", str(tmp_path / "small.toml"), "--change", floor, "--json"]) == 3
    summary = json.loads(capsys.readouterr().out)
    assert summary["difference"] == [] and summary["notes"][0].startswith("The changed policy was not solved")


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        (None, {}, "no second policy"),
        (BAKERY, {}, "not in the same terms"),
        (None, {"change": {"currency": "EUR"}}, "not in the same terms"),
        (None, {"change": {"tax.co3": 1}}, "co2"),
        (None, {"change": {"tax.co2": 1}, "confidence": 95}, "The confidence is 95"),
    ],
)
def test_bad_requests_are_refused(tmp_path, to, options, message):
    with pytest.raises(InputError, match=message):
        benders_nz.difference(dam_and_fuel(tmp_path, currency="NZD"), to, **options)
