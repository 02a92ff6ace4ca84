"""The model of the first release, as far as today's only tightens it, so that its checkpoints still resume."""

from collections.abc import Mapping
from typing import Any

from benders_nz.inputs.save import describe
from benders_nz.inputs.study import Study
from benders_nz.model.build import Extension, compile_study
from benders_nz.problem.arrays import Problem

_REVISION_KEY, _REVISION = "the revision of the model", "2"
"""Goes up whenever the same inputs come to pose another problem. The first release's checkpoints have none."""


def fingerprint(study: Study) -> dict[str, str]:
    """By which a checkpoint knows its study, and the model that it was solved under."""
    return describe(study) | {_REVISION_KEY: _REVISION}


def before_corrections(study: Study, extend: Extension | None, saved: Mapping[str, str]) -> Problem | None:
    """If the `saved` fingerprint is the first release's: the study without those corrections that only tighten it."""

    def as_released(model: Any) -> None:
        if extend is not None:
            extend(model)
        _undo_corrections(model)

    return None if _REVISION_KEY in saved else compile_study(study, as_released).problem


def _undo_corrections(model: Any) -> None:
    """Every step here loosens the problem, so that any cut of the result holds for the model itself.

    The other corrections do not merely tighten, and are left: a study that they touch gets no cuts back.
    """
    year, data = model.year, model.inputs
    for family in (year.balance, getattr(year, "return_what_was_drawn", {})):
        for row in (row for row in family.values() if row.equality):
            total, level = row.expr.args
            row.set_value(total >= level)
    for (_, *place), lost in year.lost_load.items():
        lost.setub(data.this_year(data.demand(*place)))
    year.within_demand.deactivate()
    model.plan.keep_new_units.deactivate()
