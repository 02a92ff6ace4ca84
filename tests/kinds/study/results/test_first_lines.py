"""Lost load with its cause and cure, the worth of a line, the worst year, fuel, and the rules of the lakes."""

from functools import cache

import pytest
import report_cases as cases
from small_system import ENERGY_MWH, TABLES, THREE_YEARS

import benders_nz
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.study import Plant
from benders_nz.kinds.study.results.fuel import burns_fuel
from benders_nz.kinds.study.results.store_rules import store_sentences
from benders_nz.kinds.study.views import of_study

EXACT = {"method": "extensive", "gap": 1e-9}
PLANTS = "technology,region,existing,potential\n"
APART = {"demand": TABLES["demand"] + "base,there,all,0,0,0\n", "plants": PLANTS + "coal,there,500,0\n"}
LINES = "from,to,capacity_mw,loss,potential_mw,capital_cost\n"


def solved(keys="", **tables):
    return cases.solved(keys, EXACT, **tables)


def kinds(result):
    return [cause["kind"] for cause in result.summary["shortage"]["causes"]]


def said(result, part):
    return " ".join(result.summary["shortage"][part])


@cache
def behind_a_line():
    """The line carries 70 MW, so 30 MW are lost for 10 hours, and 10 MW for 990."""
    return solved(**APART, lines=LINES + "there,here,70,0,0,0\n")


def test_a_full_line_that_may_not_grow():
    result = behind_a_line()
    assert result.summary["shortage"]["share"] == pytest.approx(10_200 / ENERGY_MWH)
    assert said(result, "what") == (
        "2.2% of demand is not served: 10,200 MWh a year, expected. All of it is in region here. "
        "Of the loss, 97% is in block middle."
    )
    assert said(result, "why").startswith("The line from there to here is full, and may not grow.")
    assert result.transmission.shadow_price_dollars_per_mw[0] == pytest.approx(1000 * (10_000 - 10))
    assert "up to $9,990,000 a year on the line from there to here" in said(result, "cure")


def test_lost_load_comes_first_everywhere(tmp_path, capsys):
    of_study.show_result(result := behind_a_line())
    assert capsys.readouterr().out.startswith("  Lost load: 2.2% of demand is not served")
    for html in (benders_nz.report(result, tmp_path).read_text(encoding="utf-8"), result._repr_html_()):
        assert (
            html.index("2.2% of demand")
            < html.index("may not grow")
            < html.index("$9,990,000")
            < html.index("System cost")
        )


def test_a_line_that_could_grow():
    spent = solved(**APART, lines=LINES + "there,here,60,0,10,1000\n")
    assert "its whole potential is built" in said(spent, "why")
    dear = solved(**APART, lines=LINES + "there,here,80,0,100,500000\n")
    assert "more of it would cost more than it saves" in said(dear, "why")
    assert dear.transmission.shadow_price_dollars_per_mw[0] == pytest.approx(10 * (10_000 - 10))


@pytest.mark.parametrize(
    ("keys", "tables", "causes"),
    [
        ("voll = 1000", {}, ["voll"]),
        ("voll = 50", {"plants": PLANTS + "peaker,here,500,0\n"}, ["running_cost"]),
        ("", {"plants": PLANTS + "coal,here,0,70\n"}, ["potential"]),
        ("", {"plants": PLANTS + "coal,here,70,0\n"}, ["capacity"]),
        ("limit = [{ quantity = 'co2', bound = 1e5 }]", {}, ["limit"]),
        ("limit = [{ quantity = 'co2', bound = 0 }]", {}, ["limit"]),
        ("limit = [{ quantity = 'co2', bound = 1e5, form = 'always' }]", {"years": THREE_YEARS}, ["limit"]),
        ("limit = [{ quantity = 'capacity', bound = 70 }]", {}, ["limit"]),
        # The cap binds, at some $140/t, but it is not why the last 20 MW go unbuilt.
        ("voll = 1000\nlimit = [{ quantity = 'co2', bound = 4e5 }]", {}, ["voll"]),
        (
            "",
            {
                "plants": PLANTS + "coal,here,200,0\n",
                "years": "year,factor,technology,region,all\ndry,energy,coal,here,0.1\nwet,energy,coal,here,1\n",
            },
            ["energy"],
        ),
    ],
)
def test_each_cause_is_named_alone(keys, tables, causes):
    assert kinds(solved(keys, **tables)) == causes


def test_no_cause_is_claimed_without_proof():
    assert solved().summary["shortage"] is None
    stopped = cases.solved(
        "", {"max_iterations": 2}, years=THREE_YEARS, plants=PLANTS + "coal,here,0,30\npeaker,here,0,60\n"
    )
    assert stopped.summary["status"] == "iteration_limit" and kinds(stopped) == []
    given = benders_nz.evaluate(cases.one_year(), cases.study(years=THREE_YEARS))
    assert kinds(given) == ["capacity"] and "built" not in said(given, "why")


