"""Networks against PyPSA's own solve, and against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from small_networks import by_pypsa, limit, town, triangle, with_scenarios

import benders_nz

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
GAP = 1e-7


def both_ways(network, theirs, **options):
    """Each method's solved network, once its bounds have been found to enclose PyPSA's objective."""
    comparison = benders_nz.compare(network, gap=GAP, **options)
    for result in comparison.results.values():
        summary, slack = result.summary, 1e-8 * abs(theirs.objective)
        assert summary["status"] == "optimal"
        assert summary["lower_bound"] - slack <= theirs.objective <= summary["objective"] + slack
        assert result.network.objective == approx(theirs.objective, rel=2 * GAP)
        assert result.network.objective_constant == approx(theirs.objective_constant)
    return comparison.benders, comparison.extensive


def assert_same_answer(ours, theirs, prices=True):
    for component, size in (("generators", "p_nom_opt"), ("lines", "s_nom_opt"), ("stores", "e_nom_opt")):
        assert getattr(ours, component)[size].to_dict() == approx(getattr(theirs, component)[size].to_dict(), abs=0.2)
    assert ours.statistics.opex().sum(axis=None) == approx(theirs.statistics.opex().sum(axis=None), rel=1e-3)
    if prices:
        paid = [(n.buses_t.marginal_price * n.loads_t.p).sum().sum() for n in (ours, theirs)]
        assert paid[0] == approx(paid[1], rel=2e-3)


def test_a_plain_network_under_every_kind_of_global_constraint():
    network = triangle()
    limit(network, "primary_energy", "co2_emissions", 250)
    limit(network, "operational_limit", "hydro", 400)
    limit(network, "tech_capacity_expansion_limit", "wind", 330)
    limit(network, "transmission_volume_expansion_limit", "AC", 1500)
    limit(network, "transmission_expansion_cost_limit", "AC", 3300)
    before, theirs = network.copy(), by_pypsa(network)
    assert (theirs.global_constraints.mu < -1e-3).all()
    for result in both_ways(network, theirs):
        ours, summary = result.network, result.summary
        assert_same_answer(ours, theirs)
        assert ours.global_constraints.mu.to_dict() == approx(theirs.global_constraints.mu.to_dict(), rel=0.02)
        into_lines = pd.concat(
            [ours.lines_t.p0.rename(columns=ours.lines.bus0), ours.lines_t.p1.rename(columns=ours.lines.bus1)], axis=1
        )
        assert (ours.buses_t.p[list("abc")] - into_lines.T.groupby(level=0).sum().T).abs().max(axis=None) < 1e-5
        # The hydro plant cannot grow, so its 30 MW at 7 are in the statistics and not in the objective.
        spent = summary["capital_cost"] + summary["operating_cost"]
        assert spent - 210 - summary["objective_constant"] == approx(summary["objective"])
    assert network.equals(before)


def test_risk_whole_modules_and_a_limit_in_each_scenario():
    network = triangle(steps=6, storage=False)
    network.generators.loc["wind a", "p_nom_mod"] = 45
    limit(network, "primary_energy", "co2_emissions", 250)
    with_scenarios(network).set_risk_preference(alpha=0.6, omega=0.4)
    network.generators.loc[("calm", "wind b"), ["capital_cost", "p_nom_max"]] = 400, 60
    theirs = by_pypsa(network)
    for result in both_ways(network, theirs):
        assert_same_answer(result.network, theirs, prices=False)
        assert result.network.generators.p_nom_opt["usual", "wind a"] % 45 == approx(0, abs=1e-6)
        assert result.network.global_constraints.mu["calm"].item() < 0


def test_investment_periods_with_scenarios():
    network = triangle(steps=4, periods=[2030, 2040], storage=False)
    network.investment_period_weightings["objective"] = [10, 6]
    network.generators.loc["wind a", "build_year"] = 2040
    network.generators.loc["gas", ["build_year", "lifetime"]] = 2020, 15
    network.carriers.loc["wind", "max_growth"] = 120
    theirs = by_pypsa(with_scenarios(network), multi_investment_periods=True)
    for result in both_ways(network, theirs):
        assert_same_answer(result.network, theirs)
        gas = result.carriers.query("carrier == 'gas'").set_index("period").optimal
        assert gas[2030] > 0 and gas.get(2040, 0) == 0
        spent = result.summary["capital_cost"] + result.summary["operating_cost"] - 16 * 210
        assert spent - result.summary["objective_constant"] == approx(theirs.objective, rel=1e-6)


def test_a_hook_may_tie_the_scenarios_together():
    def hook(n, snapshots):
        gas = n.model["Generator-p"].sel(name="gas", snapshot=snapshots)
        weights = n.scenario_weightings.weight.to_xarray()
        n.model.add_constraints((gas * weights).sum() <= 200, name="expected gas")
        n.model.add_constraints(gas.sel(scenario="calm").sum() <= 450, name="calm gas")
        first = gas.isel(snapshot=0)
        n.model.add_constraints(first - first.sel(scenario="usual", drop=True) <= 1, name="alike at first")

    network = with_scenarios(triangle(steps=6, storage=False))
    theirs = by_pypsa(network, extra_functionality=hook)
    assert theirs.model.constraints["expected gas"].dual < 0
    for result in both_ways(network, theirs, extend=hook):
        assert_same_answer(result.network, theirs)


def test_unit_commitment_and_losses():
    network = triangle(steps=4, storage=False)
    network.generators.loc["hydro", ["committable", "p_min_pu", "start_up_cost", "up_time_before"]] = True, 0.9, 50, 0
    network.lines["r"] = 20.0
    theirs = by_pypsa(network, transmission_losses=True)
    for result in both_ways(benders_nz.load_network(network, {"transmission_losses": True}), theirs):
        assert (result.network.lines_t.p0 + result.network.lines_t.p1).max(axis=None) > 0.01
        assert set(result.network.generators_t.status.hydro) <= {0, 1}


def test_several_networks_of_different_lengths_by_hand(tmp_path):
    """A layer of load that lasts for h hours in expectation is base's if 5 + h < 1 + 4h. Those up to 2, 6, 10 and 12 MW
    last for 2.75, 2, 1 and 0.25 hours. So there are 6 MW of each, for 36, and they make 13.5 and 4.5 MWh, for 31.5."""
    years = {"long": town((10, 6, 2)), "short/odd": town((6, 12), start="2031-06-01")}
    result = benders_nz.solve(benders_nz.load_network(years, {"weight.long": 3, "weight.short/odd": 1}))
    assert (result.summary["objective"], result.summary["method"]) == (approx(67.5), "extensive")
    assert result.carriers.set_index("carrier")[["optimal", "supply_mwh", "operating_cost"]].to_numpy() == approx(
        np.array([[6, 13.5, 13.5], [6, 4.5, 18]])
    )
    short = result.networks["short/odd"]
    assert short.generators_t.p.loc["2031-06-01 01:00"].tolist() == approx([6, 6])
    # The peaker earns its capital cost of 1 in this one hour, which has a chance of a quarter.
    assert short.buses_t.marginal_price.town.iloc[1] == approx(4 + 1 / 0.25)
    with pytest.raises(benders_nz.InputError, match=r"several networks.*networks\['long'\]"):
        _ = result.network
    result.save(tmp_path)
    assert benders_nz.solve(tmp_path / "networks").summary["objective"] == approx(67.5), "The weights are saved."


def test_many_snapshots_without_load_shedding():
    """So many that they are added up, and every early plan falls short."""
    network = triangle(steps=240)
    network.snapshot_weightings["objective"] = 0.1
    network.lines["s_nom_extendable"], network.lines["s_nom"] = False, 60.0
    comparison = benders_nz.compare(with_scenarios(network))
    ours, optimum = comparison.benders, comparison.extensive.summary["objective"]
    assert comparison.agree
    assert (ours.iterations.lower_bound.dropna() <= optimum * (1 + 1e-7)).all()
    assert (ours.iterations.upper_bound.dropna() >= optimum * (1 - 1e-7)).all()
    n = ours.network
    made = n.generators_t.p.sum(axis=1) + n.storage_units_t.p.sum(axis=1) - n.loads_t.p.sum(axis=1)
    converted = n.links_t.p0.xs("electrolysis", axis=1, level=1) + n.links_t.p1.xs("turbine", axis=1, level=1)
    assert (made - converted.sum(axis=1)).abs().max() < 1e-4


def test_what_costs_nothing_is_as_large_as_its_use():
    """A free store lets base run flat at the mean load of 6 MW. It takes 4 MW in and out, and holds 4 MWh."""

    def hook(n, snapshots):
        size = n.model["Link-p_nom"]
        n.model.add_constraints(size.sel(name="spare", drop=True) >= 2 * size.sel(name="pipe", drop=True))

    network = town((10, 6, 2) * 40)
    network.add("Bus", "tank")
    network.add("Store", "tank", bus="tank", e_nom_extendable=True, e_nom_max=1e4, e_cyclic=True)
    network.add("Link", "pipe", bus0="tank", bus1="town", p_min_pu=-1, p_nom_extendable=True, p_nom_max=1e4)
    network.add("Link", "spare", bus0="town", bus1="tank", p_max_pu=0, p_nom_extendable=True)
    for result in benders_nz.compare(network, gap=GAP, extend=hook).results.values():
        ours = result.network
        assert ours.objective == approx(6 * 5 + 6 * 120, rel=GAP)
        assert [*ours.links.p_nom_opt, *ours.stores.e_nom_opt] == approx([4, 8, 4], abs=0.1)
        assert ours.stores_t.e.tank.iloc[:3].tolist() == approx([0, 0, 4], abs=0.1)
        assert (ours.buses_t.marginal_price.town * ours.loads_t.p.town).sum() == approx(ours.objective, rel=1e-4)
