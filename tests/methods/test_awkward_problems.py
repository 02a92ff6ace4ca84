"""Legal inputs at the edges: huge numbers that stand for no bound, penalties, and stages with nothing in them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

import benders_nz
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.study import Event, Plant, Study, System, Years
from benders_nz.methods.benders.master.level import Level
from benders_nz.methods.benders.master.master_problem import Master
from benders_nz.methods.benders.master.stall import Stall
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Columns, Part, Problem, Rows, Scenarios, no_rows

each_method = pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
GAS = Plant("gas", "i", existing=2000, variable_cost=70, co2_t_per_mwh=0.5)
MILL = Plant("mill", "i", "demand_response", existing=300, variable_cost=20)


def flat_load(plants, mw=500.0, **keys):
    """One block of 8,760 hours, in two equal years."""
    system = System(("i",), {"t": {"b": 8760.0}}, {("i", "t", "b"): mw}, {}, tuple(plants))
    return Study(
        "flat", Settings(**keys), system, Years(("a", "b"), np.full(2, 0.5), {}), (Event("normal", {"t": 1}, {}),)
    )


def columns(cost, upper):
    count = len(cost)
    return Columns(
        [f"c{j}" for j in range(count)],
        np.array(cost, float),
        np.zeros(count),
        np.array(upper, float),
        np.zeros(count, bool),
    )


def one_row(plan, recourse, on_plan, on_recourse, sides):
    """on_plan · v + on_recourse · y ≤ each of `sides`, with equal chances."""
    first, none = np.zeros(1, dtype=np.int64), no_rows(len(plan), len(recourse))
    row = Rows(
        ["row"],
        np.full(1, -np.inf),
        np.zeros(1),
        csr_array([on_plan], dtype=float),
        csr_array([on_recourse], dtype=float),
    )
    table = np.array(sides, float)[:, None]
    scenarios = Scenarios(["a", "b"], np.full(2, 0.5), first + Part.ROW_UPPER, first, first, table.__getitem__)
    return Problem(plan, none, recourse, row, none, scenarios)


def solve(problem, method):
    return method_class(method)(Ranks()).solve(problem, Options(gap=1e-7, max_iterations=200))


@each_method
@pytest.mark.parametrize("potential", [1e4, 1e9, 1e12])
def test_huge_potentials_do_not_drown_the_demand(method, potential):
    plants = [
        Plant(f"k{k}", "i", potential=potential, capital_cost=1e5 + 3e4 * k, variable_cost=70 - 9 * k) for k in range(4)
    ]
    summary = benders_nz.solve(flat_load(plants, mw=9), method=method, gap=1e-7, max_iterations=200).summary
    assert summary["objective"] == pytest.approx(9 * (1.9e5 + 43 * 8760), rel=2e-7)


@each_method
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_penalties_do_not_drown_the_real_costs(method, penalty):
    recourse = columns([-0.5, -1, penalty, penalty, penalty], [np.inf] * 5)
    solution = solve(one_row(columns([1], [10]), recourse, [-0.1], [1, 1, -1, -1, -1], [2, 7]), method)
    assert (solution.lower_bound, solution.objective) == pytest.approx((-4.5, -4.5))


@each_method
@pytest.mark.parametrize("loose", [1e3, 1e10])
def test_loose_bounds_do_not_hide_infeasibility(method, loose):
    problem = one_row(
        columns([1, 1, 1], [1, loose, loose]), columns([3, 1], [loose, loose]), [-1, 0, 0], [1, 1], [2, -3]
    )
    assert solve(problem, method).status == "infeasible"


@each_method
def test_a_second_stage_of_rows_alone(method):
    assert solve(one_row(columns([1], [10]), columns([], []), [-1], [], [-2, -7]), method).objective == pytest.approx(7)


@each_method
@pytest.mark.parametrize("voll", [1e4, 1e11])
def test_a_huge_value_of_lost_load_still_prices_a_limit(method, voll):
    geothermal = Plant("geothermal", "i", renewable=True, potential=2000, capital_cost=9e5)
    study = flat_load([GAS, geothermal], voll=voll, limit=[{"quantity": "co2", "bound": 0.5 * 8760 * 200}])
    summary = benders_nz.solve(study, method=method, gap=1e-7, max_iterations=200).summary
    assert summary["objective"] == pytest.approx(200 * 70 * 8760 + 300 * 9e5, rel=2e-7)


@each_method
def test_a_fixed_cost_that_hides_in_the_integer_tolerance_is_never_called_optimal_wrongly(method):
    gas = Plant("gas", "i", potential=1e12, capital_cost=1e5, variable_cost=70, fixed_cost=3e5)
    study = flat_load([gas, Plant("geothermal", "i", potential=2000, capital_cost=9e5)], mw=9)
    try:
        summary = benders_nz.solve(study, method=method).summary
    except benders_nz.SolverError as error:
        assert "potentials" in str(error)
    else:
        assert summary["objective"] == pytest.approx(3e5 + 9 * (1e5 + 70 * 8760), rel=1e-4)


@each_method
@pytest.mark.parametrize(
    ("plants", "limits", "price"),
    [
        ([GAS, MILL], [{"form": "always", "technologies": ["mill"]}], 70 - 20),
        (
            [GAS, MILL],
            [{"technologies": ["mill"]}, {"quantity": "co2", "form": "chance", "bound": 1e9, "probability": 0.5}],
            70 - 20,
        ),
        (
            [GAS, MILL, Plant("geothermal", "i", renewable=True, existing=2000, variable_cost=60)],
            [{"form": "always"}],
            60 - 20,
        ),
    ],
    ids=["on the plan alone", "beside lifted integers", "through a feasibility cut"],
)
def test_a_limit_on_first_stage_demand_response_has_its_price(method, plants, limits, price):
    limits = [{"quantity": "energy", "bound": 1e6} | limit for limit in limits]
    result = benders_nz.solve(flat_load(plants, demand_response="none", limit=limits), method=method, gap=1e-8)
    assert result.limits.shadow_price_dollars_per_unit[0] == pytest.approx(price, rel=1e-4)


def test_a_step_that_goes_nowhere_is_followed_by_a_plain_one(monkeypatch):
    monkeypatch.setattr(Level, "step", lambda self, master, *_: np.ones(len(master.cuts), dtype=bool))
    summary = benders_nz.solve(flat_load([replace(GAS, maintenance_cost=1e4)]), max_iterations=200).summary
    assert summary["objective"] == pytest.approx(500 * (1e4 + 70 * 8760), rel=1e-4)


@pytest.mark.slow
def test_bounds_that_never_move_end_in_an_error(monkeypatch):
    monkeypatch.setattr(Level, "step", lambda self, master, *_: np.zeros(len(master.cuts), dtype=bool))
    monkeypatch.setattr(Level, "kelley_step", lambda *_: None)
    with pytest.raises(benders_nz.SolverError, match=r"have not moved for 1\d\d iterations"):
        benders_nz.solve(flat_load([replace(GAS, maintenance_cost=1e4)]), method="benders")


def test_bounds_that_go_round_in_a_cycle_have_not_moved():
    stall = Stall(columns=10)
    for cost in [5.0, 9.0] * 60:
        stall.note(0.0, SimpleNamespace(cost=cost), None)
    assert stall.is_hopeless


def test_bounds_that_cross_end_in_an_error(monkeypatch):
    honest = Master.solve
    monkeypatch.setattr(Master, "solve", lambda self: replace(found := honest(self), bound=found.bound + 1e8))
    with pytest.raises(benders_nz.SolverError, match="neither is trusted"):
        benders_nz.solve(flat_load([replace(GAS, maintenance_cost=1e4)]))
