"""Lines, floors and unlimited potentials in `evaluate`, `ranges`, `sweep` and `assess`, against sums on paper.

A town needs 100 MW. Its gas costs $100/MWh, and hydro across a line of 20 MW costs $10. A MW of line costs $100,000 a
year and saves $788,400, so the best plan adds 80 MW.
"""

import math

import pandas as pd
import pytest
from pytest import approx
from small_system import write_study

import benders_nz
from benders_nz import InputError, evaluate, load_study, solve

H = 8760
OPTIMUM = 80 * 100_000 + 100 * 10 * H
TABLES = {
    "hours": f"season,all\nyear,{H}\n",
    "demand": "case,region,season,all\nbase,town,year,100\nbase,hills,year,0\n",
    "technologies": (
        "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh\n"
        "gas,generator,no,50000,0,100,0.5\nhydro,generator,yes,400000,0,10,0\n"
    ),
    "plants": "technology,region,existing,potential\ngas,town,100,0\nhydro,hills,200,0\n",
    "lines": "from,to,capacity_mw,loss,potential_mw,capital_cost\nhills,town,20,0,inf,100000\n",
}


@pytest.fixture
def study(tmp_path):
    path = write_study(tmp_path, **TABLES)
    return lambda keys=None: load_study(path, keys)


def line_plan(**size):
    return pd.DataFrame([{"technology": "", "region": "", "from": "town", "to": "hills", **size}])


def test_a_results_lines_are_part_of_its_plan(study, tmp_path):
    solve(study(), gap=1e-8, out=tmp_path / "out")
    run = evaluate(tmp_path / "out", study({"demand_scale": 1.5}), gap=1e-8)
    assert run.summary["objective"] == approx(OPTIMUM + 50 * 100 * H)
    assert list(run.transmission.new_mw) == approx([80])


@pytest.mark.parametrize("size", [{"new": 30}, {"capacity_mw": 50}])
def test_a_table_may_build_a_line(study, size):
    assert evaluate(line_plan(**size), study()).summary["objective"] == approx(30 * 100_000 + H * (50 * 10 + 50 * 100))


def test_a_table_without_lines_builds_none_and_says_so(study):
    run = evaluate(pd.DataFrame([{"technology": "gas", "region": "town", "kept": 100}]), study())
    assert run.summary["objective"] == approx(H * (20 * 10 + 80 * 100))
    assert any("names no line" in note for note in run.summary["notes"])


def test_a_line_beyond_its_potential_runs_and_is_a_finding(study):
    run = evaluate(line_plan(new=80), study({"line.hills.town.potential_mw": 0}))
    assert run.summary["objective"] == approx(OPTIMUM)
    assert run.summary["findings"] == [
        "The line from hills to town: the plan has 80 MW of new capacity, though the potential is 0."
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [({"to": "town", "new": 1}, "no such line"), ({"to": "", "new": 1}, "neither"), ({"kept": 5}, "cannot be retired")],
)
def test_a_bad_line_in_a_plan_is_refused(study, row, words):
    with pytest.raises(InputError, match=words):
        evaluate(line_plan(**row), study())


@pytest.mark.parametrize(
    ("limit", "reached"),
    [
        ({"quantity": "energy", "technologies": ["hydro"], "at_least": True, "share": 0.5}, 20 * H),
        ({"quantity": "capacity", "technologies": ["gas"], "at_least": True, "bound": 150}, 100),
        ({"quantity": "lost_load", "bound": 0}, 30 * H),
        ({"quantity": "lost_load", "bound": 0, "form": "always"}, 30 * H),
    ],
)
def test_a_limit_that_the_plan_cannot_keep_is_broken_and_the_others_are_kept(study, limit, reached):
    keys = {
        "demand_scale": 1.5,
        "plant.gas.town.potential": 100,
        "limit": [limit, {"quantity": "co2", "bound": 60 * H}],
    }
    run = evaluate(line_plan(new=0), study(keys))
    assert (run.summary["status"], run.summary["verdicts"]) == ("optimal", ["broken", "holds"])
    assert run.limits.value[0] == approx(reached)
    assert run.summary["objective"] == approx(H * (20 * 10 + 100 * 100 + 30 * 10_000))


@pytest.mark.slow
def test_ranges_cover_lines_and_end_where_the_budget_does_without_a_potential(study):
    keys = {"plant.gas.town.potential": math.inf, "retire": False}
    ranges = benders_nz.ranges(study(keys), slack=0.1).ranges.set_index("technology")
    spare = 0.1 * OPTIMUM
    assert ranges.most["gas"] == approx(100 + spare / 50_000, rel=5e-3)
    line = ranges.loc["new line hills to town"]
    assert (line.least, line.most) == approx((80 - spare / (90 * H - 100_000), 80 + spare / 100_000), rel=5e-3)


@pytest.mark.slow
def test_the_range_of_what_is_free_and_unlimited_has_no_end(study, tmp_path):
    result = benders_nz.ranges(study({"line.hills.town.capital_cost": 0}))
    result.save(tmp_path / "out")
    assert result.summary["ranges"][-1]["most_bound"] is None
    assert result.transmission.new_mw[0] == approx(80)


@pytest.mark.parametrize(
    ("key", "values", "built"),
    [
        ("line.hills.town.potential_mw", [0, 50, math.inf], [0, 50, 80]),
        ("line.hills.town.capital_cost", [1e5, 1e6], [80, 0]),
        ("demand_scale", [0.5, 1.5], [30, 130]),
        ("technology.hydro.variable_cost", [10, 95], [80, 0]),
    ],
)
def test_a_sweep_takes_the_keys(study, tmp_path, key, values, built):
    swept = benders_nz.sweep(study(), key, values, gap=1e-8, out=tmp_path / "out")
    assert list(swept.table.new_lines_mw.fillna(0)) == approx(built)


@pytest.mark.parametrize(("at_least", "technology"), [(True, "hydro"), (False, "gas")])
def test_a_sweep_moves_a_share_of_demand(study, at_least, technology):
    limit = {"quantity": "energy", "technologies": [technology], "share": 0.5, "at_least": at_least}
    shares = [0.6, 0.3, 0.4]
    swept = benders_nz.sweep(
        study({"line.hills.town.capital_cost": 1e6, "limit": limit}), "limit.share", shares, gap=1e-8
    )
    assert list(swept.table.new_lines_mw) == approx([100 * (x if at_least else 1 - x) - 20 for x in shares])


def test_assess_commits_to_lines_before_the_fuel_price_is_known(tmp_path):
    """Gas costs $5 or $195. On the mean, and under doubt, the line is built; with foresight, only in the dear year."""
    years = "year,factor,technology,region,year\ncheap,cost,gas,town,0.05\ndear,cost,gas,town,1.95\n"
    summary = benders_nz.assess(write_study(tmp_path, years=years, **TABLES), replications=0, gap=1e-8).summary
    assert summary["objective"] == approx(80 * 100_000 + 100 * H * (5 + 10) / 2)
    assert (summary["evpi"], summary["vss"]) == approx((80 * 100_000 / 2, 0), abs=1)
