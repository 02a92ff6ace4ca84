"""New costs and limits for a model that is already built. PyPSA takes a second to build even a small one."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.network.built_network import BuiltNetwork
from benders_nz.kinds.network.reading.attributes import attribute_of
from benders_nz.kinds.network.reading.library import calling_pypsa
from benders_nz.kinds.network.reading.model_rows import limit_row
from benders_nz.kinds.network.reading.modelling import snapshots_of
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram
from benders_nz.problem.arrays import Floats

_COSTS = {"capital_cost", "overnight_cost", "discount_rate", "fom_cost", "marginal_cost", "marginal_cost_storage"}
_LEVEL = "constant"
_OF_ONE_SCENARIO = ("primary_energy", "operational_limit")


def is_revisable(key: str) -> bool:
    return attribute_of(key) in (*_COSTS, _LEVEL)


def revised(built: BuiltNetwork, changed: Any, settings: Mapping[str, Any]) -> BuiltNetwork | None:
    """The same model for the network as other settings have `changed` it, or None if it must be built again."""
    kept, wanted = ([item for item in own.items() if not is_revisable(item[0])] for own in (built.settings, settings))
    attributes = {attribute_of(key) for key in (*built.settings, *settings) if is_revisable(key)}
    if kept != wanted or (attributes & _COSTS and not _costs_are_only_in_the_objective(built.network)):
        return None
    network = copy.deepcopy(built.network, {id(built.network.model): built.network.model})
    for component in network.components:
        new = changed.c[component.name]
        for attribute in attributes.intersection(new.static):
            component.static[attribute] = new.static[attribute]
            if attribute in new.dynamic:
                component.dynamic[attribute] = new.dynamic[attribute]
    has_constant = built.outline.provenance.settings.get("include_objective_constant", True)
    costs = _costs(network, has_constant) if attributes & _COSTS else None
    weights, revisions = network.scenario_weightings["weight"], list[ScenarioProgram]()
    for old, (columns, _) in zip(built.outline.programs, built.labels.scenarios, strict=True):
        own = replace(old.template, numbers=old.numbers().copy())
        cost, _, _, lower, upper, _ = np.split(own.numbers, own.edges[1:-1])
        if costs is not None:
            cost[:] = costs[columns.labels]
            cost[own.plan :] *= 1 / weights.get(old.name, 1.0)
        for limit, before, after in _new_levels(built.network, network, old.name):
            (row,) = own.rows.places_of(limit_row(limit.name))
            is_shared = network.has_scenarios and limit.type not in _OF_ONE_SCENARIO
            if row < 0 or is_shared or max(abs(before), abs(after)) > tolerances.LARGEST_MOVED:
                return None
            lower[row], upper[row] = (side[row] - before + after for side in (lower, upper))
        like = revisions[-1].template if revisions else None
        revisions.append(ScenarioProgram.of(old.name, old.probability, False, -network.objective_constant, own, like))
    return replace(built.with_programs(revisions), network=network, settings=settings)


def _costs_are_only_in_the_objective(network: Any) -> bool:
    has_curves = any(not curve.empty for component in network.components for curve in component.piecewise.values())
    limits_cost = (network.c.global_constraints.static["type"] == "transmission_expansion_cost_limit").any()
    return not (network.risk_preference or has_curves or limits_cost)


def _costs(network: Any, has_constant: bool) -> Floats:
    """PyPSA writes the objective again. Gives each variable's cost, by its label in linopy."""
    from pypsa.optimization.optimize import define_objective

    model = network.model
    with calling_pypsa(f"PyPSA cannot write the objective of {network.name}"):
        if "objective_constant" in model.variables:
            model.remove_variables("objective_constant")
        define_objective(network, snapshots_of(model), has_constant, [])
    labels, costs = model.objective.vars.values.ravel(), model.objective.coeffs.values.ravel()
    return np.bincount(labels[labels >= 0], np.nan_to_num(costs[labels >= 0]), model._xCounter).astype(float)


def _new_levels(built: Any, network: Any, scenario: str) -> Iterator[tuple[Any, float, float]]:
    """Each global constraint whose constant has changed in a scenario, with its old and new constants."""
    old, new = (one.c.global_constraints.static for one in (built, network))
    if network.has_scenarios and len(old):
        old, new = old.loc[scenario], new.loc[scenario]
    return ((limit, old.constant[name], limit.constant) for name, limit in new[new.constant != old.constant].iterrows())
