"""One rank's scenarios: the networks that PyPSA builds for them, and those networks once they hold the answer."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.parallel.ranks import Ranks
from benders_nz.readers.networks.answers import ScenarioAnswer
from benders_nz.readers.networks.library import calling_pypsa
from benders_nz.readers.networks.network_set import NetworkSet, without_model
from benders_nz.readers.networks.scenario_subsets import keep_scenarios, scenarios_shape_each_other
from benders_nz.readers.networks.staged_model import RowRoles, StagedModel
from benders_nz.readers.scenario_program import ScenarioProgram
from benders_nz.readers.user_code import user_code

Hook = Callable[[Any, Any], None]
"""As PyPSA's extra_functionality: it takes the network and its snapshots."""

_AS_PYPSA_SOLVES = ["unknown_buses", "maintenance", "phase_shift_bounds"]
"""The checks at which `n.optimize` stops."""
_REMEDY = "Correct the network until n.optimize.create_model() takes it."


class BuiltNetwork:
    """A plain network, or a stochastic one with some of its scenarios."""

    def __init__(
        self, name: str, network: Any, probabilities: Mapping[str, float], given: NetworkSet, hook: Hook | None
    ) -> None:
        self.name, self._network, self.probabilities = name, network, probabilities
        options = {"multi_investment_periods": network.has_periods, **given.options}
        weights = network.scenario_weightings["weight"]
        with calling_pypsa(f"PyPSA cannot build a model of {name}", _REMEDY):
            model = network.optimize.create_model(consistency_check=False, **options)
        snapshots = next((v.indexes["snapshot"] for _, v in model.variables.items() if "snapshot" in v.dims), None)
        if snapshots is None:
            raise InputError(f"{name} has nothing to dispatch. Give it a generator, or another asset that can run.")
        if hook is not None:
            with user_code(f"`extend` on {name}"):
                hook(network, snapshots)
        try:
            self._model = StagedModel(model, snapshots, weights, dated=len(given.members) == 1)
            self._programs = list(self._model.programs(probabilities))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error

    def take_programs(self) -> list[tuple[ScenarioProgram, RowRoles]]:
        """Once only, since they are large."""
        programs, self._programs = self._programs, []
        return programs

    def solved(self, answers: Mapping[str, ScenarioAnswer], objective: float) -> Any:
        """A copy, as `n.optimize` would leave it."""
        network, own = self._network, [answers[name] for name in self.probabilities]
        # PyPSA's prices in a stochastic network are times their scenario's weight.
        weights = np.array(list(self.probabilities.values())) if network.has_scenarios else np.ones(1)
        _clear_results(network)
        with calling_pypsa(f"PyPSA cannot take the answer into {self.name}"):
            self._model.assign(own, weights, objective)
            network.optimize.assign_solution()
            network.optimize.assign_duals()
            network.optimize.post_processing()
        if network.has_scenarios:
            # PyPSA leaves these out.
            limits, chance = network.c.global_constraints.static, self.probabilities
            found = [answers[s].duals_of([f"GlobalConstraint-{n}"], chance[s], chance[s]) for s, n in limits.index]
            limits["mu"] = np.ravel(found)
        return without_model(network)


def build_share(given: NetworkSet, hook: Hook | None, ranks: Ranks) -> tuple[list[BuiltNetwork], list[str]]:
    """And PyPSA's warnings. The ranks' shares, laid end to end, are the scenarios in their order."""
    if len(given.members) > 1:
        built, warnings = [], []
        for name in _own(list(given.members), ranks):
            if (network := given.open(name)).has_scenarios:
                raise InputError(f"{name} has scenarios of its own. Solve it alone, or give only plain networks.")
            warnings += _check(name, network)
            built.append(BuiltNetwork(name, network, {name: given.probabilities[name]}, given, hook))
        return built, warnings
    (name,) = given.members
    network = given.open(name)
    if given.risk:
        with calling_pypsa(f"{name} cannot have that risk preference"):
            network.set_risk_preference(**given.risk)
    warnings = _check(name, network) if ranks.is_root else []
    weights = dict(network.scenario_weightings["weight"]) or {name: 1.0}
    if impossible := [scenario for scenario, weight in weights.items() if not weight > 0]:
        raise InputError(f"{name}: the scenario {impossible[0]} has no weight. Give it one, or leave it out.")
    whole = hook is not None or not network.has_scenarios or scenarios_shape_each_other(network)
    own = {scenario: float(weights[scenario]) for scenario in _own(list(weights), Ranks() if whole else ranks)}
    if not own or (whole and not ranks.is_root):
        return [], []
    if len(own) < len(weights):
        keep_scenarios(network, list(own))
    return [BuiltNetwork(name, network, own, given, hook)], warnings


def _own(names: list[str], ranks: Ranks) -> list[str]:
    first, last = (-(-len(names) * cut // ranks.size) for cut in (ranks.rank, ranks.rank + 1))
    return names[first:last]


def _check(name: str, network: Any) -> list[str]:
    with calling_pypsa(f"{name} fails PyPSA's consistency check", _REMEDY) as warnings:
        network.consistency_check(strict=_AS_PYPSA_SOLVES)
    return warnings


def _clear_results(network: Any) -> None:
    """Those of an earlier solve would pass for this one's."""
    for component in network.components:
        defaults = component.defaults
        for key in defaults.index[defaults.status == "Output"].intersection(list(component.dynamic)):
            component.dynamic[key] = component.dynamic[key].iloc[:, :0]
    network.c.global_constraints.static["mu"] = np.nan
