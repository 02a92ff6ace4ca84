"""How much of the generation comes from fuel. A plant can burn it and still be marked renewable."""

import re
from typing import Any

import pandas as pd

from benders_nz.kinds.study.inputs.study import Plant, Study

_NO_FUEL = re.compile(r"(?i)geot|hydro(?!gen)|river|wind|solar|photov|tidal|\b(?:pv|dam|ror|wave)\b")


def burns_fuel(plant: Plant, study: Study) -> bool:
    """No input says this. A running cost or CO2 suggests fuel, but may only be wear or geothermal gas."""
    label = study.system.technology_labels.get(plant.technology, "")
    if plant.kind != "generator" or _NO_FUEL.search(f"{plant.technology} {label}".replace("_", " ")):
        return False
    if not plant.renewable:
        return bool(plant.variable_cost or plant.co2_t_per_mwh)
    return bool(plant.variable_cost and (plant.co2_t_per_mwh or not _follows_the_weather(plant, study)))


def _follows_the_weather(plant: Plant, study: Study) -> bool:
    profiles = [*study.system.profiles, *(study.series.profiles if study.series else ())]
    return (
        plant.storage_gwh is not None
        or any(key[:2] == plant.key for key in profiles)
        or any(key[1:] == plant.key and key[0] != "cost" for key in study.years.factors)
    )


def fuel_of(utilisation: pd.DataFrame, study: Study) -> dict[str, Any]:
    """Give the yearly output of the plants that burn fuel, and their technologies, the largest first."""
    energy = utilisation.set_index(["technology", "region"]).energy_mwh
    made = [(x, float(energy.get(x.key, 0.0))) for x in study.system.plants if x.kind == "generator"]
    burnt = sorted(((x, mwh) for x, mwh in made if mwh >= 0.5 and burns_fuel(x, study)), key=lambda pair: -pair[1])
    total = sum(mwh for _, mwh in burnt)
    return {
        "generation_mwh": float(total),
        "share": total / sum(mwh for _, mwh in made) if total else 0.0,
        "technologies": list(dict.fromkeys(plant.technology for plant, _ in burnt)),
        "counted_as_renewable": list(dict.fromkeys(plant.technology for plant, _ in burnt if plant.renewable)),
    }
