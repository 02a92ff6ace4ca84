"""New costs and limits for a model that is already built. PyPSA takes a second to build even a small one."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.network.reading.answers import ModelLabels
from benders_nz.kinds.network.reading.attributes import attribute_of
from benders_nz.kinds.network.reading.library import calling_pypsa
from benders_nz.kinds.network.reading.model_rows import limit_row
from benders_nz.kinds.network.reading.modelling import snapshots_of
from benders_nz.kinds.network.reading.staged_model import ScenarioRows
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram
from benders_nz.problem.arrays import Floats

_COSTS = {"capital_cost", "overnight_cost", "discount_rate", "fom_cost", "marginal_cost", "marginal_cost_storage"}
_LEVEL = "constant"
_OF_ONE_SCENARIO = ("primary_energy", "operational_limit")


def is_revisable(key: str) -> bool:
    return attribute_of(key) in (*_COSTS, _LEVEL)


def revised(
    built: Any, changed: Any, programs: Sequence[ScenarioRows], labels: ModelLabels, keys: set[str], has_constant: bool
) -> tuple[Any, list[ScenarioRows]] | None:
    """Give a copy of the `built` network with the attributes of the `changed` one, and the copy's programs.

    The two differ only by the revisable `keys`. Gives None if more of the model may depend on those.
    """
    attributes, model = set(map(attribute_of, keys)), built.model
    if attributes & _COSTS and not _costs_are_only_in_the_objective(built):
        return None
    network = copy.deepcopy(built, {id(model): model})
    for component in network.components:
        new = changed.c[component.name]
        for attribute in attributes.intersection(new.static):
            component.static[attribute] = new.static[attribute]
            if attribute in new.dynamic:
                component.dynamic[attribute] = new.dynamic[attribute]
    costs = _costs(network, has_constant) if attributes & _COSTS else None
    weights, revisions = network.scenario_weightings["weight"], list[ScenarioRows]()
    for (old, coupling), (columns, _) in zip(programs, labels.scenarios, strict=True):
        own = replace(old.template, numbers=old.numbers().copy())
        cost, _, _, lower, upper, _ = np.split(own.numbers, own.edges[1:-1])
        if costs is not None:
            cost[:] = costs[columns.labels]
            cost[own.plan :] *= 1 / weights.get(old.name, 1.0)
        for limit, before, after in _new_levels(built, network, old.name):
            (row,) = own.rows.places_of(limit_row(limit.name))
            is_shared = network.has_scenarios and limit.type not in _OF_ONE_SCENARIO
            if row < 0 or is_shared or max(abs(before), abs(after)) >= tolerances.INFINITY:
                return None
            lower[row], upper[row] = (side[row] - before + after for side in (lower, upper))
        like = revisions[-1].program.template if revisions else None
        program = ScenarioProgram.of(old.name, old.probability, False, -network.objective_constant, own, like)
        revisions.append(ScenarioRows(program, coupling))
    return network, revisions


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
