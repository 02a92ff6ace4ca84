"""Checkpoints of earlier releases, under a model that has since been corrected. All but ring's had finished."""

import shutil
from pathlib import Path

import pyomo.core as pyo
import pytest
from places import ROOT
from pytest import approx

import benders_nz

SAVED = Path(__file__).with_name("uncorrected")
RING_OPTIMUM = 578_875_510


@pytest.fixture
def resume(tmp_path):
    def run(name, keys=None, **options):
        if not (tmp_path / "checkpoint.npz").exists():
            shutil.copy(SAVED / f"{name}.npz", tmp_path / "checkpoint.npz")
        study = benders_nz.load_study(name if name == "ring" else ROOT / "tests/kinds/study/model/cases" / name, keys)
        return benders_nz.solve(study, out=tmp_path, resume=True, **options)

    return run


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("mesh-dumps-power", 63_948_000),
        ("unit-built-then-retired", 143_880_000),
        ("ring", RING_OPTIMUM),
        ("whole-shutdown-never", 254_040_000),
        ("always-limit-exceeded", 92_674_800),
        ("battery-cost-ignored", 26_280_000),
        ("own-capital-cost-ignored", 73_800_000),
        ("series-drops-events", 29_528_000),
    ],
)
def test_no_bound_is_false_and_the_run_says_what_it_kept(resume, capsys, name, optimum):
    result = resume(name, gap=1e-6)
    assert (result.summary["status"], result.summary["objective"]) == ("optimal", approx(optimum, rel=1e-6))
    assert result.iterations.lower_bound.max() <= optimum * (1 + 1e-8)
    assert result.iterations.upper_bound.min() >= optimum * (1 - 1e-8)
    assert "Only its last plan is kept" in capsys.readouterr().err


def test_other_inputs_are_still_refused(resume):
    with pytest.raises(benders_nz.InputError, match=r"demand\.csv has changed"):
        resume("ring", {"demand_scale": 0.5})


def test_another_extension_gets_no_cuts_and_the_unfinished_checkpoint_is_set_aside(resume, tmp_path):
    def subsidise(model):
        model.cost.expr -= 1e4 * pyo.quicksum(model.plan.new_capacity.values())

    result = resume("ring", extend=subsidise)
    optimum = benders_nz.solve("ring", method="extensive", extend=subsidise).summary["objective"]
    assert result.iterations.lower_bound.max() <= optimum * (1 + 1e-8)
    assert (tmp_path / "checkpoint.1.npz").read_bytes() == (SAVED / "ring.npz").read_bytes()


def test_cuts_from_probabilities_that_summed_to_less_than_1_are_dropped(tmp_path, capsys):
    """90 are bought at 1, and 60 are sold at 4. With three of 0.33 as written, the bound was -147.6."""
    shutil.copy(SAVED / "thirds.npz", tmp_path / "checkpoint.npz")
    result = benders_nz.solve(SAVED / "thirds", out=tmp_path, resume=True)
    assert result.summary["objective"] == approx(-150, rel=1e-4)
    assert result.iterations.lower_bound.max() <= -150 * (1 - 1e-8)
    assert "Only its last plan is kept" in capsys.readouterr().err
