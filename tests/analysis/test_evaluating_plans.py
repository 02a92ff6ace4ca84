"""`evaluate`, against sums done on paper and against the extensive form."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from feasibility import assert_feasible
from small_system import ENERGY_MWH, OBJECTIVE, STANDING_PLANTS, TABLES, THREE_YEARS, write_study

import benders_nz
from benders_nz import InputError, evaluate, load_study

RING_FORMS = {
    "expected": {},
    "always": {"limit.1.form": "always", "limit.1.bound": 300_000},
    "chance": {"limit.1.form": "chance", "limit.1.probability": 0.3, "limit.1.bound": 200_000, "events": "none"},
    "cvar": {"risk": {"weight": 0.6, "tail": 0.3}, "storage_band_gwh": 0},
    "integers": {"plant.gas.east.unit_size": 70, "plant.pump.east.fixed_cost": 2e6, "events": "none"},
    "early shutdown": {"demand_response": "none", "plant.smelter.west.variable_cost": 45},
    "pumps": {"plant.pump.east.pump_cost": 9000, "storage_foresight": "scenario"},
}
HOURS, DEMAND = np.array([10, 990, 7760]), np.array([100, 80, 50])


def table(**kept):
    return pd.DataFrame({"technology": list(kept), "region": "here", "kept": list(kept.values())})


def on_paper(coal, peaker, factor=1.0):
    """A year's total cost, CO2 and lost load in merit order."""
    from_coal = np.minimum(coal, factor * DEMAND)
    from_peaker = np.minimum(peaker, factor * DEMAND - from_coal)
    energy = np.array([from_coal, from_peaker, factor * DEMAND - from_coal - from_peaker]) @ HOURS
    return 200_000 * coal + 40_000 * peaker + energy @ [10, 100, 10_000], energy @ [1, 0.5, 0], energy[2]


@pytest.mark.parametrize("form", RING_FORMS)
@pytest.mark.slow
def test_a_saved_plan_gives_back_its_objective(form, tmp_path):
    solved = benders_nz.solve(load_study("ring", RING_FORMS[form]), method="extensive", gap=1e-7)
    solved.save(tmp_path)
    result = evaluate(tmp_path)
    assert result.summary["status"] == "optimal"
    assert result.summary["objective"] == pytest.approx(solved.summary["objective"], rel=2e-6)
    chosen = solved.plan.variable != "plan.value_at_risk"
    assert list(result.plan.variable) == list(solved.plan.variable)
    assert list(result.plan.value[chosen]) == pytest.approx(list(solved.plan.value[chosen]), abs=1e-5)
    assert result.missed_set_points.empty


@pytest.mark.slow
def test_another_study_agrees_with_the_extensive_form():
    solved = benders_nz.solve("ring", gap=1e-3)
    values = dict(zip(solved.plan.variable, solved.plan.value, strict=True))
    other = load_study("ring", {"tax.co2": 30, "limit.1.bound": 450_000, "plant.gas.north.variable_cost": 150})

    def fix(model):
        for family in (model.plan.new_capacity, model.plan.kept_capacity, model.plan.set_point):
            for variable in family.values():
                variable.bounds = values[variable.name], values[variable.name]

    expected = benders_nz.solve(other, method="extensive", gap=1e-7, extend=fix).summary["objective"]
    result = evaluate(solved, other, per_scenario=True)
    assert result.summary["objective"] == pytest.approx(expected, rel=2e-6)
    assert_feasible(other, result)


def test_the_distribution_and_the_worst_years(tmp_path):
    result = evaluate(table(coal=50, peaker=50), write_study(tmp_path, years=THREE_YEARS))
    low, usual, high = (np.array(on_paper(50, 50, factor)) for factor in (0.5, 1, 1.2))
    figures = result.distribution.set_index("statistic")[["total_cost_dollars", "co2_t", "lost_load_mwh"]]
    assert list(figures.loc["mean"]) == pytest.approx(0.5 * low + 0.3 * usual + 0.2 * high)
    assert list(figures.loc["5%"]) == pytest.approx(low)
    assert list(figures.loc["95%"]) == pytest.approx(high)
    assert result.summary["objective"] == pytest.approx(figures.total_cost_dollars["mean"])
    assert result.summary["worst_years"]["cost"] == ["high", "usual", "low"]
    assert result.summary["worst_years"]["lost_load"] == ["high"]


def test_a_limit_that_can_be_kept_holds_at_its_price(tmp_path):
    keys = f'limit = [{{ quantity = "co2", bound = {0.8 * ENERGY_MWH} }}]'
    result = evaluate(table(coal=50, peaker=40), write_study(tmp_path, keys))
    assert result.summary["lost_load_mwh"] == pytest.approx(100)
    assert result.summary["verdicts"] == ["holds"]
    assert result.summary["carbon_price"] == pytest.approx((100 - 10) / (1 - 0.5), rel=1e-4)
    assert result.summary["supply_first"] is None


