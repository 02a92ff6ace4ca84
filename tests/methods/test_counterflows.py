"""Nothing runs both ways unless that pays. Networks are checked against PyPSA's own solve by the simplex method."""

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pypsa
import pytest
from pytest import approx
from scipy.sparse import csr_array
from small_networks import GROWS, by_pypsa

import benders_nz
from benders_nz.methods.counterflows import without_counterflows
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Columns, Part, Problem, Rows, Scenarios, no_rows

pytestmark = pytest.mark.filterwarnings("ignore")
OPPOSED_LINKS = [("charger", "discharger"), ("out", "back")]


def windy_coast(seed, wind_cost=0.0):
    """Only the coast can curtail. The town has a battery, a tank, and one-way links to an island with a store."""
    n, random = pypsa.Network(), np.random.default_rng(seed)
    n.set_snapshots(pd.date_range("2030-01-01", periods=36, freq="h"))

    def series(least, most):
        return pd.Series(random.uniform(least, most, 36), n.snapshots)

    n.add("Bus", ["coast", "town", "island", "tank"])
    for bus in ("town", "island"):
        n.add("Load", bus, bus=bus, p_set=series(20, 60))
    wind = series(0.5, 1) * np.repeat([1, 1, 0.1, 1, 1, 0], 6)
    n.add("Generator", "wind", bus="coast", p_nom=400, p_max_pu=wind, marginal_cost=wind_cost)
    n.add("Generator", "gas", bus="town", capital_cost=20, marginal_cost=50, **GROWS)
    n.add("Line", "line", bus0="coast", bus1="town", x=1, s_nom=500)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.85}
    n.add("StorageUnit", "battery", bus="town", p_nom=30, max_hours=2, cyclic_state_of_charge=True, **losses)
    n.add("StorageUnit", "lossless", bus="island", p_nom=10, max_hours=3, cyclic_state_of_charge=True)
    n.add("Store", "tank", bus="tank", e_nom=60, e_cyclic=True)
    for (there, back), far in zip(OPPOSED_LINKS, ("tank", "island"), strict=True):
        n.add("Link", there, bus0="town", bus1=far, efficiency=0.8, p_nom=100)
        n.add("Link", back, bus0=far, bus1="town", efficiency=0.9, **GROWS, p_nom_max=100)
    return n


def both_ways(n):
    links, units = n.links_t.p0, n.storage_units_t
    overlaps = [np.minimum(units.p_store, units.p_dispatch), *(links[list(x)].min(axis=1) for x in OPPOSED_LINKS)]
    return pd.concat(overlaps, axis=1)


def assert_balanced(n):
    balance = n.statistics.energy_balance(groupby="bus", groupby_time=False, round=9).groupby("bus").sum()
    assert np.abs(balance.to_numpy()).max() < 1e-6
    units, flows = n.storage_units, n.storage_units_t
    rise = flows.state_of_charge - np.roll(flows.state_of_charge, 1, axis=0)
    stored = flows.p_store * units.efficiency_store - flows.p_dispatch / units.efficiency_dispatch
    assert np.abs(rise - stored).max(axis=None) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_free_power_is_curtailed_and_not_sent_round(seed):
    theirs = by_pypsa(network := windy_coast(seed))
    for method in ("barrier", "extensive", "benders"):
        result = benders_nz.solve(network, method=method, gap=1e-8)
        ours = result.network
        assert (ours.objective, result.summary["notes"]) == (approx(theirs.objective, rel=1e-7), [])
        assert both_ways(ours).max(axis=None) < 1e-6
        assert ours.links.p_nom_opt["back"] == approx(ours.links_t.p0["back"].max(), abs=1e-6)
        assert_balanced(ours)


@pytest.mark.slow
def test_it_stays_where_a_negative_price_pays_for_it_and_a_note_says_so():
    theirs = by_pypsa(network := windy_coast(0, wind_cost=-10))
    result = benders_nz.solve(network, method="barrier", gap=1e-8)
    ours, (note,) = result.network, result.summary["notes"]
    assert ours.objective == approx(theirs.objective, rel=1e-7)
    assert "run both ways at once, most of all Link-p[" in note
    overlap, price = both_ways(ours), ours.buses_t.marginal_price["town"]
    assert overlap["battery"].max() > 1 and overlap["lossless"].max() < 1e-6
    assert overlap[price > 1e-3].max(axis=None) < 1e-6
    assert_balanced(ours)


