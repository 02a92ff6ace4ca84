"""One rank's scenarios: the networks that PyPSA builds for them, and those networks once they hold the answer."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.parallel.ranks import Ranks
from benders_nz.readers.networks.answers import ScenarioAnswer
from benders_nz.readers.networks.library import calling_pypsa, without_model
from benders_nz.readers.networks.modelling import Hook, fresh_model, snapshots_of, users_model
from benders_nz.readers.networks.network_checks import check_global_constraints, check_network
from benders_nz.readers.networks.network_set import NetworkSet
from benders_nz.readers.networks.provenance import Provenance
from benders_nz.readers.networks.scenario_subsets import keep_scenarios, scenarios_shape_each_other
from benders_nz.readers.networks.staged_model import ScenarioRows, StagedModel


class BuiltNetwork:
    """A plain network, or a stochastic one with some of its scenarios."""

    def __init__(
        self, name: str, network: Any, probabilities: Mapping[str, float], given: NetworkSet, hook: Hook | None
    ) -> None:
        if given.has_model(name):
            modelled = users_model(name, network, given.members[name], given.options(name), hook)
        else:
            modelled = fresh_model(name, network, given.options(name), hook)
        self.name, self.network, self.probabilities = name, modelled.network, probabilities
        risk = {f"risk.{key}": float(number) for key, number in (self.network.risk_preference or {}).items()}
        extend = ", ".join(modelled.extensions) or None
        self.provenance = Provenance({**modelled.options, **risk}, given.weights.get(name), extend)
        self.notes, self.snapshots = modelled.notes, snapshots_of(self.network.model)
        self.warnings = [
            *_check_extension(name, given.needed_extension(name), extend),
            *modelled.warnings,
            *check_global_constraints(name, self.network, extend is not None),
        ]
        weights = self.network.scenario_weightings["weight"]
        with _about(name):
            self._model = StagedModel(self.network.model, self.snapshots, weights, dated=len(given.members) == 1)

    def programs(self, like: ScenarioRows | None) -> list[ScenarioRows]:
        with _about(self.name):
            return list(self._model.programs(self.probabilities, like))

    def solved(self, answers: Mapping[str, ScenarioAnswer], objective: float) -> tuple[Any, list[str]]:
        """A copy, as `n.optimize` would leave it, and PyPSA's warnings about the answer."""
        network, own = self.network, [answers[name] for name in self.probabilities]
        # PyPSA's prices in a stochastic network are times their scenario's weight.
        weights = np.array(list(self.probabilities.values())) if network.has_scenarios else np.ones(1)
        _clear_results(network)
        with calling_pypsa(f"PyPSA cannot take the answer into {self.name}") as warnings:
            self._model.assign(own, weights, objective)
            network.optimize.assign_solution()
            network.optimize.assign_duals()
            network.optimize.post_processing()
        if own[0].duals is None:
            # PyPSA takes prices that are not there for 0.
            prices = network.c.buses.dynamic
            prices["marginal_price"] = prices["marginal_price"].reindex(columns=network.c.buses.static.index)
        if network.has_scenarios:
            # PyPSA leaves these out.
            limits, chance = network.c.global_constraints.static, self.probabilities
            found = [answers[s].duals_of([f"GlobalConstraint-{n}"], chance[s], chance[s]) for s, n in limits.index]
            limits["mu"] = np.ravel(found)
        return without_model(network), warnings


def build_share(given: NetworkSet, hook: Hook | None, ranks: Ranks) -> tuple[list[BuiltNetwork], list[str]]:
    """And the warnings. The ranks' shares, laid end to end, are the scenarios in their order."""
    if len(given.members) > 1:
        built, warnings = [], []
        for name in _own(list(given.members), ranks):
            if (network := given.open(name)).has_scenarios:
                raise InputError(f"{name} has scenarios of its own. Solve it alone, or give only plain networks.")
            warnings += check_network(name, network, hook is not None or given.has_model(name))
            built.append(BuiltNetwork(name, network, {name: given.probabilities[name]}, given, hook))
            warnings += built[-1].warnings
        return built, warnings
    (name,) = given.members
    # The user's own code may tie the scenarios together, so it must see them all.
    has_own_code = hook is not None or given.has_model(name)
    if has_own_code and not ranks.is_root:
        return [], []
    network = given.open(name)
    if risk := given.risk(name, network.has_scenarios):
        with calling_pypsa(f"{name} cannot have that risk preference"):
            network.set_risk_preference(**risk)
    warnings = check_network(name, network, has_own_code) if ranks.is_root else []
    weights = dict(network.scenario_weightings["weight"]) or {name: 1.0}
    whole = has_own_code or not network.has_scenarios or scenarios_shape_each_other(network)
    own = {scenario: float(weights[scenario]) for scenario in _own(list(weights), Ranks() if whole else ranks)}
    if not own or (whole and not ranks.is_root):
        return [], []
    if len(own) < len(weights):
        keep_scenarios(network, list(own))
    return [share := BuiltNetwork(name, network, own, given, hook)], [*warnings, *share.warnings]


def programs_of(share: Sequence[BuiltNetwork]) -> list[ScenarioRows]:
    """Those of the same shape share their names and their pattern, which are most of their size."""
    programs: list[ScenarioRows] = []
    for built in share:
        programs += built.programs(programs[-1] if programs else None)
    return programs


def _own(names: list[str], ranks: Ranks) -> list[str]:
    first, last = (-(-len(names) * cut // ranks.size) for cut in (ranks.rank, ranks.rank + 1))
    return names[first:last]


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _check_extension(name: str, before: str | None, now: str | None) -> list[str]:
    """Code is not saved with a network, so without it the network would give another answer."""
    if before is not None and now is None:
        raise InputError(
            f"{name} was solved with extend={before}, which is Python code and is not saved with it. Give that again, "
            "in Python. To solve the network without it, use --set extend=false, or in Python "
            "load_network(network, {'extend': False})."
        )
    return [] if before in (None, now) else [f"{name} was solved with extend={before} before, and now with {now}."]


def _clear_results(network: Any) -> None:
    """Those of an earlier solve would pass for this one's."""
    for component in network.components:
        defaults = component.defaults
        for key in defaults.index[defaults.status == "Output"].intersection(list(component.dynamic)):
            component.dynamic[key] = component.dynamic[key].iloc[:, :0]
    network.c.global_constraints.static["mu"] = np.nan