@pytest.mark.parametrize("form", ['"expected"', '"always"', '"chance", probability = 0.5'])
def test_a_limit_that_only_lost_load_keeps(form, tmp_path):
    level, least = 100_000, ENERGY_MWH / 2
    study = write_study(tmp_path, f'limit = [{{ quantity = "co2", bound = {level}, form = {form} }}]')
    result = evaluate(table(coal=20, peaker=100), study)
    capital, shed = 20 * 200_000 + 100 * 40_000, ENERGY_MWH - 2 * level
    assert result.summary["status"] == "optimal"
    assert result.summary["verdicts"] == ["needs_lost_load"]
    assert result.summary["objective"] == pytest.approx(capital + 100 * 2 * level + 10_000 * shed)
    assert result.limits.supply_first_value[0] == pytest.approx(least, rel=1e-5)
    assert result.summary["supply_first"]["lost_load_mwh"] == 0
    assert result.summary["supply_first"]["objective"] == pytest.approx(capital + 100 * ENERGY_MWH, rel=1e-4)


def test_each_limit_has_its_own_verdict(tmp_path):
    limits = [
        '{ quantity = "capacity", bound = 90 }',
        '{ quantity = "capacity", bound = 50, technologies = ["coal"] }',
        '{ quantity = "energy", bound = 1000, technologies = ["peaker"] }',
        '{ quantity = "co2", bound = 1e6, form = "always" }',
    ]
    result = evaluate(table(coal=50, peaker=50), write_study(tmp_path, f"limit = [{', '.join(limits)}]"))
    assert result.summary["verdicts"] == ["broken", "holds", "needs_lost_load", "holds"]
    assert result.limits.supply_first_value[2] == pytest.approx(50 * 10 + 30 * 990, rel=1e-5)
    assert result.summary["supply_first"]["objective"] == pytest.approx(OBJECTIVE, rel=1e-4)


def test_other_rules_that_a_plan_breaks_are_findings(tmp_path):
    plants = "technology,region,existing,potential,unit_size\ncoal,here,0,0,\npeaker,here,0,1000,30\n"
    result = evaluate(table(coal=50, peaker=50), write_study(tmp_path, plants=plants))
    assert result.summary["objective"] == pytest.approx(OBJECTIVE)
    assert ["potential is 0" in text for text in result.summary["findings"]] == [True, False]
    assert "units of 30" in result.summary["findings"][1]


def test_a_plant_that_is_no_longer_there_cannot_run(tmp_path):
    study = write_study(tmp_path, plants=STANDING_PLANTS)
    result = evaluate(benders_nz.solve(study), load_study(study, {"plant.coal.here.existing": 50}))
    assert result.summary["objective"] == pytest.approx(OBJECTIVE - 50 * 240_000)
    assert "only 50 can run" in result.summary["findings"][0]


def hydro_study(folder, wet_inflow, band):
    """10 MW of demand for two seasons of 4,380 hours, and a 100 MW dam that gets water only in the first."""
    return write_study(
        folder,
        f"storage_band_gwh = {band}",
        hours="season,all\nwet,4380\ndry,4380\n",
        demand="case,region,season,all\nbase,here,wet,10\nbase,here,dry,10\n",
        technologies=TABLES["technologies"] + "dam,generator,yes,0,0,0,0\ngas,generator,no,0,0,100,0\n",
        plants="technology,region,existing,potential,storage_gwh\ndam,here,100,0,50\ngas,here,20,0,\n",
        years="year,factor,technology,region,wet,dry\n"
        + "".join(f"{year},energy,dam,here,{inflow},0\n" for year, inflow in wet_inflow.items()),
    )


@pytest.mark.parametrize("band", [0, 2])
def test_a_drier_year_stores_what_it_can_and_falls_short(band, tmp_path):
    planned = benders_nz.solve(hydro_study(tmp_path / "a", {"usual": 0.2}, 0))
    result = evaluate(planned, hydro_study(tmp_path / "b", {"usual": 0.2, "drought": 0.05}, band))
    # The plan carries 43.8 GWh over. The drought brings 21.9, and gas makes up the rest of the 87.6 that is needed.
    assert list(result.years.total_cost_dollars) == pytest.approx([0, 100 * (87_600 - 21_900)], abs=10)
    (missed,) = result.missed_set_points.itertuples(index=False)
    assert missed == ("drought", "dam", "here", "wet", pytest.approx(43.8 - 21.9 - 2 * band, abs=1e-3))
    assert "drought" in result.summary["findings"][0]