def two_depots(name):
    """Lorries run for nothing in both directions, and the east needs 4 or 7 of what the west makes."""
    from mpisppy.utils.sputils import attach_root_node

    m = pyo.ConcreteModel()
    m.made, m.east, m.west, m.unsold = (pyo.Var(bounds=(0, 50)) for _ in range(4))
    m.in_the_west = pyo.Constraint(expr=m.made + m.west - m.east - m.unsold == 0)
    m.in_the_east = pyo.Constraint(expr=m.east - m.west == {"slow": 4, "busy": 7}[name])
    m.cost = pyo.Objective(expr=m.made)
    attach_root_node(m, m.made, [m.made])
    return m


def test_a_users_own_model_is_cleaned_too():
    problem = benders_nz.build_problem(two_depots, ["slow", "busy"])
    table = benders_nz.solve(problem, method="barrier", per_scenario=True).scenario_variables
    values = table.set_index(["variable", "scenario"]).value
    assert values["east"].to_dict() == approx({"slow": 4, "busy": 7}) and (values["west"] == 0).all()


def random_web(seed):
    """Five places with a source each, and eight pairs of lossy arcs between them. Everything runs, in three scenarios.

    A cap in each scenario, and another on their mean, count some of the columns, with either sign.
    """
    random = np.random.default_rng(seed)
    balance = np.hstack([np.eye(5), np.zeros((5, 16))])
    for arc in range(5, 21, 2):
        ends = random.choice(5, 2, replace=False)
        balance[ends, arc], balance[ends[::-1], arc + 1] = ([-1, random.choice([1, 0.9, 0.5])] for _ in range(2))
    cap, mean_cap = random.normal(size=(2, 1, 21)) * (random.random((2, 1, 21)) < 0.3)
    cost, values = random.choice([0, 0, 0, 1, -1], 21) * 1.0, random.uniform(1, 9, (3, 21))
    chance, place = np.array([0.2, 0.3, 0.5]), np.r_[0:5, 0:6]
    sides = np.hstack([values @ balance.T, values @ balance.T, values @ cap.T + random.choice([0, 1], (3, 1))])

    def rows(lower, upper, matrix):
        return Rows(["row"] * len(matrix), lower, upper, csr_array((len(matrix), 0)), csr_array(matrix))

    columns = Columns(list("abcdefghijklmnopqrstu"), cost, np.zeros(21), np.full(21, 10.0), np.zeros(21, dtype=bool))
    part = np.repeat([Part.ROW_LOWER, Part.ROW_UPPER], [5, 6])
    problem = Problem(
        columns.take(place[:0]),
        no_rows(0, 21),
        columns,
        rows(np.r_[np.zeros(5), -np.inf], np.zeros(6), np.vstack([balance, cap])),
        rows(np.full(1, -np.inf), mean_cap @ (chance @ values), mean_cap),
        Scenarios("xyz", chance, part, place, 0 * place, sides.__getitem__),
    )
    return problem, values, sides[:, 5:]


@pytest.mark.parametrize("status", ["optimal", "time_limit"])
@pytest.mark.parametrize("entries_at_a_time", [10**6, 70])
def test_every_row_holds_and_the_cost_does_not_rise(status, entries_at_a_time, monkeypatch):
    monkeypatch.setattr("benders_nz.problem.flatten._MOST_ENTRIES_AT_A_TIME", entries_at_a_time)
    overlaps = np.zeros(2)
    for seed in range(20):
        problem, old, sides = random_web(seed)
        chance, cost, mean_cap = problem.scenarios.probability, problem.recourse.cost, problem.coupling_rows
        before = Solution(status, chance @ old @ cost, -np.inf, 0.0, np.zeros(0), operation=Operation(old, None))
        after, _ = without_counterflows(problem, before)
        new = after.operation.values
        breach = new @ problem.recourse_rows.on_recourse.T - sides
        assert np.abs(breach[:, :5]).max() < 1e-9 and breach[:, 5].max() < 1e-9, seed
        assert new.min() >= 0 and new.max() <= 10 + 1e-9, seed
        assert mean_cap.on_recourse @ (chance @ new) <= mean_cap.upper + 1e-9, seed
        assert after.objective == approx(chance @ new @ cost) and after.objective <= before.objective, seed
        overlaps += [(np.minimum(x[:, 5::2], x[:, 6::2]) > 0).sum() for x in (old, new)]
    assert overlaps[1] < 0.75 * overlaps[0]
