"""A pathway's account of lost load: how much, at which nodes, why, and what would cure it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.pathway_conflict import asset_name
from benders_nz.kinds.study.results.stock import Stocks
from benders_nz.results.headlines import amount, capitalised, joined, share_of_demand
from benders_nz.results.result import Result
from benders_nz.text import quoted

_MOST_NAMED = 3
# A cap holds a plant back if its charge for a MWh is this share of the value of lost load.
_HOLDS_BACK = 0.5
_RULES = {
    "potential": "the whole potential of {} is built",
    "build_rate": "the build rate of {} is used in full",
    "lead_time": "a lead time holds back {}",
}
_CHOICE = "Raise the value of lost load (voll), or put a limit on lost_load."


def where_load_is_lost(nodes: pd.DataFrame) -> dict[str, Any] | None:
    """From the table of nodes alone, so without causes. None if no load is lost."""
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


def pathway_shortage(
    tree: Tree[Study], nodes: pd.DataFrame, years: Sequence[Result], chosen: Stocks | None
) -> dict[str, Any] | None:
    """The causes are those of the node that loses the largest share. If its sizes were `chosen`, it says what held
    them back."""
    if (shortage := where_load_is_lost(nodes)) is None or (
        own := years[n := _worst(nodes)].summary["shortage"]
    ) is None:
        return shortage
    why, cure, causes = list(own["why"]), list(own["cure"]), list(own["causes"])
    if chosen is not None and causes:
        for number in _dear_limits(study := tree.nodes[n].study, years[n].limits):
            if (remedy := f"Loosen limit {number}.") not in cure:
                why.insert(0, f"A limit holds back what could be built or kept ({describe_limit(number, study)}).")
                cure.insert(0, remedy)
                causes.insert(0, {"kind": "limit", "share": 1.0})
        held = {key: names for key, names in _held_back(chosen, n).items() if names}
        rules = [_RULES[key].format(joined(names, _MOST_NAMED)) for key, names in held.items()]
        why += [f"{capitalised(joined(rules, by='; '))}."] * bool(rules)
        why.append("Whatever else could be built or kept would cost more than it saves.")
        cure = [remedy for remedy in cure if not remedy.startswith("Add capacity")]  # The plan has chosen not to.
        cure += [f"A looser {' or '.join(held)} would let more be built."] * bool(held) + [_CHOICE]
    details = [re.sub(r"(\d) years", r"\1 weather years", sentence) for sentence in own["what"][1:]]
    what, why, cure = (_there(nodes, n, list(dict.fromkeys(sentences))) for sentences in (details, why, cure))
    return shortage | {"causes": causes, "what": [*shortage["what"], *what], "why": why, "cure": cure}


def _worst(nodes: pd.DataFrame) -> int:
    return int((nodes.lost_load_mwh / nodes.demand_mwh).fillna(0.0).argmax())


def _there(nodes: pd.DataFrame, n: int, sentences: list[str]) -> list[str]:
    if len(nodes) == 1 or not sentences:
        return sentences
    return [f"At {quoted(nodes.node.iloc[n])}: {sentences[0]}", *sentences[1:]]


def _dear_limits(study: Study, limits: pd.DataFrame) -> Iterator[int]:
    """The caps, from 1, at whose prices some plant is of little use even where load is lost. Such a plant may have
    retired, and then the node's dispatch does not show that it is held back."""
    for row, limit in zip(limits.itertuples(), study.settings.limit, strict=True):
        weight = max((weight for _, weight in study.counted_by(limit)), default=0.0)
        least = 0.0 if limit.quantity == "capacity" else _HOLDS_BACK * study.settings.voll
        if (
            weight > 0
            and not limit.at_least
            and (not limit.level or weight * row.shadow_price_dollars_per_unit > least)
        ):
            yield row.limit


def _held_back(stocks: Stocks, n: int) -> dict[str, list[str]]:
    """By rule, the plants and lines of which a node could not have had more."""
    held: dict[str, list[str]] = {key: [] for key in _RULES}
    for stock in sorted(stocks.both, key=lambda stock: -stock.living[n]):
        timing, node = stock.timing, stock.timing.tree.nodes[n]
        name, near_zero = asset_name(timing.assets[n])[0], node.study.near_zero_mw
        if not timing.potential(n):
            continue
        if timing.entry[n] > node.first_year:
            held["lead_time"].append(name)
        if stock.living[n] > timing.potential(n) - near_zero:
            held["potential"].append(name)
        elif timing.shares[n] and stock.new[n] > timing.most(n) - near_zero:
            held["build_rate"].append(name)
    return held
