"""A network whose model has been split into programs, and that network once it holds the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from benders_nz.kinds.network.reading.answers import ModelLabels, ScenarioAnswer
from benders_nz.kinds.network.reading.library import calling_pypsa, without_model
from benders_nz.kinds.network.reading.model_rows import limit_row
from benders_nz.kinds.network.reading.provenance import Provenance
from benders_nz.kinds.network.reading.scenario_subsets import keep_scenarios
from benders_nz.kinds.two_stage.family_names import FamilyNames
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram


class Outline(NamedTuple):
    """What the first rank is told of a network that some rank has built."""

    name: str
    rank: int
    probabilities: Mapping[str, float]
    programs: list[ScenarioProgram]
    """The first rank empties this list when it merges the programs."""
    coupling_rows: FamilyNames
    snapshots: Any
    provenance: Provenance
    notes: Sequence[str]
    warnings: Sequence[str]


class SolvedNetwork(NamedTuple):
    name: str
    network: Any
    carriers: Any
    outcomes: Any
    warnings: Sequence[str]


@dataclass(frozen=True, eq=False)
class BuiltNetwork:
    """A plain network, or a stochastic one with some of its scenarios."""

    network: Any
    labels: ModelLabels
    outline: Outline
    settings: Mapping[str, Any]

    def with_programs(self, programs: Sequence[ScenarioProgram]) -> "BuiltNetwork":
        return replace(self, outline=self.outline._replace(programs=list(programs)))

    def solved(self, answers: Mapping[str, ScenarioAnswer], objective: float) -> SolvedNetwork:
        """A copy, as `n.optimize` would leave it. It keeps only the scenarios that have an answer."""
        from benders_nz.kinds.network.carriers import by_scenario
        from benders_nz.kinds.network.outcomes import emitted_and_shed

        chance = {name: answers[name].probability for name in self.outline.probabilities if name in answers}
        # PyPSA wants an answer for every scenario, so the first stands in for any that a sample did not draw.
        answers = {name: answers.get(name, answers[next(iter(chance))]) for name in self.outline.probabilities}
        network, own = self.network, list(answers.values())
        # PyPSA's prices in a stochastic network are times their scenario's weight.
        weights = np.array([answer.probability for answer in own]) if network.has_scenarios else np.ones(1)
        _clear_results(network)
        with calling_pypsa(f"PyPSA cannot take the answer into {self.outline.name}") as warnings:
            self.labels.assign(network.model, own, weights, objective)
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
            rows = ((answers[s], limit_row(name)) for s, name in limits.index)
            limits["mu"] = np.ravel([one.duals_of(row, one.probability, one.probability) for one, row in rows])
        network = without_model(network)
        if network.has_scenarios and chance != self.outline.probabilities:
            keep_scenarios(network, chance)
        return SolvedNetwork(
            self.outline.name, network, by_scenario(network, chance), emitted_and_shed(network, chance), warnings
        )


def _clear_results(network: Any) -> None:
    """Those of an earlier solve would pass for this one's."""
    for component in network.components:
        for key in component.static.columns.intersection(["p_nom_opt", "e_nom_opt", "s_nom_opt"]):
            component.static[key] = 0.0
        for key, table in component.dynamic.items():
            if len(table.columns) and component.defaults.status.get(key) == "Output":
                component.dynamic[key] = table.iloc[:, :0]
    network.c.global_constraints.static["mu"] = np.nan
