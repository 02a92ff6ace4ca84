"""Outlines of a study's series and of its tree, which show a user whether the files were read as meant."""

from dataclasses import replace
from typing import Any

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree


def outline_of(study: Study) -> dict[str, Any] | None:
    """The steps and the demand of a series study, for JSON. Gives None for a study of load blocks."""
    if study.series is None:
        return None
    lengths = study.series.lengths.values()
    return {
        "step_hours": float(max(hours.max() for hours in lengths)),
        "steps": sum(map(len, lengths)),
        "demand": {region: _demand(study, region) for region in study.system.regions},
    }


def outline_of_tree(tree: Tree[Study]) -> dict[str, Any]:
    first, last = tree.nodes[0].first_year, max(node.last_year for node in tree.nodes)
    return {"nodes": len(tree), "futures": len(tree.leaves), "first_year": first, "last_year": last}


def _demand(study: Study, region: str) -> dict[str, float]:
    alone = replace(study, system=replace(study.system, regions=(region,)))
    return {"gwh_a_year": alone.demand_mwh() / 1000, "peak_mw": alone.peak_mw}
