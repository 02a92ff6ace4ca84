"""[[technology]], [[line]], and the other keys of costs and limits: what they set, refuse and warn of."""

import math

import pytest
from places import ROOT

from benders_nz.kinds.study.inputs.load import load_study, revise
from benders_nz.kinds.study.inputs.save import describe, save_study

OPTIONS = sorted((ROOT / "examples/options").glob("*.toml"))


def column(study, technology, name):
    return [getattr(plant, name) for plant in study.system.plants if plant.technology == technology]


def test_a_technology_changes_its_plants_but_for_their_own_cells(ring):
    ring.put("plants", 11, "variable_cost", "")
    study = ring.load({"technology.GAS.variable_cost": 200, "technology.gas.renewable": True})
    assert column(study, "gas", "variable_cost") == [88, 200, 102]
    assert column(study, "gas", "renewable") == [True] * 3


def test_a_saved_study_keeps_a_plants_own_cell_that_equals_its_technologys(ring, tmp_path):
    ring.put("plants", 11, "variable_cost", "")
    saved = save_study(ring.load(), tmp_path / "saved")
    assert column(load_study(saved, {"technology.gas.variable_cost": 200}), "gas", "variable_cost") == [88, 200, 102]


def test_a_technology_with_a_kind_is_added_for_plants_to_use(ring):
    ring.keys(
        "technology = [{ technology = 'tide', kind = 'generator', potential = 70, label = 'Tidal' }]\n"
        "plant = [{ technology = 'Tide', region = 'west' }]"
    )
    study = ring.load()
    assert (column(study, "tide", "potential"), study.system.technology_labels["tide"]) == ([70], "Tidal")


def test_a_line_is_found_by_its_ends_in_either_order_or_added(ring):
    ring.drop("lines", 4)
    ring.keys("[[line]]\nfrom = 'North'\nto = 'west'\npotential_mw = 10\ncapital_cost = 5000")
    first, _, added = ring.load({"line.west.north.potential_mw": 20, "line.east.west.capacity_mw": 7}).system.lines
    assert (first.start, first.capacity_mw, first.potential_mw, first.capital_cost) == ("west", 450, 20, 5000)
    assert (added.start, added.end, added.capacity_mw, added.reactance) == ("east", "west", 7, None)


def test_changes_can_be_revised_and_withdrawn(ring):
    plain = ring.load()
    changes = {
        "technology.wind.capital_cost": 9e4,
        "line.west.north.capacity_mw": 1,
        "plant.wind.east.capital_cost": 8e4,
    }
    changed = revise(revise(plain, changes), {"technology.wind.capital_cost": 7e4})
    assert column(changed, "wind", "capital_cost") == [7e4, 7e4, 8e4]
    assert column(revise(changed, {"plant": "none"}), "wind", "capital_cost") == [7e4] * 3
    assert describe(revise(changed, dict.fromkeys(("technology", "plant", "line"), "none"))) == describe(plain)


@pytest.mark.parametrize("spelling", ["inf", "Inf", "Infinity", "unlimited", "∞"])
def test_a_potential_may_be_unlimited(ring, tmp_path, spelling):
    ring.put("plants", 8, "potential", spelling)
    ring.put("lines", 2, "potential_mw", spelling)
    study = load_study(save_study(ring.load(), tmp_path / "saved"))
    assert (column(study, "wind", "potential")[0], study.system.lines[0].potential_mw) == (math.inf, math.inf)


@pytest.mark.parametrize("path", OPTIONS, ids=lambda path: path.stem)
def test_the_examples_load_without_a_warning_and_save_whole(path, tmp_path):
    study = load_study(path)
    again = load_study(save_study(study, tmp_path))
    assert study.warnings == ()
    assert (describe(again), again.system) == (describe(study), study.system)


def limit(keys):
    return f"limit = [{{ {keys} }}]"


def plant(keys):
    return f"plant = [{{ technology = 'gas', region = 'west', {keys} }}]\n"


BAD_KEYS = [
    ("discount_rate = 7", "discount_rate", "0.07 for 7%"),
    ("demand_scale = -1", "demand_scale", "greater than or equal to 0"),
    (plant("overnight_cost = 1e6, lifetime = 30"), "discount_rate", "an overnight_cost needs it"),
    (plant("overnight_cost = 1e6") + "discount_rate = 0", "plant.1.overnight_cost", "no lifetime"),
    (
        "line = [{ from = 'west', to = 'east', overnight_cost = 1e5 }]\ndiscount_rate = 0",
        "line.1.overnight_cost",
        "no lifetime",
    ),
    (plant("potential = nan"), "plant.1.potential", "will not do"),
    (plant("potential = inf, fixed_cost = 1e6"), "plant.1.potential", "fixed_cost needs a number"),
    (
        plant("potential = inf") + limit("quantity = 'co2', bound = 1, form = 'chance', probability = 0.5"),
        "plant.1.potential",
        "a chance limit",
    ),
    ("technology = [{ technology = 'wnid', lifetime = 9 }]", "technology.1.technology", 'Did you mean "wind"'),
    ("technology = [{ technology = 'wind', lifetme = 9 }]", "technology.1.lifetme", 'Did you mean "lifetime"'),
    ("technology = [{ technology = 'wind' }, { technology = 'Wind' }]", "technology.2", "Merge them"),
    ("line = [{ from = 'west', to = 'nort', loss = 0 }]", "line.1.to", 'Did you mean "north"'),
    ("line = [{ from = 'west', to = 'west', capacity_mw = 1 }]", "line.1.to", "starts and ends"),
    ("line = [{ from = 'west', capacity_mw = 1 }]", "line.1.to", "missing"),
    (limit("quantity = 'co2'"), "limit.1", "Give a bound, or a share"),
    (limit("quantity = 'energy', bound = 1, share = 0.1"), "limit.1", "both a bound and a share"),
    (limit("quantity = 'energy', share = 10"), "limit.1.share", "Give a share"),
    (limit("quantity = 'capacity', share = 0.1"), "limit.1", "Give a bound instead"),
    (limit("quantity = 'energy', bound = -1"), "limit.1", "only CO2"),
    (limit("quantity = 'co2', bound = -1"), "limit.1", "no plant that it counts could meet it"),
    (limit("quantity = 'co2', bound = 1, regions = ['nort']"), "limit.1.regions", 'Did you mean "north"'),
    (limit("quantity = 'co2', bound = 1, regions = []"), "limit.1", "regions is empty"),
    (limit("quantity = 'energy', bound = 1, at_least = true, form = 'always'"), "limit.1", "only in expectation"),
    (limit("quantity = 'lost_load', bound = 1, at_least = true"), "limit.1", "has no floor"),
    (limit("quantity = 'lost_load', bound = 1, technologies = ['gas']"), "limit.1", "no technology"),
    (
        limit("quantity = 'capacity', bound = 1, at_least = true, technologies = ['coal'], regions = ['east']"),
        "limit.1",
        "no plant that it counts could meet it",
    ),
]


