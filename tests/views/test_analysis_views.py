"""The views of `evaluate`, `assess` and `ranges` on inputs that are not studies of one year."""

import html
import math
from dataclasses import replace

import pandas as pd
import pytest
import report_cases as cases
from tiny_trees import tiny_tree

import benders_nz
from benders_nz import plot
from benders_nz.kinds.catalogue import maker_of
from benders_nz.views import evaluation_view, ranges_view


@pytest.fixture
def both(capsys, tmp_path):
    """What the terminal shows, and what the page does."""

    def texts(result):
        maker_of(result).views().show_result(result)
        page = benders_nz.report(result, tmp_path).read_text(encoding="utf-8")
        assert "<b>" not in page
        return " ".join(capsys.readouterr().out.split()), html.unescape(page)

    return texts


def bakery(draws):
    return benders_nz.load_problem(cases.BAKERY).sample(draws, seed=1)


def test_a_given_plan_has_each_scenarios_own_objective(both):
    result = benders_nz.evaluate(cases.own_problem(), bakery(4))
    objectives = result.outcomes().objective
    terminal, page = both(result)
    for text in (terminal, page):
        assert f"The given plan's objective is {objectives.mean():,g} on average" in text
        assert "greatest" not in text
    assert all(f"{name} 25% {objective:,g}" in terminal for name, objective in objectives.items())


def test_of_many_scenarios_the_worst_come_first_even_when_maximising():
    result = benders_nz.evaluate(cases.own_problem(), bakery(20))
    (section,) = evaluation_view.sections(result)
    listed = [float(row[-1].replace(",", "")) for row in section.blocks[-1].rows]
    assert listed == pytest.approx(sorted(result.outcomes().objective))


def test_an_assessment_without_a_currency_gives_its_gap(both):
    result = benders_nz.assess(bakery(4), sample=4, replications=2)
    for text in both(result):
        assert "With 95% confidence, the plan is within" in text and "$" not in text


def test_ranges_may_be_negative_or_open_at_either_end(both):
    columns = ["variable", "unit", "optimal", "least", "least_bound", "most", "most_bound"]
    rows = [
        ["<b>$debt$", "", -5.0, -1e9, -math.inf, -2.0, -1.5],
        ["spare", "", 3.0, 0.0, 0.0, 1e9, math.inf],
        ["unused", "", 0.0, 0.0, 0.0, 0.0, 0.0],
    ]
    facts = {"analysis": "ranges", "slack": 0.1, "budget": 90.0}
    result = cases.own_problem().extended(facts, {"ranges": pd.DataFrame(rows, columns=columns)})
    assert ranges_view.opening(result) == [
        "Every plan within 10% of the optimum, with an objective of at least 90, has some <b>$debt$.",
        "Such a plan can do without spare.",
    ]
    terminal, _ = both(result)
    assert "<b>$debt$ no end found -5 -2 -1.5 or less spare 0 3 no end found 0 or more" in terminal
    # The arrows stand just beyond the figures that were found, not where the search gave up.
    assert plot.ranges(result).axes[0].get_xlim() == pytest.approx((-6.2, 4.2))


def test_the_worst_year_of_a_tree_may_be_at_a_node_without_a_shadow_price(both, tmp_path):
    futures = ["demand_scale", "now,,1,2030,2030,1", "later,now,1,2031,2031,2"]
    study = tiny_tree(tmp_path, futures, {"gas": {"existing": 500}})
    result = benders_nz.evaluate(benders_nz.solve(study), study)
    priced = result.years.total_cost_dollars.where(result.years.node == "now")
    result = replace(
        result, tables={**result.tables, "years": result.years.assign(cost_at_shadow_prices_dollars=priced)}
    )
    for text in both(result):
        assert "The plan loses no load." in text and 'at "later", which costs' in text
