"""What the figures draw, read back from their artists."""

import io
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import report_cases as cases
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import StepPatch
from matplotlib.text import Text
from places import ROOT
from pytest import approx
from small_system import OBJECTIVE

import benders_nz
from benders_nz import InputError, plot
from benders_nz.kinds.study.inputs.study import Plant
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.results.words import short
from benders_nz.views.figures.colours import ALARM

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Glyph")

MANUAL = ROOT / "docs" / "guides/report.md"


def bars(axes):
    """name → the lengths of its pieces."""
    return {group.get_label(): [bar.get_width() for bar in group] for group in axes.containers if len(group)}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_capacity_shows_what_was_worked_out_on_paper():
    built, retired, kept = plot.capacity(cases.one_year()).axes
    assert bars(built) == bars(kept) == {"coal": approx([50]), "peaker": approx([50])}
    assert bars(retired) == {}
    assert built.get_xlim() == retired.get_xlim() == kept.get_xlim()


@pytest.mark.slow
def test_a_battery_is_never_added_to_megawatts():
    result = cases.ring()
    panels = plot.capacity(result).axes
    assert sum(map(sum, bars(panels[2]).values())) == approx(result.capacity.kept_mw.sum(), abs=0.5)
    assert bars(panels[5]).keys() == {"Battery"}
    assert sum(bars(panels[5])["Battery"]) == approx(result.capacity.kept_mwh.sum(), abs=0.5)


@pytest.mark.parametrize("case", [cases.one_year, cases.ring, cases.stopped_early, cases.evaluated])
def test_the_bars_of_cost_add_up_to_the_objective(case):
    (axes,) = plot.costs(case()).axes
    scale = {r"\$ million a year": 1e6, r"\$ billion a year": 1e9}[axes.get_xlabel()]
    assert scale * sum(map(sum, bars(axes).values())) == approx(case().summary["objective"])


def test_dispatch_stacks_the_peaker_on_the_base_load():
    (axes,) = plot.dispatch(cases.one_year()).axes
    steps = {patch.get_label(): patch.get_data() for patch in axes.findobj(StepPatch)}
    assert list(steps["Demand"].edges) == [0, 10, 1000, 8760]
    assert steps["coal"].values == approx([50, 50, 50])
    assert steps["peaker"].baseline == approx([50, 50, 50])
    assert steps["peaker"].values == approx([100, 80, 50]) == steps["Demand"].values


def test_supply_less_storing_is_demand_plus_losses_in_seasons_of_unequal_shape():
    result = cases.ring()
    losses = result.flows.groupby(["season", "block"], sort=False).loss_mw.sum()
    for axes, season in zip(plot.dispatch(result).axes, ("wet", "dry"), strict=True):
        *layers, demand = (patch.get_data() for patch in axes.findobj(StepPatch))
        net = sum(layer.values - layer.baseline for layer in layers)
        assert net == approx(demand.values + losses[season].to_numpy(), abs=0.2)


def test_prices_are_in_the_order_of_the_blocks():
    (axes,) = plot.prices(cases.one_year()).axes
    # The peaker's capital is paid at the top, and the rest of coal's in the low block.
    assert axes.lines[0].get_ydata() == approx([4100, 100, 10 + (200_000 - 40_900 - 89_100) / 7760])
    assert axes.get_yscale() == "symlog"


def test_a_reservoirs_year_is_a_cycle():
    dam = cases.ring().storage.query("region == 'west'")
    west, _ = plot.reservoirs(cases.ring()).axes
    wet, dry = dam.expected_gwh
    assert list(west.lines[0].get_ydata()) == [dry, wet, dry]


def test_plants_that_are_built_freely_just_pay_their_way():
    sizes, shares = plot.profits(cases.one_year()).axes
    revenues = [bar.get_width() for bar in sizes.containers[0]]
    assert revenues == approx(list(sizes.lines[0].get_xdata())) and sum(revenues) == approx(OBJECTIVE / 1e6)
    assert np.sum(list(bars(shares).values()), axis=0) == approx([100, 100])


