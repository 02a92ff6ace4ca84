"""PyPSA networks: a plain one, a stochastic one, or several as the weather years of one plan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self
from warnings import warn

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.assembly import Assembled, assemble, capacities_of
from benders_nz.kinds.network.reading.library import release_memory
from benders_nz.kinds.network.reading.network_set import NetworkSet, is_network_object, is_network_path, network_set
from benders_nz.kinds.network.reading.scenario_subsets import joined
from benders_nz.kinds.network.reading.share import Outline, Share, Solved
from benders_nz.kinds.network.solved_networks import NetworkResult, file_names
from benders_nz.kinds.two_stage.loaded import ProblemWarning, TwoStageProblem
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.methods.counterflows import without_counterflows
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.parallel.team import Team
from benders_nz.problem.sampling import Listed
from benders_nz.results.result import Result
from benders_nz.results.sweep.measures import Measures
from benders_nz.solves import Solves
from benders_nz.source import Request, Views
from benders_nz.text import spell

_NO_PRICES = "The network has capacities and dispatch, but no prices. Those come from a solve that ends at an optimum."
_BOTH_WAYS = (
    "Some stores or links run both ways at once, most of all {} and {}. "
    "That loses energy, which pays where a price is negative or a surplus cannot be curtailed."
)


class NetworkSource(ProblemSource):
    """Each rank builds its own share of the networks, when the first rank asks for the problem."""

    results = NetworkResult
    has_keys = True
    limit_keys: ClassVar = {".constant": True}
    at_risk = ("CVaR-theta",)

    def __init__(self, given: NetworkSet, shares: Team, tell: Callable[[Iterable[str]], None]) -> None:
        self._given, self._shares, self._tell = given, shares, tell
        self.name, self.read_from, self.warnings = given.name, given.paths, ()
        self.saves = [*file_names(given.members).values(), "carriers.csv", "scenario_carriers.csv"]

    @cached_property
    def _outlines(self) -> list[Outline]:
        outlines: list[Outline] = self._shares.ask(Share.build)
        self._shares.ask(Share.release_memory)
        self._tell(warning for part in outlines for warning in part.warnings)
        return outlines

    @cached_property
    def _assembled(self) -> Assembled:
        programs = [program for part in self._outlines for program in part.programs]
        for part in self._outlines:
            part.programs.clear()
        return assemble(programs)

    @cached_property
    def loaded(self) -> TwoStageProblem:  # type: ignore[override]
        problem, warnings = self._assembled.problem, (warning for part in self._outlines for warning in part.warnings)
        release_memory()
        described = {"the scenarios": ", ".join(problem.scenarios.names)}
        return TwoStageProblem(self.name, Listed(problem), described, list(dict.fromkeys(warnings)))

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
        networks = networks.with_settings(request.changes)
        if len(set(world().on_each(lambda: tuple(map(networks.has_model, networks.members))))) > 1:
            raise InputError("A network has a model on only some of the ranks. Create it on all of them, or on none.")
        shares = world().team_of(Share(networks, request.extend, world()))
        return cls(networks, shares, _each_once(request.warn or _issue))

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        source = cls.read(given, request)
        source._send_programs_to_all()
        return world().locally(lambda: source.loaded)

    def fingerprint(self) -> dict[str, str]:
        return super().fingerprint() | {key: spell(value) for key, value in self._given.attribute_changes.items()}

    def quick_fingerprint(self) -> dict[str, str]:
        return self._given.digests | {key: spell(value) for key, value in self._given.settings.items()}

    def gave(self, result: Result) -> bool:
        return super().gave(result) and self._given.attribute_changes.items() <= result.summary["settings"].items()

    def require_method(self, method: type[Method]) -> None:
        if method.on_every_rank:
            self._send_programs_to_all()

    def require_saving(self, folder: Path) -> None:
        world().lead(lambda: self._shares.ask(Share.refuse_unsavable, folder))

    def varied(self, changes: Mapping[str, Any]) -> "NetworkSource":
        given = self._given.with_settings(changes)
        return NetworkSource(
            given, world().start_workers(Share.varied, repeat(None), self._shares, changes), self._tell
        )

    @classmethod
    def measures(cls, results: Sequence[Result]) -> Measures:
        from benders_nz.kinds.network.views.network_measures import NetworkMeasures

        return NetworkMeasures(results)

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

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool = False) -> Result:
        from benders_nz.kinds.two_stage.problem_result import problem_result

        plain = problem_result(self.loaded, solution, ranks=ranks, per_scenario=per_scenario)
        return self._with_networks(plain, solution, self._solved(solution))

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.network.views import of_network

        return of_network

    def _send_programs_to_all(self) -> None:
        self._outlines = world().lead(lambda: self._outlines)

    def _described(self, result: Result) -> Result:
        """With the settings and the code that shaped the model, and with any conflict in words."""
        from benders_nz.kinds.network.conflict_words import conflict_in_words

        outlines, summary = self._outlines, result.summary
        settings = {key: value for part in outlines for key, value in part.provenance.settings.items()}
        extend = ", ".join(dict.fromkeys(filter(None, (part.provenance.extend for part in outlines)))) or None
        notes = [note for part in outlines for note in part.notes]
        if extend:
            notes.append(f"The model was changed by extend={extend}, which is Python code and is not in the network.")
        snapshots = {scenario: part.snapshots for part in outlines for scenario in part.scenarios}
        summary.update(
            settings=settings | self._given.weight_settings | self._given.attribute_changes,
            extend=extend,
            notes=[*summary["notes"], *notes],
            conflict=conflict_in_words(summary["conflict"], snapshots, dated=len(self._given.members) == 1),
        )
        return result

    def _with_networks(self, plain: Result, solution: Solution, solved: Sequence[Solved]) -> Result:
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
        for part in self._outlines if solved else ():
            part.provenance.write(networks[part.name], summary)
        return network_result(plain, networks, [part.carriers for part in solved])

    def _solved(self, solution: Solution) -> list[Solved]:
        """Each rank puts the answer into the networks that it built."""
        if (operation := solution.operation) is None or solution.plan is None:
            return []
        answers = self._assembled.answers(solution.plan, operation.values, solution.plan_duals, operation.duals)
        dealt = (
            {name: answers[name] for part in self._outlines if part.rank == rank for name in part.scenarios}
            for rank in range(world().size)
        )
        return world().start_workers(Share.solved, dealt, self._shares, solution.objective).ask(list)


def _each_once(tell: Callable[[Iterable[str]], None]) -> Callable[[Iterable[str]], None]:
    """Most of a network's warnings would come again at every point of a sweep."""
    told: set[str] = set()

    def tell_new(warnings: Iterable[str]) -> None:
        tell(new := [warning for warning in dict.fromkeys(warnings) if warning not in told])
        told.update(new)

    return tell_new


def _issue(warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(warning, ProblemWarning, stacklevel=2)
