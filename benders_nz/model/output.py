"""What plants produce, and industry that shuts down instead."""

from typing import Any

from benders_nz.model.data import Data
from benders_nz.problem.pyomo_start import pyo


def add_output(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """y ≤ μ·z, in MW, for every plant but a battery."""
    year.generation = pyo.Var(
        list(data.events), data.of_kind("generator", "pumped"), data.periods, within=pyo.NonNegativeReals
    )
    shut_down = _add_demand_response(plan, year, data)

    @year.Expression(list(data.events), data.producers, data.periods)
    def output(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        if data.plants[k, i].kind == "demand_response":
            return shut_down(e, k, i, t)
        return year.generation[e, k, i, t, b]

    @year.Constraint(list(data.events), data.producers, data.periods)
    def available(_: Any, e: str, k: str, i: str, t: str, b: str) -> Any:
        share = data.this_year(data.availability(e, (k, i), t, b))
        return year.output[e, k, i, t, b] <= share * plan.kept_capacity[k, i]

    @year.Expression(list(data.events), data.producers, data.seasons)
    def energy(_: Any, e: str, k: str, i: str, t: str) -> Any:
        """Σ H·y, in MWh."""
        return pyo.quicksum(hours * year.output[e, k, i, t, b] for b, hours in data.hours[t].items())


def _add_demand_response(plan: pyo.Block, year: pyo.Block, data: Data) -> Any:
    """ȳ, in MW for a whole season. What it foresees decides its stage, and whether it has an index for the event."""
    foresees, whole = data.settings.demand_response, data.settings.whole_shutdown
    stage = plan if foresees == "none" else year
    events = [list(data.events)] if foresees == "scenario" else []
    stage.shutdown = pyo.Var(
        *events, data.of_kind("demand_response"), data.seasons, within=pyo.Binary if whole else pyo.NonNegativeReals
    )

    def shut_down(e: str, k: str, i: str, t: str) -> Any:
        decision = stage.shutdown[(e, k, i, t) if events else (k, i, t)]
        return data.plants[k, i].existing * decision if whole else decision

    return shut_down
