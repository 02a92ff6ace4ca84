"""The paper's experiments: the first on all its data, and the others on two years and a few values."""

import json

import pandas as pd
import pytest
from matplotlib.colors import to_hex
from places import ROOT

from benders_nz import load_study, solve
from benders_nz.cli import main
from benders_nz.paper.experiments import EXPERIMENTS
from benders_nz.paper.lab import Lab, Steps
from benders_nz.paper.onslow import FIXED_COST, break_even
from benders_nz.paper.plots import FIGURES
from benders_nz.paper.publishing import save_findings
from benders_nz.parallel.ranks import Ranks

pytestmark = pytest.mark.slow

HISTORY = ROOT / "scenarios/history.csv"
STEPS = Steps(reductions=(0, 0.95, 0.99, 1), taxes=(400, 800), onslow_limits_t=(50e3, 150e3, 300e3))
GAP = 1e-4


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    path, history = tmp_path_factory.mktemp("years") / "years.csv", pd.read_csv(HISTORY)
    history[history.year.isin([2005, 2010])].to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def found(years, tmp_path_factory):
    """found(n) runs experiment n, once."""
    lab, done = Lab(Ranks(), tmp_path_factory.mktemp("solves"), GAP, {"years": years}, steps=STEPS), {}
    return lambda number: done.get(number) or done.setdefault(number, EXPERIMENTS[number](lab))


@pytest.fixture
def extensive(years):
    return lambda name, **keys: solve(load_study(name, {"years": years, **keys}), method="extensive", gap=1e-6)


def here(findings):
    return [line.here for line in findings.lines]


