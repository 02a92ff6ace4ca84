"""PyPSA networks: a plain one, a stochastic one, or several as the weather years of one plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self
from warnings import warn

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.answers import ScenarioAnswer
from benders_nz.kinds.network.reading.assembly import assemble, capacities_of
from benders_nz.kinds.network.reading.library import release_memory
from benders_nz.kinds.network.reading.network_files import refuse_unsavable
from benders_nz.kinds.network.reading.network_set import NetworkSet, is_network_object, is_network_path, network_set
from benders_nz.kinds.network.reading.provenance import Provenance
from benders_nz.kinds.network.reading.scenario_subsets import joined
from benders_nz.kinds.network.reading.share import BuiltNetwork, Share
from benders_nz.kinds.network.solved_networks import NetworkResult, file_names
from benders_nz.kinds.two_stage.loaded import ProblemWarning, TwoStageProblem
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.methods.counterflows import without_counterflows
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.sampling import Listed
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.source import Request, Views

_NO_PRICES = "The network has capacities and dispatch, but no prices. Those come from a solve that ends at an optimum."
_BOTH_WAYS = (
    "Some stores or links run both ways at once, most of all {} and {}. "
    "That loses energy, which pays where a price is negative or a surplus cannot be curtailed."
)


class _Outline(NamedTuple):
    """What the first rank knows of a network that any rank has built."""

    name: str
    scenarios: Sequence[str]
    snapshots: Any
    provenance: Provenance
    notes: Sequence[str]


class _Solved(NamedTuple):
    name: str
    network: Any
    carriers: Any
    warnings: Sequence[str]


class NetworkSource(ProblemSource):
    results = NetworkResult
    at_risk = ("CVaR-theta",)

    def __init__(self, given: NetworkSet, hook: Any) -> None:
        ranks, self._given = world(), given
        if len(set(ranks.on_each(lambda: tuple(map(given.has_model, given.members))))) > 1:
            raise InputError("A network has a model on only some of the ranks. Create it on all of them, or on none.")
        share = ranks.locally(lambda: Share(given, hook, ranks))
        self._built, self._programs = share.networks, list(chain.from_iterable(ranks.gather(lambda: share.programs)))
        self._shares = ranks.gather(lambda: list(map(_outline, self._built)))
        self.warnings = list(dict.fromkeys(chain.from_iterable(ranks.on_each(lambda: share.warnings))))
        share.programs.clear()
        if not ranks.is_root:  # The first has yet to merge the programs, and can use that memory again.
            release_memory()
        for warning in self.warnings if ranks.is_root else ():
            warn(warning, ProblemWarning, stacklevel=2)
        self.name, self.read_from = given.name, given.paths
        self.saves = [*file_names(given.members).values(), "carriers.csv", "scenario_carriers.csv"]

    @cached_property
    def loaded(self) -> TwoStageProblem:  # type: ignore[override]
        """Only the first rank has the programs, unless it has sent them to all."""
        self._assembled = assemble(self._programs)
        release_memory()
        problem = self._assembled.problem
        described = {"the scenarios": ", ".join(problem.scenarios.names)}
        return TwoStageProblem(self._given.name, Listed(problem), described, self.warnings)

    @classmethod
    def takes(cls, given: Any) -> bool:
        if isinstance(given, str | PathLike):
            return world().on_root(lambda: is_network_path(given))
        return is_network_object(given)

    @classmethod
    def read(cls, given: Any, request: Request) -> Self:
        if request.sample is not None or request.seed is not None:
            raise InputError("--sample and --seed are for SMPS and Pyomo models. A network has its own scenarios.")
        # Paths can be sent, and then no other rank need open the files.
        run = world().on_root if isinstance(given, str | PathLike) else world().locally
        networks = run(lambda: network_set([given, *request.arguments] if request.arguments else given))
        return cls(networks.with_settings(request.changes), request.extend)

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        source = cls.read(given, request)
        source._send_programs_to_all()
        return world().locally(lambda: source.loaded)

    def require_method(self, method: type[Method]) -> None:
        if method.on_every_rank:
            self._send_programs_to_all()

    def require_saving(self, folder: Path) -> None:
        def refuse() -> None:
            for built in self._built:
                refuse_unsavable(built.name, built.network, folder)

        world().locally(refuse)

    def break_ties(self, solution: Solution, solves: Solves) -> Solution:
        from benders_nz.kinds.network.conflict_words import SOFT_ROWS

        if any(SOFT_ROWS in name for name in solution.conflict):
            # Benders let the balances fall short, so it knows only that some must. Held hard, they show where and why.
            strict = solves.solve(replace(self.problem, soft_rows=self.problem.soft_rows[:0]))
            return replace(solution, conflict=strict.conflict or solution.conflict)
        solution, left = without_counterflows(self.problem, solution)
        if left and solution.status == "optimal":
            solution = replace(solution, notes=(*solution.notes, _BOTH_WAYS.format(*left)))
        return without_idle_capacity(self.problem, solution, capacities_of(self.problem))

    def reader(self, solution: Solution, *, ranks: int, per_scenario: bool) -> Callable[[], Result]:
        """Each rank puts the answer into the networks that it built."""

        def deal() -> list[Mapping[str, ScenarioAnswer]]:
            answers = iter(self._answers(solution).items())
            return [dict(islice(answers, sum(len(part.scenarios) for part in share))) for share in self._shares]

        def take(answers: Mapping[str, ScenarioAnswer]) -> list[_Solved]:
            return [_solved(built, answers, solution.objective) for built in self._built] if answers else []

        solved = [part for share in world().share_out(deal, take) for part in share]

        def read() -> Result:
            from benders_nz.kinds.two_stage.problem_result import problem_result

            plain = problem_result(self.loaded, solution, ranks=ranks, per_scenario=per_scenario)
            return self._with_networks(plain, solution, solved)

        return read

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.network.views import of_network

        return of_network

    def _send_programs_to_all(self) -> None:
        self._programs = world().on_root(lambda: self._programs)

    def _described(self, result: Result) -> Result:
        """With the settings and the code that shaped the model, and with any conflict in words."""
        from benders_nz.kinds.network.conflict_words import conflict_in_words

        outlines, summary = list(chain.from_iterable(self._shares)), result.summary
        settings = {key: value for part in outlines for key, value in part.provenance.settings.items()}
        extend = ", ".join(dict.fromkeys(filter(None, (part.provenance.extend for part in outlines)))) or None
        notes = [note for part in outlines for note in part.notes]
        if extend:
            notes.append(f"The model was changed by extend={extend}, which is Python code and is not in the network.")
        snapshots = {scenario: part.snapshots for part in outlines for scenario in part.scenarios}
        summary.update(
            settings=settings | self._given.weight_settings,
            extend=extend,
            notes=[*summary["notes"], *notes],
            conflict=conflict_in_words(summary["conflict"], snapshots, dated=len(self._given.members) == 1),
        )
        return result

    def _with_networks(self, plain: Result, solution: Solution, solved: Sequence[_Solved]) -> Result:
        from benders_nz.kinds.network.network_result import network_result

        summary = self._described(plain).summary
        summary["notes"] += solution.notes
        summary["warnings"] += dict.fromkeys(warning for part in solved for warning in part.warnings)
        if solved and solution.operation is not None and solution.operation.duals is None:
            summary["notes"].append(_NO_PRICES)
        networks, scenarios = {part.name: part.network for part in solved}, self.problem.scenarios
        if len(solved) > len(networks):
            weights = dict(zip(scenarios.names, scenarios.probability.tolist(), strict=True))
            networks = {solved[0].name: joined([part.network for part in solved], weights)}
        for part in chain.from_iterable(self._shares) if solved else ():
            part.provenance.write(networks[part.name], summary)
        return network_result(plain, networks, [part.carriers for part in solved])

    def _answers(self, solution: Solution) -> dict[str, ScenarioAnswer]:
        if (operation := solution.operation) is None or solution.plan is None:
            return {}
        return self._assembled.answers(solution.plan, operation.values, solution.plan_duals, operation.duals)


def _outline(built: BuiltNetwork) -> _Outline:
    return _Outline(built.name, list(built.probabilities), built.snapshots, built.provenance, built.notes)


def _solved(built: BuiltNetwork, answers: Mapping[str, ScenarioAnswer], objective: float) -> _Solved:
    from benders_nz.kinds.network.carriers import by_scenario

    network, warnings = built.solved(answers, objective)
    return _Solved(built.name, network, by_scenario(network, built.probabilities), warnings)
