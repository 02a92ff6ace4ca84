"""The reported dispatch is feasible, and the tables agree with it and with each other."""

import json
import math
import pickle
from dataclasses import replace

import pandas as pd
import pytest
from feasibility import assert_feasible
from pytest import approx
from small_system import OBJECTIVE, write_study
from tiny_trees import H, tiny_tree

from benders_nz import load_study, solve
from benders_nz.kinds.study.results import solved_model
from benders_nz.kinds.study.results.whole_result import read_result
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.methods.solution import Iteration, Solution

VARIANTS = {
    "reach, and storage that foresees": {"battery_reach": 1, "storage_foresight": "scenario", "retire": False},
    "risk and taxes": {"risk": {"weight": 0.6, "tail": 0.3}, "tax": {"co2": 5, "energy": 3, "capacity": 1000}},
    "whole units and own pumps": {
        "events": "none",
        "demand_response": "none",
        "whole_shutdown": True,
        "storage_band_gwh": 0,
        "plant": [
            {"technology": "pump", "region": "east", "pump_cost": 3000, "release_gwh": 200, "fixed_cost": 1e5},
            {"technology": "wind", "region": "east", "unit_size": 300},
            {"technology": "smelter", "region": "west", "variable_cost": 40},
        ],
    },
    "three limits": {
        "demand_response": "year",
        "limit": [
            {"quantity": "co2", "form": "always", "bound": 3e5},
            {"quantity": "energy", "bound": 1.7e5},
            {"quantity": "capacity", "bound": 50, "technologies": ["coal"]},
        ],
    },
}


@pytest.fixture(scope="module")
def ring():
    return solve("ring", method="extensive", per_scenario=True)


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.slow
def test_the_dispatch_is_feasible_and_costs_what_is_reported(variant, method):
    study = load_study("ring", VARIANTS[variant])
    assert_feasible(study, solve(study, method=method, per_scenario=True))


def test_the_audit_passes_a_sound_result(ring):
    assert_feasible(ring.study, ring)


@pytest.mark.parametrize(
    ("table", "rows", "column", "scale", "complaint"),
    [
        ("scenario_generation", "technology == 'wind'", "power_mw", 1.001, "output of"),
        ("scenario_generation", "technology == 'coal'", "power_mw", 0.999, "balance of"),
        ("scenario_generation", "activity == 'discharge'", "power_mw", 1.01, "energy of battery"),
        ("scenario_generation", "activity == 'pumping'", "power_mw", 0.99, "water of pumps"),
        ("scenario_flows", "line == 2", "forward_mw", 0.99, "load flow"),
        ("scenario_storage", "year == 'y1'", "level_gwh", 1.01, "storage of|energy of"),
        ("costs", "part == 'operation'", "cost_dollars", 1.001, "sum of the costs"),
    ],
)
def test_the_audit_finds_a_spoilt_table(ring, table, rows, column, scale, complaint):
    spoilt = ring.tables[table].copy()
    spoilt.loc[spoilt.eval(rows), column] *= scale
    with pytest.raises(AssertionError, match=complaint):
        assert_feasible(ring.study, replace(ring, tables={**ring.tables, table: spoilt}))


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"limit.1.bound": 499_000}, "quantity='co2'"),
        ({"limit.1.form": "always"}, "always"),
        ({"limit.1.form": "chance", "limit.1.probability": 0.1}, "chance"),
        ({"storage_band_gwh": 70}, "band on"),
        ({"retire": False}, "retires"),
        ({"battery_reach": 1}, "reach of"),
        ({"plant.wind.east.unit_size": 300}, "whole units"),
        ({"plant.pump.east.release_gwh": 100}, "release of"),
        ({"tax.co2": 1}, "taxes"),
        ({"risk": {"weight": 0.5, "tail": 0.2}}, "risk_premium"),
    ],
)
def test_the_audit_finds_that_a_stricter_study_is_not_met(ring, overrides, complaint):
    with pytest.raises(AssertionError, match=complaint):
        assert_feasible(load_study("ring", overrides), ring)


