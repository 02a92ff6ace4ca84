"""What the model could only ignore or misread is refused, and what has a default may be left out."""

import openpyxl
import pytest
from pytest import approx

from benders_nz import load_study
from benders_nz.kinds.study.inputs.save import describe, save_study

OVERNIGHT = {"discount_rate": 0, "technology.wind.lifetime": 20, "technology.wind.overnight_cost": 2e6}


def yearly_costs(study, technology="wind"):
    return {plant.region: study.capital_cost(plant) for plant in study.system.plants if plant.technology == technology}


@pytest.mark.parametrize(
    ("table", "name", "remedy"),
    [
        ("lines", "line.csv", "Save it as lines.csv"),
        ("lines", "transmission.csv", "Save it as lines.csv"),
        ("lines", "Lines (1).csv", "Save it as lines.csv"),
        ("lines", "lines.csv.txt", "Save it as lines.csv"),
        ("lines", "lines.ods", "Save it as lines.csv"),
        ("profiles", "capacity factors.tsv", "Save it as profiles.csv"),
        ("events", "outages.csv", 'Add events = "outages.csv"'),
        ("years", "weather.csv", 'Add years = "weather.csv"'),
    ],
)
def test_a_table_under_another_name_is_refused(ring, table, name, remedy):
    (ring.path / f"{table}.csv").rename(ring.path / name)
    assert f"{name}: it seems to be the table of {table}, but would not be read. {remedy}" in ring.refusal()


def test_a_sheet_under_another_name_is_refused(ring):
    book = openpyxl.Workbook()
    for path, rows in ring.tables().items():
        sheet = book.create_sheet(path.stem.replace("lines", "Grid"))
        for row in rows:
            sheet.append(row)
    book.save(ring.path / "system.xlsx")
    assert "sheet Grid: it seems to be the table of lines" in ring.refusal({"system": ring.path / "system.xlsx"})


def test_a_table_that_has_another_use_is_left_alone(ring):
    (ring.path / "events.csv").rename(ring.path / "outages.csv")
    assert len(ring.load({"events": "none"}).events) == 1
    (ring.path / "stressed.toml").write_text('system = "."\nevents = "outages.csv"')
    (ring.path / "lines_old.csv").write_text("from,to,capacity_mw\nwest,east,1")
    (ring.path / "readme.txt").write_text("The lines run from west to east.")
    assert (len(ring.load().events), ring.load().warnings) == (1, ())


def test_two_files_of_one_table_must_agree(ring):
    book = openpyxl.Workbook()
    for row in ring.rows("lines"):
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save(ring.path / "Lines.xlsx")
    assert ring.load().warnings == ()
    ring.put("lines", 2, "capacity_mw", 1)
    assert "Lines.xlsx: it differs from" in ring.refusal()


@pytest.mark.parametrize(
    ("table", "column", "cell"),
    [
        ("plants", "renewable", "yes"),
        ("plants", "must_run", "TRUE"),
        ("plants", "unit", "GW"),
        ("plants", "status", "retired"),
        ("plants", "size", "100 MW"),
        ("lines", "limit", "unlimited"),
        ("technologies", "cost unit", "$/kW"),
    ],
)
def test_a_column_of_words_that_could_count_is_refused(ring, table, column, cell):
    ring.put(table, 2, column, cell)
    assert f'"{column}" is not a column of this table' in ring.refusal()


def test_a_column_with_a_default_may_be_left_out(ring):
    optional = {
        "technologies": ("capital_cost", "maintenance_cost", "variable_cost", "co2_t_per_mwh", "availability"),
        "lines": ("loss", "reactance"),
    }
    for table, columns in optional.items():
        header, *rows = ring.rows(table)
        ring.write(
            table, [header, *([x * (y not in columns) for x, y in zip(row, header, strict=True)] for row in rows)]
        )
    header, *rows = ring.rows("demand")
    ring.write("demand", [header, *(row for row in rows if row[0] == "base")])
    blank = describe(ring.load())
    for table, columns in (optional | {"demand": ("case",)}).items():
        rows = ring.rows(table)
        ring.write(table, [[x for x, y in zip(row, rows[0], strict=True) if y not in columns] for row in rows])
    assert describe(ring.load()) == blank


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"technology.gas.efficiency": 0.4}, "only storage has a round trip"),
        ({"technology.pump.charge_rate": 0.1}, "only a battery has this"),
        ({"technology.smelter.ramp_rate": 0.1}, "never ramps"),
        ({"technology.gas.variable_cost": 100}, "each of its plants has its own"),
    ],
)
def test_a_key_that_could_have_no_effect_is_refused(ring, keys, fault):
    assert fault in ring.refusal(keys)


def test_a_plant_without_its_technology_s_profile_is_refused_if_it_can_stand(ring):
    ring.drop("profiles", 2)
    ring.drop("profiles", 2)
    assert 'profiles.csv: "wind west" has no profile' in ring.refusal()
    assert ring.load({"plant.wind.west.existing": 0, "plant.wind.west.potential": 0}).warnings == ()


@pytest.mark.parametrize(("table", "first", "what"), [("profiles", 3, "profile"), ("years", 5, "power factor")])
def test_shares_in_per_cent_are_refused(ring, table, first, what):
    header, *rows = ring.rows(table)
    scaled = ([*row[:first], *(x and 100 * float(x) for x in row[first:])] if "wind" in row else row for row in rows)
    ring.write(table, [header, *scaled])
    assert f'the {what} of "wind west" is typically' in ring.refusal()


