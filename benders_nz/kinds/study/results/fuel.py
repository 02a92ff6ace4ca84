"""How much of the generation is renewable, and how much comes from fuel. A plant can count as both."""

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


def supply_mix(utilisation: pd.DataFrame, study: Study) -> dict[str, Any]:
    """Give the summary's keys. Only generators count, and the technologies that burn the most fuel come first."""
    energy = utilisation.set_index(["technology", "region"]).energy_mwh
    made = [(x, float(energy.get(x.key, 0.0))) for x in study.system.plants if x.kind == "generator"]
    burnt = sorted(((x, mwh) for x, mwh in made if mwh >= 0.5 and burns_fuel(x, study)), key=lambda pair: -pair[1])
    total, whole = sum(mwh for _, mwh in burnt), sum(mwh for _, mwh in made)
    fuel = {
        "generation_mwh": float(total),
        "share": total / whole if total else 0.0,
        "technologies": list(dict.fromkeys(plant.technology for plant, _ in burnt)),
        "counted_as_renewable": list(dict.fromkeys(plant.technology for plant, _ in burnt if plant.renewable)),
    }
    return {"renewable_share": sum(mwh for x, mwh in made if x.renewable) / whole if whole else None, "fuel": fuel}