@pytest.mark.parametrize(
    "keys",
    [
        {"demand_scale": 2},
        {"demand_scale": 2, "risk": {"weight": 0.5, "tail": 0.3}},
    ],
)
def test_the_worth_of_a_line_in_a_mesh_is_a_finite_difference(keys):
    study, step = benders_nz.load_study("ring", keys), 0.05
    result = benders_nz.solve(study, **EXACT)
    worth = result.transmission.shadow_price_dollars_per_mw
    line = study.system.lines[worth.idxmax()]
    less, more = (
        benders_nz.solve(revise(study, {f"line.{line.start}.{line.end}.capacity_mw": line.capacity_mw + mw}), **EXACT)
        for mw in (-step, step)
    )
    saved, lost = (abs(x.summary["objective"] - result.summary["objective"]) / step for x in (more, less))
    assert 1000 < saved * (1 - 1e-3) <= worth.max() <= lost * (1 + 1e-3) and lost < 1.05 * saved


@pytest.mark.parametrize("keys", ["", "series = { made_up = 0, step_hours = 12 }"])
def test_a_mesh_in_blocks_and_in_hours(keys):
    """The direct line takes two thirds of the power, so a MW more on it brings 1.5 MW. Then 1,000 hours are short."""
    demand = APART["demand"] + "base,midway,all,0,0,0\n"
    lines = "from,to,capacity_mw,loss,reactance\nhere,there,{},0,1\nthere,midway,99,0,1\nmidway,here,99,0,1\n"
    result, more = (solved(keys, **APART | {"demand": demand, "lines": lines.format(mw)}) for mw in (40, 40.001))
    hours = result.summary["in_hours"]["lost_load_hours"] if keys else 1000
    worth = result.transmission.shadow_price_dollars_per_mw
    assert list(worth) == pytest.approx([1.5 * hours * (10_000 - 10), 0, 0]) and kinds(result) == ["line"]
    assert worth[0] == pytest.approx((result.summary["objective"] - more.summary["objective"]) / 0.001, rel=1e-3)


def test_only_the_season_that_is_short_is_explained():
    """In winter the peaker is out, so nothing has power to spare. In summer it idles, at a cost above voll."""
    tables = {
        "hours": "season,all\nsummer,4380\nwinter,4380\n",
        "demand": "case,region,season,all\nbase,here,summer,10\nbase,here,winter,100\n",
        "profiles": "technology,region,season,all\npeaker,here,summer,1\npeaker,here,winter,0\n",
    }
    result = solved("voll = 50", **tables, plants=PLANTS + "coal,here,70,0\npeaker,here,70,0\n")
    assert kinds(result) == ["capacity"] and "All of it is in season winter." in said(result, "what")


def test_the_worst_year_pays_for_its_co2():

    years = "year,factor,technology,region,all\ndirty,demand,,here,1.3\ndirty,cost,coal,here,0.1\n"
    years += "dirty,cost,peaker,here,1\ndear,demand,,here,1\ndear,cost,coal,here,2\ndear,cost,peaker,here,1\n"
    plants = PLANTS + "coal,here,500,0\npeaker,here,500,0\n"
    result = solved("limit = [{ quantity = 'co2', bound = 5.3e5 }]", years=years, plants=plants)
    # The dear year abates, at (100 - 20) / 0.5 = $160/t. The dirty one burns only coal, at $1/MWh.
    assert result.years.set_index("year").total_cost_dollars.idxmax() == "dear"
    worst, tonnes = result.summary["worst_year"], 1.3 * ENERGY_MWH
    assert worst["year"] == "dirty"
    assert result.years.cost_at_shadow_prices_dollars[0] == pytest.approx(tonnes + 160 * (tonnes - 5.3e5))
    assert benders_nz.solve("co2_cap").summary["worst_year"]["year"] == "2005"


def test_fuel_that_counts_as_renewable(capsys):
    technologies = TABLES["technologies"].replace("coal,generator,no", "coal,generator,yes")
    result = solved(technologies=technologies, plants=PLANTS + "coal,here,500,0\n")
    assert result.summary["fuel"]["generation_mwh"] == pytest.approx(ENERGY_MWH)
    of_study.show_result(result)
    printed = " ".join(capsys.readouterr().out.split())
    assert "100.0% of generation, counting coal as renewable From fuel 468,200 MWh a year, 100.0%" in printed


def test_which_plants_burn_fuel():
    study = benders_nz.load_study("base")
    assert {x.technology for x in study.system.plants if burns_fuel(x, study)} == {"CCGT", "CCS", "DIESEL", "OCGT"}
    for name, numbers, burns in [
        ("wood", {"renewable": True, "variable_cost": 60}, True),
        ("hydrogen turbine", {"renewable": True, "variable_cost": 200}, True),
        ("nuclear", {"variable_cost": 8}, True),
        ("large hydro", {"variable_cost": 2}, False),
        ("Wairakei", {"renewable": True, "co2_t_per_mwh": 0.02}, False),
    ]:
        assert burns_fuel(Plant(name, "NI", **numbers), study) == burns


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("base", "fixed targets: each ends a season at the same level in every year"),
        ("band_and_outage", "up to 200 GWh from their targets, and are run with perfect foresight of the whole year."),
        ("band_by_scenario", "perfect foresight of the whole year and of its events"),
        ("onslow", "(ONSLOW in SI) never runs dry or fills"),
    ],
)
def test_the_rules_of_the_lakes(study, words):
    assert words in " ".join(store_sentences(benders_nz.load_study(study)))


def test_a_study_without_lakes_has_no_such_rules():
    assert cases.one_year().summary["storage_rules"] == []
