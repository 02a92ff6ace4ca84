"""Settings that change a network's attributes. Each answer is by hand, or PyPSA's for the same change."""

import numpy as np
import pytest
from pytest import approx
from small_networks import by_pypsa, limit, town, triangle, with_scenarios

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.catalogue import open_source
from benders_nz.kinds.network import share
from benders_nz.methods.checkpoint.identity import Identity

pytestmark = pytest.mark.filterwarnings("ignore")


def solved(network, settings):
    return benders_nz.solve(benders_nz.load_network(network, settings), gap=1e-8)


def test_by_name_and_by_carrier_in_every_scenario():
    limit(network := triangle(6), "primary_energy", "co2_emissions", 200)
    network, settings = with_scenarios(network), {"Generator.wind.capital_cost.scale": np.float64(0.5)}
    settings |= {"GlobalConstraint.primary_energy.constant": 20, "Load.a.p_set": 70, "loads.b.p_set.scale": 2}
    before, theirs = network.copy(), network.copy()
    theirs.generators.loc[theirs.generators.carrier == "wind", "capital_cost"] *= 0.5
    theirs.global_constraints["constant"] = 20.0
    theirs.loads_t.p_set.loc[:, (slice(None), "a")] = 70.0
    theirs.loads_t.p_set.loc[:, (slice(None), "b")] *= 2
    result = solved(network, settings)
    assert result.summary["objective"] == approx(by_pypsa(theirs).objective)
    assert result.summary["settings"] == settings
    assert network.equals(before)
    assert benders_nz.solve(result.network).summary["objective"] == approx(result.summary["objective"])


def with_odd_names():
    network = town()
    network.add("Generator", "St. Ives 1.5", bus="town", carrier="base", capital_cost=50, p_nom_extendable=True)
    network.add("Generator", "loan", bus="town", overnight_cost=900, discount_rate=0.1, lifetime=20)
    return network


@pytest.mark.parametrize(
    ("key", "cost"),
    [("St. Ives 1.5", 10), ("name:base", 10 + 18), ("carrier:base", 10)],
)
def test_a_name_may_have_dots_and_may_be_a_carrier(key, cost):
    assert solved(with_odd_names(), {f"Generator.{key}.capital_cost": 1}).summary["objective"] == approx(cost)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("Generater.peak.capital_cost", 1, 'Did you mean "Generator"'),
        ("Store.peak.capital_cost", 1, "it has no stores"),
        ("Generator.peek.capital_cost", 1, 'name or carrier "peek". Did you mean "peak"'),
        ("Generator..capital_cost", 1, 'name or carrier ""'),
        ("Generator.peak.capital_costs", 1, 'Did you mean "capital_cost"'),
        ("Generator.peak.p_nom_opt", 1, "is a result of the solve"),
        ("Generator.peak.capital_cost", "dear", "Give a number"),
        ("Generator.peak.capital_cost", np.nan, "Give a number"),
        ("Generator.peak.active", 0, "Give true or false"),
        ("Generator.peak.build_year", 0.5, "Give a whole number"),
        ("Generator.peak.bus", 1, "Give text"),
        ("Generator.peak.active.scale", 2, "only a real number can be scaled"),
        ("Generator.base.capital_cost", 1, "Write Generator.name:base or Generator.carrier:base"),
        ("Generator.loan.capital_cost", 1, "Set overnight_cost instead"),
        ("Generator.loan.p_nom_max", 1, "only with p_nom_extendable"),
        ("Generator.peak.discount_rate", 0.1, "only with overnight_cost"),
        ("Generator.peak.lifetime", 30, "only with overnight_cost or investment_periods"),
        ("Generator.peak.start_up_cost", 1, "only with committable"),
        ("Generator.peak.p_nom_max.scale", 0.5, "infinite or blank"),
    ],
)
def test_a_bad_change_is_refused_before_anything_is_built(key, value, message):
    with pytest.raises(InputError, match=message):
        open_source(with_odd_names()).varied({key: value})


def test_a_key_may_keep_its_value_or_depend_on_a_switch_that_is_swept():
    network = benders_nz.load_network(town(), {"Generator.base.p_nom_max": 2, "Generator.peak.capital_cost": 1})
    swept = benders_nz.sweep(network, "Generator.base.p_nom_extendable", [True, False], gap=1e-8)
    assert [one.summary["objective"] for one in swept.results] == approx([10 + 8 + 6 + 48, 10 + 72])


def test_an_inactive_asset_keeps_no_capacity_from_an_earlier_solve_and_takes_no_key():
    result = solved(benders_nz.solve(town()).network, {"Generator.base.active": False})
    assert list(result.network.generators.p_nom_opt) == approx([0, 10])
    with pytest.raises(InputError, match="only with active"):
        solved(result.network, {"Generator.base.capital_cost": 1})


