"""PyPSA networks: a plain one, a stochastic one, or several as the weather years of one plan."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from benders_nz.errors import InputError
from benders_nz.inputs.keys import parse_assignment
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import Listed
from benders_nz.readers.networks.answers import ScenarioAnswer, answers_of
from benders_nz.readers.networks.assembly import assemble, capacities_of
from benders_nz.readers.networks.network_set import NetworkSet, is_network_object, is_network_path, network_set
from benders_nz.readers.networks.scenario_subsets import joined
from benders_nz.readers.networks.share import BuiltNetwork, build_share
from benders_nz.readers.two_stage import TwoStageProblem, with_warnings_issued
from benders_nz.results.result import Result
from benders_nz.results.solved_networks import file_names
from benders_nz.sources.from_problem import ProblemSource
from benders_nz.sources.protocol import Request, Views

if TYPE_CHECKING:
    from benders_nz.analysis.assessment import Assessment

_NO_PRICES = "The network has capacities and dispatch, but no prices. Those come from a solve that ends at an optimum."


class _Solved(NamedTuple):
    name: str
    network: Any
    carriers: Any


class NetworkSource(ProblemSource):
    def __init__(self, given: NetworkSet, hook: Any) -> None:
        ranks, self._given = world(), given
        self._built, warnings = ranks.locally(lambda: build_share(given, hook, ranks))
        shares = ranks.on_each(lambda: [scenario for built in self._built for scenario in built.take_programs()])
        warnings = [warning for own in ranks.on_each(lambda: warnings) for warning in own]
        self._counts = list(map(len, shares))
        problem = ranks.locally(lambda: assemble([scenario for share in shares for scenario in share]))
        described = {"the scenarios": ", ".join(problem.scenarios.names)}
        loaded = TwoStageProblem(given.name, Listed(problem), described, list(dict.fromkeys(warnings)))
        super().__init__(with_warnings_issued(loaded))
        self.read_from: Sequence[Path] = given.paths
        self.saves = [*file_names(given.members).values(), "carriers.csv", "scenario_carriers.csv"]

    @classmethod
    def takes(cls, given: Any) -> bool:
        if isinstance(given, str | PathLike):
            return world().on_root(lambda: is_network_path(given))
        return is_network_object(given)

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        if request.sample is not None or request.seed is not None:
            raise InputError("--sample and --seed are for SMPS and Pyomo models. A network has its own scenarios.")
        networks = world().locally(lambda: network_set([given, *request.arguments] if request.arguments else given))
        return cls(networks.with_settings(dict(map(parse_assignment, request.assignments))), request.extend)

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        return cls.read(given, request).loaded

    def break_ties(self, solution: Solution, gap: float, solve: Callable[[Problem, float], Solution]) -> Solution:
        return without_idle_capacity(self.problem, solution, capacities_of(self.problem))

    def reader(self, solution: Solution, *, method: str, ranks: int, per_scenario: bool) -> Callable[[], Result]:
        """Each rank puts the answer into the networks that it built."""

        def deal() -> list[Mapping[str, ScenarioAnswer]]:
            answers = iter(self._answers(solution).items())
            return [dict(islice(answers, count)) for count in self._counts]

        def take(answers: Mapping[str, ScenarioAnswer]) -> list[_Solved]:
            return [_solved(built, answers, solution.objective) for built in self._built] if answers else []

        solved = [part for share in world().share_out(deal, take) for part in share]
        plain = super().reader(solution, method=method, ranks=ranks, per_scenario=per_scenario)
        return lambda: self._with_networks(plain(), solution, solved)

    def assess(self, asked: "Assessment") -> Result:
        from benders_nz.analysis.assessment import assess_problem

        return assess_problem(self.loaded, asked, at_risk=["CVaR-theta"])

    @classmethod
    def made(cls, result: Result) -> bool:
        return "network" in result.summary

    @classmethod
    def views(cls) -> Views:
        from benders_nz.views import of_network

        return of_network

    def _with_networks(self, plain: Result, solution: Solution, solved: Sequence[_Solved]) -> Result:
        from benders_nz.results.network.network_result import network_result

        plain.summary["notes"] += solution.notes
        if solved and solution.operation is not None and solution.operation.duals is None:
            plain.summary["notes"].append(_NO_PRICES)
        networks, scenarios = {part.name: part.network for part in solved}, self.problem.scenarios
        if len(solved) > len(networks):
            weights = dict(zip(scenarios.names, scenarios.probability.tolist(), strict=True))
            networks = {solved[0].name: joined([part.network for part in solved], weights)}
        return network_result(plain, networks, [part.carriers for part in solved], self._given.settings)

    def _answers(self, solution: Solution) -> dict[str, ScenarioAnswer]:
        problem, operation = self.problem, solution.operation
        if operation is None or solution.plan is None:
            return {}
        return answers_of(problem, solution.plan, operation.values, solution.plan_duals, operation.duals)


def _solved(built: BuiltNetwork, answers: Mapping[str, ScenarioAnswer], objective: float) -> _Solved:
    from benders_nz.results.network.carriers import by_scenario

    network = built.solved(answers, objective)
    return _Solved(built.name, network, by_scenario(network, built.probabilities))
