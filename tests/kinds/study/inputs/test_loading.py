"""What the keys and tables mean, and how overrides change them."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignment
from benders_nz.files.text_files import bundled
from benders_nz.kinds.study.inputs.load import load_study, revise
from benders_nz.kinds.study.inputs.save import describe
from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.prepare.sample import sample_years


def plants(study):
    return {plant.key: plant for plant in study.system.plants}


def test_the_tables_give_their_numbers():
    study = load_study("ring")
    assert study.system.hours["dry"] == {"peak": 120, "high": 2000, "middle": 2248}
    assert study.system.demand["north", "wet", "low"] == 507
    assert study.system.profiles["wind", "west", "dry", "middle"] == 0.425
    assert study.system.lines[0] == Line("west", "north", 450, 0.03, 0.1)
    assert plants(study)["gas", "north"] == Plant("gas", "north", "generator", False, 100, 900, 95000, 18000, 95, 0.48)
    assert study.years.probability == pytest.approx(np.array([3, 3, 3, 3, 2, 2]) / 16)
    assert study.years.factors["demand", "", "north"][1].tolist() == [0.954, 1.055]
    normal, still, trip = study.events
    assert normal.probability == pytest.approx({"wet": 0.74, "dry": 0.68})
    assert still.factors == {("wind", region, "peak"): 0 for region in ("west", "north", "east")}
    assert trip.factors == {("coal", "north", block): 0.5 for block in ("peak", "high", "middle", "low")}


def test_new_zealand_is_the_default():
    study = load_study("base")
    assert (study.name, study.system.seasons, study.scenarios) == ("base", ("0", "1", "2", "3"), 26)
    assert max(study.system.profiles.values()) > 1
    assert study.warnings == ()


def test_years_and_events_default_to_the_folder_and_then_to_none(ring):
    assert ring.load().scenarios == 18
    (ring.path / "events.csv").unlink()
    (ring.path / "years.csv").unlink()
    study = ring.load(
        {"plant.dam.west.storage_gwh": 0, "plant.dam.west.min_storage_gwh": 0, "plant.dam.east.storage_gwh": 0}
    )
    assert (study.scenarios, study.years.factors, study.events[0].name) == (1, {}, "normal")


def test_a_path_comes_before_a_bundled_name(ring):
    shutil.copy(ring.path / "years.csv", ring.path / "history")
    ring.keys('years = "history"')
    assert ring.load().years.names[0] == "y1"


def test_what_never_happens_is_left_out(ring):
    for column in ("wet", "dry"):
        ring.put("events", 2, column, "1")
        ring.put("events", 3, column, "0")
    for row in range(2, 11):
        ring.put("years", row, "weight", "0")
    study = ring.load()
    assert [event.name for event in study.events] == ["still"]
    assert study.years.names[0] == "y2"
    assert study.years.factors["energy", "dam", "west"][0].tolist() == [0.346, 0.25]


def test_factors_of_one_event_multiply(ring):
    ring.write("events", [*ring.rows("events"), ["trip", "coal", "", "peak", "0.4", "0.07", "0.04"]])
    assert ring.load().events[2].factors["coal", "north", "peak"] == 0.2


def test_overrides_take_dotted_keys():
    overrides = {"voll": np.int64(9), "tax.co2": 5, "limit.2.reduction": 0.5, "limit.3.technologies": ["ocgt"]}
    study = load_study("three_limits", overrides | {"plant.onslow.SI.potential": 7, "plant.DR.NI.existing": 3})
    assert (study.settings.voll, study.settings.tax.co2, study.settings.limit[1].level) == (9, 5, 900_000)
    assert study.settings.limit[2].technologies == ("OCGT",)
    assert plants(study)["ONSLOW", "SI"].potential == 7
    assert (plants(study)["DR", "NI"].existing, plants(study)["DR", "NI"].variable_cost) == (3, 1000)


def test_a_name_with_a_dot_is_quoted_in_an_override(ring):
    ring.rename({"west": "St. Clair"})
    assert plants(ring.load({'plant.gas."St. Clair".existing': 4}))["gas", "St. Clair"].existing == 4


def test_a_path_in_an_override_starts_from_the_working_directory(ring, monkeypatch):
    monkeypatch.chdir(ring.path.parent)
    assert load_study("base", {"system": "ring/"}).system.regions == ("west", "north", "east")


@pytest.mark.parametrize(
    ("study", "overrides", "fault"),
    [
        ("co2cap", {}, 'Did you mean "co2_cap"'),
        ("base", {"taxes.co2": 1}, 'Did you mean "tax"'),
        ("co2_cap", {"limit.reducton": 1}, 'Did you mean "reduction"'),
        ("three_limits", {"limit.bound": 1}, "the study has 3 limits"),
        ("three_limits", {"limit.0.bound": 1}, "N from 1 to 4"),
        ("base", {"plant.WIND.potential": 1}, "plant.TECHNOLOGY.REGION.COLUMN"),
        ("base", {"system": "nz2053"}, 'Did you mean "nz2035"'),
    ],
)
def test_a_bad_override(study, overrides, fault):
    with pytest.raises(InputError, match=fault):
        load_study(study, overrides)


@pytest.mark.parametrize(
    ("text", "value"),
    [("5e3", 5000), ("false", False), ("increased", "increased"), ("a=b.csv", "a=b.csv"), ("{co2=1}", {"co2": 1})],
)
def test_an_assignment_is_toml_or_else_text(text, value):
    assert parse_assignment(f"key = {text}") == ("key", value)


def test_an_assignment_needs_a_value():
    with pytest.raises(InputError, match="not KEY=VALUE"):
        parse_assignment("voll")


@pytest.mark.parametrize(
    "overrides",
    [
        {"demand": "base", "limit.reduction": 0.25},
        {"limit": [{"quantity": "energy", "bound": 5}], "risk": {"weight": 1, "tail": 0.5}},
        {"limit": "none", "plant": []},
        {"plant.ONSLOW.SI.potential": None},
        {"plant.ONSLOW.SI.pump_cost": 5, "plant.CCS.SI.potential": 9},
        {"years": "record", "events": "none"},
        {"system": "ring", "demand": "base", "plant": []},
    ],
)
def test_revising_is_the_same_as_loading_with_overrides(overrides):
    study = load_study("onslow")
    assert describe(revise(study, overrides)) == describe(load_study("onslow", overrides)) != describe(study)


def test_revising_reads_no_table_and_keeps_replaced_years(ring):
    study = ring.load()
    study = replace(study, years=sample_years(study.years, 4, seed=0))
    shutil.rmtree(ring.path)
    revised = revise(study, {"voll": 100, "plant.coal.east.potential": 5})
    assert revised.years is study.years
    assert plants(revised)["coal", "east"].availability == 0.9
    assert "above voll" in revised.warnings[0]
    assert revise(revised, {"voll": 1000}).warnings == ()


@pytest.mark.slow
def test_every_bundled_study_loads_without_pandas():
    script = (
        "import sys; from benders_nz.kinds.study.inputs.load import load_study\n"
        f"for name in {[name for name in bundled('study') if name != 'hourly']}: load_study(name)\n"
        "heavy = {'pandas', 'openpyxl', 'scipy'} & set(sys.modules)\n"
        "load_study('hourly')  # Making up its hours takes SciPy.\n"
        "print(sorted(heavy | {'pandas', 'openpyxl'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
