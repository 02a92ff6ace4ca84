"""The keys that scale or shift one region's demand, against values worked out by hand."""

import pytest
from series_cases import Case, fifths
from small_system import STANDING_PLANTS, THREE_YEARS, write_study
from tiny_trees import GAS, H, tiny_tree

import benders_nz
from benders_nz import InputError, load_study
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.save import describe, differences, save_study
from benders_nz.kinds.study.questions.mean_future import mean_future
from benders_nz.kinds.study.results.study_keys import words_for

SHIFT, SCALE = "region.here.demand_shift_mw", "region.here.demand_scale"
IN_HOURS = Case(
    {"a": fifths(100, 80, 60, 80, 100), "b": fifths(10, 10, 10, 10, 10)},
    {"gas a": {"existing": 500}, "coal b": {"existing": 500}},
)
FUTURES = [
    SHIFT,
    "now,,,2028,2029,",
    "closed,now,0.25,2030,2031,-60",
    "open,now,0.75,2030,2031,",
    "later,closed,,2032,2032,",
]


def test_the_shift_comes_after_every_scale_and_factor(tmp_path):
    keys = f"demand_scale = 2\n{SCALE} = 0.6\n{SHIFT} = -20"
    study = load_study(write_study(tmp_path, keys, plants=STANDING_PLANTS, years=THREE_YEARS))
    # The years' factors are 0.5, 1 and 1.2, and their mean is 0.79.
    assert study.demand_mw("here", "all", "top") == pytest.approx([40, 100, 124])
    energy = 1.2 * 0.79 * (100 * 10 + 80 * 990 + 50 * 7760) - 20 * 8760
    summary = benders_nz.solve(study, method="extensive").summary
    assert (study.peak_mw, summary["demand_mwh"], summary["objective"]) == pytest.approx((124, energy, 10 * energy))


def test_a_plan_and_a_share_of_demand_follow_the_shift(tmp_path):
    file = write_study(tmp_path, 'limit = { quantity = "lost_load", share = 0.5 }')
    study = load_study(file, {SHIFT: -30})
    assert study.level(study.settings.limit[0]) == pytest.approx((70 * 10 + 50 * 990 + 20 * 7760) / 2)
    # Base load covers the 20 MW that are left in the low block, and the peaker the other 50.
    cost = 20 * (200_000 + 10 * 8760) + 50 * 40_000 + 100 * (50 * 10 + 30 * 990)
    assert benders_nz.solve(study, method="extensive").summary["objective"] == pytest.approx(cost)


def test_a_plan_is_evaluated_after_the_load_has_left(tmp_path):
    file = write_study(tmp_path, "retire = false")
    plan = benders_nz.solve(file, method="extensive")
    tried = benders_nz.evaluate(plan, load_study(file, {SHIFT: -50}), method="extensive")
    # The 50 MW of each plant stay, and base load now serves all that is left.
    assert tried.summary["objective"] == pytest.approx(50 * 240_000 + 10 * (50 * 10 + 30 * 990))


def test_in_hours_only_that_region_changes_and_a_saved_result_changes_it_once(tmp_path):
    study = IN_HOURS.load(tmp_path, {"region.A.demand_scale": 0.5, "region.a.demand_shift_mw": -30})
    result = benders_nz.solve(study, method="extensive")
    assert result.summary["objective"] == pytest.approx(8760 * (100 * (20 + 10 + 0 + 10 + 20) / 5 + 50 * 10))
    result.save(tmp_path / "result")
    saved = load_study(tmp_path / "result" / "inputs")
    assert saved.demand_mw("a", "all", "all").tolist() == [[20, 10, 0, 10, 20]]
    assert describe(saved) == describe(study)


def test_made_up_hours_are_shifted_as_the_blocks_are():
    study = load_study("base", {"series.made_up": 0, "series.step_hours": 24, "years": "three_years"})
    closed = revise(study, {"region.SI.demand_shift_mw": -572})
    assert study.demand_mwh() - closed.demand_mwh() == pytest.approx(572 * 8760)


def test_a_smelter_closes_in_one_future_and_stays_closed(tmp_path):
    study = tiny_tree(tmp_path, FUTURES, {"gas": {"existing": 100}})
    cost = GAS * (2 * 100 + 0.25 * 3 * 40 + 0.75 * 2 * 100)
    assert benders_nz.solve(study, method="extensive").summary["objective"] == pytest.approx(cost)
    saved = load_study(save_study(study, tmp_path / "saved"))
    assert [node.study.demand_mwh() / H for node in saved.tree.nodes] == [100, 40, 100, 40]
    assert [node.study.peak_mw for node in mean_future(study.tree).nodes] == pytest.approx([100, 85, 40])


def test_demand_response_cannot_shed_load_that_has_left(tmp_path):
    case = Case({"a": fifths(*[100] * 5)}, {"mill a": {"existing": 80}})
    result = benders_nz.solve(case.load(tmp_path, {"region.a.demand_shift_mw": -70}), method="extensive")
    assert result.summary["objective"] == pytest.approx(30 * 500 * 8760)


def test_only_a_study_that_uses_the_keys_has_another_fingerprint(tmp_path):
    file = write_study(tmp_path)
    plain = describe(load_study(file))
    assert "region" not in plain
    assert describe(load_study(file, {SHIFT: 0, SCALE: 1})) == plain
    assert differences(plain, describe(load_study(file, {SHIFT: 5}))) == {"region"}
    assert describe(revise(load_study(file, {SHIFT: 5}), {"region": "none"})) == plain


@pytest.mark.parametrize(
    ("keys", "overrides", "message"),
    [
        ("", {SHIFT: -26}, f'key {SHIFT}: .* only 25 MW in block "low" of season "all" of the year "low". Take away'),
        ("", {"region.hear.demand_scale": 2}, 'key region.hear: "hear" is not a region .* Did you mean "here"'),
        ("", {"region.here.demand_shift": 2}, 'Did you mean "demand_shift_mw"'),
        ("", {"region.demand_scale": 2}, "write it as region.NAME.KEY"),
        ("", {SCALE: -1}, f"key {SCALE}: .* greater than or equal to 0"),
        ("[[region]]\ndemand_scale = 2", {}, "Write them like region.SI.demand_scale"),
        (f"{SCALE} = 2\nregion.HERE.demand_scale = 3", {}, "given twice"),
        ('limit = { quantity = "co2", bound = 1, region = "here" }', {}, 'Did you mean "regions"'),
    ],
)
def test_a_wrong_key_is_refused_with_its_place_and_a_remedy(keys, overrides, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path, keys, years=THREE_YEARS), overrides)


def test_negative_demand_is_found_at_its_step_and_at_its_node(tmp_path):
    with pytest.raises(InputError, match="only 60 MW at 00:00 on day 147"):
        IN_HOURS.load(tmp_path, {"region.a.demand_shift_mw": -61})
    with pytest.raises(InputError, match=rf"futures.csv, row 3, key {SHIFT}: -60 MW .* only 50 MW"):
        tiny_tree(tmp_path / "tree", FUTURES, {"gas": {"existing": 100}}, demand_scale=0.5)


def test_a_sweep_has_words_for_the_keys():
    study = load_study("base")
    assert words_for("region.SI.demand_shift_mw", study).heading == "Change in demand in South Island, MW"
    assert words_for("region.SI.demand_scale", study).of(0.9) == "90%"
