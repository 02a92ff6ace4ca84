"""Inputs that can be read, but that the model could only ignore or misread.

They are refused. Earlier releases took them, so a saved result that has one still opens.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.study import Plant, Study, System
from benders_nz.text import quoted

Objections = Iterator[tuple[str, str]]
"""A place, and what is wrong there."""

# Shares whose median is above this are in MW or per cent. Capped at 1, they would make a plant always available.
_NO_SHARE = 5


def not_honoured(study: Study, origin: str) -> Objections:
    """Of a study of one year, or of one node. `origin` is the study file."""
    system = study.system
    for plant in system.plants:
        for column, complaint in _of_another_kind(plant):
            yield system.place_of(plant, column), complaint
    yield from _missing_profiles(system)
    yield from _not_shares(study)
    if (risk := study.settings.risk) and risk.weight and not (study.years.names[1:] or study.settings.has_tree):
        complaint = "risk is over weather years, not over events, and there is only one year."
        yield f"{origin}, key risk", f"{complaint} Give a table of several years, or remove risk."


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
