"""Some of a stochastic network's scenarios as a network of their own, and all of them as one again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def joined(parts: Sequence[Any], probabilities: Mapping[str, float]) -> Any:
    """Join the ranks' shares into one stochastic network again."""
    import pandas as pd

    whole = parts[0]
    weights = [sum(probabilities[scenario] for scenario in part.scenarios) for part in parts]
    whole._objective_constant = float(np.average([part.objective_constant for part in parts], weights=weights))
    for name, component in whole.components.items():
        own = [part.components[name] for part in parts]
        if "scenario" in component.static.index.names:
            component.static = pd.concat([one.static for one in own])
        for key in dict.fromkeys(key for one in own for key, table in one.dynamic.items() if not table.empty):
            table = pd.concat([one.dynamic[key] for one in own if key in one.dynamic], axis=1)
            # A share has no spill, say, if none of its scenarios has inflow.
            is_result = component.defaults.status.get(key) == "Output"
            component.dynamic[key] = (
                table.reindex(columns=component.static.index, fill_value=0.0) if is_result else table
            )
    _set_weights(whole, probabilities)
    return whole


def scenarios_shape_each_other(network: Any) -> bool:
    """Whether they must be built together, as PyPSA takes loss segments, growth limits and big-M values from all."""
    network.calculate_dependent_values()
    shared = [(name, ["r_pu_eff"]) for name in network.passive_branch_components]
    for name, columns in [*shared, ("Carrier", ["max_growth", "max_relative_growth"])]:
        if (network.components[name].static[columns].groupby(level="name").nunique() > 1).any(axis=None):
            return True
    return any(component.static.get("committable", np.zeros(0)).any() for component in network.components)


def keep_scenarios(network: Any, own: Mapping[str, float]) -> None:
    """Drop the other scenarios. The weights are scaled up to the former sum, so the first stage keeps its cost."""
    weights = network.scenario_weightings["weight"]
    for component in network.components.values():
        if "scenario" in (static := component.static).index.names:
            component.static = static[static.index.isin(list(own), level="scenario")]
        for key, table in component.dynamic.items():
            if "scenario" in table.columns.names:
                component.dynamic[key] = table.loc[:, table.columns.isin(list(own), level="scenario")]
    _set_weights(network, {name: weight * weights.sum() / sum(own.values()) for name, weight in own.items()})


def _set_weights(network: Any, weights: Mapping[str, float]) -> None:
    """PyPSA has no way to change a network's scenarios, but gives its own table of them."""
    table = network.scenario_weightings
    table.drop(table.index, inplace=True)
    for scenario, weight in weights.items():
        table.loc[scenario, "weight"] = weight