def test_set_points_are_cut_to_a_smaller_reservoir(tmp_path):
    study = hydro_study(tmp_path, {"usual": 0.2}, 0)
    result = evaluate(benders_nz.solve(study), load_study(study, {"plant.dam.here.storage_gwh": 30}))
    assert result.summary["objective"] == pytest.approx(100 * (43_800 - 30_000))
    assert "too small" in result.summary["findings"][0]


def test_a_table_has_its_set_points_chosen(tmp_path):
    result = evaluate(table(dam=100), hydro_study(tmp_path, {"usual": 0.2}, 0))
    assert result.summary["objective"] == pytest.approx(0, abs=1e-3)
    assert any("were chosen" in note for note in result.summary["notes"])


def test_a_shutdown_that_has_become_impossible_is_chosen_anew(tmp_path):
    study = write_study(
        tmp_path,
        'demand_response = "none"',
        technologies=TABLES["technologies"] + "mill,demand_response,yes,0,0,1,0\n",
        plants=STANDING_PLANTS + "mill,here,20,0\n",
    )
    result = evaluate(benders_nz.solve(study), load_study(study, {"plant.mill.here.availability": 0.5}))
    assert result.summary["objective"] == pytest.approx(10 * 8760 + 10 * (ENERGY_MWH - 10 * 8760))
    assert "chosen anew" in result.summary["findings"][0]


@pytest.fixture
def with_battery(tmp_path):
    technologies = (
        TABLES["technologies"].replace("mwh\n", "mwh,charge_rate,efficiency\n") + "cell,battery,yes,1,0,0,0,1,1\n"
    )
    plants = "technology,region,existing,potential\ncoal,here,30,1000\npeaker,here,70,1000\ncell,here,0,500\n"
    return load_study(write_study(tmp_path / "study", technologies=technologies, plants=plants))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("technology,region,kept\ncoal,here,50.5\ncell,here,8\n", "utf-8"),
        ("My plan\r\nRegion;Technology;New;note\r\nHERE;Coal;20,5;more\r\nhere;cell;8;\r\n", "utf-8-sig"),
        ("technology\tregion\tnew_mw\tkept_mwh\ncoal\there\t20.5\t\ncell\there\t\t8\npeaker\there\t\t\n", "utf-16"),
    ],
)
def test_a_typed_table_reads_however_it_was_saved(text, encoding, with_battery, tmp_path):
    (tmp_path / "plan.csv").write_bytes(text.encode(encoding))
    capacity = evaluate(tmp_path / "plan.csv", with_battery).capacity
    assert list(capacity.kept_mw[:2]) == [50.5, 70]
    assert list(capacity.new_mw[:2]) == [20.5, 0]
    assert capacity.kept_mwh[2] == 8


def test_a_workbook_and_a_saved_capacity_table_are_plans(with_battery, tmp_path):
    book = openpyxl.Workbook()
    for row in (("technology", "region", "retired"), ("peaker", "here", 10)):
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    result = evaluate(tmp_path / "plan.xlsx", with_battery)
    assert result.summary["objective"] == pytest.approx(on_paper(30, 60)[0] - 30 * 200_000 - 60 * 40_000)
    result.save(tmp_path / "out")
    again = evaluate(tmp_path / "out" / "capacity.csv", with_battery)
    assert again.summary["objective"] == pytest.approx(result.summary["objective"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("technology,region,kept\ncole,here,5\n", 'row 2, column technology.*Did you mean "coal"'),
        ("technology,region,kept\ncoal,here,-5\n", "row 2, column kept.*negative"),
        ("technology,region,kept\ncoal,here,5\ncoal,here,6\n", "already in row 2"),
        ("technology,region,kept_mw\ncell,here,5\n", "not sized in MW"),
        ("technology,region,new,kept\ncoal,here,5,60\n", r"30 existing \+ 5 new − 0 retired is not 60 kept"),
        ("technology,region,retired\ncoal,here,60\n", "60 retired"),
        ("technology,region\ncoal,here\n", "no column of sizes"),
    ],
)
def test_a_faulty_table_is_refused(text, message, with_battery, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        evaluate(tmp_path / "plan.csv", with_battery)


def test_what_is_no_plan_is_refused(tmp_path):
    with pytest.raises(InputError, match="Name the study"):
        evaluate(table(coal=50))
    with pytest.raises(InputError, match="There is no"):
        evaluate(tmp_path / "nowhere")
    keys = 'retire = false\nlimit = [{ quantity = "capacity", bound = 1 }]'
    with pytest.raises(InputError, match="no plan: its status is infeasible"):
        evaluate(benders_nz.solve(write_study(tmp_path, keys, plants=STANDING_PLANTS)))
