"""Nothing in a network is passed over, and each fault is told with its place."""

import numpy as np
import pandas as pd
import pytest
from small_networks import limit, town, triangle, with_scenarios

import benders_nz
from benders_nz import InputError
from benders_nz.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def setting(table, row, column, value):
    def change(network):
        table(network).loc[row, column] = value

    return change


def isolated(network):
    network.add("Bus", "far")
    network.add("Load", "mill", bus="far", p_set=pd.Series([0.0, 3, 3], network.snapshots))
    network.add("Generator", "shut", bus="far", p_nom=9, active=False)


def uncertain_impedance():
    (network := with_scenarios(triangle(steps=2, storage=False))).lines.loc[("dear", "ab"), "x"] = 99.0
    return network


ALL, SECOND = slice(None), pd.Timestamp("2030-01-01 01:00")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (isolated, 'the load "mill" at 2030-01-01 01:00:00, since its bus "far"'),
        (setting(lambda n: n.loads_t.p_set, SECOND, "town", np.nan), 'load "town" has no value at 2030-01-01 01:00'),
        (setting(lambda n: n.generators_t.p_max_pu, ALL, "Base", 0.5), 'a series for "Base".* none for "base"'),
        (setting(lambda n: n.generators, "base", "p_nom_maxx", 3.0), '"p_nom_maxx" .* Rename it to p_nom_max'),
        (setting(lambda n: n.generators, "base", "p_max_pu", np.nan), r"blanks in n\.generators\.p_max_pu"),
        (lambda n: limit(n, "operational_limits", "base", 3), 'type "operational_limits", which PyPSA does not know'),
        (lambda n: limit(n, "operational_limit", "bse", 3), '"bse", which is no carrier'),
        (lambda n: uncertain_impedance(), 'the line "ab" differs between scenarios'),
    ],
)
def test_what_pypsa_would_pass_over_is_refused(change, message):
    network = change(changed := town()) or changed
    with pytest.raises(InputError, match=message):
        benders_nz.solve(network)


def test_check_gives_the_warnings_of_building_and_refuses_a_misnamed_table(tmp_path, capsys):
    (network := town()).buses["nom_max_bse"] = 3.0
    network.export_to_csv_folder(tmp_path)
    assert main(["check", str(tmp_path)]) == 0
    assert "Warning: Bus column 'nom_max_bse'" in capsys.readouterr().err
    (tmp_path / "loads-p_set.csv").rename(tmp_path / "load-p_set.csv")
    assert main(["check", str(tmp_path)]) == 2
    assert "Rename it to loads-p_set.csv" in capsys.readouterr().err


def test_a_row_of_zeros_still_binds():
    def hook(n, snapshots):
        n.model.add_constraints(0 * n.model["Generator-p_nom"].sum() >= 5, name="nothing")

    assert benders_nz.solve(town(), extend=hook).summary["conflict"] == ['the model\'s "nothing"']
    network = town()
    network.add("Bus", "heat")
    network.add("Load", "heat", bus="heat", p_set=1)
    network.add("Link", "pump", bus0="town", bus1="heat", p_nom=9, efficiency=pd.Series([3, 0, 3], network.snapshots))
    conflict = benders_nz.solve(network).summary["conflict"]
    assert conflict == ['the balance of supply and demand at the bus "heat" at 2030-01-01 01:00:00']


def test_a_ramp_that_cannot_be_met_is_named_with_its_time():
    network = town((6, 6, 2))
    network.remove("Generator", ["base", "peak"])
    network.add("Generator", "coal, old", bus="town", p_nom=10, marginal_cost=1, ramp_limit_down=0.1)
    for result in benders_nz.compare(network).results.values():
        ramp = 'the limit on ramping down the generator "coal, old" (ramp_limit_down) at 2030-01-01 02:00:00'
        assert ramp in result.summary["conflict"]
