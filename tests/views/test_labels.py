"""Labels change what is written, and nothing else."""

import io
from dataclasses import replace

import pytest
import report_cases as cases
from matplotlib.colors import to_hex

import benders_nz
from benders_nz import plot
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.kinds.study.views.labels import Labels, labelled


def with_labels(result, technologies, regions=None):
    system = replace(result.study.system, technology_labels=technologies, region_labels=regions or {})
    return replace(result, study=replace(result.study, system=system))


def legend(figure):
    key = figure.legends[0]
    return dict(zip((text.get_text() for text in key.get_texts()), key.legend_handles, strict=True))


@pytest.mark.parametrize("system", ["nz2035", "ring", "minimal"])
def test_a_bundled_system_has_labels_that_keep_its_colours(system):
    study = benders_nz.load_study("base", {"system": system})
    given, shown = study.system, Labels([study]).of_study(study).system
    assert list(shown.technologies) == [given.technology_labels[name] for name in given.technologies]
    assert list(shown.regions) == [given.region_labels[name] for name in given.regions]
    assert list(technology_colours(shown).values()) == list(technology_colours(given).values())


def test_figures_have_labels_and_the_result_keeps_its_names():
    result = cases.windy()
    figure, colours = plot.capacity(result), plot.colours(result)
    assert {label: to_hex(key.get_facecolor()) for label, key in legend(figure).items()} == {
        "Wind farm": colours["W"],
        "Gas turbine": colours["G"],
    }
    assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == ["The town", "The hills", "nowhere"]
    assert list(legend(plot.prices(result))) == ["The town", "The hills"]
    assert list(result.capacity.technology) == ["W", "G", ""]


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        ({"coal": "Thermal", "peaker": "Thermal"}, ["Thermal (coal)", "Thermal (peaker)"]),
        ({"coal": "peaker"}, ["peaker (coal)", "peaker"]),
        ({"coal": "peaker", "peaker": "coal"}, ["peaker", "coal"]),
    ],
)
def test_two_things_stay_two(labels, shown):
    assert list(labelled(with_labels(cases.one_year(), labels)).capacity.technology) == shown


def test_results_shown_together_share_their_labels():
    results = {"old": cases.one_year(), "new": with_labels(cases.one_year(), {"coal": "Lignite"})}
    assert list(legend(plot.energy(results))) == ["Lignite", "peaker"]


@pytest.mark.slow
def test_a_label_is_text(tmp_path):
    odd = cases.ODD_NAMES
    result = with_labels(cases.one_year(), {"coal": odd["coal"], "peaker": "Demand"}, {"here": odd["here"]})
    plot.profits(result).savefig(io.BytesIO(), format="svg")
    html = benders_nz.report(result, tmp_path).read_text(encoding="utf-8")
    assert "<script>" not in html and "<img src=x>" not in html and "&lt;/script&gt; (coal)" in html
