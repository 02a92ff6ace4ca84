"""One rank's scenarios: the networks that PyPSA builds for them, and those networks once they hold the answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.answers import ScenarioAnswer
from benders_nz.kinds.network.reading.attributes import change_attributes
from benders_nz.kinds.network.reading.library import calling_pypsa, release_memory, without_model
from benders_nz.kinds.network.reading.load_shedding import set_load_shedding
from benders_nz.kinds.network.reading.model_rows import LIMIT
from benders_nz.kinds.network.reading.modelling import (
    Hook,
    Modelled,
    fresh_model,
    options_of_unedited,
    snapshots_of,
    users_model,
)
from benders_nz.kinds.network.reading.network_checks import check_global_constraints, check_network
from benders_nz.kinds.network.reading.network_files import refuse_unsavable
from benders_nz.kinds.network.reading.network_set import NetworkSet
from benders_nz.kinds.network.reading.provenance import Provenance
from benders_nz.kinds.network.reading.scenario_subsets import keep_scenarios, scenarios_shape_each_other
from benders_nz.kinds.network.reading.staged_model import ScenarioRows, StagedModel
from benders_nz.kinds.two_stage.family_names import Family, FamilyNames
from benders_nz.kinds.two_stage.scenario_program import Template
from benders_nz.parallel.ranks import Ranks


class Outline(NamedTuple):
    """What the first rank is told of a network that some rank has built."""

    name: str
    rank: int
    scenarios: Sequence[str]
    programs: list[ScenarioRows]
    snapshots: Any
    provenance: Provenance
    notes: Sequence[str]
    warnings: Sequence[str]


class Solved(NamedTuple):
    name: str
    network: Any
    carriers: Any
    outcomes: Any
    warnings: Sequence[str]


class BuiltNetwork:
    """A plain network, or a stochastic one with some of its scenarios."""

    def __init__(self, name: str, network: Any, probabilities: Mapping[str, float]) -> None:
        self.name, self.network, self.probabilities = name, network, probabilities

    def take_programs(self, like: Template | None, *, dated: bool) -> list[ScenarioRows]:
        """Call it once, since it takes the rows out of the model."""
        weights = self.network.scenario_weightings["weight"]
        try:
            staged = StagedModel(self.network.model, snapshots_of(self.network.model), weights, dated=dated)
            programs, self._way_back = staged.programs(self.probabilities, like)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        return programs

    def solved(self, answers: Mapping[str, ScenarioAnswer], objective: float) -> Solved:
        """A copy, as `n.optimize` would leave it. It keeps only the scenarios that have an answer."""
        from benders_nz.kinds.network.carriers import by_scenario
        from benders_nz.kinds.network.outcomes import emitted_and_shed

        chance = {name: answers[name].probability for name in self.probabilities if name in answers}
        # PyPSA wants an answer for every scenario, so the first stands in for any that a sample did not draw.
        answers = {name: answers.get(name, answers[next(iter(chance))]) for name in self.probabilities}
        network, own = self.network, list(answers.values())
        # PyPSA's prices in a stochastic network are times their scenario's weight.
        weights = np.array([answer.probability for answer in own]) if network.has_scenarios else np.ones(1)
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
            limits = network.c.global_constraints.static
            rows = ((answers[s], FamilyNames.listed([Family(f"{LIMIT}{name}")])) for s, name in limits.index)
            limits["mu"] = np.ravel([one.duals_of(row, one.probability, one.probability) for one, row in rows])
        network = without_model(network)
        if network.has_scenarios and chance != self.probabilities:
            keep_scenarios(network, chance)
        return Solved(self.name, network, by_scenario(network, chance), emitted_and_shed(network, chance), warnings)


@dataclass(eq=False)
class Share:
    """A rank's worker for one set of networks. The ranks' shares, laid end to end, are the scenarios in their order."""

    given: NetworkSet
    hook: Hook | None
    ranks: Ranks
    originals: dict[str, Any] = field(default_factory=dict)
    """The networks as they were read. All the variations of a source share them, so that a file is read once."""
    model_options: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each network that came with a model, the options of that model. The variations share these too."""
    built: list[BuiltNetwork] | None = field(default=None, init=False)
    notes: dict[str, list[str]] = field(default_factory=dict, init=False)

    @staticmethod
    def varied(_: Ranks, __: None, before: "Share", changes: Mapping[str, Any]) -> "Share":
        """Try the changes at once, so that a sweep refuses a bad value before it solves anything."""
        share = replace(before, given=before.given.with_settings(changes))
        for name in share._names():
            share._changed(name, keep=True)
        return share

    def refuse_unsavable(self, folder: Path) -> None:
        for built in self.built or ():
            refuse_unsavable(built.name, built.network, folder)
        for name in self._names() if self.built is None else ():
            refuse_unsavable(name, self._changed(name, keep=True), folder)

    def build(self) -> list[Outline]:
        """Programs of the same shape share their names and their pattern."""
        given, self.built, outlines, like = self.given, [], [], None
        for name, network, probabilities, warnings in self._networks():
            modelled = self._modelled(name, network)
            self.built.append(built := BuiltNetwork(name, network := modelled.network, probabilities))
            risk = {f"risk.{key}": float(number) for key, number in (network.risk_preference or {}).items()}
            extend = ", ".join(modelled.extensions) or None
            warnings += _check_extension(name, given.needed_extension(name), extend)
            warnings += [*modelled.warnings, *check_global_constraints(name, network, extend is not None)]
            provenance = Provenance(
                {**modelled.options, **risk, **given.load_shedding(name)}, given.weights.get(name), extend
            )
            programs = built.take_programs(like, dated=len(given.members) == 1)
            like, about = (
                programs[-1].program.template,
                (snapshots_of(network.model), provenance, self.notes[name] + modelled.notes),
            )
            outlines.append(Outline(name, self.ranks.rank, list(probabilities), programs, *about, warnings))
        return outlines

    def assets(self) -> list[Any]:
        """A table for each network. The first rank speaks for a lone one, which several may read."""
        from benders_nz.kinds.network.capacities import assets_of

        names, chances = (
            self._names() if self.ranks.is_root or len(self.given.members) > 1 else [],
            self.given.probabilities,
        )
        with calling_pypsa(f"PyPSA cannot list the assets of {self.given.name}"):
            return [assets_of(self._changed(name, keep=True), chances[name]) for name in names]

    def release_memory(self) -> None:
        """Call it once the programs are sent. The first rank has yet to merge them, and can use its memory again."""
        if not self.ranks.is_root:
            release_memory()

    @staticmethod
    def solved(_: Ranks, answers: Mapping[str, ScenarioAnswer], share: "Share", objective: float) -> list[Solved]:
        """Put this rank's answers into its networks. A sample may have drawn no scenario of some."""
        return [built.solved(answers, objective) for built in share.built or () if answers.keys() & built.probabilities]

    def _has_own_code(self, name: str) -> bool:
        return self.hook is not None or self.given.has_model(name)

    def _builders(self, name: str) -> int:
        """How many ranks share a lone network. The user's code may tie the scenarios together, so it sees them all."""
        return 1 if self._has_own_code(name) else min(self.ranks.size, self.given.scenarios)

    def _names(self) -> list[str]:
        """The networks that this rank reads. A rank that reads none never imports PyPSA."""
        if len(names := list(self.given.members)) > 1:
            return _own(names, self.ranks.rank, self.ranks.size)
        return names if self.ranks.rank < self._builders(names[0]) else []

    def _changed(self, name: str, *, keep: bool = False) -> Any:
        """A copy of a network, with the user's changes. With `keep`, its file will not be read again."""
        if keep and name not in self.originals:
            self.originals[name] = self.given.open(name)
        network = without_model(self.originals[name]) if name in self.originals else self.given.open(name)
        change_attributes(name, network, self.given.attribute_changes)
        with calling_pypsa(f"PyPSA cannot add load shedding to {name}"):
            setting = self.given.load_shedding(name).values()
            self.notes[name] = [note for price in setting for note in set_load_shedding(network, price)]
        return network

    def _networks(self) -> Iterator[tuple[str, Any, dict[str, float], list[str]]]:
        """Each network to build, with its name, the probabilities of its scenarios, and PyPSA's warnings."""
        given, ranks = self.given, self.ranks
        for name in self._names():
            network, is_alone = self._changed(name), len(given.members) == 1
            if network.has_scenarios and not is_alone:
                raise InputError(f"{name} has scenarios of its own. Solve it alone, or give only plain networks.")
            if is_alone and (risk := given.risk(name, network.has_scenarios)):
                with calling_pypsa(f"{name} cannot have that risk preference"):
                    network.set_risk_preference(**risk)
            warnings = check_network(name, network, self._has_own_code(name)) if ranks.is_root or not is_alone else []
            if not network.has_scenarios:
                yield name, network, {name: given.probabilities[name]}, warnings
                continue
            weights = network.scenario_weightings["weight"]
            builders = 1 if self._has_own_code(name) or scenarios_shape_each_other(network) else self._builders(name)
            if own := {
                scenario: float(weights[scenario]) for scenario in _own(list(weights.index), ranks.rank, builders)
            }:
                if len(own) < len(weights):
                    keep_scenarios(network, own)
                yield name, network, own, warnings

    def _modelled(self, name: str, network: Any) -> Modelled:
        given, options = self.given, self.given.options(name)
        if given.has_model(name):
            if not (given.attribute_changes or any(given.load_shedding(name).values())):
                return users_model(name, network, given.members[name], options, self.hook)
            if name not in self.model_options:
                self.model_options[name] = options_of_unedited(name, given.open(name), given.members[name], self.hook)
            options = {**self.model_options[name], **options}
        return fresh_model(name, network, options, self.hook)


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