def test_years_are_weighed_by_their_probabilities():
    co2, *_ = plot.years(cases.capped()).axes
    mean, limit = (line.get_ydata()[0] for line in co2.lines)
    assert np.dot([bar.get_height() for bar in co2.patches], [0.5, 0.3, 0.2]) == approx(mean)
    assert mean == approx(300) == limit


def test_many_years_are_one_falling_curve():
    co2, *_ = plot.years(cases.many_years()).axes
    chance, kilotonnes = co2.lines[0].get_data()
    assert not co2.patches and (np.diff(kilotonnes) <= 0).all()
    assert np.diff(chance) @ kilotonnes[:-1] * 10 == approx(cases.many_years().summary["co2_t"])


def test_a_result_without_a_plan_is_not_drawn_as_zero():
    for draw in (plot.capacity, plot.costs, plot.energy):
        axes = draw({"some": cases.one_year(), "none": cases.infeasible()}).axes[0]
        assert [text.get_text() for text in axes.texts][1] == "no plan"


@pytest.mark.parametrize(
    "name", ["capacity", "costs", "energy", "years", "dispatch", "prices", "profits", "convergence"]
)
def test_odd_names_are_drawn_as_text_and_stay_inside_the_figure(name):
    figure = getattr(plot, name)(cases.odd_names())
    figure.savefig(io.BytesIO(), format="svg")
    for text in figure.findobj(Text):
        assert not re.search(r"(?<!\\)\$", text.get_text())
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0) > -0.05
    assert drawn.x1 < figure.get_figwidth() + 0.05 and drawn.y1 < figure.get_figheight() + 0.05


def test_many_seasons_and_long_names_leave_room_for_the_data():
    months, blocks = [f"month number {n}" for n in range(12)], "the evening peak,the working day,the small hours"
    result = cases.solved(
        options={"method": "extensive"},
        hours="\n".join([f"season,{blocks}", *(f"{month},30,300,400" for month in months)]),
        demand="\n".join([f"case,region,season,{blocks}", *(f"base,here,{month},100,80,50" for month in months)]),
    )
    figure = plot.prices(result)
    figure.draw_without_rendering()
    assert min(axes.bbox.height for axes in figure.axes) > 0.8 * figure.dpi


def test_a_leading_underscore_hides_no_entry():
    assert legend(plot.capacity(cases.odd_names()))[0] == cases.ODD_NAMES["coal"].replace("$", r"\$")


@pytest.mark.parametrize(
    ("draw", "case", "message"),
    [
        (plot.prices, cases.stopped_early, "no prices to draw: its status is iteration_limit"),
        (plot.convergence, cases.one_year, "its method is extensive"),
        (plot.capacity, cases.infeasible, "its status is infeasible"),
        (plot.capacity, cases.nothing_built, "none is built"),
        (plot.profits, cases.nothing_built, "no plant is in service"),
        (plot.reservoirs, cases.one_year, "no reservoirs"),
        (plot.dispatch, cases.own_problem, "a problem of your own"),
        (plot.dispatch, cases.swept, "takes one result"),
    ],
)
def test_a_figure_with_nothing_to_draw_says_why(draw, case, message):
    with pytest.raises(InputError, match=message):
        draw(case())


