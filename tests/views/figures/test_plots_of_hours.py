"""What the figures of a series study draw, read back from their artists."""

import hourly_cases as cases
import numpy as np
import pytest
import report_cases
from matplotlib.patches import StepPatch
from pytest import approx

from benders_nz import InputError, plot

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]

FIGURES = [plot.hardest_week, plot.batteries, plot.load_duration, plot.price_duration, plot.lost_load]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_hardest_week_has_the_worse_spike():
    figure = plot.hardest_week(cases.spiky())
    (axes,) = figure.axes
    first, last = axes.get_xlim()
    assert (last - first, first <= 190.5, last >= 191) == (7, True, True)
    assert max(patch.get_data().values.max() for patch in axes.patches if isinstance(patch, StepPatch)) == approx(130)
    assert set(legend(figure)) == {"Demand", "Gas turbine", "Wind farm", "Battery", "Lost load"}


def test_the_battery_is_full_before_that_spike_and_empty_after_it():
    levels = cases.spiky().hardest_week_levels.set_index("start").level_mwh
    assert [levels["07-10 06:00"], levels["07-10 18:00"]] == approx([30, 0], abs=1e-6)
    (axes,) = plot.batteries(cases.spiky()).axes
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == approx(30)


def test_the_duration_curves_run_from_the_peak_to_the_trough():
    demand, net_load = (line.get_xydata() for line in plot.load_duration(cases.spiky()).axes[0].lines[:2])
    assert [*demand[0], *demand[-1]] == approx([0, 150, 8760, 25])
    assert np.interp([1000, 3000, 5000, 8000], *net_load.T) == approx([50, 30, 25, 5])
    price = plot.price_duration(cases.spiky()).axes[0].lines[0].get_xydata()
    assert np.interp([5, 20, 8000], *price.T) == approx([10_000, 100, 100])


def test_lost_load_is_drawn_in_its_months_and_on_its_days():
    months, _, calendar, _ = plot.lost_load(cases.spiky()).axes
    assert [bar.get_height() for bar in months.patches] == approx([0, 75, 0, 0, 0, 0, 165, 0, 0, 0, 0, 0])
    assert sorted(path.vertices[:, 0].min() for path in calendar.collections[0].get_paths()) == approx([33.25, 190.5])


@pytest.mark.parametrize("draw", FIGURES)
def test_a_result_of_blocks_is_told_why_it_has_none(draw):
    with pytest.raises(InputError, match="series"):
        draw(report_cases.one_year())


@pytest.mark.parametrize(("draw", "words"), [(plot.batteries, "no batteries"), (plot.lost_load, "no lost load")])
def test_nothing_to_draw_is_said(draw, words):
    with pytest.raises(InputError, match=words):
        draw(cases.ample())
