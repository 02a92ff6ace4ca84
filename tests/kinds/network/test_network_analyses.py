"""evaluate, ranges and assess on networks, against answers by hand and PyPSA's own."""

import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from small_networks import by_pypsa, limit, town, triangle, with_scenarios

import benders_nz
from benders_nz import InputError, evaluate, load_network
from benders_nz.kinds.catalogue import open_source

pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = {"solver_options": {"output_flag": False}}


def table(**sizes):
    return pd.DataFrame({"variable": [f"Generator-p_nom[{name}]" for name in sizes], "value": list(sizes.values())})


def smoky(demand=(10, 6, 2), cap=None):
    """The peaker emits 2 t for each MWh."""
    network = town(demand)
    network.carriers.loc["peak", "co2_emissions"], network.generators.loc["peak", "efficiency"] = 1.0, 0.5
    if cap is not None:
        limit(network, "primary_energy", "co2_emissions", cap)
    return network


def outcomes(result):
    return result.scenario_outcomes[["cost", "co2_t", "lost_load_mwh"]].to_numpy()


def test_a_plan_in_other_years_by_hand(tmp_path):
    """6 MW of base and 4 of the peaker cost 34. In the cold year they make 18 and 7 MWh, and 3 MWh are shed."""
    benders_nz.solve(smoky(), out=tmp_path)
    years = {"usual": smoky(), "cold": smoky((13, 9, 6))}
    result = evaluate(tmp_path, load_network(years, {"load_shedding": 100}))
    assert outcomes(result) == approx(np.array([[64, 8, 0], [34 + 18 + 28 + 300, 14, 3]]))
    assert [result.summary[key] for key in ("objective", "co2_t", "lost_load_mwh")] == approx([222, 11, 1.5])
    assert any("Load shedding was added" in note and "100 a MWh" in note for note in result.summary["notes"])
    assert len(years["cold"].generators) == 2
    assert evaluate(tmp_path / "network.nc", years["cold"]).summary["objective"] == approx(80 + 3 * 10_000)
    assert evaluate(tmp_path).summary["objective"] == approx(64)
    again = evaluate(result, load_network(result.networks["cold"], {"Load.town.p_set.scale": 2}))
    assert outcomes(again)[0] == approx([34 + 18 + 48 + 2600, 24, 26])
    assert evaluate(tmp_path, load_network(years, {"load_shedding": False})).summary["status"] == "infeasible"


def test_against_pypsas_own_way():
    limit(network := triangle(), "primary_energy", "co2_emissions", 150)
    network.carriers.loc["oil", "co2_emissions"] = 0.3
    network.generators.loc[network.generators.carrier == "wind", "capital_cost"] *= 3
    plan, dry = by_pypsa(network), network.copy()
    assert evaluate(plan, network).summary["objective"] == approx(plan.objective, rel=1e-5)
    dry.generators_t.p_max_pu *= 0.9
    ours = evaluate(plan, dry, method="barrier", gap=1e-8)

    plan.model.solver_model = None
    theirs, capital = plan.copy(), plan.objective - plan.statistics.opex().sum()
    theirs.generators_t.p_max_pu *= 0.9
    theirs.optimize.fix_optimal_capacities()
    theirs.optimize.add_load_shedding(buses=pd.Index(list("abc")), sign=1, marginal_cost=1e4)
    theirs = by_pypsa(theirs)
    shed = 2 * theirs.generators_t.p.filter(like="shedding").sum(axis=None)
    assert shed > 1 and outcomes(ours)[0] == approx([theirs.objective + capital, 150, shed], rel=1e-4)
    assert 'sheds load to keep the global constraint "primary_energy"' in ours.summary["findings"][0]


@pytest.mark.parametrize("method", ["extensive", "benders", "barrier"])
def test_a_limit_that_cannot_be_met_is_waived_only_where_it_must_be(method):
    """In the dry year the peaker must make 2 MW, which emits 12 t. The other year sheds 1 MWh to keep its cap."""
    years = {"wet": smoky(cap=6), "dry": smoky(cap=6)}
    years["dry"].generators.loc["peak", "p_min_pu"] = 0.5
    years["dry"].generators.loc["base", "p_nom_max"] = 5
    result = evaluate(table(base=6, peak=4), load_network(years, {"load_shedding": 100}), method=method, gap=1e-8)
    assert outcomes(result) == approx(np.array([[34 + 14 + 12 + 100, 6, 1], [34 + 10 + 32, 16, 0]]), abs=1e-4)
    too_large, missed, shed = result.summary["findings"]
    assert "p_nom[base]" in too_large and "bound of 5" in too_large
    assert 'in "dry": at best it misses by 6.' in missed and 'in "wet"' in shed


