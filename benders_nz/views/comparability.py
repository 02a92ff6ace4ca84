"""Whether the costs of several results can be set against each other."""

import re
from collections.abc import Mapping

import numpy as np

from benders_nz.results.currency import sign_of
from benders_nz.results.result import Result

Results = Mapping[str, Result]
"""Several results, by name."""

_SAME_DEMAND = 1e-3
"""Demands that differ by a smaller share are the same one, read in two ways."""


def demand_of(result: Result) -> float:
    """A study's expected MWh in a year. A pathway's is the mean over its years and futures."""
    if (study := result.study).tree is None:
        return float(study.demand_mwh())
    weights = [chance * node.years for chance, node in zip(study.tree.chances, study.tree.nodes, strict=True)]
    return float(np.average([node.study.demand_mwh() for node in study.tree.nodes], weights=weights))


def differing_demands(results: Results) -> dict[str, float]:
    """Each study's demand, or nothing if they all have the same."""
    demands = {name: demand_of(result) for name, result in results.items() if result.study}
    most = max(demands.values(), default=0.0)
    return demands if most - min(demands.values(), default=0.0) > _SAME_DEMAND * most else {}


def currencies_differ(results: Results) -> bool:
    """ "EUR" and "euros" are the same, but "2020 euros" and "2024 euros" are not. No currency matches any dollar."""

    def identity(currency: str) -> tuple[str, ...]:
        sign = sign_of(currency)
        return (" ".join(currency.casefold().split()),) if sign == "$" else (sign, *re.findall(r"\d{4}", currency))

    currencies = [result.summary.get("currency") for result in results.values()]
    return len(set(map(sign_of, currencies))) > 1 or len(set(map(identity, filter(None, currencies)))) > 1


def having(results: Results, table: str) -> dict[str, Result]:
    return {name: result for name, result in results.items() if table in result.tables}
