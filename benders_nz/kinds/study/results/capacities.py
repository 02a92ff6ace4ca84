"""Read and extend a table of capacities."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

SIZES = ("existing", "new", "kept", "retired")
LINE = "line"
"""The `kind` of a line's row."""
SMALLEST_SIZE = 0.05
"""In MW or MWh. A smaller size is left over from the solve, and is not shown as part of a plan."""


def with_new_lines(capacity: pd.DataFrame, transmission: pd.DataFrame) -> pd.DataFrame:
    """Add a row for each line that is built, so that the table alone is a whole plan.

    Lines with the same ends are told apart by their order, so if one of them grows, all have rows.
    """
    ends = pd.Series(map(frozenset, zip(transmission["from"], transmission.to, strict=True)), dtype=object)
    if not (grown := ends.isin(set(ends[transmission.new_mw > 0]))).any():
        return capacity
    lines = transmission.filter(["node", "from", "to", "new_share"])
    lines = lines.assign(kind=LINE, new_line_mw=transmission.new_mw)[grown]
    table, names = pd.concat([capacity, lines], ignore_index=True), ["technology", "region", "from", "to"]
    return table.assign(**{name: table[name].fillna("").astype(str) for name in names})


def of_plants(capacity: pd.DataFrame) -> pd.DataFrame:
    return capacity[capacity.kind != LINE]


def in_own_units(capacity: pd.DataFrame, sizes: Iterable[str] = SIZES) -> pd.DataFrame:
    """A capacity table's plants, with one column for each of the `sizes`, and a `unit` that is MW or MWh."""
    capacity = of_plants(capacity)
    return capacity[["technology", "region"]].assign(
        unit=np.where(capacity.kind == "battery", "MWh", "MW"),
        **{name: capacity[f"{name}_mw"].fillna(capacity[f"{name}_mwh"]) for name in sizes},
    )


def pump_rows(capacity: pd.DataFrame, spell: Callable[[float], str]) -> list[list[str]]:
    """Rows to print below `in_own_units`, for the pumps that differ in size from their turbines."""
    apart = capacity[(capacity.pumps_mw - capacity.kept_mw).abs() >= SMALLEST_SIZE]
    return [[f"{p.technology} pumps", p.region, "MW", "", "", spell(p.pumps_mw), ""] for p in apart.itertuples()]