def test_risk_needs_several_years(ring):
    keys = {"risk": {"weight": 1, "tail": 0.1}}
    assert ring.load(keys).warnings == ()
    header, *rows = ring.rows("years")
    ring.write("years", [header, *(row for row in rows if row[0] == rows[0][0])])
    assert "key risk: risk is over weather years" in ring.refusal(keys)


def test_of_the_two_capital_costs_the_narrower_or_the_later_counts(ring, tmp_path):
    def costs(keys):
        study = ring.load(keys)
        assert yearly_costs(load_study(save_study(study, tmp_path / "saved"))) == yearly_costs(study)
        return [yearly_costs(study)[region] for region in ("west", "east")]

    assert costs(OVERNIGHT) == approx([1e5, 1e5])
    assert costs(OVERNIGHT | {"plant.wind.east.capital_cost": 3e5}) == approx([1e5, 3e5])
    assert costs(OVERNIGHT | {"plant.wind.east.overnight_cost": "none"}) == approx([1e5, 1.5e5])
    assert costs(OVERNIGHT | {"technology.wind.capital_cost": 1.001e5}) == approx([1e5, 1e5])
    ring.keys('discount_rate = 0\ntechnology = [{ technology = "wind", overnight_cost = 2e6, lifetime = 20 }]')
    assert costs({"technology.wind.capital_cost": 7e4}) == approx([7e4, 7e4])
    east = next(n for n, row in enumerate(ring.rows("plants"), 1) if row[:2] == ["wind", "east"])
    ring.put("plants", east, "capital_cost", 3e5)
    assert costs({}) == approx([1e5, 3e5])
    assert costs({"plant.wind.east.overnight_cost": 4e6}) == approx([1e5, 2e5])


def test_a_line_s_later_capital_cost_counts(ring):
    for column, cell in {"potential_mw": 100, "overnight_cost": 1e6, "lifetime": 50}.items():
        ring.put("lines", 2, column, cell)
    study = ring.load({"discount_rate": 0, "line.{}.{}.capital_cost".format(*ring.rows("lines")[1]): 5e4})
    assert study.capital_cost(study.system.lines[0]) == 5e4


TREE = 'tree = "tree.csv"\ndiscount_rate = 0\n'


def test_on_a_tree_risk_is_listed_unless_some_node_has_several_years(ring):
    header, *rows = ring.rows("years")
    ring.write("one", [header, *(row for row in rows if row[0] == rows[0][0])])
    ring.keys(TREE + 'years = "one.csv"\nrisk = { weight = 0.5, tail = 0.1 }')
    nodes = [["node", "parent", "from", "to", "years"], ["now", "", 2030, 2030, ""]]
    ring.write("tree", [*nodes, ["later", "now", 2031, 2031, "years.csv"]])
    assert ring.load().warnings == ()
    ring.write("tree", [*nodes, ["later", "now", 2031, 2031, ""]])
    (warning,) = ring.load().warnings
    assert "key risk: it has no effect at a node with one weather year" in warning


def test_a_potential_that_falls_while_earlier_plant_stands_is_a_warning(ring):
    ring.keys(TREE)
    header = ["node", "parent", "from", "to", "plant.wind.east.potential"]
    ring.write("tree", [header, ["now", "", 2030, 2034, ""], ["ban", "now", 2035, 2039, 0]])
    (warning,) = ring.load().warnings
    assert 'tree.csv, row 3: the potential of "wind east" falls to 0' in warning and "build_rate = 0" in warning
    assert ring.load({"technology.wind.lifetime": 5}).warnings == ()


def test_an_override_of_a_technology_must_reach_a_plant(ring):
    ring.keys('plant = [{ technology = "pump", region = "east", variable_cost = 3 }]')
    assert "each of its plants has its own" in ring.refusal({"technology.pump.variable_cost": 5})
    ring.keys('technology = [{ technology = "pump", variable_cost = 3 }]')
    assert ring.load({"plant.pump.east.variable_cost": 5}).warnings == ()


def test_a_comment_does_not_give_a_table_a_use(ring):
    (ring.path / "events.csv").rename(ring.path / "outages.csv")
    ring.keys('# events = "outages.csv"')
    assert "outages.csv: it seems to be the table of events" in ring.refusal()


def test_more_plants_in_a_file_of_their_own_are_refused(ring):
    ring.write("plants_old", ring.rows("plants"))
    assert ring.load().warnings == ()
    ring.write("batteries", [["technology", "region", "existing"], ["battery", "west", 10]])
    assert "batteries.csv: it seems to be a second table of plants" in ring.refusal()


def test_a_file_that_only_has_a_like_name_is_left_alone(ring):
    (ring.path / "lines.csv").unlink()
    for name in ("mines.csv", "demand.txt", "spills.csv"):
        (ring.path / name).write_text("month,gwh\n1,2")
    assert ring.load().system.lines == ()


def test_a_title_that_gives_another_unit_is_refused(ring):
    rows = ring.rows("demand")
    ring.write("demand", [["Demand in MW, for 5 GW of wind"], *rows])
    assert ring.load().warnings == ()
    ring.write("demand", [["Demand in GW"], *rows])
    assert "demand.csv, above its header: it says GW, but tables are in MW" in ring.refusal()


@pytest.mark.parametrize("blocks", [["", "peak"], ["peak", "high", "middle", "low"]])
def test_in_hours_an_event_of_every_block_is_not_dropped(ring, blocks):
    ring.write("events", [ring.rows("events")[0], *(["storm", "coal", "", block, 0.5, 0.1, 0.1] for block in blocks)])
    assert "this event strikes every block" in ring.refusal({"series": {"made_up": 0, "step_hours": 24}})
