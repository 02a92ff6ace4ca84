"""How hard each plant works, and the wind, sun and water that go unused."""

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, labels
from benders_nz.tolerances import NEAR_ZERO


def utilisation_table(solved: SolvedModel, generation: pd.DataFrame) -> pd.DataFrame:
    data = solved.data
    keys = list(data.plants)
    given = generation[generation.activity.isin(("output", "discharge"))]
    energy = given.groupby(["technology", "region"]).energy_mwh.sum().reindex(keys).to_numpy(dtype=float)
    kept = np.array(list(solved.kept.values()))
    in_mw = np.array([plant.kind != "battery" for plant in data.plants.values()], dtype=bool)
    rated = np.where((kept > NEAR_ZERO) & in_mw, kept, np.nan)
    weather = {key[1:] for key in data.study.years.factors if key[0] != "cost"}
    weather |= {key[:2] for key in data.system.profiles}
    weather |= {key[:2] for event in data.events.values() for key in event.factors}
    driven = {key for key in data.of_kind("generator") if data.plants[key].renewable and key in weather}
    available = np.array([_available_mwh(solved, key) if key in driven else np.nan for key in keys])
    return labels(keys, "technology", "region").assign(
        energy_mwh=clean(energy),
        capacity_factor=clean(energy / (rated * sum(map(data.season_hours, data.seasons)))),
        available_mwh=clean(available),
        unused_mwh=clean((available - energy).round(3)),
    )


def _available_mwh(solved: SolvedModel, key: PlantKey) -> float:
    """What the weather offers in a year. A reservoir takes in all its inflow, and ends as it began."""
    data, kept, total = solved.data, solved.kept[key], np.zeros(len(solved.years))
    for t in data.seasons:
        per_mw, mwh = data.inflow(key, t)
        inflow = per_mw * kept + mwh if data.has_inflow(key) else np.inf
        for e in data.events:
            hours = sum(data.by_step(data.availability(e, key, t, b), t, b) @ data.lengths(t, b) for b in data.hours[t])
            total += data.chance(e, t) * (inflow if key in data.stores else np.minimum(inflow, hours * kept))
    return float(solved.probability @ total)