def test_the_networks_own_load_shedding_is_used():
    (network := town()).optimize.add_load_shedding(marginal_cost=0.5)
    result = evaluate(table(base=6, peak=1), network)
    assert outcomes(result)[0] == approx([31 + 14 + 4 + 3 * 500, 0, 3]) and len(result.network.generators) == 3
    result = evaluate(table(base=6, peak=1), load_network(network, {"load_shedding": 100}))
    assert result.summary["objective"] == approx(49 + 300)


@pytest.mark.parametrize(
    "sink", [{"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -7}, {"sign": -1, "marginal_cost": 7}]
)
def test_a_sink_neither_cancels_lost_load_nor_takes_its_price(sink):
    """Base must make 6 MW, so 4 MWh are shed in the first hour, and 4 are dumped in the last."""
    network = town()
    network.generators.loc["base", "p_min_pu"] = 1.0
    network.add("Generator", "shed", bus="town", carrier="load", p_nom=50, marginal_cost=20)
    network.add("Generator", "sink", bus="town", carrier="load", p_nom=50, **sink)
    result = evaluate(table(base=6, peak=0), load_network(network, {"load_shedding": 100}))
    assert outcomes(result)[0] == approx([30 + 18 + 4 * 100 + 4 * 7, 0, 4])


@pytest.mark.parametrize("own", [{"p_nom": 1}, {"p_nom": np.inf, "e_sum_max": 1}, {"p_nom": 4, "p_max_pu": 0.25}])
def test_shedding_is_added_for_what_the_networks_own_cannot_shed(own):
    (network := town()).add("Generator", "contract", bus="town", carrier="load shedding", marginal_cost=20, **own)
    network.set_scenarios(["a", "b"])
    assert outcomes(evaluate(table(base=6, peak=0), network))[1] == approx([30 + 14 + 20 + 3 * 10_000, 0, 4])


@pytest.mark.parametrize("method", ["extensive", "benders", "barrier"])
def test_a_scenario_outside_the_tail_is_run_at_least_cost(method):
    (network := town()).set_scenarios(["mild", "cold"])
    network.set_risk_preference(alpha=0.5, omega=1.0)
    network.loads_t.p_set.loc[:, ("cold", "town")] = [11.0, 6, 6]
    result = evaluate(table(base=6, peak=4), load_network(network, {"load_shedding": 100}), method=method)
    assert outcomes(result) == approx(np.array([[64, 0, 0], [34 + 18 + 16 + 100, 0, 1]]), abs=0.02)
    assert result.summary["objective"] == approx(168, rel=1e-4)
    solved = benders_nz.solve(network, method=method, gap=1e-6)
    assert list(solved.scenario_outcomes.cost) == approx([35 + 30, 35 + 18 + 20], abs=0.02)


def test_a_difference_in_system_cost_has_fixed_assets_and_no_premium_for_risk():
    """A fixed MW that runs for nothing costs 20. It saves a MW of base, which costs 5, and 2 or 3 MWh of its output."""
    (network := town((10, 6, 0))).add("Generator", "dam", bus="town", capital_cost=20)
    network.set_scenarios(["mild", "cold"])
    network.set_risk_preference(alpha=0.5, omega=0.5)
    network.loads_t.p_set.loc[:, ("cold", "town")] = [10.0, 6, 6]
    result = benders_nz.difference(network, change={"Generator.dam.p_nom": 1}, gap=1e-9)
    assert list(result.difference.difference) == approx([-5 - (2.5 + 3) / 2, 20 - 5 - 2.5])
    assert "but no tax or premium for risk, rises by 12.5" in result.summary["headline"][1]
    assert list(result.scenario_differences.system_cost_base) == approx([34 + 28, 34 + 34])


def test_a_total_leaves_out_what_is_in_service_in_no_period():
    network = triangle(2, [2030, 2040], storage=False)
    closed = {"bus": "a", "carrier": "oil", "build_year": 1980, "lifetime": 40}
    network.add("Generator", "closed", p_nom=500, **closed)
    network.add("Generator", "closed but extendable", p_nom_extendable=True, **closed)
    network.add("Generator", "closing", p_nom=3, **closed | {"lifetime": 55})
    (oil,) = (total for total in open_source(network).named_plan().totals if total.name == "oil")
    assert (oil.constant, oil.weights.sum()) == (3, 1)


@pytest.mark.parametrize("periods", [None, [2030, 2040]])
def test_a_plan_costs_on_its_own_network_what_the_solve_said(periods):
    network = triangle(4, periods)
    network.stores.loc["tank", ["e_cyclic", "e_initial", "e_initial_per_period"]] = False, 50.0, True
    network.carriers.loc["hydrogen", "co2_emissions"] = 0.1
    if periods:
        network.investment_period_weightings.loc[:, ["objective", "years"]] = [[8.0, 10], [3, 5]]
    limit(network, "primary_energy", "co2_emissions", 100)
    solved = benders_nz.solve(network if periods else with_scenarios(network), gap=1e-8)
    result = evaluate(solved, gap=1e-8)
    assert result.summary["objective"] == approx(solved.summary["objective"])
    assert result.distribution.cost[0] == approx(solved.summary["objective"])
    assert result.scenario_outcomes.co2_t.max() == approx(100) and result.summary["findings"] == []


def test_under_risk_a_scenario_costs_what_is_paid_in_it():
    (network := town()).set_scenarios({"mild": 0.8, "cold": 0.2})
    network.set_risk_preference(alpha=0.5, omega=0.5)
    network.loads_t.p_set.loc[:, ("cold", "town")] = [11.0, 6, 6]
    result = evaluate(table(base=6, peak=4), load_network(network, {"load_shedding": 100}))
    assert outcomes(result) == approx(np.array([[64, 0, 0], [34 + 18 + 16 + 100, 0, 1]]))
    assert result.summary["objective"] == approx(34 + 0.5 * (0.8 * 30 + 0.2 * 134) + 0.5 * (0.6 * 30 + 0.4 * 134))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (lambda: table(base=6), 'no capacity for the generator "peak"'),
        (lambda: table(base=6, peak=4, wind=1), r"has \"Generator-p_nom\[wind\]\", but the network has no such"),
        (lambda: table(base=6, peak=-4), "negative capacity"),
        (town, "holds no plan"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        evaluate(plan(), town())


@pytest.mark.parametrize("periods", [None, [2030, 2040]])
def test_ranges_agree_with_optimize_mga(periods):
    network = triangle(6, periods)
    network.generators["fom_cost"] = 0.0  # PyPSA's budget leaves this out of the optimum, but not out of the cost.
    network.add("Generator", "old wind", bus="a", carrier="wind", p_nom=5, capital_cost=900)
    result = benders_nz.ranges(network, slack=0.05, of=["wind", "*hydrogen"])
    ranges = result.ranges.set_index("carrier")
    assert ranges.unit.to_dict() == {"wind": "MW", "Store.hydrogen": "MWh", "Link.hydrogen": "MW"}
    theirs = by_pypsa(network, multi_investment_periods=bool(periods))
    wind = dict.fromkeys(["wind a", "wind b", "wind c"], 1)
    for sense, end in (("min", "least"), ("max", "most")):
        theirs.model.solver_model = None
        moved = theirs.copy()
        weights = {"Generator": {"p_nom": wind}}
        moved.optimize.optimize_mga(None, bool(periods), weights, sense, slack=0.05, **QUIET)
        total = moved.generators.p_nom_opt[moved.generators.carrier == "wind"].sum()
        low, high = sorted(ranges.loc["wind", [end, f"{end}_bound"]])
        assert low - 1e-4 <= total <= high + 1e-4 and high - low < 0.01 * total


def test_one_scenario_is_assessed_by_one_solve():
    summary = benders_nz.assess(town()).summary
    assert (summary["vss"], summary["evpi"], summary["interval"]) == (0, 0, None)


@pytest.mark.parametrize("is_stochastic", [False, True])
def test_a_samples_networks_are_those_that_were_drawn(is_stochastic):
    years = {str(peak): town((peak, 6, 2)) for peak in range(7, 12)}
    if is_stochastic:
        (years := town()).set_scenarios(list("abcde"))
        years.loads_t.p_set.iloc[0] = range(7, 12)
    result = benders_nz.assess(years, sample=5, seed=1, replications=2, gap=1e-8)
    chances = result.scenario_outcomes.probability
    assert 1 < len(chances) < 5 and chances.sum() == approx(1)
    assert chances @ result.scenario_outcomes.cost == approx(result.summary["objective"])
    assert benders_nz.solve(dict(result.networks)).summary["objective"] == approx(result.summary["objective"])


@pytest.mark.slow
def test_every_analysis_under_mpi_with_networks_in_memory(python):
    script = f"""
import sys
sys.path += {sys.path!r}
import benders_nz
from pytest import approx
from small_networks import town

(stochastic := town()).set_scenarios(["a", "b"])
stochastic.loads_t.p_set.loc[:, ("b", "town")] = [13.0, 9, 6]
plan = benders_nz.solve(town())
for years in (stochastic, [town(), town((13, 9, 6))]):
    result = benders_nz.evaluate(plan, benders_nz.load_network(years, {{"load_shedding": 100}}))
    assert list(result.scenario_outcomes.cost) == approx([64, 380])
    assert benders_nz.evaluate(result).summary["objective"] == approx(222)
assert benders_nz.assess(stochastic, sample=1, replications=2).summary["objective"] in (approx(64), approx(89))
swept = benders_nz.sweep(stochastic, "Generator.base.capital_cost", [0.1, 0.2], gap=1e-8)
assert [one.summary["objective"] for one in swept.results] == approx([23 + 1.3, 23 + 2.6])
# Between 2 and 6 MW, each MW of base saves 2.
assert benders_nz.ranges(town(), slack=1 / 32, of="base").ranges.least[0] == approx(5, rel=0.01)
"""
    done = python("-c", script, ranks=2)
    assert done.returncode == 0, done.stderr
