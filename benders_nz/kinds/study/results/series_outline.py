"""What a series study is run on, by which a user sees whether the files were read as meant."""

from dataclasses import replace
from typing import Any

from benders_nz.kinds.study.inputs.study import Study


def outline_of(study: Study) -> dict[str, Any] | None:
    """Fit for JSON. None for a study of load blocks."""
    if study.series is None:
        return None
    lengths = study.series.lengths.values()
    return {
        "step_hours": float(max(hours.max() for hours in lengths)),
        "steps": sum(map(len, lengths)),
        "demand": {region: _demand(study, region) for region in study.system.regions},
    }


def _demand(study: Study, region: str) -> dict[str, float]:
    alone = replace(study, system=replace(study.system, regions=(region,)))
    return {"gwh_a_year": alone.demand_mwh() / 1000, "peak_mw": alone.peak_mw}
