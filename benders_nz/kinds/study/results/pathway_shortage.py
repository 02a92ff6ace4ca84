"""How much load a pathway loses over all its years, and at which nodes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from benders_nz.results.result import Result
from benders_nz.results.words import amount, capitalised, share_of_demand
from benders_nz.text import quoted


def where_load_is_lost(nodes: pd.DataFrame) -> dict[str, Any] | None:
    """Read it from the table of nodes alone, and so without its causes. Gives None if no load is lost."""
    if not nodes.lost_load_mwh.round(3).any():
        return None
    years = nodes.probability * (nodes.last_year - nodes.first_year + 1)
    lost, share = years * nodes.lost_load_mwh, float(years @ nodes.lost_load_mwh / (years @ nodes.demand_mwh))
    what = [
        f"{capitalised(share_of_demand(share))} is not served: {amount(lost.sum())} MWh over all the years, expected."
    ]
    worst, most = _worst(nodes), int(lost.argmax())
    for n in dict.fromkeys((worst, most)) if len(nodes) > 1 else ():
        node = nodes.iloc[n]
        span = "–".join(dict.fromkeys(map(str, (node.first_year, node.last_year))))
        chance = "" if node.probability > 1 - 1e-9 else f", with a chance of {100 * node.probability:.3g}%"
        own = f"{share_of_demand(node.lost_load_mwh / node.demand_mwh)}, or {amount(node.lost_load_mwh)} MWh a year"
        lead = "It is worst" if n == worst else "The largest part of the expected loss is"
        what.append(f"{lead} at {quoted(node.node)} ({span}{chance}): {own}.")
    return {"share": share, "causes": [], "what": what, "why": [], "cure": []}


def pathway_shortage(nodes: pd.DataFrame, years: Sequence[Result]) -> dict[str, Any] | None:
    """The causes and the cures are those of the node that loses the largest share of its demand."""
    shortage, n = where_load_is_lost(nodes), _worst(nodes)
    if shortage is None or (own := years[n].summary["shortage"]) is None:
        return shortage
    there = f"At {quoted(nodes.node.iloc[n])}: " if len(nodes) > 1 else ""
    parts = (own["what"][1:], own["why"], own["cure"])
    what, why, cure = ([there + part[0], *part[1:]] if part else [] for part in parts)
    return shortage | {"causes": own["causes"], "what": [*shortage["what"], *what], "why": why, "cure": cure}


def _worst(nodes: pd.DataFrame) -> int:
    return int((nodes.lost_load_mwh / nodes.demand_mwh).fillna(0.0).argmax())
