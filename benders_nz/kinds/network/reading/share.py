"""One rank's scenarios: the networks that PyPSA builds for them, and those networks once they hold the answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.answers import ScenarioAnswer
from benders_nz.kinds.network.reading.library import calling_pypsa, without_model
from benders_nz.kinds.network.reading.model_rows import LIMIT
from benders_nz.kinds.network.reading.modelling import Hook, fresh_model, snapshots_of, users_model
from benders_nz.kinds.network.reading.network_checks import check_global_constraints, check_network
from benders_nz.kinds.network.reading.network_set import NetworkSet
from benders_nz.kinds.network.reading.provenance import Provenance
from benders_nz.kinds.network.reading.scenario_subsets import keep_scenarios, scenarios_shape_each_other
from benders_nz.kinds.network.reading.staged_model import ScenarioRows, StagedModel
from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.kinds.two_stage.scenario_program import Template
from benders_nz.parallel.ranks import Ranks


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
        self._dated = len(given.members) == 1

    def take_programs(self, like: Template | None) -> list[ScenarioRows]:
        """Call it once, since it takes the rows out of the model."""
        weights = self.network.scenario_weightings["weight"]
        try:
            staged = StagedModel(self.network.model, self.snapshots, weights, dated=self._dated)
            programs, self._way_back = staged.programs(self.probabilities, like)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        return programs

    def solved(self, answers: Mapping[str, ScenarioAnswer], objective: float) -> tuple[Any, list[str]]:
        """A copy, as `n.optimize` would leave it, and PyPSA's warnings about the answer."""
        network, own = self.network, [answers[name] for name in self.probabilities]
        # PyPSA's prices in a stochastic network are times their scenario's weight.
        weights = np.array(list(self.probabilities.values())) if network.has_scenarios else np.ones(1)
        _clear_results(network)
        with calling_pypsa(f"PyPSA cannot take the answer into {self.name}") as warnings:
            self._way_back.assign(network.model, own, weights, objective)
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
            rows = ((s, FamilyNames.listed([Family(f"{LIMIT}{name}")])) for s, name in limits.index)
            limits["mu"] = np.ravel([answers[s].duals_of(row, chance[s], chance[s]) for s, row in rows])
        return without_model(network), warnings


class Share:
    """The ranks' shares, laid end to end, are the scenarios in their order."""

    def __init__(self, given: NetworkSet, hook: Hook | None, ranks: Ranks) -> None:
        self.networks: list[BuiltNetwork] = []
        self.programs: list[ScenarioRows] = []
        self.warnings: list[str] = []
        if len(given.members) == 1:
            self._add_scenarios(given, hook, ranks)
            return
        for name in _own(list(given.members), ranks.rank, ranks.size):
            if (network := given.open(name)).has_scenarios:
                raise InputError(f"{name} has scenarios of its own. Solve it alone, or give only plain networks.")
            self.warnings += check_network(name, network, hook is not None or given.has_model(name))
            self._add(BuiltNetwork(name, network, {name: given.probabilities[name]}, given, hook))

    def _add_scenarios(self, given: NetworkSet, hook: Hook | None, ranks: Ranks) -> None:
        """Of the only network. A rank that has none of them does not read it, and so never imports PyPSA."""
        (name,) = given.members
        # The user's own code may tie the scenarios together, so it must see them all.
        has_own_code = hook is not None or given.has_model(name)
        if ranks.rank >= (builders := 1 if has_own_code else min(ranks.size, given.scenarios)):
            return
        network = given.open(name)
        if risk := given.risk(name, network.has_scenarios):
            with calling_pypsa(f"{name} cannot have that risk preference"):
                network.set_risk_preference(**risk)
        self.warnings += check_network(name, network, has_own_code) if ranks.is_root else []
        if has_own_code or not network.has_scenarios or scenarios_shape_each_other(network):
            builders = 1
        weights = dict(network.scenario_weightings["weight"]) or {name: 1.0}
        if own := {scenario: float(weights[scenario]) for scenario in _own(list(weights), ranks.rank, builders)}:
            if len(own) < len(weights):
                keep_scenarios(network, list(own))
            self._add(BuiltNetwork(name, network, own, given, hook))

    def _add(self, built: BuiltNetwork) -> None:
        """Programs of the same shape share their names and their pattern."""
        self.programs += built.take_programs(self.programs[-1].program.template if self.programs else None)
        self.networks.append(built)
        self.warnings += built.warnings


def _own(names: list[str], rank: int, ranks: int) -> list[str]:
    first, last = (-(-len(names) * cut // ranks) for cut in (rank, rank + 1))
    return names[first:last]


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
        for key, table in component.dynamic.items():
            if len(table.columns) and component.defaults.status.get(key) == "Output":
                component.dynamic[key] = table.iloc[:, :0]
    network.c.global_constraints.static["mu"] = np.nan
