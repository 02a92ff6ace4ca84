"""Inputs that can be read, but that the model could only ignore or misread.

They are refused. Earlier releases took them, so a saved result that has one still opens.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from benders_nz.inputs.names import listing
from benders_nz.inputs.study import Line, Plant, Study, System
from benders_nz.text import quoted

Objections = Iterator[tuple[str, str]]
"""A place, and what is wrong there."""

# Shares whose median is above this are in MW or per cent. Capped at 1, they would make a plant always available.
_NO_SHARE = 5
# A table may state a cost in both ways, each rounded.
_SAME_COST = 0.01


def not_honoured(study: Study, origin: str) -> Objections:
    """Of a study of one year, or of one node. `origin` is the study file."""
    system = study.system
    for plant in system.plants:
        for column, complaint in _of_another_kind(plant):
            yield system.place_of(plant, column), complaint
        yield from _two_costs(study, plant, *(system.place_of(plant, x) for x in ("capital_cost", "overnight_cost")))
    for n, line in enumerate(system.lines):
        yield from _two_costs(study, line, *(system.place_of_line(n, x) for x in ("capital_cost", "overnight_cost")))
    yield from _missing_profiles(system)
    yield from _not_shares(study)
    if not study.settings.has_tree:
        yield from not_over_years([study], origin)


def not_over_years(studies: Sequence[Study], origin: str) -> Objections:
    """Risk and chance are over weather years. Of a tree's nodes, one at least must have several."""
    several = [study for study in studies if study.years.names[1:]]
    for study in studies:
        if (risk := study.settings.risk) and risk.weight and all(x.settings.risk != risk for x in several):
            complaint = "risk is over weather years, not over events or futures, and there is only one year."
            yield f"{origin}, key risk", f"{complaint} Give a table of several years, or remove risk."
        for number, limit in enumerate(study.settings.limit, start=1):
            if 0 < (limit.probability or 0) < 1 and study.events[1:] and not several:
                complaint = "it is a share of the weather years, not of the events, and there is only one year."
                yield f"{origin}, key limit.{number}.probability", f'{complaint} Give several, or the form "always".'


def _of_another_kind(plant: Plant) -> Iterator[tuple[str, str]]:
    """A column, and why it has no meaning for the plant."""
    kind = f"{quoted(plant.technology)} is of the kind {plant.kind}"
    if plant.kind in ("generator", "demand_response") and plant.efficiency != 1:
        remedy = "Leave it blank, and give variable_cost and co2_t_per_mwh for a MWh of output."
        yield "efficiency", f"only storage has a round trip, and {kind}. {remedy}"
    if plant.kind != "battery" and plant.charge_rate:
        yield "charge_rate", f"only a battery has this, and {kind}. Leave it blank."
    if plant.kind == "demand_response" and plant.ramp_rate is not None:
        yield "ramp_rate", f"{kind}, which closes for whole seasons and so never ramps. Leave it blank."


def _two_costs(study: Study, asset: Plant | Line, yearly_place: str, overnight_place: str) -> Objections:
    """In one row or one change, neither was given after the other. Earlier results' tables hold both, but mean the
    overnight cost."""
    rows = {re.sub(r"(, column |\.)[^.,]*$", "", place) for place in (yearly_place, overnight_place)}
    if len(rows) == 1 and asset.capital_cost and asset.overnight_cost is not None and not _is_of_a_result(study):
        annuity = study.capital_cost(asset)
        if not math.isclose(annuity, asset.capital_cost, rel_tol=_SAME_COST):
            complaint = (
                f"it is {asset.capital_cost:,.0f}, but the overnight_cost beside it comes to {annuity:,.0f} a year."
            )
            yield yearly_place, f"{complaint} Keep one of them."


def _is_of_a_result(study: Study) -> bool:
    return (
        study.path is not None
        and study.path.match("inputs/*")
        and study.path.parents[1].joinpath("manifest.json").is_file()
    )


def _missing_profiles(system: System) -> Objections:
    shaped = {key[:2] for key in system.profiles}
    variable = {technology for technology, _ in shaped}
    plants = (x for x in system.plants if x.technology in variable and x.key not in shaped)
    if bare := [" ".join(plant.key) for plant in plants if plant.existing + plant.potential]:
        complaint = f"{listing(bare)} has no profile, unlike others of its technology."
        yield system.place_of_table("profiles"), f"{complaint} Give it one, all of 1 if it is always available."


def _not_shares(study: Study) -> Objections:
    profiles = defaultdict(list)
    for (technology, region, *_), share in study.system.profiles.items():
        profiles[technology, region].append(share)
    for plant in study.system.plants:
        for place, what, numbers in (
            (study.system.place_of_table("profiles"), "profile", np.array(profiles[plant.key])),
            ("years", "power factor", study.years.factors.get(("power", *plant.key), np.zeros(0))),
        ):
            if numbers.any() and plant.availability * (usual := np.median(numbers[numbers > 0])) > _NO_SHARE:
                complaint = (
                    f"the {what} of {quoted(' '.join(plant.key))} is typically {usual:g}, as if in MW or per cent."
                )
                yield place, f"{complaint} Give shares of its capacity: 0.35, or 35%."