def test_a_figure_shows_in_a_notebook_without_pyplot(python, tmp_path):
    cases.one_year().save(tmp_path / "out")
    script = """
import benders_nz, matplotlib
from IPython.core.formatters import DisplayFormatter
before = dict.copy(matplotlib.rcParams)
shown, _ = DisplayFormatter().format(benders_nz.plot.costs("out"))
assert shown["image/png"].startswith(b"\\x89PNG")
assert dict.copy(matplotlib.rcParams) == before, "a setting changed, or a backend was chosen"
from matplotlib import pyplot
assert pyplot.get_fignums() == []
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


def test_a_technology_has_one_colour_in_every_figure_and_study():
    colours = plot.colours(cases.one_year())
    assert plot.colours(cases.capped()) == colours
    for figure in (plot.capacity(cases.capped()), plot.dispatch(cases.one_year()), plot.energy(cases.swept())):
        keys = dict(zip(legend(figure), figure.legends[0].legend_handles, strict=True))
        assert {name: to_hex(keys[name].get_facecolor()) for name in colours} == colours


def test_colours_are_distinct_and_ignore_the_order_of_the_tables():
    system = benders_nz.load_study("base").system
    more = tuple(Plant(name, "NI") for name in (*(f"wind {n}" for n in range(6)), *"abcdefgh"))
    forwards, backwards = (technology_colours(replace(system, plants=plants)) for plants in (more, more[::-1]))
    assert forwards == backwards and len(forwards) == 28
    distances = (
        np.linalg.norm(np.subtract(*pair)) for pair in combinations(map(to_rgb, [*forwards.values(), ALARM]), 2)
    )
    assert min(distances) > 0.1


@pytest.mark.parametrize(
    ("number", "words"),
    [(0, "0"), (-1e-9, "0"), (0.018, "0.018"), (9.999, "10"), (99.96, "100"), (-12.34, "−12.3"), (2e6, "2,000,000")],
)
def test_short_numbers(number, words):
    assert short(number) == words


@pytest.mark.slow
def test_the_manual_names_every_figure_and_its_example_runs(tmp_path, monkeypatch):
    manual = MANUAL.read_text(encoding="utf-8")
    assert set(plot.__all__) <= set(re.findall(r"`(\w+)\(", manual))
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), {})
    assert {path.name for path in tmp_path.iterdir()} == {"taxes.html", "prices.pdf"}


def test_new_lines_are_part_of_the_investment():
    figure = plot.costs(cases.windy())
    investment = [bar for group in figure.axes[0].containers for bar in group if round(bar.get_center()[1]) == 0]
    assert [bar.get_width() for bar in investment if bar.get_width()] == approx([1.0, 0.4])
    assert legend(figure)[-1] == "New lines"


def test_only_a_cap_on_the_whole_system_is_drawn_as_the_limit():
    co2, *_ = plot.years(cases.below_zero()).axes
    _, limit = (line.get_ydata()[0] for line in co2.lines)
    assert limit == approx(-1) and co2.get_ylim()[0] < -80 * 8.76


def test_spill_is_drawn_below_zero():
    figure = plot.dispatch(cases.below_zero())
    *layers, demand = (patch.get_data() for patch in figure.axes[0].findobj(StepPatch))
    assert sum(layer.values - layer.baseline for layer in layers) == approx(demand.values)
    assert layers[-1].values[-1] == approx(0.79 * 50 - 80) and legend(figure)[-1] == "Spill"


def test_what_is_below_zero_stays_inside_its_panel():
    both = {"below": cases.below_zero(), "above": cases.capped()}
    for axes in (*plot.costs(both).axes, *plot.costs(cases.below_zero()).axes, *plot.years(both).axes):
        left, right = axes.get_xlim()
        assert left <= axes.dataLim.x0 and axes.dataLim.x1 <= right


def test_a_credit_counts_as_income():
    coal = cases.below_zero().profits.iloc[0]
    shares = bars(plot.profits(cases.below_zero()).axes[1])
    assert shares["Operation"][0] == approx(-100 * 20 * 80 * 8760 / (20 * 80 * 8760 + coal.revenue_dollars))


def test_negative_prices_have_ticks_on_a_logarithmic_axis():
    result = cases.one_year()
    prices = result.prices.assign(price_dollars_per_mwh=[40, 50, -900])
    (axes,) = plot.prices(replace(result, tables={**result.tables, "prices": prices})).axes
    assert axes.get_yscale() == "symlog" and axes.get_ylim()[0] < -900 and -100 in axes.get_yticks()


@pytest.mark.slow
def test_an_open_range_runs_to_the_edge_and_sets_no_scale():
    figure = plot.ranges(cases.open_ranges())
    _, axes = figure.axes
    line = axes.containers[0][-1]
    assert line.get_x() + line.get_width() == approx(axes.get_xlim()[1])
    assert axes.get_xlim()[1] < cases.open_ranges().ranges.most.max() and "No end found" in legend(figure)
