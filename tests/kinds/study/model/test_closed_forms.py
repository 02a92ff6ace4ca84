"""Systems that can be solved on paper."""

import json

import numpy as np
import pytest
import small_system

import benders_nz
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.study import Event, Plant, Study, System, Years


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("seed", range(5))
def test_one_region_follows_the_screening_curve(seed, method):
    """Each slice of load goes to whatever is cheapest for the hours that it lasts, lost load included."""
    rng = np.random.default_rng(seed)
    load, hours = np.sort(rng.uniform(200, 1000, 8))[::-1], np.sort(rng.dirichlet(np.full(8, 0.5))) * 8760
    fixed, running = np.array([0, 5e4, 1.3e5, 3e5]), np.array([10_000, *(rng.uniform(0.8, 1.2, 3) * [120, 60, 10])])
    slices, curves = -np.diff(load, append=0), fixed + running * np.cumsum(hours)[:, None]
    built = np.bincount(curves.argmin(axis=1), slices, len(fixed))[1:]

    plants = tuple(
        Plant(f"k{k}", "i", potential=2000, capital_cost=fixed[k], variable_cost=running[k]) for k in (1, 2, 3)
    )
    demand = {("i", "t", f"b{b}"): mw for b, mw in enumerate(load)}
    system = System(("i",), {"t": {f"b{b}": h for b, h in enumerate(hours)}}, demand, {}, plants)
    study = Study("screening", Settings(), system, Years(("y",), np.ones(1), {}), (Event("normal", {"t": 1.0}, {}),))
    result = benders_nz.solve(study, method=method, gap=1e-9)
    assert result.summary["objective"] == pytest.approx(slices @ curves.min(axis=1), rel=1e-8)
    assert result.capacity.kept_mw.to_numpy() == pytest.approx(built, abs=0.01)


def test_five_ranks_share_two_scenarios(cli, tmp_path):
    """Both years have the usual demand, so the optimum is the one-year system's."""
    years = "year,factor,technology,region,all\none,demand,,here,1\ntwo,demand,,here,1\n"
    run = cli("solve", small_system.write_study(tmp_path / "system", years=years), "--json", "--gap", 1e-8, ranks=5)
    assert run.returncode == 0, run.stderr
    summary = json.loads(run.stdout)
    assert (summary["scenarios"], summary["ranks"]) == (2, 5)
    assert summary["objective"] == pytest.approx(small_system.OBJECTIVE, rel=1e-7)
