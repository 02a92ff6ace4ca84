"""Tables, rows and overrides that would go unused are refused, and so is a tree that would fill the memory."""

import shutil

import openpyxl
import pytest

from benders_nz import InputError, load_study
from benders_nz.files import sizes
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.save import describe, save_study


def beside(ring, tables, keys=""):
    folder = ring.path.parent / "study"
    folder.mkdir()
    for table in tables:
        shutil.copy(ring.path / f"{table}.csv", folder)
    (folder / "study.toml").write_text(keys)
    return folder


@pytest.mark.parametrize("tables", [["hours", "demand", "technologies", "plants"], ["plants"], ["lines"]])
def test_tables_beside_a_study_without_a_system(ring, tables):
    folder = beside(ring, tables)
    with pytest.raises(InputError, match=rf'"{tables[0]}\.csv".* Add system = "\."'):
        load_study(folder)
    assert describe(load_study(folder, {"system": "nz2035"})) == describe(load_study("base"))


def test_a_workbook_beside_a_study_without_a_system(ring):
    folder, book = beside(ring, []), openpyxl.Workbook()
    for name in ("Technologies", "Plants"):
        book.create_sheet(name)
    book.save(folder / "grid.xlsx")
    with pytest.raises(InputError, match=r'Add system = "grid\.xlsx"'):
        load_study(folder)


def test_other_files_with_the_names_of_tables_are_no_slip(ring):
    folder = beside(ring, [])
    (folder / "demand.csv").write_text("time,north\n2021-01-01 00:00,5\n")
    (folder / "years.csv").write_text("year,probability,cost\n2005,1,7\n")
    (folder / "events.csv").write_bytes(b"\0\1\2")
    assert load_study(folder).warnings == ()


@pytest.mark.parametrize("table", ["years", "events"])
@pytest.mark.parametrize("other", ['{0} = "{0}.csv"', 'system = "."', 'tree = "tree.csv"'])
def test_years_or_events_beside_a_study_are_refused_unless_some_study_reads_them(ring, table, other):
    folder = beside(ring, [table], 'system = "ring"')
    (folder / "tree.csv").write_text(f"node,from,to,{table}\nnow,2030,2030,{table}.csv\n")
    (folder / "other.toml").write_text(f'# {table} = "{table}.csv"')
    with pytest.raises(InputError, match=f'Add {table} = "{table}.csv"'):
        load_study(folder)
    assert load_study(folder, {table: folder / f"{table}.csv"}).scenarios == 18
    (folder / "other.toml").write_text(other.format(table))
    assert load_study(folder).warnings == ()


def test_each_row_of_an_event_must_strike_a_plant(ring):
    rows = ring.rows("events")
    ring.write("events", [*rows, ["trip", "coal", "west", "", "0.5", "0.07", "0.04"]])
    assert 'row 4, column technology: there is no plant "coal west"' in ring.refusal()
    ring.write("events", [*rows, ["trip", "coal", "", "", "0.5", "0.07", "0.04"]])
    study = ring.load()
    assert load_study(save_study(study, ring.path.parent / "saved")).events == study.events


@pytest.mark.parametrize(
    "overrides",
    [
        {"limit.bound": 1},
        {"limit.1.bound": 1},
        {"demand_scale": 1.2},
        {"tree": "futures_2050", "voll": 5, "demand_scale": 2},
    ],
)
def test_an_override_that_the_root_undoes_is_refused(overrides):
    with pytest.raises(InputError, match=f"^override {list(overrides)[-1]}: it has no effect, since .*row 2"):
        load_study("pathway", overrides)


def test_an_override_that_reaches_some_node_is_not():
    limits = [{"quantity": "co2", "bound": 1, "form": "always"}]
    study = revise(load_study("pathway"), {"demand_scale": 1, "technology.WIND.capital_cost": 5e4, "limit": limits})
    root = study.tree.nodes[0].study
    assert (root.system.technologies["WIND"].capital_cost, root.settings.limit[0].form) == (5e4, "always")


@pytest.mark.parametrize(
    ("what", "each"),
    [("outputs and flows in all years' steps", 33 * 3 * 365), ("scenarios", 3), ("cells in a series", 9 * 3 * 8760)],
)
def test_a_limit_is_on_the_sum_over_nodes_and_later_nodes_are_not_made(what, each, tmp_path, monkeypatch):
    rows = [f"n{n},now,0.25,2031,2031,{n}" for n in (1, 2, 3)] + ["last,now,0.25,2031,2031,-1"]
    (tmp_path / "tree.csv").write_text(
        "\n".join(["node,parent,probability,from,to,series.made_up", "now,,,2030,2030,", *rows])
    )
    monkeypatch.setitem(sizes.MOST if what in sizes.MOST else sizes.MOST_IN_A_SERIES, what, 2 * each)
    with pytest.raises(InputError, match=f"row 4, with the nodes before it: {3 * each:,} {what}"):
        load_study("hourly", {"series.step_hours": 24, "tree": tmp_path / "tree.csv", "discount_rate": 0})


@pytest.mark.parametrize("what", ["outputs and flows in all years' steps", "cells in a series"])
def test_too_many_hours_are_never_made_up(what, monkeypatch):
    monkeypatch.setitem(sizes.MOST if what in sizes.MOST else sizes.MOST_IN_A_SERIES, what, 1000)
    monkeypatch.setattr("benders_nz.kinds.study.inputs.invented.weather", None)
    with pytest.raises(InputError, match=what):
        load_study("hourly")
