"""PyPSA networks through the commands: files, folders, ranks, checkpoints, reports and refusals."""

import json
import re
import shutil
import sys
import urllib.request
from pathlib import Path

import pandas as pd
import pypsa
import pytest
from places import ROOT
from pytest import approx
from small_networks import by_pypsa, town, unlike_years

import benders_nz
from benders_nz import InputError
from benders_nz.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
SAVED = Path(__file__).with_name("network_format_1")
# 6 MW of base and 4 of the peaker, which make 14 and 4 MWh.
TOWN_COST = 6 * 5 + 4 * 1 + 14 * 1 + 4 * 4


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


def risky_town():
    network = town()
    network.generators["p_nom"] = 1.0
    network.set_scenarios({"b": 0.5, "a": 0.3, "c": 0.2})
    network.set_risk_preference(alpha=0.7, omega=0.5)
    network.loads_t.p_set.loc[:, ("c", "town")] = [14.0, 9, 8]
    network.generators.loc[("a", "peak"), ["marginal_cost", "capital_cost"]] = 9, 2
    return network


def test_ranks_share_the_scenarios_and_another_number_resumes(run, cli, tmp_path):
    (network := risky_town()).export_to_netcdf(path := tmp_path / "town.nc")
    out, theirs, risk = tmp_path / "out", by_pypsa(network), ["--set", "risk.alpha=0.7", "--set", "risk.omega=0.5"]
    code, printed, _ = run("solve", path, *risk, "--max-iterations", 2, "--out", out, "--json")
    assert (code, json.loads(printed)["method_reason"]) == (4, "the extensive form has no iterations to limit")
    done = cli("solve", path, *risk, "--resume", "--gap", 1e-8, "--out", out, ranks=2)
    assert done.returncode == 0 and "Resuming" in done.stderr, done.stderr
    ours = benders_nz.load_result(out).network
    assert (ours.objective, ours.objective_constant) == approx((theirs.objective, theirs.objective_constant))
    assert ours.scenario_weightings.weight.to_dict() == {"b": 0.5, "a": 0.3, "c": 0.2}
    assert benders_nz.load_result(out).summary["risk"] == network.risk_preference
    for table in (lambda n: n.generators_t.p.stack([0, 1]), lambda n: n.generators.marginal_cost):
        assert table(ours).to_dict() == approx(table(theirs).to_dict(), abs=1e-4)
    assert ours.statistics.opex().to_dict() == approx(theirs.statistics.opex().to_dict(), abs=1e-3)
    assert ours.buses_t.marginal_price.iloc[2].sum() == approx(theirs.buses_t.marginal_price.iloc[2].sum())

    network.loads_t.p_set.iloc[0, 0] += 1
    with pytest.raises(InputError, match="checkpoint of other inputs"):
        benders_nz.solve(network, out=out, resume=True)


def test_a_rank_builds_only_its_own_networks(python, tmp_path):
    (tmp_path / "years").mkdir()
    for year, demand in ((2019, (10, 6, 2)), (2020, (2, 6, 10))):
        town(demand, f"{year}-01-01").export_to_netcdf(tmp_path / "years" / f"{year}.nc")
    script = """
import benders_nz
seen = []
hook = lambda network, snapshots: seen.append(snapshots[0].year)
result = benders_nz.solve("years", method="benders", gap=1e-8, out="out", extend=hook)
open(f"seen {seen}", "w").write(str(result.networks["2020"].generators_t.p.peak.round(4).tolist()))

network = result.networks["2019"].copy()
network.meta.clear()
network.set_scenarios(["a", "b"])
model = network.optimize.create_model()
model.add_constraints(model["Generator-p_nom"].sel(name="base", drop=True) <= 3)
# 3 MW of base and 7 of the peaker, which make 8 and 10 MWh.
assert round(benders_nz.solve(network, method="benders", gap=1e-8).summary["objective"], 4) == 22 + 48
"""
    done = python("-c", script, ranks=2)
    assert done.returncode == 0, done.stderr
    seen = {path.name: path.read_text() for path in tmp_path.glob("seen *")}
    assert seen == dict.fromkeys(["seen [2019]", "seen [2020]"], "[0.0, 0.0, 4.0]")
    assert benders_nz.load_result(tmp_path / "out").summary["objective"] == approx(TOWN_COST)
    assert sorted(path.name for path in (tmp_path / "out" / "networks").iterdir()) == ["2019.nc", "2020.nc"]


def test_a_rank_with_nothing_to_build_never_imports_pypsa(python, tmp_path):
    (network := town()).set_scenarios(["a", "b"])
    network.export_to_netcdf(tmp_path / "town.nc")
    script = """
import sys
from benders_nz.cli import main
from benders_nz.parallel.ranks import world
assert main(["solve", "town.nc", "--method", "barrier", "--out", "out"]) == 0
assert [name in sys.modules for name in ("pypsa", "pandas")] == [world().rank < 2] * 2
"""
    done = python("-c", script, ranks=3)
    assert done.returncode == 0, done.stderr
    assert benders_nz.load_result(tmp_path / "out").network.objective == approx(TOWN_COST)


