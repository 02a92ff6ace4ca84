"""The comparison with PyPSA gives both sides the same work. Nothing here depends on how fast they are."""

import importlib

import pytest
from places import ROOT
from small_networks import town

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def test_both_sides_put_back_the_optimum_and_the_table_has_their_ratios(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    beside = importlib.import_module("beside_pypsa")
    town().export_to_netcdf(path := tmp_path / "town.nc")
    run = beside.compared(path, tmp_path, repeats=1)
    assert [side["output_mwh"] for side in run.values()] == pytest.approx([10 + 6 + 2] * 2)

    run["ours"].update(build=3, peak_mib=600, after=0.5, held_mib=400)
    run["pypsa"].update(build=2, peak_mib=500, after=1)
    records = {"town": {beside.RUN: run}, "failed": {beside.RUN: {"error": "It crashed."}}, "study": {}}
    row = ["town", "3.00 / 2.00 = 1.50", "600 / 500 = 1.20", "0.50 / 1.00 = 0.50", "400"]
    assert list(beside.rows(records)) == [row]