@pytest.mark.parametrize(("keys", "place", "remedy"), BAD_KEYS)
def test_a_bad_key_is_one_error_with_its_place(ring, keys, place, remedy):
    ring.keys(keys)
    message = ring.refusal()
    assert f"study.toml, key {place}: " in message
    assert remedy in message
    assert "\n" not in message


def test_a_line_that_is_yet_to_be_built_has_no_reactance(ring):
    message = ring.refusal({"line.west.north.capacity_mw": 0, "line.west.north.potential_mw": 100})
    assert "lines.csv, row 2, column reactance: a line that is yet to be built" in message


def test_none_takes_an_optional_cell_out_of_a_table(ring, tmp_path):
    ring.put("technologies", 7, "discharge_rate", "0.5")
    study = revise(ring.load({"line.west.north.reactance": "none"}), {"plant.battery.west.discharge_rate": "none"})
    for each in (study, load_study(save_study(study, tmp_path / "saved"))):
        assert (each.system.lines[0].reactance, column(each, "battery", "discharge_rate")) == (None, [None, 0.5, 0.5])


def test_a_change_must_find_one_line_or_size_a_new_one(ring):
    ring.write("lines", [["from", "to", "capacity_mw", "loss"], ["west", "north", 1, 0], ["north", "west", 2, 0]])
    assert "2 lines join" in ring.refusal({"line.west.north.loss": 0.1})
    assert "no line joins" in ring.refusal({"line.west.east.loss": 0.1})


OVERNIGHT = {"discount_rate": 0.07, "technology.wind.lifetime": 25, "technology.wind.overnight_cost": 2e6}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"technology.wind.capital_cost": 1900}, "technology.1.capital_cost: 1900 looks like $/kW,"),
        ({"technology.wind.capital_cost": 1900, "currency": "EUR"}, "1900 looks like €/kW,"),
        ({"technology.battery.capital_cost": 300}, "300 looks like $/kWh,"),
        ({"technology.wind.maintenance_cost": 25}, "25 looks like $/kW,"),
        ({"technology.wind.capital_cost": 1.9e6}, "1,900,000 is paid every year"),
        (OVERNIGHT | {"technology.wind.overnight_cost": 1900}, "overnight_cost: 1900 looks like $/kW,"),
        (OVERNIGHT | {"technology.wind.lifetime": 300}, "300 is read as years"),
        (OVERNIGHT | {"discount_rate": 0.7}, "70% a year"),
        ({"line.west.north.potential_mw": 9, "line.west.north.capital_cost": 30}, "30 looks like $/kW,"),
        ({"line.west.north.potential_mw": 9}, "grows for nothing"),
        (OVERNIGHT | {"technology.wind.capital_cost": 1e5}, "the overnight_cost beside it takes its place"),
        ({"technology.gas.co2_t_per_mwh": 480}, "looks like kg/MWh"),
        ({"technology.coal.variable_cost": 0.038}, "looks like $/kWh"),
        ({"technology.wind.capital_cost": 0, "technology.wind.maintenance_cost": 0}, "built for nothing"),
        ({"demand_scale": 120}, "not a percentage"),
        ({"limit": {"quantity": "energy", "share": 0.9, "at_least": True}}, "a floor on what is not renewable"),
        ({"plant.gas.west.potential": 1e13, "plant.gas.west.fixed_cost": 1e6}, "lost in round-off"),
    ],
)
def test_a_likely_slip_is_one_warning(ring, keys, words):
    (warning,) = ring.load(keys).warnings
    assert words in warning


def test_labels_never_stop_a_study_and_change_no_fingerprint(ring):
    before = describe(ring.load())
    ring.write("regions", [["region", "label"], ["west", "=The\nWest"], ["wset", "Nowhere"]])
    study = ring.load()
    assert (study.system.region_labels, describe(study)) == ({"west": "=The West"}, before)
    assert 'Did you mean "west"' in study.warnings[0]
    ring.write("regions", [["region", "people"], ["west", 5000]])
    assert (ring.load().system.region_labels, ring.load().warnings) == ({}, ())
    (ring.path / "regions.csv").write_bytes(b'region,label\nwest,"West')
    assert "never ends" in ring.load().warnings[0]
