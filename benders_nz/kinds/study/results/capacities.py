"""What is built, kept and retired."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.results.solved_model import clean, labels
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled

SIZES = ("existing", "new", "kept", "retired")
LINE = "line"
"""The `kind` of a line's row."""
SMALLEST_SIZE = 0.05
"""MW or MWh. Less than this is left over from the solve, and is no part of a plan."""


def capacity_table(compiled: Compiled, plan: Floats) -> pd.DataFrame:
    """A battery's sizes have columns of their own, so that no sum adds MWh to MW."""
    block, plants = compiled.model.plan, compiled.model.inputs.plants

    def chosen(variable: Any) -> Floats:
        return np.array([plan[compiled.plan_column(variable[key])] if key in variable else np.nan for key in plants])

    existing = np.array([plant.existing for plant in plants.values()], dtype=float)
    new, kept = chosen(block.new_capacity), chosen(block.kept_capacity)
    sizes = dict(zip(SIZES, map(clean, (existing, new, kept, existing + new - kept)), strict=True))
    table = labels(((*key, plant.kind) for key, plant in plants.items()), "technology", "region", "kind")
    battery, pumped = table.kind == "battery", table.kind == "pumped"
    own_pumps = chosen(block.pump_capacity)
    return table.assign(
        **{f"{name}_mw": np.where(battery, np.nan, size) for name, size in sizes.items()},
        pumps_mw=clean(np.where(pumped & np.isnan(own_pumps), kept, own_pumps)),
        **{f"{name}_mwh": np.where(battery, size, np.nan) for name, size in sizes.items()},
    )


def with_new_lines(capacity: pd.DataFrame, transmission: pd.DataFrame) -> pd.DataFrame:
    """With a row for each line that is built, so that the table alone is a whole plan.

    Lines that share their ends go by their order, so those of them that do not grow have rows too.
    """
    ends = pd.Series(map(frozenset, zip(transmission["from"], transmission.to, strict=True)), dtype=object)
    if not (grown := ends.isin(set(ends[transmission.new_mw > 0]))).any():
        return capacity
    lines = transmission.filter(["node", "from", "to"]).assign(kind=LINE, new_line_mw=transmission.new_mw)[grown]
    table, names = pd.concat([capacity, lines], ignore_index=True), ["technology", "region", "from", "to"]
    return table.assign(**{name: table[name].fillna("").astype(str) for name in names})


def of_plants(capacity: pd.DataFrame) -> pd.DataFrame:
    return capacity[capacity.kind != LINE]


def in_own_units(capacity: pd.DataFrame) -> pd.DataFrame:
    """A capacity table's plants, with one column for each of the SIZES, and a `unit` that is MW or MWh."""
    capacity = of_plants(capacity)
    return capacity[["technology", "region"]].assign(
        unit=np.where(capacity.kind == "battery", "MWh", "MW"),
        **{name: capacity[f"{name}_mw"].fillna(capacity[f"{name}_mwh"]) for name in SIZES},
    )


def pump_rows(capacity: pd.DataFrame, spell: Callable[[float], str]) -> list[list[str]]:
    """To go under the sizes in their own units: the pumps that differ in size from their turbines."""
    apart = capacity[(capacity.pumps_mw - capacity.kept_mw).abs() >= SMALLEST_SIZE]
    return [[f"{p.technology} pumps", p.region, "MW", "", "", spell(p.pumps_mw), ""] for p in apart.itertuples()]
