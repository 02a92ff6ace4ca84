"""What the uncertainty is worth, and how far a plan made from a sample can be trusted."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.analysis.information import Optima, Roles, find_optima
from benders_nz.analysis.replications import Replications, replicate
from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.questions.fixed_plan import size_variables
from benders_nz.kinds.study.questions.limit_pricing import PRICING_KEYS, LimitPricing
from benders_nz.kinds.study.questions.plan_run import run_plan
from benders_nz.kinds.study.questions.plans import GivenPlan, first_stage, read_plan
from benders_nz.kinds.study.results.solved_model import labels
from benders_nz.kinds.study.results.study_result import build_result
from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.kinds.two_stage.problem_result import finite, problem_result
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.sampling import Listed, Population, Seed, check_sample
from benders_nz.problem.variants import priceable_rows, with_plan
from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import amount, money, terms_of
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.text import quoted

_LARGEST_DEFAULT_SAMPLE = 100
# Plans that cost nearly the same in a study's mean year differ far more in its real ones, so that solve is tighter.
_TIGHTER = 0.01


@dataclass(frozen=True, eq=False)
class Assessment:
    """What is asked of `assess`, and the solves that are to answer it."""

    solves: Solves
    plan: GivenPlan | None
    size: int | None
    """Given, the problem is that many draws from the scenarios. It is then the size of each replication too."""
    seed: int
    replications: int
    confidence: float

    def __post_init__(self) -> None:
        check_sample(1 if self.size is None else self.size, self.seed)
        if not isinstance(self.replications, Integral) or self.replications < 0 or self.replications == 1:
            raise InputError(f"{self.replications} replications give no interval. Ask for 2 or more, or 0 for none.")
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"The confidence is {self.confidence}. Give a share from 0.5 up to 1, such as 0.95.")

    def problem(self, population: Population) -> Problem:
        return population.listed() if self.size is None else population.sample(self.size, self.seed)

    def draws(self, population: Population) -> int:
        return int(self.size or min(population.count, _LARGEST_DEFAULT_SAMPLE))


@dataclass(frozen=True, eq=False)
class _Candidate:
    """The plan whose gap is sought, and the scenarios in which it runs."""

    population: Population
    plan: Floats

    def sample(self, size: int, seed: Seed) -> Problem:
        return with_plan(self.population.sample(size, seed), self.plan)


def assess_study(study: Study, asked: Assessment, extend: Extension | None) -> Result:
    solves, plan = asked.solves, None if asked.plan is None else read_plan(asked.plan, study)
    compiled = compile_study(study, extend)
    population = Listed(compiled.problem)
    problem = asked.problem(population)
    optimum = solves.solve(problem, "stochastic")
    # A sample's years are not the study's, so its operation would be misread.
    shown = solves.break_ties(compiled, optimum) if asked.size is None else replace(optimum, operation=None)
    result = build_result(study, compiled, shown, ranks=solves.ranks.size)
    result.summary.update(scenarios=len(problem.scenarios) * len(study.events))
    candidate, notes = None, []
    if plan is not None and optimum.status == "optimal":
        _, fixed, run = run_plan(study, plan, solves, extend)
        if run.status == "infeasible":
            raise InputError("The plan cannot be run under this study. `evaluate` says why.")
        candidate = None if run.plan is None else _Candidate(Listed(fixed.compiled.problem), run.plan)
        if fixed.findings or fixed.shortfalls or fixed.waived or _breaks_a_capacity_limit(fixed.compiled, run):
            notes.append("The plan breaks rules that the optimum keeps, which flatters its gap. `evaluate` lists them.")
    roles = _roles(compiled)
    pricing = LimitPricing(compiled, extend, asked.problem, roles, solves)
    return _assess(result, population, problem, roles, optimum, candidate, asked, notes, pricing)


def assess_problem(source: TwoStageProblem, asked: Assessment, at_risk: Collection[str] = ()) -> Result:
    """`at_risk` names any variable that is a CVaR's threshold, which no foresight of one scenario could move."""
    if asked.size is not None:
        source = source.sample(asked.size, asked.seed)
    problem, plan, ranks = source.arrays, asked.plan, asked.solves.ranks
    candidate = None if plan is None else _Candidate(source.population, _by_name(first_stage(plan), problem))
    optimum = asked.solves.solve(problem, "stochastic")
    result = problem_result(source, optimum, ranks=ranks.size, per_scenario=False)
    result.summary.update(notes=[])
    shared = np.array([name in at_risk for name in problem.plan.names], dtype=bool)
    roles = Roles(committed=~shared, shared=shared, implied=np.zeros(len(problem.plan_rows), dtype=bool))
    return _assess(result, source.population, problem, roles, optimum, candidate, asked, [])


