"""Totals over a year, of whatever has an amount for each event and season."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from benders_nz.kinds.study.model.data import Data
from benders_nz.problem.pyomo_start import pyo

Amount = Callable[[str, str], Any]
"""From an event and a season to an expression of the model."""

ANY = "any"
"""Stands for the event in a total that takes each season's worst."""


def expectation(data: Data, amount: Amount) -> Any:
    """Over the year's events."""
    return pyo.quicksum(data.chance(e, t) * amount(e, t) for e in data.events for t in data.seasons)


def whole_years(data: Data) -> list[str]:
    """The ways in which a year can go: each event throughout or, if their chances vary by season, `ANY` mixture."""
    return [ANY] if data.study.has_seasonal_events else list(data.events)


def add_annual_totals(year: pyo.Block, data: Data, name: str, amounts: Mapping[Any, Amount]) -> Callable[..., Any]:
    """Gives total(way, *key), for a row that caps it: Σ_t q_t(e), or for `ANY` Σ_t max_e q_t(e).

    That maximum is a variable `most_NAME`, held up by the rows `most_NAME_covers`.
    """
    seasonal = data.study.has_seasonal_events
    places = [(*key, t) for key in amounts for t in data.seasons] if seasonal else []
    most = pyo.Var(places)
    year.add_component(f"most_{name}", most)

    def covers(_: Any, e: str, *place: Any) -> Any:
        return amounts[place[:-1]](e, place[-1]) <= most[place]

    cases = [(e, *place) for place in places for e in data.possible_events(place[-1])]
    year.add_component(f"most_{name}_covers", pyo.Constraint(cases, rule=covers))
    return lambda way, *key: pyo.quicksum(most[*key, t] if seasonal else amounts[key](way, t) for t in data.seasons)