def test_the_models_rows_are_let_go_before_the_solve():
    models = []
    result = benders_nz.solve(town(), extend=lambda network, _: models.append(network.model))
    assert {name: rows.nterm for name, rows in models[0].constraints.items()} == {"Bus-nodal_balance": 0}
    assert result.network.buses_t.marginal_price.town.tolist() == approx([5, 2, 1])


def test_a_released_checkpoint_of_unlike_networks_resumes(tmp_path, capsys):
    out = shutil.copytree(SAVED.with_name("network_checkpoint"), tmp_path / "out")
    summary = benders_nz.solve(unlike_years(), method="benders", out=out, resume=True, progress=True).summary
    assert "Resuming" in capsys.readouterr().err
    assert summary["objective"] == approx(benders_nz.solve(unlike_years()).summary["objective"], rel=1e-4)


def test_a_meshed_grid_resumes_though_names_hash_otherwise_in_the_next_process(cli, tmp_path):
    network, buses = town(), [f"{row}{column}" for row in range(3) for column in range(4)]
    network.add("Bus", buses)
    ends = [(one, other) for one in buses for other in buses if int(other) - int(one) in (1, 10)]
    for number, (one, other) in enumerate([*ends, ("23", "town")]):
        network.add("Line", one + other, bus0=one, bus1=other, x=1 + number, s_nom=99)
    network.generators["bus"] = "00"
    network.export_to_netcdf(tmp_path / "mesh.nc")
    command = ["solve", "mesh.nc", "--method", "benders", "--out", "out", "--resume"]
    assert cli(*command, "--max-iterations", 2, env={"PYTHONHASHSEED": "1"}).returncode == 4
    done = cli(*command, env={"PYTHONHASHSEED": "3"})
    assert done.returncode == 0 and "Resuming" in done.stderr, done.stderr


def test_a_folder_of_csv_files_from_check_to_report(run, tmp_path):
    network = by_pypsa(town())
    network.generators["carrier"] = ["<b>$base$", ""]
    network.export_to_csv_folder(folder := tmp_path / "town")
    code, printed, _ = run("check", folder, "--json")
    size = json.loads(printed)
    assert (code, size["first_stage_variables"], size["second_stage_variables"]) == (0, 2, 6)
    code, printed, said = run("solve", folder, "--out", out := tmp_path / "out")
    assert code == 0 and "<b>$base$" in printed and "too small to gain" in said
    result = benders_nz.load_result(out)
    assert (result.summary["objective"], result.summary["capital_cost"]) == approx((TOWN_COST, 34))
    assert result.network.buses_t.marginal_price.town.tolist() == approx([5, 2, 1])
    page = benders_nz.report(out).read_text(encoding="utf-8")
    assert "6\N{NO-BREAK SPACE}MW of &lt;b&gt;$base$" in page and "<b>$base" not in page
    assert "Capacity by carrier" in benders_nz.report([out, SAVED], tmp_path).read_text(encoding="utf-8")
    assert benders_nz.solve(network).summary["objective"] == approx(TOWN_COST), "PyPSA's solver is still attached."


def test_a_report_does_not_announce_what_an_interior_point_leaves_of_0(tmp_path):
    result = benders_nz.load_result(SAVED)
    result.carriers["optimal"] = [60_000, 0.004]
    page = benders_nz.report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The plan adds 60,000\N{NO-BREAK SPACE}MW of" in page and "0.004\N{NO-BREAK SPACE}MW" not in page


def test_a_report_ranks_no_scenarios_that_cost_the_same(tmp_path):
    (network := town()).set_scenarios(["a", "b"])
    page = benders_nz.report(benders_nz.solve(network, method="barrier"), tmp_path / "report.html").read_text()
    assert "The plan costs the same to run in every scenario." in page


def test_a_saved_result_opens_and_draws_without_pypsa(monkeypatch, run, tmp_path):
    result = benders_nz.load_result(SAVED)
    assert result.network.generators.p_nom_opt.to_dict() == approx({"base": 6, "peak": 4})
    monkeypatch.setitem(sys.modules, "pypsa", None)
    benders_nz.load_result(SAVED).save(tmp_path / "copy")
    assert (tmp_path / "copy" / "network.nc").read_bytes() == (SAVED / "network.nc").read_bytes()
    for figure, widths in ((benders_nz.plot.capacity, [6, 4]), (benders_nz.plot.costs, [30, 4, 14, 16])):
        assert [bar.get_width() for bar in figure(tmp_path / "copy").axes[0].patches] == approx(widths)
    code, _, said = run("solve", SAVED / "network.nc")
    assert code == 2 and 'pip install ".[pypsa]"' in said