def _assess(
    result: Result,
    population: Population,
    problem: Problem,
    roles: Roles,
    optimum: Solution,
    candidate: _Candidate | None,
    asked: Assessment,
    notes: list[str],
    pricing: LimitPricing | None = None,
) -> Result:
    solves = asked.solves
    facts: dict[str, Any] = {"analysis": "assess", "sample": asked.size, "seed": asked.seed}
    facts |= dict.fromkeys((*(PRICING_KEYS if pricing else ()), "wait_and_see", "mean_value_plan", "evpi", "vss"))
    facts["interval"] = None
    if optimum.status != "optimal":
        return solves.conclude(result, facts, {}, [])
    assert optimum.plan is not None and optimum.coupling_duals is not None
    sign = -1.0 if problem.maximise else 1.0
    optima = find_optima(problem, roles, optimum, solves, solves.options.gap * _TIGHTER if pricing else None)
    facts |= {name: finite(sign * getattr(optima, name).upper) for name in ("wait_and_see", "mean_value_plan")}
    facts |= {"evpi": finite(optima.evpi), "vss": finite(optima.vss)}
    tables = {"worth": _worth_table(optima, sign)}
    notes = [*optima.notes, *notes]
    doubt = optima.doubt
    if pricing is not None:
        priced = pricing.of(optimum, optima)
        facts, notes, doubt = facts | priced.facts, [*priced.notes, *notes], max(doubt, priced.doubt)
    if doubt > 0:
        with in_currency(result.summary):
            spelt = money(doubt) if terms_of(result.summary).currency else amount(doubt)
        notes.append(f"The solves' gaps leave the VSS and the EVPI uncertain by up to {spelt}.")
    if asked.size is not None:
        notes.append(
            "The objective, its bounds, the VSS and the EVPI are the sample's. The intervals are for the whole."
        )

    tested, size = candidate or _Candidate(population, optimum.plan), asked.draws(population)
    free, fixed = partial(population.sample, size), partial(tested.sample, size)
    runs = replicate(free, fixed, optimum.coupling_duals, asked.replications, asked.seed, solves)
    if len(runs.plan) > 1:
        facts["interval"] = _interval(runs, asked.confidence, size, sign) | {"given_plan": candidate is not None}
        tables["replications"] = _replications_table(runs, sign)
        notes += _cautions(problem, runs)
    return solves.conclude(result, facts, tables, notes)


def _roles(compiled: Compiled) -> Roles:
    problem, block = compiled.problem, compiled.model.plan
    columns, rows = np.arange(len(problem.plan)), np.arange(len(problem.plan_rows))
    at_risk = [block.value_at_risk] if hasattr(block, "value_at_risk") else []
    return Roles(
        committed=np.isin(columns, [compiled.plan_column(variable) for variable in size_variables(compiled.model)]),
        shared=np.isin(columns, [compiled.plan_column(variable) for variable in at_risk]),
        implied=np.isin(rows, [compiled.row(row) for row in block.reachable.values() if row.active]),
    )


def _breaks_a_capacity_limit(compiled: Compiled, run: Solution) -> bool:
    rows = list(compiled.model.plan.capacity_limit.values())
    if run.plan is None or not rows:
        return False
    totals = compiled.linear_map(row.body for row in rows).at(run.plan, np.zeros(len(compiled.problem.recourse)))
    return any(
        total > row.ub + tolerances.AT_BOUND * max(1.0, abs(row.ub)) for total, row in zip(totals, rows, strict=True)
    )


def _by_name(choices: Mapping[str, float], problem: Problem) -> Floats:
    columns = problem.plan
    if strays := set(columns.names) ^ choices.keys():
        raise InputError(
            f"The plan is of another problem: only one has {quoted(min(strays))}. Give a result of this one."
        )
    plan = np.array([choices[name] for name in columns.names])
    allowed = np.clip(np.where(columns.integer, plan.round(), plan), columns.lower, columns.upper)
    if len(off := np.flatnonzero(np.abs(plan - allowed) > tolerances.AT_BOUND * (1 + np.abs(plan)))):
        name = quoted(columns.names[int(off[0])])
        raise InputError(
            f"The plan has {name} at {plan[off[0]]:g}, which this problem forbids. Give a result of this one."
        )
    return allowed


def _worth_table(optima: Optima, sign: float) -> pd.DataFrame:
    names = ("wait_and_see", "stochastic", "mean_value_plan")
    bounds = sign * np.array([(getattr(optima, name).lower, getattr(optima, name).upper) for name in names]) + 0.0
    return labels(zip(names), "problem").assign(objective=bounds[:, 1], bound=bounds[:, 0])


def _replications_table(runs: Replications, sign: float) -> pd.DataFrame:
    numbers = np.arange(1, len(runs.plan) + 1)
    return pd.DataFrame(
        {"replication": numbers, "plan_objective": sign * runs.plan, "bound": sign * runs.optimum, "gap": runs.gap}
    )


def _interval(runs: Replications, confidence: float, size: int, sign: float) -> dict[str, Any]:
    least, most = (sign * end for end in runs.optimum_between(confidence)[:: int(sign)])
    return {
        "confidence": confidence,
        "replications": len(runs.plan),
        "sample": size,
        "plan_objective": finite(sign * runs.plan.mean()),
        "mean_gap": finite(runs.gap.mean()),
        "gap_at_most": finite(runs.gap_at_most(confidence)),
        "optimum_at_least": finite(least),
        "optimum_at_most": finite(most),
    }


def _cautions(problem: Problem, runs: Replications) -> list[str]:
    notes = []
    if failures := int(np.isinf(runs.plan).sum()):
        notes.append(f"The plan is infeasible in {failures} of the {len(runs.plan)} samples, so its gap has no bound.")
    elif np.ptp(runs.gap) <= tolerances.AT_BOUND * np.abs(runs.plan).max():
        notes.append("All samples show the same gap, as they may by chance when they are small. Try larger ones.")
    if len(problem.coupling_rows) and (problem.recourse.integer.any() or not priceable_rows(problem).all()):
        notes.append("The intervals are only a guide: their theory does not cover limits on yes-or-no choices by year.")
    elif len(problem.coupling_rows):
        notes.append(
            "The intervals err on the wide side: in each sample the plan must keep the limits that hold in "
            "expectation, while the optimum only pays their shadow prices."
        )
    return notes