@pytest.mark.parametrize(
    ("name", "keys", "column", "expected_column"),
    [
        ("generation", ["activity", "technology", "region", "season", "block"], "power_mw", "power_mw"),
        ("flows", ["line", "season", "block"], "forward_mw", "forward_mw"),
        ("flows", ["line", "season", "block"], "loss_mw", "loss_mw"),
        ("prices", ["region", "season", "block"], "price_dollars_per_mwh", "price_dollars_per_mwh"),
        ("storage", ["technology", "region", "season"], "level_gwh", "expected_gwh"),
    ],
)
def test_an_expected_table_is_the_mean_of_its_scenarios(ring, name, keys, column, expected_column):
    years = dict(zip(ring.study.years.names, ring.study.years.probability, strict=True))
    events = {event.name: event.probability for event in ring.study.events}
    detail = ring.tables[f"scenario_{name}"]
    weights = [years[row.year] * events[row.event][row.season] for row in detail.itertuples()]
    mean = (detail[column] * weights).groupby([detail[key] for key in keys], sort=False).sum()
    assert dict(mean) == approx(dict(ring.tables[name].set_index(keys)[expected_column]), abs=1e-5)


def test_the_totals_agree(ring):
    summary, years = ring.summary, ring.years
    assert years.probability @ years.total_cost_dollars == approx(summary["objective"])
    assert years.probability @ years.co2_t == approx(summary["co2_t"]) == 500_000
    output = ring.generation.query("activity == 'output'").groupby("technology").energy_mwh.sum()
    assert dict(ring.emissions.set_index("technology").energy_mwh) == approx(dict(output))
    costs = ring.profits[["running_cost_dollars", "maintenance_dollars", "investment_dollars"]]
    assert costs.sum().sum() == approx(summary["system_cost"])


def test_years_taken_in_parts_give_the_same_tables(ring, monkeypatch):
    monkeypatch.setattr(solved_model, "_YEARS_AT_ONCE", 4)
    in_parts = solve("ring", method="extensive", per_scenario=True)
    for name, table in ring.tables.items():
        pd.testing.assert_frame_equal(in_parts.tables[name], table, atol=0.02)


def test_no_table_shows_round_off(ring):
    for name in set(ring.tables) - {"plan", "iterations"}:
        numbers = ring.tables[name].select_dtypes(float).abs()
        assert not ((numbers > 0) & (numbers < 1e-6)).any().any(), name


def test_the_plan_of_the_screening_curve(tmp_path):
    result = solve(write_study(tmp_path), method="extensive")
    assert result.summary["objective"] == approx(OBJECTIVE)
    assert list(result.capacity.new_mw) == [50, 50]
    assert result.capacity.new_mwh.isna().all()
    assert dict(result.plan.values)["plan.kept_capacity[coal,here]"] == approx(50)
    assert not any(name.startswith("scenario_") for name in result.tables)


def test_a_run_that_found_no_plan_still_has_a_summary_fit_for_json(tmp_path):
    study = load_study(write_study(tmp_path))
    history = (Iteration(1, 0.5, -math.inf, math.inf, 1),)
    result = read_result(
        study, StudySource(study).model, Solution("time_limit", math.inf, -math.inf, 1, history=history)
    )
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert [summary[key] for key in ("objective", "lower_bound", "gap", "co2_t")] == [None] * 4
    assert result.iterations.upper_bound.isna().all()
    with pytest.raises(AttributeError, match=r"no 'capacity'\. Its tables are: iterations"):
        _ = result.capacity


def test_a_run_that_stops_early_has_a_feasible_dispatch_and_no_prices():
    study = load_study("ring", {"limit": [], "plant.pump.east.potential": 0})
    result = solve(study, max_iterations=4, per_scenario=True)
    assert result.summary["status"] == "iteration_limit"
    assert_feasible(study, result)
    assert not {"prices", "profits", "scenario_prices"} & set(result.tables)
    assert "no prices" in result.summary["notes"][0]


def test_a_result_survives_pickling(ring):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(ring)).capacity, ring.capacity)


def test_a_notebook_shows_names_as_text(tmp_path):
    page = solve(write_study(tmp_path, 'name = "<b>R&D</b>"'), method="extensive")._repr_html_()
    assert "&lt;b&gt;R&amp;D&lt;/b&gt;" in page
    assert f"${OBJECTIVE:,} a year" in page


@pytest.mark.parametrize(("gas", "share"), [(0, 1), (100 - 1e-5, None)])
def test_a_result_is_read_if_nothing_stands_or_only_a_trace_of_load_is_lost(tmp_path, gas, share):
    study = tiny_tree(tmp_path, ["", "now,,,2026,2026"], {"gas": {"existing": gas}}, tree="none")
    summary = solve(study, method="extensive", per_scenario=True).summary
    assert summary["lost_load_mwh"] == approx((100 - gas) * H, rel=1e-3)
    assert (summary["shortage"] or {}).get("share") == share