def test_reading_a_network_never_asks_the_internet(monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(urllib.request, "urlopen", asked.append)
    # PyPSA asks only once in a process, so its memory of that is taken away.
    monkeypatch.setattr(pypsa.network.io, "_check_for_update", pypsa.common._check_for_update.__wrapped__)
    town().export_to_netcdf(file := tmp_path / "a.nc")
    town().export_to_csv_folder(folder := tmp_path / "b")
    with pypsa.option_context("general.allow_network_requests", True):
        benders_nz.solve([file, folder], out=tmp_path / "out")
        assert benders_nz.load_result(tmp_path / "out").networks["b"].objective == approx(TOWN_COST)
        assert not asked and pypsa.options.general.allow_network_requests
        pypsa.Network(file)
    assert len(asked) == 1, "PyPSA by itself does ask, and this test would see it."


def test_a_users_own_network_is_never_overwritten(run, tmp_path):
    town().export_to_netcdf(path := tmp_path / "network.nc")
    before = path.read_bytes()
    code, _, said = run("solve", path, "--out", tmp_path)
    assert code == 2 and "already has network.nc" in said and "solving" not in said and path.read_bytes() == before


def test_no_plan_can_meet_the_load():
    network = town()
    network.generators["p_nom_max"] = 4.0
    comparison = benders_nz.compare(network)
    for result in comparison.results.values():
        assert result.summary["status"] == "infeasible"
        assert any('demand at the bus "town" at 2030-01-01 00:00:00' in cause for cause in result.summary["conflict"])
        with pytest.raises(InputError, match="no network: its status is infeasible"):
            _ = result.network


def test_foresight_does_not_take_the_risk_away():
    """Known in advance, the years cost 34 + 30 and 66 + 39."""
    network = town()
    network.set_scenarios({"mild": 0.8, "cold": 0.2})
    network.set_risk_preference(alpha=0.5, omega=0.5)
    network.loads_t.p_set.loc[:, ("cold", "town")] = [14.0, 13, 9]
    summary = benders_nz.assess(network, replications=2, gap=1e-7).summary
    assert 0.8 * 64 + 0.2 * 105 + 0.1 < summary["wait_and_see"] < summary["objective"]


def changed(change):
    change(network := town())
    return network


def quadratic(network):
    network.generators["marginal_cost_quadratic"] = 0.1


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (lambda: changed(quadratic), {}, "town: its objective is quadratic.*marginal_cost_quadratic"),
        (lambda: changed(lambda n: n.add("Load", "far", bus="x")), {}, "town fails PyPSA's consistency check.*far"),
        (lambda: changed(lambda n: n.set_scenarios(a=1, b=0)), {}, "the scenario b has no weight"),
        (lambda: [risky_town(), town()], {}, "1 has scenarios of its own"),
        (lambda: [town(), changed(lambda n: n.remove("Generator", "peak"))], {}, r"only one .*p_nom\[peak\]"),
        (lambda: [town(), pd.DataFrame()], {}, "Expected a PyPSA network .* got DataFrame"),
        (town, {"extend": lambda n, snapshots: n.nothing}, "`extend` on town failed at .*test_networks.py, line"),
    ],
)
def test_what_cannot_be_taken(given, options, message):
    with pytest.raises(InputError, match=message):
        benders_nz.solve(given(), **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.nc", "missing.nc does not exist"),
        ("a.nc", "PyPSA cannot read a.nc"),
        ("a.nc a.nc", "is given twice"),
        ("a.nc notes.txt", "notes.txt is not a PyPSA network"),
        ("a.nc --sample 3", "has its own scenarios"),
        ("a.nc --set tax.co2=1", "is not a setting of a network"),
        ("a.nc --set linearized_unit_commitment=yes", "Give true or false"),
        ("a.nc --set risk.alpha=.9", "Give a number, written like 0.5"),
        ("a.nc --set risk.alpha=0.9", "takes both risk.alpha and risk.omega"),
        ("a.nc b.nc --set weight.a=2", "Set weight.b too"),
        ("a.nc b.nc --set weight.c=2", "names no network"),
        ("a.nc b.nc --set weight.a=0", "Give a positive number"),
    ],
)
def test_bad_arguments(arguments, message, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.nc", "b.nc", "notes.txt"):
        Path(name).write_text("not a network")
    code, _, said = run("solve", *arguments.split())
    assert code == 2 and message in said


def test_the_guides_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = town()
    network.add("Generator", "town 1 gas", bus="town", carrier="peak", p_nom=1, marginal_cost=99)
    network.set_scenarios(["wet", "dry"])
    network.export_to_netcdf("network.nc")
    names = {}
    for script in re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/pypsa.md").read_text("utf-8"), re.DOTALL):
        exec(script, names)
    assert [names[name].summary["objective"] for name in ("result", "limited", "edited")] == approx([TOWN_COST] * 3)