def test_a_huge_limit_does_not_round_away_what_a_store_began_with():
    """The peaker costs 1 a MW and 4 a MWh. Under the cap, free fuel gives 5 MWh, which lower the peak to 5.5 MW."""
    (network := town()).remove("Generator", "base")
    network.add("Carrier", "fuel", co2_emissions=1.0)
    network.add("Bus", "depot", carrier="fuel")
    network.add("Store", "depot", bus="depot", carrier="fuel", e_nom=10, e_initial=10)
    network.add("Link", "engine", bus0="depot", bus1="town", p_nom=10)
    limit(network, "primary_energy", "co2_emissions", 0)
    summary = benders_nz.sweep(network, "GlobalConstraint.primary_energy.constant", [1e18, 5]).results[1].summary
    assert (summary["co2_t"], summary["objective"]) == approx((5, 5.5 + 4 * 13), rel=1e-4)


def test_a_model_on_the_network_is_built_again_unless_it_has_edits():
    """At 0.5 a MW, base serves all of the 10 MW and the 18 MWh."""
    network, cheap = by_pypsa(town()), {"Generator.base.capital_cost": 0.5}
    assert solved(network, cheap).summary["objective"] == approx(5 + 18)
    model = network.optimize.create_model()
    model.add_constraints(model["Generator-p_nom"].sum() >= 20, name="margin")
    with pytest.raises(InputError, match="has edits, which a change of the network would lose"):
        solved(network, cheap)


def test_variations_read_the_file_once_and_have_their_own_fingerprints(tmp_path):
    town().export_to_netcdf(path := tmp_path / "town.nc")
    source = open_source(path)
    first = source.varied({"Generator.base.capital_cost": 1})
    path.unlink()
    second = source.varied({"Generator.base.capital_cost": 2})
    assert [list(one.problem.plan.cost) for one in (first, second, source)] == [[1, 1], [2, 1], [5, 1]]
    assert first.fingerprint() != second.fingerprint()


def capped(periods=None):
    limit(network := triangle(4, periods), "primary_energy", "co2_emissions", 50)
    return network


def at_risk():
    (network := with_scenarios(capped())).set_risk_preference(alpha=0.5, omega=0.5)
    return network


@pytest.mark.parametrize(
    ("make", "builds"),
    [(lambda: with_scenarios(capped()), 1), (lambda: capped([2030, 2040]), 1), (at_risk, 2)],
)
def test_new_costs_and_limits_give_the_same_problem_without_a_new_model(make, builds, monkeypatch):
    def numbers(source):
        return Identity.of(source.problem, {}).sketches

    level = {"GlobalConstraint.primary_energy.constant": 7}
    costs = {"Generator.gas.capital_cost.scale": 3, "Generator.gas.marginal_cost": 0, "Store.tank.marginal_cost": 2}
    points = [{**level, "GlobalConstraint.primary_energy.constant": 9}, level, level | costs]
    expected, made, build = numbers(open_source(benders_nz.load_network(make(), points[-1]))), [], share.fresh_model
    monkeypatch.setattr(share, "fresh_model", lambda *arguments: made.append(1) or build(*arguments))
    source = open_source(make())
    found = [numbers(source.varied(point)) for point in points]
    assert found[-1] == approx(expected, abs=1e-9) and found[0] != found[1] and len(made) == builds


def test_each_point_of_a_sweep_has_its_own_network():
    """With 3 MW of base built already, the objective leaves out what that cost."""
    network = town()
    network.generators.loc["base", "p_nom"] = 3.0
    swept = benders_nz.sweep(network, "Generator.base.capital_cost", [5, 0, 0.5], gap=1e-8)
    for result, price, total in zip(swept.results, [5, 0, 0.5], [64, 18, 23], strict=True):
        assert result.network.generators.capital_cost.base == price
        assert (result.network.objective, result.network.objective_constant) == approx((total - 3 * price, 3 * price))
        assert result.summary["capital_cost"] + result.summary["operating_cost"] == approx(total)


def test_a_limit_may_be_lifted_and_come_back(tmp_path):
    """Each MWh that the peaker may not make takes a MW more of base, for 1 more in all."""
    limit(network := town(), "operational_limit", "peak", 1)
    key = "GlobalConstraint.operational_limit.constant"
    swept = benders_nz.sweep(network, key, [np.inf, 3, 0], gap=1e-8, out=tmp_path)
    assert [result.summary["objective"] for result in swept.results] == approx([64, 65, 68])
    solved(network, {key: np.inf}).save(tmp_path / "free")
    assert benders_nz.load_result(tmp_path / "free").summary["settings"] == {key: "inf"}


def test_a_star_stands_for_every_asset_of_a_component():
    """If both plants cost the same to build, base serves all 18 MWh with 10 MW."""
    usual = by_pypsa(town()).objective
    result = benders_nz.solve(benders_nz.load_network(town(), {"Load.*.p_set.scale": 2}), gap=1e-9)
    assert result.summary["objective"] == approx(2 * usual)
    assert "Load.*.p_set.scale=2" in result._repr_html_()
    free = benders_nz.sweep(town(), "Generator.*.capital_cost", [1, 0], gap=1e-9).table
    assert list(free.objective) == approx([10 + 18, 18])
