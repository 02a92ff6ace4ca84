"""Studies whose numbers span many powers of ten, or on which the loop is tempted to go round in circles."""

from pathlib import Path

import numpy as np
import pytest
from hourly_program import optimum
from pytest import approx
from series_cases import DAYS, Case

import benders_nz
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.study import Event, Plant, Study, System, Years

pytestmark = pytest.mark.slow


def assert_both_methods_agree(study):
    ours = benders_nz.solve(study, method="benders", max_iterations=100).summary
    known = benders_nz.solve(study, method="extensive", gap=1e-7).summary
    assert (ours["status"], known["status"]) == ("optimal", "optimal")
    assert ours["lower_bound"] <= known["objective"] * (1 + 1e-8)
    assert known["lower_bound"] <= ours["objective"] * (1 + 1e-8)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("folder", sorted(Path(__file__).with_name("cases").iterdir()), ids=lambda folder: folder.name)
def test_costs_that_span_many_powers_of_ten(folder):
    assert_both_methods_agree(folder)


def weekly_lakes(years, **keys):
    """Four lakes, each with a target for every week. To miss one by a little sheds load, so its cuts are steep."""
    rng, weeks = np.random.default_rng(1), [f"w{n}" for n in range(52)]
    hours = {week: {"peak": 2760 / 52, "rest": 6000 / 52} for week in weeks}
    demand = {("i", t, b): mw * rng.uniform(0.9, 1.1) for t in weeks for b, mw in (("peak", 1000), ("rest", 700))}
    lakes = [Plant(f"lake{n}", "i", renewable=True, existing=250, storage_gwh=rng.uniform(50, 500)) for n in range(4)]
    gas = Plant("gas", "i", existing=250, variable_cost=40)
    peaker = Plant("peaker", "i", potential=1000, capital_cost=1.2e5, variable_cost=100)
    inflows = {("energy", *lake.key): rng.uniform(0.2, 1.1, (years, 52)) for lake in lakes}
    return Study(
        "weekly",
        Settings(**keys),
        System(("i",), hours, demand, {}, (*lakes, gas, peaker)),
        Years(tuple(map(str, range(years))), np.full(years, 1 / years), inflows),
        (Event("normal", dict.fromkeys(weeks, 1), {}),),
    )


def test_cuts_that_turn_out_to_be_needed_are_kept_longer():
    assert_both_methods_agree(weekly_lakes(3))


@pytest.mark.parametrize("seed", [7, 8])
def test_a_near_zero_size_stays_while_it_is_all_that_meets_a_limit(seed, tmp_path):
    rng = np.random.default_rng(seed)
    plants = {
        "gas a": {"existing": 200, "potential": 300, "unit_size": 70, "variable_cost": 60},
        "wind a": {"potential": 3000, "capital_cost": 2e5, "variable_cost": -5000},
        "coal a": {"potential": 3000, "capital_cost": 3.3e5, "variable_cost": 0, "co2_t_per_mwh": -0.6},
        "battery a": {"potential": 3000, "capital_cost": 2500, "charge_rate": 0.25},
    }
    demand, wind = rng.uniform(80, 160, DAYS).round(), rng.uniform(0, 1, DAYS).round(2)
    case = Case(
        {"a": demand},
        plants,
        {"wind a": wind},
        step_hours=24,
        keys={"voll": 1e4, "demand_response": "none", "limit": [{"quantity": "co2", "bound": 0}]},
    )
    summary = benders_nz.solve(case.load(tmp_path), method="benders", max_iterations=100).summary
    assert (summary["status"], summary["objective"]) == ("optimal", approx(optimum(case), rel=1e-4))
