"""PyPSA networks: a plain one, a stochastic one, or several as the weather years of one plan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.network.built_network import Outline, SolvedNetwork
from benders_nz.kinds.network.reading import load_shedding
from benders_nz.kinds.network.reading.assembly import Assembled, assemble
from benders_nz.kinds.network.reading.library import release_memory
from benders_nz.kinds.network.reading.model_rows import is_capacity
from benders_nz.kinds.network.reading.network_set import NetworkSet, is_network_object, is_network_path, network_set
from benders_nz.kinds.network.risk_ties import THRESHOLD, with_cheapest_dispatch
from benders_nz.kinds.network.share import Share
from benders_nz.kinds.network.solved_networks import NetworkResult, file_names
from benders_nz.kinds.two_stage.loaded import TwoStageProblem, issue_warnings
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.methods.counterflows import without_counterflows
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.parallel.ranks import world
from benders_nz.parallel.team import Team
from benders_nz.problem.arrays import Floats
from benders_nz.problem.sampling import Listed
from benders_nz.problem.variants import second_stage_costs
from benders_nz.results.result import Result, first_stage
from benders_nz.results.sweep.measures import Measures
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, NamedPlan, Request, Views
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
    at_risk = (THRESHOLD,)

    def __init__(self, given: NetworkSet, shares: Team, tell: Callable[[Iterable[str]], None]) -> None:
        self._given, self._shares, self._tell = given, shares, tell
        self.name, self.read_from, self.warnings = given.name, given.paths, ()
        self._spelt_settings = {key: spell(value) for key, value in given.settings.items()}
        tables = ("carriers", "scenario_carriers", "scenario_outcomes")
        self.saves = [*file_names(given.members).values(), *(f"{table}.csv" for table in tables)]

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
        return assemble(programs, [part.coupling_rows for part in self._outlines])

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
        # A path can be sent to the other ranks, so that they need not open its files.
        run = world().on_root if isinstance(given, str | PathLike) else world().locally
        networks = run(lambda: network_set([given, *request.arguments] if request.arguments else given))
        networks = networks.with_settings(request.changes)
        if len(set(world().on_each(lambda: tuple(map(networks.has_model, networks.members))))) > 1:
            raise InputError("A network has a model on only some of the ranks. Create it on all of them, or on none.")
        shares = world().team_of(Share(networks, request.extend, world()))
        return cls(networks, shares, _each_once(request.warn or issue_warnings))

    @classmethod
    def of_result(cls, result: Result, request: Request) -> Self:
        first_stage(result)  # A result that has no plan has no networks either, and this says so.
        return cls.read(world().locally(lambda: dict(result.networks)), request)

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        source = cls.read(given, request)
        source._send_programs_to_all()
        return world().locally(lambda: source.loaded)

    def fingerprint(self) -> dict[str, str]:
        return super().fingerprint() | self._spelt_settings

    def quick_fingerprint(self) -> dict[str, str]:
        return self._given.digests | self._spelt_settings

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
            # Benders let the balances fall short, so it knows only that some must. A strict solve shows which.
            strict = solves.solve(replace(self.problem, soft_rows=self.problem.soft_rows[:0]))
            return replace(solution, conflict=strict.conflict or solution.conflict)
        if self._outlines[0].provenance.settings.get("risk.omega") == 1:
            solution = with_cheapest_dispatch(self.problem, solution, solves)
        solution, left = without_counterflows(self.problem, solution)
        if left and solution.status == "optimal":
            solution = replace(solution, notes=(*solution.notes, _BOTH_WAYS.format(*left)))
        capacities = np.flatnonzero([is_capacity(name) for name in self.problem.plan.names])
        return without_idle_capacity(self.problem, solution, capacities)

    def result(self, solution: Solution, *, ranks: int, per_scenario: bool = False) -> Result:
        from benders_nz.kinds.network.network_result import network_result
        from benders_nz.kinds.two_stage.problem_result import problem_result

        plain = problem_result(self.loaded, solution, ranks=ranks, per_scenario=per_scenario)
        solved, problem, capital = self._solved(solution), self.problem, 0.0
        if solution.plan is not None:
            costs = np.where([name in self.at_risk for name in problem.plan.names], 0.0, problem.plan.cost)
            capital = float(costs @ solution.plan + problem.constant) * problem.sign
        self._describe(plain.summary, solution, solved)
        return network_result(plain, self._outlines, solved, capital)

    def given(self, plan: GivenPlan) -> Fixed:
        from benders_nz.kinds.network.given_capacities import GivenCapacities

        return GivenCapacities(self, self._with_load_shedding, plan, self._assets())

    def side_by_side(self, results: Mapping[str, Result]) -> Any:
        from pandas import DataFrame

        first = next(iter(results.values())).carriers
        names = [name for name in ("period", "component", "carrier", "unit") if name in first]
        return DataFrame({name: x.carriers.set_index(names).optimal for name, x in results.items()}).reset_index()

    def named_plan(self) -> NamedPlan:
        from benders_nz.kinds.network.network_assets import by_carrier

        assets = self._assets()  # First, so that building need not read the files again.
        return by_carrier(self.problem, assets)

    def transfers(self, solution: Solution, result: Result) -> Floats:
        """Each scenario's second-stage objective less its system cost, which has no premium for risk."""
        from benders_nz.kinds.network.carriers import COSTS

        assert solution.operation is not None
        costs = result.scenario_carriers.groupby("scenario")[COSTS].sum().sum(axis=1)
        own: Floats = costs[list(self.problem.scenarios.names)].to_numpy()
        return second_stage_costs(self.problem, solution.operation.values) - own

    @classmethod
    def views(cls) -> Views:
        from benders_nz.kinds.network.views import of_network

        return of_network

    def _send_programs_to_all(self) -> None:
        self._outlines = world().lead(lambda: self._outlines)

    def _with_load_shedding(self) -> "NetworkSource":
        """Add it at the default price, unless a setting already says what to do."""
        has_setting = any(map(self._given.load_shedding, self._given.members))
        return self if has_setting else self.varied({load_shedding.KEY: True})

    def _assets(self) -> Any:
        import pandas as pd

        return pd.concat(self._shares.ask(Share.assets), ignore_index=True)

    def _describe(self, summary: dict[str, Any], solution: Solution, solved: Sequence[SolvedNetwork]) -> None:
        """Add the settings and the code that shaped the model, and put any conflict into words."""
        from benders_nz.kinds.network.conflict_words import conflict_in_words

        outlines = self._outlines
        settings = {key: value for part in outlines for key, value in part.provenance.settings.items()}
        extend = ", ".join(dict.fromkeys(filter(None, (part.provenance.extend for part in outlines)))) or None
        notes = [*summary["notes"], *dict.fromkeys(note for part in outlines for note in part.notes)]
        if extend:
            notes.append(f"The model was changed by extend={extend}, which is Python code and is not in the network.")
        lacks_prices = solution.operation is not None and solution.operation.duals is None
        snapshots = {scenario: part.snapshots for part in outlines for scenario in part.probabilities}
        summary["warnings"] += dict.fromkeys(warning for part in solved for warning in part.warnings)
        summary.update(
            settings=settings | self._given.weight_settings | self._given.attribute_changes,
            extend=extend,
            notes=[*notes, *solution.notes, *[_NO_PRICES] * lacks_prices],
            conflict=conflict_in_words(summary["conflict"], snapshots, dated=len(self._given.members) == 1),
        )

    def _solved(self, solution: Solution) -> list[SolvedNetwork]:
        """Each rank puts the answer into the networks that it built."""
        answers = self._assembled.answers(solution, self.problem.scenarios)
        dealt = (
            {x: answers[x] for part in self._outlines if part.rank == rank for x in answers.keys() & part.probabilities}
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
