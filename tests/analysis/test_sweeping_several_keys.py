"""A grid of two keys, and a tornado: each point is what a separate solve gives."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import InputError, load_study, load_sweep, plot, report, solve, sweep
from benders_nz.cli import main
from benders_nz.kinds.study import study_source
from benders_nz.views.tornado import tornado_of

SAMPLE = Path(__file__).parent / "sweep_format_2"
GAP = 1e-7
GRID = {"limit.bound": [2e5, 4e5, 3e5], "tax.energy": [5, 0]}


@pytest.fixture
def small(tmp_path):
    return write_study(tmp_path / "in", "limit = [{ quantity = 'co2', bound = 4e5 }]", years=THREE_YEARS)


def solved_apart(study, changes):
    return solve(load_study(study, changes), method="extensive", gap=1e-9).summary["objective"]


def test_a_grid_is_crossed_by_neighbours_and_has_every_optimum(small, monkeypatch, capsys):
    compiled, compile_study = [], study_source.compile_study
    monkeypatch.setattr(study_source, "compile_study", lambda *given: compiled.append(given) or compile_study(*given))
    swept = sweep(small, GRID, gap=GAP, progress=True)
    order = [line.split("] ")[1] for line in capsys.readouterr().err.splitlines() if line.endswith(": solving")]
    path = [(400, 0), (300, 0), (200, 0), (200, 5), (300, 5), (400, 5)]
    assert order == [f"limit.bound={kt}000 tax.energy={tax}: solving" for kt, tax in path]
    assert len(compiled) == len(GRID["tax.energy"])

    pairs = [[bound, tax] for bound in GRID["limit.bound"] for tax in GRID["tax.energy"]]
    assert swept.table[list(GRID)].to_numpy().tolist() == pairs
    assert list(swept.table.objective_dollars) == approx([solved_apart(small, x) for x in swept.changes], rel=2 * GAP)
    assert swept.stacked("limits")[[*GRID, "level"]].to_numpy().tolist() == [[*pair, pair[0]] for pair in pairs]

    assert "<td>300000</td>" in swept._repr_html_()

    cost = (figure := plot.sweep(swept)).axes[0]
    assert [text.get_text().strip() for text in figure.legends[1].texts] == [r"\$0/MWh", r"\$5/MWh"]
    assert list(cost.lines[0].get_xdata()) == [2e5, 3e5, 4e5]
    assert list(cost.lines[0].get_ydata()) == list(swept.table.system_cost_dollars[[1, 5, 3]] / 1e6)


def test_a_grid_is_solved_a_point_at_a_time_and_resumed(tmp_path, capsys):
    out = tmp_path / "out"
    command = ["sweep", str(write_study(tmp_path / "in")), "--gap", "1e-8", "--out", str(out)]
    grid = ["--vary", "tax.energy=3,1", "--vary", "voll=9000,8000"]
    assert main([*command, *grid, "--point", "2"]) == 0
    first = load_sweep(out)
    assert first.statuses == ["missing", "missing", "optimal", "missing"]
    assert main([*command, *grid, "--tornado", "--resume"]) == 2
    assert "holds a sweep of tax.energy=3,1 and voll=9000,8000." in capsys.readouterr().err

    assert main([*command, *grid, "--resume", "--json"]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert points[2] == {"changes": {"tax.energy": 1, "voll": 9000}, **first.results[2].summary}
    expected = [OBJECTIVE + tax * ENERGY_MWH for tax in (3, 3, 1, 1)]
    assert list(pd.read_csv(out / "sweep.csv").objective_dollars) == approx(expected)
    assert "and in the value of lost load: $9,000/MWh and $8,000/MWh." in report(out).read_text(encoding="utf-8")


def test_a_tornado_changes_each_key_alone_and_puts_the_widest_swing_first(small):
    varied = {"tax.energy": [1], "demand_scale": [0.9, 1.1], "limit.bound": [3e5, 5e5]}
    swept = sweep(small, varied, tornado=True, gap=GAP)
    unchanged = solved_apart(small, {})
    apart = {key: [(solved_apart(small, {key: x}) - unchanged) / 1e6 for x in values] for key, values in varied.items()}
    widest_first = sorted(apart, key=lambda key: min(0, *apart[key]) - max(0, *apart[key]))
    assert widest_first != list(varied)

    (axes,) = plot.tornado(swept).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [swept.words[key].title for key in widest_first]
    assert [bar.get_width() for bar in axes.patches] == approx(
        [x for key in widest_first for x in apart[key]], abs=1e-4
    )
    kilotonnes = solve(small, method="extensive").summary["co2_t"] / 1e3
    assert tornado_of(swept, "co2_t").bars["Limit on CO2"][0].change == approx(300 - kilotonnes, rel=1e-4)
    with pytest.raises(InputError, match='mean "co2_t"'):
        plot.tornado(swept, "co2")


def test_a_tornado_shows_the_points_that_have_no_answer(tmp_path, capsys):
    keys, out = "retire = false\nlimit = [{ quantity = 'capacity', bound = 1000 }]", tmp_path / "out"
    command = ["sweep", str(write_study(tmp_path / "in", keys, plants=STANDING_PLANTS)), "--out", str(out), "--tornado"]
    command += ["--vary", "tax.energy=9,5", "--vary", "limit.bound=900"]

    def outcomes():
        return [text.get_text() for text in plot.tornado(out).axes[0].texts]

    assert main([*command, "--point", "1"]) == 0
    assert outcomes()[0] == r"\$9/MWh: optimal"
    assert "no proven optimum to compare with: not solved" in tornado_of(load_sweep(out)).caption

    assert [main([*command, "--point", point]) for point in "03"] == [0, 0]
    capsys.readouterr()
    assert main([*command, "--gather"]) == 4
    assert outcomes() == ["900 MW: infeasible", rf"\$9/MWh: +{9 * ENERGY_MWH / 1e6:.2f}", r"\$5/MWh: not solved"]
    chart = " ".join(capsys.readouterr().out.partition("each input alone")[2].split())
    assert "900 MW | infeasible Tax on non-renewable energy $9/MWh |############ +" in chart
    assert "$5/MWh | not solved" in chart
    page = report(out).read_text(encoding="utf-8")
    assert "Tornado chart" in page
    assert "$5/MWh: not solved yet" in page
    assert "what matters most is" not in page


@pytest.mark.parametrize(
    ("varied", "complaint"),
    [
        ({}, "one key or two"),
        ({"voll": range(1, 41), "tax.co2": range(26)}, "1,040 points"),
        ({"voll": [1, "lots"], "tax.co2": [0, 1]}, "^With voll=lots: "),
    ],
)
def test_a_bad_grid_is_refused(small, varied, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep(small, varied)


def test_a_sweep_of_format_2_loads_and_a_damaged_one_is_named(tmp_path):
    swept = load_sweep(SAMPLE)
    assert swept.changes == [{}, {"tax.energy": 2}, {"voll": 9000}]
    assert swept.statuses == ["missing", "optimal", "missing"]
    assert swept.table.objective_dollars[1] == approx(OBJECTIVE + 2 * ENERGY_MWH)
    with pytest.raises(InputError, match="Use `changes`"):
        _ = swept.values
    manifest = shutil.copytree(SAMPLE, tmp_path / "copy") / "sweep.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"varied": {"voll": 1}}))
    with pytest.raises(InputError, match="damaged"):
        load_sweep(manifest.parent)
