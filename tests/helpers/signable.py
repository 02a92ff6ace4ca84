"""What a person asks of a plan before signing it, beyond that it can be run."""

import numpy as np
from audited_run import AuditedRun, at_most
from feasibility import audit

NEAR_ZERO_MW = 0.2
"""MW or MWh. No study in the tests has a true optimum with a size above 0 and below this."""


def assert_signable(study, result, tolerance=1e-6):
    """All of `assert_feasible`, and besides: no near-zero sizes, nothing built only to be retired, and nothing run both
    ways at once unless the notes say that it pays."""
    run = AuditedRun(study, result, tolerance)
    audit(run)
    for plant in run.plants:
        _check_sizes(run, plant)
    for number in run.lines:
        _check_not_near_zero(run.transmission[number].new_mw, f"new line {number}")
    if not any("both ways" in note for note in result.summary["notes"]):
        for what, power in both_ways(run).items():
            at_most(power, 0, run.mw, f"{what} runs both ways")


def both_ways(run):
    """The MW that each store and line sends out and takes back within one block."""
    stores = {f"{x.kind} {x.key}": np.minimum(run.output(x), run.intake(x)) for x in run.plants}
    return stores | {f"line {number}": np.minimum(*run.flows(number)) for number in run.lines}


def _check_not_near_zero(size, what):
    assert not 0 < size < NEAR_ZERO_MW, f"{what} is near zero, at {size:.3g}"


def _check_sizes(run, plant):
    if run.size(plant, "new") > 0:
        # Less than a unit may have to make room for the last new one. A whole unit could just as well have stayed.
        room = plant.unit_size - 2 * run.mw if plant.unit_size else 0
        at_most(run.size(plant, "retired"), room, run.mw, f"{plant.key} is both built and retired")
    for which in ("new", "kept", "retired"):
        _check_not_near_zero(run.size(plant, which), f"{which} {plant.key}")
