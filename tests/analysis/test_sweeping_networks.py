"""Each point of a network's sweep is what PyPSA finds for it."""

import json

import pandas as pd
import pytest
from pytest import approx
from small_networks import by_pypsa, limit, town, triangle, with_scenarios

from benders_nz import InputError, load_sweep, plot, report, sweep
from benders_nz.cli import main

KEY = "GlobalConstraint.primary_energy.constant"


def capped(network, tonnes=1.0):
    limit(network, "primary_energy", "co2_emissions", tonnes)
    return network


def dirty_town(tonnes=1.0, demand=(10, 6, 2)):
    """Base emits 1 t a MWh. Up to 6 t, each more lets it replace the peaker in all three hours: 4 - 1 - (5 - 1) / 3."""
    network = town(demand)
    network.carriers.loc["base", "co2_emissions"] = 1.0
    return capped(network, tonnes)


@pytest.mark.parametrize("method", ["barrier", "benders"])
def test_a_sweep_of_a_limit_agrees_with_pypsa(method):
    swept = sweep(capped(triangle(6)), KEY, tonnes := [10, 1e4, 20], method=method, gap=1e-8)
    for row, value in zip(swept.table.to_dict("records"), tonnes, strict=True):
        theirs = by_pypsa(capped(triangle(6), value))
        assert row["objective"] == approx(theirs.objective, rel=1e-6)
        assert row["shadow_price_primary_energy"] == approx(-theirs.global_constraints.mu.iloc[0], rel=1e-3, abs=1e-3)
        assert row["optimal_wind_mw"] == approx(theirs.generators.query("carrier == 'wind'").p_nom_opt.sum(), rel=1e-3)
    assert swept.table.shadow_price_primary_energy[0] > 0


def test_the_price_over_scenarios_is_the_slope_of_pypsas_objective():
    theirs = [by_pypsa(with_scenarios(capped(triangle(4), tonnes))).objective for tonnes in (5, 5.001)]
    table = sweep(with_scenarios(capped(triangle(4))), KEY, [5], gap=1e-8).table
    assert table.objective[0] == approx(theirs[0], rel=1e-6)
    assert table.shadow_price_primary_energy[0] == approx((theirs[0] - theirs[1]) / 0.001, rel=1e-3)


def test_weather_years_are_swept_on_two_ranks_and_saved(cli, tmp_path):
    for name, demand in (("a", (10, 6, 2)), ("b", (8, 4, 2))):
        dirty_town(demand=demand).export_to_netcdf(tmp_path / f"{name}.nc")
    done = cli("sweep", "a.nc", "b.nc", "--vary", f"{KEY}=3,6,-1", "--gap", "1e-8", "--out", "out", ranks=2)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    assert list(table.status) == ["optimal", "optimal", "infeasible"]
    # The peaker alone costs 10 + 4 * 16.
    assert list(table.objective[:2]) == approx([74 - 3 * 5 / 3, 74 - 6 * 5 / 3])
    assert list(table.optimal_base_mw[:2]) == approx([1, 2], abs=1e-5)
    assert list(table.co2_t[:2]) == approx([3, 6], rel=1e-5)
    assert table.shadow_price_primary_energy[0] == approx(5 / 3, rel=1e-4)
    assert "Level of primary_energy" in done.stdout
    page = report(tmp_path / "out").read_text(encoding="utf-8")
    assert "These plans differ in the level of primary_energy" in page
    assert "Shadow price of primary_energy" in page
    assert len(plot.capacity(tmp_path / "out").axes[0].get_yticks()) == 2
    titles = [axes.get_title("left") for axes in plot.sweep(tmp_path / "out").axes]
    assert {"Objective", "Expected CO2", "Capacity", "Shadow price of primary_energy"} <= set(titles)


@pytest.mark.parametrize("is_a_file", [False, True])
def test_resuming_keeps_the_points_of_the_same_network_and_refuses_another(tmp_path, is_a_file):
    def given(network):
        network.export_to_netcdf(tmp_path / "town.nc")
        return tmp_path / "town.nc" if is_a_file else network

    first = sweep(network := given(dirty_town()), KEY, [3], out=tmp_path / "out")
    longer = sweep(network, KEY, [3, 6], out=tmp_path / "out", resume=True)
    assert longer.results[0].summary == json.loads(json.dumps(first.results[0].summary))
    pd.testing.assert_frame_equal(load_sweep(tmp_path / "out").table, longer.table)
    with pytest.raises(InputError, match="differs in the network town"):
        sweep(given(dirty_town(demand=(10, 6, 3))), KEY, [3, 6], out=tmp_path / "out", resume=True)


def test_a_bad_value_is_refused_before_anything_is_written(tmp_path, capsys):
    dirty_town().export_to_netcdf(tmp_path / "town.nc")
    assert main(["sweep", str(tmp_path / "town.nc"), "--vary", f"{KEY}=3,lots", "--out", str(tmp_path / "out")]) == 2
    assert f"With {KEY}=lots: " in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
