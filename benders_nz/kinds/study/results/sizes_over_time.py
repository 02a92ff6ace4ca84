"""What a pathway has in service in each calendar year, from its tables."""

import numpy as np
import pandas as pd

from benders_nz.kinds.study.results.capacities import of_plants
from benders_nz.results.result import Result

ALL_LINES = ""
"""The technology that lines have in a schedule."""


def sizes_by_node(result: Result, plants: str, lines: str) -> pd.DataFrame:
    """Add up a column of the plants and one of the lines, as nodes × technologies. Batteries are in MWh."""
    capacity = of_plants(result.capacity)
    sizes = capacity.assign(size=capacity[f"{plants}_mw"].fillna(capacity[f"{plants}_mwh"]))
    table = sizes.pivot_table("size", "node", "technology", "sum", sort=False).reindex(result.nodes.node)
    table[ALL_LINES] = result.transmission.groupby("node")[f"{lines}_mw"].sum()
    return table.astype(float).fillna(0.0)


def sizes_by_year(result: Result) -> pd.DataFrame:
    """Give the sizes as (node, year) × technologies. Without a schedule, they change only between nodes."""
    kept, nodes = sizes_by_node(result, "kept", "capacity"), result.nodes.set_index("node")
    years = [(x.Index, year) for x in nodes.itertuples() for year in range(x.first_year, x.last_year + 1)]
    index = pd.MultiIndex.from_tuples(years, names=["node", "year"])
    sizes = kept.loc[index.get_level_values("node")].to_numpy(copy=True)
    for x in result.schedule.itertuples() if "schedule" in result.tables else ():
        first, last = nodes.first_year[x.node], nodes.last_year[x.node]
        start, column = index.get_loc((x.node, first)), kept.columns.get_loc(x.technology)
        if x.event != "closes":
            sizes[start : start + x.year - first, column] -= x.size if x.event == "enters" else -x.size
        elif x.year > first:
            sizes[start + x.year - first : start + last + 1 - first, column] -= x.size
    return pd.DataFrame(np.maximum(sizes, 0.0), index, kept.columns)
