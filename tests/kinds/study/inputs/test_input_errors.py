"""Each error is named with its place and remedy, all at once; what is merely unlikely is a warning."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benders_nz.errors import InputError
from benders_nz.files import sizes
from benders_nz.kinds.study.inputs.load import load_study

BAD_CELLS = [
    ("hours", 2, "high", "-900", "negative"),
    ("demand", 3, "peak", "", "the block has hours"),
    ("demand", 3, "low", "100", "has no such block"),
    ("demand", 4, "high", "nan", "not a finite number"),
    ("demand", 5, "season", "dyr", 'Did you mean "dry"'),
    ("technologies", 2, "availability", "90", "above 1"),
    ("technologies", 3, "kind", "generater", 'Did you mean "generator"'),
    ("technologies", 4, "renewable", "maybe", "Write yes or no"),
    ("technologies", 5, "capital_cost", "1e30", "Check its unit"),
    ("technologies", 7, "charge_rate", "", "a battery needs a charge_rate"),
    ("technologies", 7, "efficiency", "1.2", "above 1"),
    ("technologies", 9, "efficiency", "-0.5", "negative"),
    ("technologies", 9, "efficiency", "0", "nothing comes back"),
    ("technologies", 3, "discharge_rate", "1", "only a battery"),
    ("technologies", 7, "discharge_rate", "0", "leave it out for no limit"),
    ("technologies", 7, "min_output", "0.5", "is a battery"),
    ("technologies", 2, "min_output", "40", "above 1"),
    ("technologies", 5, "lifetime", "0", "the years for which it lasts"),
    ("technologies", 5, "maintenance_cost", "-1", "negative"),
    ("plants", 2, "existing", "inf", "not a finite number"),
    ("plants", 2, "potential", "-inf", "or inf for no limit"),
    ("plants", 2, "variable_cost", "-1e30", "too small"),
    ("plants", 3, "min_storage_gwh", "1600", "above the storage_gwh"),
    ("plants", 7, "storage_gwh", "10", "no energy factor"),
    ("plants", 9, "technology", "sollar", 'Did you mean "solar"'),
    ("plants", 10, "storage_gwh", "10", "is a battery"),
    ("plants", 11, "region", "west", "already in row 7"),
    ("plants", 14, "pump_cost", "10", "only pumped storage"),
    ("plants", 15, "region", "\x1b[31meast", r'"\x1b[31meast" has a line break or a control character'),
    ("profiles", 2, "region", "", "blank"),
    ("lines", 2, "to", "west", "starts and ends"),
    ("lines", 3, "reactance", "0", "leave it blank"),
    ("lines", 4, "loss", "4", "above 1"),
    ("lines", 4, "capacity_mw", "", "or a potential_mw"),
    ("lines", 4, "potential_mw", "-5", "negative"),
    ("years", 3, "weight", "2", "has the weight 3 above"),
    ("years", 4, "technology", "pump", "there is no plant"),
    ("years", 5, "factor", "powr", 'Did you mean "power"'),
    ("years", 6, "technology", "wind", "Leave the technology blank"),
    ("years", 7, "dry", "", "blank"),
    ("events", 2, "wet", "1.5", "above 1"),
    ("events", 2, "block", "peek", 'Did you mean "peak"'),
    ("events", 3, "dry", "0.9", "add up to 1.18"),
    ("events", 3, "event", "normal", "when no event does"),
]


@pytest.mark.parametrize(("table", "row", "column", "value", "remedy"), BAD_CELLS)
def test_a_bad_cell_is_one_fault_with_its_place(ring, table, row, column, value, remedy):
    ring.put(table, row, column, value)
    place, _, message = ring.refusal().partition(": ")
    assert place.endswith(f"{table}.csv, row {row}, column {column}")
    assert remedy in message
    assert "\n" not in message


def test_faults_in_every_table_and_the_keys_are_listed_at_once(ring):
    one_a_table = {case[0]: case for case in reversed(BAD_CELLS)}.values()
    for table, row, column, value, _ in one_a_table:
        ring.put(table, row, column, value)
    ring.keys("vol = 5\n[[limit]]\nquantity = 'co2'\nbound = 1\ntechnologies = ['cole']")
    message = ring.refusal()
    assert message.startswith("The inputs have 10 errors.")
    for table, row, column, *_ in one_a_table:
        assert f"{table}.csv, row {row}, column {column}" in message


@pytest.mark.parametrize(
    ("table", "row", "fault"),
    [
        ("demand", 3, '"base west" has no row for season "dry"'),
        ("profiles", 2, '"wind west" has no row for season "wet"'),
        ("years", 12, '"energy dam east" is missing from year "y2"'),
    ],
)
def test_a_missing_row(ring, table, row, fault):
    ring.drop(table, row)
    assert fault in ring.refusal()


def test_a_case_that_lacks_a_region(ring):
    rows = ring.rows("demand")
    ring.write("demand", [*rows, *(["grown", *row[1:]] for row in rows[1:5])])
    assert 'case "grown" has no rows for "east"' in ring.refusal()


@pytest.mark.parametrize(
    ("table", "column", "typed", "fault"),
    [
        ("plants", "potential", "potentail", 'Did you mean "potential"'),
        ("plants", "storage_gwh", "storage", 'Did you mean "storage_gwh"'),
        ("plants", "variable_cost", "existing", "appears twice"),
        ("technologies", "renewable", "renewble", 'Did you mean "renewable"'),
        ("demand", "region", "regoin", 'Did you mean "region"'),
        ("years", "dry", "dri", 'no column for "dry"'),
        ("years", "weight", "wieght", '"wieght" is not a season'),
    ],
)
def test_a_misspelt_column(ring, table, column, typed, fault):
    ring.put(table, 1, column, typed)
    assert fault in ring.refusal()


def test_a_duplicated_technology_in_another_letter_case(ring):
    ring.write("technologies", [*ring.rows("technologies"), ["Wind", "generator", "yes"]])
    assert 'row 10, column technology: "wind" is already in row 5' in ring.refusal()


def test_rows_of_one_event_share_its_probabilities(ring):
    ring.write("events", [*ring.rows("events"), ["still", "wind", "", "high", "0.5", "0.19", "0.3"]])
    assert 'row 4, column dry: event "still" has the probability 0.28 above' in ring.refusal()


def test_a_missing_table(ring):
    (ring.path / "technologies.csv").unlink()
    assert ring.refusal().endswith("there is no technologies.csv. Add it; `benders-nz init` writes an example.")


LIMIT = "[[limit]]\nbound = 1\n"


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("retrie = false", 'key retrie: there is no such key. Did you mean "retire"'),
        ("tax = { c02 = 5 }", 'key tax.c02: there is no such key. Did you mean "co2"'),
        ("tax = 5", "not a table of keys"),
        ("voll = true", "true is not a number"),
        ("voll = nan", "key voll"),
        ("voll = 10,000", "not valid TOML"),
        ("risk = { weight = 0.5 }", "key risk.tail: it is missing"),
        ("demand = 'bass'", 'Did you mean "base"'),
        ("years = 'histroy'", 'Did you mean "history"'),
        ("years = '~no-such-user/years.csv'", "there is no file"),
        (f"years = '{'y' * 300}'", "the path"),
        ("years = 'none'", "no energy factor"),
        ("encoding = 'windows'", "no such code page"),
        (LIMIT + "quantity = 'capacity'\nform = 'always'", "capacity is the same in every scenario"),
        (LIMIT + "quantity = 'co2'\nform = 'chance'", "needs a probability"),
        (LIMIT + "quantity = 'co2'\nprobability = 0.1", 'only the form "chance"'),
        (LIMIT + "quantity = 'co2'\ntechnologies = ['cole']", 'key limit.1.technologies: "cole" is not a technology'),
        (LIMIT + "quantity = 'co2'\nvoll = 5", "Move it above"),
        ("plant = [{ technology = 'gas', region = 'wets' }]", 'key plant.1.region: "wets" is not a region'),
        ("plant = [{ technology = 'gas', region = 'west', potentail = 1 }]", 'Did you mean "potential"'),
        ("plant = [{ technology = 'gas', region = 'west', storage_gwh = 1 }]", "key plant.1.storage_gwh"),
        ("plant = [{ technology = 'pump', region = 'east', efficiency = 2 }]", "key plant.1.efficiency"),
    ],
)
def test_a_bad_key(ring, keys, fault):
    ring.keys(keys)
    assert fault in ring.refusal()


def test_one_wrong_name_in_many_rows_does_not_hide_other_faults(ring):
    header, *rows = ring.rows("years")
    ring.write("years", [header, *([f"y{n}", 1, "power", "wnid", "west", 1, 1] for n in range(1000)), *rows])
    ring.put("events", 2, "wet", "2")
    message = ring.refusal()
    assert "events.csv, row 2, column wet" in message
    assert message.endswith("… and 980 more.")


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "warning"),
    [
        ("hours", 2, "high", "90", "the hours add up to 7,950"),
        ("profiles", 2, "peak", "38", "A profile is a share of capacity"),
        ("years", 5, "wet", "116", "not MW or a percentage"),
        ("technologies", 7, "efficiency", "", "loses nothing"),
        ("plants", 7, "unit_size", "1000", "no unit can be built"),
        ("plants", 2, "owner", "the state", "so it is ignored"),
    ],
)
def test_what_is_unlikely_is_a_warning(ring, table, row, column, value, warning):
    ring.put(table, row, column, value)
    (found,) = ring.load().warnings
    assert warning in found


def test_a_region_without_supply_is_a_warning(ring):
    ring.write("demand", [*ring.rows("demand"), ["base", "isle", "wet", 4, 3, 2, 1], ["base", "isle", "dry", 4, 3, 2]])
    assert 'no plant or line can supply "isle"' in ring.load().warnings[0]
    ring.write("lines", [*ring.rows("lines"), ["isle", "east", 5]])
    assert ring.load().warnings == ()


def test_a_line_given_in_both_directions_is_a_warning(ring):
    ring.write("lines", [*ring.rows("lines"), ["north", "west", 450]])
    assert 'several lines join "north and west"' in ring.load().warnings[0]


def test_foresight_of_the_scenario_warns_only_where_it_makes_water():
    assert "water out of nothing" in load_study("band_by_scenario").warnings[0]
    assert load_study("band_by_scenario", {"storage_band_gwh": 0}).warnings == ()
    assert load_study("band_by_scenario", {"events": "calm_peak"}).warnings == ()


@pytest.mark.parametrize("what", sizes.MOST)
def test_each_limit_on_size_is_enforced(ring, monkeypatch, what):
    monkeypatch.setitem(sizes.MOST, what, 1)
    if "steps" in what:
        with (ring.path / "study.toml").open("a", encoding="utf-8") as study:
            study.write("\n[series]\nmade_up = 0\n")
    if what == "nodes":
        study = ring.path / "study.toml"
        study.write_text(f'tree = "futures_2050"\n{study.read_text(encoding="utf-8")}', encoding="utf-8")
    assert f"{what} are more than the limit of 1." in ring.refusal()


def test_a_huge_file_is_refused_before_it_is_read(ring):
    with (ring.path / "years.csv").open("wb") as file:
        file.truncate(50 * sizes.MOST["bytes in a table"])
    assert "bytes in a table" in ring.refusal()


@settings(max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
@pytest.mark.slow
def test_any_damage_gives_a_study_or_an_input_error(ring, data):
    path = data.draw(st.sampled_from(sorted(ring.path.iterdir())))
    clean = path.read_bytes()
    start = data.draw(st.integers(0, len(clean)))
    pieces = st.sampled_from([b",", b"\n", b'"', b";", b"0", b"-", b"\xff", b"x", b"%", b"wet", b"dam", b" "])
    patch = b"".join(data.draw(st.lists(pieces, max_size=4)))
    path.write_bytes(clean[:start] + patch + clean[start + data.draw(st.sampled_from([0, 1, 5, 40, 9999])) :])
    try:
        assert ring.load().years.probability.sum() == pytest.approx(1)
    except InputError as error:
        assert str(error).replace("\n", "").isprintable()
    finally:
        path.write_bytes(clean)
