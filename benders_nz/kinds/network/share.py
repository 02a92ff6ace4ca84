"""One rank's share of the networks: it reads them, changes them, has PyPSA build them, and gives them the answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.kinds.network.built_network import BuiltNetwork, Outline, SolvedNetwork
from benders_nz.kinds.network.reading.answers import ScenarioAnswer
from benders_nz.kinds.network.reading.attributes import change_attributes
from benders_nz.kinds.network.reading.library import calling_pypsa, release_memory, without_model
from benders_nz.kinds.network.reading.load_shedding import set_load_shedding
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
from benders_nz.kinds.network.reading.staged_model import StagedModel
from benders_nz.kinds.network.revising import is_revisable, revised
from benders_nz.parallel.ranks import Ranks


@dataclass(eq=False)
class Share:
    """A rank's worker for one set of networks. The ranks' shares, laid end to end, are the scenarios in their order."""

    given: NetworkSet
    hook: Hook | None
    ranks: Ranks
    may_be_revised: bool = False
    """Whether later variations are likely to differ only in costs and limits, so that the models are worth keeping."""

    # All the variations of a source share these three, each by the network's name.
    originals: dict[str, Any] = field(default_factory=dict)
    """The networks as they were read, so that a file is read once."""
    model_options: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    """The options of the model that a network came with."""
    latest: dict[str, BuiltNetwork] = field(default_factory=dict)

    built: list[BuiltNetwork] | None = field(default=None, init=False)
    notes: dict[str, list[str]] = field(default_factory=dict, init=False)

    @staticmethod
    def varied(_: Ranks, __: None, before: "Share", changes: Mapping[str, Any]) -> "Share":
        """Try the changes at once, so that a sweep refuses a bad value before it solves anything."""
        may_be_revised = before.hook is None and any(map(is_revisable, changes))
        share = replace(before, given=before.given.with_settings(changes), may_be_revised=may_be_revised)
        for name in share._names():
            share._changed(name, keep=True)
        return share

    def refuse_unsavable(self, folder: Path) -> None:
        for built in self.built or ():
            refuse_unsavable(built.outline.name, built.network, folder)
        for name in self._names() if self.built is None else ():
            refuse_unsavable(name, self._changed(name, keep=True), folder)

    def build(self) -> list[Outline]:
        self.built, outlines = [], list[Outline]()
        for name, network, probabilities, warnings in self._networks():
            latest = self.latest.pop(name, None) if self.may_be_revised else None
            built = latest and revised(latest, network, self.given.settings)
            built = built or self._build(name, network, probabilities, warnings, outlines[-1] if outlines else None)
            if self.may_be_revised:
                self.latest[name] = built.with_programs(built.outline.programs)
            self.built.append(built.with_programs(()))
            outlines.append(built.outline)
        return outlines

    def assets(self) -> list[Any]:
        """A table for each network. Several ranks may read a lone network, and then only the first lists it."""
        from benders_nz.kinds.network.network_assets import assets_of

        names = self._names() if self.ranks.is_root or len(self.given.members) > 1 else []
        with calling_pypsa(f"PyPSA cannot list the assets of {self.given.name}"):
            return [assets_of(self._changed(name, keep=True), self.given.probabilities[name]) for name in names]

    def release_memory(self) -> None:
        """Call it once the programs are sent. The first rank has yet to merge them, and can use its memory again."""
        if not self.ranks.is_root:
            release_memory()

    @staticmethod
    def solved(
        _: Ranks, answers: Mapping[str, ScenarioAnswer], share: "Share", objective: float
    ) -> list[SolvedNetwork]:
        """Put this rank's answers into its networks. A sample may have drawn no scenario of some."""
        drawn = (built for built in share.built or () if answers.keys() & built.outline.probabilities)
        return [built.solved(answers, objective) for built in drawn]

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
            weights = network.scenario_weightings["weight"].to_dict()
            builders = 1 if self._has_own_code(name) or scenarios_shape_each_other(network) else self._builders(name)
            if own := {scenario: weights[scenario] for scenario in _own(list(weights), ranks.rank, builders)}:
                if len(own) < len(weights):
                    keep_scenarios(network, own)
                yield name, network, own, warnings

    def _build(
        self, name: str, network: Any, probabilities: Mapping[str, float], warnings: list[str], before: Outline | None
    ) -> BuiltNetwork:
        """A program shares its names and its pattern with the one `before`, if it has the same shape."""
        given, modelled = self.given, self._modelled(name, network)
        network, extend = modelled.network, ", ".join(modelled.extensions) or None
        warnings += _check_extension(name, given.needed_extension(name), extend)
        warnings += [*modelled.warnings, *check_global_constraints(name, network, extend is not None)]
        risk = {f"risk.{key}": float(number) for key, number in (network.risk_preference or {}).items()}
        settings, snapshots = {**modelled.options, **risk, **given.load_shedding(name)}, snapshots_of(network.model)
        try:
            weights, is_alone = network.scenario_weightings["weight"], len(given.members) == 1
            staged = StagedModel(network.model, snapshots, weights, dated=is_alone)
            programs, labels = staged.programs(probabilities, before and before.programs[-1].template)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        provenance, notes = Provenance(settings, given.weights.get(name), extend), self.notes[name] + modelled.notes
        rank, coupling = self.ranks.rank, staged.coupling_rows
        outline = Outline(name, rank, probabilities, programs, coupling, snapshots, provenance, notes, warnings)
        return BuiltNetwork(network, labels, outline, given.settings)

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
