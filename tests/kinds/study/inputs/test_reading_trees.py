"""The table of futures: what it means, how it may be saved, and what is wrong with it."""

import pytest
from places import ROOT
from tiny_trees import tiny_tree

import benders_nz
from benders_nz import InputError, load_study
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.save import describe, save_study

PLANTS = {"gas": {"existing": 100}, "wind": {"potential": 100}}
ROOT_ROW = "now,,,2026,2030"
FORK = [f"{ROOT_ROW},", "high,now,0.5,2031,2040,{}", "low,now,0.5,2031,2040,{}"]


def fork(column, high, low=""):
    return [column, FORK[0], FORK[1].format(high), FORK[2].format(low)]


@pytest.mark.parametrize(
    ("futures", "place", "words"),
    [
        (["", "a,b,,2026,2030", "b,a,,2031,2040"], "row 2, column parent", '"a", "b" make a cycle'),
        (["", ROOT_ROW, "x,b,,2041,2050", "b,b,,2031,2040"], "row 4, column parent", '"b" make a cycle'),
        (["", ROOT_ROW, "also,,,2026,2030", "third,,,2026,2030"], "row 3, column parent", "A tree has one root"),
        (["", ROOT_ROW, "a,now,.5,2032,2040", "b,now,.5,2032,2040"], "row 3, column from", "Start it in 2031"),
        (["", ROOT_ROW, "a,now,,2030,2040"], "row 3, column from", "Start it in 2031"),
        (["", "now,,,2030,2026", "a,now,,2031,2040"], "row 2, column to", "2026 is before 2030"),
        (["", "now,,,2026.5,2030"], "row 2, column from", "not a whole year"),
        (["", ROOT_ROW, "a,now,0.5,2031,2040", "b,now,0.4,2031,2040"], "row 4, column probability", "sum to 0.9."),
        (["", ROOT_ROW, "a,now,,2031,2040", "b,now,,2031,2040"], "row 4, column probability", "a blank is 1"),
        (["", ROOT_ROW, "a,now,1,2031,2040", "b,now,0,2031,2040"], "row 4, column probability", "never comes"),
        (["", "now,,0.5,2026,2030"], "row 2, column probability", "the root is certain"),
        (["", ROOT_ROW, "a,nwo,,2031,2040"], "row 3, column parent", 'Did you mean "now"?'),
        (["", ROOT_ROW, "NOW,now,,2031,2040"], "row 3, column node", "already in row 2"),
        (fork("demand_scal", 2, 1), "row 3, key demand_scal", 'Did you mean "demand_scale"?'),
        (fork("taxes.co2", 2, 1), "row 3, column taxes.co2", 'Did you mean "tax"?'),
        (fork("technology.wnd.capital_cost", 2, 1), "row 3, key technology.1.technology", 'Did you mean "wind"?'),
        (fork("demand_scale", 1, "lots"), "row 4, key demand_scale", "will not do"),
        (fork("years", "dry.csv"), "row 3, key years", "there is no file"),
        (fork("discount_rate", 0.1, 0.2), "row 3, column discount_rate", "all nodes share"),
        (fork("plant.gas.here.existing", 50, 20), "row 3", "Use closes"),
        (fork("plant.wind.there.potential", 50), "row 3", "with a potential of 0"),
        (fork("line.here.there.capacity_mw", 50), "row 3", "with a capacity_mw of 0"),
        (fork("limit", "\"{quantity='co2',form='budget',bound=1}\""), "row 3", "Give the budget in the study file"),
    ],
)
def test_a_bad_tree_gets_one_error_with_its_row_and_remedy(tmp_path, futures, place, words):
    with pytest.raises(InputError) as refusal:
        tiny_tree(tmp_path, futures, PLANTS)
    (error,) = str(refusal.value).splitlines()
    assert f"futures.csv, {place}: " in error
    assert words in error