def test_experiment_1_gives_the_papers_emissions_on_two_ranks(cli, tmp_path):
    done = cli("reproduce", 1, "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    (experiment,) = json.loads(done.stdout)["experiments"]
    assert [line["here"] for line in experiment["results"][:2]] == ["4409", "4428"]
    assert [line["fitted"] for line in experiment["results"][:4]] == [True, True, True, False]
    assert list(pd.read_csv(tmp_path / "out/paper/experiment_1.csv").fitted[:4]) == ["yes", "yes", "yes", "no"]
    output = pd.read_csv(tmp_path / "out/paper/table_3.csv").groupby("ccgt_mw_a_region").sum()
    assert list(output.output_gwh) == pytest.approx(list(output.paper_output_gwh), abs=1.5)
    south = pd.read_csv(tmp_path / "out/paper/table_4.csv").query("region == 'SI'")
    assert list(south.set_point_gwh) == pytest.approx(list(south.paper_gwh), abs=4)


def test_our_numbers_follow_the_data_and_the_papers_do_not(tmp_path, years, extensive, capsys):
    command = ["reproduce", "1", "--out", str(tmp_path), "--set", f"years={years}"]
    assert main(command) == 0
    co2 = round(extensive("paradox_1200").summary["co2_t"] / 1e3)
    assert co2 != 4409
    assert capsys.readouterr().out.splitlines()[2].split()[-3:] == ["†", "4409", str(co2)]
    assert main([*command, "--resume"]) == 0
    assert "solving" not in capsys.readouterr().err


def test_experiment_2(found, extensive):
    costs = [extensive("co2_zero", **{"limit.reduction": theta}).summary["objective"] for theta in (0, 0.95, 1)]
    rises = [float(text.rstrip("%")) for text in here(found(2))[:2]]
    assert rises == pytest.approx([100 * (cost / costs[0] - 1) for cost in costs[1:]], abs=0.52)
    # No capacity and no energy are the same demand.
    capacity, energy = (found(2).sweeps[name].table.objective_dollars.iloc[-1] for name in ("capacity", "energy"))
    assert capacity == pytest.approx(energy, rel=GAP)
    assert "1" not in here(found(2))[2].split(", ")


def test_experiment_3(found, extensive):
    taxed = found(3).sweeps["tax"].table
    assert taxed.objective_dollars[0] == pytest.approx(extensive("co2_tax").summary["objective"], rel=GAP)
    assert here(found(3))[:2] == [str(round(tonnes / 1e3)) for tonnes in taxed.co2_t]
    assert here(found(3))[3] == "no"


def test_experiment_4(found, extensive):
    chance, sweeps = extensive("chance_increased"), found(4).sweeps
    assert sweeps["increased chance"].table.objective_dollars[0] == pytest.approx(chance.summary["objective"], rel=GAP)
    assert [here(found(4))[-3]] == list(chance.years.year[chance.years.co2_t == 0])
    assert sweeps["increased alike"].table.co2_t[0] == pytest.approx(
        sweeps["increased chance"].table.co2_t[0], rel=0.01
    )
    always = extensive("co2_always", **{"limit.reduction": 0.95}).summary["objective"]
    assert sweeps["increased always"].table.objective_dollars[1] == pytest.approx(always, rel=GAP)


def test_experiment_5_finds_where_onslow_pays(found, extensive):
    limit = {"limit.bound": found(5).numbers["break_even_t"]}
    without, with_it = (extensive(name, **limit).summary["objective"] for name in ("co2_cap", "onslow"))
    assert without - with_it == pytest.approx(FIXED_COST, abs=2 * GAP * without)
    assert list(found(5).tables["table_5"].query("fitted == 'yes'").technology) == ["WIND", "WIND"]
    assert [line.fitted for line in found(5).lines if "$ billion" in line.result] == [True, False, True]
    assert "ONSLOW" in set(found(5).tables["table_6"].technology) - set(found(5).tables["table_5"].technology)


def test_experiment_5_also_runs_onslow_without_its_cost_a_mw(found, extensive):
    limit = {"limit.bound": found(5).numbers["inferred_break_even_t"]}
    without = extensive("co2_cap", **limit).summary["objective"]
    free = extensive("onslow", **limit, **{"plant.ONSLOW.SI.capital_cost": 0}).summary["objective"]
    assert without - free == pytest.approx(FIXED_COST, abs=2 * GAP * without)
    assert limit["limit.bound"] > found(5).numbers["break_even_t"]


def test_break_even_is_the_loosest_crossing_or_none():
    def saving(tonnes):
        return 1e5 / tonnes - 1.25

    assert break_even({t: saving(t) for t in (1e4, 5e4, 2e5)}, saving) == pytest.approx(80_000, abs=100)
    assert break_even({1e4: -1, 5e4: -2}, saving) is None


def test_every_table_and_figure_is_written(found, tmp_path):
    files = {name for number in range(2, 6) for name in save_findings(number, found(number), tmp_path)}
    assert files >= {"table_5.csv", "table_6.csv", "onslow.png", *(f"figure_{number}.png" for number in range(1, 9))}
    assert files == {path.name for path in tmp_path.iterdir() if path.stat().st_size}
    mix = "technology region unit existing new kept retired paper_new"
    onslow = "limit_t cost_without_dollars cost_with_dollars saving_dollars net_saving_dollars onslow_mw"
    released = {f"experiment_{number}": "result paper here" for number in range(2, 6)}
    for name, columns in (released | {"table_5": mix, "table_6": mix, "onslow": onslow}).items():
        assert set(pd.read_csv(tmp_path / f"{name}.csv")) >= set(columns.split())


def test_a_technology_has_one_colour_in_all_figures(found):
    shown = set()
    for number, name in ((3, "figure_4"), (3, "figure_5"), (4, "figure_7")):
        (legend,) = FIGURES[number][name](found(number)).legends
        shown |= {
            (t.get_text(), to_hex(p.get_facecolor())) for t, p in zip(legend.texts, legend.legend_handles, strict=True)
        }
    assert len(shown) == len(dict(shown)) == len({colour for _, colour in shown}) > 5


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["6"], "Invalid value"),
        (["--set", "demand=base"], "choose demand"),
        (["--out", "."], "already has figure_1"),
    ],
)
def test_bad_usage_changes_nothing(tmp_path, monkeypatch, capsys, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "figure_1.png").write_text("mine")
    assert main(["reproduce", *arguments]) == 2
    assert complaint in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
