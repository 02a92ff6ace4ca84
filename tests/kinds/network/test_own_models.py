"""A model that the user has built on a network is solved, but never one that the network has outgrown."""

import copy

import pandas as pd
import pytest
from pytest import approx
from small_networks import limit, town

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.network.reading.model_differences import differences

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
QUIET = {"solver_options": {"output_flag": False}}


def little_base(n, snapshots=None):
    """With 3 MW of base and 7 of the peaker, they make 8 and 10 MWh. That costs 22 + 48."""
    n.model.add_constraints(n.model["Generator-p_nom"].sel(name="base", drop=True) <= 3, name="little base")


def test_an_edited_model_is_solved_and_its_saved_network_needs_the_edits(tmp_path):
    network = town()
    network.generators["p_nom"] = 1.0
    network.set_scenarios({"mild": 0.7, "cold": 0.3})
    network.loads_t.p_set["cold", "town"] = [14.0, 13, 9]
    model = network.optimize.create_model(snapshots=network.snapshots[1:], include_objective_constant=False)
    more = model.add_variables(0, 2, name="more")
    model.add_constraints(model["Generator-p_nom"].sel(name="base", drop=True) <= 1 + more)
    model["Generator-p"].update(upper=10.5)
    model.objective = model.objective + 0.1 * more
    before = copy.deepcopy(network)

    result = benders_nz.solve(network, out=tmp_path)
    assert network.equals(before) and model.status == "initialized" and not network.is_solved
    assert all(rows.data.equals(before.model.constraints[name].data) for name, rows in model.constraints.items())
    network.optimize.solve_model(**QUIET)
    assert (result.summary["objective"], result.summary["extend"]) == (approx(network.objective), "n.model")
    assert result.network.generators.p_nom_opt.to_dict() == approx(network.generators.p_nom_opt.to_dict())
    assert "extend=n.model" in benders_nz.report(tmp_path).read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"solved with extend=n\.model.*--set extend=false"):
        benders_nz.solve(tmp_path / "network.nc")


def test_what_optimize_left_behind():
    network = town()
    network.optimize(extra_functionality=little_base, **QUIET)
    network.loads_t.p_set.iloc[0] = 11
    with pytest.raises(InputError, match=r"in Bus-nodal_balance.*\n.*del n\.model"):
        benders_nz.solve(network)
    summary = benders_nz.solve(network, extend=little_base).summary
    assert (summary["objective"], summary["extend"]) == (approx(70 + 1 + 4), "little_base")
    assert "no longer fits" in summary["warnings"][0]

    network.optimize(**QUIET)
    network.generators.loc["peak", "marginal_cost"] = 0.5
    assert benders_nz.solve(network).summary["objective"] == approx(11 * 1 + 19 * 0.5)
    network.generators.loc["peak", "marginal_cost"] = 4
    network.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="h"))
    with pytest.raises(InputError, match="in its snapshots"):
        benders_nz.solve(network)


def test_edits_of_the_model_are_told_from_changes_of_the_network():
    def built(change=None):
        network = town()
        network.add("Link", "spare", bus0="town", bus1="town", p_nom=1)
        network.generators.loc["base", "e_sum_max"] = 99
        limit(network, "operational_limit", "peak", 9)
        (change or id)(network)
        network.optimize.create_model(consistency_check=False)
        return network

    def objective(make, **options):
        return lambda m: m.add_objective(make(m, m.objective.expression), overwrite=True, **options)

    network, size, output = built(), "Generator-p_nom", "Generator-p"
    edits = [
        lambda m: m.add_constraints(m[size] <= 9),
        lambda m: m.add_constraints(m[output] <= 9, name="GlobalConstraint-hourly"),
        lambda m: m.remove_constraints("GlobalConstraint-operational_limit"),
        lambda m: m[size].update(lower=1),
        objective(lambda m, old: old + m[output].sum()),
        objective(lambda m, old: (2 * m[size]).sum() + (3 * m[output]).sum()),
        objective(lambda m, old: m[size].sum()),
        objective(lambda m, old: -old, sense="max"),
    ]
    for number, edit in enumerate(edits):
        edit(model := network.model.copy())
        assert (found := differences(model, network)).edits and not found.misfits, number

    # All but the first change nothing in the model but its objective, or which constraints it has.
    changes = [
        lambda n: n.add("Generator", "new", bus="town", p_nom=1),
        lambda n: n.generators.update(pd.DataFrame({"capital_cost": {"base": 6.0}})),
        lambda n: n.links.update(pd.DataFrame({"marginal_cost": {"spare": 1.0}})),
        lambda n: n.generators.update(pd.DataFrame({"marginal_cost": {"base": 0.0, "peak": 0.0}})),
        lambda n: n.generators.update(pd.DataFrame({"e_sum_max": {"base": float("inf")}})),
        lambda n: n.remove("GlobalConstraint", "operational_limit"),
    ]
    edits[4](edited := network.model.copy())
    for number, changed in enumerate(map(built, changes)):
        for model, now in ((network.model, changed), (changed.model, network), (edited, changed)):
            assert differences(model, now).misfits, number
