"""Add up, over a year, an amount that is given for each event and season."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from benders_nz.kinds.study.model.data import Data
from benders_nz.problem.pyomo_start import pyo

Amount = Callable[[str, str], Any]
"""A function that takes an event and a season, and gives an expression of the model."""

ANY = "any"
"""This takes the place of an event's name in a total that adds up each season's worst event."""


def expectation(data: Data, amount: Amount) -> Any:
    """The amount's expected total over the year's events and seasons."""
    return pyo.quicksum(data.chance(e, t) * amount(e, t) for e in data.events for t in data.seasons)


def whole_years(data: Data) -> list[str]:
    """List the ways a year can go: one event throughout or, if chances vary by season, `ANY` mixture."""
    return [ANY] if data.study.has_seasonal_events else list(data.events)


def add_annual_totals(year: pyo.Block, data: Data, name: str, amounts: Mapping[Any, Amount]) -> Callable[..., Any]:
    """Return total(way, *key), for use in a cap. It is Σ_t q_t(e), or Σ_t max_e q_t(e) if the way is `ANY`.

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
