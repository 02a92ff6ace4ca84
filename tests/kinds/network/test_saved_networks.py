"""A saved network gives the same answer again, and says how it was solved."""

import shutil

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from small_networks import by_pypsa, town

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.network.reading.network_files import write_network

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def test_a_file_has_every_series_and_type_that_pypsas_exporter_would_lose(tmp_path):
    network, standard = town(), "Al/St 240/40 4-bundle 380.0"
    network.add("Bus", "far")
    network.add("Line", "out", bus0="town", bus1="far", type=standard, length=2)
    network.line_types.loc[standard, "x_per_length"] = 9.0
    network.generators[["p_max_pu", "p_set"]] = 0.5
    network.generators_t.p_max_pu["base"], network.generators_t.p_set["peak"] = 1.0, np.nan
    uncertain = network.copy()
    uncertain.investment_periods = [2030, 2040]
    uncertain.set_scenarios({"z": 0.2, "a": 0.8})
    uncertain.generators_t.marginal_cost["a", "peak"] = 7.0
    uncertain.loads_t.p_set["z", "town"] = 0.0
    for ours in (network, uncertain):
        write_network(ours, tmp_path / "saved.nc")
        (read := pypsa.Network(tmp_path / "saved.nc")).calculate_dependent_values()
        assert set(read.lines.x) == {18}
        for attribute in ("Generator p_max_pu", "Generator p_set", "Generator marginal_cost", "Load p_set"):
            before, after = (n.get_switchable_as_dense(*attribute.split()) for n in (ours, read))
            np.testing.assert_array_equal(after[before.columns], before, attribute)


def test_the_risk_preference_and_the_settings_are_kept_and_may_be_changed(tmp_path):
    network = town()
    network.meta["source"], network.generators["p_nom"] = "made up", 1.0
    network.set_scenarios({"mild": 0.9, "cold": 0.1})
    network.loads_t.p_set["cold", "town"] = [14.0, 13, 9]
    network.set_risk_preference(alpha=0.9, omega=1)
    given = benders_nz.load_network(network, {"include_objective_constant": False})
    stopped = benders_nz.solve(given, max_iterations=8, gap=1e-9, out=tmp_path).summary
    saved = benders_nz.load_result(tmp_path).network
    assert saved.meta["source"] == "made up" and "benders_nz" not in network.meta
    assert saved.meta["benders_nz"]["status"] == "iteration_limit" and saved.risk_preference["omega"] == 1
    assert all(saved.meta["benders_nz"][key] == stopped[key] for key in ("lower_bound", "upper_bound", "gap"))
    assert saved.buses_t.marginal_price.shape == (3, 2) and saved.buses_t.marginal_price.isna().all(axis=None)

    # Only the cold year counts: 13 MW of base and 1 of the peaker, which make 35 and 1 MWh.
    shutil.copy(tmp_path / "network.nc", path := tmp_path / "COPY.NC")
    assert benders_nz.solve(path).summary["objective"] == approx(66 + 39)
    network.set_risk_preference(alpha=0.9, omega=0.1)
    milder = benders_nz.solve(benders_nz.load_network(path, {"risk.omega": 0.1})).summary
    assert milder["objective"] == approx(by_pypsa(network, include_objective_constant=False).objective)


def test_what_cannot_be_saved_is_named_and_the_earlier_result_stays(tmp_path):
    result = benders_nz.solve(town(), out=tmp_path)
    before, generators = (tmp_path / "network.nc").read_bytes(), result.network.generators
    for key, values in {"owner": ["a", 3], "sort": pd.Categorical(["a", "b"]), "t_max": 1.0}.items():
        generators[key] = values
        with pytest.raises(InputError, match=f'Cannot save town in {tmp_path}: the column "{key}" of its generators'):
            result.save(tmp_path)
        del generators[key]
    assert (tmp_path / "network.nc").read_bytes() == before

    (network := town()).meta["made"] = np.int64(3)
    with pytest.raises(InputError, match=r"Cannot save town in .*: its meta"):
        benders_nz.solve(network, method="benders", out=tmp_path / "new")
    assert not list((tmp_path / "new").glob("check*")), "It was refused before the solve."

    (tmp_path / "cut.nc").write_bytes(before[: len(before) // 2])
    with pytest.raises(InputError, match=r"PyPSA cannot read .*cut\.nc: .*\nIt is damaged"):
        benders_nz.solve(tmp_path / "cut.nc")