def test_keys_that_need_a_tree_or_that_a_tree_needs():
    with pytest.raises(InputError, match=r"key limit\.1\.form: a budget spans the years of a tree"):
        load_study("co2_cap", {"limit.form": "budget"})
    with pytest.raises(InputError, match="key discount_rate: a tree needs it"):
        load_study("pathway", {"discount_rate": None})
    assert load_study("pathway").warnings == ()
    assert all("It counts in a study with a tree" in x for x in load_study("pathway", {"tree": "none"}).warnings)


def test_a_blank_inherits_and_a_change_to_the_study_reaches_every_node(tmp_path):
    futures = ["tax.co2,retire", f"{ROOT_ROW},,", "end,mid,,2041,2050,,TRUE", "mid,now,,2031,2040,20,no"]
    nodes = revise(tiny_tree(tmp_path, futures, PLANTS), {"tax.co2": 5, "voll": 9}).tree.nodes
    keys = [
        (node.name, node.study.settings.tax.co2, node.study.settings.retire, node.study.settings.voll) for node in nodes
    ]
    assert keys == [("now", 5, True, 9), ("mid", 20, False, 9), ("end", 20, True, 9)]


def test_a_spreadsheets_file_reads_like_a_clean_one(tmp_path):
    clean = tiny_tree(tmp_path, fork("tax.co2", 1200.5, 30), PLANTS)
    rows = ["Our futures", "", "Node;Parent;Probability;From;To;Tax.CO2;Notes", "now;;;2026;2030;;today"]
    rows += ["high;Now;50%;2031;2040;1.200,5;", "low;now;0,5;2031;2040;30,00;", ";;;;;;"]
    (tmp_path / "saved.csv").write_text("\r\n".join(rows), encoding="utf-16")
    assert describe(revise(clean, {"tree": tmp_path / "saved.csv"})) == describe(clean)


def test_thirds_may_be_rounded(tmp_path):
    thirds = [f"{name},now,0.3333,2031,2040" for name in "abc"]
    assert tiny_tree(tmp_path, ["", ROOT_ROW, *thirds], PLANTS).tree.chances == pytest.approx([1, 1 / 3, 1 / 3, 1 / 3])


def test_a_saved_tree_brings_each_nodes_own_tables(tmp_path):
    (tmp_path / "dry.csv").write_bytes((ROOT / "scenarios/three_years.csv").read_bytes())
    rows = ["node,parent,from,to,years,series.made_up,series.step_hours,series,demand,limit.regions"]
    rows += ["=now,,2026,2030,,,,,,", "dry,=now,2031,2035,dry.csv,,,,increased,\"['NI','SI']\""]
    rows += ["hours,dry,2036,2040,,0,24,,,", "finer,hours,2041,2045,,,12,,,", "blocks,finer,2046,2050,,,,none,base,"]
    (tmp_path / "tree.csv").write_text("\n".join(rows))
    study = load_study("co2_cap", {"tree": tmp_path / "tree.csv", "discount_rate": 0})
    saved = save_study(study, tmp_path / "saved")
    (tmp_path / "dry.csv").unlink()
    assert [node.study.series is not None for node in study.tree.nodes] == [False, False, True, True, False]
    assert describe(load_study(saved)) == describe(study)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: benders_nz.solve("pathway", method="lshaped"), "lshaped cannot take a tree"),
        (lambda: benders_nz.solve("pathway", method="ph"), "ph cannot take a tree"),
    ],
)
def test_what_cannot_take_a_tree_says_so_before_it_builds(monkeypatch, call, words):
    monkeypatch.setattr("benders_nz.kinds.study.model.node_years.compile_study", None)
    with pytest.raises(InputError, match=words):
        call()


def test_a_sweep_does_not_compare_a_pathway_with_one_year():
    with pytest.raises(InputError, match="cannot be compared with that of one year"):
        benders_nz.sweep("pathway", "tree", ["none", "futures_2050"])
