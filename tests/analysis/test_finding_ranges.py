"""`ranges`, against an extensive form that minimises a technology's total within the budget."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array
from small_system import STANDING_PLANTS, THREE_YEARS, write_study

from benders_nz import InputError, evaluate, load_study, ranges
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.methods import extensive
from benders_nz.problem.flatten import flatten

each_method = pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])


def exact_ends(study, budget):
    compiled = compile_study(study, lambda model: model.plan.no_idle_retirement.deactivate())
    flat = flatten(compiled.problem)
    families, stages = (flat.plan_rows, flat.coupling_rows, flat.recourse_rows), (flat.plan, flat.recourse)

    def joined(parts, name):
        return np.concatenate([getattr(part, name) for part in parts])

    matrix = block_array([[rows.on_plan, rows.on_recourse] for rows in families])
    program = {
        "constraints": [
            LinearConstraint(matrix, joined(families, "lower"), joined(families, "upper")),
            LinearConstraint(joined(stages, "cost") / 1e4, ub=(budget - flat.constant) / 1e4),
        ],
        "bounds": Bounds(joined(stages, "lower"), joined(stages, "upper")),
        "integrality": joined(stages, "integer"),
        "options": {"mip_rel_gap": 1e-9},
    }
    totals = {}
    for (technology, _), kept in compiled.model.plan.kept_capacity.items():
        totals.setdefault(technology, np.zeros(matrix.shape[1]))[compiled.plan_column(kept)] = 1
    return {name: (milp(total, **program).fun, -milp(-total, **program).fun) for name, total in totals.items()}


def assert_matches_the_extensive_form(study, result):
    assert result.summary["status"] == "optimal"
    exact = exact_ends(study, result.summary["budget"])
    assert list(result.ranges.technology) == list(exact)
    for row in result.ranges.itertuples():
        least, most = exact[row.technology]
        assert row.least_bound - 1e-4 <= least <= row.least + 1e-4
        assert row.most - 1e-4 <= most <= row.most_bound + 1e-4
        assert row.least - row.least_bound <= 0.1 + 0.005 * (row.optimal - row.least)
        assert row.most_bound - row.most <= 0.1 + 0.005 * (row.most - row.optimal)
        assert max(row.least_objective_dollars, row.most_objective_dollars) <= result.summary["budget"]


@pytest.mark.slow
@each_method
def test_a_meshed_system_with_rows_that_span_the_years(method):
    small = {
        f"plant.{kind}.{region}.potential": 0 for kind in ("battery", "solar") for region in ("west", "north", "east")
    }
    study = load_study("ring", {"events": "none", "plant.smelter.west.existing": 0, **small})
    result = ranges(study, slack=0.03, method=method)
    assert result.summary["budget"] == pytest.approx(1.03 * result.summary["objective"])
    assert_matches_the_extensive_form(study, result)

    plan = result.range_plans.query("end == 'least' and of == 'wind'")
    assert plan.query("technology == 'wind'").kept_mw.sum() == pytest.approx(
        result.ranges.set_index("technology").least["wind"]
    )
    assert evaluate(plan.drop(columns=["end", "of"]), study).summary["objective"] <= result.summary["budget"] * (
        1 + 1e-6
    )


@pytest.mark.parametrize(
    ("keys", "slack"),
    [
        ("", 1e-4),
        ("risk = { weight = 0.8, tail = 0.25 }", 0.5),
        ('limit = [{ quantity = "capacity", bound = 121 }]', 0.02),
        ('limit = [{ quantity = "co2", bound = 200000, form = "chance", probability = 0.25 }]', 0.02),
        ('plant = [{ technology = "coal", region = "here", unit_size = 17, maintenance_cost = 900 }]', 0.05),
    ],
)
@pytest.mark.slow
@each_method
def test_every_form_on_the_small_system(keys, slack, method, tmp_path):
    study = load_study(write_study(tmp_path, keys, years=THREE_YEARS))
    assert_matches_the_extensive_form(study, ranges(study, slack=slack, method=method))


@pytest.mark.slow
def test_an_interior_points_duals_prove_the_bounds_too(tmp_path, monkeypatch):
    monkeypatch.setattr(extensive, "_FEWEST_ENTRIES_FOR_HIPO", 0)
    study = load_study(write_study(tmp_path, 'limit = [{ quantity = "co2", bound = 250000 }]', years=THREE_YEARS))
    assert_matches_the_extensive_form(study, ranges(study, method="extensive"))


def test_a_plant_that_is_free_to_keep_may_still_retire(tmp_path):
    ends = ranges(write_study(tmp_path, plants=STANDING_PLANTS)).ranges.set_index("technology")
    assert list(ends.loc["peaker", ["least", "optimal", "most"]]) == [0, 500, 500]


@pytest.mark.parametrize("slack", [0, -0.1, float("nan"), float("inf")])
def test_a_slack_must_be_positive(slack):
    with pytest.raises(InputError, match="positive share"):
        ranges("ring", slack=slack)
