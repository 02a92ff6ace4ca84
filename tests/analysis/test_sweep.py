"""A sweep from Python: each point is what a separate solve gives, whatever it inherits from the last."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from places import ROOT
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import InputError, load_result, load_study, load_sweep, plot, solve, sweep
from benders_nz.analysis.variation import parse_variation
from benders_nz.kinds.study import study_source

SAMPLE = Path(__file__).parent / "sweep_format_1"
GAP = 1e-6
CO2_LIMIT = "limit = [{ quantity = 'co2', bound = 4e5 }]"
ALWAYS = "limit = [{ quantity = 'co2', form = 'always', bound = 5e5 }]"
CHANCE = "limit = [{ quantity = 'co2', form = 'chance', bound = 2e5, probability = 0.2 }]"
TWO_LIMITS = "limit = [{ quantity = 'co2', bound = 3e5 }, { quantity = 'capacity', bound = 100 }]"


@pytest.fixture
def small(tmp_path):
    return lambda keys="", **tables: write_study(tmp_path / "in", keys, **{"years": THREE_YEARS} | tables)


def assert_as_if_solved_apart(swept, study):
    for value, result in zip(swept.values, swept.results, strict=True):
        apart = solve(load_study(study, {swept.key: value}), method="extensive", gap=1e-8)
        optimum = apart.summary["objective"]
        assert result.summary["status"] == apart.summary["status"]
        if optimum is not None:
            assert result.summary["lower_bound"] <= optimum * (1 + 1e-8)
            assert result.summary["objective"] == pytest.approx(optimum, rel=GAP + 1e-8)
            assert list(result.limits.level) == list(apart.limits.level)


@pytest.mark.parametrize(
    ("keys", "key", "values"),
    [
        (CO2_LIMIT, "limit.reduction", [0.5, 0, 1, 0.25]),
        (CO2_LIMIT, "limit.form", ["always", "expected"]),
        (CO2_LIMIT, "limit.technologies", [["coal"], "none", ["peaker"]]),
        (CO2_LIMIT, "tax.co2", [300, 0, 50]),
        (CO2_LIMIT, "plant.coal.here.capital_cost", [9e5, 1e5, 3e5]),
        (CO2_LIMIT, "plant.coal.here.potential", [10, 1000, 0]),
        (CO2_LIMIT, "plant.coal.here.unit_size", [7, 30, 0]),
        (CO2_LIMIT, "plant.coal.here.fixed_cost", [1e6, 1e9]),
        (CO2_LIMIT, "plant.coal.here.availability", [1, 0.5]),
        (CO2_LIMIT, "plant.coal.here.co2_t_per_mwh", [2, 0.5]),
        (ALWAYS, "limit.bound", [2e5, 6e5, 3e5]),
        (CHANCE, "limit.probability", [0.5, 0, 0.2]),
        (CHANCE, "limit.bound", [1e5, 3e5]),
        (TWO_LIMITS, "limit.2.bound", [60, 200, 90]),
        ("risk = { weight = 0.5, tail = 0.5 }", "risk.weight", [0, 0.9, 0.3]),
        ("", "voll", [10000, 50, 500]),
        ("retire = false\n" + TWO_LIMITS, "retire", [False, True]),
    ],
)
def test_each_point_is_the_optimum_of_its_own_study(small, keys, key, values):
    swept = sweep(study := small(keys), key, values, gap=GAP)
    assert swept.values == tuple(values)
    assert_as_if_solved_apart(swept, study)


@pytest.mark.parametrize(
    ("key", "values"),
    [("limit.bound", [1e5, 5e5]), ("storage_band_gwh", [80, 0]), ("plant.pump.east.efficiency", [0.9, 0.6])],
)
@pytest.mark.slow
def test_so_it_is_with_reservoirs_pumps_and_events(key, values):
    assert_as_if_solved_apart(sweep("ring", key, values, gap=GAP), "ring")


def test_tables_can_be_varied(small, tmp_path):
    study = small(CO2_LIMIT)
    (tmp_path / "dearer.csv").write_text(THREE_YEARS.replace("1.2", "1.5"))
    assert_as_if_solved_apart(
        sweep(study, "years", [study.parent / "years.csv", tmp_path / "dearer.csv", "none"], gap=GAP), study
    )


def test_an_infeasible_point_is_a_row_and_spoils_no_other(small):
    study = small("retire = false\nlimit = [{ quantity = 'capacity', bound = 1 }]", plants=STANDING_PLANTS)
    assert sweep(study, "limit.bound", [900, 1000, 2000]).statuses == ["infeasible", "optimal", "optimal"]
    swept = sweep(load_study(study, {"limit.bound": 1200}), "plant.coal.here.existing", [900, 100, 800], gap=GAP)
    assert swept.statuses == ["infeasible", "optimal", "infeasible"]
    assert list(swept.table.kept_coal_mw.fillna(-1)) == [-1, 100, -1]


def test_the_table_has_the_figures_worked_out_on_paper(tmp_path):
    table = sweep(write_study(tmp_path), "tax.energy", np.array([2, 0]), gap=1e-9).table
    assert list(table["tax.energy"]) == [2, 0]
    assert list(table.system_cost_dollars) == pytest.approx([OBJECTIVE, OBJECTIVE])
    assert list(table.taxes_dollars) == pytest.approx([2 * ENERGY_MWH, 0])
    assert list(table.kept_coal_mw) == pytest.approx([50, 50])


def test_a_sweep_of_a_limit_compiles_once_and_reuses_its_cuts(monkeypatch):
    compiled, compile_study = [], study_source.compile_study
    monkeypatch.setattr(study_source, "compile_study", lambda *given: compiled.append(given) or compile_study(*given))
    swept = sweep("ring", "limit.reduction", [0, 0.02, 0.04])
    assert len(compiled) == 1
    first, *later = sorted((result.summary["profile"]["lp_solves"] for result in swept.results), reverse=True)
    assert sum(later) < first
    assert list(swept.table.limit_1_value_t) == pytest.approx([500_000, 490_000, 480_000], rel=0.01)


def test_the_barriers_warm_start_keeps_up_with_a_long_sweep():
    cold, *later = sweep("ring", "tax.co2", range(0, 400, 40), method="barrier").table.iterations
    assert max(later) < cold
    assert sum(later) < 0.8 * cold * len(later)


def test_the_extensive_form_sweeps_too(small):
    swept = sweep(study := small(CO2_LIMIT), "limit.reduction", [0.5, 0], method="extensive", gap=GAP)
    assert {result.summary["method"] for result in swept.results} == {"extensive"}
    assert_as_if_solved_apart(swept, study)


def test_every_bad_value_is_named_before_anything_is_written(small, tmp_path):
    with pytest.raises(InputError, match=r"(?s)With limit.reduction=2: .*With limit.reduction=half: "):
        sweep(small(CO2_LIMIT), "limit.reduction", [0, 2, 0.5, "half"], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("key", "values", "complaint"),
    [("tax.co3", [1, 2], 'mean "co2"'), ("voll", [], "0 values"), ("voll", [5, 5.0], "twice"), ("voll", "12", "list")],
)
def test_bad_arguments_get_a_remedy(small, key, values, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep(small(), key, values)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0, 0.5,1e3", [0, 0.5, 1000]),
        ("k=true,none,a b", [True, "none", "a b"]),
        ('k=["a","b"],["c"]', [["a", "b"], ["c"]]),
        ('k="a,b.csv",c.csv', ["a,b.csv", "c.csv"]),
        ("k={weight=1,tail=0.1},none", [{"weight": 1, "tail": 0.1}, "none"]),
    ],
)
def test_values_are_split_at_the_outer_commas(text, values):
    assert parse_variation(text) == ("k", values)


@pytest.mark.parametrize("text", ["k", "k=", "=1", "k=1,,2", "k=[1,2", "k=150,000"])
def test_a_list_that_is_unclear_is_refused(text):
    with pytest.raises(InputError):
        parse_variation(text)


@pytest.mark.slow
def test_a_saved_sweep_loads_as_it_was_and_each_point_can_be_solved_again(small, tmp_path):
    swept = sweep(small(CO2_LIMIT), "limit.reduction", [0.5, 0], gap=GAP, out=tmp_path / "out")
    pd.testing.assert_frame_equal(load_sweep(tmp_path / "out").table, swept.table)
    assert list(pd.read_csv(tmp_path / "out/sweep.csv").co2_t) == pytest.approx(list(swept.table.co2_t))
    again = solve(load_result(tmp_path / "out/point_000").study, gap=GAP)
    assert again.summary["objective"] == pytest.approx(swept.table.objective_dollars[0], rel=GAP)


@pytest.mark.slow
def test_resuming_solves_only_what_is_new_or_too_loose(small, tmp_path):
    study, out = small(CO2_LIMIT), tmp_path / "out"
    stopped = sweep(study, "tax.co2", [0, 10], out=out, max_iterations=1)
    assert stopped.statuses == ["iteration_limit"] * 2
    loose = sweep(study, "tax.co2", [0, 10], out=out, resume=True, gap=0.3)
    assert loose.results[1].iterations.seconds[0] == stopped.results[1].iterations.seconds[0]
    assert loose.table.gap.max() > GAP
    tight = sweep(study, "tax.co2", [0, 10], out=out, resume=True, gap=GAP)
    longer = sweep(study, "tax.co2", [0, 10, 5], out=out, resume=True, gap=GAP)
    assert [result.summary for result in longer.results[:2]] == [result.summary for result in tight.results]
    assert_as_if_solved_apart(longer, study)
    assert not list(out.rglob("checkpoint*"))


def test_resuming_another_sweep_is_refused_with_the_difference(small, tmp_path):
    study, out = small(), tmp_path / "out"
    sweep(study, "tax.co2", [0, 10], out=out)
    with pytest.raises(InputError, match=r"of tax\.co2=0,10\."):
        sweep(study, "tax.co2", [10, 0], out=out, resume=True)
    with pytest.raises(InputError, match="differs in voll"):
        sweep(load_study(study, {"voll": 9}), "tax.co2", [0, 10], out=out, resume=True)
    assert load_sweep(out).statuses == ["optimal"] * 2


@pytest.mark.slow
def test_a_new_sweep_replaces_the_old_one_and_nothing_else(small, tmp_path):
    study, out = small(), tmp_path / "out"
    sweep(study, "tax.co2", [0, 10, 20], out=out)
    (out / "point_001/notes.txt").write_text("mine")
    sweep(study, "voll", [500], out=out)
    assert [path.relative_to(out).as_posix() for path in out.glob("point_00[12]/*")] == ["point_001/notes.txt"]
    assert load_sweep(out).labels == ["voll=500"]


def test_a_file_of_the_users_is_never_overwritten(small, tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already has sweep\.csv"):
        sweep(small(), "voll", [500], out=tmp_path)
    assert (tmp_path / "sweep.csv").read_text() == "mine"


def test_a_sweep_of_format_1_still_loads():
    swept = load_sweep(SAMPLE)
    assert (swept.key, swept.values, swept.statuses) == ("tax.energy", (2, 0), ["optimal", "missing"])
    assert swept.table.objective_dollars[0] == pytest.approx(OBJECTIVE + 2 * ENERGY_MWH)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"format": 3}, "Upgrade"), ({"values": [1]}, "damaged"), ({"kind": "other"}, "damaged"), ({"key": 3}, "damaged")],
)
def test_a_manifest_that_is_newer_or_damaged_is_named(tmp_path, change, complaint):
    manifest = shutil.copytree(SAMPLE, tmp_path / "copy") / "sweep.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(InputError, match=complaint):
        load_sweep(manifest.parent)


def test_the_figure_draws_the_table_and_keeps_names_as_text(tmp_path):
    study = write_study(tmp_path, rename={"peaker": "$_{peak$"})
    swept = sweep(study, "tax.co2", [300, 0])
    figure = plot.sweep(swept)
    figure.savefig(tmp_path / "figure.png")
    taxes, kilotonnes = figure.axes[1].lines[0].get_data()
    assert (list(taxes), list(kilotonnes)) == ([0, 300], list(swept.table.co2_t[::-1] / 1e3))
    assert [text.get_text() for text in figure.legends[0].texts] == ["coal", r"\$_{peak\$"]


@pytest.mark.slow
def test_the_example_in_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/guides/sweeps.md").read_text(encoding="utf-8")
    exec(page.partition("```python\n")[2].partition("```")[0], {})
    assert (tmp_path / "taxes.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_folder_holds_a_sweep_or_a_result_but_never_both(small, tmp_path):
    study = small()
    sweep(study, "voll", [5000], out=tmp_path / "swept")
    single = solve(study, out=tmp_path / "single")
    for save in (lambda: solve(study, out=tmp_path / "swept"), lambda: single.save(tmp_path / "swept")):
        with pytest.raises(InputError, match="holds a sweep"):
            save()
    with pytest.raises(InputError, match="holds a single result"):
        sweep(study, "voll", [5000], out=tmp_path / "single")


@pytest.mark.parametrize("tornado", [False, True])
@pytest.mark.parametrize("name", ["model.py", "problem.cor"])
def test_a_problem_without_keys_is_refused_before_it_is_read(tmp_path, name, tornado):
    (tmp_path / name).write_text("This cannot be read.")
    with pytest.raises(InputError, match="There is no key to vary in"):
        sweep(tmp_path / name, {"voll": [1]}, tornado=tornado)
